"""Runs the DSC tests on a receiver."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from ...dsp.dsc.modulator import HF, VHF
from ..results import Report, Result, not_measured
from . import dsc_verdicts, level_search
from .annex_a import calls_for
from .dsc_stimuli import DISTRESS, Builder
from .dsc_tests import LEVEL_TESTS, SCANNING_CALLS, LevelTest, other_limits, scanning_errors_limit
from .sampling import Sampling
from .scoring import MOST_SYMBOL_ERROR_RATE, Score
from .stimuli import Stimulus
from .subjects import Subject, Unmakeable

# Chosen: the ECC is checked or it is not, so a few calls show which.
_ERROR_CHECK_CALLS = 10
# Derived: the search's 32 dB come down to steps of 1 dB, or of 4 dB in a quick run.
_HALVINGS, _QUICK_HALVINGS = 5, 3
# Chosen: the search only places a steep curve, so each of its levels gets this part of a first batch.
_SEARCH_DIVISOR = 3
# Chosen: above these rates a stimulus is slow to make, and the first batch is halved.
_WIDE_HZ = {"vhf": 1e6, "hf": 100e3}
_NOT_FOR_A_RADIO = {
    "scanning": "one SDR cannot cover six bands at once",
    "decoder_dynamic_range": "this needs an audio input",
}


class Procedures:
    def __init__(
        self, builder: Builder, sampling: Sampling, for_iq: bool, for_audio: bool, equipment_class: str
    ) -> None:
        self._builder, self._sampling, self._is_audio = builder, sampling, not for_iq
        self._signal = f"dsc-{builder.band}"
        self._annex = calls_for(builder.band, equipment_class, builder.mmsi)
        self._level_tests = {test.limit.id: test for test in LEVEL_TESTS[builder.band] if for_iq}
        limits = [
            *(test.limit for test in self._level_tests.values()),
            *other_limits(builder.band, for_iq, for_audio),
        ]
        self.limits = {limit.id: limit for limit in limits}
        self._false_calls = 0

    def stimuli(self, name: str, allows_distress: bool = True) -> Iterator[Stimulus]:
        """The first batch of those that decide the verdict."""
        sampling = self._sampling
        if test := self._level_tests.get(name):
            count = sampling.count if sampling.is_given else self._shared_count(test)
            return self._builder.at_level(test, test.limit_level, count)
        if name == "call_types":
            sent = [call for call in self._annex if allows_distress or not call.is_alert]
            return self._builder.these(sent, self._is_audio)
        if name == "error_check":
            count = sampling.count if sampling.is_given else min(sampling.count, _ERROR_CHECK_CALLS)
            return self._builder.wrong_ecc(count, self._is_audio)
        count = sampling.count
        if name == "scanning" and sampling.later_totals:
            count = SCANNING_CALLS
        elif name == "dynamic_range":
            count *= 2  # as many at each of its two levels
        return self._series(name, self._builder, count)

    def run(self, name: str, subject: Subject, report: Report) -> list[Result]:
        if subject.is_radio and name in _NOT_FOR_A_RADIO:
            return [not_measured(self._signal, self.limits[name], _NOT_FOR_A_RADIO[name])]
        try:
            score = self._hear(subject, self.stimuli(name, subject.allows_distress), Score())
            if test := self._level_tests.get(name):
                self._settle_cases(test, subject, score)
                return [self._level_result(test, subject, score, report)]
            if name == "call_types":
                return [self._call_types(subject, score, report)]
            if name == "error_check":
                return [dsc_verdicts.error_check(self._signal, self.limits[name], score, self._false_calls)]
            return self._settle_series(name, subject, score)
        except Unmakeable as reason:
            return [not_measured(self._signal, self.limits[name], str(reason))]

    def reservations(self, names: list[str]) -> list[str]:
        """What the tests `names` showed, but none of them judges."""
        if not self._false_calls or "error_check" in names:
            return []
        return [f"wrong calls were shown as good ({self._false_calls}): add error_check to --only"]

    def _hear(self, subject: Subject, stimuli: Iterable[Stimulus], score: Score) -> Score:
        for stimulus in stimuli:
            before = score.false_calls
            score.add(stimulus.expected, subject.hear(stimulus))
            self._false_calls += score.false_calls - before
        return score

    def _later_batches(self) -> Iterator[tuple[Builder, int]]:
        """A builder of fresh calls and noise for each, and the total that it brings a case to."""
        for batch, total in enumerate(self._sampling.later_totals, 1):
            yield replace(self._builder, batch=batch), total

    def _call_types(self, subject: Subject, score: Score, report: Report) -> Result:
        sent = [call for call in self._annex if subject.allows_distress or not call.is_alert]
        # Clause 9.8 wants them in the report.
        for field, title in (("telecommand", "Telecommands"), ("second_telecommand", "Second telecommands")):
            names = {call.values[field] for call in sent if field in call.values}
            report.facts[title] = ", ".join(sorted(names))
        return dsc_verdicts.call_types(
            self._signal, self.limits["call_types"], score, subject.allows_distress
        )

    def _series(self, name: str, builder: Builder, count: int) -> Iterator[Stimulus]:
        """For the tests that count the errors in one series of calls."""
        if name == "scanning":
            return builder.scanning(count, self._is_audio)
        if name == "dynamic_range":
            return builder.dynamic_range(count)
        return builder.decoder_dynamic_range(count)

    def _series_results(self, name: str, score: Score) -> list[Result]:
        signal, limit = self._signal, self.limits[name]
        if name != "scanning":
            return [dsc_verdicts.error_rate(signal, limit, score.cases[""].error_rate)]
        return [
            dsc_verdicts.scanning(signal, limit, score.cases[DISTRESS]),
            dsc_verdicts.scanning_errors(signal, scanning_errors_limit(limit.clause), score.cases[DISTRESS]),
        ]

    def _settle_series(self, name: str, subject: Subject, score: Score) -> list[Result]:
        results = self._series_results(name, score)
        for builder, total in self._later_batches():
            verdicts = {result.verdict for result in results}
            if "fail" in verdicts or "inconclusive" not in verdicts:
                break
            self._hear(subject, self._series(name, builder, total - results[0].count), score)
            results = self._series_results(name, score)
        return results

    def _shared_count(self, test: LevelTest) -> int:
        """Each case's part of one batch."""
        shares = len(test.cases) * (2 if test.rate_hz > _WIDE_HZ[self._builder.band] else 1)
        return math.ceil(self._sampling.count / shares)

    def _settle_cases(self, test: LevelTest, subject: Subject, score: Score) -> None:
        """Sends more to each case that is undecided, until one fails."""
        for builder, total in self._later_batches():
            for case in test.cases:
                if dsc_verdicts.deciding_case(score)[1].verdict(MOST_SYMBOL_ERROR_RATE) != "inconclusive":
                    return
                rate = score.cases[case.name].error_rate
                if rate.verdict(MOST_SYMBOL_ERROR_RATE) == "inconclusive":
                    more = builder.at_level(test, test.limit_level, total - rate.trials, only=case)
                    self._hear(subject, more, score)

    def _search(self, test: LevelTest, subject: Subject, at_limit: level_search.Point) -> level_search.Search:
        count = math.ceil(self._shared_count(test) / _SEARCH_DIVISOR)

        def try_level(level: float) -> level_search.Point:
            case, tally = self._hear(subject, self._builder.at_level(test, level, count), Score()).worst
            return case, tally.error_rate

        halvings = _QUICK_HALVINGS if self._sampling.is_quick else _HALVINGS
        return level_search.search(test, at_limit, try_level, halvings)

    def _level_result(self, test: LevelTest, subject: Subject, at_limit: Score, report: Report) -> Result:
        """The limit's level gives the verdict, and the search gives the value."""
        case, rate = dsc_verdicts.deciding_case(at_limit)
        found = self._search(test, subject, (case, rate))
        level_search.show(test, found, report)
        value = found.bad if found.good is None else found.good
        if found.good is None and value == test.limit_level:
            value = None  # the limit's own level would read as a value within the limit
        note = dsc_verdicts.joined(
            f"at the limit, {case}: symbol error rate {rate.text} in {rate.trials} calls",
            rate.cure(MOST_SYMBOL_ERROR_RATE, "calls a case"),
            found.note,
            test.shortfall,
            "" if subject.is_radio else self._note_on_samples(test, value),
        )
        result = Result(
            self._signal,
            test.limit,
            rate.verdict(MOST_SYMBOL_ERROR_RATE),
            value,
            count=sum(tally.calls for tally in at_limit.cases.values()),
            note=note,
            is_complete=not test.shortfall,
        )
        if found.good is not None and found.bad is not None:
            least, most = sorted((found.good, found.bad))
            result = replace(result, uncertainty=most - least, least=least, most=most)
        # Signals that leave one converter keep their ratio, whatever the calibration.
        if test.is_harder_upwards:
            return result
        return dsc_verdicts.with_calibration(result, subject.level_uncertainty_db)

    def _note_on_samples(self, test: LevelTest, level: float | None) -> str:
        if test.is_harder_upwards or level is None:
            return test.note_on_samples
        bit_rate = (VHF if self._builder.band == "vhf" else HF).bit_rate
        return f"Eb/N0 = {level - self._builder.noise_dbuv - 10 * math.log10(bit_rate):.1f} dB"
