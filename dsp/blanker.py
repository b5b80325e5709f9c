"""Takes clicks and crashes out of real or complex samples, before a narrow filter can spread them."""

import math
from dataclasses import dataclass

import numpy as np

from .arguments import as_row, require_count, require_positive
from .arrays import Floats, Samples
from .jit import kernel

# Tuned on `channels:dsc-hf-audio`: an impulse's power over the usual peak. White noise reaches this in under
# one cell in 100,000, and narrow noise in one in 1000. Lower blanks noise and signal; higher lets clicks by.
_LEAST_IMPULSE = 8.0
# Tuned on `channels:dsc-hf-audio`: in and beside an impulse, samples with this power over the usual peak go.
# Below it they do little harm. Lower takes the signal too; higher leaves the impulse's tail.
_MOST_KEPT = 2.5
# Chosen: with fewer samples, a cell's peak in noise varies too much to be compared with its neighbours'.
_LEAST_CELL_SAMPLES = 16


@dataclass(frozen=True)
class Impulses:
    """A kind of impulse, told by how long it lasts. `CLICKS` and `CRASHES` are the two that receivers use.

    Raises:
        ValueError: A field is not above 0, or a count is not a whole number.

    Example:
        This kind is shorter than a click, so it leaves a pulse of 5 ms alone.

        >>> import numpy as np
        >>> from gmdss.dsp import CLICKS, Impulses, blanked
        >>> sparks = Impulses(cell_s=0.001, window_cells=3, median_cells=8)
        >>> audio = np.ones(4800)
        >>> audio[2000:2240] = 50
        >>> [float(blanked(audio, 48e3, kind).max()) for kind in (CLICKS, sparks)]
        [1.0, 50.0]
    """

    cell_s: float
    """The length of a cell, the unit in which samples are judged. A cell has at least 16 samples."""
    window_cells: int
    """What fills fewer cells than this is an impulse."""
    median_cells: int
    """The usual peak is the median over so many cells either side."""

    def __post_init__(self) -> None:
        require_positive("cell_s", self.cell_s)
        require_count("window_cells", self.window_cells)
        require_count("median_cells", self.median_cells)


# Derived: 5 ms touch at most 3 cells, and one cell holds a whole bit of a 406 MHz beacon with its FM pulses.
CLICKS = Impulses(cell_s=0.0025, window_cells=4, median_cells=8)
"""Ignition, fences and radar: up to 5 ms. Nothing so short is narrow, so it is safe on a whole band."""
# Derived: 60 ms touch at most 13 cells, which are too few to move the median of 61.
CRASHES = Impulses(cell_s=0.005, window_cells=14, median_cells=30)
"""Static, up to 60 ms. A neighbour's Morse looks the same, so try the samples without this too."""


def blanked(samples: Samples, rate_hz: float, kind: Impulses) -> Samples:
    """Set the impulses in a stretch of samples to zero.

    The samples are cut into cells, each known by its peak power p. An impulse is a cell with

        p > 8 max(opening(p), median(p))

    The opening (the greatest of the minima of all windows that hold the cell) follows whatever lasts longer
    than the window, so a signal that comes on is never touched. Peaks are compared, not means, so a train of
    pulses such as an FM receiver makes of a beacon is no impulse either. In such a cell and its two
    neighbours, each sample with more than 2.5 times the median peak is set to zero.

    Args:
        samples: Real or complex samples. Integers become floats of the same value.
        rate_hz: The sample rate.
        kind: What to take out: `CLICKS`, `CRASHES`, or your own `Impulses`.

    Returns:
        A copy without the impulses, or `samples` itself if it has none.

    Raises:
        ValueError: The samples have not one dimension, or the rate is not above 0.

    Example:
        >>> import numpy as np
        >>> from gmdss.dsp import CLICKS, blanked
        >>> audio = np.cos(0.2 * np.arange(4800))
        >>> audio[2000:2003] = 50
        >>> np.flatnonzero(blanked(audio, 48e3, CLICKS) != audio).tolist()
        [2000, 2001, 2002]
    """
    samples = _as_floats(samples)
    cell = _cell_samples(rate_hz, kind)
    ceilings = _ceilings(_peaks(samples, cell), kind.window_cells, kind.median_cells)
    return _with_ceilings(samples, ceilings, cell)


