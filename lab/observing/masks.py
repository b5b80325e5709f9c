"""A burst's spectrum against its mask, with the lines that may be the radio's set apart."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...dsp.arrays import Complexes, Floats, Samples, block_means, power_of
from ...dsp.diagnosis.excerpt import Diagnosis
from ...dsp.estimates import Estimate, white_noise
from ...dsp.spectra import analyser_frames, decibels
from ..results import Plot, Trace
from ..standards.beacons import BAND_HZ
from .band import Band

RESOLUTION_HZ = 100.0
LINE_HALF_HZ = 2500.0
"""A spur is a small copy of the signal, and as wide."""
NEAR_DB = 3.0
"""Lines are recorded from this far under the mask."""
_MOST_LINES = 6
# Without noise to spread it, up to this share of a converter's error gathers in one line.
_CONVERTER_SHARE = 0.5
# A carrier this near the radio's centre lingers on one step, which then enlarges or swallows a weak line.
_SLOW_CARRIER_HZ = 1e3
# What is left of DC, in a filter of 100 Hz.
_DC_HALF_HZ = 300.0
# A line that keeps this share of its power between bursts is a steady one.
_STEADY_SHARE = 0.1
# In units of the noise's mean power. A peak below the first is lost in the noise's own peaks; and these reach
# the second once in some thousand bursts.
_HIDDEN, _SURE_PEAK = 8.0, 21.0
# Looks over which a line must stay to be averaged: 60 ms, well within a preamble.
_STEADY_LOOKS = 24
# Between the analyser's looks and between its bins, a peak loses up to this much.
_SCALLOPING_DB = 0.5
# Beside a burst, power is looked at in such steps, from this far outside it, down to 3 dB under any mask.
_KEYING_STEP_S, _LEAST_KEYING_STEPS, _RAMP_FOOT_S, _FAINTEST_KEYING = 0.005, 10, 0.003, 5e-5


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
class MaskReading:
    values: dict[str, Estimate]
    """`spectrum_mask` is the least margin apart from the lines, and lies at `mask_hz` from the carrier."""
    lines: list[dict[str, Any]]
    least_db: float
    plot: Plot


@dataclass(frozen=True)
class _Spectrum:
    offsets_hz: Floats
    """From the carrier."""
    frames: Floats
    quiet: Floats | None
    noise: float


def read_mask(diagnosis: Diagnosis, band: Band, emission: Emission, mask: Mask) -> MaskReading | None:
    spectrum = _spectrum(diagnosis, band, emission, mask)
    if spectrum is None:
        return None
    offsets_hz, limits = spectrum.offsets_hz, mask.limit_dbc(spectrum.offsets_hz)
    levels, errors_db, is_bound = _held(spectrum) if mask.holds_peaks else _averaged(spectrum)
    levels_dbc = decibels(levels / emission.power)
    to_tuning_hz = band.tuning_hz - emission.offset_hz
    converter_line = _CONVERTER_SHARE * band.radio.converter_power if diagnosis.is_coarse else 0.0
    if abs(to_tuning_hz) < _SLOW_CARRIER_HZ:
        shares = np.sqrt(converter_line / levels)
        errors_db = np.hypot(errors_db, 20 * np.log10(1 + shares))
    is_open = (limits < 0) & ~_dc_bins(spectrum, to_tuning_hz)
    margins, lines = np.where(is_open, limits - levels_dbc, np.inf), []
    if not is_open.any():
        return None
    least_db = float(margins.min())
    while len(lines) < _MOST_LINES:
        worst = int(np.argmin(np.where(is_bound, np.inf, margins)))
        near = np.abs(offsets_hz - offsets_hz[worst]) < LINE_HALF_HZ
        if is_bound[worst] or margins[worst] > NEAR_DB or not np.isfinite(margins[~near]).any():
            break
        kind = _kind(spectrum, worst, emission, to_tuning_hz)
        if kind != "steady" and levels[worst] < converter_line:
            kind = "converter"
        lines.append(_line(kind, offsets_hz[worst], levels_dbc[worst], margins[worst], errors_db[worst]))
        margins[near] = np.inf
    lines += _removed_dc(diagnosis, spectrum, to_tuning_hz, mask) + _beside(diagnosis, band, emission, mask)
    worst = int(np.argmin(margins))
    is_hidden = is_bound[worst] or (margins[worst] < 0 and levels[worst] < converter_line)
    values = {
        "spectrum_mask": Estimate(margins[worst], errors_db[worst], bool(is_hidden)),
        "mask_hz": Estimate(round(offsets_hz[worst])),
        "mask_low_hz": Estimate(round(offsets_hz[0])),
        "mask_high_hz": Estimate(round(offsets_hz[-1])),
    }
    shown = np.where(is_bound, spectrum.frames.mean(axis=0), levels) / emission.power
    traces = (
        Trace("burst", offsets_hz / 1e3, decibels(shown)),
        Trace("mask", offsets_hz / 1e3, limits, "limit"),
    )
    plot = Plot("Spectrum in 100 Hz", "offset from the carrier (kHz)", "level (dBc)", traces, (-80, 5))
    return MaskReading(values, lines, least_db, plot)


def _line(kind: str, offset_hz: float, dbc: float, margin_db: float, error_db: float) -> dict[str, Any]:
    figures = {"hz": offset_hz, "dbc": dbc, "margin": margin_db, "uncertainty": error_db}
    return {"kind": kind} | {name: round(float(value), 2) for name, value in figures.items()}


def _removed_dc(
    diagnosis: Diagnosis, spectrum: _Spectrum, to_tuning_hz: float, mask: Mask
) -> list[dict[str, Any]]:
    """A line of the device's that lies just on the centre has been taken out with the radio's DC."""
    limit_dbc = float(mask.limit_dbc(np.array([to_tuning_hz]))[0])
    if not diagnosis.keyed_dc_share or limit_dbc >= 0:
        return []
    dbc = 20 * math.log10(diagnosis.keyed_dc_share)
    is_judged = spectrum.offsets_hz[0] <= to_tuning_hz <= spectrum.offsets_hz[-1]
    if not is_judged or limit_dbc - dbc > NEAR_DB:
        return []
    return [_line("centre", to_tuning_hz, dbc, limit_dbc - dbc, _SCALLOPING_DB)]


def _beside(diagnosis: Diagnosis, band: Band, emission: Emission, mask: Mask) -> list[dict[str, Any]]:
    """The worst of what is keyed just before or after the burst, as by a synthesiser out of lock."""
    guard, lines = round(_RAMP_FOOT_S * band.rate_hz), []
    parts = (
        diagnosis.samples[: max(emission.span[0] - guard, 0)],
        diagnosis.samples[emission.span[1] + guard :],
    )
    judged_hz = judged_band_hz((band.stream.center_hz or 0) + band.shift_hz + emission.offset_hz)
    for part in (part for part in parts if _holds_a_keying(part, band.rate_hz, emission.power)):
        frequencies_hz, frames = analyser_frames(part, band.rate_hz, RESOLUTION_HZ, hop_sigmas=1)
        offsets_hz, peaks = frequencies_hz - emission.offset_hz, frames.max(axis=0)
        limits, levels_dbc = mask.limit_dbc(offsets_hz), decibels(peaks / emission.power)
        # An AGC lifts the noise and the steady lines together.
        shares = frames / (np.median(frames, axis=1, keepdims=True) + 1e-40)
        is_keyed = shares.max(axis=0) > 2 * _SURE_PEAK * np.maximum(np.quantile(shares, 0.1, axis=0), 1)
        is_open = (limits < 0) & (offsets_hz >= judged_hz[0]) & (offsets_hz <= judged_hz[1])
        is_open &= np.abs(frequencies_hz - band.tuning_hz) > _DC_HALF_HZ
        margins = np.where(is_open & is_keyed, limits - levels_dbc, np.inf)
        if margins[worst := int(np.argmin(margins))] < NEAR_DB:
            lines.append(
                _line("beside", offsets_hz[worst], levels_dbc[worst], margins[worst], _SCALLOPING_DB)
            )
    return lines


def _holds_a_keying(part: Complexes, rate_hz: float, carrier_power: float) -> bool:
    """A cheap test, which spares the spectra of a plain quiet."""
    powers = block_means(power_of(part), round(_KEYING_STEP_S * rate_hz))
    if len(powers) < _LEAST_KEYING_STEPS:
        return False
    rise = powers.max() - np.quantile(powers, 0.1)
    return bool(rise > max(_FAINTEST_KEYING * carrier_power, 8 * white_noise(powers)))


def _dc_bins(spectrum: _Spectrum, to_tuning_hz: float) -> Samples:
    """At the radio's centre, only what comes and goes with the burst counts."""
    is_near = np.abs(spectrum.offsets_hz - to_tuning_hz) <= _DC_HALF_HZ
    if spectrum.quiet is None:
        return is_near
    return is_near & (spectrum.quiet > _STEADY_SHARE * spectrum.frames.mean(axis=0))


