"""Finds the bits of a burst that were not heard.

A soft value alone cannot: noise in a dropout can look like a clear bit. The waveform can. What a bit looks
like, given its neighbours, is learnt from the burst itself, with the covariance of what is left over. Each
bit is then weighed against two other ways in which it could have come about:

    silent: the same noise, with no signal
    loud:   more noise than usual, whatever lies under it
"""

import numpy as np

from ..arrays import Floats, Samples
from ..floors import DOUBLE_FLOOR, nonzero

# Derived: this many numbers a bit are 3200 a second, which hold most of what a 3 kHz channel passes.
_DIMENSIONS = 8
# Tuned on `channels:beacon-iq`: a misfit under this share of the signal's energy is taken for a flaw of the
# model, and harms no bit. Lower erases sound bits of strong bursts; higher misses shallow damage.
_LEAST_NOISE_SHARE = 0.08
# Derived: the mean of eight squared, whitened misfits passes this in one bit of a hundred.
_MOST_USUAL_MISFIT = 2.5
# Tuned on `channels:beacon-iq`: a loud bit has at least this many times the usual noise. Lower erases bits
# that are merely noisy; higher misses a collision.
_LEAST_LOUD = 4.0
# Chosen: each fit leaves out the bits that the one before found unsound, and a few rounds settle that.
_FITS = 3
# Chosen: far below the weight of one bit. It keeps the fit solvable when the bits do not vary.
_RIDGE = 1e-6


def bit_shapes(samples: Samples, first_edge: float, period: float, count: int) -> Floats:
    """A row for each bit: the means of its eighths, or both parts of the means of its quarters."""
    is_iq = np.iscomplexobj(samples)
    parts = _DIMENSIONS // 2 if is_iq else _DIMENSIONS
    edges = first_edge + 0.5 + np.arange(count * parts + 1) * (period / parts)
    sums = np.concatenate([[0], np.cumsum(samples, dtype=np.result_type(samples.dtype, np.float64))])
    means = np.diff(np.interp(edges, np.arange(len(sums)), sums))
    shapes = means.view(np.float64).reshape(count, _DIMENSIONS)
    # The level of audio wanders, above all beside noise.
    return shapes if is_iq else shapes - shapes.mean(axis=1, keepdims=True)


def log_odds_of_loss(shapes: Floats, values: Floats, teaching: slice) -> tuple[Floats, Floats]:
    """For each bit, the log odds of loud over heard, and of silent over heard.

    `values` are the matched filter's. Most of the bits in `teaching` must be sound.
    """
    misfit, whitening = _learn(shapes, _neighbourhoods(values), teaching)
    excess = np.maximum(misfit / _DIMENSIONS, _LEAST_LOUD)
    loud = (misfit * (1 - 1 / excess) - _DIMENSIONS * np.log(excess)) / 2
    silent = (misfit - _whitened_sizes(shapes, whitening)) / 2
    return loud, silent


def _neighbourhoods(values: Floats) -> Floats:
    """A row for each bit: a constant, and the signs of the bit before, of the bit, and of the bit after."""
    signs = np.where(values > 0, 1.0, -1.0)
    return np.column_stack([np.ones(len(signs)), np.append(0, signs[:-1]), signs, np.append(signs[1:], 0)])


def _learn(shapes: Floats, design: Floats, teaching: slice) -> tuple[Floats, Floats]:
    """Each bit's squared, whitened misfit, and the inverse of the covariance that whitens it."""
    sizes = np.sum(shapes**2, axis=1)
    usual_size = nonzero(_middle(sizes[teaching]), DOUBLE_FLOOR)
    floor = _LEAST_NOISE_SHARE * usual_size / _DIMENSIONS * np.eye(_DIMENSIONS)
    # Loud bits would drown the rest, so the first fit leaves out what is far from the usual size.
    is_sound = sizes <= _MOST_USUAL_MISFIT * usual_size
    misfit, whitening = sizes, floor
    for _ in range(_FITS):
        teachers = np.arange(len(sizes))[teaching][is_sound[teaching]]
        misfits, covariance = _fit(shapes, design, teachers)
        whitening = np.linalg.inv(covariance + floor)
        misfit = _whitened_sizes(misfits, whitening)
        is_sound = misfit <= _MOST_USUAL_MISFIT * max(_middle(misfit[teaching]), _DIMENSIONS / 2)
    return misfit, whitening


def _whitened_sizes(rows: Floats, whitening: Floats) -> Floats:
    return np.sum(rows @ whitening * rows, axis=1)


def _fit(shapes: Floats, design: Floats, teachers: np.ndarray) -> tuple[Floats, Floats]:
    """What a least-squares fit to the bits `teachers` leaves of every bit, and its covariance there."""
    known = design[teachers]
    pattern = np.linalg.solve(known.T @ known + _RIDGE * np.eye(design.shape[1]), known.T @ shapes[teachers])
    misfits = shapes - design @ pattern
    return misfits, misfits[teachers].T @ misfits[teachers] / len(teachers)


def _middle(values: Floats) -> float:
    return float(np.sort(values)[len(values) // 2])
