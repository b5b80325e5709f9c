"""Searches a stretch of samples for the phasing: measures the two tones over time, and has them matched.

On VHF the tones' frequencies are known, so two running sums do. On MF/HF the centre is unknown, and a
short-time spectrum gives the tones for every centre at once.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .. import fir
from ..arrays import Complexes, Floats, phasor
from ..jit import fast_kernel
from .matching import FRAMES_PER_BIT, ROWS_PER_SHIFT, phasing_peaks
from .modulator import HF, VHF

HF_WIDTH_HZ = 400.0
"""Chosen: the band that an MF/HF call takes, with both tones and their main lobes."""
LEAST_LIKELY_MATCH = 0.32
"""Tuned on `sensitivity:dsc` and `false_alarms`: a find above this is probably a call. Noise matches the
phasing by up to 0.27, and the weakest call that can be read by 0.35."""
# Chosen: the lowpass that softens the MF/HF window leaves a tone's own keying alone, up to half the bit rate.
_WINDOW_PASS_HZ = 50
# Chosen: it has closed before the nearer tone of the next DSC channel, which is 330 Hz away.
_WINDOW_STOP_HZ = 290
# Chosen: enough for a neighbour that is far stronger than the call.
_WINDOW_ATTENUATION_DB = 70
# Tuned on `speed:audio`: so many frames are transposed at a time, which keeps them inside the cache.
_TILE_FRAMES = 16


@dataclass(frozen=True)
class Find:
    """A place where a call may start."""

    sample: float
    """Where the first phasing bit starts."""
    offset_hz: float
    sign: int
    """-1 when the tones are swapped, as in the lower sideband; else 1."""
    strength: float
    """The tones' amplitude, as far as it follows the phasing."""
    match: float
    """How well it does: 0.7 to 1 for a clear call."""


def search_vhf(samples: Complexes, rate_hz: float, stop: int) -> list[Find]:
    """Calls with their tones about 0 Hz, whose phasing starts before sample `stop`."""
    step = rate_hz / VHF.bit_rate / FRAMES_PER_BIT
    sizes = _tone_sizes(samples, _vhf_mixer(rate_hz, len(samples)), step, FRAMES_PER_BIT)
    peaks = phasing_peaks(low=sizes[1:], high=sizes[:1], count=int(stop / step) + 1)
    # No VHF receiver swaps the tones.
    return [Find(peak.frame * step, 0.0, 1, peak.strength, peak.match) for peak in peaks if peak.sign > 0]


@lru_cache(maxsize=8)
def _vhf_mixer(rate_hz: float, count: int) -> Complexes:
    return phasor(np.arange(count) * (VHF.shift_hz / 2 / rate_hz))


@fast_kernel
def _tone_sizes(samples: Complexes, mixer: Complexes, step: float, frames_per_bit: int) -> Floats:
    """The size of B (row 0) and Y (row 1) over the bit that starts at each frame, `step` samples apart."""
    sums = np.zeros((2, len(samples) + 2), np.complex128)
    for n in range(len(samples)):
        sums[0, n + 1] = sums[0, n] + samples[n] * np.conj(mixer[n])
        sums[1, n + 1] = sums[1, n] + samples[n] * mixer[n]
    count = max(int((len(samples) - 1) / step), frames_per_bit)
    edges = np.empty(count, np.complex128)
    sizes = np.empty((2, count - frames_per_bit), np.float32)
    for tone in range(2):
        for frame in range(count):
            place = min(frame * step + 0.5, len(samples))
            n = int(place)
            edges[frame] = sums[tone, n] + (place - n) * (sums[tone, n + 1] - sums[tone, n])
        ends = edges[frames_per_bit:]
        for frame in range(len(ends)):
            total = ends[frame] - edges[frame]
            sizes[tone, frame] = np.sqrt(total.real**2 + total.imag**2) / (step * frames_per_bit)
    return sizes


def search_hf(samples: Complexes, rate_hz: float, stop: int, span_hz: tuple[float, float]) -> list[Find]:
    """Calls in either sideband with their centres in this span, whose phasing starts before sample `stop`."""
    step = rate_hz / HF.bit_rate / FRAMES_PER_BIT
    spectra = _bit_spectra(samples, rate_hz, step)
    size = spectra.shape[1]
    bin_hz = rate_hz / size
    lowest = math.floor((span_hz[0] - HF.shift_hz / 2) / bin_hz)
    highest = math.ceil((span_hz[1] + HF.shift_hz / 2) / bin_hz)
    bins = np.arange(lowest, highest + 1)
    sizes = _bin_sizes(spectra, bins % size)
    apart = round(HF.shift_hz / bin_hz)
    peaks = phasing_peaks(low=sizes[:-apart], high=sizes[apart:], count=int(stop / step) + 1)
    return [
        Find(
            peak.frame * step,
            float(bins[peak.row] + apart / 2) * bin_hz,
            peak.sign,
            peak.strength,
            peak.match,
        )
        for peak in peaks
    ]


def _bit_spectra(samples: Complexes, rate_hz: float, step: float) -> Complexes:
    """A row for each frame: the spectrum of the bit that starts there. Frames are `step` samples apart."""
    window = _hf_window(rate_hz)
    size = fft.next_fast_len(max(round(rate_hz * ROWS_PER_SHIFT / HF.shift_hz), len(window))) or 0
    # As I, Q, I, Q, which lets the kernel use vector instructions.
    values = samples.astype(np.complex64, copy=False).view(np.float32)
    weights = np.repeat(window, 2)
    padded = np.zeros(len(values) + 2 * len(weights) + 4 * round(step), np.float32)
    padded[len(window) // 2 * 2 :][: len(values)] = values
    frames = _windowed(padded, weights, step, FRAMES_PER_BIT / 2, int(len(samples) / step), size)
    return np.asarray(fft.fft(frames.view(np.complex64), overwrite_x=True))


@lru_cache(maxsize=16)
def _hf_window(rate_hz: float) -> Floats:
    """One bit long, with edges soft enough to keep out a strong neighbour."""
    width = round(rate_hz / HF.bit_rate) | 1
    softening = fir.lowpass(rate_hz, _WINDOW_PASS_HZ, _WINDOW_STOP_HZ, _WINDOW_ATTENUATION_DB)
    return np.convolve(np.ones(width) / width, softening).astype(np.float32)


@fast_kernel
def _windowed(padded: Floats, weights: Floats, step: float, middle: float, count: int, size: int) -> Floats:
    """Each frame's window is centred `middle` frames after the frame starts, and padded to `size`."""
    frames = np.zeros((count, 2 * size), np.float32)
    for index in range(len(frames)):
        source = padded[2 * round((index + middle) * step) :]
        frame = frames[index]
        for n in range(len(weights)):
            frame[n] = source[n] * weights[n]
    return frames


@fast_kernel
def _bin_sizes(spectra: Complexes, bins: NDArray[np.intp]) -> Floats:
    """A row for each bin, and a column for each frame."""
    sizes = np.empty((len(bins), len(spectra)), np.float32)
    for start in range(0, len(spectra), _TILE_FRAMES):
        tile = spectra[start : start + _TILE_FRAMES]
        for row in range(len(bins)):
            column = np.uint64(bins[row])
            target = sizes[row, start:]
            for n in range(len(tile)):
                target[n] = tile[n, column].real ** 2 + tile[n, column].imag ** 2
    return np.sqrt(sizes, sizes)
