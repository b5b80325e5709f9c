"""Diagnoses the radio from one keying and the quiet about it, and removes the flaws that can be estimated."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Complexes, Samples, phasor, power_of
from .floor import Floor, change_db, droop_db, floor_of, passband_hz, powers_differ
from .offsets import Blocker, Ellipse, find_blocker, fit_ellipse, image_of_noise
from .steps import find_blanks

# A slow power ramp is over after this. A quick blocker's tail must be caught sooner.
_GUARD_S, _SHORT_GUARD_S, _QUICK_CORNER_HZ = 0.025, 0.004, 8.0
_LEAST_QUIET_S, _RAMP_S = 0.01, 0.035
# A keying's ends are known to about this.
_END_S = 0.004
# The foot of a ramp can cancel a coarse converter's DC for less than this.
_LEAST_BLANK_S = 0.2e-3
# A floor this many times a converter's own noise is the radio's: it spreads the converter's errors evenly.
_THERMAL = 3.2
# Down to this, noise still tips the converter often enough to show a larger step in the gain.
_FAINT, _FAINT_STEP_DB = 0.3, 1.0
# No radio has an image this strong: the signal's size is not constant.
_MOST_IMAGE = 0.2
# With fewer turns about the radio's centre, DC and an image cannot be told from the signal's own shape.
_LEAST_TURNS = 4.0
_VAGUE_IMAGE = 0.005
# A blocker changes nothing that is measured this far from the centre.
_BLOCKER_REACH_HZ = 5e3


@dataclass(frozen=True)
class Radio:
    """What is known of it beforehand."""

    tuning_hz: float
    """Where its own centre lies in the samples."""
    converter_power: float = 0.0
    """Of the error that its converter's steps add to a signal, over its whole rate."""
    rate_hz: float = 1.0

    @property
    def converter_density(self) -> float:
        return self.converter_power / self.rate_hz


@dataclass(frozen=True)
class Keying:
    """Where a signal lies in some samples."""

    span: tuple[int, int]
    offset_hz: float
    half_hz: float
    has_constant_size: bool = True


@dataclass(frozen=True)
class Diagnosis:
    """Frequencies count from 0 Hz of the samples, and shares from the signal's size."""

    samples: Complexes
    """Without DC, blocker and image."""
    quiet: tuple[slice, ...]
    noise_density: float | None
    passband_hz: tuple[float, float]
    droop_db: float
    """Of the passband at the signal."""
    gain_change_db: float
    has_blanks: bool
    is_coarse: bool
    """The converter's steps are larger than the noise: they hide the floor, and their errors form lines."""
    dc_share: float = 0.0
    keyed_dc_share: float = 0.0
    """The part of that DC which came with the signal. It may be a line of the signal's own."""
    image_share: float = 0.0
    blocker_hz: float | None = None
    left_share: float = 0.0
    """What may be left of those three, on top of the signal."""


@dataclass(frozen=True)
class AudioDiagnosis:
    quiet: tuple[slice, ...]
    gain_change_db: float
    is_coarse: bool
    may_change_gain: bool
    """The quiet before and after differs, if only by less than `gain_change_db` can show."""


