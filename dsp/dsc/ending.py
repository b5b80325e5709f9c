"""Tells where a transmission ends from its tones alone, for `demodulate`. The receiver asks the codec.

A slot is occupied if its stronger tone stands over the noise. That alone is not enough, as an FM receiver
roars once the carrier has gone: a roar is loud in both tones, and a signal in one.
"""

import numpy as np

from ..arrays import Complexes, block_means, power_of
from .characters import CHARACTER_BITS, PHASING_BITS, Bits
from .modulator import Keying
from .tone_levels import misfits_of, tone_levels

# Derived: with noise alone, the stronger of two tones has 1 + 1/2 times the noise's power.
_EMPTY_RISE = 1.5
# Tuned on tests/dsp/test_dsc_demodulator.py: a slot never needs more than this many times the noise, however
# strong the call began. Lower lets noise lengthen a call, and higher cuts off one that fades.
_AMPLE_RISE = 4.0
# Tuned on tests/dsp/test_dsc_demodulator.py: a slot whose misfit is this many times the noise may be a roar.
# Lower cuts the last slot off weak calls.
_LEAST_ROAR = 2.5
# Tuned on tests/dsp/test_dsc_demodulator.py: it is one unless its stronger tone has this many times that
# misfit. White noise of any level gives about 3. Lower lets a roar lengthen a call, and higher takes the
# clicks of a weak FM signal for one.
_LEAST_PURITY = 8.0


def transmitted_bits(tones: Complexes, known: Bits, keying: Keying, most: int) -> int:
    """How many bits the transmission has, in whole slots: at least the phasing, and at most `most`.

    `tones` is each bit's correlation with B and Y, and `known` holds the first bits, which are surely in it.
    """
    estimates = tone_levels(tones, known, keying)
    noise = estimates.noises.min(axis=1).mean()
    after_phasing = slice(PHASING_BITS, most)
    rises = power_of(tones).max(axis=0)[after_phasing] / noise
    misfits = block_means(misfits_of(tones, known, keying).min(axis=0)[after_phasing], CHARACTER_BITS) / noise

    # Halfway between an empty slot and an occupied one.
    least_rise = min((_EMPTY_RISE + 1 + estimates.bit_snr) / 2, _AMPLE_RISE)
    # Clipping keeps a few strong bits, such as the ramp at the end, from filling a slot.
    is_loud = block_means(np.minimum(rises, 2 * least_rise), CHARACTER_BITS) > least_rise
    is_roar = (misfits > _LEAST_ROAR) & (block_means(rises, CHARACTER_BITS) < _LEAST_PURITY * misfits)
    # The end leaves the most occupied slots before it and empty ones after it, which bridges a fade.
    tally = np.cumsum(np.where(is_loud & ~is_roar, 1, -1))
    tally = np.concatenate([[0], tally])
    return PHASING_BITS + CHARACTER_BITS * int(np.flatnonzero(tally == tally.max())[-1])
