"""From a stretch of a channel to its symbols: matched filter, symbol clock, carrier frequency, carrier phase.

All is estimated afresh from the stretch itself, so there is no loop to lose lock. With z the matched filter's
output and y its value at each symbol, the clock comes from the line that |z|^2 has at the symbol rate, and
the carrier from the line in y^2, where the modulation cancels. That leaves the polarity open.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from ..arrays import Complexes, Floats, Samples, block_means, phasor, power_of
from ..floors import fit_to_square, nonzero
from ..jit import fast_kernel
from ..pulses import root_raised_cosine
from .parameters import ROLL_OFF, SYMBOL_RATE

# Derived: |z|^2 reaches twice the symbol rate, so four samples a symbol hold it without aliases.
_OVERSAMPLING = 4
# Derived: one turn of the symbol rate at that oversampling.
_CLOCK_TURN = np.array([1, -1j, -1, 1j], np.complex64)
# Chosen: the pulse has under a thousandth of its energy further out than this.
_FILTER_REACH_SYMBOLS = 2
# Chosen: the filter is tabled for this many delays a sample. The nearest is within 1/64 of a sample.
_FILTER_PHASES = 32

# Chosen: at the greatest clock error, the clock's line turns by under a quarter of a turn in such a block.
_CLOCK_BLOCK_SYMBOLS = 64
# Tuned on `channels:stdc-iq`: the clock is sought this far off, as a share. Further gives noise more chances.
_MOST_CLOCK_ERROR = 3.5e-3
# Tuned on `channels:stdc-iq`: a block counts for at most this many median ones, or static sets the clock.
_MOST_CLOCK_WEIGHT = 3
# Chosen: with this much padding, the clock's error is found to 1/16 of a symbol over the whole stretch.
_CLOCK_PADDING = 8
# Tuned on `sensitivity:stdc`: fewer make the timing jitter, and more are slow to follow lost samples.
_CLOCK_SPAN_BLOCKS = 30
# Chosen: the timing is carried on this far past the last block, which covers the symbols that fill no block.
_CLOCK_TAIL_BLOCKS = 3
# Derived: 3!, the product of the distances from an outer one of four points to the other three.
_CUBIC_DIVISOR = 6

# Tuned on `channels:stdc-iq`: a symbol is held to this many times the usual power. Lower clips good ones.
_MOST_SYMBOL_POWER = 5
# Chosen: the usual power is this quantile, which holds when most of a stretch is a fade or a fifth is static.
_USUAL_POWER_QUANTILE = 0.8
# Chosen: one symbol in this many is enough for that quantile, and it shares no factor with a row's length.
_POWER_STRIDE = 7

# Tuned on `sensitivity:stdc`: the carrier's line drowns in a shorter block, and drift smears a longer one.
_CARRIER_BLOCK_SYMBOLS = 512
# Chosen: a drifting line is gathered from this many bins on each side, about 5 Hz of the carrier.
_LINE_SMEAR_BINS = 8
# Chosen: the carrier is followed this far from its usual place, about 41 Hz: 4 Hz/s for a whole stretch.
_TRACK_REACH_BINS = 70
# Derived: noise passes this many times its mean in one bin of exp(11), so in about one block of 400.
_LEAST_CLEAR_LINE = 11

# Chosen: the carrier's phase is worked out once for this many symbols, a fifth of the shortest span.
PHASE_BLOCK_SYMBOLS = 8
# Tuned on `sensitivity:stdc`: over a shorter span the phase slips in noise, and a longer one lags drift.
STEADY_SPAN_SYMBOLS = 160
# Chosen: the signal's typical size is this quantile, a little above the median because fades only lower it.
_TYPICAL_SIZE_QUANTILE = 0.6
# Tuned on `sensitivity:stdc`: a smaller change of size than this share is noise, and would misweigh symbols.
_LEAST_FADE = 0.25
# Chosen: the noise counts as at most 50 dB below the signal, so that a clean one has finite odds.
_LEAST_NOISE = 1e-5


@dataclass(frozen=True)
class Symbols:
    """Every symbol of a stretch."""

    values: Complexes
    """With the carrier taken out, but for half a turn."""
    sizes: Floats
    """The signal's own size at each."""
    times_s: Floats
    """The middle of each, from the stretch's first sample."""
    offsets_hz: Floats
    """The carrier's frequency at each."""
    noise: float
    """The variance of the real part, and of the imaginary one."""


