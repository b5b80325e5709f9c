"""Measures a homer's envelope pulse by pulse."""

import math
from dataclasses import astuple, dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Floats, Samples, moving_sum
from ..estimates import robust_deviation
from .returns import Return, find_returns

_PLACES = (0.15, 0.5, 0.85)
_TONES_HZ = (120.0, 3500.0)
# As a share of the range. A sweep in eight steps has 0.04.
_MOST_ROUGHNESS = 0.06
# A tone this near an end of the range is on an end step. At least such a share of the cycles lies between.
_END_STEP_SHARE = 0.15
# Noise can glide by chance, but only for a moment. One sweep in four seconds is 0.06 at least.
_LEAST_SWEPT_SHARE = 0.06
# Each end of a sweep is fitted over these parts of it. The shorter follows a steep end better.
_END_SHARES = (0.13, 0.3)
# What the shorter fit misses is at most this share of what it gains over the longer.
_BEND_SHARE = 0.5
# Smaller steps move an end by less than a tenth of the uncertainty that is allowed.
_LEAST_STEP_HZ = 10.0
# Of a sweep; and how well the corner is known where the tone glides back.
_LEAST_CYCLES, _CORNER_CYCLES = 24, 1.5


@dataclass(frozen=True)
class SweepMeasurement:
    first_hz: float
    last_hz: float
    errors_hz: tuple[float, float]
    """By how much, and which way, the method may miss each of the two."""
    start_s: float
    period_s: float
    duty_cycles: tuple[float, ...]
    """Near the start, the middle and the end."""
    levels: tuple[tuple[complex, complex], ...]
    """The envelope's top and bottom at the same places."""


@dataclass(frozen=True)
class _Pulses:
    samples: Samples
    rises: Floats
    falls: Floats
    """Both in samples."""
    middles_s: Floats
    steady_hz: Floats
    """Each cycle's tone, without outliers."""
    rate_hz: float


def pulse_edges(envelope: Floats, rate_hz: float, noise: float) -> tuple[Floats, Floats]:
    """The samples at which it rises through half its swing, and at which it next falls."""
    low, high = np.quantile(envelope, (0.12, 0.9))
    width = int(min((12 * noise / (high - low + 1e-30)) ** 2, 180e-6 * rate_hz)) | 1
    curve = moving_sum(envelope, width) / width
    low, high = np.quantile(curve, (0.12, 0.9))
    for _ in range(2):
        curve_at = (curve - (low + high) / 2) / (high - low + 1e-30)
        clear = np.flatnonzero(np.abs(curve_at) > 0.17)
        turns = np.flatnonzero(np.diff(curve_at[clear] > 0))
        before, after = clear[turns], clear[turns + 1]
        # The time spent below the middle places the crossing, however often noise crosses it.
        pairs = np.abs(curve_at[:-1]) + np.abs(curve_at[1:]) + 1e-30
        below = np.concatenate(
            [[0], np.cumsum(-(np.minimum(curve_at[:-1], 0) + np.minimum(curve_at[1:], 0)) / pairs)]
        )
        is_rising = curve_at[after] > 0
        places = np.where(
            is_rising, before + (below[after] - below[before]), after - (below[after] - below[before])
        )
        first = int(np.argmax(is_rising)) if len(places) else 0
        rises, falls = places[first:-1:2], places[first + 1 :: 2]
        if len(rises) < 3:
            return rises, falls
        high = float(np.median(curve[np.rint((rises + falls) / 2).astype(int)]))
        low = float(np.median(curve[np.rint((falls[:-1] + rises[1:]) / 2).astype(int)]))
    return rises, falls  # pyright: ignore[reportPossiblyUnboundVariable]


def measure_sweeps(
    samples: Samples, rate_hz: float, noise: float
) -> tuple[list[SweepMeasurement], tuple[Floats, Floats]]:
    """Each whole sweep, and the tone against time. `samples` are audio, or IQ whose carrier is real."""
    rises, falls = pulse_edges(np.real(samples), rate_hz, noise)
    if len(rises) < 100:
        return [], (np.zeros(0), np.zeros(0))
    middles_s = (rises + falls) / (2 * rate_hz)
    tones_hz = 1 / np.diff(middles_s)
    steady_hz = np.median(np.lib.stride_tricks.sliding_window_view(np.pad(tones_hz, 4, "edge"), 9), axis=1)
    low_hz, high_hz = np.quantile(steady_hz, (0.02, 0.98))
    pulses = _Pulses(samples, rises, falls, middles_s, steady_hz, rate_hz)
    found = (
        _sweep(pulses, *pair) for pair in pairwise(find_returns(middles_s, steady_hz, (low_hz, high_hz)))
    )
    sweeps = [each for each in found if each and abs(each.first_hz - each.last_hz) > 0.5 * (high_hz - low_hz)]
    if sum(sweep.period_s for sweep in sweeps) < _LEAST_SWEPT_SHARE * len(samples) / rate_hz:
        sweeps = []
    return sweeps, (middles_s[1:], steady_hz)


