"""Finds the bits of a burst that were not heard.

A soft value alone cannot: noise in a dropout can look like a clear bit. The waveform can. What a bit looks
like, given its neighbours, is learnt from the burst itself, with the covariance of what is left over. Each
bit is then weighed against two other ways in which it could have come about:

    silent: the same noise, with no signal
    loud:   more noise than usual, whatever lies under it
"""

import math

import numpy as np

from ..arrays import Floats, Samples
from ..jit import fast_kernel

# Numbers that describe one bit. Eight hold what a 3 kHz channel passes.
_DIMENSIONS = 8
# A misfit under this share of the signal's energy is taken for a flaw of the model, and harms no bit.
_LEAST_NOISE_SHARE = 0.08
# In the mean of squared, whitened misfits. Noise passes it in one bit of a hundred.
_MOST_USUAL_MISFIT = 2.5
# In times the usual noise.
_LEAST_LOUD = 4.0


def bit_shapes(samples: Samples, first_edge: float, period: float, count: int) -> Floats:
    """A row for each bit: the means of its eighths, or both parts of the means of its quarters."""
    parts = _DIMENSIONS // 2 if np.iscomplexobj(samples) else _DIMENSIONS
    edges = first_edge + 0.5 + np.arange(count * parts + 1) * (period / parts)
    sums = np.concatenate([[0], np.cumsum(samples, dtype=np.result_type(samples.dtype, np.float64))])
    means = np.diff(np.interp(edges, np.arange(len(sums)), sums))
    shapes = means.view(np.float64).reshape(count, _DIMENSIONS)
    # The level of audio wanders, above all beside noise.
    return shapes if np.iscomplexobj(samples) else shapes - shapes.mean(axis=1, keepdims=True)


def log_odds_of_loss(shapes: Floats, values: Floats, teaching: slice) -> Floats:
    """Of each bit. `values` are the matched filter's. Most of the bits in `teaching` must be sound."""
    signs = np.where(values > 0, 1.0, -1.0)
    design = np.column_stack([np.ones(len(signs)), np.append(0, signs[:-1]), signs, np.append(signs[1:], 0)])
    return _log_odds_of_loss(shapes, design, teaching.start, min(teaching.stop, len(signs)))


@fast_kernel
def _solved(matrix: Floats, right: Floats) -> Floats:
    """Gauss-Jordan, for a small positive definite matrix. Numba's own would load all of LAPACK."""
    matrix, right = matrix.copy(), right.copy()
    for pivot in range(len(matrix)):
        for row in range(len(matrix)):
            if row != pivot:
                ratio = matrix[row, pivot] / matrix[pivot, pivot]
                matrix[row] -= ratio * matrix[pivot]
                right[row] -= ratio * right[pivot]
    for row in range(len(matrix)):
        right[row] /= matrix[row, row]
    return right


@fast_kernel
def _moments(left: Floats, right: Floats, is_used: np.ndarray) -> Floats:
    """The mean of left[n].T right[n] over the rows that are used."""
    total = np.zeros((left.shape[1], right.shape[1]))
    for n in np.flatnonzero(is_used):
        for row in range(left.shape[1]):
            for column in range(right.shape[1]):
                total[row, column] += left[n, row] * right[n, column]
    return total / max(is_used.sum(), 1)


@fast_kernel
def _weighed(rows: Floats, inverse: Floats) -> Floats:
    """Each row's squared Mahalanobis length."""
    lengths = np.zeros(len(rows))
    for n in range(len(rows)):
        for a in range(_DIMENSIONS):
            for b in range(_DIMENSIONS):
                lengths[n] += rows[n, a] * inverse[a, b] * rows[n, b]
    return lengths


@fast_kernel
def _misfits(shapes: Floats, design: Floats, is_used: np.ndarray) -> Floats:
    gram = _moments(design, design, is_used) + 1e-6 * np.eye(design.shape[1])
    pattern, misfits = _solved(gram, _moments(design, shapes, is_used)), shapes.copy()
    for n in range(len(shapes)):
        for term in range(design.shape[1]):
            for column in range(_DIMENSIONS):
                misfits[n, column] -= design[n, term] * pattern[term, column]
    return misfits


@fast_kernel
def _log_odds_of_loss(shapes: Floats, design: Floats, first: int, stop: int) -> Floats:
    may_teach = np.zeros(len(shapes), np.bool_)
    may_teach[first:stop] = True
    # Loud bits would drown the rest, so the first fit leaves out what is far from the usual size.
    identity = np.eye(_DIMENSIONS)
    sizes = _weighed(shapes, identity)
    usual_size = np.median(sizes[first:stop]) + 1e-60
    is_used = may_teach & (sizes <= _MOST_USUAL_MISFIT * usual_size)
    misfit, inverse = sizes, identity
    for _ in range(3):
        misfits = _misfits(shapes, design, is_used)
        floor = _LEAST_NOISE_SHARE * usual_size / _DIMENSIONS
        inverse = _solved(_moments(misfits, misfits, is_used) + floor * identity, identity)
        misfit = _weighed(misfits, inverse)
        usual = max(np.median(misfit[first:stop]), 0.5 * _DIMENSIONS)
        is_used = may_teach & (misfit < _MOST_USUAL_MISFIT * usual)
    unexplained, odds = _weighed(shapes, inverse), np.empty(len(shapes))
    for n in range(len(shapes)):
        excess = max(misfit[n] / _DIMENSIONS, _LEAST_LOUD)
        loud = (misfit[n] * (1 - 1 / excess) - _DIMENSIONS * math.log(excess)) / 2
        silent = (misfit[n] - unexplained[n]) / 2
        odds[n] = max(loud, silent)
    return odds
