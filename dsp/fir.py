"""Lowpass FIR filters by Kaiser's window, and quick filtering of real samples.

`scipy.signal` is avoided, because it takes a second to import.
"""

import math

import numpy as np

from .arguments import as_real_row, require_band_edges, require_finite, require_positive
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

# Chosen: the 70 dB that a `Downconverter` promises, and 6 dB for the error of Kaiser's estimate.
DEFAULT_ATTENUATION_DB = 76.0
"""The stopband of an ordinary channel filter."""
# Chosen: the DSC receiver tests put a blocking signal 90 dB above the call, and this leaves it well below.
DEEP_ATTENUATION_DB = 106.0
"""The stopband for a weak signal beside a very strong one."""
# Chosen: an 8-bit converter's own spurs are stronger than what this lets through.
COARSE_ATTENUATION_DB = 70.0
"""The stopband that is enough for 8-bit samples."""

# Derived: Kaiser's estimate of the order is (attenuation - 7.95) / (2.285 transition), in radians a sample.
_ORDER_OFFSET_DB = 7.95
# Derived: about 2.285 * 2 pi, for a transition in cycles a sample.
_ORDER_SLOPE_DB = 14.36
# Derived: Kaiser's formula for the window's shape above 50 dB is beta = 0.1102 (attenuation - 8.7).
_BETA_PER_DB = 0.1102
# Derived: from the same formula.
_BETA_OFFSET_DB = 8.7


def tap_count(rate_hz: float, transition_hz: float, attenuation_db: float = DEFAULT_ATTENUATION_DB) -> int:
    """How many taps a lowpass filter needs, by Kaiser's estimate.

    The filter's order is about:

        (attenuation_db - 7.95) * rate_hz / (14.36 * transition_hz)

    Args:
        rate_hz: The sample rate.
        transition_hz: The width from the passband's edge to the stopband's.
        attenuation_db: How far down the stopband lies.

    Returns:
        An odd number, two or three more than the order.

    Raises:
        ValueError: An argument is not finite, or the rate or the width is not above 0.

    Example:
        >>> from gmdss.dsp import fir
        >>> fir.tap_count(48e3, transition_hz=2e3, attenuation_db=60)
        89
    """
    require_positive("rate_hz", rate_hz)
    require_positive("transition_hz", transition_hz)
    require_finite("attenuation_db", attenuation_db)
    if attenuation_db < _ORDER_OFFSET_DB:
        raise ValueError(f"attenuation_db must be at least {_ORDER_OFFSET_DB:g}, not {attenuation_db:g}")
    order = math.ceil((attenuation_db - _ORDER_OFFSET_DB) * rate_hz / (_ORDER_SLOPE_DB * transition_hz))
    return (order + 2) | 1


def lowpass(
    rate_hz: float, pass_hz: float, stop_hz: float, attenuation_db: float = DEFAULT_ATTENUATION_DB
) -> Floats:
    """Design a linear-phase lowpass filter.

    With n counted from the middle tap, and scaled for a gain of 1 at 0 Hz:

        h[n] = kaiser[n] * sinc((pass_hz + stop_hz) * n / rate_hz)

    Args:
        rate_hz: The sample rate.
        pass_hz: Up to here the gain is 1.
        stop_hz: From here on the gain is about `attenuation_db` down.
        attenuation_db: The stopband's depth. The design holds above 50 dB.

    Returns:
        An odd number of symmetric taps. They delay by (len(taps) - 1) / 2 samples.

    Raises:
        ValueError: `pass_hz` is not between 0 and `stop_hz`, the rate is not above 0, or an argument is not
            finite.

    Example:
        >>> import numpy as np
        >>> from gmdss.dsp import fir
        >>> taps = fir.lowpass(48e3, pass_hz=3e3, stop_hz=5e3)
        >>> gains = abs(np.fft.rfft(taps, 48_000))  # One for each Hz.
        >>> gains[[0, 3000, 4000, 5000, 20_000]].round(3).tolist()
        [1.0, 1.0, 0.5, 0.0, 0.0]
    """
    require_band_edges(pass_hz, stop_hz)
    count = tap_count(rate_hz, stop_hz - pass_hz, attenuation_db)
    cutoff = min((pass_hz + stop_hz) / rate_hz, 1.0)
    ideal = np.sinc(cutoff * (np.arange(count) - count // 2))
    beta = _BETA_PER_DB * (attenuation_db - _BETA_OFFSET_DB)
    taps = ideal * np.kaiser(count, beta)
    return taps / taps.sum()


def centred(values: Floats, taps: Floats) -> Floats:
    """Filter real samples without delaying them.

    It is `np.convolve(values, taps, "same")` for an odd number of short taps, but ten times as fast:

        y[n] = sum(taps[k] * values[n + c - k]),  c = (len(taps) - 1) // 2

    Args:
        values: Real samples. Those beyond either end count as zero.
        taps: The filter's real impulse response.

    Returns:
        As many samples as `values` has, as float32.

    Raises:
        ValueError: An array is complex or has not one dimension, or there are no taps.

    Example:
        >>> import numpy as np
        >>> from gmdss.dsp import fir
        >>> fir.centred(np.array([0.0, 0, 4, 0, 0]), np.array([0.25, 0.5, 0.25])).tolist()
        [0.0, 1.0, 2.0, 1.0, 0.0]
    """
    values = as_real_row("values", values)
    taps = as_real_row("taps", taps)
    if not len(taps):
        raise ValueError("there must be at least one tap")
    # The kernel takes four taps at a time, so both arrays end in zeros.
    padded = np.zeros(len(values) + len(taps) + 2, np.float32)
    padded[len(taps) // 2 : len(taps) // 2 + len(values)] = values
    weights = np.zeros(4 * math.ceil(len(taps) / 4), np.float32)
    weights[: len(taps)] = taps[::-1]
    return _correlate(padded, weights, len(values))


@fast_kernel
def _correlate(padded: Floats, weights: Floats, count: int) -> Floats:
    result = np.zeros(count, np.float32)
    for k in range(0, len(weights), 4):
        a, b, c, d = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
        source = padded[k:]
        for n in range(len(result)):
            result[n] += a * source[n] + b * source[n + 1] + c * source[n + 2] + d * source[n + 3]
    return result
