"""From a stretch of a channel to soft symbols.

All is estimated afresh from the stretch itself, so there is no loop to lose lock: the clock from the line in
|z|^2, and the carrier from the line in y^2. The unique word then settles each row's polarity.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from ..arrays import Complexes, Floats, block_means, phasor, power_of
from ..jit import fast_kernel
from ..pulses import root_raised_cosine

SYMBOL_RATE = 1200.0
_OVERSAMPLING = 4
_PHASES = 32
_CLOCK_BLOCK, _CARRIER_BLOCK, _PHASE_BLOCK = 64, 512, 8
_MOST_CLOCK_ERROR = 3.5e-3
_SLIP_CHANCE = 1e-3
_GROUP_ROWS = 8
_LEAST_MATCH = 0.55


@dataclass(frozen=True)
class Symbols:
    values: Complexes
    """With the carrier taken out, but for half a turn."""
    sizes: Floats
    """The signal's own size at each."""
    times_s: Floats
    offsets_hz: Floats
    noise: float
    """The variance of each part."""


@lru_cache(maxsize=8)
def _matched_table(rate_hz: float) -> Floats:
    per_symbol = rate_hz / SYMBOL_RATE
    half = 4 * math.ceil(2 * per_symbol / 4)
    distances = np.arange(1 - half, half + 1) - np.arange(_PHASES + 1)[:, None] / _PHASES
    return (root_raised_cosine(distances / per_symbol, 1.0) / per_symbol).astype(np.float32)


def _smoothed(values: np.ndarray, width: int) -> np.ndarray:
    window = np.hanning(2 * width + 1).astype(np.float32)
    return np.convolve(values, window / window.sum())[width : width + len(values)]


