"""Finds the preamble at any frequency at once.

Trying each of 8000 frequencies would take seconds for each second. But x[m] conj(x[m - k]) keeps the code and
turns the frequency into a constant phase, so one correlation for each lag k serves all frequencies:

    R[k, t] = sum(x[t + m] conj(x[t + m - k]) conj(s[m]) s[m - k])
    score[t] = max over w of Re sum(R[k, t] exp(-j w k))

That loses some 5 dB of the preamble's 24 at 32 dB-Hz. Each peak is then checked coherently.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import fft

from ..arrays import Complexes, Floats, peak_offset, power_of, strongest_peaks
from ..jit import fast_kernel
from .modulator import CHIP_RATE, PREAMBLE_CHIPS, Shape, codes, modulate

RATE_HZ = 2 * CHIP_RATE
PREAMBLE = 2 * PREAMBLE_CHIPS
_LAGS = np.arange(4, 20)
_LAGS_AT_ONCE = 4
_SIZE, _FRAME = 32_768, 1024
WINDOW, HOP = _SIZE, _SIZE - PREAMBLE - 32
_TURNS = 96
# In standard deviations. Noise passes it some hundred times a second.
_LEAST_SCORE = 4.0
_LEAST_ENERGY = 1.33
_MOST_PEAKS = 24
# A check sums this many samples, which leaves ±2.4 kHz about the frequency that the search gave.
_GROUP = 16
_CHECK_SIZE = 1600
# Noise passes this once in 1e8 checks.
_LEAST_COHERENT = 26.0


@dataclass(frozen=True)
class Acquired:
    sample: int
    offset_hz: float
    self_test: bool
    is_mirrored: bool
    strength: float
    """The preamble's energy over the noise."""

    @property
    def twin(self) -> "Acquired":
        """At two samples a chip, swapped I and Q look much like a shift by the chip rate."""
        offset_hz = self.offset_hz - (CHIP_RATE if self.offset_hz > 0 else -CHIP_RATE)
        return replace(self, offset_hz=offset_hz, is_mirrored=not self.is_mirrored)

    def fit(self, samples: Complexes) -> float:
        """How well the preamble fits samples about `offset_hz`. The wrong twin has lost half of its band."""
        reference = _preamble(self.self_test)
        return abs(complex(np.vdot(reference.conj() if self.is_mirrored else reference, whitened(samples))))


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
    wrapped = np.concatenate([power[:, -2:], power, power[:, :2]], axis=1)
    near = sum(wrapped[:, shift : shift + _FRAME] for shift in range(5))
    spectra *= np.sqrt(half / floors) / np.maximum(near / 14, 1)
    frames = np.asarray(fft.ifft(spectra, overwrite_x=True)) * window
    return np.asarray(frames[1:, :half] + frames[:-1, half:], np.complex64).ravel()[: len(samples)]


@cache
def _preamble(self_test: bool) -> Complexes:
    return modulate(codes(self_test), Shape(), RATE_HZ, 0.0, PREAMBLE)


@cache
def _references(self_test: bool) -> Complexes:
    products = _lag_products(_preamble(self_test), _LAGS, _SIZE)
    # With no mean, a steady tone matches nothing.
    products[:, :PREAMBLE] -= products[:, :PREAMBLE].mean(axis=1, keepdims=True)
    return (np.asarray(fft.fft(products)).conj() / np.sqrt(PREAMBLE)).astype(np.complex64)


@cache
def _rotations() -> Complexes:
    """A row for each frequency tried, and a column for each delay."""
    return np.exp(-2j * np.pi * np.outer(np.arange(_TURNS), np.arange(_TURNS)) / _TURNS).astype(np.complex64)


def search(samples: Complexes) -> list[Acquired]:
    """Bursts that start in the first HOP of up to WINDOW samples at RATE_HZ, the strongest first."""
    clean = whitened(np.pad(samples, (0, WINDOW - len(samples))))
    found = []
    for self_test, matches in zip((False, True), _matches(clean), strict=True):
        energies = _energies(matches, HOP)
        usual = float(np.quantile(energies[::16], 0.7)) * 0.9 + 1e-30
        places = np.flatnonzero(energies > _LEAST_ENERGY * usual)
        by_turn = np.real(matches[:, places].T @ _rotations()[_LAGS])
        scores = np.zeros(HOP, np.float32)
        scores[places] = by_turn.max(axis=1, initial=0) / np.sqrt(usual / 2)
        if peaks := strongest_peaks(scores, _LEAST_SCORE, 4, _MOST_PEAKS):
            turns = by_turn[np.searchsorted(places, peaks)].argmax(axis=1)
            found += _check(clean, np.array(peaks), turns, self_test)
    return sorted(found, key=lambda acquired: -acquired.strength)


def _matches(clean: Complexes) -> Complexes:
    """R[k, t] for each of the two codes. A few lags at a time stay in the cache."""
    matches = np.empty((2, len(_LAGS), _SIZE), np.complex64)
    for first in range(0, len(_LAGS), _LAGS_AT_ONCE):
        rows = slice(first, first + _LAGS_AT_ONCE)
        spectra = np.asarray(fft.fft(_lag_products(clean, _LAGS[rows], _SIZE), overwrite_x=True))
        for self_test, target in zip((False, True), matches[:, rows], strict=True):
            result = fft.ifft(
                np.multiply(spectra, _references(self_test)[rows], out=target), overwrite_x=True
            )
            if not np.may_share_memory(result, target):
                target[:] = result
    return matches


def _check(clean: Complexes, places: np.ndarray, turns: np.ndarray, self_test: bool) -> list[Acquired]:
    sums = _despread(clean, _preamble(self_test).conj(), places, turns, _rotations())
    powers, found = power_of(np.asarray(fft.fft(sums, _CHECK_SIZE))), []
    for row in np.flatnonzero(powers.max(axis=1) > _LEAST_COHERENT * powers.mean(axis=1)):
        power, place, top = powers[row], int(places[row]), int(np.argmax(powers[row]))
        rest = (top + peak_offset(*np.sqrt(power[np.arange(top - 1, top + 2) % _CHECK_SIZE]))) / _CHECK_SIZE
        cycles = float(turns[row] / _TURNS + (rest - round(rest)) / _GROUP)
        strength = float(power[top] / power_of(clean[place : place + PREAMBLE]).sum())
        found.append(Acquired(place, (cycles - round(cycles)) * RATE_HZ, self_test, False, strength))
    return found


@fast_kernel
def _despread(
    clean: Complexes, reference: Complexes, places: np.ndarray, turns: np.ndarray, rotations: Complexes
) -> Complexes:
    sums, products = (
        np.zeros((len(places), PREAMBLE // _GROUP), np.complex64),
        np.empty(PREAMBLE, np.complex64),
    )
    for row in range(len(places)):
        part, rotation = clean[places[row] :], rotations[turns[row]]
        for n in range(PREAMBLE):
            products[n] = part[n] * reference[n]
        for group in range(PREAMBLE // _GROUP):
            values, weights, total = (
                products[group * _GROUP :],
                rotation[group * _GROUP % _TURNS :],
                np.complex64(0),
            )
            for n in range(_GROUP):
                total += values[n] * weights[n]
            sums[row, group] = total
    return sums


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
