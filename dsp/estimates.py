"""Values with their uncertainty, and the fits that give them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .arrays import Complexes, Floats, Samples, block_means, fast_length, peak_offset, phasor

# Gaussian noise passes this once in 300,000 values.
_SURE_DEVIATIONS = 4.5


@dataclass(frozen=True, slots=True)
class Estimate:
    value: float
    uncertainty: float = 0.0
    """Expanded: the truth lies within this about 95 % of the time."""
    is_bound: bool = False
    """Noise hides the truth, which lies on the safe side of the value."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", float(self.value))
        object.__setattr__(self, "uncertainty", float(self.uncertainty))

    def widened(self, *others: float) -> "Estimate":
        return replace(self, uncertainty=math.hypot(self.uncertainty, *others))

    def scaled(self, factor: float, offset: float = 0.0) -> "Estimate":
        return replace(self, value=self.value * factor + offset, uncertainty=self.uncertainty * abs(factor))


def coverage(freedom: int) -> float:
    """Student's t for 95 %, within 3 % from two degrees of freedom on."""
    return 12.7 if freedom < 2 else 1.96 + 2.4 / freedom + 4.4 / freedom**2


def mean_of(values: Floats) -> Estimate:
    spread = float(np.std(values, ddof=1)) if len(values) > 1 else 0.0
    return Estimate(float(np.mean(values)), coverage(len(values) - 1) * spread / math.sqrt(len(values)))


def regress(basis: Samples, values: Floats) -> tuple[list[Estimate], Floats]:
    """Least squares in white noise: each column's factor, and the residuals."""
    inverse = np.linalg.pinv(basis.astype(float))
    factors = inverse @ values
    residuals, freedom = values - basis @ factors, max(len(values) - basis.shape[1], 1)
    errors = coverage(freedom) * np.sqrt(residuals @ residuals / freedom * (inverse**2).sum(axis=1))
    return [Estimate(*pair) for pair in zip(factors, errors, strict=True)], residuals


def slope(times: Floats, values: Floats) -> Estimate:
    return regress(np.vander(times - times.mean(), 2), values)[0][0]


def line_frequency(
    samples: Complexes, rate_hz: float, low_hz: float = -math.inf, high_hz: float = math.inf
) -> Estimate:
    """The strongest spectral line in a range, by the slope of its phase."""
    size = fast_length(1.5 * len(samples))
    frequencies_hz = np.fft.fftfreq(size, 1 / rate_hz)
    sizes = np.abs(np.fft.fft(samples * np.hanning(len(samples)).astype(np.float32), size))
    top = int(np.argmax(sizes * ((low_hz <= frequencies_hz) & (frequencies_hz <= high_hz))))
    coarse_hz = (
        frequencies_hz[top] + float(peak_offset(*sizes[np.arange(top - 1, top + 2) % size])) * rate_hz / size
    )
    width = max(len(samples) // 24, 1)
    turned = samples * phasor(np.arange(len(samples)) * (-coarse_hz / rate_hz))
    phases = np.unwrap(np.angle(block_means(turned.astype(complex), width)))
    return slope(np.arange(len(phases)) * (width / rate_hz), phases).scaled(1 / (2 * np.pi), coarse_hz)


def robust_deviation(values: Floats) -> float:
    """A standard deviation that a few outliers do not move."""
    if not len(values):
        return 0.0
    return 1.4826 * float(np.median(np.abs(values - np.median(values))))


def white_noise(values: Floats) -> float:
    """The standard deviation of what changes from one value to the next, free of any trend."""
    bends = np.diff(values, 2)
    kept = bends[np.abs(bends) <= 5 * robust_deviation(bends)]
    return math.sqrt(float(np.mean(kept**2)) / 6) if len(kept) else 0.0


def sliding_means(values: Floats, width: int) -> Floats:
    totals = np.concatenate([[0], np.cumsum(values, dtype=float)])
    return (totals[width:] - totals[:-width]) / width


def averaging_width(count: int, noise: float, wanted: float) -> int:
    """How many values to average for a noise of `wanted`; but three such groups must fit."""
    return min(max(math.ceil((noise / wanted) ** 2), 1), max(count // 3, 1))


def extremes(values: Floats, noise: float, wanted: float, ripple: float = 0.0) -> tuple[Estimate, Estimate]:
    """The least and the greatest that a quantity was, without the peaks that noise alone would make.

    Values are averaged until their noise is `wanted`. `ripple` is an error that averaging does not shrink.
    """
    widest = averaging_width(len(values), noise, wanted)
    low = high = float(np.mean(values))
    widths = [1 << power for power in range(widest.bit_length()) if 1 << power < widest]
    deviation = max(noise / math.sqrt(widest), ripple)
    reach = math.sqrt(2 * math.log(len(values) / widest + 1)) * deviation
    # A brief excursion shows only in a narrow average, where it must stand clear of all noise.
    margins = {width: _SURE_DEVIATIONS * max(noise / math.sqrt(width), ripple) for width in widths}
    for width, margin in (margins | {widest: reach}).items():
        means = sliding_means(values, width)
        low, high = min(low, float(means.min()) + margin), max(high, float(means.max()) - margin)
    # An average falls short of a steady trend's end by half its width.
    shortfall = (high - low) * (widest - 1) / len(values)
    uncertainty = reach + deviation + shortfall
    return Estimate(low, uncertainty), Estimate(high, uncertainty)
