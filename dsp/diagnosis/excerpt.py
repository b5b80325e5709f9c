"""Diagnoses the radio from one keying and the quiet about it, and removes the flaws that can be estimated."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Complexes, Samples
from ..floors import DOUBLE_FLOOR, nonzero
from .cleaning import cleaned
from .floor import Floor, change_db, droop_db, floor_of, passband_hz, powers_differ
from .keying import Keying as Keying, quiet_about
from .steps import find_blanks

# Chosen: this much of each end of a keying, or a tenth of a short one, is left out as its power ramp.
_RAMP_S = 0.035
# Chosen: a keying's ends are known to about this.
_END_S = 0.004
# Tuned on `verdicts`: the foot of a ramp can cancel a coarse converter's DC for less than this.
_LEAST_BLANK_S = 0.2e-3
# Tuned on `verdicts`: faint noise in a coarse converter has short blanks of its own, and a loss is this many
# times as long.
_BLANK_OVER_USUAL = 3
# Derived: a floor this many times a converter's own noise has a deviation of about half a step. It is the
# radio's, and spreads the converter's errors evenly.
_THERMAL = 3.2
# Tuned on `verdicts`: down to this, noise still tips the converter often enough to show a step in the gain.
_FAINT = 0.3
# Tuned on `verdicts`: such a faint floor changes by less than this without any step.
_FAINT_STEP_DB = 1.0


@dataclass(frozen=True)
class Radio:
    """What is known of it beforehand."""

    tuning_hz: float
    """Where its own centre lies in the samples."""
    converter_power: float = 0.0
    """Of the error that its converter's steps add to a signal, over its whole rate."""
    rate_hz: float = 1.0
    """That rate."""

    @property
    def converter_density(self) -> float:
        return self.converter_power / self.rate_hz


@dataclass(frozen=True)
class Diagnosis:
    """Frequencies count from 0 Hz of the samples, and shares from the signal's size."""

    samples: Complexes
    """Without DC, blocker and image."""
    quiet: tuple[slice, ...]
    """The stretches before and after the keying that hold no signal."""
    noise_density: float | None
    """At the signal; None where the quiet is too short or holds no noise."""
    passband_hz: tuple[float, float]
    droop_db: float
    """Of the passband at the signal."""
    gain_change_db: float
    """0 unless the floor shows a change."""
    has_blanks: bool
    """Zeros stand for lost samples."""
    is_coarse: bool
    """The converter's steps are larger than the noise: they hide the floor, and their errors form lines."""
    dc_share: float = 0.0
    keyed_dc_share: float = 0.0
    """The part of that DC which came with the signal. It may be a line of the signal's own."""
    image_share: float = 0.0
    blocker_hz: float | None = None
    """The corner of the highpass with which the radio removes DC."""
    left_share: float = 0.0
    """What may be left of those three, on top of the signal."""


@dataclass(frozen=True)
class AudioDiagnosis:
    """What audio can show of a `Diagnosis`."""

    quiet: tuple[slice, ...]
    gain_change_db: float
    is_coarse: bool
    may_change_gain: bool
    """The quiet before and after differs, if only by less than `gain_change_db` can show."""


