"""Estimates the level of each tone and the noise on it, bit by bit, through fading and crashes of static.

Arrays have a row for B and a row for Y, and a column for each bit. `tones` holds each bit's correlation with
the two tones, and `bits` what was probably sent in the first of them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Complexes, Floats, smooth
from ..floors import DOUBLE_FLOOR, nonzero
from .characters import CHARACTER_BITS, Bits
from .modulator import Keying

# Chosen: powers above this many medians are cut down to it, so that a few clicks do not set the noise.
_MOST_MEDIANS = 6
# Derived: an exponential power that is cut at six medians keeps 1 - 2^-6 of its mean. About the inverse.
_CUT_CORRECTION = 1.02
# Tuned on `sensitivity:dsc`: the tones share one noise level unless theirs differ by this factor. Lower
# follows chance; higher misses the tilt of a discriminator's noise.
_LEAST_NOISE_RATIO = 1.35
# Chosen: no bit is trusted beyond 20 dB. Above that, the filters and the timing cause the errors.
_MOST_BIT_SNR = 100.0
# Tuned on `sensitivity:dsc`, in fading: a level is followed over about twice this. Shorter is noisy, and
# longer misses the fades.
_FADING_SPAN_BITS = 15
# Chosen: added to the share of the time that a tone is on. Where it is never on, its level is the mean.
_LEAST_ON_SHARE = 0.02
# Tuned on `sensitivity:dsc`: noise alone gives the followed level a variance of noise / (this * span).
# Higher takes noise for fading, and lower takes fading for noise.
_AVERAGING_GAIN = 1.2
# Derived: noise N adds about N / 2 to the square of a tone's mean size, and a little more to a weak one's.
_NOISE_IN_SIZE = 0.55
# Chosen: that correction leaves at least this share of the power, so that a level is never zero.
_LEAST_POWER_SHARE = 0.1
# Chosen: beyond the known bits, a level stays at its median over the last so many.
_LAST_BITS = 60
# Tuned on `channels:dsc-hf-audio`: a slot is noisier than the rest when its misfit is above this many times
# the noise. Lower distrusts good slots, and higher trusts those that static has hit.
_MOST_USUAL_MISFIT = 1.8


class ToneLevels(NamedTuple):
    levels: Floats
    """The amplitude that each tone has when it is on."""
    noises: Floats
    """The power of the noise on it."""
    power: float
    """The mean square of the levels."""
    bit_snr: float
    """That over the mean noise: Eb/N0, as a ratio."""


def tone_levels(tones: Complexes, bits: Bits, keying: Keying) -> ToneLevels:
    misfits = misfits_of(tones, bits, keying)
    noises = _noises(misfits, bits)
    levels = np.zeros(tones.shape)
    for tone in (0, 1):
        sizes = np.abs(tones[tone, : len(bits)])
        levels[tone] = _followed_level(sizes, bits == tone, noises[tone], tones.shape[1])
    power = float(np.mean(levels[:, : len(bits)] ** 2))
    bit_snr = power / nonzero(noises.mean(), DOUBLE_FLOOR)

    noises = np.maximum(noises, nonzero(power / _MOST_BIT_SNR, DOUBLE_FLOOR))[:, None]
    levels *= _loudness(tones, levels, noises)
    return ToneLevels(levels, noises * _noisiness(tones, levels, noises, misfits), power, bit_snr)


def misfits_of(tones: Complexes, bits: Bits, keying: Keying) -> Floats:
    """If a row's tone was sent: the power in the other tone that its leak does not explain."""
    # The tones are not orthogonal, so taking out the leak takes this share of the noise with it.
    overlap = float(np.sinc(keying.shift_hz / keying.bit_rate) ** 2)
    misfits = np.zeros(tones.shape)
    for tone in (0, 1):
        on, off = (tones[row, : len(bits)][bits == tone] for row in (tone, 1 - tone))
        leak = np.vdot(on, off) / nonzero(float(np.vdot(on, on).real), DOUBLE_FLOOR)
        misfits[tone] = np.abs(tones[1 - tone] - leak * tones[tone]) ** 2 / (1 - overlap)
    return misfits


def _noises(misfits: Floats, bits: Bits) -> Floats:
    """One power for each tone, measured while the other is sent."""
    noises = np.array([_typical(misfits[other, : len(bits)][bits == other]) for other in (1, 0)])
    if noises.max() < _LEAST_NOISE_RATIO * noises.min():
        noises[:] = noises.mean()
    return noises


def _typical(powers: Floats) -> float:
    """The mean of exponentially distributed values, with outliers cut down."""
    if not len(powers):
        return 0.0
    median = np.partition(powers, len(powers) // 2)[len(powers) // 2]
    return float(np.minimum(powers, _MOST_MEDIANS * median).mean() * _CUT_CORRECTION)


def _followed_level(sizes: Floats, is_on: NDArray[np.bool_], noise: float, count: int) -> Floats:
    """One tone's mean size, and as much of its change over time as noise does not explain."""
    mean = float(sizes @ is_on) / max(int(is_on.sum()), 1)
    on_shares = smooth(is_on, _FADING_SPAN_BITS)
    change = smooth((sizes - mean) * is_on, _FADING_SPAN_BITS) / (on_shares + _LEAST_ON_SHARE)
    variance_by_noise = noise / (_AVERAGING_GAIN * _FADING_SPAN_BITS)
    true_share = max(1 - variance_by_noise / nonzero(float(np.mean(change**2)), DOUBLE_FLOOR), 0.0)
    powers = (mean + change * true_share) ** 2
    levels = np.sqrt(np.maximum(powers - _NOISE_IN_SIZE * noise, _LEAST_POWER_SHARE * powers))
    return np.concatenate([levels, np.full(count - len(levels), np.median(levels[-_LAST_BITS:]))])


def _loudness(tones: Complexes, levels: Floats, noises: Floats) -> Floats:
    """The factor by which a slot is louder than its surroundings say, as it is beside a dropout."""
    ratios = (np.abs(tones) - np.sqrt(noises)) / nonzero(levels)
    return _excess_by_slot(ratios.max(axis=0), usual=1.0)


def _noisiness(tones: Complexes, levels: Floats, noises: Floats, misfits: Floats) -> Floats:
    """The factor by which a slot is noisier than the rest. A crash of static fits neither tone."""
    in_other_tone = misfits / noises[::-1]
    in_own_tone = (np.abs(tones) - levels).clip(0) ** 2 / noises
    return _excess_by_slot((in_other_tone + in_own_tone).min(axis=0), usual=_MOST_USUAL_MISFIT)


def _excess_by_slot(values: Floats, usual: float) -> Floats:
    """For each bit: its slot's mean of `values` over `usual`, but at least 1."""
    means = np.add.reduceat(values, np.arange(0, len(values), CHARACTER_BITS)) / CHARACTER_BITS
    return np.repeat(np.maximum(means / usual, 1), CHARACTER_BITS)[: len(values)]
