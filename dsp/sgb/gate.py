"""Tells where a search for the preamble is worth its time.

At 32 dB-Hz a burst raises the noise about it by 2 %, which is four standard deviations of the mean over
three quarters of a second. Each bin is set against its own past, and bins that moved unlike the rest are left
out, so a narrow neighbour counts for nothing however it comes and goes.
"""

import math
from collections import deque
from enum import Enum

import numpy as np
from scipy import fft

from ..arrays import Complexes, Floats, window
from ..floors import nonzero
from ..jit import fast_kernel
from ..short_time import mean_power

# Derived: a burst lasts nearly four hops, so one that starts in one hop fills about this many after it.
HOPS_AHEAD = 3
# Chosen: the bins of a frame, about 500 Hz each, so that a first-generation burst covers few of them.
_SIZE = 256
# Chosen: the bins are weighted about as the spectrum of half-sine chips is, in full up to this offset.
_FLAT_HZ = 10e3
# Chosen: the weight falls to nothing here, where that spectrum is about 12 dB down.
_EDGE_HZ = 42e3
# Chosen: the past that a hop is set against, about 6 s. A longer one is steadier, but forgets a change of
# gain later.
_HOPS_KEPT = 24
# Chosen: until it has half of that past, every hop is worth a search.
_LEAST_HOPS_KEPT = 12
# Chosen: the last second of the past.
_RECENT_HOPS = 4

# Tuned on tests/flowgraphs/test_sgb.py and `speed:wide`: in standard deviations over the whole past. Noise
# passes one hop in thirty. Lower costs searches, and higher loses weak bursts.
_LEAST_RISE = 1.9
# Tuned on tests/flowgraphs/test_sgb.py: over the last second, which is a noisier measure.
_LEAST_JUMP = 2.9
# Tuned on tests/flowgraphs/test_sgb.py: after such a fall, the past says nothing of the noise. Higher misses
# a burst that follows a drop in gain.
_LEAST_FALL = 3.7
# Chosen: noise alone never rises by this many standard deviations.
_LEAST_PLAIN_RISE = 6.0

# Tuned on `cost`: a bin is left out beyond this many of its own standard deviations. Higher lets a narrow
# neighbour ask for searches, and lower leaves out noise.
_MOST_USUAL = 3.5
# Tuned on `cost`: so are this many bins on either side, into which a neighbour leaks.
_BINS_BESIDE = 2
# Chosen: with less than this share of the weight left, the bins that remain say too little.
_LEAST_USED_SHARE = 0.1
# Chosen: each end of a frame is tapered over this share of it, which keeps a neighbour from leaking far.
_TAPER_SHARE = 0.1
# Derived: that taper raises the deviation of a mean over the bins by 6 %, which this allows for.
_TAPER_LOSS = 1.07


class Sign(Enum):
    """What the band's level says of a burst."""

    NONE = "the level is steady"
    FAINT = "it may have risen"
    PLAIN = "it has risen, or has no past yet"


def _paired_taper(size: int) -> Floats:
    """Each weight stands twice, for a sample's real and imaginary part."""
    from_the_edge = np.minimum(np.arange(size), np.arange(size)[::-1]) + 0.5
    progress = np.minimum(from_the_edge / (_TAPER_SHARE * size), 1)
    return np.repeat(np.sin(np.pi / 2 * progress) ** 2, 2)


class Gate:
    """Takes the band hop by hop, and keeps the logarithm of each hop's spectrum."""

    def __init__(self, rate_hz: float, hop_s: float) -> None:
        reach = min(int(_EDGE_HZ / rate_hz * _SIZE), _SIZE // 2 - 1)
        self._bins = np.arange(-reach, reach + 1)
        self._weights = np.interp(np.abs(self._bins) * rate_hz / _SIZE, (_FLAT_HZ, _EDGE_HZ), (1, 0))
        # The mean of n Rayleigh powers deviates by 1 / sqrt(n) of itself.
        self._bin_deviation = math.sqrt(_SIZE / (rate_hz * hop_s * HOPS_AHEAD))
        self._levels: deque[Floats] = deque(maxlen=_HOPS_KEPT + 1 + HOPS_AHEAD)

    def add(self, pieces: list[Complexes]) -> None:
        """The next hop, in any number of pieces."""
        frames = np.concatenate(pieces)
        frames = frames[: len(frames) // _SIZE * _SIZE].reshape(-1, _SIZE)
        values = frames.view(np.float32)
        values *= window(_paired_taper, _SIZE)
        power = mean_power(np.asarray(fft.fft(frames, overwrite_x=True)))[self._bins]
        self._levels.append(np.log(nonzero(power)))

    @property
    def sign(self) -> Sign:
        """For the hop that lies HOPS_AHEAD before the latest."""
        if len(self._levels) <= _LEAST_HOPS_KEPT + HOPS_AHEAD:
            return Sign.PLAIN
        rise, jump = _changes(np.array(self._levels), self._weights, self._bin_deviation)
        if min(rise, jump) > _LEAST_PLAIN_RISE:
            return Sign.PLAIN
        is_steady = -_LEAST_FALL < rise < _LEAST_RISE and jump < _LEAST_JUMP
        return Sign.NONE if is_steady else Sign.FAINT


@fast_kernel
def _changes(levels: Floats, weights: Floats, bin_deviation: float) -> tuple[float, float]:
    """Against all of the past; and against the last second, which shows a burst soon after a fall."""
    past = len(levels) - 1 - HOPS_AHEAD
    rises, jumps = np.zeros(len(weights)), np.zeros(len(weights))
    for column in range(len(weights)):
        history = levels[:past, column]
        ahead = levels[-HOPS_AHEAD:, column].mean()
        rises[column] = ahead - _usual_level(history, bin_deviation)
        jumps[column] = ahead - history[-_RECENT_HOPS:].mean()
    return _common(rises, weights, bin_deviation), _common(jumps, weights, bin_deviation)


@fast_kernel
def _usual_level(history: Floats, bin_deviation: float) -> float:
    """One bin's mean over the past, without the hops in which something was on."""
    middle = _median(history)
    total, count = 0.0, 0
    for level in history:
        # One hop's deviation is greater than that of the mean ahead.
        if abs(level - middle) < 2 * _MOST_USUAL * bin_deviation:
            total += level
            count += 1
    return total / count


@fast_kernel
def _common(changes: Floats, weights: Floats, bin_deviation: float) -> float:
    """The change that most bins share, in its standard deviations."""
    middle = _median(changes)
    used = weights.copy()
    for column in range(len(changes)):
        if abs(changes[column] - middle) > _MOST_USUAL * bin_deviation:
            used[max(column - _BINS_BESIDE, 0) : column + _BINS_BESIDE + 1] = 0
    # A strong burst has a shape of its own, and leaves few bins alike.
    if used.sum() < _LEAST_USED_SHARE * weights.sum():
        return middle / bin_deviation
    return (changes * used).sum() / (_TAPER_LOSS * bin_deviation * math.sqrt((used * used).sum()))


@fast_kernel
def _median(values: Floats) -> float:
    """By counting, which for so few is quick, and compiles far sooner than Numba's own."""
    best = -np.inf
    for value in values:
        below = 0
        for other in values:
            below += other < value
        if 2 * below < len(values):
            best = max(best, value)
    return best
