"""The spectrum mask. A second tuning tells the radio's lines from the device's."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...dsp.estimates import Estimate
from ..observing.mask_spectra import judged_band_hz
from ..observing.masks import LINE_HALF_HZ, NEAR_DB
from ..observing.records import Observation
from ..results import Limit, Plot, Report, Result
from .evidence import Evidence, flawed, without_accidents
from .rule import Reading, Terms, joined, judge

_NAME = "spectrum_mask"
_RETUNE = "record again with the radio tuned 10 kHz or more elsewhere, and measure both captures together"
_SUSPICIONS = {
    "steady": f"a line that is there between bursts may be the radio's or the beacon's: {_RETUNE}",
    "converter": "the converter's steps can make such a line: raise the gain, or use a radio with more bits",
    "centre": f"this line lies at the radio's centre, where a strong signal can shift its DC: {_RETUNE}",
    "image": f"this may be the radio's mirror image of the carrier: {_RETUNE}",
    "beside": f"this is keyed just before or after the burst, and may be another sender: {_RETUNE}",
    "pair": f"this pair of lines may come from the radio's synthesiser: declare spur_dbc, or {_RETUNE}",
}
_UNEXPLAINED = "only one tuning shows this line, but the radio should not make it: record both tunings again"
# Derived: the harmonics of the baseband, to the fifth, lie at these multiples of the distance from the
# carrier to the centre.
_MIXER_MULTIPLES = (-4, -2, -1, 1, 2, 3, 4, 6)
# Chosen: the worst sidebands that the synthesiser of an ordinary radio puts on a signal.
_ORDINARY_SPUR_DBC = -30.0
# Chosen: the radio's lines are in this share of a tuning's bursts at least: in all but those whose noise
# hides them.
_CONSTANT_SHARE = 0.8
# Chosen: a few of the analyser's bandwidths, which are lost at the passband's edges and about the radio's DC.
_EDGE_SLACK_HZ = 600.0
# Chosen: a note lists no more of the radio's lines than this.
_LINES_LISTED = 6


@dataclass(frozen=True)
class _Tuning:
    """What the bursts at one tuning showed."""

    bursts: int
    line_counts: Mapping[int, int]
    """By their offset in steps of `LINE_HALF_HZ`."""
    clear_hz: tuple[float, float] | None
    """Where all but the lines lay under the mask."""
    center_hz: float
    """Of the radio. Its DC hides what lies there."""

    def count_near(self, offset_hz: float) -> int:
        step = round(offset_hz / LINE_HALF_HZ)
        return sum(self.line_counts.get(step + beside, 0) for beside in (-1, 0, 1))

    def lacks(self, offset_hz: float) -> bool:
        is_seen = self.clear_hz is not None and self.clear_hz[0] < offset_hz < self.clear_hz[1]
        return is_seen and abs(offset_hz - self.center_hz) > _EDGE_SLACK_HZ and not self.count_near(offset_hz)


def judge_mask(
    evidence: Evidence, limit: Limit, bursts: Sequence[Observation], needed_hz: float, report: Report
) -> Result:
    """A pass needs a passband that reaches `needed_hz` either side of the carrier, or the band's edge."""
    seen, left_out = without_accidents([burst for burst in bursts if _NAME in burst.values], _NAME)
    signal = bursts[0].signal
    if not seen:
        return judge(
            signal, limit, [], Terms(missing="the capture is too narrow: record at 200 kS/s or more")
        )
    tunings = _tunings(evidence, seen)
    radios_khz = set[int]()
    worsts = [_worst(evidence, burst, tunings, radios_khz) for burst in seen]
    readings = []
    for burst, (reading, _) in zip(seen, worsts, strict=True):
        readings.append(
            replace(reading, cannot_pass=reading.cannot_pass or _unseen(evidence, burst, needed_hz))
        )
    number = min(range(len(seen)), key=lambda n: readings[n].estimate.value)
    low_hz, high_hz = _covered_hz(evidence, seen[number])
    note = f"least at {worsts[number][1] / 1e3:+.1f} kHz; "
    note += f"seen from {low_hz / 1e3:+.0f} to {high_hz / 1e3:+.0f} kHz"
    if radios_khz:
        places = ", ".join(f"{khz:+d}" for khz in sorted(radios_khz)[:_LINES_LISTED])
        note += f"; lines at {places} kHz are the radio's, as another tuning lacks them"
    band_hz = judged_band_hz(_carrier_hz(evidence, seen[number]))
    if low_hz > band_hz[0] + _EDGE_SLACK_HZ or high_hz < band_hz[1] - _EDGE_SLACK_HZ:
        report.untested += (f"{limit.clause}: the mask beyond the capture's passband",)
    report.plots += _worst_plot(seen, readings)
    return judge(signal, limit, readings, Terms(note=joined(note, left_out)))


def _tuning_of(evidence: Evidence, burst: Observation) -> int:
    """In kHz, which a correction for ppm hardly moves."""
    stream = evidence.stream_of(burst)
    return round(((stream.center_hz or 0) + stream.tuning_offset_hz) / 1e3)