def diagnose(samples: Complexes, rate_hz: float, keying: Keying, radio: Radio) -> Diagnosis:
    start, stop = keying.span
    ramp = min(round(_RAMP_S * rate_hz), (stop - start) // 10)
    inner = slice(start + ramp, stop - ramp)
    quiet = quiet_about(keying, len(samples), rate_hz)
    has_blanks = _has_blanks(samples, rate_hz, keying.span, quiet)
    clean = cleaned(samples, rate_hz, keying, inner, radio.tuning_hz)
    floor = floor_of([clean.samples[part] for part in quiet], rate_hz)
    band_hz = passband_hz(floor, rate_hz, keying.offset_hz)
    gain_change_db = _gain_change_db(clean.samples, rate_hz, quiet, inner, band_hz, radio)
    is_coarse = _is_coarse(floor, keying, radio, gain_change_db)
    return Diagnosis(
        quiet=quiet,
        noise_density=floor.near(keying.offset_hz) if floor else None,
        passband_hz=band_hz,
        droop_db=0.0 if is_coarse else droop_db(floor, band_hz, keying.offset_hz),
        gain_change_db=gain_change_db,
        has_blanks=has_blanks,
        is_coarse=is_coarse,
        **clean._asdict(),
    )


def diagnose_audio(audio: Samples, rate_hz: float, keying: Keying, radio: Radio) -> AudioDiagnosis:
    start, stop = keying.span
    # An AGC is over its attack after the first quarter.
    inner = slice(start + (stop - start) // 4, stop - (stop - start) // 10)
    quiet = quiet_about(keying, len(audio), rate_hz)
    samples = (audio - audio.mean()).astype(np.complex64)
    floor = floor_of([samples[part] for part in quiet], rate_hz)
    _, top_hz = passband_hz(floor, rate_hz, keying.offset_hz)
    gain_change_db = _gain_change_db(samples, rate_hz, quiet, inner, (0.0, top_hz), radio)
    return AudioDiagnosis(
        quiet=quiet,
        gain_change_db=gain_change_db,
        is_coarse=_is_coarse(floor, keying, radio, gain_change_db),
        may_change_gain=len(quiet) == 2 and powers_differ(audio[quiet[0]], audio[quiet[1]], rate_hz),
    )


def _has_blanks(samples: Complexes, rate_hz: float, span: tuple[int, int], quiet: tuple[slice, ...]) -> bool:
    """Within the keying; or at its ends, unless silence is all zeros in this capture."""
    start, stop = span
    margin = round(_END_S * rate_hz)
    if find_blanks(samples[start + margin : stop - margin]):
        return True
    if not quiet:
        return False
    at_ends = max(_longest_blank(samples[max(end - margin, 0) : end + margin]) for end in span)
    usual = min(_longest_blank(samples[part]) for part in quiet)
    return at_ends > max(_BLANK_OVER_USUAL * usual, _LEAST_BLANK_S * rate_hz)


def _longest_blank(samples: Complexes) -> int:
    return max((stop - start for start, stop in find_blanks(samples)), default=0)


def _gain_change_db(
    samples: Complexes,
    rate_hz: float,
    quiet: tuple[slice, ...],
    inner: slice,
    band_hz: tuple[float, float],
    radio: Radio,
) -> float:
    """The larger of the floor's fall under the signal and its step from before to after."""
    fall_db = 0.0
    floor = floor_of([samples[part] for part in quiet], rate_hz)
    if _over_converter(floor, band_hz, radio) > _THERMAL:
        # A signal may add to the floor, but only a fall in gain can lower it.
        fall_db = min(change_db(floor, floor_of([samples[inner]], rate_hz), band_hz), 0.0)
    if len(quiet) < 2:
        return fall_db
    before, after = (floor_of([samples[part]], rate_hz) for part in quiet)
    step_db = change_db(before, after, band_hz)
    higher = max(_over_converter(each, band_hz, radio) for each in (before, after))
    is_shown = higher > _THERMAL or (higher > _FAINT and abs(step_db) > _FAINT_STEP_DB)
    return max(step_db, fall_db, key=abs) if is_shown else fall_db


def _over_converter(floor: Floor | None, band_hz: tuple[float, float], radio: Radio) -> float:
    """The floor in the band, as a multiple of the converter's own noise."""
    if floor is None or not len(inside := floor.inside(band_hz)):
        return 0.0
    return float(np.median(inside)) / nonzero(radio.converter_density, DOUBLE_FLOOR)


def _is_coarse(floor: Floor | None, keying: Keying, radio: Radio, gain_change_db: float) -> bool:
    """At the lowest gain that was seen."""
    density = floor.near(keying.offset_hz) * 10 ** (-abs(gain_change_db) / 10) if floor else 0.0
    return density < _THERMAL * radio.converter_density
