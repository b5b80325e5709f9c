"""Measures a homer's envelope pulse by pulse.

The time from one pulse to the next gives the tone. Where the tone goes back, one sweep ends and the next
begins. Each whole sweep then gives its ends, and its duty cycle and levels at three places.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Floats, Samples
from .edges import pulse_edges
from .ends import Ends, sweep_ends
from .returns import Return, find_returns

# Chosen: fewer pulses are less than one sweep of any usual homer.
_LEAST_PULSES = 100
# Chosen: the steady tone is the median of each cycle and this many on either side.
_STEADY_REACH = 4
# Chosen: the tone's range is read at these quantiles, which leave out strays.
_RANGE_QUANTILES = (0.02, 0.98)
# Chosen: a whole sweep covers more than this share of that range.
_LEAST_RANGE_SHARE = 0.5
# Derived: noise can glide by chance, but only for a moment. One sweep in four seconds is about this share of
# the time, at the least.
_LEAST_SWEPT_SHARE = 0.06
# Chosen: in one sweep. It leaves the dozen pulses that the fit of an end needs, with some to spare.
_LEAST_CYCLES = 24

# Chosen: over an octave beyond the 300 to 1600 Hz of the standards. Further out it is no homer's tone.
_TONES_HZ = (120.0, 3500.0)
# Derived: the tone's scatter about a smooth curve, as a share of the range. A sweep in eight steps has 0.04.
_MOST_ROUGHNESS = 0.06
# Chosen: a cycle this far off the steady tone, as a share, comes of a pulse that was missed or made up.
_MOST_STRAY_SHARE = 0.3
# Tuned on tests/lab/test_homer.py: a tone this near an end of the range is on an end step, and at least such
# a share of the cycles lies between. With less, keying between two tones passes for a sweep.
_END_STEP_SHARE = 0.15
# Chosen: keeps the shares of the range finite for a tone that ends where it began.
_LEAST_RANGE_HZ = 1e-9
# Tuned on tests/lab/test_homer.py: how well the corner is known where the tone glides back, in cycles. With
# less, the truth falls outside the uncertainty.
_CORNER_CYCLES = 1.5

# ETS 300 066 clause 10.3 measures near the start, the middle and the end of a sweep. The shares are chosen.
_PLACES = (0.15, 0.5, 0.85)
# Chosen: each place takes the pulses within this share of the sweep, which keeps clear of the jump.
_PLACE_REACH = 0.1
# Chosen: a level is read at these shares of a pulse or a pause, as far from its edges as can be.
_LEVEL_PLACES = np.array([0.455, 0.5, 0.545])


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
    rate_hz: float
    rises: Floats
    falls: Floats
    """Both in samples."""
    middles_s: Floats
    steady_hz: Floats
    """Each cycle's tone, without outliers."""

    def duty_cycle(self, numbers: np.ndarray) -> float:
        """Over the pulses with these numbers."""
        samples_on = np.sum(self.falls[numbers] - self.rises[numbers])
        two_cycles_s = np.sum(self.middles_s[numbers + 1] - self.middles_s[numbers - 1])
        return 2 * float(samples_on / two_cycles_s) / self.rate_hz

    def levels(self, numbers: np.ndarray) -> tuple[complex, complex]:
        """The top of the pulses with these numbers, and the bottom of the pauses after them."""
        top = self._middle_mean(self.rises[numbers], self.falls[numbers])
        bottom = self._middle_mean(self.falls[numbers], self.rises[numbers + 1])
        return top, bottom

    def _middle_mean(self, starts: Floats, stops: Floats) -> complex:
        places = np.rint(starts[:, None] + (stops - starts)[:, None] * _LEVEL_PLACES).astype(int)
        return complex(self.samples[places].mean())


def measure_sweeps(
    samples: Samples, rate_hz: float, noise: float
) -> tuple[list[SweepMeasurement], tuple[Floats, Floats]]:
    """Each whole sweep, and the tone against time. `samples` are audio, or IQ whose carrier is real."""
    rises, falls = pulse_edges(np.real(samples), rate_hz, noise)
    if len(rises) < _LEAST_PULSES:
        return [], (np.zeros(0), np.zeros(0))
    middles_s = (rises + falls) / (2 * rate_hz)
    steady_hz = _running_median(1 / np.diff(middles_s))
    sweeps = _whole_sweeps(_Pulses(samples, rate_hz, rises, falls, middles_s, steady_hz))
    if sum(sweep.period_s for sweep in sweeps) < _LEAST_SWEPT_SHARE * len(samples) / rate_hz:
        sweeps = []
    return sweeps, (middles_s[1:], steady_hz)


