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
from ..floors import nonzero
from ..jit import fast_kernel
from .modulator import CHIP_RATE, PREAMBLE_CHIPS, Shape, codes, render
from .whitening import whitened

RATE_HZ = 2 * CHIP_RATE
"""The search works at two samples a chip."""
PREAMBLE = 2 * PREAMBLE_CHIPS
"""The preamble's length in those samples."""
# Tuned on `speed:wide`: the samples of one transform. A shorter one spends more of itself on the overlap, and
# a longer one leaves the processor's cache.
WINDOW = 32_768
# Derived: a preamble that starts within a hop must end within the window, with room for the longest lag.
HOP = WINDOW - PREAMBLE - 32

# Tuned on `sensitivity:beacon`: each further lag gains a little and costs three transforms. Samples that are
# less than two chips apart share their pulses, so their product says less of the code.
_LAGS = np.arange(4, 20)
# Tuned on `speed:wide`: this many lags' spectra stay in the processor's cache.
_LAGS_AT_ONCE = 4
# Tuned on `sensitivity:beacon`: the frequencies w that are tried, 800 Hz apart. With fewer, the longest lags
# fall out of phase between two of them. It must be a multiple of _GROUP.
_TURNS = 96

# Chosen: the usual energy is read from this quantile, which a burst's few peaks do not move.
_USUAL_QUANTILE = 0.7
# Derived: the mean of a sum of 16 Rayleigh powers is about this share of that quantile.
_MEAN_OVER_QUANTILE = 0.9
# Chosen: one place in this many gives the quantile well enough.
_QUANTILE_STRIDE = 16
# Tuned on `sensitivity:beacon` and `speed:wide`: only places with this many times the usual energy get a
# score. Lower costs time, and higher loses weak bursts.
_LEAST_ENERGY = 1.33
# Tuned on `sensitivity:beacon`: in standard deviations. Noise passes it some hundred times a second, and each
# costs a check. Higher loses weak bursts.
_LEAST_SCORE = 4.0
# Derived: in samples. A peak of the code's correlation is two chips wide.
_PEAK_SPACING = 4
# Chosen: the most checks for one code in one hop, which bounds the cost of any signal.
_MOST_PEAKS = 24

# Derived: a check sums this many samples, which leaves ±2.4 kHz about the frequency that the search gave.
_GROUP = 16
# Derived: twice the preamble's 800 sums, so that a line between two bins loses under 1 dB.
_CHECK_SIZE = 1600
# Derived: over the mean bin. Each of 1600 bins of noise passes it with a chance of exp(-26), so about one
# check in 1e8 does.
_LEAST_COHERENT = 26.0


@dataclass(frozen=True)
class Acquired:
    """A preamble that passed the coherent check."""

    sample: int
    """Where it starts, in the samples that were searched."""
    offset_hz: float
    self_test: bool
    is_mirrored: bool
    """I and Q are swapped."""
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
        if self.is_mirrored:
            reference = reference.conj()
        return abs(complex(np.vdot(reference, whitened(samples))))


def search(samples: Complexes, least_score: float = _LEAST_SCORE) -> list[Acquired]:
    """Bursts that start in the first HOP of up to WINDOW samples at RATE_HZ, the strongest first.

    A peak gets the coherent check from `least_score` standard deviations on.
    """
    clean = whitened(np.pad(samples, (0, WINDOW - len(samples))))
    found = []
    for self_test, matches in zip((False, True), _matches(clean), strict=True):
        places, turns = _peaks(matches, least_score)
        if len(places):
            found += _check(clean, places, turns, self_test)
    return sorted(found, key=lambda acquired: -acquired.strength)


def _matches(clean: Complexes) -> Complexes:
    """R[k, t] for each of the two codes."""
    matches = np.empty((2, len(_LAGS), WINDOW), np.complex64)
    for first in range(0, len(_LAGS), _LAGS_AT_ONCE):
        rows = slice(first, first + _LAGS_AT_ONCE)
        spectra = np.asarray(fft.fft(_lag_products(clean, _LAGS[rows], WINDOW), overwrite_x=True))
        for self_test, target in zip((False, True), matches[:, rows], strict=True):
            np.multiply(spectra, _references(self_test)[rows], out=target)
            result = fft.ifft(target, overwrite_x=True)
            # SciPy transforms in place where it can, but does not promise to.
            if not np.may_share_memory(result, target):
                target[:] = result
    return matches


