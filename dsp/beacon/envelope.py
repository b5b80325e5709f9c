"""A burst's power against time: when it starts and stops, and how quickly."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, block_means, phasor, smooth
from ..estimates import Estimate, robust_deviation
from ..floors import nonzero
from ..ramps import has_stair, rising_edge
from .tracking import RATE_HZ, Track

# Chosen: the power is taken in steps from a fiftieth of the 5 ms that T.001 allows a ramp, to under half.
_SHORTEST_STEP_S, _LONGEST_STEP_S = 100e-6, 2e-3
# Tuned on `meters:coverage`: a step is long enough for this SNR. Lower lets noise cross a ramp's levels;
# higher blurs the ramp.
_STEP_SNR = 12
# Chosen: above this signal-to-noise ratio the size alone will do, and then no transient of the phase can
# spoil it.
_CLEAN_SNR = 300.0
# Chosen: below it the bits are taken out, with edges of about the nominal length.
_MODEL_EDGE_S = 100e-6
# Tuned on `meters:coverage`: an amplitude within this many times the noise's may be noise alone, and is
# lowered by this share of the noise's. Otherwise the foot of a ramp seems to start early.
_NOISE_REACH, _NOISE_BIAS = 2.2, 0.55

# Chosen: a ramp is sought this far from where the outline puts it, which holds one far outside the limits.
_SEARCH_S = 0.035
# Chosen: the capture must hold this many times that, so that some 3 ms lie outside the burst.
_LEAST_SEARCH_SHARE = 1.08
# Chosen: the outer twelfth of that stretch shows the floor, and the inner sixth the level.
_FLOOR_PARTS, _LEVEL_PARTS = 12, 6
# Chosen: a level within this many standard deviations of the burst's own is taken to be that.
_SAME_LEVEL_DEVIATIONS = 3
# Chosen: it is a ramp only if its level has this share of the burst's amplitude, and its floor no more than
# this share of its level.
_LEAST_LEVEL, _MOST_FLOOR = 0.2, 0.4

# Chosen: an overshoot or a dropout counts from this length.
_BRIEF_S = 1e-3
# Chosen: a dropout counts only from this long after the start, when even a slow ramp is over.
_RAMP_S = 0.012
# Chosen: fewer steps of plain carrier than this do not show its noise.
_LEAST_PLAIN_STEPS = 30
# Derived: Gaussian noise passes this many standard deviations once in a thousand million steps.
_SURE_DEVIATIONS = 6
# Chosen: for display, the power is smoothed towards this SNR, but over no more than the slowest good ramp.
_TRACE_SNR, _LONGEST_TRACE_SMOOTHING_S = 800, 5e-3


class _Envelope(NamedTuple):
    """In steps of `step_s`, as shares of the burst's own power and amplitude."""

    step_s: float
    times_s: Floats
    power: Floats
    amplitude: Floats
    noise: float
    """The power of the noise in one step."""


def measure_envelope(track: Track, reach_hz: float) -> tuple[dict[str, Estimate], tuple[Floats, Floats]]:
    """`start`, `stop` and their ramps' times, where the capture holds them; and a trace of the power."""
    envelope = _envelope(track, reach_hz)
    values = _ramps(track, envelope) | _brief_extremes(track, envelope)
    smoothing = int(min(_TRACE_SNR * envelope.noise, _LONGEST_TRACE_SMOOTHING_S / envelope.step_s))
    return values, (envelope.times_s, smooth(envelope.power, smoothing))


