"""The spectrum of dots or a call, and on VHF the power in the adjacent channels."""

import math
from dataclasses import dataclass

import numpy as np

from ...dsp.arrays import Floats, Samples, power_of, smooth
from ...dsp.dsc import metrology
from ...dsp.dsc.modulator import Keying
from ...dsp.dsc.tones import Tones
from ...dsp.estimates import Estimate
from ...dsp.spectra import analyser_frames, decibels, noise_bandwidth_hz
from ..results import Plot, Trace, limit_lines
from ..standards.dsc import ADJACENT_FILTER, ADJACENT_REACH_HZ, CHANNEL_SPACING_HZ
from .records import Flaw

_NAME = "adjacent_channel_power"
# Beyond this, a transmitter's own modulation leaves nothing that counts.
_OUTER_HZ = 20e3
_IMAGE_REACH_HZ = 17e3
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
    resolution_hz = 100 if setting.band == "vhf" else 10
    frequencies_hz, frames = analyser_frames(on, setting.rate_hz, resolution_hz, most=100)
    if len(frames) < 2:
        return {}, (), None
    power = float(power_of(on).mean()) + 1e-30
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
    sizes = np.abs(on[: round(0.25 * setting.rate_hz)])
    spectrum = power_of(np.fft.rfft(sizes / (sizes.mean() + 1e-30) - 1)) * 2 / len(sizes) ** 2
    tones = spectrum[slice(*(round(hertz * len(sizes) / setting.rate_hz) for hertz in (500, 6000)))]
    return math.sqrt(max(float(tones.sum() - 1.3 * len(tones) * np.median(tones) / math.log(2)), 0))


def _adjacent(
    on: Samples, frequencies_hz: Floats, levels: Floats, setting: SpectrumSetting
) -> dict[str, Estimate]:
    """Shares of the power in the worse channel: all of it, and the parts that may be the bench's."""
    power, per_bin = (
        float(power_of(on).mean()) + 1e-30,
        (frequencies_hz[1] - frequencies_hz[0]) / noise_bandwidth_hz(100),
    )
    distances_hz, response_db = np.array(ADJACENT_FILTER).T
    sides = [
        per_bin
        * 10
        ** (
            np.interp(
                np.abs(frequencies_hz - sign * CHANNEL_SPACING_HZ), distances_hz, response_db, right=-200
            )
            / 10
        )
        for sign in (1, -1)
    ]
    looks = [analyser_frames(part, setting.rate_hz, 100, most=30)[1] for part in setting.quiet]
    quiet = np.concatenate(looks).mean(axis=0) / power if sum(map(len, looks)) > 3 else np.zeros(len(levels))
    weights = max(sides, key=lambda side: float((levels - quiet) @ side))
    # A synthesiser's noise and spurs lie on both sides alike, and leave the size alone.
    carrier_hz = float(frequencies_hz @ levels / levels.sum())
    broad = smooth(levels - quiet, 25)
    both = np.minimum(broad, np.interp(2 * carrier_hz - frequencies_hz, frequencies_hz, broad))
    sizes = np.abs(on) / math.sqrt(power)
    added = smooth(
        2 * analyser_frames(sizes - sizes.mean(), setting.rate_hz, 100, most=100)[1].mean(axis=0) - quiet, 25
    )
    is_outer = np.abs(frequencies_hz) > _OUTER_HZ
    turned = (
        float(np.maximum(both - np.maximum(added, 0), 0) @ (weights * is_outer))
        * weights.sum()
        / (weights @ is_outer)
    )
    values = {
        _NAME: Estimate(float(levels @ weights)),
        "adjacent_phase_noise": Estimate(turned),
        "adjacent_converter": Estimate(
            setting.converter_density / power * noise_bandwidth_hz(100) * weights.sum()
        ),
        "adjacent_width_hz": Estimate(noise_bandwidth_hz(100) * weights.sum()),
    }
    if quiet.any() or setting.quiet:
        return values | {"adjacent_quiet": Estimate(float(quiet @ weights))}
    # Without a quiet spell, a flat floor cannot be told from the transmitter's own noise.
    return values | {
        "adjacent_floor": Estimate(float(np.quantile(levels[weights > 0.2 * per_bin], 0.4) * weights.sum()))
    }


def _plot(frequencies_hz: Floats, levels: Floats, resolution_hz: float, setting: SpectrumSetting) -> Plot:
    is_iq = setting.passband_hz is not None
    reach_hz = 6000 if not is_iq else 40e3 if setting.band == "vhf" else 1000
    low_hz, high_hz = setting.passband_hz or (0, reach_hz)
    shown = (frequencies_hz >= max(low_hz, -reach_hz)) & (frequencies_hz < min(high_hz, reach_hz))
    trace = Trace(setting.label, frequencies_hz[shown] / 1e3, decibels(levels[shown] * (1 if is_iq else 2)))
    x_label = "offset (kHz)" if is_iq else "frequency (kHz)"
    return Plot(f"Spectrum in {resolution_hz} Hz", x_label, "level (dBc)", (trace,), (-120, 5))


def tones_plot(tones: Tones, keying: Keying) -> Plot:
    track_hz = metrology.instantaneous_hz(tones.between(0, 60 / keying.bit_rate).samples, tones.rate_hz, 3)
    times_ms, half_hz = 1e3 * np.arange(len(track_hz)) / tones.rate_hz, keying.shift_hz / 2
    traces = (Trace("tone", times_ms, track_hz), *limit_lines(times_ms, -half_hz, half_hz))
    return Plot("Tones", "time (ms)", "from the middle (Hz)", traces, (-2 * half_hz, 2 * half_hz))
