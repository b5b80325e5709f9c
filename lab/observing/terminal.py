"""An Inmarsat-C terminal's output as spells: stretches of time in which the spectrum does not change."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...dsp.arrays import Complexes, Floats, Samples, runs
from ...dsp.decimator import to_complex
from ...dsp.estimates import Estimate
from ...dsp.stdc.changes import spell_edges
from ...dsp.stdc.slices import BAND_BINS, BINS_PER_LOOK, FRAMES, Slice, Slicer
from .observer import CLIPPED, BaseObserver, Clipping
from .packed_spectra import LEAST_POWER, packed
from .records import Flaw, Observation, Stream

# Chosen: less does not hold a carrier and a measuring band.
_LEAST_RATE_HZ = 4000.0
# Chosen: slices wait to be sorted into spells, for 4 s at the most.
_MOST_SLICES = 256
# Chosen: they wait for 1 s at the least, however high the rate.
_LEAST_SLICES = 64
# Chosen: at high rates, as many wait as fit in about 64 MB.
_MOST_BINS = 1 << 23
# Derived: about 100 kHz, the wider measuring band.
_WIDE_BANDS = 32
# Derived: a burst begins and ends at half its amplitude.
_EDGE_POWER = 0.25
# Chosen: that amplitude is measured this near the edge, since an AGC moves it.
_EDGE_FRAMES = 3 * FRAMES
# Chosen: it is the level that this share of those frames stay under, which passes by a click.
_EDGE_QUANTILE = 0.9
# Chosen: steady noise gives frames whose floors have a mean within a few percent of their median. A mean this
# far above it is splatter.
_SPLATTER_RATIO = 1.5
# Derived: a click is this far over the usual frame. Noise does that once in 1e8 frames, even in a single bin.
_CLICK_RATIO = 8.0
# Chosen: no more of a spell's clicks are stored, which keeps its record small.
_MOST_CLICKS = 8
# Chosen: the usual frame is the one that nine in ten stay under.
_USUAL_QUANTILE = 0.9
# Chosen: a brief spell may be there for its click, which then fills more than a tenth of it.
_BRIEF_USUAL_QUANTILE = 0.7
# Derived: three slices are what one switching can touch. A spell with more keeps some when it is trimmed.
_LEAST_TRIMMED = 4
# Chosen: a spell is loud from this share of the largest value so far, which is the rail once the stream has
# clipped.
_NEAR_THE_RAIL = 0.9
# Chosen: enough of each block to hold two neighbouring steps of a 16-bit converter.
_STEP_SAMPLES = 1024
# Derived: rounding to a step q adds a power of q^2 / 12 to each of I and Q.
_STEP_SQUARED_PER_POWER = 6


class Observer(BaseObserver):
    def begin(self, stream: Stream, clipping: Clipping) -> bool:
        if not stream.is_iq or stream.rate_hz < _LEAST_RATE_HZ:
            return False
        self._stream, self._clipping = stream, clipping
        self._slicer = Slicer(stream.rate_hz, stream.tuning_offset_hz)
        self._capacity = min(max(_MOST_BINS // self._slicer.size, _LEAST_SLICES), _MOST_SLICES)
        self._waiting: list[Slice] = []
        self._slices_done = 0
        self._peak = 0.0
        self._step = math.inf
        return True

    def process(self, block: Samples) -> None:
        samples = to_complex(block)
        if not np.isfinite(samples).all():
            samples[~np.isfinite(samples)] = 0
        self._step = min(self._step, _smallest_step(samples))
        for each in self._slicer.process(samples):
            self._waiting.append(each)
            self._peak = max(self._peak, each.peak)
            if len(self._waiting) == self._capacity:
                self._write(self._settled(_edges_of(self._waiting)))

    def end(self) -> None:
        if self._waiting:
            self._write(_edges_of(self._waiting))

    def _settled(self, edges: list[int]) -> list[int]:
        """The last spell may go on. A long one is cut, so that neither piece is brief."""
        if edges[-1] - edges[-2] < self._capacity // 2:
            return edges[:-1]
        return [*edges[:-1], edges[-1] - self._capacity // 8]

    def _write(self, edges: list[int]) -> None:
        for start, stop in pairwise(edges):
            self.keep(self._spell(self._waiting[start:stop], self._slices_done + start))
        self._slices_done += edges[-1]
        del self._waiting[: edges[-1]]

    def _spell(self, slices: Sequence[Slice], first: int) -> Observation:
        frame_s = self._slicer.hop / self._stream.rate_hz
        time_s = (first * FRAMES + 0.5) * frame_s
        duration_s = len(slices) * FRAMES * frame_s
        totals = np.concatenate([each.totals for each in slices])
        # A change may lie inside the first or last slice, and would thin out the mean.
        inner = slices[1:-1] if len(slices) >= _LEAST_TRIMMED else slices
        power, dc = self._slicer.mean_of(inner)
        values = {
            "dc": Estimate(_dbfs(dc)),
            "lead_s": Estimate(_quiet_frames(totals) * frame_s, frame_s),
            "trail_s": Estimate(_quiet_frames(totals[::-1]) * frame_s, frame_s),
        }
        if math.isfinite(self._step):
            values["quantising_noise"] = Estimate(_dbfs(self._step**2 / _STEP_SQUARED_PER_POWER))
        floors = np.concatenate([each.floors for each in inner])
        facts = self._spectrum_facts(power) | {
            "frames": len(floors),
            "has_splatter": bool(floors.mean() > _SPLATTER_RATIO * np.median(floors)),
            "clicks_s": [round((frame + 0.5) * frame_s, 4) for frame in _click_frames(slices)],
        }
        flaws = self._flaws(slices, time_s, time_s + duration_s)
        return Observation("stdc", "spell", time_s, duration_s, values, facts, flaws)

    def _spectrum_facts(self, power: Floats) -> dict[str, object]:
        bin_hz = self._stream.rate_hz / len(power)
        tuning_hz = self._stream.tuning_offset_hz
        tuned_bin = len(power) // 2 + round(tuning_hz / bin_hz)
        spectrum = packed(np.roll(power, tuned_bin))
        return {"first_hz": tuning_hz - tuned_bin * bin_hz, "bin_hz": bin_hz, "spectrum": spectrum}

    def _flaws(self, slices: Sequence[Slice], start_s: float, stop_s: float) -> tuple[Flaw, ...]:
        # Clipping is known only by the block, which may hold a pause as well.
        is_loud = max(each.peak for each in slices) >= _NEAR_THE_RAIL * self._peak
        if is_loud and self._clipping.touches(start_s, stop_s):
            return (Flaw(CLIPPED, spoils=("spectrum",)),)
        return ()


def _edges_of(slices: Sequence[Slice]) -> list[int]:
    """Where the power changes in the band that holds DC, in any narrow band, or in any wide one."""
    bands = np.array([each.bands for each in slices])
    starts = np.arange(0, max(bands.shape[1] - _WIDE_BANDS, 0) + 1, _WIDE_BANDS)
    widths = np.r_[np.ones(bands.shape[1] + 1), np.diff(starts, append=bands.shape[1])]
    at_dc = bands[:, :1] + np.array([[abs(each.dc) ** 2] for each in slices])
    powers = np.hstack([at_dc, bands, np.add.reduceat(bands, starts, axis=1)])
    return spell_edges(powers, widths * (FRAMES * BAND_BINS / BINS_PER_LOOK))


def _quiet_frames(totals: Floats) -> int:
    """Before the power first rises."""
    first = totals[:_EDGE_FRAMES]
    return int(np.argmax(first >= _EDGE_POWER * np.quantile(first, _EDGE_QUANTILE)))


def _click_frames(slices: Sequence[Slice]) -> list[int]:
    rims = np.concatenate([each.rims for each in slices])
    usual = np.quantile(rims, _USUAL_QUANTILE if len(slices) >= _LEAST_TRIMMED else _BRIEF_USUAL_QUANTILE)
    return [start for start, _ in runs(rims > _CLICK_RATIO * usual)[:_MOST_CLICKS]]


def _smallest_step(samples: Complexes) -> float:
    """The converter's, if the samples are as it gave them; otherwise next to nothing."""
    values = np.unique(samples.real[:: max(len(samples) // _STEP_SAMPLES, 1)])
    return float(np.diff(values).min(initial=math.inf))


def _dbfs(power: float) -> float:
    return 10 * math.log10(max(power, LEAST_POWER))
