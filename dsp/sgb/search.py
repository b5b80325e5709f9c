"""Finds the preamble at any frequency at once.

Trying each of 8000 frequencies would take seconds for each second. But x[m] conj(x[m - k]) keeps the code and
turns the frequency into a constant phase, so one correlation for each lag k serves all frequencies:

    R[k, t] = sum(x[t + m] conj(x[t + m - k]) conj(s[m]) s[m - k]),   score = max over w of Re sum(R[k, t]
    exp(-j w k))

That loses some 5 dB of the preamble's 24 at 32 dB-Hz. Each peak is then checked coherently.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import fft

from ..arrays import Complexes, Floats, peak_offset, power_of, strongest_peaks
from ..jit import fast_kernel
from .modulator import CHIP_RATE, PREAMBLE_CHIPS, Shape, codes, modulate

RATE_HZ = 2 * CHIP_RATE
PREAMBLE = 2 * PREAMBLE_CHIPS
_LAGS = np.arange(4, 20)
_SIZE, _FRAME = 32_768, 1024
WINDOW, HOP = _SIZE, _SIZE - PREAMBLE - 32
_TURNS = 96
# In standard deviations. Noise passes it some ten times a second.
_LEAST_SCORE = 4.7
_LEAST_ENERGY = 1.35
_MOST_PEAKS = 6
# Noise passes this once in 1e8 checks.
_LEAST_COHERENT = 29.0


@dataclass(frozen=True)
class Acquired:
    sample: int
    offset_hz: float
    self_test: bool
    is_mirrored: bool
    strength: float
    """The preamble's energy over the noise."""


def whitened(samples: Complexes) -> Complexes:
    """Of about unit power, with narrow signals such as first-generation bursts pressed down."""
    half, count = _FRAME // 2, -(-len(samples) // (_FRAME // 2)) + 1
    window = np.sin(np.pi * (np.arange(_FRAME) + 0.5) / _FRAME).astype(np.float32)
    padded = np.pad(samples, (half, (count + 1) * half - half - len(samples)))
    spectra = np.asarray(
        fft.fft(np.lib.stride_tricks.sliding_window_view(padded, _FRAME)[::half] * window, overwrite_x=True)
    )
    power = power_of(spectra)
    floors = np.median(power[:, ::3], axis=1, keepdims=True) * np.float32(1.44) + np.float32(1e-30)
    power /= floors
    near = sum(np.roll(power, shift, axis=1) for shift in (-2, -1, 0, 1, 2))
    spectra *= np.sqrt(half / floors) / np.maximum(near / 14, 1)
    frames = np.asarray(fft.ifft(spectra, overwrite_x=True)) * window
    return (frames[1:, :half] + frames[:-1, half:]).ravel()[: len(samples)]


@cache
def _preamble(self_test: bool) -> Complexes:
    return modulate(codes(self_test), Shape(), RATE_HZ, 0.0, PREAMBLE)


@cache
def _references(self_test: bool) -> Complexes:
    products = _lag_products(_preamble(self_test), _LAGS, _SIZE)
    # With no mean, a steady tone matches nothing.
    products[:, :PREAMBLE] -= products[:, :PREAMBLE].mean(axis=1, keepdims=True)
    return np.asarray(fft.fft(products)).conj() / np.float32(np.sqrt(PREAMBLE))


@cache
def _steering() -> Complexes:
    return np.exp(-2j * np.pi * np.outer(np.arange(_TURNS) / _TURNS, _LAGS)).astype(np.complex64)


def search(samples: Complexes) -> list[Acquired]:
    """Bursts that start in the first HOP of up to WINDOW samples at RATE_HZ, the strongest first."""
    clean = whitened(np.pad(samples, (0, WINDOW - len(samples))))
    spectra, found = np.asarray(fft.fft(_lag_products(clean, _LAGS, _SIZE), overwrite_x=True)), []
    for self_test in (False, True):
        matches = np.asarray(fft.ifft(spectra * _references(self_test), overwrite_x=True))
        energies = _energies(matches, HOP)
        usual = float(np.quantile(energies[::16], 0.7)) * 0.9 + 1e-30
        places = np.flatnonzero(energies > _LEAST_ENERGY * usual)
        scores = np.zeros(HOP, np.float32)
        scores[places] = np.real(_steering() @ matches[:, places]).max(axis=0) / np.sqrt(usual / 2)
        for place in strongest_peaks(scores, _LEAST_SCORE, 4, _MOST_PEAKS):
            found += _check(clean, place, self_test)
    return sorted(found, key=lambda acquired: -acquired.strength)


def _check(clean: Complexes, place: int, self_test: bool) -> list[Acquired]:
    """Swapped I and Q look like half a turn a sample to the search, so both are tried."""
    part, size = clean[place : place + PREAMBLE], 25_600
    reference = _preamble(self_test)
    power = power_of(np.asarray(fft.fft(np.array([part * reference.conj(), part * reference]), size)))
    is_mirrored, top = divmod(int(np.argmax(power)), size)
    strength = float(power[is_mirrored, top] / (power_of(part).sum() + 1e-30))
    if strength < _LEAST_COHERENT:
        return []
    cycles = (
        top + float(peak_offset(*np.sqrt(power[is_mirrored, np.arange(top - 1, top + 2) % size])))
    ) / size
    return [Acquired(place, (cycles - round(cycles)) * RATE_HZ, self_test, bool(is_mirrored), strength)]


@fast_kernel
def _lag_products(samples: Complexes, lags: np.ndarray, size: int) -> Complexes:
    products = np.zeros((len(lags), size), np.complex64)
    for row in range(len(lags)):
        later, target = samples[lags[row] :], products[row, lags[row] :]
        for n in range(len(later)):
            target[n] = later[n] * np.conj(samples[n])
    return products


@fast_kernel
def _energies(matches: Complexes, count: int) -> Floats:
    energies = np.zeros(count, np.float32)
    for row in range(len(matches)):
        values = matches[row]
        for n in range(count):
            energies[n] += values[n].real ** 2 + values[n].imag ** 2
    return energies