def _sweep(pulses: _Pulses, before: Return, after: Return) -> SweepMeasurement | None:
    """None unless one sweep lies between the two returns."""
    (start, start_s), (stop, stop_s) = astuple(before.arrives), astuple(after.leaves)
    middles_s, rises, falls = pulses.middles_s, pulses.rises, pulses.falls
    inside, own_s = slice(start + 3, stop - 2), middles_s[start + 3 : stop - 1]
    if stop - start <= _LEAST_CYCLES or not _glides(own_s[:-1], 1 / np.diff(own_s), pulses.steady_hz[inside]):
        return None
    shares = (middles_s[inside] - start_s) / (stop_s - start_s)
    windows = [np.flatnonzero(np.abs(shares - place) < 0.1) + inside.start for place in _PLACES]
    if min(map(len, windows)) < 2:
        return None
    ends_hz, errors_hz = _ends(own_s, start_s, stop_s)
    slope_hz_s = abs(ends_hz[0] - ends_hz[1]) / (stop_s - start_s)
    first_error_hz, last_error_hz = (
        math.hypot(error_hz, _CORNER_CYCLES * slope_hz_s / end_hz) if back.is_glide else error_hz
        for back, end_hz, error_hz in zip((before, after), ends_hz, errors_hz, strict=True)
    )
    duties = tuple(
        2 * float(np.sum(falls[n] - rises[n]) / np.sum(middles_s[n + 1] - middles_s[n - 1])) / pulses.rate_hz
        for n in windows
    )
    levels = tuple(
        (
            _middle_mean(pulses.samples, rises[n], falls[n]),
            _middle_mean(pulses.samples, falls[n], rises[n + 1]),
        )
        for n in windows
    )
    period_s = after.middle_s - before.middle_s
    return SweepMeasurement(
        *ends_hz, (first_error_hz, last_error_hz), before.middle_s, period_s, duties, levels
    )


def _glides(times_s: Floats, tones_hz: Floats, steady_hz: Floats) -> bool:
    """A sweep follows one smooth curve, or steps. A beacon's data make pulses too, but hop to and fro."""
    if tones_hz.min() < _TONES_HZ[0] or tones_hz.max() > _TONES_HZ[1]:
        return False
    curve_hz = np.polyval(np.polyfit(times_s - times_s[0], steady_hz, 3), times_s - times_s[0])
    is_smooth = np.std(steady_hz - curve_hz) < _MOST_ROUGHNESS * abs(curve_hz[-1] - curve_hz[0])
    return bool((is_smooth or _is_staircase(steady_hz)) and np.abs(tones_hz / steady_hz - 1).max() < 0.3)


def _is_staircase(steady_hz: Floats) -> bool:
    """Whether it never turns back, and spends some time between its ends."""
    shares = (steady_hz - steady_hz[0]) / (steady_hz[-1] - steady_hz[0] + 1e-9)
    is_between = (shares > _END_STEP_SHARE) & (shares < 1 - _END_STEP_SHARE)
    return bool(
        (np.maximum.accumulate(shares) - shares).max() < _MOST_ROUGHNESS
        and is_between.mean() > _END_STEP_SHARE
    )


def _ends(
    middles_s: Floats, start_s: float, stop_s: float
) -> tuple[tuple[float, float], tuple[float, float]]:
    """The first and the last tone, and their errors. A sweep in steps goes no further than its end steps."""
    tones_hz, times_s = 1 / np.diff(middles_s), (middles_s[1:] + middles_s[:-1]) / 2
    step_hz = _step_hz(times_s, tones_hz)
    if step_hz < _LEAST_STEP_HZ:
        near_hz, far_hz = (_end_tones_hz(middles_s, start_s, stop_s, share) for share in _END_SHARES)
        return near_hz, (_BEND_SHARE * (far_hz[0] - near_hz[0]), _BEND_SHARE * (far_hz[1] - near_hz[1]))
    ends_hz = float(np.median(tones_hz[:3])), float(np.median(tones_hz[-3:]))
    # The cycles next to the jump are not read, and steps may lie among them: more at a steep end.
    near_s = (times_s[-1] - times_s[0]) * _END_SHARES[0]
    inner_hz = np.interp((times_s[0] + near_s, times_s[-1] - near_s), times_s, tones_hz)
    slopes_hz_s = np.maximum(
        np.abs(inner_hz - ends_hz) / near_s, abs(ends_hz[0] - ends_hz[1]) / (stop_s - start_s)
    )
    unseen_hz = slopes_hz_s * (times_s[2] - start_s, stop_s - times_s[-3])
    first, last = (float(hertz) if hertz > 0.8 * step_hz else 0.0 for hertz in unseen_hz)
    return ends_hz, (first, last)


def _step_hz(times_s: Floats, tones_hz: Floats) -> float:
    """From how far the higher tones, of which each step has many cycles, lie off a smooth curve."""
    is_high = tones_hz > np.median(tones_hz)
    along, high_hz = times_s[is_high] - times_s[is_high].mean(), tones_hz[is_high]
    misses_hz = moving_sum(high_hz - np.polyval(np.polyfit(along, high_hz, 3), along), 3) / 3
    noise_hz = robust_deviation(np.diff(high_hz)) / 2
    return math.sqrt(12 * max(float(misses_hz.var()) - noise_hz**2, 0))


def _end_tones_hz(middles_s: Floats, start_s: float, stop_s: float, share: float) -> tuple[float, float]:
    ends_hz = []
    for end_s in (start_s, stop_s):
        distances_s = np.abs(middles_s - end_s)
        near = np.flatnonzero(distances_s <= max(share * (stop_s - start_s), np.sort(distances_s)[11]))
        ends_hz.append(float(np.polyfit(middles_s[near] - end_s, near, 3)[2]))
    return ends_hz[0], ends_hz[1]


def _middle_mean(samples: Samples, starts: Floats, stops: Floats) -> complex:
    places = np.rint(starts[:, None] + (stops - starts)[:, None] * np.array([0.455, 0.5, 0.545])).astype(int)
    return complex(samples[places].mean())
