"""From the symbols of a stretch to one frame's soft bits. The unique word gives start and polarity."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Complexes, Floats, block_means, power_of
from ..floors import nonzero
from ..jit import fast_kernel
from .modulator import levels_of
from .parameters import FRAME_SYMBOLS, ROW_SYMBOLS, ROWS, SYMBOL_RATE, UNIQUE_WORD
from .symbols import PHASE_BLOCK_SYMBOLS, Symbols, recover_symbols, smoothed

_WORD_LEVELS = levels_of(UNIQUE_WORD)

# Chosen: a twentieth of the symbol rate. Further off, the matched filter is tuned again to the carrier.
_MOST_MISTUNING_HZ = 60
# Chosen: the carrier's track is smooth, so one symbol in this many gives its median.
_TRACK_STRIDE = 64
# Tuned on tests/flowgraphs/test_stdc.py: the word is matched in groups of this many rows, each in either
# polarity. Larger groups lose more to a phase slip, and smaller ones match noise better.
_GROUP_ROWS = 8
# Tuned on `sensitivity:stdc`: of a perfect match. Lower takes noise for a frame, and higher loses weak ones.
_LEAST_MATCH = 0.55
# Tuned on tests/flowgraphs/test_stdc.py: of a slip in any one row. Higher lets noise turn rows over, and
# lower is late to see a slip.
_SLIP_CHANCE = 1e-3
# Derived: a little less than the price of two slips, 2 ln(1000), so that no row turns over alone.
_MOST_ROW_LOG_ODDS = 12
# Tuned on `sensitivity:stdc`: with the bits known, the phase is taken from this many blocks on each side.
# Fewer are noisy, and more miss the quick turns that spoiled the first try.
_AIDED_SPAN_BLOCKS = 5
# Chosen: the signal counts as at least this share of the noise, so that its level in decibels is finite.
_LEAST_POWER = 1e-3
# Chosen: a higher figure would show only the modem's own rounding.
_MOST_EBN0_DB = 60


@dataclass(frozen=True, eq=False)
class Demodulated:
    """One frame, as `demodulate` found it. Times count from the first sample."""

    soft: Floats
    """The 10,368 channel bits in the order sent: about +1 for a clean 1 and -1 for a clean 0, and less in a
    fade. Each is proportional to its log-likelihood ratio."""
    start_s: float
    """When the first symbol began. It is negative for a frame that began before the samples."""
    stop_s: float
    """When the last symbol ended."""
    offset_hz: float
    """The carrier's mean frequency."""
    last_offset_hz: float
    """The carrier's frequency at the last symbol."""
    power: float
    """The signal's own, without the noise. That of `modulate` is 1."""
    ebn0_db: float
    """The energy of a data bit over the noise density. That of a channel bit is 3 dB less."""
    constellation: Complexes
    """The matched filter's output at each symbol, with the carrier taken out but for half a turn."""

    @property
    def bits(self) -> NDArray[np.uint8]:
        """The hard decision on each of `soft`, as 0 or 1."""
        return (self.soft > 0).astype(np.uint8)


class Located(NamedTuple):
    """A frame among the symbols of a stretch."""

    symbols: Symbols
    start: int
    """The index of its first symbol."""
    tuned_hz: float
    """Where the matched filter was tuned."""

    @property
    def span(self) -> slice:
        return slice(self.start, self.start + FRAME_SYMBOLS)


def locate_frame(samples: Complexes, rate_hz: float, offset_hz: float, span_symbols: int) -> Located | None:
    """The best frame that lies wholly in a stretch; None without a unique word. See `recover_symbols`."""
    symbols = recover_symbols(samples, rate_hz, offset_hz, span_symbols)
    middle_hz = float(np.median(symbols.offsets_hz[::_TRACK_STRIDE]))
    if abs(middle_hz - offset_hz) > _MOST_MISTUNING_HZ:
        offset_hz = middle_hz
        symbols = recover_symbols(samples, rate_hz, offset_hz, span_symbols)
    start = _word_start(symbols)
    return None if start is None else Located(symbols, start, offset_hz)


