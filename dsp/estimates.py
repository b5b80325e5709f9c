"""Values with their uncertainty, and the fits that give them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .arrays import Complexes, Floats, Samples, block_means, fast_length, peak_offset, phasor

# Derived: Student's t for 95 % at one degree of freedom is about this.
_COVERAGE_AT_ONE = 12.7
# Derived: 95 % of a Gaussian lies within about this many standard deviations.
_GAUSSIAN_COVERAGE = 1.96
# Derived: the first term of t's series in 1 / freedom is about this: (z^3 + z) / 4, with z = 1.96.
_COVERAGE_FIRST_TERM = 2.4
# Derived: the second term is 2.8. This stands for all later ones too, and so fits two degrees of freedom.
_COVERAGE_SECOND_TERM = 4.4

# Chosen: with this much padding, a parabola places a line closely enough for its phase to be unwrapped.
_LINE_PADDING = 1.5
# Chosen: each mean must stand clear of the noise, yet their scatter must show the slope's uncertainty.
_PHASE_MEANS = 24

# Derived: about 1 / 0.6745, since half of a Gaussian lies within 0.6745 standard deviations.
_DEVIATIONS_A_MEDIAN = 1.4826
# Derived: Gaussian noise passes this either way less than once in a million values.
_OUTLIER_DEVIATIONS = 5
# Derived: a second difference weighs three values by 1, -2 and 1, whose squares sum to this.
_BEND_VARIANCE = 6
# Derived: Gaussian noise passes this once in 300,000 values.
_SURE_DEVIATIONS = 4.5
# Chosen: with fewer averages than this, a least and a greatest would say nothing.
_LEAST_GROUPS = 3


@dataclass(frozen=True, slots=True)
class Estimate:
    """A measured value, and how well it is known."""

    value: float
    """In the unit of whatever was measured."""
    uncertainty: float = 0.0
    """Expanded: the truth lies within this about 95 % of the time."""
    is_bound: bool = False
    """Noise hides the truth, which lies on the safe side of the value."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", float(self.value))
        object.__setattr__(self, "uncertainty", float(self.uncertainty))

    def widened(self, *others: float) -> "Estimate":
        """The same value with these independent uncertainties added, as a root sum of squares."""
        return replace(self, uncertainty=math.hypot(self.uncertainty, *others))

    def scaled(self, factor: float, offset: float = 0.0) -> "Estimate":
        """The estimate of value * `factor` + `offset`."""
        return replace(self, value=self.value * factor + offset, uncertainty=self.uncertainty * abs(factor))


def coverage(freedom: int) -> float:
    """Student's t for 95 %, within 3 % from two degrees of freedom on."""
    if freedom < 2:
        return _COVERAGE_AT_ONE
    return _GAUSSIAN_COVERAGE + _COVERAGE_FIRST_TERM / freedom + _COVERAGE_SECOND_TERM / freedom**2


def mean_of(values: Floats) -> Estimate:
    """The mean of independent values, with the uncertainty that their spread shows."""
    spread = float(np.std(values, ddof=1)) if len(values) > 1 else 0.0
    uncertainty = coverage(len(values) - 1) * spread / math.sqrt(len(values))
    return Estimate(float(np.mean(values)), uncertainty)


def regress(basis: Samples, values: Floats) -> tuple[list[Estimate], Floats]:
    """Least squares in white noise: each column's factor, and the residuals."""
    inverse = np.linalg.pinv(basis.astype(float))
    factors = inverse @ values
    residuals = values - basis @ factors
    freedom = max(len(values) - basis.shape[1], 1)
    variance = residuals @ residuals / freedom
    errors = coverage(freedom) * np.sqrt(variance * (inverse**2).sum(axis=1))
    return [Estimate(*pair) for pair in zip(factors, errors, strict=True)], residuals


def slope(times: Floats, values: Floats) -> Estimate:
    """That of the straight line that fits best."""
    (gradient, _), _ = regress(np.vander(times - times.mean(), 2), values)
    return gradient