def judged_band_hz(carrier_hz: float) -> tuple[float, float]:
    """From the carrier: the beacons' band, or as wide a one about a carrier that lies outside it."""
    if BAND_HZ[0] < carrier_hz < BAND_HZ[1]:
        return BAND_HZ[0] - carrier_hz, BAND_HZ[1] - carrier_hz
    return -50e3, 50e3


def _spectrum(diagnosis: Diagnosis, band: Band, emission: Emission, mask: Mask) -> _Spectrum | None:
    guard = round(0.015 * band.rate_hz)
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
        analyser_frames(diagnosis.samples[part], band.rate_hz, RESOLUTION_HZ, most=12)[1][:, inside]
        for part in diagnosis.quiet
    ]
    frames, quiet = frames[:, inside], np.concatenate(looks) if sum(map(len, looks)) > 3 else None
    if quiet is None:
        noise = float(np.quantile(frames.mean(axis=0), 0.2))
    else:
        noise = float(np.median(quiet[:, ::4])) / math.log(2)
    # Rounding leaves lines about this far down.
    noise = max(noise, 1e-12 * emission.power)
    return _Spectrum(offsets_hz[inside], frames, None if quiet is None else quiet.mean(axis=0), noise)


def _held(spectrum: _Spectrum) -> tuple[Floats, Floats, Samples]:
    """Each bin's peak without the noise's part in it, its uncertainty in dB, and whether noise hides it."""
    noise, frames = spectrum.noise, spectrum.frames
    thirds = frames[: len(frames) // 8 * 8].reshape(-1, 8, frames.shape[1]).mean(axis=1)
    lasting = (thirds[:-2] + thirds[1:-1] + thirds[2:]).max(axis=0) / 3
    peaks = frames.max(axis=0)
    # The greatest of many looks owes about this much of its size to the noise.
    steady = np.sqrt(np.maximum(lasting - noise, 0)) - 0.25 * math.sqrt(noise)
    brief = np.where(peaks > _SURE_PEAK * noise, np.sqrt(peaks) - 2 * math.sqrt(noise), 0)
    levels = np.maximum(np.maximum(steady, brief), 0) ** 2
    is_bound = levels < _HIDDEN * noise
    levels = np.maximum(levels, _HIDDEN * noise)
    shares = np.where(steady >= brief, 0.6, 2.0) * np.sqrt(noise / levels)
    return levels, np.hypot(20 * np.log10(1 + shares), _SCALLOPING_DB), is_bound


def _averaged(spectrum: _Spectrum) -> tuple[Floats, Floats, Samples]:
    scatter = 2 / math.sqrt(0.7 * len(spectrum.frames))
    mean, hidden = spectrum.frames.mean(axis=0), 3.5 * scatter * spectrum.noise
    levels = np.maximum(mean - spectrum.noise, hidden)
    shares = scatter * np.sqrt(spectrum.noise * (spectrum.noise + 2 * levels)) / levels
    return levels, np.hypot(10 * np.log10(1 + shares), _SCALLOPING_DB), levels <= hidden


def _kind(spectrum: _Spectrum, place: int, emission: Emission, to_tuning_hz: float) -> str:
    """A steady line is there without the burst, an image lies at its mirror, and a pair has a twin."""
    offset_hz, mean = spectrum.offsets_hz[place], spectrum.frames[:, place].mean()
    if spectrum.quiet is not None and spectrum.quiet[place] > max(4 * spectrum.noise, _STEADY_SHARE * mean):
        return "steady"
    if abs(offset_hz - to_tuning_hz) <= _DC_HALF_HZ:
        return "centre"
    if abs(offset_hz - 2 * to_tuning_hz) < LINE_HALF_HZ < abs(2 * to_tuning_hz):
        return "image"
    # The modulation's own sidebands are pairs too, but only a spur is there beside the plain carrier.
    looks = slice(6, max(int(emission.plain_s * 300), 7)) if emission.plain_s else slice(None)
    plain = spectrum.frames[looks].mean(axis=0)
    twin = np.abs(spectrum.offsets_hz + offset_hz) < RESOLUTION_HZ
    is_spur = plain[place] > 0.3 * spectrum.frames[:, place].max()
    if is_spur and twin.any() and 0.5 < plain[twin].max() / plain[place] < 2:
        return "pair"
    return "keyed"