def _peaks(matches: Complexes, least_score: float) -> tuple[np.ndarray, np.ndarray]:
    """The places of the best scores, and for each the row of `_rotations` that gave it."""
    energies = _energies(matches, HOP)
    quantile = float(np.quantile(energies[::_QUANTILE_STRIDE], _USUAL_QUANTILE))
    usual = nonzero(quantile * _MEAN_OVER_QUANTILE)
    places = np.flatnonzero(energies > _LEAST_ENERGY * usual)
    by_turn = np.real(matches[:, places].T @ _rotations()[_LAGS])
    scores = np.zeros(HOP, np.float32)
    # A real part has half of the noise's energy.
    scores[places] = by_turn.max(axis=1, initial=0) / np.sqrt(usual / 2)
    peaks = np.array(strongest_peaks(scores, least_score, _PEAK_SPACING, _MOST_PEAKS), int)
    return peaks, by_turn[np.searchsorted(places, peaks)].argmax(axis=1)


def _check(clean: Complexes, places: np.ndarray, turns: np.ndarray, self_test: bool) -> list[Acquired]:
    """With the code taken off, a true preamble is one spectral line."""
    sums = _despread(clean, _preamble(self_test).conj(), places, turns, _rotations())
    powers = power_of(np.asarray(fft.fft(sums, _CHECK_SIZE)))
    found = []
    for row in np.flatnonzero(powers.max(axis=1) > _LEAST_COHERENT * powers.mean(axis=1)):
        place = int(places[row])
        offset_hz = _line_hz(powers[row], turns[row])
        strength = float(powers[row].max() / power_of(clean[place : place + PREAMBLE]).sum())
        found.append(Acquired(place, offset_hz, self_test, is_mirrored=False, strength=strength))
    return found


def _line_hz(power: Floats, turn: int) -> float:
    """The search's coarse frequency, and the rest of it from the check's spectrum."""
    top = int(np.argmax(power))
    sizes = np.sqrt(power[np.arange(top - 1, top + 2) % _CHECK_SIZE])
    cycles_a_group = (top + peak_offset(*sizes)) / _CHECK_SIZE
    cycles = float(turn / _TURNS + (cycles_a_group - round(cycles_a_group)) / _GROUP)
    return (cycles - round(cycles)) * RATE_HZ


@cache
def _preamble(self_test: bool) -> Complexes:
    return render(codes(self_test), Shape(), RATE_HZ, 0.0, PREAMBLE)


@cache
def _references(self_test: bool) -> Complexes:
    """The conjugate spectrum of the preamble's own products, a row for each lag."""
    products = _lag_products(_preamble(self_test), _LAGS, WINDOW)
    # With no mean, a steady tone matches nothing.
    products[:, :PREAMBLE] -= products[:, :PREAMBLE].mean(axis=1, keepdims=True)
    return (np.asarray(fft.fft(products)).conj() / np.sqrt(PREAMBLE)).astype(np.complex64)


@cache
def _rotations() -> Complexes:
    """A row for each frequency tried, and a column for each delay."""
    return np.exp(-2j * np.pi * np.outer(np.arange(_TURNS), np.arange(_TURNS)) / _TURNS).astype(np.complex64)


@fast_kernel
def _despread(
    clean: Complexes, reference: Complexes, places: np.ndarray, turns: np.ndarray, rotations: Complexes
) -> Complexes:
    """For each place, the sums over each group of samples, without the code and the coarse frequency."""
    sums = np.zeros((len(places), PREAMBLE // _GROUP), np.complex64)
    products = np.empty(PREAMBLE, np.complex64)
    for row in range(len(places)):
        part = clean[places[row] :]
        rotation = rotations[turns[row]]
        for n in range(PREAMBLE):
            products[n] = part[n] * reference[n]
        for group in range(PREAMBLE // _GROUP):
            values = products[group * _GROUP :]
            weights = rotation[group * _GROUP % _TURNS :]
            total = np.complex64(0)
            for n in range(_GROUP):
                total += values[n] * weights[n]
            sums[row, group] = total
    return sums


@fast_kernel
def _lag_products(samples: Complexes, lags: np.ndarray, size: int) -> Complexes:
    """x[m] conj(x[m - k]), in a row of `size` for each lag k."""
    products = np.zeros((len(lags), size), np.complex64)
    for row in range(len(lags)):
        later, target = samples[lags[row] :], products[row, lags[row] :]
        for n in range(len(later)):
            target[n] = later[n] * np.conj(samples[n])
    return products


@fast_kernel
def _energies(matches: Complexes, count: int) -> Floats:
    """The sum of |R[k, t]|^2 over the lags. It bounds the score, and costs far less."""
    energies = np.zeros(count, np.float32)
    for row in range(len(matches)):
        values = matches[row]
        for n in range(count):
            energies[n] += values[n].real ** 2 + values[n].imag ** 2
    return energies
