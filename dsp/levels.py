"""What samples show of their converter: its rails and its step."""

import numpy as np

from .arrays import Samples
from .decimator import interleaved
from .jit import fast_kernel

# A 12-bit radio's full scale in a 16-bit file is 0.06.
_LEAST_RAIL = 0.05


def peak_and_clipping(block: Samples) -> tuple[float, bool]:
    """The largest value as a share of full scale, and whether many samples are flattened against it."""
    values, zero, full_scale = interleaved(block)
    if not len(values):
        return 0.0, False
    peak = max(float(values.max()) - zero, zero - float(values.min()))
    if peak < _LEAST_RAIL * full_scale:
        return peak / full_scale, False
    at_rail, beyond = _count(
        values, np.float32(zero), np.float32(peak * 0.999 - 1.0 * (values.dtype == np.int8))
    )
    if block.ndim == 1 and not np.iscomplexobj(block):
        # A clean sine spends 3 % of its time this close to its peak.
        return peak / full_scale, peak > 0.98 * full_scale and at_rail > 0.08 * len(block)
    # A clean signal of constant size touches the rail too, but only with the other part near zero.
    return peak / full_scale, beyond > 24


def converter_step(block: Samples) -> float:
    """The step between a coarse converter's values, as a share of full scale; 0 where none shows."""
    values, _, full_scale = interleaved(block[:: max(len(block) // 2048, 1)])
    gaps = np.diff(np.unique(values).astype(float))
    if not 0 < len(gaps) < len(values) / 2:
        return 0.0
    # The few values of a clean tone lie on no grid.
    is_on_grid = np.abs(gaps / gaps.min() - np.rint(gaps / gaps.min())).max() < 0.02
    return float(gaps.min() / full_scale) if is_on_grid and gaps.min() < 0.02 * full_scale else 0.0


@fast_kernel
def _count(values: Samples, zero: np.float32, rail: np.float32) -> tuple[int, int]:
    at_rail, beyond = 0, 0
    for n in range(len(values) // 2):
        i, q = abs(np.float32(values[2 * n]) - zero), abs(np.float32(values[2 * n + 1]) - zero)
        at_rail += max(i, q) >= rail
        beyond += (max(i, q) >= rail) & (min(i, q) > np.float32(0.4) * rail)
    return int(at_rail), int(beyond)
