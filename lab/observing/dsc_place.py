"""Where a DSC keying lies in frequency: its middle, whether it is MF/HF or VHF, and its channel."""

import math

import numpy as np

from ...dsp.arrays import Floats, Samples
from ...dsp.dsc.modulator import AUDIO_CENTER_HZ
from ...dsp.spectra import analyser_frames
from ...flowgraphs.common.frequency_plan import CHANNEL_70_HZ, HF_FREQUENCIES_HZ, HF_WATCH_HZ, MF_HF_HZ
from ..options import MeasureOptions
from .band import Band
from .dsc_take import Place
from .records import Stream

# Chosen: the spectrum's resolution, which keeps the MF/HF tones apart from each other and from DC.
_RESOLUTION_HZ = 40
# Chosen: about so many looks are averaged, which bounds the cost.
_LOOKS = 30
# Chosen: in audio, what lies below this is DC or hum.
_LEAST_AUDIO_HZ = 100
# Chosen: the floor of audio is read up to here, the top of the band of speech.
_AUDIO_HALF_HZ = 3500.0
# Chosen: the radio's DC reaches this far on each side, at that resolution.
_DC_HALF_HZ = 50.0
# Tuned on `verdicts`: with more of the power than this, what lies on the centre is the signal itself. Lower
# lets DC pull the signal to another channel.
_MOST_DC_SHARE = 0.3
# Chosen: the floor is the level that this share of the bins stay under.
_FLOOR_QUANTILE = 0.2
# Chosen: a signal's highest bin stands this far over the floor, about 12 dB.
_LEAST_CONTRAST = 15
# Chosen: a bin with this share of the highest one's power belongs to the signal.
_STRONG_SHARE = 0.05
# Chosen: in IQ, what lies further from a signal's middle is the radio's DC or image.
_SIGNAL_REACH_HZ = 10e3
# Chosen: in audio, what lies further from it is a harmonic.
_TONES_REACH_HZ = 1200.0
# Chosen: the MF/HF tones spread by 85 Hz, and those of VHF by 400 Hz. This divides the two in audio.
_MOST_HF_SPREAD_HZ = 150
# Derived: about half-way from a steady MF/HF tone, 85 Hz off the middle, to one of VHF, 400 Hz off.
_MOST_HF_OFFSET_HZ = 240
# Chosen: a line that spreads by less than this is a bare carrier, or one steady MF/HF tone.
_MOST_BARE_SPREAD_HZ = 30
# Chosen: such a line is an MF/HF tone if it lies about 85 Hz from the centre.
_HF_TONE_OFFSETS_HZ = (50, 120)
# Chosen: IQ that spreads by more than this carries the VHF tones.
_LEAST_VHF_SPREAD_HZ = 400
# Chosen: IQ at a lower rate cannot hold a VHF channel.
_LEAST_VHF_RATE_HZ = 16e3
# Chosen: a signal this near a channel is on it. On MF/HF the tones may lie 1700 Hz from the channel, where
# the dial was taken for it.
_CHANNEL_REACH_HZ = {"hf": 2 * HF_WATCH_HZ + 1700, "vhf": 20e3}
# Chosen: further from the centre than this, a signal was tuned beside on purpose.
_TUNED_REACH_HZ = {"hf": 500.0, "vhf": 5e3}


def place_of(on: Samples, band: Band, options: MeasureOptions) -> Place | None:
    """None if the keying `on` is no signal at all."""
    frequencies_hz, frames = analyser_frames(on, band.rate_hz, _RESOLUTION_HZ, most=_LOOKS)
    if not len(frames):
        return None
    strong = _signal_levels(frequencies_hz, frames.mean(axis=0), band)
    if strong is None:
        return None
    middle_hz = float(strong @ frequencies_hz / strong.sum())
    spread_hz = math.sqrt(strong @ (frequencies_hz - middle_hz) ** 2 / strong.sum())
    name = _band_name(middle_hz, spread_hz, band, options)
    return Place(name, middle_hz, *_nominal(name, middle_hz, band, options))


