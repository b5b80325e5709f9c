"""A burst's spectrum against its mask, with the lines that may be the radio's set apart."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...dsp.arrays import Complexes, Floats, Samples, block_means, power_of
from ...dsp.diagnosis.excerpt import Diagnosis
from ...dsp.estimates import Estimate, white_noise
from ...dsp.spectra import analyser_frames, decibels
from ..results import Plot, Trace
from .band import Band
from .mask_spectra import (
    RESOLUTION_HZ,
    SCALLOPING_DB,
    SURE_PEAK,
    Emission,
    Levels,
    Mask,
    Spectrum,
    averaged_levels,
    held_levels,
    judged_band_hz,
    spectrum_of,
)

# Chosen: a spur is a small copy of the signal, and as wide.
LINE_HALF_HZ = 2500.0
# Chosen: lines are recorded from this far under the mask.
NEAR_DB = 3.0
# Chosen: no more of a burst's lines are recorded apart. The others count towards its margin.
_MOST_LINES = 6
# Tuned on `verdicts`: without noise to spread it, up to this share of a converter's error gathers in one
# line. Lower fails a beacon for the converter's lines.
_CONVERTER_SHARE = 0.5
# Tuned on `verdicts`: a carrier this near the radio's centre lingers on one step, which then enlarges or
# swallows a weak line. Lower leaves that out of the uncertainty.
_SLOW_CARRIER_HZ = 1e3
# Chosen: what is left of DC, in a filter of 100 Hz.
_DC_HALF_HZ = 300.0
# Chosen: a line that keeps this share of its power between bursts is a steady one.
_STEADY_SHARE = 0.1
# Chosen: it must also stand this far over the noise there.
_STEADY_OVER_NOISE = 4
# Chosen: beside a burst, the power is looked at in such steps.
_KEYING_STEP_S = 0.005
# Chosen: fewer steps do not show how the noise scatters.
_LEAST_KEYING_STEPS = 10
# Chosen: they begin this far outside the burst, past the foot of its ramp.
_RAMP_FOOT_S = 0.003
# Derived: this share of the carrier's power is 3 dB under the lowest step of any mask, -40 dBc.
_FAINTEST_KEYING = 5e-5
# Chosen: noise alone does not lift a step by so many standard deviations.
_KEYING_DEVIATIONS = 8
# Chosen: what this share of the steps or looks stay under is the level without the keying.
_UNKEYED_QUANTILE = 0.1
# Chosen: this keeps a look at digital silence finite. A very faint capture's floor could reach
# `SINGLE_FLOOR`.
_LEAST_FLOOR = 1e-40
# Derived: looks are 2.65 ms apart, so this is the first that lies wholly after the burst's start.
_FIRST_PLAIN_LOOK = 6
# Chosen: fewer than the 377 that there are, so that the last one ends before the first bit.
_PLAIN_LOOKS_A_SECOND = 300
# Chosen: a spur has this share of its peak power beside the plain carrier too.
_SPUR_SHARE = 0.3
# Chosen: the plot shows the carrier, and 40 dB under the mask.
_PLOT_RANGE_DBC = (-80, 5)


@dataclass(frozen=True)
class MaskReading:
    values: dict[str, Estimate]
    """`spectrum_mask` is the least margin apart from the lines, and lies at `mask_hz` from the carrier."""
    lines: list[dict[str, Any]]
    least_db: float
    plot: Plot


def read_mask(diagnosis: Diagnosis, band: Band, emission: Emission, mask: Mask) -> MaskReading | None:
    """None if the capture shows no part of the mask."""
    spectrum = spectrum_of(diagnosis, band, emission, mask)
    if spectrum is None:
        return None
    limits_dbc = mask.limit_dbc(spectrum.offsets_hz)
    to_tuning_hz = band.tuning_hz - emission.offset_hz
    is_open = (limits_dbc < 0) & ~_dc_bins(spectrum, to_tuning_hz)
    if not is_open.any():
        return None

    levels = held_levels(spectrum) if mask.holds_peaks else averaged_levels(spectrum)
    converter_line = _CONVERTER_SHARE * band.radio.converter_power if diagnosis.is_coarse else 0.0
    if abs(to_tuning_hz) < _SLOW_CARRIER_HZ:
        levels = _widened(levels, converter_line)
    levels_dbc = decibels(levels.powers / emission.power)
    margins = np.where(is_open, limits_dbc - levels_dbc, np.inf)

    places, other_margins = _strongest_lines(spectrum.offsets_hz, margins, levels.is_bound)
    lines = []
    for place in places:
        kind = _kind(spectrum, place, emission, to_tuning_hz)
        if kind != "steady" and levels.powers[place] < converter_line:
            kind = "converter"
        lines.append(
            _line(
                kind, spectrum.offsets_hz[place], levels_dbc[place], margins[place], levels.errors_db[place]
            )
        )
    lines += _removed_dc(diagnosis, spectrum, to_tuning_hz, mask) + _beside(diagnosis, band, emission, mask)
    values = _least_margin(spectrum.offsets_hz, other_margins, levels, converter_line)
    return MaskReading(values, lines, float(margins.min()), _plot(spectrum, levels, limits_dbc, emission))


def _widened(levels: Levels, line: float) -> Levels:
    """With the uncertainty that a line of this power adds, in or out of phase."""
    shares = np.sqrt(line / levels.powers)
    return replace(levels, errors_db=np.hypot(levels.errors_db, 20 * np.log10(1 + shares)))


def _strongest_lines(offsets_hz: Floats, margins: Floats, is_bound: Samples) -> tuple[list[int], Floats]:
    """The bins of the lines that come near the mask, worst first; and the margins without those lines."""
    places: list[int] = []
    margins = margins.copy()
    while len(places) < _MOST_LINES:
        worst = int(np.argmin(np.where(is_bound, np.inf, margins)))
        near = np.abs(offsets_hz - offsets_hz[worst]) < LINE_HALF_HZ
        if is_bound[worst] or margins[worst] > NEAR_DB or not np.isfinite(margins[~near]).any():
            break
        places.append(worst)
        margins[near] = np.inf
    return places, margins


def _least_margin(
    offsets_hz: Floats, margins: Floats, levels: Levels, converter_line: float
) -> dict[str, Estimate]:
    worst = int(np.argmin(margins))
    is_hidden = levels.is_bound[worst] or (margins[worst] < 0 and levels.powers[worst] < converter_line)
    return {
        "spectrum_mask": Estimate(margins[worst], levels.errors_db[worst], bool(is_hidden)),
        "mask_hz": Estimate(round(offsets_hz[worst])),
        "mask_low_hz": Estimate(round(offsets_hz[0])),
        "mask_high_hz": Estimate(round(offsets_hz[-1])),
    }


def _plot(spectrum: Spectrum, levels: Levels, limits_dbc: Floats, emission: Emission) -> Plot:
    shown = np.where(levels.is_bound, spectrum.frames.mean(axis=0), levels.powers) / emission.power
    offsets_khz = spectrum.offsets_hz / 1e3
    traces = (Trace("burst", offsets_khz, decibels(shown)), Trace("mask", offsets_khz, limits_dbc, "limit"))
    return Plot("Spectrum in 100 Hz", "offset from the carrier (kHz)", "level (dBc)", traces, _PLOT_RANGE_DBC)


def _line(kind: str, offset_hz: float, dbc: float, margin_db: float, error_db: float) -> dict[str, Any]:
    figures = {"hz": offset_hz, "dbc": dbc, "margin": margin_db, "uncertainty": error_db}
    return {"kind": kind} | {name: round(float(value), 2) for name, value in figures.items()}


def _removed_dc(
    diagnosis: Diagnosis, spectrum: Spectrum, to_tuning_hz: float, mask: Mask
) -> list[dict[str, Any]]:
    """A line of the device's that lies just on the centre has been taken out with the radio's DC."""
    limit_dbc = float(mask.limit_dbc(np.array([to_tuning_hz]))[0])
    if not diagnosis.keyed_dc_share or limit_dbc >= 0:
        return []
    dbc = 20 * math.log10(diagnosis.keyed_dc_share)
    is_judged = spectrum.offsets_hz[0] <= to_tuning_hz <= spectrum.offsets_hz[-1]
    if not is_judged or limit_dbc - dbc > NEAR_DB:
        return []
    return [_line("centre", to_tuning_hz, dbc, limit_dbc - dbc, SCALLOPING_DB)]


def _beside(diagnosis: Diagnosis, band: Band, emission: Emission, mask: Mask) -> list[dict[str, Any]]:
    """The worst of what is keyed just before or after the burst, as by a synthesiser out of lock."""
    guard = round(_RAMP_FOOT_S * band.rate_hz)
    lines = []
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
        shares = frames / (np.median(frames, axis=1, keepdims=True) + _LEAST_FLOOR)
        unkeyed = np.maximum(np.quantile(shares, _UNKEYED_QUANTILE, axis=0), 1)
        is_keyed = shares.max(axis=0) > 2 * SURE_PEAK * unkeyed
        is_open = (limits < 0) & (offsets_hz >= judged_hz[0]) & (offsets_hz <= judged_hz[1])
        is_open &= np.abs(frequencies_hz - band.tuning_hz) > _DC_HALF_HZ
        margins = np.where(is_open & is_keyed, limits - levels_dbc, np.inf)
        if margins[worst := int(np.argmin(margins))] < NEAR_DB:
            lines.append(_line("beside", offsets_hz[worst], levels_dbc[worst], margins[worst], SCALLOPING_DB))
    return lines


def _holds_a_keying(part: Complexes, rate_hz: float, carrier_power: float) -> bool:
    """A cheap test, which spares the spectra of a plain quiet."""
    powers = block_means(power_of(part), round(_KEYING_STEP_S * rate_hz))
    if len(powers) < _LEAST_KEYING_STEPS:
        return False
    rise = powers.max() - np.quantile(powers, _UNKEYED_QUANTILE)
    return bool(rise > max(_FAINTEST_KEYING * carrier_power, _KEYING_DEVIATIONS * white_noise(powers)))


def _dc_bins(spectrum: Spectrum, to_tuning_hz: float) -> Samples:
    """At the radio's centre, only what comes and goes with the burst counts."""
    is_near = np.abs(spectrum.offsets_hz - to_tuning_hz) <= _DC_HALF_HZ
    if spectrum.quiet is None:
        return is_near
    return is_near & (spectrum.quiet > _STEADY_SHARE * spectrum.frames.mean(axis=0))


