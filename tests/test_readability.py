"""The source keeps the habits of docs/architecture.md, as far as a program can tell."""

import re
from importlib import import_module

import pytest

from support import readability
from support.corpus import ROOT
from support.interface import PACKAGES

EVERYWHERE = (readability.multiplied_conditions, readability.epsilons, readability.long_functions)
# Elsewhere most numbers are a message's layout, a standard's table or a picture's size.
TUNED = ("dsp", "flowgraphs", "lab/observing", "lab/judging")
MADE_UP = {"flowgraphs/live/scene.py"}


def found_in(folders, checks, left_out=()):
    names = [
        path.relative_to(ROOT).as_posix() for folder in folders for path in (ROOT / folder).rglob("*.py")
    ]
    assert names
    return [
        f"{name}:{line}: {text}"
        for name in names
        if name not in left_out
        for line, text in readability.findings((ROOT / name).read_text("utf-8"), checks)
    ]


def test_conditionals_epsilons_and_the_length_of_functions():
    assert found_in(PACKAGES, EVERYWHERE) == []


def test_each_tuned_number_has_a_name_and_an_origin():
    assert found_in(TUNED, (readability.bare_numbers, readability.unexplained_constants), MADE_UP) == []


def test_what_a_number_was_tuned_on_exists():
    text = "".join(path.read_text("utf-8") for package in PACKAGES for path in (ROOT / package).rglob("*.py"))
    named = set(re.findall(r"Tuned on `?([\w/.:-]*\w)", text))
    known = {path.relative_to(ROOT).as_posix() for path in (ROOT / "tests").rglob("test_*.py")}
    for path in (ROOT / "tests" / "benchmarks").glob("[a-z]*.py"):
        known |= {
            path.stem,
            *(f"{path.stem}:{part}" for part in import_module(f"benchmarks.{path.stem}").PARTS),
        }
    assert len(named) > 10
    assert named - known == set()


@pytest.mark.parametrize(
    ("source", "is_found"),
    [
        ("notes = ['late'] * is_late", True),
        ("text = 's' * (count > 1)", True),
        ("row = [0] * count", False),
        ("def share(a, b):\n return a / (b + 1e-30)", True),
        ("def is_sure(match):\n return match > 0.288", True),
        ("def is_sure(match, least=0.288):\n return match > least", False),
        ("\nLEAST = 0.288", True),
        ("# Tuned on `cost`.\nLEAST = 0.288", False),
        ("def long():\n" + " step()\n" * 26, True),
    ],
)
def test_the_checks_see_what_they_should(source, is_found):
    assert bool(readability.findings(source)) == is_found
