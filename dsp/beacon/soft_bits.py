"""From the matched filter's value at each bit to likelihoods, with what was not heard erased."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Samples
from ..losses import erased, lost_chances
from .bit_timing import LONG_BITS, SHORT_BITS, SYNC_BITS, BitClock
from .erasures import bit_shapes, log_odds_of_loss

_OUTLIER_SHARE = 1e-4
_LEAST_TAIL_BITS = 8
# A long burst is taken to be cut on a hint, as that costs only the odds that its second block needs.
# Where a weak short one ends is uncertain by some bits, so there the evidence must be plain.
_HINT, _PLAIN = 0.1, 0.999
_LAST_BITS, _PLAIN_SIZES = 3, (0.35, 1.7)
# Log odds of silent over heard. The noise after a weak burst gives less in one case of 500.
_PLAINLY_HEARD = -4.0
# The squared mean size over the mean square. For 24 bits of noise it is 0.64, and this once in 3000.
_CLEAR_EVENNESS, _LEAST_EVEN_BITS = 0.88, 24
# A gain step or a droop is followed by the median size of this many bits, if that makes the bits clear.
_GAIN_BITS, _LEAST_GAIN = 11, 0.03
_LEAST_LEVELLED_SNR, _LEAST_LEVELLING_GAIN = 15.0, 1.5


@dataclass(frozen=True)
class SoftBits:
    llrs: Floats
    """log(P(1) / P(0)) of each bit received, from bit 1."""
    lost: Floats
    """Each bit's chance of not having been heard."""
    end_error: int
    """-1 if it ends sooner than a message does, and 1 if later. Samples were then cut, lost or repeated."""
    snr: float
    """The squared mean of the values that were heard, over their variance."""
    unerased_llrs: Floats
    """As if every bit had been heard. Under a weaker signal most of those that seem lost are right."""


@dataclass(frozen=True)
class SoftBurst:
    """One reading of a burst. Times count from the first of the samples that it was read from."""

    bits: SoftBits
    first_bit_s: float
    bit_rate: float
    inverted: bool
    offset_hz: float | None = None
    drift_hz_s: float | None = None
    cn0_dbhz: float | None = None
    power: float = 0.0
    combined: int = 1
    """How many bursts were added up for it."""


def burst_length(values: Floats) -> int:
    """How many of the bits read belong to the burst: 112 when silence or loud noise follows those."""
    head, tail = np.abs(values[:SHORT_BITS]), np.abs(values[SHORT_BITS:])
    if len(tail) < _LEAST_TAIL_BITS:
        return min(len(values), SHORT_BITS)
    if len(tail) >= _LEAST_EVEN_BITS and _is_even(tail / _gains(tail)):
        return len(values)
    level, variance = _level_and_variance(head)
    return len(values) if 0.4 * level**2 < np.mean(tail**2) - variance < 4 * level**2 else SHORT_BITS


def expected_signs(values: Floats) -> Floats:
    """Each bit's mean, from -1 to 1."""
    return np.tanh(_llrs(values, *_level_and_variance(np.abs(values))) / 2)


