"""From the matched filter's value at each bit to likelihoods, with what was not heard erased."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Samples
from ..floors import DOUBLE_FLOOR, nonzero
from ..losses import erased, lost_chances
from .bit_timing import LONG_BITS, SHORT_BITS, SYNC_BITS, BitClock
from .erasures import bit_shapes, log_odds_of_loss

# Tuned on `sensitivity:beacon`: below this `SoftBits.snr` no decoder could vouch for a message. Higher loses
# weak bursts, and lower only costs time.
LEAST_BIT_SNR = 1.5
# Chosen: readings this clean count as equally good. In audio, the plainer filter then has the truer timing
# and polarity.
AMPLE_BIT_SNR = 40.0

# Tuned on `channels:beacon-iq`: the share of values that are outliers, which caps how sure a bit can be.
# Lower trusts bits that a click has hit; higher weakens every clear bit.
_OUTLIER_SHARE = 1e-4
# Chosen: outliers spread at least twice as widely as the noise.
_OUTLIER_VARIANCE = 4
# Chosen: the fit of the level starts from the mean size, which is close, so a few rounds do.
_LEVEL_ROUNDS = 4
# Chosen: an SNR of 30 dB is as good as any higher one, and the fit stays finite without noise.
_LEAST_VARIANCE_SHARE = 1e-3

# Chosen: fewer bits than this after bit 112 are too few to tell a long burst from noise.
_LEAST_TAIL_BITS = 8
# Tuned on `sensitivity:beacon`: the power of the bits after 112, over that of the bits before, in a long
# burst. A narrower range cuts weak long bursts short; a wider one reads noise after short ones.
_LEAST_TAIL_POWER, _MOST_TAIL_POWER = 0.4, 4
# Derived: the squared mean size over the mean square. For 24 bits of noise it is 0.64, and this once in 3000.
_CLEAR_EVENNESS, _LEAST_EVEN_BITS = 0.88, 24

# Tuned on `channels:beacon-iq`: a long burst is taken to be cut if its last bit has this chance of being
# lost. A hint will do, as that costs only the odds that its second block needs.
_LONG_CUT_CHANCE = 0.1
# Chosen: where a weak short burst ends is uncertain by some bits, so there the evidence must be plain.
_SHORT_CUT_CHANCE = 0.999
# Tuned on `channels:beacon-iq`: log odds of silent over heard, below which a bit after the end was plainly
# sent. The noise after a weak burst gives less in one case of 500.
_PLAINLY_HEARD = -4.0
# Tuned on `channels:beacon-iq`: a burst plainly lasts to its end if this many last bits have sizes in this
# range about the level. A wider range takes noise for the end of a cut burst.
_LAST_BITS, _LEAST_PLAIN_SIZE, _MOST_PLAIN_SIZE = 3, 0.35, 1.7

# Tuned on tests/flowgraphs/test_real_channels.py: a gain step or a droop is followed by the median size of
# this many bits. Fewer follow the noise, and more miss a step near an end.
_GAIN_BITS = 11
# Chosen: 30 dB down is a dropout rather than a gain, and its noise must not be scaled up.
_LEAST_GAIN = 0.03
# Tuned on tests/flowgraphs/test_real_channels.py: the gain is followed only if the bits then reach this SNR,
# and this many times their SNR without it. Lower makes weak bursts look surer than they are.
_LEAST_LEVELLED_SNR, _LEAST_LEVELLING_GAIN = 15.0, 1.5


@dataclass(frozen=True)
class SoftBits:
    """What is known of each bit of a burst."""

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
    """The modulation has the wrong sense. The bits allow for that."""
    offset_hz: float | None = None
    """At the first bit. Audio gives none of this and the next three."""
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
    tail_power = np.mean(tail**2) - variance
    is_long = _LEAST_TAIL_POWER * level**2 < tail_power < _MOST_TAIL_POWER * level**2
    return len(values) if is_long else SHORT_BITS


def expected_signs(values: Floats) -> Floats:
    """Each bit's mean, from -1 to 1."""
    return np.tanh(_llrs(values, *_level_and_variance(np.abs(values))) / 2)


def soft_bits(
    samples: Samples, matched: Floats, clock: BitClock, count: int, lead_bits: float = 0.0
) -> SoftBits:
    """Of a burst that seems to have `count` bits. `samples` are what the filter `matched` was made from.

    Each bit is judged by the stretch that starts `lead_bits` before it.
    """
    values, shapes = _levelled_bits(samples, matched, clock, count, lead_bits)
    lost, end_error = _losses(values, shapes, clock.first_heard, count)
    values = values[:count]

    # If most bits seem lost, the better half stands for those that were heard.
    is_heard = lost <= max(0.5, np.median(lost))
    level, variance = _level_and_variance(np.abs(values[is_heard]))
    llrs = erased(_llrs(values, level, variance), lost)

    unerased = _unerased_llrs(values, clock.first_heard)
    # The roar of an FM receiver can pass for the last bits, where silence in IQ cannot.
    if end_error < 0 and not np.iscomplexobj(samples):
        unerased[SHORT_BITS:] = 0
    # No check covers the sync, so noise there could turn a self-test into an alert.
    unerased[:SYNC_BITS] = llrs[:SYNC_BITS]
    return SoftBits(llrs, lost, end_error, level**2 / variance, unerased)


