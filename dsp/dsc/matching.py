"""Matches the sizes of two tones against the phasing, at every time and for every pair of frequencies.

The match works on each bit's contrast (Y - B) / (Y + B) of the tones' powers. It lies within ±1 whatever
the level, so fades and crashes of static weigh no more than any other bit. A place also counts when three
phasing characters are exactly right, as the standard asks: a call may have lost all the others.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..floors import SINGLE_FLOOR
from ..jit import fast_kernel
from .characters import CHARACTER_BITS, PHASING_BITS, PHASING_SIGNS

# Tuned on `sensitivity:dsc` and `speed:audio`: the tones are measured in frames, this many a bit. Fewer
# miss the timing of weak calls, and more cost time.
FRAMES_PER_BIT = 3
# Tuned on `sensitivity:dsc` and `speed:audio`: the rows of an MF/HF search, from one tone to the other.
# Fewer lose calls that lie between two rows, and more cost time.
ROWS_PER_SHIFT = 6
# Tuned on `sensitivity:dsc` and `false_alarms`: the least mean of contrast times phasing. Noise gives 0.05
# rms, and a clear call 0.7 to 1. Lower spends time on noise, and higher loses weak calls.
_LEAST_MATCH = 0.23
# ITU-R M.493: three phasing characters in their proper slots are enough.
_LEAST_EXACT_CHARACTERS = 3
# Chosen: it bounds the work that one search can cause, and is more calls than a band holds at once.
_MOST_PEAKS = 24
# Chosen: peaks this close in time are one call's.
_SAME_PEAK_FRAMES = 2 * FRAMES_PER_BIT
# Tuned on tests/flowgraphs/test_dsc.py: a nearby peak below this share of the best one's strength is
# dropped. Lower keeps the phasing's own side peaks; higher may drop the true one.
_LESSER_SHARE = 0.75
# Tuned on tests/flowgraphs/test_dsc.py: but it stays if it matches better by this much. The end of a strong
# call can match a little, and must not hide a weak one that matches well.
_BETTER_MATCH = 0.15
# Chosen: a place that matches keeps this share of a strength of the wrong sign, as zero means no match.
_TOKEN_SHARE = 1e-3
# Tuned on `speed:audio`: the bits that one pass of `_correlate` adds, which is written out for five.
_BITS_A_PASS = 5
_ALL_ONES = 2**CHARACTER_BITS - 1
_PHASING_FRAMES = PHASING_BITS * FRAMES_PER_BIT

_KNOWN_BITS = np.flatnonzero(PHASING_SIGNS)
_PLACES = _KNOWN_BITS * FRAMES_PER_BIT
_SIGNS = PHASING_SIGNS[_KNOWN_BITS].astype(np.float32)
# With no mean, a steady tone or a tilted audio response matches nothing.
_WEIGHTS = ((_SIGNS - _SIGNS.mean()) / len(_SIGNS)).astype(np.float32)

_Places = NDArray[np.intp]
_Counts = NDArray[np.int16]


class Peak(NamedTuple):
    """A row and a frame at which a phasing may start. `search.Find` explains the other fields."""

    row: int
    frame: int
    sign: int
    strength: float
    match: float


def phasing_peaks(low: Floats, high: Floats, count: int) -> list[Peak]:
    """The best matches in the first `count` frames, the strongest first.

    `low` and `high` are the sizes of the two tones: a row for each centre frequency, a column for each frame.
    """
    count = min(count, low.shape[1] - _PHASING_FRAMES)
    if count <= 0:
        return []
    strengths, matches = _match(low, high, _PLACES, _WEIGHTS, _SIGNS, count)
    rows, frames = np.divmod(np.flatnonzero(strengths != 0), count)
    return _distinct_peaks(rows, frames, strengths[rows, frames], np.abs(matches[rows, frames]))


def _distinct_peaks(rows: _Places, frames: _Places, strengths: Floats, matches: Floats) -> list[Peak]:
    """Take the strongest place, drop those that it explains, and go on with the rest."""
    peaks: list[Peak] = []
    while len(strengths) and len(peaks) < _MOST_PEAKS:
        best = int(np.argmax(np.abs(strengths)))
        sign = 1 if strengths[best] > 0 else -1
        peak = Peak(
            int(rows[best]), int(frames[best]), sign, abs(float(strengths[best])), float(matches[best])
        )
        peaks.append(peak)
        frames_away = np.abs(frames - peak.frame)
        is_near = (np.abs(rows - peak.row) <= 2 * ROWS_PER_SHIFT) & (frames_away < _PHASING_FRAMES)
        is_weaker = np.abs(strengths) < _LESSER_SHARE * peak.strength
        is_lesser = is_weaker & (matches < matches[best] + _BETTER_MATCH)
        kept = ~(is_near & ((frames_away <= _SAME_PEAK_FRAMES) | is_lesser))
        rows, frames, strengths, matches = rows[kept], frames[kept], strengths[kept], matches[kept]
    return peaks


@fast_kernel
def _match(
    low: Floats, high: Floats, places: _Places, weights: Floats, signs: Floats, count: int
) -> tuple[Floats, Floats]:
    """The signed strength, and the contrast's match. The strength is zero where little matches."""
    strengths = np.zeros((len(low), count), np.float32)
    matches = np.empty((len(low), count), np.float32)
    # Working space, which every row uses again.
    contrast = np.empty(low.shape[1], np.float32)
    hard = np.empty(len(contrast), np.int16)
    words = np.empty(len(contrast) - (CHARACTER_BITS - 1) * FRAMES_PER_BIT, np.int16)
    normal, swapped = np.empty(count, np.int16), np.empty(count, np.int16)
    for row in range(len(low)):
        y, b = low[row], high[row]
        for n in range(len(contrast)):
            contrast[n] = (y[n] * y[n] - b[n] * b[n]) / (y[n] * y[n] + b[n] * b[n] + np.float32(SINGLE_FLOOR))
        _correlate(contrast, places, weights, matches[row])
        _slice_words(contrast, hard, words)
        _count_exact(words, places, signs, normal, swapped)
        _fill_strengths(y, b, places, weights, matches[row], normal, swapped, strengths[row])
    return strengths, matches