def _envelope(track: Track, reach_hz: float) -> _Envelope:
    wanted_s = max(_SHORTEST_STEP_S, 0.5 / reach_hz, _STEP_SNR / track.cn0)
    width = round(min(wanted_s, _LONGEST_STEP_S) * RATE_HZ)
    step_s = width / RATE_HZ
    noise = 1 / (track.cn0 * step_s)
    if track.cn0 > _CLEAN_SNR * reach_hz:
        sizes = block_means(np.abs(track.turned), width)
        # A mean of sizes keeps the noise of the whole passband as its floor.
        floor = math.sqrt(max(noise, 2 * reach_hz / track.cn0))
    else:
        sizes = _coherent_sizes(track, width)
        floor = math.sqrt(noise)
    power = np.maximum(sizes**2 / track.power - noise / 2, 0)
    is_clear = power > (_NOISE_REACH * floor) ** 2
    amplitude = np.where(is_clear, np.sqrt(power), np.sqrt(power) - _NOISE_BIAS * floor)
    times_s = (np.arange(len(power)) + 0.5) * step_s - 0.5 / RATE_HZ
    return _Envelope(step_s, times_s, power, amplitude, noise)


def _coherent_sizes(track: Track, width: int) -> Floats:
    """The modulation is taken out first, so that the noise averages away."""
    phases = np.concatenate([[0], track.asymmetry.value + track.swing * track.levels])
    places = np.minimum(np.searchsorted(track.boundaries_s, track.times_s), len(track.levels))
    model = smooth(phases[places], round(_MODEL_EDGE_S * RATE_HZ))
    return np.abs(block_means(track.turned * phasor(-model / (2 * np.pi)), width))


def _ramps(track: Track, envelope: _Envelope) -> dict[str, Estimate]:
    """The falling ramp is read backwards, as a rising one."""
    values = {}
    step_s = envelope.step_s
    for end, ramp_name, direction, near_s in (
        ("start", "carrier_rise_time", 1, track.outline.start_s),
        ("stop", "carrier_fall_time", -1, track.outline.stop_s),
    ):
        inside = np.flatnonzero(np.abs(envelope.times_s - near_s) < _SEARCH_S)[::direction]
        amplitude = envelope.amplitude[inside]
        is_held = len(inside) * step_s > _LEAST_SEARCH_SHARE * _SEARCH_S
        if is_held and (ramp := _ramp(amplitude, envelope.noise)):
            top, length = ramp
            values[end] = top.scaled(direction * step_s, float(envelope.times_s[inside[0]]))
            values[ramp_name] = length.scaled(step_s)
            if direction > 0 and has_stair(amplitude, step_s):
                values["stair"] = Estimate(1)
    return values


def _ramp(amplitude: Floats, noise: float) -> tuple[Estimate, Estimate] | None:
    """Its top and its length, in steps. It is held against the level close by, as the power may droop."""
    outer = amplitude[: len(amplitude) // _FLOOR_PARTS + 1]
    inner = amplitude[-len(amplitude) // _LEVEL_PARTS :]
    level = float(inner.mean())
    if abs(level - 1) < _SAME_LEVEL_DEVIATIONS * math.sqrt(noise / len(inner)):
        level = 1.0
    if level < _LEAST_LEVEL or outer.mean() > _MOST_FLOOR * level:
        return None
    return rising_edge(amplitude / level, math.sqrt(noise / 2) / level)


def _brief_extremes(track: Track, envelope: _Envelope) -> dict[str, Estimate]:
    """In dBFS: the most that the power surely reaches, and the least in the preamble. Edges may dip."""
    power = smooth(envelope.power, max(round(_BRIEF_S / envelope.step_s), 1))
    times_s = envelope.times_s
    start_s = track.outline.start_s
    plain = power[(times_s > start_s + _RAMP_S) & (times_s < track.first_bit_s)]
    if len(plain) < _LEAST_PLAIN_STEPS:
        return {}
    margin = _SURE_DEVIATIONS * robust_deviation(plain)
    on = power[(times_s > start_s) & (times_s < track.outline.stop_s)]
    shares = {"peak_power": max(on.max() - margin, 1), "trough_power": min(plain.min() + margin, 1)}
    return {name: Estimate(10 * math.log10(nonzero(share * track.power))) for name, share in shares.items()}