def _levelled_bits(
    samples: Samples, matched: Floats, clock: BitClock, count: int, lead_bits: float
) -> tuple[Floats, Floats]:
    """Each bit's value and shape, free of any change in gain. They go on past the end, to show that too."""
    values = clock.read(matched, max(clock.bits_within(len(matched), LONG_BITS + 1), count))
    shapes = bit_shapes(samples, clock.first - (0.5 + lead_bits) * clock.period, clock.period, len(values))
    gains = _changing_gains(values[:count], clock.first_heard)
    gains = np.append(gains, np.full(len(values) - count, gains[-1]))
    return values / gains, shapes / gains[:, None]


def _losses(values: Floats, shapes: Floats, first_heard: int, count: int) -> tuple[Floats, int]:
    """The `lost` and the `end_error` of `SoftBits`."""
    loud, silent = log_odds_of_loss(shapes, values, slice(first_heard, SHORT_BITS))
    lost = lost_chances(np.maximum(loud, silent)[:LONG_BITS])
    lost[:first_heard] = 1
    is_plain = (loud < 0) & (silent < _PLAINLY_HEARD)
    return lost[:count], _end_error(lost, is_plain, count)


def _unerased_llrs(values: Floats, first_heard: int) -> Floats:
    """Those of the second block are zero unless the burst plainly lasts to its end."""
    level, variance = _level_and_variance(np.abs(values[first_heard:]))
    llrs = _llrs(values, level, variance)
    sizes = np.abs(values[-_LAST_BITS:]) / nonzero(level, DOUBLE_FLOOR)
    if sizes.min() < _LEAST_PLAIN_SIZE or sizes.max() > _MOST_PLAIN_SIZE:
        llrs[SHORT_BITS:] = 0
    return llrs


def _end_error(lost: Floats, is_plain: np.ndarray, count: int) -> int:
    cut_chance = _LONG_CUT_CHANCE if count == LONG_BITS else _SHORT_CUT_CHANCE
    if count not in (SHORT_BITS, LONG_BITS) or lost[count - 1] > cut_chance:
        return -1
    return 1 if len(is_plain) > count and is_plain[count] else 0


def _is_even(sizes: Floats) -> bool:
    return bool(sizes.sum() ** 2 > _CLEAR_EVENNESS * len(sizes) * (sizes @ sizes))


def _gains(sizes: Floats) -> Floats:
    """The level at each bit. A median keeps the edge of a step."""
    about = np.arange(_GAIN_BITS) - _GAIN_BITS // 2
    places = np.clip(np.arange(len(sizes))[:, None] + about, 0, len(sizes) - 1)
    medians = np.sort(sizes[places])[:, _GAIN_BITS // 2]
    return nonzero(np.maximum(medians, _LEAST_GAIN * medians.max()))


def _changing_gains(values: Floats, first_heard: int) -> Floats:
    """All ones, unless the level plainly changes within the burst."""
    sizes = np.abs(values)
    gains = _gains(sizes)
    level, variance = _level_and_variance(sizes[first_heard:])
    new_level, new_variance = _level_and_variance((sizes / gains)[first_heard:])
    least_snr = max(_LEAST_LEVELLED_SNR, _LEAST_LEVELLING_GAIN * level**2 / variance)
    return gains if new_level**2 > least_snr * new_variance else np.ones(len(values))


def _llrs(values: Floats, level: float, variance: float) -> Floats:
    """2 level value / variance, as in Gaussian noise; but a value far from both levels counts for little."""
    wide = max(level**2, _OUTLIER_VARIANCE * variance)

    def log_density(error: Floats) -> Floats:
        usual = -0.5 * (error**2 / variance + np.log(variance))
        outlying = np.log(_OUTLIER_SHARE) - 0.5 * (error**2 / wide + np.log(wide))
        return np.logaddexp(usual, outlying)

    return log_density(values - level) - log_density(values + level)


def _level_and_variance(magnitudes: Floats) -> tuple[float, float]:
    """Fit two Gaussians at +-level by expectation-maximisation."""
    mean_square = nonzero(float(magnitudes @ magnitudes) / len(magnitudes), DOUBLE_FLOOR)
    level = float(magnitudes.sum()) / len(magnitudes)
    variance = mean_square
    for _ in range(_LEVEL_ROUNDS):
        variance = max(mean_square - level**2, _LEAST_VARIANCE_SHARE * mean_square)
        level = float(magnitudes @ np.tanh(magnitudes * (level / variance))) / len(magnitudes)
    return level, variance
