"""Values with their uncertainty, and the fits that give them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .arrays import Complexes, Floats, Samples, block_means, fast_length, peak_offset, phasor


@dataclass(frozen=True)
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