def _signal_levels(frequencies_hz: Floats, spectrum: Floats, band: Band) -> Floats | None:
    """The spectrum with all but the signal's own bins at zero. None if nothing stands over the noise."""
    is_iq = band.stream.is_iq
    levels = spectrum.copy()
    if is_iq:
        is_dc = np.abs(frequencies_hz - band.tuning_hz) < _DC_HALF_HZ
        if levels[is_dc].sum() < _MOST_DC_SHARE * levels.sum():
            levels[is_dc] = 0
    else:
        levels[frequencies_hz <= _LEAST_AUDIO_HZ] = 0
    seen = np.abs(frequencies_hz) < (band.half_hz if is_iq else _AUDIO_HALF_HZ)
    if levels.max() <= _LEAST_CONTRAST * np.quantile(spectrum[seen], _FLOOR_QUANTILE):
        return None
    strong = levels * (levels > _STRONG_SHARE * levels.max())
    reach_hz = _SIGNAL_REACH_HZ if is_iq else _TONES_REACH_HZ
    return strong * (np.abs(frequencies_hz - _weighted_median(frequencies_hz, strong)) < reach_hz)


def _weighted_median(values: Floats, weights: Floats) -> float:
    return float(values[np.searchsorted(np.cumsum(weights), weights.sum() / 2)])


def _band_name(middle_hz: float, spread_hz: float, band: Band, options: MeasureOptions) -> str:
    """By what the user asked for, or by the radio's tuning, or else by the look of the signal."""
    asked = [name for name in options.signals if name.startswith("dsc-")]
    if len(asked) == 1:
        return asked[0].removeprefix("dsc-")
    if not band.stream.is_iq:
        is_hf = spread_hz < _MOST_HF_SPREAD_HZ and abs(middle_hz - AUDIO_CENTER_HZ) < _MOST_HF_OFFSET_HZ
        return "hf" if is_hf else "vhf"
    if band.stream.center_hz:
        return "hf" if band.stream.center_hz < MF_HF_HZ[1] else "vhf"
    is_on_hf_tone = _HF_TONE_OFFSETS_HZ[0] < abs(middle_hz) < _HF_TONE_OFFSETS_HZ[1]
    is_bare = spread_hz < _MOST_BARE_SPREAD_HZ and not is_on_hf_tone
    is_vhf = band.rate_hz >= _LEAST_VHF_RATE_HZ and (spread_hz > _LEAST_VHF_SPREAD_HZ or is_bare)
    return "vhf" if is_vhf else "hf"


def _nominal(name: str, middle_hz: float, band: Band, options: MeasureOptions) -> tuple[float, float | None]:
    """The assigned frequency, from the middle of the band and as it is."""
    if not (band.stream.is_iq and band.stream.center_hz):
        return 0.0, None
    zero_hz = band.stream.center_hz + band.shift_hz
    nominal_hz = options.frequency_hz or _assigned_hz(name, zero_hz + middle_hz, band.stream)
    return (nominal_hz - zero_hz, nominal_hz) if nominal_hz else (middle_hz, None)


def _assigned_hz(band: str, signal_hz: float, stream: Stream) -> float | None:
    """A DSC channel near the signal, or the centre if it was tuned to that; or channel 70, if in view."""
    center_hz = stream.center_hz or 0
    channels_hz = HF_FREQUENCIES_HZ if band == "hf" else (CHANNEL_70_HZ,)
    nearest_hz = min(channels_hz, key=lambda hertz: abs(hertz - signal_hz))
    if abs(nearest_hz - signal_hz) < _CHANNEL_REACH_HZ[band]:
        return nearest_hz
    if abs(center_hz - signal_hz) < _TUNED_REACH_HZ[band]:
        return center_hz
    return nearest_hz if band == "vhf" and abs(nearest_hz - center_hz) < stream.rate_hz / 2 else None
