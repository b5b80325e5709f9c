"""The spectrum of dots or a call, and on VHF the power in the adjacent channels."""

import math
from dataclasses import dataclass

import numpy as np

from ...dsp.arrays import Floats, Samples, power_of, smooth
from ...dsp.dsc import metrology
from ...dsp.dsc.modulator import Keying
from ...dsp.dsc.tones import Tones
from ...dsp.estimates import Estimate
from ...dsp.floors import nonzero
from ...dsp.spectra import analyser_frames, decibels, noise_bandwidth_hz
from ..results import Plot, Trace, limit_lines
from ..standards.dsc import ADJACENT_FILTER, ADJACENT_REACH_HZ, CHANNEL_SPACING_HZ
from .records import Flaw

_NAME = "adjacent_channel_power"
# Chosen: the spectrum's resolution on VHF, about a twelfth of the bit rate.
_VHF_RESOLUTION_HZ = 100
# Chosen: its resolution on MF/HF, a tenth of the bit rate.
_HF_RESOLUTION_HZ = 10
# Chosen: about so many looks are averaged, which bounds the cost.
_LOOKS = 100
# Chosen: about so many are taken of each quiet spell, which is short.
_QUIET_LOOKS = 30
# Chosen: so few looks do not show the noise.
_FEW_QUIET_LOOKS = 3
# Chosen: the ripple of the size is read from this much of the signal.
_RIPPLE_S = 0.25
# Chosen: this band holds the tones and their second harmonics, and no hum.
_RIPPLE_BAND_HZ = (500, 6000)
# Chosen: a little more than the noise's mean is taken out of it, so that noise alone gives no ripple.
_RIPPLE_NOISE_FACTOR = 1.3
# Chosen: beyond the last point of the adjacent channel's filter, nothing gets through.
_BEYOND_FILTER_DB = -200
# Chosen: levels are smoothed over so many bins before the two sides are compared.
_BROAD_BINS = 25
# Chosen: the floor is read where the filter passes more than this share, which is about its passband.
_FLOOR_WEIGHT = 0.2
# Chosen: it is the level that this share of those bins stay under, a little less than the median.
_FLOOR_QUANTILE = 0.4
# Chosen: beyond this, a transmitter's own modulation leaves nothing that counts.
_OUTER_HZ = 20e3
# Chosen: an image this near the adjacent channel's centre reaches into it: each is about 8 kHz wide on a
# side.
_IMAGE_REACH_HZ = 17e3
# Chosen: the plot of audio shows the tones' second harmonics.
_AUDIO_SHOWN_HZ = 6000
# Chosen: that of IQ shows the keying's sidebands on MF/HF, and the adjacent channels on VHF.
_IQ_SHOWN_HZ = {"hf": 1000, "vhf": 40e3}
# Chosen: it goes down to about the noise of 16 bits.
_PLOT_RANGE_DBC = (-120, 5)
# Chosen: the plot of the tones shows so many bits, which can still be told apart.
_BITS_SHOWN = 60
_IMAGE = Flaw(
    "the radio's image lies in the adjacent channel: record again 50 kHz off the centre", worsens=(_NAME,)
)


@dataclass(frozen=True)
class SpectrumSetting:
    """Frequencies count from the assigned one."""

    rate_hz: float
    band: str
    label: str
    passband_hz: tuple[float, float] | None = None
    """None for audio."""
    quiet: tuple[Samples, ...] = ()
    converter_density: float = 0.0
    """Of the noise that the converter's steps add to a signal."""
    image_hz: float | None = None


def spectrum_of(
    on: Samples, setting: SpectrumSetting
) -> tuple[dict[str, Estimate], tuple[Flaw, ...], Plot | None]:
    resolution_hz = _VHF_RESOLUTION_HZ if setting.band == "vhf" else _HF_RESOLUTION_HZ
    frequencies_hz, frames = analyser_frames(on, setting.rate_hz, resolution_hz, most=_LOOKS)
    if len(frames) < 2:
        return {}, (), None
    power = nonzero(float(power_of(on).mean()))
    levels = frames.mean(axis=0) / power
    plot = _plot(frequencies_hz, levels, resolution_hz, setting)
    if setting.band == "hf" or setting.passband_hz is None:
        return {}, (), plot
    values = {"size_ripple": Estimate(_size_ripple(on, setting))}
    if min(-setting.passband_hz[0], setting.passband_hz[1]) < ADJACENT_REACH_HZ:
        return values, (), plot
    values |= _adjacent(on, frequencies_hz, levels, setting) | {"looks": Estimate(len(frames))}
    has_image = (
        setting.image_hz is not None and abs(abs(setting.image_hz) - CHANNEL_SPACING_HZ) < _IMAGE_REACH_HZ
    )
    return values, (_IMAGE,) if has_image else (), plot


def _size_ripple(on: Samples, setting: SpectrumSetting) -> float:
    """A filter that cuts into the signal makes its size follow its tones."""
    sizes = np.abs(on[: round(_RIPPLE_S * setting.rate_hz)])
    ripple = sizes / nonzero(sizes.mean()) - 1
    spectrum = power_of(np.fft.rfft(ripple)) * 2 / len(sizes) ** 2
    first, stop = (round(hertz * len(sizes) / setting.rate_hz) for hertz in _RIPPLE_BAND_HZ)
    tones = spectrum[first:stop]
    # The median of a noise's power is ln 2 of its mean.
    noise = _RIPPLE_NOISE_FACTOR * len(tones) * np.median(tones) / math.log(2)
    return math.sqrt(max(float(tones.sum() - noise), 0))


