"""A burst's spectrum against its mask."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...dsp.arrays import Complexes, Floats
from ...dsp.estimates import Estimate
from ...dsp.spectra import analyser_frames, decibels
from ..bench import Bench
from ..results import Plot, Trace
from ..standards import BEACON_MASK
from . import Stream

RESOLUTION_HZ = 100.0
_BAND_HZ = (406.0e6, 406.1e6)


@dataclass(frozen=True)
class MaskReading:
    margin: Estimate
    worst_hz: float
    """From the carrier."""
    covered_hz: tuple[float, float]
    doubt: str
    traces: tuple[Trace, ...]

    @property
    def note(self) -> str:
        low, high = (hertz / 1e3 for hertz in self.covered_hz)
        return f"least at {self.worst_hz / 1e3:+.1f} kHz; seen from {low:+.0f} to {high:+.0f} kHz"

    def plot(self) -> Plot:
        return Plot(
            "Spectrum in 100 Hz", "offset from the carrier (kHz)", "level (dBc)", self.traces, (-80, 5)
        )


def _beacon_mask_dbc(offsets_hz: Floats) -> Floats:
    edges_hz, levels = zip(*BEACON_MASK, strict=True)
    return np.array([0.0, *levels])[np.searchsorted(edges_hz, np.abs(offsets_hz), side="right")]


def read_mask(
    samples: Complexes,
    rate_hz: float,
    span: Sequence[int],
    power: float,
    middle_hz: float,
    half_hz: float,
    carrier_hz: float,
    stream: Stream,
    bench: Bench,
    mask_dbc: Callable[[Floats], Floats] = _beacon_mask_dbc,
    holds_peaks: bool = True,
    needed_hz: float = 25e3,
) -> MaskReading | None:
    """The samples hold `half_hz` either side of `middle_hz` from the carrier, and the burst in `span`.

    The carrier lies `carrier_hz` from the stream's centre.
    """
    guard = round(0.015 * rate_hz)
    on = samples[max(span[0] - guard, 0) : span[1] + guard]
    frequencies_hz, frames = analyser_frames(on, rate_hz, RESOLUTION_HZ)
    quiet = np.concatenate(
        [
            analyser_frames(part, rate_hz, RESOLUTION_HZ)[1]
            for part in (samples[: max(span[0] - 2 * guard, 0)], samples[span[1] + 2 * guard :])
        ]
    )
    if len(frames) < 4:
        return None
    offsets_hz = frequencies_hz + middle_hz
    absolute_hz = (stream.center_hz or 0) + carrier_hz
    band_hz = (
        [edge - absolute_hz for edge in _BAND_HZ]
        if _BAND_HZ[0] < absolute_hz < _BAND_HZ[1]
        else [-50e3, 50e3]
    )
    seen = (np.abs(frequencies_hz) < half_hz) & (np.abs(offsets_hz + carrier_hz) < stream.reach_hz(0, bench))
    seen &= (offsets_hz >= band_hz[0]) & (offsets_hz <= band_hz[1])
    offsets_hz, frames, quiet = offsets_hz[seen], frames[:, seen], quiet[:, seen]
    mask = mask_dbc(offsets_hz)
    if not (mask < 0).any():
        return None
    mean = frames.mean(axis=0)
    noise = float(np.median(quiet)) / math.log(2) if len(quiet) > 3 else float(np.quantile(mean, 0.2))
    # As an analyser holds the peaks; but those of noise would say nothing about the beacon.
    hidden = 4.5 * noise / math.sqrt(len(frames) * 0.7) + 1e-12 * power
    is_held = (mean > 8 * noise) & holds_peaks
    levels = np.where(is_held, frames.max(axis=0), np.maximum(mean - noise, hidden))
    # Lines that are there without the burst are the receiver's.
    is_foreign = np.zeros(len(mean), bool)
    if len(quiet) > 3:
        is_foreign = (quiet.mean(axis=0) > 5 * noise) & (quiet.mean(axis=0) > 0.05 * mean)
        is_foreign = np.convolve(is_foreign, np.ones(3), "same") > 0
    margins = np.where((mask < 0) & ~is_foreign, mask - decibels(levels / power), np.inf)
    worst = int(np.argmin(margins))
    if not np.isfinite(margins[worst]):
        return None
    level = float(levels[worst])
    share = 3 * math.sqrt(noise / level) if is_held[worst] else hidden / 2 / level
    is_bound = level < 1.5 * hidden
    margin = Estimate(
        margins[worst],
        10.0 if is_bound else 10 * math.log10(1 + share) * (1 + 0.5 * is_held[worst]),
        is_bound,
    ).widened(0.5)
    covered_hz = float(offsets_hz[0]), float(offsets_hz[-1])
    doubt = ""
    if margin.value >= 0 and (
        covered_hz[0] > max(band_hz[0] + 500, -needed_hz) or covered_hz[1] < min(band_hz[1] - 500, needed_hz)
    ):
        doubt = "the capture does not reach the mask's outer steps: record at 200 kS/s or more"
    elif margin.value < 0 and noise > 0.5 * power * 10 ** (mask[worst] / 10):
        doubt = "the capture's own noise reaches the mask: give it a stronger signal"
    elif margin.value < 0 and abs(offsets_hz[worst] + 2 * carrier_hz) < 1500 < abs(carrier_hz):
        doubt = "this may be the radio's mirror image of the carrier: tune elsewhere and measure again"
    traces = (
        Trace("burst", offsets_hz / 1e3, decibels(np.where(is_held, levels, mean) / power)),
        Trace("mask", offsets_hz / 1e3, mask, "limit"),
    )
    return MaskReading(margin, float(offsets_hz[worst]), covered_hz, doubt, traces)
