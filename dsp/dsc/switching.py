"""A transmitter's frequency as it switches on and off."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..arrays import Complexes, Floats, block_means, power_of, smooth
from ..estimates import Estimate, robust_deviation

BEFORE_S, AFTER_S = 0.04, 0.1
WIDE_STEP_S = 0.5e-3
# TCN 68-201, 6.10: it is on from 0.1 % of its power, and its periods end this long after that.
_ON_SHARE = 1e-3
_PERIODS_S = {1: {"t1": 0.005, "t2": 0.025}, -1: {"t3": 0.005}}
# Tones are averaged away; a bare carrier can be followed closely.
_BARE_S, _MODULATED_S = 0.0002, 0.0023
_SPIKE_S = 0.12e-3
# The greatest of some hundred noisy values owes about this share of their scatter to the noise.
_NOISE_IN_PEAK = 0.7
# Between the switchings, an excursion counts from this size: on a bare carrier, and beyond what is left of
# the tones or of a slip. Below this share of the usual power there is no frequency to read.
_LEAST_BARE_HZ, _LEAST_MODULATED_HZ, _LEAST_SHARE = 100.0, 800.0, 0.3
_STEP_S = 0.4e-3


@dataclass(frozen=True)
class Switching:
    times_s: Floats
    """From the moment of switching, into the transmission."""
    errors_hz: Floats
    worst: dict[str, Estimate]
    """In each period, and in "settled" beyond them."""
    periods: list[str]
    """Of each time."""
    foot_s: float
    """How long the power stays below a tenth."""


def wide_view(samples: Complexes, rate_hz: float) -> Complexes:
    """Each step's power and frequency over a whole wide stream, as the mean turn from sample to sample."""
    return block_means(samples[1:] * samples[:-1].conj(), round(WIDE_STEP_S * rate_hz))


def measure_switching(
    piece: Complexes, rate_hz: float, level: float, sign: int, is_bare: bool, outside_hz: Floats
) -> Switching | None:
    """`piece` holds the switching, `sign` 1 for on. `outside_hz` is the frequency in each wide step that the
    transmitter spent beyond the piece's band, from the moment of switching."""
    power = smooth(power_of(piece), round(0.0002 * rate_hz))[::sign] / level
    noise = float(np.median(power[: round(BEFORE_S * rate_hz / 8)]))
    if len(piece) < (AFTER_S + BEFORE_S / 4) * rate_hz or noise > 0.05:
        return None
    # Noise may hide the first thousandth of the power, and smoothing shows a quick ramp too early.
    least = max(_ON_SHARE, 30 * noise)
    start = int(np.argmax(power > least))
    start += int(np.argmax(power_of(piece)[::sign][start:] > least * level))
    steps = np.angle(piece[1:] * piece[:-1].conj())[::sign][start:]
    width = round((_BARE_S if is_bare else _MODULATED_S) * rate_hz)
    if len(steps) < 8 * width:
        return None
    if is_bare:
        # A lost sample makes a spike, which no transmitter's loop can.
        half = max(round(_SPIKE_S * rate_hz / 2), 2)
        steps = np.median(
            np.lib.stride_tricks.sliding_window_view(np.pad(steps, half, "reflect"), 2 * half + 1), axis=1
        )
    inside_hz = smooth(steps, width)[: -2 * width] * rate_hz / (2 * np.pi)
    scatter_hz = 3.5 * robust_deviation(inside_hz[-len(inside_hz) // 3 :])
    # On the ramp there is less signal against the same noise.
    sizes = np.sqrt(np.clip(power[start:][: len(inside_hz)], least, 1))
    scatters_hz = scatter_hz / np.concatenate([np.ones(len(outside_hz)), sizes])
    lead_s = len(outside_hz) * WIDE_STEP_S
    times_s = np.concatenate(
        [np.arange(len(outside_hz)) * WIDE_STEP_S, lead_s + np.arange(len(inside_hz)) / rate_hz]
    )
    errors_hz = np.concatenate([outside_hz, inside_hz])
    names = [*_PERIODS_S[sign], "settled"]
    # Smoothing carries a period's error this far into the next.
    numbers = np.searchsorted(list(_PERIODS_S[sign].values()), times_s - width / rate_hz)
    worst = {}
    for number in np.unique(numbers):
        places = np.flatnonzero(numbers == number)
        place = places[np.argmax(np.abs(errors_hz[places]) - 2 * scatters_hz[places])]
        peak_hz, own_hz = float(errors_hz[place]), float(scatters_hz[place])
        size_hz = max(abs(peak_hz) - _NOISE_IN_PEAK * own_hz, 0.0)
        worst[names[number]] = Estimate(math.copysign(size_hz, peak_hz), own_hz).widened(5)
    foot_s = float(np.argmax(power[start:] > 0.1)) / rate_hz
    return Switching(times_s, errors_hz, worst, [names[number] for number in numbers], foot_s)


def find_excursion(on: Complexes, rate_hz: float, is_bare: bool) -> Estimate | None:
    """The farthest that the carrier goes between its switchings, if it leaves its usual place at all."""
    margin, width = round(AFTER_S / 2 * rate_hz), max(round(_STEP_S * rate_hz), 1)
    inner = on[margin:-margin]
    if len(inner) < AFTER_S * rate_hz:
        return None
    turns = inner[1:] * inner[:-1].conj()
    hertz = block_means(np.angle(turns), width) * rate_hz / (2 * np.pi)
    reach = round(_MODULATED_S / _STEP_S)
    # Lost samples make a spike, which no transmitter's loop can.
    hertz = ndimage.median_filter(hertz, 5) if is_bare else smooth(hertz, 2 * reach)
    powers = ndimage.minimum_filter1d(block_means(np.abs(turns), width), 4 * reach + 1)
    hertz = hertz[2 * reach : -2 * reach][(powers > _LEAST_SHARE * np.median(powers))[2 * reach : -2 * reach]]
    if not len(hertz):
        return None
    scatter_hz, farthest_hz = 3.5 * robust_deviation(hertz), float(hertz[np.argmax(np.abs(hertz))])
    least_hz = 2 * scatter_hz + (_LEAST_BARE_HZ if is_bare else _LEAST_MODULATED_HZ)
    return (
        Estimate(farthest_hz, scatter_hz).widened(5)
        if abs(farthest_hz - np.median(hertz)) > least_hz
        else None
    )
