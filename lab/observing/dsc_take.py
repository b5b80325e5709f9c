"""One DSC keying as it was captured, and what the radio or sound card did to it."""

from dataclasses import dataclass, replace

import numpy as np

from ...dsp.arrays import Floats, Samples, block_means, phasor, power_of, runs
from ...dsp.diagnosis.excerpt import Diagnosis, Keying, diagnose, diagnose_audio
from ...dsp.diagnosis.steps import find_blanks, find_clicks
from ...dsp.dsc.tones import Tones
from ...dsp.estimates import Estimate
from .band import Band
from .observer import CLIPPED
from .records import Flaw
from .state import GAIN_CHANGE, OFF_CENTRE, Sensitivities, flaws_of, state_of

SENSITIVITIES = Sensitivities(
    level=("output_power",),
    linear=("size", "residual_modulation", "transient_frequency"),
    unbroken=(),
    # An AGC lifts the DC after a keying, which then seems to go on.
    spectral=("adjacent_channel_power", "transient_frequency"),
)
# Chosen: a shorter pause is more like a hole in a keying than like a new one.
HOLE_S = 0.1
_BLOCKER = Flaw(
    f"the radio's DC blocker lies on the signal: {OFF_CENTRE}",
    worsens=("residual_modulation", "transient_frequency", "tone"),
)
_HIDDEN_BLOCKER = Flaw(
    f"the converter's steps may hide a DC blocker that weakens the signal: {OFF_CENTRE}", SENSITIVITIES.level
)
_AUDIO_LEVELS = ("size", "level_change")
_CLIPPED_AUDIO = Flaw(CLIPPED, (*_AUDIO_LEVELS, "residual_modulation"))
_AUDIO_GAIN = Flaw(GAIN_CHANGE, _AUDIO_LEVELS, is_accident=True)
POSSIBLE_AUDIO_GAIN = Flaw(GAIN_CHANGE, worsens=_AUDIO_LEVELS)
_COARSE_AUDIO = Flaw("the recording is too coarse to show an AGC: record with 16 bits", _AUDIO_LEVELS)
# Derived: the rounding noise of a converter with 13 bits. A finer one hides no floor that a sound card has.
COARSE_AUDIO_POWER = 2.0**-24 / 12
# Chosen: a carrier that keeps this share of its power at one phase is the radio's DC, or locked to the radio.
_STILL_SHARE = 0.5
# Chosen: for that test the samples are averaged over this time, which keeps about 1 kHz of the noise.
_STILL_STEP_S = 0.001
# Chosen: nearly all of a signal's power lies this near its middle.
_HALVES_HZ = {"hf": 400.0, "vhf": 8e3}
# Tuned on `verdicts`: within this of the radio's centre, what is left of DC, a blocker or an image can shake
# the tones. Lower blames the transmitter for that.
_NEAR_CENTRE_HZ = {"hf": 1500.0, "vhf": 9e3}
# Derived: nearer than this, a blocker of 100 Hz takes 0.25 dB or more.
_BLOCKED_HZ = 400.0
# Tuned on `verdicts`: a click of less than this share of the samples bears on no result. Higher misses lost
# samples.
_LEAST_CLICK = 0.05
# Tuned on `verdicts`: the same share of the tones, whose filter rounds a click. Higher misses lost samples in
# audio.
_LEAST_TONE_CLICK = 0.01
# Chosen: a keying's own ends click for this long.
_END_S = 0.004
# Chosen: behind the tones' filter they ring for this long.
_TONES_END_S = 0.012
# Chosen: a click or a transient passes for modulation too, but not for this long.
_LEAST_TONES_S = 0.06


@dataclass(frozen=True)
class Place:
    band: str
    middle_hz: float
    """This and the next count from the middle of the samples."""
    to_nominal_hz: float
    nominal_hz: float | None

    def centre_hz(self, band: Band) -> float:
        """The radio's, from the assigned frequency."""
        return band.tuning_hz - self.to_nominal_hz


@dataclass(frozen=True)
class Take:
    """A keying, with the quiet about it."""

    samples: Samples
    span: tuple[int, int]
    first_s: float
    is_clipped: bool
    outside_hz: dict[int, Floats]
    """By 1 for switching on, and -1 for off: what the carrier did beyond the samples' band."""
    pauses_s: tuple[float, float]
    """Until the nearest signal before it, and after it."""

    @property
    def on(self) -> Samples:
        return self.samples[self.span[0] : self.span[1]]


