"""Finds the bits of a burst that were not heard.

A soft value alone cannot: noise in a dropout can look like a clear bit. The waveform can. What a bit looks
like, given its neighbours, is learnt from the burst itself, with the covariance of what is left over. Each
bit is then weighed against two other ways in which it could have come about:

    silent: the same noise, with no signal
    loud:   more noise than usual, whatever lies under it
"""

import numpy as np

from ..arrays import Floats, Samples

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


def log_odds_of_loss(shapes: Floats, values: Floats, teaching: slice) -> tuple[Floats, Floats]:
    """Of loud, and of silent, over heard.

    `values` are the matched filter's. Most of the bits in `teaching` must be sound.
    """
    signs = np.where(values > 0, 1.0, -1.0)
    design = np.column_stack([np.ones(len(signs)), np.append(0, signs[:-1]), signs, np.append(signs[1:], 0)])
    sizes = np.sum(shapes**2, axis=1)
    usual_size = _middle(sizes[teaching]) + 1e-60
    floor = _LEAST_NOISE_SHARE * usual_size / _DIMENSIONS * np.eye(_DIMENSIONS)
    # Loud bits would drown the rest, so the first fit leaves out what is far from the usual size.
    is_sound = sizes <= _MOST_USUAL_MISFIT * usual_size
    misfit, inverse = sizes, floor
    for _ in range(3):
        misfits, covariance = _fit(shapes, design, np.arange(len(sizes))[teaching][is_sound[teaching]])
        inverse = np.linalg.inv(covariance + floor)
        misfit = np.sum(misfits @ inverse * misfits, axis=1)
        is_sound = misfit <= _MOST_USUAL_MISFIT * max(_middle(misfit[teaching]), _DIMENSIONS / 2)
    excess = np.maximum(misfit / _DIMENSIONS, _LEAST_LOUD)
    loud = (misfit * (1 - 1 / excess) - _DIMENSIONS * np.log(excess)) / 2
    silent = (misfit - np.sum(shapes @ inverse * shapes, axis=1)) / 2
    return loud, silent


def _fit(shapes: Floats, design: Floats, teachers: np.ndarray) -> tuple[Floats, Floats]:
    """What a least-squares fit to the bits `teachers` leaves of every bit, and its covariance there."""
    known = design[teachers]
    pattern = np.linalg.solve(known.T @ known + 1e-6 * np.eye(design.shape[1]), known.T @ shapes[teachers])
    misfits = shapes - design @ pattern
    return misfits, misfits[teachers].T @ misfits[teachers] / len(teachers)


def _middle(values: Floats) -> float:
    return float(np.sort(values)[len(values) // 2])
