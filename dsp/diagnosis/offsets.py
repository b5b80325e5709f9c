"""What a radio does about its own centre: DC, a blocker of DC, and the mirror image.

All samples here have the radio's tuning at 0 Hz.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Complexes, Floats, Samples, block_means, phasor, power_of, smooth
from ..floors import SINGLE_FLOOR

# Chosen: steady DC is sought in means of 2 ms, whose spectrum reaches 250 Hz to each side of it.
_MEANS_RATE_HZ = 500
# Chosen: a carrier nearer than this has no sidebands at the DC, since a homer's lowest tone is 300 Hz.
_SIDEBANDS_FROM_HZ = 200.0
# Chosen: the DC is compared with these bins on each side, past the three that a Blackman window gives it.
_NEIGHBOUR_BINS = (4, 60)
# Tuned on `verdicts`: DC stands this far over all of those. Lower takes a sideband for it.
_DC_OVER_NEIGHBOURS = 1.5
# Chosen: where the carrier is never on, the weights sum to zero or to rounding, and stay as small.
_LEAST_WEIGHT = 1e-9
# Chosen: a carrier's size is its mean over this many blocks, 20 ms, which spans several cycles of any tone.
_ON_BLOCKS = 10
# Chosen: its full size is this quantile, so it may be off for most of the time.
_FULL_SIZE_QUANTILE = 0.9
# Chosen: it is off below this share of that, 12 dB down.
_OFF_SHARE = 0.25

# Chosen: the corners of the blockers that drivers and SDR programs have, with room on both sides.
_CORNERS_HZ = (0.3, 500.0)
# Chosen: a third of the time constant of the quickest of those.
_BLOCKER_STEP_S = 1e-4
# Chosen: noise passes this once in three million fits.
_SIGNIFICANT_DEVIATIONS = 5.0
# Chosen: a fit to fewer points does not show its own error.
_LEAST_POINTS = 100

# Derived: a mean over this share of a turn shrinks the signal by under 2 %, and takes out much noise.
_MEAN_TURNS = 0.1
# Chosen: it bounds the time of a fit.
_MOST_FITTED = 24_000
# Chosen: they are taken in this many stretches. Evenly spaced points could all catch a tone at one phase.
_FITTED_STRETCHES = 24
# Chosen: for each point. It keeps the fit solvable where the signal shows too few phases.
_RIDGE = 1e-6
# Chosen: no signal's size is taken to be steadier than this share.
_LEAST_SCATTER = 1e-3
# Chosen: an image or DC within this many errors of zero is left alone. Noise passes it once in 500 fits.
_LEAST_ERRORS = 2.5
# Chosen: the scatter among this many parts of the noise gives the error of its image.
_NOISE_PARTS = 32


@dataclass(frozen=True)
class Blocker:
    """A first-order highpass, with the constant and the slope that undoing it leaves."""

    corner_hz: float
    level: complex
    slope: complex
    """For each sample."""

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


NO_ELLIPSE = Ellipse(0, 0, 0.0)


def _integral(samples: Samples) -> Samples:
    """By the trapezium rule, in samples."""
    return np.cumsum(samples, dtype=complex) - samples / 2


def steady_dc(samples: Complexes, rate_hz: float, carrier_hz: float) -> complex:
    """Beside a signal that is seldom off. It is 0 unless it stands out from the signal's own sidebands."""
    width = max(round(rate_hz / _MEANS_RATE_HZ), 1)
    is_near = abs(carrier_hz) < _SIDEBANDS_FROM_HZ
    means = block_means(samples, width)
    weights = np.blackman(len(means))
    if not is_near:
        # An AGC lifts the DC in a pause.
        weights *= _is_on(samples, carrier_hz / rate_hz, width)
    weights /= max(weights.sum(), _LEAST_WEIGHT)
    dc = complex(weights @ means)
    spectrum = np.fft.fft((means - dc) * weights)
    nearest, furthest = _NEIGHBOUR_BINS
    neighbours = np.abs(np.concatenate([spectrum[nearest:furthest], spectrum[-furthest:-nearest]]))
    return dc if is_near or abs(dc) > _DC_OVER_NEIGHBOURS * neighbours.max(initial=0) else 0j


