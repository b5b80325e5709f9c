"""The verdicts of `rxtest`, on receivers whose faults are scripted. No samples are made."""

from collections import Counter

import pytest
from scipy.stats import binom

from gmdss.codec.dsc import DscCall, compose, sentences
from gmdss.codec.dsc.classes import CLASSES
from gmdss.codec.dsc.rules import breaches
from gmdss.lab import ReceiverTest
from gmdss.lab.results import Result
from gmdss.lab.rxtest import running
from gmdss.lab.rxtest.annex_a import calls_for
from gmdss.lab.rxtest.dsc_tests import LEVEL_TESTS
from gmdss.lab.rxtest.dsc_verdicts import with_calibration
from gmdss.lab.rxtest.rates import Rate
from gmdss.lab.rxtest.scoring import Score
from gmdss.lab.rxtest.stimuli import PAD_S, Expected
from gmdss.lab.rxtest.subjects import Subject, Unmakeable, read_lines


def perfect(sent, number):
    return [sent.fields]


def silent(sent, number):
    return []


def loses_one_in(period, case=None):
    return lambda sent, number: [] if number % period == 0 and case in (None, sent.case) else [sent.fields]


def in_nmea(sent, number):
    return read_lines(sentences(DscCall(tuple(sent.fields["symbols"]))))


class Scripted(Subject):
    name = "a script"

    def __init__(self, show, most_stimuli):
        self.show, self.most_stimuli, self.numbers, self.stimuli = show, most_stimuli, Counter(), []

    def hear(self, stimulus):
        if len(self.stimuli) == self.most_stimuli:
            raise Unmakeable("beyond the bench")
        self.stimuli.append(stimulus)
        heard = []
        for sent in stimulus.expected:
            self.numbers[sent.case] += 1
            shown = self.show(sent, self.numbers[sent.case])
            heard += [each | {"time_s": sent.time_s + PAD_S} for each in shown]
        return heard


@pytest.fixture
def run(monkeypatch):
    def run(signal, only, show=perfect, most_stimuli=None, **options):
        run.subject = Scripted(show, most_stimuli)
        monkeypatch.setattr(running, "OwnReceiver", lambda: run.subject)
        return ReceiverTest(signal, only=[only], **options).run()

    return run


@pytest.mark.parametrize(("bad", "trials"), [(1, 4), (4, 400), (30, 1600)])
def test_the_bounds_leave_5_percent_in_the_binomial_tails(bad, trials):
    rate = Rate(bad, trials)
    assert binom.cdf(bad, trials, rate.upper) == pytest.approx(0.05)
    assert binom.sf(bad - 1, trials, rate.lower) == pytest.approx(0.05)


def test_what_settles_a_rate():
    assert [Rate(0, 4).trials_to_settle(most) for most in (0, 0.01, 0.05, 0.1)] == [299, 299, 59, 29]
    verdicts = [Rate(*counts).verdict(0.01) for counts in ((0, 298), (0, 299), (3, 100), (4, 100), (0, 0))]
    assert verdicts == ["inconclusive", "pass", "inconclusive", "fail", "inconclusive"]
    assert Rate(1 / 21, 1600).verdict(0) == "fail"
    assert "would not settle" in Rate(16, 1600).cure(0.01, "calls")


@pytest.mark.parametrize(
    ("show", "options", "verdict", "count"),
    [
        (perfect, {"quick": True}, "inconclusive", 4),
        (perfect, {}, "pass", 2 * 400),
        (loses_one_in(50, "+10 Hz"), {"count": 100}, "inconclusive", 2 * 100),
        (loses_one_in(50, "+10 Hz"), {}, "fail", 800 + 400),
        (loses_one_in(100, "-10 Hz"), {}, "inconclusive", 400 + 1600),
        (silent, {}, "fail", 100),
    ],
)
def test_a_case_gets_calls_until_it_is_settled(run, show, options, verdict, count):
    [result] = run("dsc-hf", "frequency_error", show, **options).results
    assert (result.verdict, result.count) == (verdict, count)
    assert ("settle it" in result.note) == (verdict == "inconclusive")
    assert verdict != "fail" or not result.limit.holds(result.value)
    sent = [tuple(each.fields["symbols"]) for stimulus in run.subject.stimuli for each in stimulus.expected]
    assert len(set(sent)) == len(sent)


def test_a_failure_with_no_other_level_has_no_value(run):
    [result] = run("dsc-vhf", "sensitivity", silent, most_stimuli=1, quick=True).results
    assert (result.verdict, result.value) == ("fail", None)


def test_a_pass_on_part_of_the_range_is_incomplete(run):
    report = run("dsc-vhf", "blocking", count=299)
    assert (report.results[0].verdict, report.overall) == ("pass", "incomplete")


@pytest.mark.parametrize("name", ["dynamic_range", "decoder_dynamic_range"])
def test_a_series_goes_on_too(run, name):
    report = run("dsc-vhf", name)
    assert (report.overall, report.results[0].count) == ("pass", 400)