def _kind(spectrum: Spectrum, place: int, emission: Emission, to_tuning_hz: float) -> str:
    """A steady line is there without the burst, an image lies at its mirror, and a pair has a twin."""
    offset_hz, mean = spectrum.offsets_hz[place], spectrum.frames[:, place].mean()
    if spectrum.quiet is not None and spectrum.quiet[place] > max(
        _STEADY_OVER_NOISE * spectrum.noise, _STEADY_SHARE * mean
    ):
        return "steady"
    if abs(offset_hz - to_tuning_hz) <= _DC_HALF_HZ:
        return "centre"
    if abs(offset_hz - 2 * to_tuning_hz) < LINE_HALF_HZ < abs(2 * to_tuning_hz):
        return "image"
    # The modulation's own sidebands are pairs too, but only a spur is there beside the plain carrier.
    looks = slice(None)
    if emission.plain_s:
        stop = int(emission.plain_s * _PLAIN_LOOKS_A_SECOND)
        looks = slice(_FIRST_PLAIN_LOOK, max(stop, _FIRST_PLAIN_LOOK + 1))
    plain = spectrum.frames[looks].mean(axis=0)
    twin = np.abs(spectrum.offsets_hz + offset_hz) < RESOLUTION_HZ
    is_spur = plain[place] > _SPUR_SHARE * spectrum.frames[:, place].max()
    if is_spur and twin.any() and 0.5 < plain[twin].max() / plain[place] < 2:
        return "pair"
    return "keyed"
