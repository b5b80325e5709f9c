"""What takes a run of bursts: the characteristic frequency, its stability, and the repetition period.

Runs are split at gaps, and every window of every run is judged.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...dsp.arrays import Floats
from ...dsp.estimates import Estimate
from ..observing.records import Flaw, Observation
from ..results import Limit, Result, not_measured
from ..standards.beacons import BEACON_CHANNELS_HZ, BURSTS, NOMINAL_HZ
from .evidence import Evidence, flawed, reference_error
from .rule import BenchError, Reading, Terms, judge

Run = list[Observation]
# Derived: half-way between one period and two.
GAP_S = 75.0
# Chosen: bursts in two files that are closer than this come from two activations.
_LEAST_PERIOD_S = 25.0
# Chosen: what the crystal of an ordinary radio does in a room: over 0.1 s, a minute, and 15 minutes.
_ORDINARY = {"short_term_stability": 2e-8, "mean_slope": 2e-7, "residual_variation": 2e-7}
# Chosen: over the 15 minutes of a window, a reference adds about this share of its stability as slope.
_SLOPE_SHARE = 0.25
STABILITIES = tuple(_ORDINARY)
# Chosen: fewer bursts than this are a check that the beacon works, and no attempt at a run.
_LEAST_RUN = 3
# Derived: a message's own lines are 200 Hz apart, and this is half-way to the first.
_LEAST_SIDEBAND_HZ = 100.0
# QCVN 108 clause 2.3.1: the tolerance on any channel but 406.025 MHz.
_NEWER_TOLERANCE_HZ = 1e3
# Chosen: a lower frequency is only an offset, from a centre that is not known.
_LEAST_CARRIER_HZ = 400e6
# Chosen: keeps the slope finite if a window's bursts all have the same time. It is in minutes squared.
_LEAST_SPREAD = 1e-12


def period_range_s(evidence: Evidence) -> tuple[float, float]:
    """The shortest and the longest repetition period that the standard allows."""
    limit = evidence.tables["beacon"]["repetition_period"]
    return limit.low or 0.0, limit.high or math.inf


def split_runs(evidence: Evidence, keyings: Sequence[Observation]) -> list[Run]:
    runs: list[Run] = []
    for keying in keyings:
        if runs and _follows(evidence, runs[-1][-1], keying):
            runs[-1].append(keying)
        else:
            runs.append([keying])
    return runs


def _follows(evidence: Evidence, earlier: Observation, later: Observation) -> bool:
    before, after = evidence.stream_of(earlier), evidence.stream_of(later)
    period_s = evidence.time_s(later) - evidence.time_s(earlier)
    is_too_soon = before.source != after.source and period_s < _LEAST_PERIOD_S
    return before.clock == after.clock and period_s < GAP_S and not is_too_soon


def _gate(evidence: Evidence, burst: Observation, name: str) -> Estimate:
    return burst.values[name].scaled(1, evidence.stream_of(burst).center_hz or 0)


def judge_frequency(
    evidence: Evidence, limit: Limit, runs: Sequence[Run], assigned_hz: float | None
) -> Result:
    readings, counts = [], []
    for run in runs:
        values = [
            _gate(evidence, each, "s1")
            for each in run
            if "s1" in each.values and evidence.stream_of(each).center_hz
        ]
        if values:
            readings += _window_means(values)
            counts.append(len(values))
    if not readings:
        has_centre = any(evidence.stream_of(run[0]).center_hz for run in runs)
        reason = (
            "the preamble is cut short" if has_centre else "the capture's centre is not known: give --center"
        )
        return not_measured("beacon", limit, reason)
    middle_hz = float(np.median([reading.estimate.value for reading in readings]))
    shortfall = ""
    if max(counts) < BURSTS:
        shortfall = f"from {max(counts)} of the {BURSTS} successive bursts that the clause asks for"
    terms = Terms(reference_error(evidence.bench, middle_hz), shortfall=shortfall)
    result = judge("beacon", _channel_limit(evidence, limit, middle_hz, assigned_hz), readings, terms)
    return replace(result, count=sum(counts))


def _window_means(values: Sequence[Estimate]) -> list[Reading]:
    width = min(len(values), BURSTS)
    means = sliding_window_view([value.value for value in values], width).mean(axis=1)
    errors = (
        np.sqrt(sliding_window_view([value.uncertainty**2 for value in values], width).sum(axis=1)) / width
    )
    return [Reading(Estimate(mean, error)) for mean, error in zip(means, errors, strict=True)]


def _channel_limit(evidence: Evidence, limit: Limit, measured_hz: float, assigned_hz: float | None) -> Limit:
    """ETS 300 066 knows one channel and its tolerance. QCVN 108 allows any, and the newer ones 1 kHz."""
    assert limit.low is not None and limit.high is not None
    nominal_tolerance_hz = (limit.high - limit.low) / 2
    is_qcvn = evidence.standard == "qcvn-108"

    def tolerance_hz(channel_hz: float) -> float:
        is_newer = is_qcvn and abs(channel_hz - NOMINAL_HZ) >= 1
        return _NEWER_TOLERANCE_HZ if is_newer else nominal_tolerance_hz

    channels_hz = BEACON_CHANNELS_HZ if is_qcvn else (NOMINAL_HZ,)
    nearest_hz = min(channels_hz, key=lambda hertz: abs(hertz - measured_hz) - tolerance_hz(hertz))
    channel_hz = assigned_hz or nearest_hz
    return replace(
        limit, low=channel_hz - tolerance_hz(channel_hz), high=channel_hz + tolerance_hz(channel_hz)
    )


def channel_deviations(evidence: Evidence, limit: Limit) -> tuple[str, ...]:
    assigned_hz = evidence.options.beacon_hz
    if evidence.standard == "qcvn-108" or assigned_hz in (None, NOMINAL_HZ):
        return ()
    return (f"{limit.clause}: the tolerance lies about --frequency, where the text knows only 406.025 MHz",)


def judge_stability(evidence: Evidence, limit: Limit, runs: Sequence[Run]) -> Result:
    usable = [[each for each in run if "s2" in each.values and "s3" in each.values] for run in runs]
    whole = [run for run in usable if len(run) >= BURSTS]
    if not whole:
        longest = max(map(len, usable), default=0)
        return not_measured("beacon", limit, f"needs {BURSTS} bursts in one run, and there are {longest}")
    readings = [reading for run in whole for reading in _stability_windows(evidence, limit.id, run)]
    short = [len(run) for run in usable if _LEAST_RUN <= len(run) < BURSTS]
    skipped = sum(len(run) - len(kept) for run, kept in zip(runs, usable, strict=True) if len(kept) >= BURSTS)
    if skipped:
        doubt = f"the windows skip {skipped} of the bursts, whose frequency was not read: record again"
        readings = [replace(reading, cannot_pass=reading.cannot_pass or doubt) for reading in readings]
    terms = Terms(
        _stability_error(evidence, limit.id),
        note=f"the worst of {len(readings)} windows" if len(readings) > 1 else "",
        shortfall=f"a run of {short[0]} bursts is too short to be judged" if short else "",
    )
    result = judge("beacon", limit, readings, terms)
    if result.verdict == "pass":
        worst = max((reading.estimate for reading in readings), key=lambda each: abs(each.value))
        result = replace(
            result, value=worst.value, uncertainty=worst.widened(terms.bench.declared).uncertainty
        )
    elif result.verdict == "inconclusive" and limit.holds(result.value or 0):
        result = replace(result, value=max(result.least or 0, result.most or 0, key=abs))
    return replace(result, count=sum(map(len, whole)))


def _stability_error(evidence: Evidence, name: str) -> BenchError:
    own = evidence.bench.reference_stability
    if own is None:
        return BenchError(assumed=_ORDINARY[name], cure="declare reference_stability in a bench file")
    declared = _SLOPE_SHARE * own if name == "mean_slope" else own
    return BenchError(declared, cure="use a steadier reference")


def _stability_windows(evidence: Evidence, name: str, run: Run) -> list[Reading]:
    """One reading for each window, with the flaws of the bursts in it."""
    s2, s3 = ([_gate(evidence, burst, gate) for burst in run] for gate in ("s2", "s3"))
    estimates = _stabilities(name, s2, s3, [evidence.time_s(burst) for burst in run])
    usual_hz = float(np.median([each.value for each in s2]))
    flaws = [_gate_flaws(burst, gate.value - usual_hz) for burst, gate in zip(run, s2, strict=True)]
    return [
        flawed(estimate, (flaw for own in flaws[first : first + BURSTS] for flaw in own), "s2")
        for first, estimate in enumerate(estimates)
    ]


def _stabilities(name: str, s2: list[Estimate], s3: list[Estimate], times_s: list[float]) -> list[Estimate]:
    """The quantity `name` in each window, as a share of the carrier's frequency."""
    carrier_hz = s2[0].value if s2[0].value > _LEAST_CARRIER_HZ else NOMINAL_HZ
    second, third = (
        _windows([(each.value - s2[0].value) / carrier_hz for each in gate]) for gate in (s2, s3)
    )
    # An uncertainty is two standard deviations, so this is the mean variance of the two gates.
    variances = [(a.uncertainty**2 + b.uncertainty**2) / 8 for a, b in zip(s2, s3, strict=True)]
    noises = _windows(variances).mean(axis=1) / carrier_hz**2
    if name == "short_term_stability":
        squares = ((second - third) ** 2).mean(axis=1) / 2
        return [_less_noise(*pair, BURSTS) for pair in zip(squares, noises, strict=True)]

    minutes = _windows([time_s / 60 for time_s in times_s])
    minutes = minutes - minutes.mean(axis=1, keepdims=True)
    spreads = (minutes**2).sum(axis=1) + _LEAST_SPREAD
    slopes = (minutes * second).sum(axis=1) / spreads
    if name == "mean_slope":
        return list(map(Estimate, slopes, 2 * np.sqrt(noises / spreads)))

    # The line takes two degrees of freedom out of the residuals.
    freedom = BURSTS - 2
    squares = (second - slopes[:, None] * minutes).var(axis=1)
    return [_less_noise(*pair, freedom) for pair in zip(squares, noises * freedom / BURSTS, strict=True)]


def _windows(values: Sequence[float]) -> Floats:
    return sliding_window_view(np.array(values), BURSTS)


def _gate_flaws(burst: Observation, away_hz: float) -> list[Flaw]:
    """A damaged burst can be read from a sideband, far from its carrier."""
    if abs(away_hz) > _LEAST_SIDEBAND_HZ:
        return [
            replace(flaw, spoils=("s2",)) for flaw in burst.flaws if flaw.is_accident or "s2" in flaw.spoils
        ]
    return [flaw for flaw in burst.flaws if "s2" in flaw.spoils]


def _less_noise(mean_square: float, noise_square: float, freedom: int) -> Estimate:
    """An rms value without the part that the capture's noise adds."""
    square = max(mean_square - noise_square, 0.0)
    spread = 2 * ((4 * square * noise_square + 2 * noise_square**2) / freedom) ** 0.5
    value = square**0.5
    return Estimate(value, max((square + spread) ** 0.5 - value, value - max(square - spread, 0) ** 0.5))