def soft_bits(
    samples: Samples, matched: Floats, clock: BitClock, count: int, lead_bits: float = 0.0
) -> SoftBits:
    """Of a burst that seems to have `count` bits. `samples` are what the filter `matched` was made from.

    Each bit is judged by the stretch that starts `lead_bits` before it.
    """
    values = clock.read(matched, max(clock.bits_within(len(matched), LONG_BITS + 1), count))
    shapes = bit_shapes(samples, clock.first - (0.5 + lead_bits) * clock.period, clock.period, len(values))
    gains = _changing_gains(values[:count], clock.first_heard)
    gains = np.append(gains, np.full(len(values) - count, gains[-1]))
    values, shapes = values / gains, shapes / gains[:, None]
    loud, silent = log_odds_of_loss(shapes, values, slice(clock.first_heard, SHORT_BITS))
    lost = lost_chances(np.maximum(loud, silent)[:LONG_BITS])
    lost[: clock.first_heard] = 1
    end_error = _end_error(lost, (loud < 0) & (silent < _PLAINLY_HEARD), count)
    values, lost = values[:count], lost[:count]
    unerased = _unerased_llrs(values, clock.first_heard)
    level, variance = _level_and_variance(np.abs(values[lost <= max(0.5, np.median(lost))]))
    llrs = erased(_llrs(values, level, variance), lost)
    # The roar of an FM receiver can pass for the last bits, where silence in IQ cannot.
    if end_error < 0 and not np.iscomplexobj(samples):
        unerased[SHORT_BITS:] = 0
    # No check covers the sync, so noise there could turn a self-test into an alert.
    unerased[:SYNC_BITS] = llrs[:SYNC_BITS]
    return SoftBits(llrs, lost, end_error, level**2 / variance, unerased)


def _unerased_llrs(values: Floats, first_heard: int) -> Floats:
    """Those of the second block are zero unless the burst plainly lasts to its end."""
    level, variance = _level_and_variance(np.abs(values[first_heard:]))
    llrs = _llrs(values, level, variance)
    sizes = np.abs(values[-_LAST_BITS:]) / (level + 1e-60)
    if sizes.min() < _PLAIN_SIZES[0] or sizes.max() > _PLAIN_SIZES[1]:
        llrs[SHORT_BITS:] = 0
    return llrs


def _end_error(lost: Floats, is_plain: np.ndarray, count: int) -> int:
    if count not in (SHORT_BITS, LONG_BITS) or lost[count - 1] > (_HINT if count == LONG_BITS else _PLAIN):
        return -1
    return 1 if len(is_plain) > count and is_plain[count] else 0


def _is_even(sizes: Floats) -> bool:
    return bool(sizes.sum() ** 2 > _CLEAR_EVENNESS * len(sizes) * (sizes @ sizes))


def _gains(sizes: Floats) -> Floats:
    """A median keeps the edge of a step."""
    places = np.clip(
        np.arange(len(sizes))[:, None] + np.arange(_GAIN_BITS) - _GAIN_BITS // 2, 0, len(sizes) - 1
    )
    medians = np.sort(sizes[places])[:, _GAIN_BITS // 2]
    return np.maximum(medians, _LEAST_GAIN * medians.max()) + 1e-30


def _changing_gains(values: Floats, first_heard: int) -> Floats:
    """All ones, unless the level plainly changes within the burst."""
    sizes = np.abs(values)
    gains = _gains(sizes)
    level, variance = _level_and_variance(sizes[first_heard:])
    new_level, new_variance = _level_and_variance((sizes / gains)[first_heard:])
    least_snr = max(_LEAST_LEVELLED_SNR, _LEAST_LEVELLING_GAIN * level**2 / variance)
    return gains if new_level**2 > least_snr * new_variance else np.ones(len(values))


def _llrs(values: Floats, level: float, variance: float) -> Floats:
    """A value far from both levels counts for little."""
    wide = max(level**2, 4 * variance)

    def log_density(error: Floats) -> Floats:
        usual = -0.5 * (error**2 / variance + np.log(variance))
        return np.logaddexp(usual, np.log(_OUTLIER_SHARE) - 0.5 * (error**2 / wide + np.log(wide)))

    return log_density(values - level) - log_density(values + level)


def _level_and_variance(magnitudes: Floats) -> tuple[float, float]:
    """Fit two Gaussians at +-level by expectation-maximisation."""
    mean_square = float(magnitudes @ magnitudes) / len(magnitudes) + 1e-60
    level = float(magnitudes.sum()) / len(magnitudes)
    variance = mean_square
    for _ in range(4):
        variance = max(mean_square - level**2, 1e-3 * mean_square)
        level = float(magnitudes @ np.tanh(magnitudes * (level / variance))) / len(magnitudes)
    return level, variance