def _is_on(samples: Complexes, cycles_a_sample: float, width: int) -> Samples:
    """Whether a carrier is there, for each block of this width."""
    carrier = block_means(samples * phasor(np.arange(len(samples)) * -cycles_a_sample), width)
    sizes = np.abs(smooth(carrier, _ON_BLOCKS))
    return sizes > _OFF_SHARE * np.quantile(sizes, _FULL_SIZE_QUANTILE)


def find_blocker(samples: Complexes, rate_hz: float, quiet: Sequence[slice]) -> Blocker | None:
    """A blocker subtracts the integral of its own output, and where all is quiet nothing else is left."""
    width = max(round(_BLOCKER_STEP_S * rate_hz), 1)
    means = block_means(samples, width).astype(complex)
    places = np.concatenate([np.arange(-(-part.start // width), part.stop // width) for part in quiet])
    if len(places) < _LEAST_POINTS:
        return None
    middles = (places + 0.5) * width - 0.5
    return _fitted_blocker(middles, means[places], _integral(means)[places] * (width / rate_hz))


def _fitted_blocker(middles: Floats, means: Complexes, integrals: Samples) -> Blocker | None:
    """By least squares: means = level + slope * middles - decay * integrals."""
    basis = np.column_stack([np.ones(len(middles)), middles])
    columns = np.column_stack([means, integrals])
    trends = np.linalg.lstsq(basis, columns)[0]
    seen, integral = (columns - basis @ trends).T
    energy = float(power_of(integral).sum())
    if energy < SINGLE_FLOOR:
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

    With u the direction of a sample and A the signal's size, which may change slowly, to the first order

        |sample| = A + A Re(image conj(u)^2) + Re(dc conj(u))

    The signal lies within `reach_hz` of 0 Hz. Only one that turns round can show DC.
    """
    points = _thinned(block_means(samples, max(int(_MEAN_TURNS * rate_hz / reach_hz), 1)))
    sizes = np.abs(points).astype(float)
    if len(points) < _LEAST_POINTS or not sizes.any():
        return NO_ELLIPSE
    size = sizes.mean()
    basis = _ellipse_basis(points / np.maximum(sizes, SINGLE_FLOOR), fits_dc)
    inverse = np.linalg.inv(basis @ basis.T + _RIDGE * len(points) * np.eye(len(basis)))
    factors = inverse @ (basis @ (sizes - size))
    scatter = max(float(np.std(sizes - factors @ basis)), _LEAST_SCATTER * size)
    error = scatter * math.sqrt(inverse[3, 3] + inverse[4, 4]) / size
    image = complex(factors[3], factors[4]) / size
    dc = complex(factors[-2], factors[-1]) if fits_dc else 0j
    return Ellipse(_if_clear(image, error), _if_clear(dc, error * size), error)


def _thinned(points: Complexes) -> Complexes:
    if len(points) <= _MOST_FITTED:
        return points
    length = _MOST_FITTED // _FITTED_STRETCHES
    starts = np.linspace(0, len(points) - length, _FITTED_STRETCHES).astype(int)
    return points[(starts[:, None] + np.arange(length)).ravel()]


def _ellipse_basis(directions: Complexes, fits_dc: bool) -> Floats:
    """Rows 0 to 2 are for the signal's own size, 3 and 4 for the image, and any after those for DC."""
    along = np.linspace(-1, 1, len(directions))
    rows = [np.ones(len(directions)), along, along**2, np.real(directions**2), np.imag(directions**2)]
    if fits_dc:
        rows += [np.real(directions), np.imag(directions)]
    return np.array(rows)


def _if_clear(value: complex, error: float) -> complex:
    return value if abs(value) > _LEAST_ERRORS * error else 0


def image_of_noise(samples: Complexes) -> Ellipse:
    """Noise, or a signal like it, has as much in I as in Q and nothing in common, unless it has an image.

    To the first order, the image is mean(samples^2) / mean(|samples|^2) / 2.
    """
    energy = float(power_of(samples).sum(dtype=float))
    if energy < SINGLE_FLOOR:
        return NO_ELLIPSE
    images = block_means(samples**2, max(len(samples) // _NOISE_PARTS, 1)) * (len(samples) / 2 / energy)
    error = float(np.std(images)) / math.sqrt(len(images))
    return Ellipse(_if_clear(complex(images.mean()), error), 0, error)
