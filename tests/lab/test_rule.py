import numpy as np
import pytest

from gmdss.dsp.estimates import Estimate
from gmdss.lab.judging.rule import BenchError, Reading, Terms, judge
from gmdss.lab.results import Limit, Report

LIMIT = Limit("x", "X", "Hz", 10, 20, 1.0)


def result_of(*readings, **terms):
    readings = [each if isinstance(each, Reading) else Reading(Estimate(*each)) for each in readings]
    return judge("s", LIMIT, readings, Terms(**terms))


@pytest.mark.parametrize(
    ("value", "uncertainty", "verdict"),
    [
        (19.6, 0.5, "pass"),
        (20.4, 0.5, "fail"),
        (19.9, 0.5, "inconclusive"),
        (20.1, 0.5, "inconclusive"),
        (15, 2, "inconclusive"),
        (22, 2, "inconclusive"),
        (30, 2, "fail"),
    ],
)
def test_the_value_decides_unless_noise_could_turn_it(value, uncertainty, verdict):
    result = result_of((value, uncertainty))
    assert result.verdict == verdict
    assert ("stronger signal" in result.note) == (verdict == "inconclusive")


@pytest.mark.parametrize(
    ("value", "verdict"), [(15, "pass"), (19, "inconclusive"), (21, "inconclusive"), (23, "fail")]
)
def test_an_undeclared_error_leaves_a_zone_of_doubt(value, verdict):
    result = result_of((value, 0.01), bench=BenchError(assumed=2, cure="declare it"))
    assert (result.verdict, "declare it" in result.note) == (verdict, verdict == "inconclusive")


def test_a_declared_error_joins_the_uncertainty():
    assert result_of((15, 0.3), bench=BenchError(0.4)).uncertainty == pytest.approx(0.5)
    assert "better one" in result_of((15, 0.3), bench=BenchError(2, cure="a better one")).note


def test_a_flaw_forbids_only_the_verdict_that_it_could_cause():
    def verdicts(**flaw):
        return [result_of(Reading(Estimate(value, 0.1), **flaw)).verdict for value in (15, 25)]

    assert verdicts(cannot_fail="splatter") == ["pass", "inconclusive"]
    assert verdicts(cannot_pass="a filter") == ["inconclusive", "fail"]


def test_a_bound_can_pass_but_not_fail():
    assert [result_of((value, 10, True)).verdict for value in (19, 25)] == ["pass", "inconclusive"]


def test_the_value_beside_a_failure_is_the_one_at_fault():
    result = result_of((15, 0.1), (21, 0.1), (14, 0.1))
    assert (result.verdict, result.value, result.least, result.count) == ("fail", 21, 14, 3)


def test_the_worst_of_thousands_of_noisy_readings_is_no_failure():
    values = np.random.default_rng(0).normal(19.2, 0.4, 3500)
    assert values.max() > 20.4
    assert result_of(*((value, 0.8) for value in values)).verdict == "inconclusive"


def test_overall():
    good, bad, vague = (result_of((value, 0.1)) for value in (15, 25, 20))
    short = result_of((15, 0.1), shortfall="from 1 of 18")
    overalls = [
        Report("s", "", list(each)).overall
        for each in ([good], [good, bad, vague], [good, vague], [short], [])
    ]
    assert overalls == ["pass", "fail", "incomplete", "incomplete", "incomplete"]
    assert Report("s", "", [good], reservations=["cut short"]).overall == "incomplete"
