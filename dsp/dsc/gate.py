"""Tells where on MF/HF a search for the phasing is worth its time."""

import numpy as np

from ..arrays import Complexes, Floats, fast_length
from ..floors import DOUBLE_FLOOR
from ..jit import fast_kernel
from ..short_time import frame_spectra
from .characters import PHASING_BITS
from .modulator import HF
from .search import HF_WIDTH_HZ

# Chosen: fine enough to place a call within one shift, and coarse enough to be cheap.
_BIN_HZ = 50.0
# Chosen: the band that holds most of a call's power, which is about the shift plus the bit rate.
_CALL_WIDTH_HZ = 250.0
# Chosen: the floor is the quietest place this near. That is clear of the call, yet follows a sloping band.
_FLOOR_REACH_HZ = 500.0
# Tuned on `sensitivity:dsc` and `speed:audio`: a call at an Eb/N0 of -1 dB gives 1.37. Noise passes this in
# one search of twelve at ±4 kHz.
_LEAST_RISE = 1.25
# Chosen: so many starts are tried in the length of one phasing. One of them covers nearly all of it.
_STARTS_PER_PHASING = 8
# Chosen: the shortest transform, for the narrowest streams.
_LEAST_BINS = 8


def busy_span_hz(samples: Complexes, rate_hz: float, watch_hz: float) -> tuple[float, float] | None:
    """Where, within `watch_hz` of zero, something as wide as an MF/HF call lasts as long as its phasing.

    This costs a tenth of the search. The weakest call that can be read stands out by six standard deviations.
    """
    size = max(fast_length(rate_hz / _BIN_HZ), _LEAST_BINS)
    spectra = frame_spectra(samples, size, size // 2, size)
    phasing_frames = round(PHASING_BITS / HF.bit_rate * rate_hz / (size // 2))
    if len(spectra) <= phasing_frames:
        return -watch_hz, watch_hz
    bin_hz = rate_hz / size
    reach = min(int((watch_hz + HF_WIDTH_HZ / 2) / bin_hz), size // 2 - 1)
    width = round(_CALL_WIDTH_HZ / bin_hz) | 1
    rises = _rises(spectra, reach, phasing_frames, width, round(_FLOOR_REACH_HZ / bin_hz))
    busy_hz = (np.flatnonzero(rises > _LEAST_RISE) - reach) * bin_hz
    if not len(busy_hz):
        return None
    low_hz = max(busy_hz[0] - HF.shift_hz, -watch_hz)
    high_hz = min(busy_hz[-1] + HF.shift_hz, watch_hz)
    return (low_hz, high_hz) if low_hz < high_hz else None


@fast_kernel
def _rises(spectra: Complexes, reach: int, span: int, width: int, floor_reach: int) -> Floats:
    """For each bin: the most power of any `span` frames and `width` bins about it, over the floor near it."""
    totals = _running_powers(spectra, reach)
    count = totals.shape[1]
    most, means = np.zeros(count), np.zeros(count)
    for n in range(count):
        first = max(min(n - width // 2, count - width), 0)
        for other in range(first, min(first + width, count)):
            means[n] += totals[-1, other] / len(spectra)
        for start in range(0, len(spectra) - span + 1, max(span // _STARTS_PER_PHASING, 1)):
            power = 0.0
            for other in range(first, min(first + width, count)):
                power += totals[start + span, other] - totals[start, other]
            most[n] = max(most[n], power / span)
    for n in range(count):
        floor = means[n]
        for other in range(max(n - floor_reach, 0), min(n + floor_reach + 1, count)):
            floor = min(floor, means[other])
        most[n] /= floor + DOUBLE_FLOOR
    return most


@fast_kernel
def _running_powers(spectra: Complexes, reach: int) -> Floats:
    """Row r is the power of the first r frames, in each bin from -`reach` to `reach`."""
    totals = np.zeros((len(spectra) + 1, 2 * reach + 1))
    for row in range(len(spectra)):
        for n in range(totals.shape[1]):
            value = spectra[row, n - reach]
            totals[row + 1, n] = totals[row, n] + value.real**2 + value.imag**2
    return totals