@fast_kernel
def _correlate(contrast: Floats, places: _Places, weights: Floats, match: Floats) -> None:
    """The known bits come in whole characters, so the five of one pass follow each other."""
    match[:] = 0
    for index in range(0, len(places), _BITS_A_PASS):
        source = contrast[places[index] :]
        w0, w1, w2, w3, w4 = weights[index : index + _BITS_A_PASS]
        for n in range(len(match)):
            match[n] += (
                w0 * source[n]
                + w1 * source[n + FRAMES_PER_BIT]
                + w2 * source[n + 2 * FRAMES_PER_BIT]
                + w3 * source[n + 3 * FRAMES_PER_BIT]
                + w4 * source[n + 4 * FRAMES_PER_BIT]
            )


@fast_kernel
def _slice_words(contrast: Floats, hard: _Counts, words: _Counts) -> None:
    """The ten hard bits that start at each frame, as one number."""
    for n in range(len(contrast)):
        hard[n] = contrast[n] > 0
    words[:] = 0
    for bit in range(CHARACTER_BITS):
        bits = hard[bit * FRAMES_PER_BIT :]
        value = np.int16(1 << (CHARACTER_BITS - 1 - bit))
        for n in range(len(words)):
            words[n] += value * bits[n]


@fast_kernel
def _count_exact(words: _Counts, places: _Places, signs: Floats, normal: _Counts, swapped: _Counts) -> None:
    """How many phasing characters are exactly right from each frame on; and the same with swapped tones."""
    normal[:] = 0
    swapped[:] = 0
    for index in range(0, len(places), CHARACTER_BITS):
        word = 0
        for bit in range(CHARACTER_BITS):
            word = 2 * word + (signs[index + bit] > 0)
        heard = words[places[index] :]
        wanted, inverse = np.int16(word), np.int16(_ALL_ONES - word)
        for n in range(len(normal)):
            normal[n] += heard[n] == wanted
            swapped[n] += heard[n] == inverse


@fast_kernel
def _fill_strengths(
    y: Floats,
    b: Floats,
    places: _Places,
    weights: Floats,
    match: Floats,
    normal: _Counts,
    swapped: _Counts,
    strengths: Floats,
) -> None:
    """Where the phasing matches: how large the tones are that follow it, negative if they are swapped."""
    for n in range(len(strengths)):
        if normal[n] >= _LEAST_EXACT_CHARACTERS:
            sign = 1.0
        elif swapped[n] >= _LEAST_EXACT_CHARACTERS:
            sign = -1.0
        elif abs(match[n]) > _LEAST_MATCH:
            sign = 1.0 if match[n] > 0 else -1.0
        else:
            continue
        total = 0.0
        for index in range(len(places)):
            total += weights[index] * (y[n + places[index]] - b[n + places[index]])
        strengths[n] = sign * (max(sign * total, 0.0) + _TOKEN_SHARE * abs(total))
