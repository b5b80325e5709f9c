"""Bits are lost in runs. A two-state Markov chain turns each bit's evidence into its chance of being lost."""

import numpy as np

from .arrays import Floats
from .jit import fast_kernel

# From bit to bit. Tuned on the channel model's dropouts, against the sensitivity in white noise.
_CHANCE_OF_A_LOSS, _CHANCE_OF_A_RETURN = 2e-4, 0.15
_CHANCE_OF_A_LATE_START = 0.02
# In nepers a bit. It keeps the noise of a weak burst from passing for a loss, and is nothing to a strong one.
_PENALTY = 0.3
_MOST_LOG_ODDS = 50.0


def erased(llrs: Floats, lost: Floats) -> Floats:
    """A lost bit says nothing, so no bit is surer than that it was heard."""
    return 2 * np.arctanh((1 - np.maximum(lost, 1e-9)) * np.tanh(llrs / 2))


def lost_chances(log_odds: Floats) -> Floats:
    """`log_odds` are each bit's own, of lost over heard."""
    return _forward_and_backward(np.exp(np.minimum(log_odds.astype(float), _MOST_LOG_ODDS) - _PENALTY))


@fast_kernel
def _forward_and_backward(weights: Floats) -> Floats:
    forward, odds = np.empty(len(weights)), _CHANCE_OF_A_LATE_START
    for n in range(len(weights)):
        forward[n] = odds * weights[n]
        lost = forward[n] * (1 - _CHANCE_OF_A_RETURN) + _CHANCE_OF_A_LOSS
        odds = lost / (forward[n] * _CHANCE_OF_A_RETURN + 1)
    chances, backward = np.empty(len(weights)), 1.0
    for n in range(len(weights) - 1, -1, -1):
        chances[n] = forward[n] * backward / (1 + forward[n] * backward)
        ahead = weights[n] * backward
        backward = (ahead * (1 - _CHANCE_OF_A_RETURN) + _CHANCE_OF_A_RETURN) / (ahead * _CHANCE_OF_A_LOSS + 1)
    return chances