def _running_median(values: Floats) -> Floats:
    padded = np.pad(values, _STEADY_REACH, "edge")
    return np.median(np.lib.stride_tricks.sliding_window_view(padded, 2 * _STEADY_REACH + 1), axis=1)


def _whole_sweeps(pulses: _Pulses) -> list[SweepMeasurement]:
    low_hz, high_hz = np.quantile(pulses.steady_hz, _RANGE_QUANTILES)
    returns = find_returns(pulses.middles_s, pulses.steady_hz, (low_hz, high_hz))
    sweeps = (_sweep(pulses, before, after) for before, after in pairwise(returns))
    least_hz = _LEAST_RANGE_SHARE * (high_hz - low_hz)
    return [sweep for sweep in sweeps if sweep and abs(sweep.first_hz - sweep.last_hz) > least_hz]


def _sweep(pulses: _Pulses, before: Return, after: Return) -> SweepMeasurement | None:
    """None unless one sweep lies between the two returns."""
    start, stop = before.arrives, after.leaves
    if stop.cycle - start.cycle <= _LEAST_CYCLES:
        return None
    # The cycles next to a corner are partly at another tone.
    inside = slice(start.cycle + 3, stop.cycle - 2)
    own_s = pulses.middles_s[inside.start : inside.stop + 1]
    if not _glides(own_s[:-1], 1 / np.diff(own_s), pulses.steady_hz[inside]):
        return None
    length_s = stop.time_s - start.time_s
    shares = (pulses.middles_s[inside] - start.time_s) / length_s
    places = [np.flatnonzero(np.abs(shares - place) < _PLACE_REACH) + inside.start for place in _PLACES]
    if min(map(len, places)) < 2:
        return None
    ends = sweep_ends(own_s, start.time_s, stop.time_s)
    return SweepMeasurement(
        *ends.tones_hz,
        errors_hz=_errors_hz(ends, length_s, before, after),
        start_s=before.middle_s,
        period_s=after.middle_s - before.middle_s,
        duty_cycles=tuple(pulses.duty_cycle(numbers) for numbers in places),
        levels=tuple(pulses.levels(numbers) for numbers in places),
    )


def _glides(times_s: Floats, tones_hz: Floats, steady_hz: Floats) -> bool:
    """A sweep follows one smooth curve, or steps. A beacon's data make pulses too, but hop to and fro."""
    if tones_hz.min() < _TONES_HZ[0] or tones_hz.max() > _TONES_HZ[1]:
        return False
    since_s = times_s - times_s[0]
    curve_hz = np.polyval(np.polyfit(since_s, steady_hz, 3), since_s)
    is_smooth = np.std(steady_hz - curve_hz) < _MOST_ROUGHNESS * abs(curve_hz[-1] - curve_hz[0])
    is_unbroken = np.abs(tones_hz / steady_hz - 1).max() < _MOST_STRAY_SHARE
    return bool(is_unbroken and (is_smooth or _is_staircase(steady_hz)))


def _is_staircase(steady_hz: Floats) -> bool:
    """Whether it never turns back, and spends some time between its ends."""
    shares = (steady_hz - steady_hz[0]) / (steady_hz[-1] - steady_hz[0] + _LEAST_RANGE_HZ)
    furthest_back = (np.maximum.accumulate(shares) - shares).max()
    is_between = (shares > _END_STEP_SHARE) & (shares < 1 - _END_STEP_SHARE)
    return bool(furthest_back < _MOST_ROUGHNESS and is_between.mean() > _END_STEP_SHARE)


def _errors_hz(ends: Ends, length_s: float, before: Return, after: Return) -> tuple[float, float]:
    """Where the tone glides back, the time of the corner is in doubt too."""
    slope_hz_s = abs(ends.tones_hz[0] - ends.tones_hz[1]) / length_s
    first_hz, last_hz = (
        math.hypot(error_hz, _CORNER_CYCLES * slope_hz_s / tone_hz) if back.is_glide else error_hz
        for back, tone_hz, error_hz in zip((before, after), ends.tones_hz, ends.errors_hz, strict=True)
    )
    return first_hz, last_hz