def line_frequency(
    samples: Complexes, rate_hz: float, low_hz: float = -math.inf, high_hz: float = math.inf
) -> Estimate:
    """The strongest spectral line in a range, by the slope of its phase."""
    coarse_hz = _spectral_peak_hz(samples, rate_hz, low_hz, high_hz)
    turned = samples * phasor(np.arange(len(samples)) * (-coarse_hz / rate_hz))
    width = max(len(samples) // _PHASE_MEANS, 1)
    phases = np.unwrap(np.angle(block_means(turned.astype(complex), width)))
    times_s = np.arange(len(phases)) * (width / rate_hz)
    return slope(times_s, phases).scaled(1 / (2 * np.pi), coarse_hz)


def _spectral_peak_hz(samples: Complexes, rate_hz: float, low_hz: float, high_hz: float) -> float:
    size = fast_length(_LINE_PADDING * len(samples))
    frequencies_hz = np.fft.fftfreq(size, 1 / rate_hz)
    sizes = np.abs(np.fft.fft(samples * np.hanning(len(samples)).astype(np.float32), size))
    is_in_range = (low_hz <= frequencies_hz) & (frequencies_hz <= high_hz)
    top = int(np.argmax(sizes * is_in_range))
    about_top = sizes[np.arange(top - 1, top + 2) % size]
    return frequencies_hz[top] + float(peak_offset(*about_top)) * rate_hz / size


def robust_deviation(values: Floats) -> float:
    """A standard deviation that a few outliers do not move."""
    if not len(values):
        return 0.0
    return _DEVIATIONS_A_MEDIAN * float(np.median(np.abs(values - np.median(values))))


def white_noise(values: Floats) -> float:
    """The standard deviation of what changes from one value to the next, free of any trend."""
    bends = np.diff(values, 2)
    kept = bends[np.abs(bends) <= _OUTLIER_DEVIATIONS * robust_deviation(bends)]
    return math.sqrt(float(np.mean(kept**2)) / _BEND_VARIANCE) if len(kept) else 0.0


def sliding_means(values: Floats, width: int) -> Floats:
    """The mean of every `width` values in a row: `width` - 1 fewer than there are values."""
    totals = np.concatenate([[0], np.cumsum(values, dtype=float)])
    return (totals[width:] - totals[:-width]) / width


def averaging_width(count: int, noise: float, wanted: float) -> int:
    """How many of `count` values to average for a noise of `wanted`; but three such groups must fit."""
    needed = math.ceil((noise / wanted) ** 2)
    return max(min(needed, count // _LEAST_GROUPS), 1)


def extremes(values: Floats, noise: float, wanted: float, ripple: float = 0.0) -> tuple[Estimate, Estimate]:
    """The least and the greatest that a quantity was, without the peaks that noise alone would make.

    Values are averaged until their noise is `wanted`. `ripple` is an error that averaging does not shrink.
    """

    def deviation(width: int) -> float:
        return max(noise / math.sqrt(width), ripple)

    widest = averaging_width(len(values), noise, wanted)
    # The greatest of n Gaussian values lies about sqrt(2 ln n) deviations out.
    reach = math.sqrt(2 * math.log(len(values) / widest + 1)) * deviation(widest)
    # A brief excursion shows only in a narrow average, where it must stand clear of all noise.
    narrower = [1 << power for power in range(widest.bit_length()) if 1 << power < widest]
    margins = {width: _SURE_DEVIATIONS * deviation(width) for width in narrower}
    margins[widest] = reach
    low = high = float(np.mean(values))
    for width, margin in margins.items():
        means = sliding_means(values, width)
        low = min(low, float(means.min()) + margin)
        high = max(high, float(means.max()) - margin)
    # An average falls short of a steady trend's end by half its width.
    shortfall = (high - low) * (widest - 1) / len(values)
    uncertainty = reach + deviation(widest) + shortfall
    return Estimate(low, uncertainty), Estimate(high, uncertainty)
