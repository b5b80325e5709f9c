"""Every numbered clause of each text is measured, left out, or said to ask nothing of the device."""

import re

import pytest

from gmdss.lab.standards import STANDARDS
from support.corpus import CORPUS, needs_corpus

TEXTS = {
    "ets-300-066": "ets-300-066-epirb.txt",
    "tcn-68-198": "tcn-68-198-epirb.txt",
    "qcvn-108": "qcvn-108-plb.txt",
    "tcn-68-201": "tcn-68-201-dsc.txt",
    "tcn-68-248": "tcn-68-248-inmarsat-c.txt",
}


def headings_of(name):
    text = (CORPUS.parent / "standards" / TEXTS[name]).read_text(encoding="utf-8")
    return set(re.findall(r"^[\s#*]*(?:<b>)?(\d{1,2}(?:\.\d+){1,3})\.?[ \t]+\S", text, re.MULTILINE))


def numbers(*texts):
    return {number for text in texts for number in text.split(", ") if number[:1].isdigit()}


def is_within(heading, clauses):
    return any(f"{heading}.".startswith(f"{clause}.") for clause in clauses)


def lists_of(standard):
    """Measured, left out, deviating, and the framework."""
    return (
        numbers(*(row.clause for table in standard.tables.values() for row in table.values())),
        numbers(*(remark.clauses for remark in standard.omissions)),
        numbers(*(remark.clauses for remark in standard.deviations)),
        numbers(standard.framework),
    )


@needs_corpus
@pytest.mark.parametrize("name", TEXTS)
def test_every_clause_is_accounted_for(name):
    headings, listed = headings_of(name), set().union(*lists_of(STANDARDS[name]))
    innermost = {each for each in headings if not any(other.startswith(f"{each}.") for other in headings)}
    assert len(innermost) > 25
    assert sorted(each for each in innermost if not is_within(each, listed)) == []


@needs_corpus
@pytest.mark.parametrize("name", TEXTS)
def test_every_listed_clause_is_in_the_text(name):
    headings, listed = headings_of(name), set().union(*lists_of(STANDARDS[name]))
    assert sorted(each for each in listed - headings if "." in each) == []


@pytest.mark.parametrize("name", TEXTS)
def test_no_requirement_hides_in_the_framework(name):
    measured, left_out, deviating, framework = lists_of(STANDARDS[name])
    assert [each for each in left_out | deviating if is_within(each, framework)] == []
    # Only 8.2 of TCN 68-248 is both: measured above 1 GHz, and left out below.
    assert {each for each in measured if is_within(each, left_out)} <= {"8.2"}