class Blanker:
    """Sets the impulses in a stream to zero.

    However the input is split, the output is what `blanked` gives for all of it. An impulse is a cell whose
    peak power p stands out from the cells about it:

        p > 8 max(opening(p), median(p))

    The output keeps its sample numbers, but lags by about 25 ms for `CLICKS` and 160 ms for `CRASHES`.

    Args:
        rate_hz: The sample rate.
        kind: What to take out: `CLICKS`, `CRASHES`, or your own `Impulses`.

    Raises:
        ValueError: The rate is not above 0.

    Example:
        >>> import numpy as np
        >>> from gmdss.dsp import CRASHES, Blanker
        >>> audio = np.cos(0.2 * np.arange(8000))
        >>> audio[3900:4200] = 50
        >>> blanker = Blanker(8000, CRASHES)
        >>> parts = [blanker.process(audio[:4000]), blanker.process(audio[4000:]), blanker.flush()]
        >>> output = np.concatenate(parts)
        >>> len(output), float(abs(output).max())
        (8000, 1.0)
    """

    def __init__(self, rate_hz: float, kind: Impulses = CLICKS) -> None:
        self._kind = kind
        self._cell = _cell_samples(rate_hz, kind)
        # A cell's fate hangs on its neighbour's, and that on so many cells beyond.
        self._reach = max(kind.median_cells, kind.window_cells) + 1
        self._held: Samples = np.zeros(0, np.float32)
        self._past_peaks: Floats = np.zeros(0, np.float32)

    def process(self, block: Samples) -> Samples:
        """Take the stream's next block.

        Args:
            block: Real or complex samples. Integers become floats of the same value.

        Returns:
            The samples that can be judged by now, without their impulses. There may be none.

        Raises:
            ValueError: The block has not one dimension.
        """
        block = _as_floats(block)
        # An empty list would pass for float64, and change the type of all that follows.
        if len(block) or block.dtype != np.float64:
            self._held = np.concatenate([self._held, block])
        whole_cells = len(self._held) // self._cell
        return self._release(whole_cells * self._cell, max(whole_cells - self._reach, 0))

    def flush(self) -> Samples:
        """End the stream. Another stream needs a new `Blanker`.

        Returns:
            The samples that were still held back, without their impulses.
        """
        return self._release(len(self._held), math.ceil(len(self._held) / self._cell))

    def _release(self, known: int, cells: int) -> Samples:
        """The first `cells` that are held, judged by the first `known` samples and by the past."""
        peaks = np.concatenate([self._past_peaks, _peaks(self._held[:known], self._cell)])
        first = len(self._past_peaks)
        ceilings = _ceilings(peaks, self._kind.window_cells, self._kind.median_cells)
        ready = self._held[: cells * self._cell]
        self._held = self._held[len(ready) :]
        self._past_peaks = peaks[: first + cells][-self._reach :]
        return _with_ceilings(ready, ceilings[first : first + cells], self._cell)


def _as_floats(samples: Samples) -> Samples:
    """Real or complex, in a type in which a sample's power does not overflow."""
    samples = as_row("the samples", samples)
    return samples.astype(np.result_type(samples.dtype, np.float32), copy=False)


def _cell_samples(rate_hz: float, kind: Impulses) -> int:
    require_positive("rate_hz", rate_hz)
    return max(round(kind.cell_s * rate_hz), _LEAST_CELL_SAMPLES)


def _peaks(samples: Samples, cell: int) -> Floats:
    """Each cell's peak power. The last cell may be short."""
    is_complex = np.iscomplexobj(samples)
    values = np.ascontiguousarray(samples, np.complex64 if is_complex else np.float32).view(np.float32)
    return _peak_powers(values, cell, is_complex)


def _with_ceilings(samples: Samples, ceilings: Floats, cell: int) -> Samples:
    """Zeros in place of the samples whose power is above their cell's ceiling."""
    hit = np.flatnonzero(np.isfinite(ceilings))
    if not len(hit):
        return samples
    places = (hit[:, None] * cell + np.arange(cell)).ravel()
    places = places[places < len(samples)]
    is_too_strong = np.abs(samples[places]) ** 2 > ceilings[places // cell]
    result = samples.copy()
    result[places[is_too_strong]] = 0
    return result


@kernel
def _peak_powers(values: Floats, cell: int, is_complex: bool) -> Floats:
    width = 2 * cell if is_complex else cell
    peaks = np.empty(-(-len(values) // width), np.float32)
    powers = np.empty(cell, np.float32)
    # Positive floats sort as their bits do, and only the integers' maximum vectorises.
    power_bits, peak_bits = powers.view(np.int32), peaks.view(np.int32)
    for index in range(len(peaks)):
        part = values[index * width : (index + 1) * width]
        count = len(part) // 2 if is_complex else len(part)
        if is_complex:
            for n in range(count):
                powers[n] = part[2 * n] * part[2 * n] + part[2 * n + 1] * part[2 * n + 1]
        else:
            for n in range(count):
                powers[n] = part[n] * part[n]
        top = np.int32(0)
        for n in range(count):
            top = max(top, power_bits[n])
        peak_bits[index] = top
    return peaks


@kernel
def _median(peaks: Floats) -> np.float32:
    """By counting, since Numba's own takes seconds to compile."""
    median = np.float32(0)
    for peak in peaks:
        below = 0
        for other in peaks:
            below += other < peak
        if 2 * below < len(peaks):
            median = max(median, peak)
    return median


@kernel
def _ceilings(peaks: Floats, window: int, reach: int) -> Floats:
    """The most power that a sample of each cell may have; infinite away from impulses."""
    ceilings = np.empty(len(peaks), np.float32)
    for index in range(len(peaks)):
        ceilings[index] = np.inf
    for index in range(len(peaks)):
        # The run of cells about this one that are not far below it. One that fills the window is no impulse.
        least = peaks[index] / _LEAST_IMPULSE
        first = last = index
        while first > 0 and index - first < window and peaks[first - 1] >= least:
            first -= 1
        while last + 1 < len(peaks) and last - first < window and peaks[last + 1] >= least:
            last += 1
        if last + 1 - first >= window:
            continue
        usual = _median(peaks[max(index - reach, 0) : index + reach + 1])
        if usual < least:
            for near in range(max(index - 1, 0), min(index + 2, len(peaks))):
                ceilings[near] = min(ceilings[near], _MOST_KEPT * usual)
    return ceilings
