"""From a call's baseband to the probability of each character in each ten-bit slot.

With u[b, k] the correlation of bit k with tone b, A that tone's level and N the noise, a character weighs

    bit by bit:  prod(exp(-A^2 / N) I0(2 A |u| / N))
    as a whole:  exp(-sum(A^2 / N)) I0(|sum(2 A u / N turned back along the character's phase path)|)

The second is some 4 dB better, but holds only while the phase is continuous and the path steady. Both are
likelihoods against noise alone, so they are added and the one that fits prevails. The turn from each tone
to each is learnt from the call itself, which takes in mistuning and the receiver's filters.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..arrays import Complexes, Floats, phasor, smooth
from ..jit import fast_kernel
from .modulator import Keying

Bits = NDArray[np.intp]

# The share of slots that hold no character at all: hit by interference, or lost in a dropout.
_OUTLIER_SHARE = 1e-3
# The same for single bits: a click, or samples that a recorder dropped.
_BIT_OUTLIER_SHARE = 5e-3
# And among slots whose phase jumps, in a call that is otherwise continuous.
_BROKEN_PATH_SHARE = 0.3
_LEAST_CONTINUITY = 0.4
_MOST_BIT_SNR = 100.0
_SHORTEST_CALL_BITS = 340
_FADING_SPAN_BITS = 15
# The phasing alone shows a clock that is up to this far off. A sound card can be 1 % off.
_FAR_CLOCKS = np.linspace(-0.014, 0.014, 15)
# In clear bits, of 140. Such a clock must fit better than the near ones by twice the noise of a weak call.
# For a strong one the phasing has a flat top, whose middle is taken.
_NEAR_CLOCK, _LEAST_FAR_GAIN = 0.003, 12.0
_FLAT_TOP = 5.0
# Of the score that bits of these sizes would have if all of them fitted.
_LEAST_STRONG_SHARE = 0.9


class Demodulator:
    """One call about 0 Hz, whose first phasing bit starts near sample `first`.

    `words` has each character's bits. `sign` is -1 when the tones are swapped. The bit rate is sought within
    the share `clock_span` of nominal, or of a rate that `phasing` (+1 for Y, -1 for B, or 0) plainly shows.
    """

    def __init__(
        self,
        samples: Complexes,
        rate_hz: float,
        keying: Keying,
        first: float,
        words: Bits,
        sign: int = 1,
        clock_span: float = 0.005,
        phasing: Floats | None = None,
    ) -> None:
        self._samples, self._rate_hz, self._keying, self._words, self._sign = (
            samples,
            rate_hz,
            keying,
            words,
            sign,
        )
        self.first, self.period = first, rate_hz / keying.bit_rate
        self.offset_hz = 0.0
        self.bit_snr = 0.0
        self.power = 0.0
        self._turns: Complexes | None = None
        self._mix()
        if phasing is not None:
            self._try_far_clocks(-phasing.astype(float))
        self._fit_clock(np.zeros(0), 0.3, clock_span, 51)
        self._known = self._decide_blindly()[:_SHORTEST_CALL_BITS]
        self._retune()
        self._known = self._decide_blindly()[:_SHORTEST_CALL_BITS]

    @property
    def tones(self) -> Complexes:
        """Each bit's correlation with B (row 0) and Y (row 1)."""
        return self._tones

    def train(self, bits: Bits) -> None:
        """Learn the clock, the levels and the turns from the bits that were probably sent."""
        self._known = bits[: self._tones.shape[1]]
        self._fit_clock(1 - 2.0 * self._known, 0.12, 0.0008, 17)
        self._known = self._known[: self._tones.shape[1]]
        self._retune()
        on = self._tones[self._known, np.arange(len(self._known))]
        turns, kinds = on[1:] * on[:-1].conj(), 2 * self._known[:-1] + self._known[1:]
        sums = np.bincount(kinds, turns.real, 4) + 1j * np.bincount(kinds, turns.imag, 4)
        # A transmitter that switches between two oscillators has no fixed turn from one tone to the other.
        is_continuous = abs(sums[1]) + abs(sums[2]) > _LEAST_CONTINUITY * (
            np.abs(turns[(kinds == 1) | (kinds == 2)]).sum()
        )
        self._turns = np.exp(1j * np.angle(sums)).reshape(2, 2) if is_continuous else None

    def chances(self) -> Floats:
        """A row for each whole slot, which sums to 1."""
        levels, noises = self._levels_and_noises()
        count = self._tones.shape[1] // 10
        chances = np.empty((count, len(self._words)))
        turns = np.zeros((2, 2), complex) if self._turns is None else self._turns
        _weigh(2 * levels / noises * self._tones, levels**2 / noises, turns, self._words, chances)
        return chances

    def _mix(self) -> None:
        shifts_hz = self.offset_hz + self._sign * self._keying.shift_hz * np.array([[0.5], [-0.5]])
        self._cycles = shifts_hz / self._rate_hz
        self._sums = np.zeros((2, len(self._samples) + 1), complex)
        mixed = self._samples * phasor(-self._cycles * np.arange(len(self._samples)))
        np.cumsum(mixed, axis=1, dtype=complex, out=self._sums[:, 1:])

    def _correlate(self) -> None:
        # The last bit may lack a part.
        count = max(int((len(self._samples) - self.first) / self.period + 0.5), 2)
        edges = self.first + self.period * np.arange(count + 1)
        # Sum n covers the time up to sample n - 1/2.
        at_edges = np.array([np.interp(edges + 0.5, np.arange(sums.size), sums) for sums in self._sums])
        self._tones = np.diff(at_edges) * phasor(self._cycles * edges[:-1]) / self.period

    def _contrast(self) -> Floats | None:
        """Of B over Y, in the bit that starts at each sample. None if too little of the call is there."""
        width = round(self.period)
        sizes = np.abs(self._sums[:, width:] - self._sums[:, :-width])
        call = sizes[:, int(self.first) + 60 * width : int(self.first) + _SHORTEST_CALL_BITS * width]
        if call.shape[1] <= 20:
            return None
        levels = np.sort(call[:, ::3])[:, call.shape[1] // 4, None] + 1e-30
        return np.clip(np.subtract(*(sizes / levels)), -1.0, 1.0)

    def _try_far_clocks(self, signs: Floats) -> None:
        if (contrast := self._contrast()) is None:
            return
        pivot, periods = len(signs) / 2, self.period * (1 + _FAR_CLOCKS)
        middles = self.first + self.period * (pivot + np.linspace(-1.2, 1.2, 17))
        scores = _score_clocks(contrast, signs, middles + 0.5, periods, pivot)
        best = scores.max(axis=0)
        column = round(float(np.flatnonzero(best > best.max() - _FLAT_TOP).mean()))
        is_near = np.abs(_FAR_CLOCKS) < _NEAR_CLOCK
        phasing = contrast[max(int(self.first), 0) : int(self.first + len(signs) * self.period)]
        strong_score = _LEAST_STRONG_SHARE * np.count_nonzero(signs) * np.abs(phasing).mean()
        is_plain = best.max() > min(strong_score, best[is_near].max() + _LEAST_FAR_GAIN)
        if is_plain and not is_near[column]:
            self.period = float(periods[column])
            self.first = float(middles[np.argmax(scores[:, column])] - pivot * self.period)

    def _fit_clock(self, signs: Floats, first_span: float, period_span: float, steps: int) -> None:
        width = round(self.period)
        if (contrast := self._contrast()) is not None:
            # Turn about the middle of what gave the present clock.
            pivot = len(signs) / 2 or 80.0
            shift = 0.5 + (self.period - width) / 2
            middles = self.first + shift + self.period * (pivot + np.linspace(-first_span, first_span, 13))
            nominal = self._rate_hz / self._keying.bit_rate
            periods = np.append(self.period * (1 + np.linspace(-period_span, period_span, steps)), nominal)
            scores = _score_clocks(contrast, signs, middles, periods, pivot)
            # Most clocks are right, and a fitted rate is noisy.
            scores[:, -1] += 1.0
            row, column = np.unravel_index(np.argmax(scores), scores.shape)
            self.period = float(periods[column])
            self.first = float(middles[row] - shift - pivot * self.period)
        self._correlate()

    def _decide_blindly(self) -> Bits:
        sizes = np.abs(self._tones)
        call = sizes[:, min(60, sizes.shape[1] // 2) : _SHORTEST_CALL_BITS]
        levels = np.sort(call)[:, 3 * call.shape[1] // 4, None]
        return np.argmax(levels * (2 * sizes - levels), axis=0)

    def _retune(self) -> None:
        bits = self._known
        on = self._tones[bits, np.arange(len(bits))] + 0j
        turns = on[1:] * on[:-1].conj() * phasor(-self._cycles[bits[:-1], 0] * self.period)
        error_hz = np.angle(turns[bits[1:] == bits[:-1]].sum()) / (2 * np.pi) * self._keying.bit_rate
        if abs(error_hz) > 0.002 * self._keying.bit_rate:
            self.offset_hz += float(error_hz)
            self._mix()
        self._correlate()

    def _levels_and_noises(self) -> tuple[Floats, Floats]:
        """Of each tone at each bit."""
        tones, bits, count = self._tones, self._known, self._tones.shape[1]
        overlap = float(np.sinc(self._keying.shift_hz / self._keying.bit_rate) ** 2)
        levels, misfits, noises = np.zeros((2, count)), np.zeros((2, count)), np.zeros(2)
        for tone in (0, 1):
            on, off = (tones[row, : len(bits)][bits == tone] for row in (tone, 1 - tone))
            leak = np.vdot(on, off) / (np.vdot(on, on).real + 1e-60)
            misfits[tone] = np.abs(tones[1 - tone] - leak * tones[tone]) ** 2 / (1 - overlap)
            noises[1 - tone] = _typical(misfits[tone, : len(bits)][bits == tone])
        # The tones share one noise level unless they plainly differ.
        if noises.max() < 1.35 * noises.min():
            noises[:] = noises.mean()
        for tone in (0, 1):
            levels[tone] = self._follow_level(
                np.abs(tones[tone, : len(bits)]), bits == tone, noises[tone], count
            )
        self.power = float(np.mean(levels[:, : len(bits)] ** 2))
        self.bit_snr = self.power / (noises.mean() + 1e-60)
        noises = np.maximum(noises, self.power / _MOST_BIT_SNR + 1e-60)
        # Beside a dropout, a slot is far louder than its surroundings say.
        starts = np.arange(0, count, 10)
        louder = np.add.reduceat(
            ((np.abs(tones) - np.sqrt(noises[:, None])) / (levels + 1e-30)).max(axis=0), starts
        )
        levels *= np.repeat(np.maximum(louder / 10, 1), 10)[:count]
        # A crash of static shows as a slot that fits neither tone.
        excess = (
            (misfits / noises[::-1, None]) + (np.abs(tones) - levels).clip(0) ** 2 / noises[:, None]
        ).min(axis=0)
        slots = np.add.reduceat(excess, starts) / 10
        return levels, noises[:, None] * np.repeat(np.maximum(slots / 1.8, 1), 10)[:count]

    @staticmethod
    def _follow_level(sizes: Floats, is_on: NDArray[np.bool_], noise: float, count: int) -> Floats:
        """The tone's mean size, and as much of its change over time as noise does not explain."""
        mean = float(sizes @ is_on) / max(int(is_on.sum()), 1)
        shares = smooth(is_on, _FADING_SPAN_BITS)
        change = smooth((sizes - mean) * is_on, _FADING_SPAN_BITS) / (shares + 0.02)
        by_noise = noise / (1.2 * _FADING_SPAN_BITS)
        local = mean + change * max(1 - by_noise / (float(np.mean(change**2)) + 1e-60), 0.0)
        levels = np.sqrt(np.maximum(local**2 - 0.55 * noise, 0.1 * local**2))
        return np.concatenate([levels, np.full(count - len(levels), np.median(levels[-60:]))])


def _typical(powers: Floats) -> float:
    """The mean of exponentially distributed values, with outliers cut down."""
    if not len(powers):
        return 0.0
    return float(
        np.minimum(powers, 6 * np.partition(powers, len(powers) // 2)[len(powers) // 2]).mean() * 1.02
    )


@fast_kernel
def _score_clocks(contrast: Floats, signs: Floats, middles: Floats, periods: Floats, pivot: float) -> Floats:
    """How well `contrast` follows `signs` at each clock; without signs, how large it is."""
    scores = np.zeros((len(middles), len(periods)))
    count = len(signs) or min(int((len(contrast) - middles[-1]) / periods.max() + pivot), 520)
    for row in range(len(middles)):
        for column in range(len(periods)):
            total = 0.0
            for bit in range(count):
                place = min(max(middles[row] + (bit - pivot) * periods[column], 0.0), len(contrast) - 1.001)
                n = int(place)
                value = contrast[n] + (place - n) * (contrast[n + 1] - contrast[n])
                total += value * signs[bit] if len(signs) else abs(value)
            scores[row, column] = total
    return scores


@fast_kernel
def _log_bessel(x: float) -> float:
    """log I0(x), within 0.02."""
    if x < 2.0:
        return math.log(1 + x * x / 4 * (1 + x * x / 16 * (1 + x * x / 36)))
    return x - 0.5 * math.log(2 * math.pi * x) + 0.125 / x + 0.1 / (x * x)


@fast_kernel
def _weigh(weighted: Complexes, energies: Floats, turns: Complexes, words: Bits, chances: Floats) -> None:
    coherent = abs(turns[0, 0]) > 0
    singly = np.empty((2, 10))
    hard = np.empty(10, np.intp)
    logs = np.empty((len(words) + 1, 2))
    for slot in range(len(chances)):
        start = 10 * slot
        for bit in range(10):
            for tone in range(2):
                singly[tone, bit] = (
                    _log_bessel(abs(weighted[tone, start + bit])) - energies[tone, start + bit]
                )
            hard[bit] = singly[1, bit] > singly[0, bit]
            best = max(singly[hard[bit], bit], 0.0)
            for tone in range(2):
                singly[tone, bit] = best + math.log(math.exp(singly[tone, bit] - best) + _BIT_OUTLIER_SHARE)
        # The last row is for the ten bits as heard, which need not be a character.
        for index in range(len(logs)):
            word = words[index] if index < len(words) else hard
            total, energy, alone = 0j, 0.0, 0.0
            for bit in range(10):
                total = total * turns[word[max(bit - 1, 0)], word[bit]] + weighted[word[bit], start + bit]
                energy += energies[word[bit], start + bit]
                alone += singly[word[bit], bit]
            logs[index, 0] = alone
            logs[index, 1] = (
                _log_bessel(math.sqrt(total.real**2 + total.imag**2)) - energy if coherent else alone
            )
        top = max(logs.max(), 0.0)
        floor = _OUTLIER_SHARE * (math.exp(logs.max() - top) / 1024 + math.exp(-top))
        if coherent:
            floor += _BROKEN_PATH_SHARE * math.exp(logs[-1, 0] - top) / 1024
        for index in range(len(words)):
            chances[slot, index] = floor + math.exp(logs[index, 0] - top) + math.exp(logs[index, 1] - top)
        chances[slot] /= chances[slot].sum()