def _adjacent(
    on: Samples, frequencies_hz: Floats, levels: Floats, setting: SpectrumSetting
) -> dict[str, Estimate]:
    """Shares of the power in the worse channel: all of it, and the parts that may be the bench's."""
    power = nonzero(float(power_of(on).mean()))
    look_hz = noise_bandwidth_hz(_VHF_RESOLUTION_HZ)
    per_bin = (frequencies_hz[1] - frequencies_hz[0]) / look_hz
    quiet = _quiet_levels(setting, power, len(levels))
    sides = [per_bin * _filter_response(frequencies_hz - sign * CHANNEL_SPACING_HZ) for sign in (1, -1)]
    weights = max(sides, key=lambda side: float((levels - quiet) @ side))

    sizes = np.abs(on) / math.sqrt(power)
    turned = _phase_noise(sizes, setting.rate_hz, frequencies_hz, levels, quiet)
    # The modulation hides it nearer in, so what lies further out stands for the whole channel.
    is_outer = np.abs(frequencies_hz) > _OUTER_HZ
    phase_noise = float(turned @ (weights * is_outer)) * weights.sum() / (weights @ is_outer)
    values = {
        _NAME: Estimate(float(levels @ weights)),
        "adjacent_phase_noise": Estimate(phase_noise),
        "adjacent_converter": Estimate(setting.converter_density / power * look_hz * weights.sum()),
        "adjacent_width_hz": Estimate(look_hz * weights.sum()),
    }
    if quiet.any() or setting.quiet:
        return values | {"adjacent_quiet": Estimate(float(quiet @ weights))}
    # Without a quiet spell, a flat floor cannot be told from the transmitter's own noise.
    floor = np.quantile(levels[weights > _FLOOR_WEIGHT * per_bin], _FLOOR_QUANTILE)
    return values | {"adjacent_floor": Estimate(float(floor * weights.sum()))}


def _filter_response(offsets_hz: Floats) -> Floats:
    """The share of the power that the standard's filter passes, at these offsets from its centre."""
    distances_hz, response_db = np.array(ADJACENT_FILTER).T
    return 10 ** (np.interp(np.abs(offsets_hz), distances_hz, response_db, right=_BEYOND_FILTER_DB) / 10)


def _quiet_levels(setting: SpectrumSetting, power: float, bins: int) -> Floats:
    """The spectrum of the quiet as shares of the signal's power, or zeros if there is too little of it."""
    looks = [
        analyser_frames(part, setting.rate_hz, _VHF_RESOLUTION_HZ, most=_QUIET_LOOKS)[1]
        for part in setting.quiet
    ]
    if sum(map(len, looks)) <= _FEW_QUIET_LOOKS:
        return np.zeros(bins)
    return np.concatenate(looks).mean(axis=0) / power


def _phase_noise(
    sizes: Floats, rate_hz: float, frequencies_hz: Floats, levels: Floats, quiet: Floats
) -> Floats:
    """By the bin, what may be a synthesiser's: it lies on both sides alike, and leaves the size alone."""
    carrier_hz = float(frequencies_hz @ levels / levels.sum())
    broad = smooth(levels - quiet, _BROAD_BINS)
    on_both_sides = np.minimum(broad, np.interp(2 * carrier_hz - frequencies_hz, frequencies_hz, broad))
    _, size_frames = analyser_frames(sizes - sizes.mean(), rate_hz, _VHF_RESOLUTION_HZ, most=_LOOKS)
    # Half of any noise that is added shows in the size.
    added = smooth(2 * size_frames.mean(axis=0) - quiet, _BROAD_BINS)
    return np.maximum(on_both_sides - np.maximum(added, 0), 0)


def _plot(frequencies_hz: Floats, levels: Floats, resolution_hz: float, setting: SpectrumSetting) -> Plot:
    is_iq = setting.passband_hz is not None
    reach_hz = _IQ_SHOWN_HZ[setting.band] if is_iq else _AUDIO_SHOWN_HZ
    low_hz, high_hz = setting.passband_hz or (0, reach_hz)
    shown = (frequencies_hz >= max(low_hz, -reach_hz)) & (frequencies_hz < min(high_hz, reach_hz))
    # Half of the power of audio lies at negative frequencies.
    powers = levels[shown] if is_iq else 2 * levels[shown]
    trace = Trace(setting.label, frequencies_hz[shown] / 1e3, decibels(powers))
    x_label = "offset (kHz)" if is_iq else "frequency (kHz)"
    return Plot(f"Spectrum in {resolution_hz} Hz", x_label, "level (dBc)", (trace,), _PLOT_RANGE_DBC)


def tones_plot(tones: Tones, keying: Keying) -> Plot:
    shown = tones.between(0, _BITS_SHOWN / keying.bit_rate)
    track_hz = metrology.instantaneous_hz(shown.samples, tones.rate_hz, 3)
    times_ms = 1e3 * np.arange(len(track_hz)) / tones.rate_hz
    half_hz = keying.shift_hz / 2
    traces = (Trace("tone", times_ms, track_hz), *limit_lines(times_ms, -half_hz, half_hz))
    return Plot("Tones", "time (ms)", "from the middle (Hz)", traces, (-2 * half_hz, 2 * half_hz))
