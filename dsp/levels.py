"""What samples show of their converter: its rails and its step."""

import numpy as np

from .arrays import Samples
from .decimator import interleaved
from .jit import fast_kernel

# Derived: a 12-bit radio's full scale in a 16-bit file is 0.06, so no rail lies much below that.
_LEAST_RAIL = 0.05
# Chosen: a value this close to the peak is at the rail, which allows for rounding after the converter.
_AT_RAIL_SHARE = 0.999
# Chosen: audio counts as clipped only near its full scale, since a quieter flat top may be the signal's own.
_LEAST_AUDIO_RAIL = 0.98
# Derived: a clean sine spends 3 % of its time at the rail, 2 acos(_AT_RAIL_SHARE) / pi. This is well above.
_MOST_AUDIO_SHARE_AT_RAIL = 0.08
# Chosen: a clean IQ signal of constant size touches the rail too, but only with the other part near zero. A
# sample whose other part is above this share of the rail lies in a corner.
_CORNER_SHARE = 0.4
# Chosen: the greatest few samples of clean noise may lie in a corner, but not so many.
_MOST_IN_CORNERS = 24

# Chosen: about so many samples are enough to show a coarse converter's grid, and are quick to sort.
_GRID_SAMPLES = 2048
# Chosen: how far from a whole number of steps a gap between values may be, for rounding in a float file.
_GRID_TOLERANCE_STEPS = 0.02
# Chosen: an 8-bit converter's step is 0.008 of full scale. One far coarser is the signal's own levels.
_MOST_STEP = 0.02


def peak_and_clipping(block: Samples) -> tuple[float, bool]:
    """The largest value as a share of full scale, and whether many samples are flattened against it."""
    values, zero, full_scale = interleaved(block)
    if not len(values):
        return 0.0, False
    peak = max(float(values.max()) - zero, zero - float(values.min()))
    if peak < _LEAST_RAIL * full_scale:
        return peak / full_scale, False
    rail = peak * _AT_RAIL_SHARE
    if values.dtype == np.int8:
        # Its upper rail, 127, is one short of its lower.
        rail -= 1
    at_rail, in_corners = _count_at_rail(values, np.float32(zero), np.float32(rail))
    if block.ndim == 1 and not np.iscomplexobj(block):
        is_loud = peak > _LEAST_AUDIO_RAIL * full_scale
        return peak / full_scale, is_loud and at_rail > _MOST_AUDIO_SHARE_AT_RAIL * len(block)
    return peak / full_scale, in_corners > _MOST_IN_CORNERS


def converter_step(block: Samples) -> float:
    """The step between a coarse converter's values, as a share of full scale; 0 where none shows."""
    stride = max(len(block) // _GRID_SAMPLES, 1)
    values, _, full_scale = interleaved(block[::stride])
    gaps = np.diff(np.unique(values).astype(float))
    # A grid shows only where values repeat.
    if not 0 < len(gaps) < len(values) / 2:
        return 0.0
    step = gaps.min()
    # The few values of a clean tone lie on no grid.
    is_on_grid = np.abs(gaps / step - np.rint(gaps / step)).max() < _GRID_TOLERANCE_STEPS
    return float(step / full_scale) if is_on_grid and step < _MOST_STEP * full_scale else 0.0


@fast_kernel
def _count_at_rail(values: Samples, zero: np.float32, rail: np.float32) -> tuple[int, int]:
    """How many samples have I or Q at the rail, and how many of those lie in a corner."""
    at_rail = in_corners = 0
    for n in range(len(values) // 2):
        i, q = abs(np.float32(values[2 * n]) - zero), abs(np.float32(values[2 * n + 1]) - zero)
        at_rail += max(i, q) >= rail
        in_corners += (max(i, q) >= rail) & (min(i, q) > np.float32(_CORNER_SHARE) * rail)
    return int(at_rail), int(in_corners)
