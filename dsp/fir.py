"""FIR design by Kaiser's window. `scipy.signal` is avoided: it takes a second to import."""

import math

import numpy as np

from .arrays import Floats
from .jit import fast_kernel

__all__ = [
    "COARSE_ATTENUATION_DB",
    "DEEP_ATTENUATION_DB",
    "DEFAULT_ATTENUATION_DB",
    "centred",
    "lowpass",
    "tap_count",
]

DEFAULT_ATTENUATION_DB = 76.0
# The DSC receiver tests put a blocking signal 90 dB above the call.
DEEP_ATTENUATION_DB = 106.0
# An 8-bit converter's own spurs are stronger than what this lets through.
COARSE_ATTENUATION_DB = 70.0


def tap_count(rate_hz: float, transition_hz: float, attenuation_db: float = DEFAULT_ATTENUATION_DB) -> int:
    """The odd length that Kaiser's estimate asks for."""
    return (math.ceil((attenuation_db - 7.95) * rate_hz / (14.36 * transition_hz)) + 2) | 1


def lowpass(
    rate_hz: float, pass_hz: float, stop_hz: float, attenuation_db: float = DEFAULT_ATTENUATION_DB
) -> Floats:
    """Linear-phase taps with unit gain up to `pass_hz`, about `attenuation_db` (over 50) down from `stop_hz`.

    h[n] = kaiser[n] * sinc((pass_hz + stop_hz) * n / rate_hz); the delay is (len(h) - 1) / 2 samples.
    """
    if not 0 < pass_hz < stop_hz:
        raise ValueError(f"the passband ({pass_hz:g} Hz) must end below the stopband ({stop_hz:g} Hz)")
    count = tap_count(rate_hz, stop_hz - pass_hz, attenuation_db)
    cutoff = min((pass_hz + stop_hz) / rate_hz, 1.0)
    taps = np.sinc(cutoff * (np.arange(count) - count // 2)) * np.kaiser(
        count, 0.1102 * (attenuation_db - 8.7)
    )
    return taps / taps.sum()


def centred(values: Floats, taps: Floats) -> Floats:
    """`np.convolve(values, taps, "same")` for an odd number of short taps, ten times as fast."""
    padded = np.zeros(len(values) + len(taps) + 2, np.float32)
    padded[len(taps) // 2 : len(taps) // 2 + len(values)] = values
    weights = np.zeros(len(taps) + 3, np.float32)
    weights[: len(taps)] = taps[::-1]
    return _correlate(padded, weights[: -(-len(taps) // 4) * 4], len(values))


@fast_kernel
def _correlate(padded: Floats, weights: Floats, count: int) -> Floats:
    result = np.zeros(count, np.float32)
    for k in range(0, len(weights), 4):
        a, b, c, d = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
        source = padded[k:]
        for n in range(len(result)):
            result[n] += a * source[n] + b * source[n + 1] + c * source[n + 2] + d * source[n + 3]
    return result
