"""A burst's power against time: when it starts and stops, and how quickly."""

import math

import numpy as np

from ..arrays import Floats, block_means, phasor, smooth
from ..estimates import Estimate, robust_deviation
from ..ramps import has_stair, rising_edge
from .tracking import RATE_HZ, Track

# A ramp is sought this far from where the outline puts it.
_SEARCH_S = 0.035
# Above this signal-to-noise ratio the size alone will do, and then no transient of the phase can spoil it.
_CLEAN_SNR = 300.0
# An overshoot or a dropout counts from this length, and a dropout only once a slow ramp is over.
_BRIEF_S, _RAMP_S = 1e-3, 0.012


def measure_envelope(track: Track, reach_hz: float) -> tuple[dict[str, Estimate], tuple[Floats, Floats]]:
    """`start`, `stop` and their ramps' times, where the capture holds them; and a trace of the power."""
    width = round(min(max(100e-6, 0.5 / reach_hz, 12 / track.cn0), 2e-3) * RATE_HZ)
    step_s = width / RATE_HZ
    noise, is_clean = 1 / (track.cn0 * step_s), track.cn0 > _CLEAN_SNR * reach_hz
    sizes = block_means(np.abs(track.turned), width) if is_clean else _coherent_sizes(track, width)
    power = np.maximum(sizes**2 / track.power - noise / 2, 0)
    floor = math.sqrt(max(noise, 2 * reach_hz / track.cn0 if is_clean else 0))
    amplitude = np.where(power > (2.2 * floor) ** 2, np.sqrt(power), np.sqrt(power) - 0.55 * floor)
    times_s = (np.arange(len(power)) + 0.5) * step_s - 0.5 / RATE_HZ
    values = {}
    for name, sign, near_s in (("start", 1, track.outline.start_s), ("stop", -1, track.outline.stop_s)):
        inside = np.flatnonzero(np.abs(times_s - near_s) < _SEARCH_S)[::sign]
        if len(inside) * step_s > 1.08 * _SEARCH_S and (ramp := _ramp(amplitude[inside], noise)):
            values[name] = ramp[0].scaled(sign * step_s, float(times_s[inside[0]]))
            values["carrier_rise_time" if sign > 0 else "carrier_fall_time"] = ramp[1].scaled(step_s)
            if sign > 0 and has_stair(amplitude[inside], step_s):
                values["stair"] = Estimate(1)
    values |= _brief_extremes(track, times_s, smooth(power, max(round(_BRIEF_S / step_s), 1)))
    return values, (times_s, smooth(power, int(min(800 * noise, 5e-3 / step_s))))


def _brief_extremes(track: Track, times_s: Floats, power: Floats) -> dict[str, Estimate]:
    """In dBFS: the most that the power surely reaches, and the least in the preamble. Edges may dip."""
    start_s = track.outline.start_s
    plain = power[(times_s > start_s + _RAMP_S) & (times_s < track.first_bit_s)]
    if len(plain) < 30:
        return {}
    margin = 6 * robust_deviation(plain)
    on = power[(times_s > start_s) & (times_s < track.outline.stop_s)]
    shares = {"peak_power": max(on.max() - margin, 1), "trough_power": min(plain.min() + margin, 1)}
    return {name: Estimate(10 * math.log10(share * track.power + 1e-30)) for name, share in shares.items()}


def _coherent_sizes(track: Track, width: int) -> Floats:
    phases = np.concatenate([[0], track.asymmetry.value + track.swing * track.levels])
    places = np.minimum(np.searchsorted(track.boundaries_s, track.times_s), len(track.levels))
    model = smooth(phases[places], round(100e-6 * RATE_HZ))
    return np.abs(block_means(track.turned * phasor(-model / (2 * np.pi)), width))


def _ramp(amplitude: Floats, noise: float) -> tuple[Estimate, Estimate] | None:
    """Against the level close by, as the power may droop over a burst."""
    outer, inner = amplitude[: len(amplitude) // 12 + 1], amplitude[-len(amplitude) // 6 :]
    level = float(inner.mean())
    if abs(level - 1) < 3 * math.sqrt(noise / len(inner)):
        level = 1.0
    if level < 0.2 or outer.mean() > 0.4 * level:
        return None
    return rising_edge(amplitude / level, math.sqrt(noise / 2) / level)
