"""Tells where on MF/HF a search for the phasing is worth its time."""

import numpy as np

from ..arrays import Complexes, Floats, fast_length
from ..jit import fast_kernel
from ..short_time import frame_spectra
from .modulator import HF
from .search import HF_REACH_HZ, PHASING_BITS

_BIN_HZ, _WIDTH_HZ, _FLOOR_REACH_HZ = 50.0, 250.0, 500.0
# A call at an Eb/N0 of -1 dB gives 1.37. Noise passes this in one search of twelve at ±4 kHz.
_LEAST_RISE = 1.25


def busy_span_hz(samples: Complexes, rate_hz: float, watch_hz: float) -> tuple[float, float] | None:
    """Where, within `watch_hz` of zero, something as wide as an MF/HF call lasts as long as its phasing.

    This costs a tenth of the search. The weakest call that can be read stands out by six standard deviations.
    """
    size = max(fast_length(rate_hz / _BIN_HZ), 8)
    spectra = frame_spectra(samples, size, size // 2, size)
    span = round(PHASING_BITS / HF.bit_rate * rate_hz / (size // 2))
    if len(spectra) <= span:
        return -watch_hz, watch_hz
    bin_hz = rate_hz / size
    reach, width = (
        min(int((watch_hz + HF_REACH_HZ / 2) / bin_hz), size // 2 - 1),
        round(_WIDTH_HZ / bin_hz) | 1,
    )
    rises = _rises(spectra, reach, span, width, round(_FLOOR_REACH_HZ / bin_hz))
    busy_hz = (np.flatnonzero(rises > _LEAST_RISE) - reach) * bin_hz
    if not len(busy_hz):
        return None
    low_hz, high_hz = max(busy_hz[0] - HF.shift_hz, -watch_hz), min(busy_hz[-1] + HF.shift_hz, watch_hz)
    return (low_hz, high_hz) if low_hz < high_hz else None


@fast_kernel
def _rises(spectra: Complexes, reach: int, span: int, width: int, floor_reach: int) -> Floats:
    """For each bin: the most power of any `span` frames and `width` bins about it, over the floor near it."""
    count = 2 * reach + 1
    totals = np.zeros((len(spectra) + 1, count))
    for row in range(len(spectra)):
        for n in range(count):
            value = spectra[row, n - reach]
            totals[row + 1, n] = totals[row, n] + value.real**2 + value.imag**2
    most, means = np.zeros(count), np.zeros(count)
    for n in range(count):
        first = max(min(n - width // 2, count - width), 0)
        for other in range(first, min(first + width, count)):
            means[n] += totals[-1, other] / len(spectra)
        for start in range(0, len(spectra) - span + 1, max(span // 8, 1)):
            power = 0.0
            for other in range(first, min(first + width, count)):
                power += totals[start + span, other] - totals[start, other]
            most[n] = max(most[n], power / span)
    for n in range(count):
        floor = means[n]
        for other in range(max(n - floor_reach, 0), min(n + floor_reach + 1, count)):
            floor = min(floor, means[other])
        most[n] /= floor + 1e-60
    return most