def diagnose(samples: Complexes, rate_hz: float, keying: Keying, radio: Radio) -> Diagnosis:
    (start, stop), tuning_hz = keying.span, radio.tuning_hz
    quiet = _quiet(len(samples), rate_hz, keying.span, _GUARD_S)
    margin = min(round(_RAMP_S * rate_hz), (stop - start) // 10)
    inner = slice(start + margin, stop - margin)
    has_blanks = _has_blanks(samples, rate_hz, keying.span, quiet)
    found: dict[str, float] = {}
    if abs(tuning_hz) < rate_hz / 2:
        mixer = phasor(np.arange(len(samples)) * (tuning_hz / rate_hz)) if tuning_hz else np.complex64(1)
        cleaned, found = _without_offsets(samples * mixer.conj(), rate_hz, keying, inner, tuning_hz)
        samples = cleaned * mixer
    floor = floor_of([samples[part] for part in quiet], rate_hz)
    band_hz = passband_hz(floor, rate_hz, keying.offset_hz)
    gain_change_db = _gain_change_db(samples, rate_hz, quiet, inner, band_hz, radio)
    is_coarse = _is_coarse(floor, keying, radio, gain_change_db)
    return Diagnosis(
        samples,
        quiet,
        floor and floor.near(keying.offset_hz),
        band_hz,
        0.0 if is_coarse else droop_db(floor, band_hz, keying.offset_hz),
        gain_change_db,
        has_blanks,
        is_coarse,
        **found,
    )


def diagnose_audio(audio: Samples, rate_hz: float, keying: Keying, radio: Radio) -> AudioDiagnosis:
    (start, stop), samples = keying.span, (audio - audio.mean()).astype(np.complex64)
    quiet = _quiet(len(samples), rate_hz, keying.span, _GUARD_S)
    floor = floor_of([samples[part] for part in quiet], rate_hz)
    band_hz = 0.0, passband_hz(floor, rate_hz, keying.offset_hz)[1]
    # An AGC is over its attack by the middle.
    inner = slice(start + (stop - start) // 4, stop - (stop - start) // 10)
    change = _gain_change_db(samples, rate_hz, quiet, inner, band_hz, radio)
    differs = len(quiet) == 2 and powers_differ(audio[quiet[0]], audio[quiet[1]], rate_hz)
    return AudioDiagnosis(quiet, change, _is_coarse(floor, keying, radio, change), differs)


def _is_coarse(floor: Floor | None, keying: Keying, radio: Radio, gain_change_db: float) -> bool:
    """At the lowest gain that was seen."""
    density = floor.near(keying.offset_hz) * 10 ** (-abs(gain_change_db) / 10) if floor else 0.0
    return density < _THERMAL * radio.converter_density


def _quiet(count: int, rate_hz: float, span: tuple[int, int], guard_s: float) -> tuple[slice, ...]:
    guard = round(guard_s * rate_hz)
    parts = slice(0, max(span[0] - guard, 0)), slice(min(span[1] + guard, count), count)
    return tuple(part for part in parts if part.stop - part.start > _LEAST_QUIET_S * rate_hz)


def _has_blanks(samples: Complexes, rate_hz: float, span: tuple[int, int], quiet: tuple[slice, ...]) -> bool:
    """Within the keying; or at its ends, unless silence is all zeros in this capture."""
    (start, stop), margin = span, round(_END_S * rate_hz)
    if find_blanks(samples[start + margin : stop - margin]):
        return True
    ends = [samples[max(end - margin, 0) : end + margin] for end in span]
    longest = max((last - first for end in ends for first, last in find_blanks(end)), default=0)
    # Faint noise in a coarse converter has short blanks of its own.
    usual = [max((last - first for first, last in find_blanks(samples[part])), default=0) for part in quiet]
    return bool(usual) and longest > max(3 * min(usual), _LEAST_BLANK_S * rate_hz)


def _without_offsets(
    samples: Complexes, rate_hz: float, keying: Keying, inner: slice, tuning_hz: float
) -> tuple[Complexes, dict[str, float]]:
    distance_hz = abs(keying.offset_hz - tuning_hz)
    is_turning = distance_hz * (inner.stop - inner.start) / rate_hz > _LEAST_TURNS
    size = math.sqrt(float(power_of(samples[inner][::8]).mean())) + 1e-20
    quiet = _quiet(len(samples), rate_hz, keying.span, _GUARD_S)
    is_near = distance_hz < keying.half_hz + _BLOCKER_REACH_HZ
    blocker = _blocker(samples, rate_hz, keying.span) if is_near and quiet else None
    found, dc, left = {}, 0j, 0.0
    if blocker:
        samples = blocker.undone(samples, rate_hz)
        found["blocker_hz"] = blocker.corner_hz
        # Not every blocker is of the first order.
        left = 0.2 * blocker.corner_hz / math.hypot(blocker.corner_hz, distance_hz)
    elif quiet:
        dc = complex(np.concatenate([samples[part] for part in quiet]).mean(dtype=complex))
        samples = samples - np.complex64(dc)
    elif not is_turning:
        left = 1.0
    ellipse = _ellipse(samples, rate_hz, keying, inner, quiet, distance_hz, is_turning)
    if abs(ellipse.image) > _MOST_IMAGE:
        ellipse, left = Ellipse(0, 0, 0.0), 1.0 if is_near else left
    samples = ellipse.undone(samples)
    if keying.has_constant_size and not is_turning:
        # The signal's own size may differ from one phase to another, and pass for an image.
        left += abs(ellipse.image) + ellipse.error
    found |= {"dc_share": abs(dc + ellipse.dc) / size, "image_share": abs(ellipse.image), "left_share": left}
    if quiet:
        found["keyed_dc_share"] = abs(ellipse.dc) / size
    return samples, found


def _ellipse(
    samples: Complexes,
    rate_hz: float,
    keying: Keying,
    inner: slice,
    quiet: tuple[slice, ...],
    distance_hz: float,
    is_turning: bool,
) -> Ellipse:
    """From the signal; or from the noise, where the signal shows too few phases."""
    if keying.has_constant_size:
        ellipse = fit_ellipse(samples[inner], rate_hz, distance_hz + keying.half_hz, is_turning)
        if is_turning or ellipse.error < _VAGUE_IMAGE or not quiet:
            return ellipse
    parts = [inner] if is_turning else quiet
    return image_of_noise(np.concatenate([samples[:0], *(samples[part] for part in parts)]))


def _blocker(samples: Complexes, rate_hz: float, span: tuple[int, int]) -> Blocker | None:
    blocker = find_blocker(samples, rate_hz, _quiet(len(samples), rate_hz, span, _GUARD_S))
    if blocker and blocker.corner_hz <= _QUICK_CORNER_HZ:
        return blocker
    quick = find_blocker(samples, rate_hz, _quiet(len(samples), rate_hz, span, _SHORT_GUARD_S))
    return quick if quick and quick.corner_hz > _QUICK_CORNER_HZ else blocker


def _gain_change_db(
    samples: Complexes,
    rate_hz: float,
    quiet: tuple[slice, ...],
    inner: slice,
    band_hz: tuple[float, float],
    radio: Radio,
) -> float:
    """A signal may add to the floor, but only a fall in gain can lower it."""

    def over_converter(floor: Floor | None) -> float:
        inside = floor.inside(band_hz) if floor else ()
        return float(np.median(inside)) / (radio.converter_density + 1e-40) if len(inside) else 0.0

    floor, fall_db = floor_of([samples[part] for part in quiet], rate_hz), 0.0
    if over_converter(floor) > _THERMAL:
        fall_db = min(change_db(floor, floor_of([samples[inner]], rate_hz), band_hz), 0.0)
    if len(quiet) < 2:
        return fall_db
    before, after = (floor_of([samples[part]], rate_hz) for part in quiet)
    step_db, higher = change_db(before, after, band_hz), max(map(over_converter, (before, after)))
    is_shown = higher > _THERMAL or (higher > _FAINT and abs(step_db) > _FAINT_STEP_DB)
    return max(step_db, fall_db, key=abs) if is_shown else fall_db
