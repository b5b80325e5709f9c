"""The observations that count, and their values as readings."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import median

from ...dsp.estimates import Estimate
from ..bench import Bench
from ..observing.records import Flaw, Observation, Stream
from ..options import MeasureOptions
from ..results import Limit, Method, Result
from .calibration import level_doubt
from .rule import BenchError, Reading, Terms, joined, judge

# Chosen: the error of a plain crystal in an RTL-SDR. Those with a TCXO are within 2 ppm.
ORDINARY_REFERENCE = 35e-6
# Chosen: an accident that befalls more of the observations than this may be the device's own doing.
_MOST_ACCIDENTS = 0.25
# Chosen: the phase noise of a cheap tuner, within some kHz of the carrier.
_ORDINARY_PHASE_NOISE_DBC_HZ = -78.0
QUIETER_RADIO = "use a quieter radio, and declare its phase_noise_dbc_hz and spur_dbc"
# Chosen: the report does not mention DC or an image below this, which is 15 dB under the lowest mask.
_NEGLIGIBLE_DBC = -55.0
_BRIEF = "the power overshoots or drops out for a moment: unless the radio's AGC is on, that is the device's"
# Chosen: a radio's filter rings by up to this.
_BRIEF_SLACK_DB = 0.3
_BY_EXTREMES = (Method.EXTREMES, Method.ANY_TIME, Method.THREE_PLACES)


@dataclass(frozen=True)
class Evidence:
    """What a judge is given."""

    standard: str
    tables: Mapping[str, Mapping[str, Limit]]
    bench: Bench
    options: MeasureOptions
    streams: Sequence[Stream]
    observations: Sequence[Observation]
    """Those inside the time that is judged, in order."""
    spans_s: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    """The part of each stream that is judged, from its start."""
    is_warm: bool = False
    """The device is known to have been on, and past its warm-up, wherever it is judged."""

    def of(self, signal: str, *kinds: str) -> list[Observation]:
        return [each for each in self.observations if each.signal == signal and each.kind in kinds]

    def stream_of(self, observation: Observation) -> Stream:
        return self.streams[observation.stream]

    def time_s(self, observation: Observation) -> float:
        """On its stream's clock."""
        return self.stream_of(observation).start_s + observation.time_s

    def judged_s(self, observation: Observation) -> float:
        """How much of it lies inside the time that is judged."""
        start_s, stop_s = self.spans_s.get(observation.stream, (0.0, math.inf))
        return min(observation.time_s + observation.duration_s, stop_s) - max(observation.time_s, start_s)

    def declared_band_hz(self, observation: Observation, offset_hz: float) -> tuple[float, float]:
        """The passband of the bench file, from a place at this offset from the stream's centre."""
        half_hz = (self.bench.bandwidth_hz or math.inf) / 2
        middle_hz = self.stream_of(observation).tuning_offset_hz - offset_hz
        return middle_hz - half_hz, middle_hz + half_hz

    def declared_reach_hz(self, observation: Observation, offset_hz: float) -> float:
        low_hz, high_hz = self.declared_band_hz(observation, offset_hz)
        return max(min(-low_hz, high_hz), 1.0)

    def reach_hz(self, observation: Observation, offset_hz: float) -> float:
        """How far the passband goes on the nearer side of a place, as it was seen and as it is declared."""
        low_hz, high_hz = (observation.values[f"passband_{side}_hz"].value for side in ("low", "high"))
        return min(offset_hz - low_hz, high_hz - offset_hz, self.declared_reach_hz(observation, offset_hz))

    @property
    def level_doubt(self) -> str:
        """Why no level can be judged, with the cure. Empty if one can."""
        return level_doubt(self.bench, self.streams)

    @property
    def phase_noise_density(self) -> float:
        """The most that the radio has, as a share of the carrier in 1 Hz."""
        declared = self.bench.phase_noise_dbc_hz
        return 10 ** ((_ORDINARY_PHASE_NOISE_DBC_HZ if declared is None else declared) / 10)

    def radio_facts(self, observations: Sequence[Observation]) -> dict[str, str]:
        """What these observations show of the radio, as a line for the report."""

        def typical(name: str) -> float | None:
            values = [each.values[name].value for each in observations if name in each.values]
            return median(values) if 2 * len(values) > len(observations) else None

        parts = []
        low_hz, high_hz = typical("passband_low_hz"), typical("passband_high_hz")
        if low_hz is not None and high_hz is not None:
            parts.append(f"passband {low_hz / 1e3:+.1f} to {high_hz / 1e3:+.1f} kHz")
        for name, label in (("dc_dbc", "DC"), ("image_dbc", "an image")):
            if (level := typical(name)) is not None and level > _NEGLIGIBLE_DBC:
                parts.append(f"{label} at {level:.0f} dBc removed")
        if (corner_hz := typical("blocker_hz")) is not None:
            parts.append(f"a DC blocker of {corner_hz:.2g} Hz undone")
        return {f"Radio, seen on {observations[0].signal}": ", ".join(parts)} if parts else {}


