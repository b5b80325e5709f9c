"""FIR design by Kaiser's window. `scipy.signal` is avoided: it takes a second to import."""

import math

import numpy as np

from .arrays import Floats

DEFAULT_ATTENUATION_DB = 76.0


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