@dataclass(frozen=True)
class Examined:
    samples: Samples
    """Audio as it came, or IQ about the assigned frequency without the radio's offsets."""
    state: dict[str, Estimate]
    flaws: tuple[Flaw, ...]
    quiet: tuple[slice, ...]
    diagnosis: Diagnosis | None = None
    is_near_centre: bool = False
    is_still: bool = False
    """It stands at the radio's centre without turning, as DC does when an AGC raises it."""


def examine(take: Take, band: Band, place: Place) -> Examined:
    keying = Keying(take.span, place.middle_hz, _HALVES_HZ[place.band])
    if not band.stream.is_iq:
        return _examine_audio(take, band, keying)
    diagnosis = diagnose(take.samples, band.rate_hz, keying, band.radio)
    state = state_of(diagnosis, band) | {"middle_hz": Estimate(round(place.middle_hz + band.shift_hz))}
    # Blanks are slips, which spoil only the part that holds them.
    flaws = flaws_of(replace(diagnosis, has_blanks=False), SENSITIVITIES, take.is_clipped, False)
    distance_hz = abs(place.middle_hz - band.tuning_hz)
    is_near = distance_hz < _NEAR_CENTRE_HZ[place.band]
    if diagnosis.blocker_hz and is_near:
        flaws.append(_BLOCKER)
    elif diagnosis.is_coarse and distance_hz < _BLOCKED_HZ:
        flaws.append(_HIDDEN_BLOCKER)
    samples = _moved(diagnosis.samples, place.to_nominal_hz, band.rate_hz)
    return Examined(
        samples, state, tuple(flaws), diagnosis.quiet, diagnosis, is_near, _is_still(take.on, band)
    )


def _examine_audio(take: Take, band: Band, keying: Keying) -> Examined:
    found = diagnose_audio(take.samples, band.rate_hz, keying, band.radio)
    state = {}
    flaws = [_CLIPPED_AUDIO] if take.is_clipped else []
    if found.gain_change_db:
        state["gain_change_db"] = Estimate(round(found.gain_change_db, 1))
        flaws.append(_AUDIO_GAIN)
    elif found.may_change_gain:
        flaws.append(POSSIBLE_AUDIO_GAIN)
    if found.is_coarse:
        state["is_coarse"] = Estimate(1)
    if found.is_coarse and band.radio.converter_power > COARSE_AUDIO_POWER:
        flaws.append(_COARSE_AUDIO)
    return Examined(take.samples, state, tuple(flaws), found.quiet)


def _moved(samples: Samples, from_hz: float, rate_hz: float) -> Samples:
    return samples * phasor(np.arange(len(samples)) * (-from_hz / rate_hz))


def _is_still(on: Samples, band: Band) -> bool:
    narrow = block_means(
        _moved(on, band.tuning_hz, band.rate_hz), max(round(_STILL_STEP_S * band.rate_hz), 1)
    )
    return bool(abs(narrow.mean()) ** 2 > _STILL_SHARE * power_of(narrow).mean())


def spans_with_tones(is_modulated: Samples, rate_hz: float) -> list[tuple[int, int]]:
    return [(start, stop) for start, stop in runs(is_modulated) if stop - start > _LEAST_TONES_S * rate_hz]


def find_slips_s(
    take: Take, cleaned: Samples, rate_hz: float, tones: Tones, is_modulated: Samples
) -> list[float]:
    """From the keying's start. `cleaned` is the keying alone."""
    end = round(_END_S * rate_hz)
    slips_s = [(end + start) / rate_hz for start, _ in find_blanks(take.on[end:-end])]
    # A transmitter clicks where it switches its tones on or off.
    switches_s = np.array(spans_with_tones(is_modulated, tones.rate_hz)).ravel() / tones.rate_hz
    clicks_s = ((end + place) / rate_hz for place in find_clicks(cleaned[end:-end], _LEAST_CLICK))
    slips_s += [click_s for click_s in clicks_s if not (np.abs(switches_s - click_s) < _END_S).any()]
    if np.iscomplexobj(cleaned):
        return slips_s
    # At a low rate, audio itself bends as sharply as a click.
    inner = tones.between(_TONES_END_S, len(cleaned) / rate_hz - _TONES_END_S).samples
    return slips_s + [_TONES_END_S + place / tones.rate_hz for place in find_clicks(inner, _LEAST_TONE_CLICK)]
