"""What a radio does about its own centre: DC, a blocker of DC, and the mirror image.

All samples here have the radio's tuning at 0 Hz.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Complexes, Samples, block_means, phasor, power_of, smooth

_SIGNIFICANT_DEVIATIONS = 5.0
# Corners of the blockers that drivers and SDR programs have, with room on both sides.
_CORNERS_HZ = (0.3, 500.0)
_BLOCKER_STEP_S = 1e-4
_MOST_FITTED = 24_000
_SIDEBANDS_FROM_HZ = 200.0
# A carrier is off where its mean over 20 ms falls below this share of its size.
_ON_BLOCKS, _OFF_SHARE = 10, 0.25


@dataclass(frozen=True)
class Blocker:
    """A first-order highpass, with the constant and the slope that undoing it leaves."""

    corner_hz: float
    level: complex
    slope: complex
    """A sample."""

    def undone(self, samples: Complexes, rate_hz: float) -> Complexes:
        taken = 2 * np.pi * self.corner_hz * _integral(samples) / rate_hz
        return (samples + taken - self.level - self.slope * np.arange(len(samples))).astype(np.complex64)


@dataclass(frozen=True)
class Ellipse:
    """The samples are s + image * conj(s) + dc."""

    image: complex
    dc: complex
    error: float
    """The standard deviation of `image`."""

    def undone(self, samples: Complexes) -> Complexes:
        centred = samples - np.complex64(self.dc)
        return centred - np.complex64(self.image) * centred.conj()


def _integral(samples: Samples) -> Samples:
    return np.cumsum(samples, dtype=complex) - samples / 2


def steady_dc(samples: Complexes, rate_hz: float, carrier_hz: float) -> complex:
    """Beside a signal that is seldom off. It is 0 unless it stands out from the signal's own sidebands."""
    width, is_near = max(round(rate_hz / 500), 1), abs(carrier_hz) < _SIDEBANDS_FROM_HZ
    means = block_means(samples, width)
    weights = np.blackman(len(means))
    if not is_near:
        # An AGC lifts the DC in a pause.
        weights *= _is_on(samples, carrier_hz / rate_hz, width)
    weights /= max(weights.sum(), 1e-9)
    dc = complex(weights @ means)
    spectrum = np.fft.fft((means - dc) * weights)
    neighbours = np.abs(np.concatenate([spectrum[4:60], spectrum[-60:-4]]))
    return dc if is_near or abs(dc) > 1.5 * neighbours.max(initial=0) else 0j


def _is_on(samples: Complexes, cycles_a_sample: float, width: int) -> Samples:
    """Whether a carrier is there, for each block of this width."""
    carrier = block_means(samples * phasor(np.arange(len(samples)) * -cycles_a_sample), width)
    sizes = np.abs(smooth(carrier, _ON_BLOCKS))
    return sizes > _OFF_SHARE * np.quantile(sizes, 0.9)


def find_blocker(samples: Complexes, rate_hz: float, quiet: Sequence[slice]) -> Blocker | None:
    """A blocker subtracts the integral of its own output, and where all is quiet nothing else is left."""
    width = max(round(_BLOCKER_STEP_S * rate_hz), 1)
    means = block_means(samples, width).astype(complex)
    places = np.concatenate([np.arange(-(-part.start // width), part.stop // width) for part in quiet])
    if len(places) < 100:
        return None
    basis = np.column_stack([np.ones(len(places)), (places + 0.5) * width - 0.5])
    columns = np.column_stack([means[places], _integral(means)[places] * (width / rate_hz)])
    trends = np.linalg.lstsq(basis, columns)[0]
    seen, integral = (columns - basis @ trends).T
    energy = float(power_of(integral).sum())
    if energy < 1e-30:
        return None
    decay = -float(np.vdot(integral, seen).real) / energy
    error = math.sqrt(float(power_of(seen + decay * integral).mean()) / 2 / energy)
    corner_hz = decay / (2 * np.pi)
    if decay < _SIGNIFICANT_DEVIATIONS * error or not _CORNERS_HZ[0] < corner_hz < _CORNERS_HZ[1]:
        return None
    level, slope = trends[:, 0] + decay * trends[:, 1]
    return Blocker(corner_hz, level, slope)


def fit_ellipse(samples: Complexes, rate_hz: float, reach_hz: float, fits_dc: bool) -> Ellipse:
    """A signal of constant size draws a circle, which an image squeezes and DC shifts.

    The signal lies within `reach_hz` of 0 Hz. Only one that turns round can show DC.
    """
    points = block_means(samples, max(int(0.1 * rate_hz / reach_hz), 1))
    # Evenly spaced points could all catch a tone at the same phase, so whole stretches are taken.
    if len(points) > _MOST_FITTED:
        starts = np.linspace(0, len(points) - _MOST_FITTED // 24, 24).astype(int)
        points = points[(starts[:, None] + np.arange(_MOST_FITTED // 24)).ravel()]
    sizes = np.abs(points).astype(float)
    if len(points) < 100 or not sizes.any():
        return Ellipse(0, 0, 0.0)
    unit = points / np.maximum(sizes, 1e-20)
    along = np.linspace(-1, 1, len(points))
    columns = [np.ones(len(points)), along, along**2, np.real(unit**2), np.imag(unit**2)]
    if fits_dc:
        columns += [np.real(unit), np.imag(unit)]
    basis = np.array(columns)
    inverse = np.linalg.inv(basis @ basis.T + 1e-6 * len(points) * np.eye(len(columns)))
    factors = inverse @ (basis @ (sizes - sizes.mean()))
    scatter = max(float(np.std(sizes - factors @ basis)), 1e-3 * sizes.mean())
    error = scatter * math.sqrt(inverse[3, 3] + inverse[4, 4]) / sizes.mean()
    image = complex(factors[3], factors[4]) / sizes.mean()
    dc = complex(factors[5], factors[6]) if fits_dc else 0j
    return Ellipse(
        image if abs(image) > 2.5 * error else 0, dc if abs(dc) > 2.5 * error * sizes.mean() else 0, error
    )


def image_of_noise(samples: Complexes) -> Ellipse:
    """Noise, or a signal like it, has as much in I as in Q and nothing in common, unless it has an image."""
    power = float(power_of(samples).sum(dtype=float))
    if power < 1e-30:
        return Ellipse(0, 0, 0.0)
    squares = block_means(samples**2, max(len(samples) // 32, 1)) * (len(samples) / 2 / power)
    error = float(np.std(squares)) / math.sqrt(len(squares))
    image = complex(squares.mean())
    return Ellipse(image if abs(image) > 2.5 * error else 0, 0, error)
