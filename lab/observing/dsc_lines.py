"""Lines that bear on a steady tone's residual modulation: whose they are, and those further off."""

import math

import numpy as np

from ...dsp.arrays import Samples, power_of
from ...dsp.dsc.lines import deviation_hz, lines_of
from ...dsp.dsc.tones import HF_CUTOFF_HZ, HF_REACH_HZ
from ...dsp.estimates import Estimate
from .band import Band
from .dsc_take import COARSE_AUDIO_POWER, Examined, Place

# Chosen: a line gets into the demodulator from this far off the assigned frequency, its filter's slope
# included.
_REACHES_HZ = {"hf": 1.25 * HF_REACH_HZ, "vhf": 18e3}
# Chosen: in audio it gets in from the whole band of speech.
_AUDIO_HZ = (20.0, 3400.0)
# Chosen: a single-sideband transmitter's carrier and other sideband lie within this of its tone.
_OUTER_REACH_HZ = 4000.0
# Tuned on `verdicts`: of a converter's error on a steady tone, this share can gather in one pair of lines, in
# the phase alone. Lower fails an encoder for the sound card's steps.
_GATHERED_SHARE = 0.25
# Chosen: behind the lowpass, those lines count as if they were this far away at the most.
_WORST_DISTANCE_HZ = 1000.0
# Chosen: DC and the image are this wide on each side, in the filter that finds lines.
_OWN_HALF_HZ = 150.0


def beside_tone(
    on: Samples, tone_hz: float, examined: Examined, band: Band, place: Place
) -> dict[str, Estimate]:
    """`has_clean_quiet` if the bench adds no line. `outer_hz` is the rms of an MF/HF transmitter's far lines,
    and `converter_hz` the most that a coarse sound card's steps can give."""
    values = {}
    if _has_clean_quiet(examined, band, place):
        values["has_clean_quiet"] = Estimate(1)
    if place.band == "hf" and band.stream.is_iq:
        values["outer_hz"] = Estimate(_outer_hz(on, tone_hz, band, place))
    if not band.stream.is_iq and "is_coarse" in examined.state:
        share = _GATHERED_SHARE * band.radio.converter_power / float(on.var())
        values["converter_hz"] = Estimate(math.sqrt(share) * _WORST_DISTANCE_HZ)
    return values


def _has_clean_quiet(examined: Examined, band: Band, place: Place) -> bool:
    if not examined.quiet or examined.flaws or examined.is_near_centre or "is_coarse" in examined.state:
        return False
    if not band.stream.is_iq and band.radio.converter_power > COARSE_AUDIO_POWER:
        return False
    band_hz = (-_REACHES_HZ[place.band], _REACHES_HZ[place.band]) if band.stream.is_iq else _AUDIO_HZ
    centre_hz = place.centre_hz(band)
    if band.stream.is_iq and band_hz[0] < centre_hz < band_hz[1]:
        return False
    quiet = max((examined.samples[part] for part in examined.quiet), key=len)
    lines = lines_of(quiet - quiet.mean(), band.rate_hz, band_hz)
    return lines is not None and not len(lines[0])


def _outer_hz(on: Samples, tone_hz: float, band: Band, place: Place) -> float:
    lines = lines_of(on, band.rate_hz, (tone_hz - _OUTER_REACH_HZ, tone_hz + _OUTER_REACH_HZ))
    if lines is None:
        return 0.0
    hertz, powers = lines
    centre_hz = place.centre_hz(band)
    is_radios = np.abs(hertz[:, None] - [centre_hz, 2 * centre_hz - tone_hz]).min(axis=1) < _OWN_HALF_HZ
    is_outer = (np.abs(hertz) > HF_REACH_HZ) & ~is_radios
    return deviation_hz(hertz[is_outer] - tone_hz, powers[is_outer] / power_of(on).mean(), HF_CUTOFF_HZ)