def _tunings(evidence: Evidence, bursts: Sequence[Observation]) -> dict[int, _Tuning]:
    groups: dict[int, list[Observation]] = defaultdict(list)
    for burst in bursts:
        groups[_tuning_of(evidence, burst)].append(burst)
    tunings = {}
    for name, group in groups.items():
        counts: dict[int, int] = defaultdict(int)
        for line in (line for burst in group for line in burst.facts.get("lines", ())):
            counts[round(line["hz"] / LINE_HALF_HZ)] += 1
        best = max(group, key=lambda burst: burst.values[_NAME].value)
        is_clear = best.values[_NAME].value > (0 if best.values[_NAME].is_bound else NEAR_DB)
        clear_hz = _covered_hz(evidence, best) if is_clear else None
        center_hz = evidence.stream_of(best).tuning_offset_hz - best.values["carrier_hz"].value
        tunings[name] = _Tuning(len(group), counts, clear_hz, center_hz)
    return tunings


def _worst(
    evidence: Evidence, burst: Observation, tunings: Mapping[int, _Tuning], radios_khz: set[int]
) -> tuple[Reading, float]:
    """The burst's deciding margin and its place. The radio's own lines are added to `radios_khz`."""
    name = _tuning_of(evidence, burst)
    others = [tuning for other, tuning in tunings.items() if abs(other - name) > 1]
    found = [(flawed(burst.values[_NAME], burst.flaws, _NAME), burst.values["mask_hz"].value)]
    for line in burst.facts.get("lines", ()):
        is_constant = tunings[name].count_near(line["hz"]) >= _CONSTANT_SHARE * tunings[name].bursts
        is_of_one_tuning = is_constant and any(other.lacks(line["hz"]) for other in others)
        if is_of_one_tuning and _may_be_the_radios(evidence, line, tunings[name]):
            radios_khz.add(round(line["hz"] / 1e3))
            continue
        reading = flawed(Estimate(line["margin"], line["uncertainty"]), burst.flaws, _NAME)
        if not any(other.count_near(line["hz"]) for other in others):
            excuse = _UNEXPLAINED if is_of_one_tuning else _suspicion(evidence, line)
            reading = replace(reading, cannot_fail=reading.cannot_fail or excuse)
        found.append((reading, line["hz"]))

    def rank(pair: tuple[Reading, float]) -> tuple[bool, float]:
        margin = pair[0].estimate
        is_failing = margin.value < -margin.uncertainty and not (margin.is_bound or pair[0].cannot_fail)
        return not is_failing, margin.value

    return min(found, key=rank)


def _may_be_the_radios(evidence: Evidence, line: Mapping[str, Any], tuning: _Tuning) -> bool:
    """A mixer's products lie at multiples of the distance to its centre. Other lines must fit `spur_dbc`."""
    if line["kind"] == "beside":
        return False
    multiples_hz = (multiple * tuning.center_hz for multiple in _MIXER_MULTIPLES)
    is_product = any(abs(line["hz"] - hertz) < LINE_HALF_HZ for hertz in multiples_hz)
    return is_product or evidence.bench.spur_dbc is None or bool(_suspicion(evidence, line))


def _suspicion(evidence: Evidence, line: Mapping[str, Any]) -> str:
    spur_dbc = evidence.bench.spur_dbc
    if spur_dbc is not None and line["dbc"] < spur_dbc + NEAR_DB:
        return f"the radio's own spurs are as strong as this line: {_RETUNE}"
    if line["kind"] == "pair" and (spur_dbc is not None or line["dbc"] > _ORDINARY_SPUR_DBC):
        return ""
    return _SUSPICIONS.get(line["kind"], "")


def _carrier_hz(evidence: Evidence, burst: Observation) -> float:
    return (evidence.stream_of(burst).center_hz or 0) + burst.values["carrier_hz"].value


def _covered_hz(evidence: Evidence, burst: Observation) -> tuple[float, float]:
    low_hz, high_hz = evidence.declared_band_hz(burst, burst.values["carrier_hz"].value)
    return max(burst.values["mask_low_hz"].value, low_hz), min(burst.values["mask_high_hz"].value, high_hz)


def _unseen(evidence: Evidence, burst: Observation, needed_hz: float) -> str:
    low_hz, high_hz = _covered_hz(evidence, burst)
    band_hz = judged_band_hz(_carrier_hz(evidence, burst))
    lowest_hz = max(band_hz[0] + _EDGE_SLACK_HZ, -needed_hz)
    highest_hz = min(band_hz[1] - _EDGE_SLACK_HZ, needed_hz)
    if low_hz > lowest_hz or high_hz < highest_hz:
        return "the passband misses the mask's outer steps: record at 200 kS/s or more, with no narrow filter"
    return ""


def _worst_plot(bursts: Sequence[Observation], readings: Sequence[Reading]) -> list[Plot]:
    drawn = [
        (reading.estimate.value, number, plot)
        for number, (burst, reading) in enumerate(zip(bursts, readings, strict=True))
        for plot in burst.plots
        if plot.title.startswith("Spectrum")
    ]
    return [min(drawn, key=lambda each: each[:2])[2]] if drawn else []