def recover_symbols(samples: Complexes, rate_hz: float, offset_hz: float, span_symbols: int) -> Symbols:
    """The carrier must lie within 250 Hz of `offset_hz`. Its phase is followed over about `span_symbols`."""
    step = rate_hz / SYMBOL_RATE / _OVERSAMPLING
    filtered = _matched_filter(samples, rate_hz, offset_hz, step)
    places = _symbol_places(filtered)
    values = _interpolated(filtered, places)
    values *= _crash_gains(values)
    track_hz = _carrier_track_hz(fit_to_square(values) ** 2)
    values *= phasor(np.cumsum(track_hz) * (-1 / SYMBOL_RATE))
    squares = smoothed(block_means(values**2, PHASE_BLOCK_SYMBOLS), span_symbols // PHASE_BLOCK_SYMBOLS)
    # The square turns twice as far as the carrier.
    values *= phasor(_at_each_symbol(np.unwrap(np.angle(squares)) / (-4 * np.pi), len(values)))
    sizes, typical_size = _signal_sizes(squares, len(values))
    noise = nonzero(float(np.mean(np.imag(values) ** 2)) + _LEAST_NOISE * typical_size**2)
    return Symbols(values, sizes, places * (step / rate_hz), offset_hz + track_hz, noise)


def smoothed(values: Samples, reach: int) -> Samples:
    """The mean under a Hann window that reaches this far to each side."""
    window = np.hanning(2 * reach + 1).astype(np.float32)
    return np.convolve(values, window / window.sum())[reach : reach + len(values)]


def _matched_filter(samples: Complexes, rate_hz: float, offset_hz: float, step: float) -> Complexes:
    """Moves `offset_hz` to zero, and gives the filter's output at every `step` samples."""
    table = _matched_table(rate_hz)
    tap_count = table.shape[1]
    mixed = samples * phasor(np.arange(len(samples)) * (-offset_hz / rate_hz))
    mixed = np.pad(mixed, (tap_count // 2 - 1, tap_count))
    return _filter(np.real(mixed).copy(), np.imag(mixed).copy(), table, step, int(len(samples) / step))


@lru_cache(maxsize=8)
def _matched_table(rate_hz: float) -> Floats:
    """A row of taps for each delay. A row's length is a multiple of 8, so that its sum vectorises."""
    per_symbol = rate_hz / SYMBOL_RATE
    half = 4 * math.ceil(_FILTER_REACH_SYMBOLS * per_symbol / 4)
    distances = np.arange(1 - half, half + 1) - np.arange(_FILTER_PHASES + 1)[:, None] / _FILTER_PHASES
    return (root_raised_cosine(distances / per_symbol, ROLL_OFF) / per_symbol).astype(np.float32)


@fast_kernel
def _filter(real: Floats, imaginary: Floats, table: Floats, step: float, count: int) -> Complexes:
    output = np.empty(count, np.complex64)
    for m in range(count):
        start = int(m * step)
        taps = table[int((m * step - start) * _FILTER_PHASES + 0.5)]
        i_values, q_values = real[start:], imaginary[start:]
        i, q = np.float32(0), np.float32(0)
        for k in range(len(taps)):
            i += taps[k] * i_values[k]
            q += taps[k] * q_values[k]
        output[m] = complex(i, q)
    return output


def _symbol_places(filtered: Complexes) -> Floats:
    """The middle of each symbol, in samples of the filter's output."""
    line = _clock_line(filtered)
    gain = _clock_gain(line)
    blocks = np.arange(len(line))
    steadied = smoothed(line * np.exp(-2j * np.pi * gain * blocks), _CLOCK_SPAN_BLOCKS)
    lateness = -np.unwrap(np.angle(steadied)) / (2 * np.pi) - gain * blocks
    # At both ends the clock runs on at its mean rate.
    lateness = np.concatenate([[lateness[0] + gain], lateness, [lateness[-1] - _CLOCK_TAIL_BLOCKS * gain]])
    middles = np.concatenate([[-1], blocks, [blocks[-1] + _CLOCK_TAIL_BLOCKS]]) + 0.5
    times = middles * _CLOCK_BLOCK_SYMBOLS
    counts = times - lateness
    places = _OVERSAMPLING * np.interp(np.arange(math.ceil(counts[0]), counts[-1]), counts, times)
    # The interpolation needs neighbours on both sides.
    return places[(places >= 1) & (places < len(filtered) - 3)]


def _clock_line(filtered: Complexes) -> Complexes:
    """The line that the power has at the nominal symbol rate, in each block. Its phase is the timing."""
    powers = power_of(filtered)[: len(filtered) // _OVERSAMPLING * _OVERSAMPLING]
    line = block_means(powers.reshape(-1, _OVERSAMPLING) @ _CLOCK_TURN, _CLOCK_BLOCK_SYMBOLS)
    most = nonzero(_MOST_CLOCK_WEIGHT * np.median(np.abs(line)))
    return line / np.maximum(np.abs(line) / most, 1)


def _clock_gain(line: Complexes) -> float:
    """How many symbols the clock gains in each block."""
    size = _CLOCK_PADDING * len(line)
    gains = np.fft.fftfreq(size)
    is_possible = np.abs(gains) < _MOST_CLOCK_ERROR * _CLOCK_BLOCK_SYMBOLS
    return gains[np.argmax(np.abs(np.fft.fft(line, size)) * is_possible)]


@fast_kernel
def _interpolated(values: Complexes, places: Floats) -> Complexes:
    """By Lagrange's cubic through the four nearest values."""
    output = np.empty(len(places), np.complex64)
    for m in range(len(places)):
        n = int(places[m])
        u = places[m] - n
        outer = (values[n + 2] * (u + 1) - values[n - 1] * (u - 2)) * (u * (u - 1) / _CUBIC_DIVISOR)
        inner = (values[n] * (u - 1) - values[n + 1] * u) * ((u + 1) * (u - 2) / 2)
        output[m] = outer + inner
    return output


def _crash_gains(values: Complexes) -> Floats:
    """1 for most symbols. One crash of static must not outweigh many of them."""
    power = power_of(values)
    most = nonzero(_MOST_SYMBOL_POWER * np.quantile(power[::_POWER_STRIDE], _USUAL_POWER_QUANTILE))
    return np.sqrt(most / np.maximum(power, most))


def _carrier_track_hz(squares: Complexes) -> Floats:
    """The carrier's frequency at each symbol, from the squares of the symbols."""
    spectra = _block_spectra(squares)
    size = spectra.shape[1]
    centre = _usual_bin(spectra)
    near = spectra[:, np.arange(centre - _TRACK_REACH_BINS, centre + _TRACK_REACH_BINS + 1) % size]
    is_clear = near.max(axis=1) > _LEAST_CLEAR_LINE
    blocks = np.flatnonzero(is_clear) if is_clear.any() else np.arange(len(spectra))
    peaks = _without_strays(near.argmax(axis=1)[blocks]) - _TRACK_REACH_BINS
    track = np.interp(np.arange(len(squares)), (blocks + 0.5) * _CARRIER_BLOCK_SYMBOLS, peaks)
    # The upper half of the bins are negative frequencies, and the line lies at twice the carrier's.
    return (track + (centre + size // 2) % size - size // 2) * (SYMBOL_RATE / size / 2)


def _block_spectra(squares: Complexes) -> Floats:
    """A row of powers for each block, padded to twice its length and with a mean of 1."""
    count = len(squares) // _CARRIER_BLOCK_SYMBOLS
    blocks = squares[: count * _CARRIER_BLOCK_SYMBOLS].reshape(count, -1)
    spectra = power_of(np.asarray(fft.fft(blocks, 2 * _CARRIER_BLOCK_SYMBOLS)))
    spectra /= nonzero(spectra.mean(axis=1, keepdims=True))
    return spectra


def _usual_bin(spectra: Floats) -> int:
    """Where the line lies over the whole stretch."""
    total = np.pad(spectra.sum(axis=0), _LINE_SMEAR_BINS, "wrap")
    return int(np.argmax(np.convolve(total, np.hanning(2 * _LINE_SMEAR_BINS + 1), "valid")))


def _without_strays(peaks: Samples) -> Floats:
    """The median of each peak and its two neighbours."""
    padded = np.pad(peaks, 1, "edge")
    return np.median([padded[:-2], peaks, padded[2:]], axis=0)


def _at_each_symbol(of_blocks: Floats, count: int) -> Floats:
    middles = (np.arange(len(of_blocks)) + 0.5) * PHASE_BLOCK_SYMBOLS - 0.5
    return np.interp(np.arange(count), middles, of_blocks)


def _signal_sizes(squares: Complexes, count: int) -> tuple[Floats, float]:
    """At each symbol, and the typical one. Only a plain fade counts: the rest of the change is noise."""
    sizes = np.sqrt(np.abs(squares))
    typical = float(np.quantile(sizes, _TYPICAL_SIZE_QUANTILE))
    sizes = np.where(np.abs(sizes - typical) < _LEAST_FADE * typical, typical, sizes)
    return _at_each_symbol(sizes, count).astype(np.float32), typical