@dataclass(frozen=True)
class Column:
    """One quantity's readings, and what was left out of them."""

    readings: list[Reading]
    observations: list[Observation]
    """Where each came from."""
    note: str = ""
    left_out: tuple[Estimate, ...] = ()

    def scaled(self, factor: float, offset: float = 0.0) -> "Column":
        return replace(
            self,
            readings=[scaled(reading, factor, offset) for reading in self.readings],
            left_out=tuple(estimate.scaled(factor, offset) for estimate in self.left_out),
        )


def scaled(reading: Reading, factor: float, offset: float) -> Reading:
    extremes = tuple(end.scaled(factor, offset) for end in reading.extremes)
    return replace(reading, estimate=reading.estimate.scaled(factor, offset), extremes=extremes)


def widened(reading: Reading, uncertainty: float) -> Reading:
    extremes = tuple(end.widened(uncertainty) for end in reading.extremes)
    return replace(reading, estimate=reading.estimate.widened(uncertainty), extremes=extremes)


def flawed(estimate: Estimate, flaws: Iterable[Flaw], name: str) -> Reading:
    """The reading, with what the capture's flaws forbid."""
    cannot_pass = cannot_fail = ""
    for flaw in flaws:
        if name in flaw.spoils or name in flaw.flatters:
            cannot_pass = cannot_pass or flaw.text
        if name in flaw.spoils or name in flaw.worsens:
            cannot_fail = cannot_fail or flaw.text
    return Reading(estimate, (), cannot_pass, cannot_fail)


def without_accidents(observations: Sequence[Observation], name: str) -> tuple[list[Observation], str]:
    """Leaves out the few in which an accident spoiled this value, and says so."""
    accidents = [
        next((flaw for flaw in each.flaws if flaw.is_accident and name in flaw.spoils + flaw.worsens), None)
        for each in observations
    ]
    texts = [flaw.text for flaw in accidents if flaw]
    if not texts or len(texts) > _MOST_ACCIDENTS * len(observations):
        return list(observations), ""
    kept = [each for each, flaw in zip(observations, accidents, strict=True) if not flaw]
    return kept, f"{len(texts)} left out: {texts[0]}"


def column(observations: Sequence[Observation], name: str, method: Method = Method.EACH) -> Column:
    """Extremes are stored as `name_low` and `name_high`."""
    ends = (f"{name}_low", f"{name}_high") if method in _BY_EXTREMES else ()
    seen = [each for each in observations if name in each.values]
    kept, note = without_accidents(seen, name)
    counted = set(map(id, kept))
    left_out = (each.values.get(end) for each in seen if id(each) not in counted for end in (name, *ends))
    readings = [
        replace(
            flawed(each.values[name], each.flaws, name),
            extremes=tuple(each.values[end] for end in ends if end in each.values),
        )
        for each in kept
    ]
    return Column(readings, kept, note, tuple(filter(None, left_out)))


def reference_error(bench: Bench, size: float) -> BenchError:
    """What the radio's reference adds to a frequency, rate or time of this size."""
    if bench.reference_accuracy_ppm is None:
        cure = "declare reference_accuracy_ppm in a bench file"
        return BenchError(assumed=ORDINARY_REFERENCE * abs(size), cure=cure)
    return BenchError(declared=bench.reference_error * abs(size), cure="use a better reference")


def judge_column(signal: str, limit: Limit, found: Column, terms: Terms, counted: str = "bursts") -> Result:
    shortfall = ""
    if len(found.readings) < limit.least_count:
        shortfall = (
            f"from {len(found.readings)} of the {limit.least_count} {counted} that the clause asks for"
        )
    if not all(limit.holds(estimate.value) for estimate in found.left_out):
        shortfall = joined(shortfall, "what is left out breaks the limit, and may be the device's own doing")
    terms = replace(terms, note=joined(terms.note, found.note), shortfall=joined(terms.shortfall, shortfall))
    return judge(signal, limit, found.readings, terms)


def with_brief_extremes(levels_dbfs: Column, limit: Limit, bench: Bench) -> Column:
    """No pass where the power breaks its limit for too short a time to be measured well."""
    readings = []
    for keying, reading in zip(levels_dbfs.observations, levels_dbfs.readings, strict=True):
        brief = (
            keying.values[name].value for name in ("peak_power", "trough_power") if name in keying.values
        )
        if not all(limit.excess(dbfs + (bench.dbm_offset or 0)) < _BRIEF_SLACK_DB for dbfs in brief):
            reading = replace(reading, cannot_pass=reading.cannot_pass or _BRIEF)
        readings.append(reading)
    return replace(levels_dbfs, readings=readings)


def judge_level(signal: str, limit: Limit, levels_dbfs: Column, evidence: Evidence, terms: Terms) -> Result:
    bench = evidence.bench
    terms = replace(
        terms,
        bench=BenchError(bench.level_uncertainty_db or 0, cure="calibrate the level more closely"),
        doubt=evidence.level_doubt,
        unit="dBFS" if bench.dbm_offset is None else None,
    )
    return judge_column(signal, limit, levels_dbfs.scaled(1, bench.dbm_offset or 0), terms)
