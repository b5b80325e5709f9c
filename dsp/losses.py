"""Bits are lost in runs. A two-state Markov chain turns each bit's evidence into its chance of being lost."""

import numpy as np

from .arrays import Floats
from .jit import fast_kernel

# Tuned on `channels:beacon-iq`: from one bit to the next. Lower misses short dropouts; higher costs
# sensitivity in white noise, which `sensitivity:beacon` shows.
_CHANCE_OF_A_LOSS = 2e-4
# Tuned on `channels:beacon-iq`: from one lost bit to the next, so a loss lasts about 7 bits. Lower smears a
# loss over good bits; higher needs more evidence for a long one.
_CHANCE_OF_A_RETURN = 0.15
# Chosen: the first bit is far likelier to be lost than a later one, since a squelch may open late.
_CHANCE_OF_A_LATE_START = 0.02
# Tuned on `sensitivity:beacon`: it is taken off each bit's evidence, which keeps the noise of a weak burst
# from passing for a loss. It is nothing to a strong burst.
_PENALTY_NEPERS = 0.3
# Chosen: such odds are certain enough, and their products do not overflow.
_MOST_LOG_ODDS = 50.0
# Chosen: it keeps an erased bit's log-likelihood ratio finite, at 21 or less.
_LEAST_CHANCE_LOST = 1e-9


def erased(llrs: Floats, lost: Floats) -> Floats:
    """Log-likelihood ratios, weakened by each bit's chance of being `lost`.

    A lost bit says nothing, so no bit is surer than that it was heard.
    """
    heard = 1 - np.maximum(lost, _LEAST_CHANCE_LOST)
    return 2 * np.arctanh(heard * np.tanh(llrs / 2))


def lost_chances(log_odds: Floats) -> Floats:
    """Each bit's chance of being lost, given all bits. `log_odds` are each bit's own, of lost over heard."""
    evidence = np.minimum(log_odds.astype(float), _MOST_LOG_ODDS) - _PENALTY_NEPERS
    return _forward_and_backward(np.exp(evidence))


@fast_kernel
def _forward_and_backward(weights: Floats) -> Floats:
    """A bit's odds of a loss are `forward`, from the bits up to it, times `backward`, from those after."""
    forward = np.empty(len(weights))
    odds = _CHANCE_OF_A_LATE_START
    for n in range(len(weights)):
        forward[n] = odds * weights[n]
        lost = forward[n] * (1 - _CHANCE_OF_A_RETURN) + _CHANCE_OF_A_LOSS
        odds = lost / (forward[n] * _CHANCE_OF_A_RETURN + 1)
    chances = np.empty(len(weights))
    backward = 1.0
    for n in range(len(weights) - 1, -1, -1):
        chances[n] = forward[n] * backward / (1 + forward[n] * backward)
        ahead = weights[n] * backward
        backward = (ahead * (1 - _CHANCE_OF_A_RETURN) + _CHANCE_OF_A_RETURN) / (ahead * _CHANCE_OF_A_LOSS + 1)
    return chances