def _word_start(symbols: Symbols, least_match: float = _LEAST_MATCH) -> int | None:
    count = len(symbols.values) - FRAME_SYMBOLS + 1
    if count <= 0:
        return None
    clipped = np.clip(np.real(symbols.values) / nonzero(symbols.sizes), -1, 1)
    pairs = clipped[:-1] + clipped[1:]
    scores = np.zeros(count, np.float32)
    for first_row in range(0, ROWS, _GROUP_ROWS):
        rows = range(first_row, first_row + _GROUP_ROWS)
        scores += np.abs(sum(_WORD_LEVELS[row] * pairs[row * ROW_SYMBOLS :][:count] for row in rows))
    start = int(np.argmax(scores))
    return start if scores[start] > least_match * 2 * ROWS * np.abs(clipped).mean() else None


def soft_bits(located: Located) -> Floats:
    """Positive for a 1. A row in which the phase slipped is uncertain, and counts for little."""
    symbols = located.symbols
    sizes = symbols.sizes[located.span]
    # Each is half of a log-likelihood ratio.
    rows = (np.real(symbols.values[located.span]) * sizes / symbols.noise).reshape(ROWS, ROW_SYMBOLS)
    log_odds = np.clip(2 * _word_matches(rows), -_MOST_ROW_LOG_ODDS, _MOST_ROW_LOG_ODDS)
    at_starts = _polarities(log_odds.astype(float))
    at_ends = np.append(at_starts[1:], at_starts[-1])
    weights = (at_starts + at_ends) / 2
    levels = (rows * weights[:, None]).ravel() * (symbols.noise / nonzero(np.mean(sizes) ** 2))
    return _as_soft(levels)


def _as_soft(levels: Floats) -> Floats:
    """A 1 is sent as the level -1, and every soft bit in `gmdss.dsp` is positive for a 1."""
    return -levels


def _word_matches(rows: Floats) -> Floats:
    """For each row, positive if it opens as the unique word does."""
    return _WORD_LEVELS * (rows[:, 0] + rows[:, 1])


@fast_kernel
def _polarities(log_odds: Floats) -> Floats:
    """The mean of each row's polarity, given all rows: a forward and a backward pass over a Markov chain."""
    totals = log_odds.copy()
    for direction in (1, -1):
        carried = 0.0
        for row in np.arange(len(log_odds))[::direction]:
            totals[row] += carried
            carried = 2 * math.atanh((1 - 2 * _SLIP_CHANCE) * math.tanh((carried + log_odds[row]) / 2))
    return np.tanh(totals / 2)


def aided_soft_bits(located: Located, probable_bits: NDArray[np.uint8]) -> Floats:
    """With the carrier's phase and size taken from the channel bits that were probably sent."""
    values = located.symbols.values[located.span]
    unmodulated = values * levels_of(probable_bits)
    blocks = smoothed(block_means(unmodulated, PHASE_BLOCK_SYMBOLS), _AIDED_SPAN_BLOCKS)
    carrier = np.repeat(blocks, PHASE_BLOCK_SYMBOLS)
    return _as_soft(np.real(values * carrier.conj()) / nonzero(np.mean(power_of(blocks))))


def word_agreement(soft: Floats) -> float:
    """1 if every symbol of the unique word is right, and about 0 by chance. Sure symbols count for more."""
    rows = -soft.reshape(ROWS, ROW_SYMBOLS)
    return float(_word_matches(rows).sum()) / nonzero(float(np.abs(rows[:, :2]).sum()))


def measured(located: Located, soft: Floats) -> Demodulated:
    """The soft bits, with what the frame's symbols show of its time, frequency and level."""
    values = located.symbols.values[located.span]
    times_s = located.symbols.times_s[located.span]
    offsets_hz = located.symbols.offsets_hz[located.span]
    noise = nonzero(float(np.mean(np.imag(values) ** 2)))
    power = max(float(np.mean(np.real(values) ** 2)) - noise, _LEAST_POWER * noise)
    return Demodulated(
        soft=soft,
        start_s=float(times_s[0]) - 0.5 / SYMBOL_RATE,
        stop_s=float(times_s[-1]) + 0.5 / SYMBOL_RATE,
        offset_hz=float(offsets_hz.mean()),
        last_offset_hz=float(offsets_hz[-1]),
        power=power,
        # Two symbols carry a bit, and the noise has two parts.
        ebn0_db=min(10 * math.log10(power / noise), _MOST_EBN0_DB),
        constellation=values,
    )