def demodulate(samples: Complexes, rate_hz: float, offset_hz: float, span_symbols: int = 160) -> Symbols:
    """The carrier must lie within 250 Hz of `offset_hz`. Its phase is followed over about `span_symbols`."""
    table, step = _matched_table(rate_hz), rate_hz / SYMBOL_RATE / _OVERSAMPLING
    mixed = np.pad(
        samples * phasor(np.arange(len(samples)) * (-offset_hz / rate_hz)),
        (table.shape[1] // 2 - 1, table.shape[1]),
    )
    fine = _filter(np.real(mixed).copy(), np.imag(mixed).copy(), table, step, int(len(samples) / step))
    places = _symbol_places(fine)
    values = _at(fine, places)
    # One crash of static must not outweigh many symbols.
    power = power_of(values)
    most = 5 * np.quantile(power[::7], 0.8) + 1e-30
    values *= np.sqrt(most / np.maximum(power, most))
    steps_hz = _carrier_track_hz(values**2)
    values *= phasor(np.cumsum(steps_hz) * (-1 / SYMBOL_RATE))
    squares = _smoothed(block_means(values**2, _PHASE_BLOCK), span_symbols // _PHASE_BLOCK)
    indices, middles = np.arange(len(values)), (np.arange(len(squares)) + 0.5) * _PHASE_BLOCK - 0.5
    values *= phasor(np.interp(indices, middles, np.unwrap(np.angle(squares)) / (-4 * np.pi)))
    sizes = np.sqrt(np.abs(squares))
    typical = float(np.quantile(sizes, 0.6))
    # Only a plain fade counts: the rest of the change is noise.
    sizes = np.interp(
        indices, middles, np.where(np.abs(sizes - typical) < 0.25 * typical, typical, sizes)
    ).astype(np.float32)
    noise = float(np.mean(np.imag(values) ** 2)) + 1e-5 * typical**2 + 1e-30
    return Symbols(values, sizes, places * (step / rate_hz), offset_hz + steps_hz, noise)


def _symbol_places(fine: Complexes) -> Floats:
    power = block_means(
        power_of(fine)[: len(fine) // _OVERSAMPLING * _OVERSAMPLING].reshape(-1, _OVERSAMPLING)
        @ np.array([1, -1j, -1, 1j], np.complex64),
        _CLOCK_BLOCK,
    )
    power = power / np.maximum(np.abs(power) / (3 * np.median(np.abs(power)) + 1e-30), 1)
    size, blocks = 8 * len(power), np.arange(len(power))
    turns = np.fft.fftfreq(size)
    turn = turns[
        np.argmax(np.abs(np.fft.fft(power, size)) * (np.abs(turns) < _MOST_CLOCK_ERROR * _CLOCK_BLOCK))
    ]
    lateness = (
        -np.unwrap(np.angle(_smoothed(power * np.exp(-2j * np.pi * turn * blocks), 30))) / (2 * np.pi)
        - turn * blocks
    )
    middles = np.concatenate([[-0.5], blocks + 0.5, [len(blocks) + 2.5]]) * _CLOCK_BLOCK
    counts = middles - np.concatenate([[lateness[0] + turn], lateness, [lateness[-1] - 3 * turn]])
    places = _OVERSAMPLING * np.interp(np.arange(math.ceil(counts[0]), counts[-1]), counts, middles)
    return places[(places >= 1) & (places < len(fine) - 3)]


def _carrier_track_hz(squares: Complexes) -> Floats:
    count, size = len(squares) // _CARRIER_BLOCK, 2 * _CARRIER_BLOCK
    spectra = power_of(np.asarray(fft.fft(squares[: count * _CARRIER_BLOCK].reshape(count, -1), size)))
    spectra /= spectra.mean(axis=1, keepdims=True) + 1e-30
    centre = int(np.argmax(np.convolve(np.pad(spectra.sum(axis=0), 8, "wrap"), np.hanning(17), "valid")))
    near = spectra[:, np.arange(centre - 70, centre + 71) % size]
    tops = near.argmax(axis=1)
    is_clear = near.max(axis=1) > 11
    blocks = np.flatnonzero(is_clear) if is_clear.any() else np.arange(count)
    # The median of three drops a stray peak.
    bins = np.median([np.pad(tops[blocks], 1, "edge")[n : n + len(blocks)] for n in range(3)], axis=0)
    track = np.interp(np.arange(len(squares)), (blocks + 0.5) * _CARRIER_BLOCK, bins - 70)
    return (track + (centre + size // 2) % size - size // 2) * (SYMBOL_RATE / size / 2)


def find_frame(symbols: Symbols, word: Floats, row_symbols: int) -> int | None:
    """Where a frame starts. `word` is +1 for each 0 of the unique word. Rows may differ in polarity."""
    count = len(symbols.values) - len(word) * row_symbols + 1
    if count <= 0:
        return None
    clipped = np.clip(np.real(symbols.values) / (symbols.sizes + 1e-30), -1, 1)
    pairs, scores = clipped[:-1] + clipped[1:], np.zeros(count, np.float32)
    for group in range(0, len(word), _GROUP_ROWS):
        scores += np.abs(
            sum(word[row] * pairs[row * row_symbols :][:count] for row in range(group, group + _GROUP_ROWS))
        )
    start = int(np.argmax(scores))
    return start if scores[start] > _LEAST_MATCH * 2 * len(word) * np.abs(clipped).mean() else None


def soft_frame(symbols: Symbols, start: int, word: Floats, row_symbols: int) -> Floats:
    """Positive for a 0. A row in which the phase slipped fades from one polarity to the other."""
    span = slice(start, start + len(word) * row_symbols)
    rows = (np.real(symbols.values[span]) * symbols.sizes[span] / symbols.noise).reshape(
        len(word), row_symbols
    )
    polarity = _polarities(np.clip(2 * word * (rows[:, 0] + rows[:, 1]), -12, 12).astype(float))
    weights = (polarity + np.append(polarity[1:], polarity[-1])) / 2
    return (rows * weights[:, None]).ravel() * (symbols.noise / (np.mean(symbols.sizes[span]) ** 2 + 1e-30))


def soft_frame_again(symbols: Symbols, start: int, probable: Floats) -> Floats:
    """With the carrier's phase and size taken from the symbols that were probably sent."""
    values = symbols.values[start : start + len(probable)]
    blocks = _smoothed(block_means(values * probable, _PHASE_BLOCK), 5)
    carrier = np.repeat(blocks, _PHASE_BLOCK)
    return np.real(values * carrier.conj()) / (np.mean(power_of(blocks)) + 1e-30)


@fast_kernel
def _polarities(log_odds: Floats) -> Floats:
    """The mean of each row's polarity, given all rows."""
    totals = log_odds.copy()
    for direction in (1, -1):
        carried = 0.0
        for row in np.arange(len(log_odds))[::direction]:
            totals[row] += carried
            carried = 2 * math.atanh((1 - 2 * _SLIP_CHANCE) * math.tanh((carried + log_odds[row]) / 2))
    return np.tanh(totals / 2)


@fast_kernel
def _filter(real: Floats, imaginary: Floats, table: Floats, step: float, count: int) -> Complexes:
    output = np.empty(count, np.complex64)
    for m in range(count):
        start = int(m * step)
        taps, i_values, q_values = (
            table[int((m * step - start) * _PHASES + 0.5)],
            real[start:],
            imaginary[start:],
        )
        i, q = np.float32(0), np.float32(0)
        for k in range(len(taps)):
            i += taps[k] * i_values[k]
            q += taps[k] * q_values[k]
        output[m] = complex(i, q)
    return output


@fast_kernel
def _at(fine: Complexes, places: Floats) -> Complexes:
    """By Lagrange's cubic."""
    output = np.empty(len(places), np.complex64)
    for m in range(len(places)):
        n = int(places[m])
        u = places[m] - n
        output[m] = (fine[n + 2] * (u + 1) - fine[n - 1] * (u - 2)) * (u * (u - 1) / 6) + (
            fine[n] * (u - 1) - fine[n + 1] * u
        ) * ((u + 1) * (u - 2) / 2)
    return output
