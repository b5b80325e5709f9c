"""A transmitter's frequency as it switches on and off, and whether it leaves its channel in between.

Switching off is measured with the time reversed, so that both begin in the quiet and end on the carrier.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..arrays import Complexes, Floats, Samples, block_means, power_of, smooth
from ..estimates import Estimate, robust_deviation

# Chosen: a switching is examined from this far out in the quiet, which is before any slow ramp.
BEFORE_S = 0.04
# Chosen: and this far into the transmission, four times as long as its transients may last.
AFTER_S = 0.1
# Chosen: the step in which a whole wide stream is followed, a tenth of the shortest period below.
WIDE_STEP_S = 0.5e-3
# TCN 68-201 clause 6.10.1: a transmitter is on from 0.1 % of its power.
_ON_SHARE = 1e-3
# TCN 68-201 clause 6.10.1: each period ends this long after switching on (1), or before switching off (-1).
_PERIODS_S = {1: {"t1": 0.005, "t2": 0.025}, -1: {"t3": 0.005}}
# Chosen: the power is smoothed over about twice this, which is short beside those periods.
_POWER_SPAN_S = 0.0002
# Chosen: with more noise than this share of the carrier's power, no switching can be seen.
_MOST_NOISE_SHARE = 0.05
# Tuned on `verdicts`: a transmitter counts as on only from so many times the noise. Lower reads the noise's
# frequency as the transmitter's; higher misses the start of the transient.
_OVER_NOISE = 30
# Chosen: the foot of a ramp ends at this share of the power.
_FOOT_SHARE = 0.1
# Chosen: the frequency of a bare carrier is smoothed over about twice this, so it is followed closely.
_BARE_S = 0.0002
# Derived: about three periods of the lower tone and five of the higher, so that both are averaged away.
_MODULATED_S = 0.0023
# Chosen: a piece must be so many times longer than that smoothing.
_LEAST_WIDTHS = 8
# Tuned on `verdicts`: a lost sample makes a spike, which no transmitter's loop can. A median over this takes
# it out; a longer one would hide true transients.
_SPIKE_S = 0.12e-3
# Derived: some hundred noisy values seldom reach beyond so many standard deviations.
_SCATTER_DEVIATIONS = 3.5
# Derived: the greatest of them lies near 2.5 standard deviations, which is about this share of that scatter.
_NOISE_IN_PEAK = 0.7
# Chosen: this meter's own error.
_ERROR_HZ = 5

# Chosen: between the switchings, the carrier is followed in steps of this.
_STEP_S = 0.4e-3
# Derived: a spike spoils no more than two steps, which a median of five leaves out.
_MEDIAN_STEPS = 5
# Tuned on `verdicts`: an excursion of a bare carrier counts from this size. Lower reports what slips leave.
_LEAST_BARE_HZ = 100.0
# Tuned on `verdicts`: the same for a modulated one, where some of the tones is left too.
_LEAST_MODULATED_HZ = 800.0
# Chosen: below this share of the usual power there is no frequency to read.
_LEAST_POWER_SHARE = 0.3


@dataclass(frozen=True)
class Switching:
    times_s: Floats
    """From the moment of switching, into the transmission."""
    errors_hz: Floats
    """The frequency at each of those times."""
    worst: dict[str, Estimate]
    """The greatest error in each period, and in "settled" beyond them."""
    periods: list[str]
    """The name of the period that each time lies in."""
    foot_s: float
    """How long the power stays below a tenth."""


class _Track(NamedTuple):
    times_s: Floats
    errors_hz: Floats
    scatters_hz: Floats
    """How far noise may move each error."""


def wide_view(samples: Complexes, rate_hz: float) -> Complexes:
    """Each step's power and frequency over a whole wide stream, as the mean turn from sample to sample."""
    return block_means(samples[1:] * samples[:-1].conj(), round(WIDE_STEP_S * rate_hz))


