"""A burst's spectrum as an analyser would hold or average it, without the capture's noise."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...dsp.arrays import Floats, Samples
from ...dsp.diagnosis.excerpt import Diagnosis
from ...dsp.spectra import analyser_frames
from ..standards.beacons import BAND_HZ
from .band import Band

# ETS 300 066 clause 7.6: the bandwidth in which the mask holds.
RESOLUTION_HZ = 100.0
# Derived: half the width of the beacons' band.
_OUTSIDE_HALF_HZ = 50e3
# Derived: a look reaches 13 ms to each side, so this much about the burst lets the looks pass over its ramps.
_RAMPS_S = 0.015
# Chosen: the most looks at each quiet spell, which bounds the cost.
_QUIET_LOOKS = 12
# Chosen: so few looks do not show the noise.
_FEW_QUIET_LOOKS = 3
# Chosen: without a quiet spell, the noise is the level that this share of the bins stay under.
_FLOOR_QUANTILE = 0.2
# Chosen: rounding leaves lines about this far under the carrier, so the noise is taken to be no lower.
_ROUNDING_SHARE = 1e-12
# Chosen: a peak below this many times the noise's mean power is lost in the noise's own peaks.
_HIDDEN = 8.0
# Derived: the noise's own peaks reach this many times its mean power once in some thousand bursts.
SURE_PEAK = 21.0
# Chosen: looks over which a line must stay to be averaged: 60 ms, well within a preamble.
_STEADY_LOOKS = 24
# Tuned on `verdicts`: the greatest of many averages owes this much of the noise's size to the noise. Lower
# reads lines too high.
_STEADY_EXCESS = 0.25
# Tuned on `verdicts`: the greatest of many single looks owes this much. Higher reads brief lines too low.
_BRIEF_EXCESS = 2
# Tuned on `verdicts`: the uncertainty of a steady line's size, in sizes of the noise. Lower gives wrong
# verdicts near the mask.
_STEADY_ERROR = 0.6
# Tuned on `verdicts`: the same for a brief line. Lower gives wrong verdicts near the mask.
_BRIEF_ERROR = 2.0
# Chosen: looks overlap, so they count as this share of as many independent ones.
_INDEPENDENT_SHARE = 0.7
# Chosen: an averaged level is hidden below this many times the uncertainty of the noise's own mean.
_HIDDEN_SCATTERS = 3.5
# Chosen: between the analyser's looks and between its bins, a peak loses up to this much.
SCALLOPING_DB = 0.5


@dataclass(frozen=True)
class Mask:
    limit_dbc: Callable[[Floats], Floats]
    holds_peaks: bool


@dataclass(frozen=True)
class Emission:
    """Where the burst lies in a diagnosis's samples."""

    span: tuple[int, int]
    offset_hz: float
    power: float
    plain_s: float = 0.0
    """How long its carrier is unmodulated."""


@dataclass(frozen=True)
class Spectrum:
    offsets_hz: Floats
    """From the carrier."""
    frames: Floats
    quiet: Floats | None
    noise: float


@dataclass(frozen=True)
class Levels:
    """By the bin."""

    powers: Floats
    """Without the noise's part."""
    errors_db: Floats
    is_bound: Samples
    """Whether noise hides it."""


def judged_band_hz(carrier_hz: float) -> tuple[float, float]:
    """From the carrier: the beacons' band, or as wide a one about a carrier that lies outside it."""
    if BAND_HZ[0] < carrier_hz < BAND_HZ[1]:
        return BAND_HZ[0] - carrier_hz, BAND_HZ[1] - carrier_hz
    return -_OUTSIDE_HALF_HZ, _OUTSIDE_HALF_HZ


def spectrum_of(diagnosis: Diagnosis, band: Band, emission: Emission, mask: Mask) -> Spectrum | None:
    guard = round(_RAMPS_S * band.rate_hz)
    on = diagnosis.samples[max(emission.span[0] - guard, 0) : emission.span[1] + guard]
    hop_sigmas = 1 if mask.holds_peaks else 2
    frequencies_hz, frames = analyser_frames(on, band.rate_hz, RESOLUTION_HZ, hop_sigmas=hop_sigmas)
    offsets_hz = frequencies_hz - emission.offset_hz
    low_hz, high_hz = band.true_part_hz(diagnosis.passband_hz)
    judged_hz = judged_band_hz((band.stream.center_hz or 0) + band.shift_hz + emission.offset_hz)
    seen = np.flatnonzero(
        (frequencies_hz > low_hz)
        & (frequencies_hz < high_hz)
        & (offsets_hz >= judged_hz[0])
        & (offsets_hz <= judged_hz[1])
    )
    if len(frames) <= _STEADY_LOOKS or not len(seen):
        return None
    inside = slice(seen[0], seen[-1] + 1)
    looks = [
        analyser_frames(diagnosis.samples[part], band.rate_hz, RESOLUTION_HZ, most=_QUIET_LOOKS)[1][:, inside]
        for part in diagnosis.quiet
    ]
    frames = frames[:, inside]
    quiet = np.concatenate(looks) if sum(map(len, looks)) > _FEW_QUIET_LOOKS else None
    if quiet is None:
        noise = float(np.quantile(frames.mean(axis=0), _FLOOR_QUANTILE))
    else:
        # The median of a noise's power is ln 2 of its mean. Every fourth bin is enough to find it.
        noise = float(np.median(quiet[:, ::4])) / math.log(2)
    noise = max(noise, _ROUNDING_SHARE * emission.power)
    return Spectrum(offsets_hz[inside], frames, None if quiet is None else quiet.mean(axis=0), noise)


def held_levels(spectrum: Spectrum) -> Levels:
    """Each bin's peak: that of a line which lasts, or of a single look that stands clear of the noise."""
    noise, frames = spectrum.noise, spectrum.frames
    third = _STEADY_LOOKS // 3
    thirds = frames[: len(frames) // third * third].reshape(-1, third, frames.shape[1]).mean(axis=1)
    lasting = (thirds[:-2] + thirds[1:-1] + thirds[2:]).max(axis=0) / 3
    peaks = frames.max(axis=0)
    steady = np.sqrt(np.maximum(lasting - noise, 0)) - _STEADY_EXCESS * math.sqrt(noise)
    brief = np.where(peaks > SURE_PEAK * noise, np.sqrt(peaks) - _BRIEF_EXCESS * math.sqrt(noise), 0)
    levels = np.maximum(np.maximum(steady, brief), 0) ** 2
    is_bound = levels < _HIDDEN * noise
    levels = np.maximum(levels, _HIDDEN * noise)
    shares = np.where(steady >= brief, _STEADY_ERROR, _BRIEF_ERROR) * np.sqrt(noise / levels)
    return Levels(levels, np.hypot(20 * np.log10(1 + shares), SCALLOPING_DB), is_bound)


def averaged_levels(spectrum: Spectrum) -> Levels:
    """Each bin's mean over the burst."""
    scatter = 2 / math.sqrt(_INDEPENDENT_SHARE * len(spectrum.frames))
    hidden = _HIDDEN_SCATTERS * scatter * spectrum.noise
    levels = np.maximum(spectrum.frames.mean(axis=0) - spectrum.noise, hidden)
    shares = scatter * np.sqrt(spectrum.noise * (spectrum.noise + 2 * levels)) / levels
    return Levels(levels, np.hypot(10 * np.log10(1 + shares), SCALLOPING_DB), levels <= hidden)