def test_scanning_has_two_limits(run):
    def outcomes(show, **options):
        results = run("dsc-hf", "scanning", show, **options).results
        return [(result.verdict, result.is_settled) for result in results]

    def garbles_some(sent, number):
        return [{"symbols": [112, *[-1] * 16], "ecc_ok": False} if number % 20 == 0 else sent.fields]

    assert outcomes(perfect, count=59) == [("pass", False), ("inconclusive", False)]
    assert outcomes(loses_one_in(50)) == [("pass", True)] * 2
    assert outcomes(garbles_some, count=100) == [("inconclusive", False), ("fail", True)]
    assert outcomes(silent, quick=True)[0] == ("fail", True)


@pytest.mark.parametrize(
    ("show", "verdict", "words"),
    [
        (perfect, "pass", "each wrong ECC"),
        (silent, "inconclusive", "0 of 10 control calls"),
        (lambda sent, number: [sent.fields | {"ecc_ok": False}], "inconclusive", "0 of 10 control calls"),
        (in_nmea, "inconclusive", "0 of 10 calls with a wrong ECC"),
        (lambda sent, number: [sent.fields | {"ecc_ok": True}], "fail", "wrong ECC"),
    ],
)
def test_the_error_check_needs_both_kinds_of_call_shown(run, show, verdict, words):
    [result] = run("dsc-vhf", "error_check", show).results
    assert result.verdict == verdict
    assert words in result.note


def invents(sent, number):
    return [sent.fields, *read_lines(sentences(compose()))]


def test_a_wrong_call_that_no_chosen_test_judges_is_a_reservation(run):
    report = run("dsc-vhf", "call_types", invents)
    assert (report.results[0].verdict, report.overall) == ("pass", "incomplete")
    assert "error_check" in report.reservations[0]


def test_a_call_shown_twice_does_not_make_up_for_a_lost_one():
    sent = [{"symbols": list(compose(sender=f"20199999{n}").symbols), "ecc_ok": True} for n in range(2)]
    score = Score()
    score.add(tuple(Expected(0, fields) for fields in sent), [sent[0]] * 2)
    assert (score.cases[""].error_rate.value, score.false_calls) == (0.5, 0)


@pytest.mark.parametrize(
    ("show", "count", "verdict"),
    [(perfect, 28, "inconclusive"), (in_nmea, 29, "pass"), (silent, 2, "fail")],
)
def test_a_curve_is_judged_by_its_bound(run, show, count, verdict):
    assert run("dsc-vhf", "sensitivity", show, curves=True, count=count).results[0].verdict == verdict


@pytest.mark.parametrize(
    ("show", "count", "verdict"),
    [(perfect, 8, "inconclusive"), (in_nmea, None, "pass"), (invents, 2, "fail")],
)
def test_no_wrong_message_takes_299_to_pass(run, show, count, verdict):
    assert run("dsc-vhf", "clear", show, impairments=True, count=count).results[0].verdict == verdict


@pytest.mark.parametrize(
    ("only", "curves"), [("sensitivity", False), ("sensitivity", True), ("scanning", False)]
)
def test_calls_to_a_ship_have_200_dots_on_hf(run, only, curves):
    run("dsc-hf", only, count=2, curves=curves)
    stimulus = run.subject.stimuli[0]
    for part, sent in zip(stimulus.parts, stimulus.expected, strict=True):
        dots = 20 if sent.case == "other" else 200
        assert sent.time_s - part.start_s == pytest.approx(dots / 100)
        assert part.emission.duration_s == pytest.approx(
            (dots + 20 * (len(sent.fields["symbols"]) + 9)) / 100
        )


def test_annex_a_is_legal_and_has_its_notes_2_and_3():
    for band, classes in CLASSES.items():
        for call in (call for name in classes for call in calls_for(band, name)):
            assert (breaches(call, band), call.problems) == ([], ())
    for name in "AB":
        service = [call.values for call in calls_for("hf", name) if call.type.startswith("automatic")]
        assert {key for values in service for key in values.get("rx") or ()} == {"hz", "hf_channel"}
        assert any(values.get("position") for values in service)
        assert any(values.get("duration") for values in service)
        queued = next(n for n, values in enumerate(service) if values["second_telecommand"] == "queued")
        ring_back = service[queued + 1]
        assert (ring_back["end"], ring_back["number"]) == ("ack-wanted", service[queued]["number"])


@pytest.mark.parametrize(
    ("value", "uncertainty_db", "verdict"),
    [
        (-5, 2, "pass"),
        (-5, None, "inconclusive"),
        (-5, 4, "inconclusive"),
        (2, 4, "inconclusive"),
        (9, 4, "fail"),
    ],
)
def test_a_sensitivity_needs_a_calibrated_level(value, uncertainty_db, verdict):
    result = Result("dsc-vhf", LEVEL_TESTS["vhf"][0].limit, "pass" if value < 0 else "fail", value, 1.0)
    assert with_calibration(result, uncertainty_db).verdict == verdict
