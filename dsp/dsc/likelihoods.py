"""From the tones of each bit to the probability of each character in each ten-bit slot.

With u the correlation of a bit with a tone, A that tone's level and N the noise, a character weighs

    bit by bit:  prod(exp(-A^2 / N) I0(2 A |u| / N))
    as a whole:  exp(-sum(A^2 / N)) I0(|sum(2 A u / N turned back along the character's phase path)|)

The second is some 4 dB better, but holds only while the phase is continuous and the path steady. Both are
likelihoods against noise alone, so they are added and the one that fits prevails.

Below, `weighted` is 2 A u / N and `energies` is A^2 / N, each with a row for B and a row for Y.
"""

import math

import numpy as np

from ..arrays import Complexes, Floats
from ..jit import fast_kernel
from .characters import CHARACTER_BITS, Bits

# Tuned on `channels:dsc-hf-audio`: the share of slots that hold no character at all, as when interference
# hits them. Lower lets one such slot outvote its good copy; higher makes every slot doubtful.
_OUTLIER_SHARE = 1e-3
# Tuned on `channels:dsc-vhf-audio`: the same for single bits, as from a click or from dropped samples.
_BIT_OUTLIER_SHARE = 5e-3
# Tuned on `channels:dsc-hf-audio`: the same among the slots whose phase jumps, in a call that is otherwise
# continuous. Lower trusts what dropped samples have left.
_BROKEN_PATH_SHARE = 0.3
# Derived: such a slot may hold any ten bits.
_WORD_COUNT = 2**CHARACTER_BITS

# Derived: I0(x) = 1 + x^2/4 (1 + x^2/16 (1 + x^2/36 (1 + ...))).
_SERIES_DIVISORS = (4, 16, 36)
# Derived: log I0(x) = x - log(2 pi x) / 2 + 1 / (8 x) + 1 / (16 x^2) + ...
_FIRST_CORRECTION = 0.125
# Derived: that 1 / 16, raised to stand for the terms that follow it.
_SECOND_CORRECTION = 0.1
# Chosen: the second form takes over here, where both are within 0.02.
_SERIES_END = 2.0


@fast_kernel
def _log_bessel(x: float) -> float:
    """log I0(x), within 0.02."""
    if x < _SERIES_END:
        first, second, third = _SERIES_DIVISORS
        return math.log(1 + x * x / first * (1 + x * x / second * (1 + x * x / third)))
    return x - 0.5 * math.log(2 * math.pi * x) + _FIRST_CORRECTION / x + _SECOND_CORRECTION / (x * x)


@fast_kernel
def bit_logs(weighted: Complexes, energies: Floats) -> Floats:
    """The log likelihood of each tone in each bit, against noise alone."""
    logs = np.empty(energies.shape)
    for tone in range(2):
        for bit in range(len(logs[tone])):
            logs[tone, bit] = _log_bessel(abs(weighted[tone, bit])) - energies[tone, bit]
    return logs


@fast_kernel
def character_chances(weighted: Complexes, energies: Floats, turns: Complexes, words: Bits) -> Floats:
    """A row for each whole slot, with the probability of each of the `words`.

    `turns[a, b]` is how the phase turns from a bit a to the next bit b. It is zero if there is no fixed turn.
    """
    is_coherent = abs(turns[0, 0]) > 0
    singly, hard = _with_outliers(bit_logs(weighted, energies))
    chances = np.empty((len(hard) // CHARACTER_BITS, len(words)))
    # Each word's log likelihood: bit by bit in column 0, and as a whole in column 1.
    # The last row is for the ten bits as they were heard, which need not be a character.
    logs = np.empty((len(words) + 1, 2))
    for slot in range(len(chances)):
        start = CHARACTER_BITS * slot
        heard = hard[start : start + CHARACTER_BITS]
        for index in range(len(logs)):
            word = words[index] if index < len(words) else heard
            total, energy, alone = 0j, 0.0, 0.0
            for bit in range(CHARACTER_BITS):
                total = total * turns[word[max(bit - 1, 0)], word[bit]] + weighted[word[bit], start + bit]
                energy += energies[word[bit], start + bit]
                alone += singly[word[bit], start + bit]
            logs[index, 0] = alone
            logs[index, 1] = (
                _log_bessel(math.sqrt(total.real**2 + total.imag**2)) - energy if is_coherent else alone
            )
        _fill_chances(logs, is_coherent, chances[slot])
    return chances


@fast_kernel
def _with_outliers(logs: Floats) -> tuple[Floats, Bits]:
    """The same logs, with a limit on how much one bit can speak against a character; and the hard bits."""
    hard = np.empty(logs.shape[1], np.intp)
    for bit in range(len(hard)):
        hard[bit] = logs[1, bit] > logs[0, bit]
        best = max(logs[hard[bit], bit], 0.0)
        for tone in range(2):
            logs[tone, bit] = best + math.log(math.exp(logs[tone, bit] - best) + _BIT_OUTLIER_SHARE)
    return logs, hard


@fast_kernel
def _fill_chances(logs: Floats, is_coherent: bool, chances: Floats) -> None:
    """Add up each word's two likelihoods and the chance that the slot holds none, and scale to a sum of 1."""
    top = max(logs.max(), 0.0)
    floor = _OUTLIER_SHARE * (math.exp(logs.max() - top) / _WORD_COUNT + math.exp(-top))
    if is_coherent:
        floor += _BROKEN_PATH_SHARE * math.exp(logs[-1, 0] - top) / _WORD_COUNT
    for index in range(len(chances)):
        chances[index] = floor + math.exp(logs[index, 0] - top) + math.exp(logs[index, 1] - top)
    chances /= chances.sum()