def measure_switching(
    piece: Complexes, rate_hz: float, level: float, sign: int, is_bare: bool, outside_hz: Floats
) -> Switching | None:
    """The frequency error through one switching. None if the piece is too short or too noisy.

    `sign` is 1 for on and -1 for off, and `level` is the carrier's power. `outside_hz` is the frequency in
    each wide step that the transmitter spent beyond the piece's band, from the moment of switching.
    """
    shares = smooth(power_of(piece), round(_POWER_SPAN_S * rate_hz))[::sign] / level
    # The first eighth of the lead is surely quiet.
    noise_share = float(np.median(shares[: round(BEFORE_S * rate_hz / 8)]))
    if len(piece) < (AFTER_S + BEFORE_S / 4) * rate_hz or noise_share > _MOST_NOISE_SHARE:
        return None
    on_share = max(_ON_SHARE, _OVER_NOISE * noise_share)
    start = int(np.argmax(shares > on_share))
    # Smoothing shows a quick ramp too early.
    start += int(np.argmax(power_of(piece)[::sign][start:] > on_share * level))

    steps = np.angle(piece[1:] * piece[:-1].conj())[::sign][start:]
    width = round((_BARE_S if is_bare else _MODULATED_S) * rate_hz)
    if len(steps) < _LEAST_WIDTHS * width:
        return None
    if is_bare:
        steps = _without_spikes(steps, rate_hz)
    inside_hz = smooth(steps, width)[: -2 * width] * rate_hz / (2 * np.pi)
    track = _track(outside_hz, inside_hz, np.clip(shares[start:][: len(inside_hz)], on_share, 1), rate_hz)

    names = [*_PERIODS_S[sign], "settled"]
    # Smoothing carries a period's error this far into the next.
    numbers = np.searchsorted(list(_PERIODS_S[sign].values()), track.times_s - width / rate_hz)
    worst = {names[number]: _worst_error(track, numbers == number) for number in np.unique(numbers)}
    foot_s = float(np.argmax(shares[start:] > _FOOT_SHARE)) / rate_hz
    return Switching(track.times_s, track.errors_hz, worst, [names[number] for number in numbers], foot_s)


def _without_spikes(steps: Floats, rate_hz: float) -> Floats:
    half = max(round(_SPIKE_S * rate_hz / 2), 2)
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(steps, half, "reflect"), 2 * half + 1)
    return np.median(windows, axis=1)


def _track(outside_hz: Floats, inside_hz: Floats, power_shares: Floats, rate_hz: float) -> _Track:
    """The time outside the piece's band and the time inside it, as one course."""
    lead_s = len(outside_hz) * WIDE_STEP_S
    times_s = np.concatenate(
        [np.arange(len(outside_hz)) * WIDE_STEP_S, lead_s + np.arange(len(inside_hz)) / rate_hz]
    )
    # The last third has settled, and shows the noise.
    scatter_hz = _SCATTER_DEVIATIONS * robust_deviation(inside_hz[-len(inside_hz) // 3 :])
    # On the ramp there is less signal against the same noise.
    sizes = np.concatenate([np.ones(len(outside_hz)), np.sqrt(power_shares)])
    return _Track(times_s, np.concatenate([outside_hz, inside_hz]), scatter_hz / sizes)


def _worst_error(track: _Track, is_in_period: Samples) -> Estimate:
    """The error that stands farthest out of its own scatter, less what the noise added to it."""
    errors_hz, scatters_hz = track.errors_hz[is_in_period], track.scatters_hz[is_in_period]
    place = np.argmax(np.abs(errors_hz) - 2 * scatters_hz)
    peak_hz, scatter_hz = float(errors_hz[place]), float(scatters_hz[place])
    size_hz = max(abs(peak_hz) - _NOISE_IN_PEAK * scatter_hz, 0.0)
    return Estimate(math.copysign(size_hz, peak_hz), scatter_hz).widened(_ERROR_HZ)


def find_excursion(on: Complexes, rate_hz: float, is_bare: bool) -> Estimate | None:
    """The farthest that the carrier goes between its switchings, if it leaves its usual place at all."""
    margin = round(AFTER_S / 2 * rate_hz)
    inner = on[margin:-margin]
    if len(inner) < AFTER_S * rate_hz:
        return None
    hertz = _readable_steps_hz(inner, rate_hz, is_bare)
    if not len(hertz):
        return None
    scatter_hz = _SCATTER_DEVIATIONS * robust_deviation(hertz)
    farthest_hz = float(hertz[np.argmax(np.abs(hertz))])
    least_hz = 2 * scatter_hz + (_LEAST_BARE_HZ if is_bare else _LEAST_MODULATED_HZ)
    if abs(farthest_hz - np.median(hertz)) > least_hz:
        return Estimate(farthest_hz, scatter_hz).widened(_ERROR_HZ)
    return None


def _readable_steps_hz(samples: Complexes, rate_hz: float, is_bare: bool) -> Floats:
    """The frequency in each step that is clear of the ends and of any dip in the power."""
    width = max(round(_STEP_S * rate_hz), 1)
    turns = samples[1:] * samples[:-1].conj()
    hertz = block_means(np.angle(turns), width) * rate_hz / (2 * np.pi)
    reach = 2 * round(_MODULATED_S / _STEP_S)
    hertz = ndimage.median_filter(hertz, _MEDIAN_STEPS) if is_bare else smooth(hertz, reach)
    powers = ndimage.minimum_filter1d(block_means(np.abs(turns), width), 2 * reach + 1)
    has_power = powers > _LEAST_POWER_SHARE * np.median(powers)
    return hertz[reach:-reach][has_power[reach:-reach]]
