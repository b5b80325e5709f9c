"""The tones of one keying, and the figures of a steady tone, of dots and of a call."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..arrays import Complexes, Floats, Samples, block_means, phasor, smooth
from ..diagnosis.steps import find_steps
from ..downconverter import Downconverter
from ..estimates import Estimate, extremes, line_frequency, robust_deviation, white_noise
from ..resampler import interpolate
from . import metrology
from .modulator import AUDIO_CENTER_HZ, VHF, Keying

_RATES_HZ = {"vhf": 24_000.0, "hf": 4000.0}
HF_REACH_HZ = 1200.0
"""How far from the assigned frequency an MF/HF transmitter is demodulated."""
HF_CUTOFF_HZ, _VHF_CUTOFF_HZ = 1000.0, 3000.0
"""Of the lowpass behind the discriminator: TCN 68-201, 5.4.2 and 6.6.2."""
# Lost samples turn the phase by half a cycle at most. What gains more within a gate is the tone's own doing.
_MOST_SLIP_RAD = 1.3 * math.pi
# A tone's extremes are averaged down to this share of the shift: a fiftieth of the tightest tolerance.
_WANTED_SHARE = 1.2e-4
# A carrier and an index are followed in steps of this, and averaged to a twentieth of what is allowed.
_STEP_S, _WANTED_HZ, _WANTED_SIZE = 0.02, 0.8, 0.0025
# Mains, its harmonics, and the ripple of a supply.
_HUM_HZ = (15.0, 400.0)
_LEAST_SLIP_RAD = 0.03
# Half of what an encoder's level may change by.
_LEAST_STEP_DB = 0.25
# Of the phase's bends, in 5 ms: about what that least slip gives. Below it lies the ringing of a clean tone.
_LEAST_CLICK_ENERGY = 1e-6
# So near an end, too little lies beyond a step to tell it from hum.
_END_STEPS = 4


@dataclass(frozen=True)
class Tones:
    samples: Complexes
    """Analytic, about the middle of the two tones."""
    rate_hz: float
    carrier: dict[str, Estimate] | None = None
    """The `frequency` of a VHF transmitter, whose tones come out of its phase."""
    shadow: Complexes | None = None
    """The same out of its size, which added noise moves as much as the phase."""
    is_audio: bool = True
    """They were audio once, and may have its harmonics."""

    def between(self, start_s: float, stop_s: float) -> "Tones":
        span = slice(round(start_s * self.rate_hz), round(stop_s * self.rate_hz))
        return replace(
            self, samples=self.samples[span], shadow=None if self.shadow is None else self.shadow[span]
        )


def course_of(name: str, values: Floats, wanted: float) -> dict[str, Estimate]:
    """The mean, and the extremes of what lasts three steps. A slip spoils no more than two."""
    kept = ndimage.median_filter(values, 5, mode="mirror")
    noise = max(0.55 * white_noise(values), 1e-9)
    # Neighbouring medians share their values, so they average no better than the values do.
    low, high = extremes(kept, 2 * noise, wanted)
    mean = Estimate(float(kept.mean()), 5 * noise / math.sqrt(len(values)))
    return {name: mean, f"{name}_low": low, f"{name}_high": high}


def tones_of(on: Samples, rate_hz: float, band: str, middle_hz: float) -> Tones:
    """`on` is audio, or IQ about the assigned frequency with the signal `middle_hz` from it."""
    if not np.iscomplexobj(on):
        return Tones(_from_audio(on, rate_hz, band), _RATES_HZ[band])
    if band == "hf":
        return Tones(_resampled(on, rate_hz, HF_REACH_HZ, _RATES_HZ[band]), _RATES_HZ[band], is_audio=False)
    channel = Downconverter(rate_hz, middle_hz, 14e3, 48e3, 18e3)
    narrow, rate_hz = channel.whole(on), channel.output_rate_hz
    phase, size = np.unwrap(np.angle(narrow).astype(float)), np.abs(narrow).astype(float) + 1e-30
    slow, width = smooth(phase, round(0.004 * rate_hz)), round(0.004 * rate_hz)
    # Past the switching transients.
    settled = slow[round(0.03 * rate_hz) : -round(0.012 * rate_hz)]
    steps_hz = (
        np.diff(settled[:: round(_STEP_S * rate_hz)]) * rate_hz / round(_STEP_S * rate_hz) / (2 * np.pi)
    )
    carrier = {
        name: value.scaled(1, middle_hz).widened(0.05)
        for name, value in course_of("frequency", steps_hz, _WANTED_HZ).items()
    }
    samples, shadow = (
        _from_audio(audio.astype(np.float32), rate_hz, band)
        for audio in (phase - slow, size / smooth(size, width) - 1)
    )
    return Tones(samples, _RATES_HZ[band], carrier, shadow)


def _from_audio(audio: Floats, rate_hz: float, band: str) -> Complexes:
    analytic = metrology.analytic_tones(audio, rate_hz, AUDIO_CENTER_HZ)
    return _resampled(analytic, rate_hz, 1500 if band == "hf" else 4000, _RATES_HZ[band])


def _resampled(samples: Samples, rate_hz: float, pass_hz: float, to_hz: float) -> Complexes:
    channel = Downconverter(rate_hz, 0, pass_hz, max(to_hz, 2.5 * pass_hz), 1.25 * pass_hz)
    narrow, step = channel.whole(samples), channel.output_rate_hz / to_hz
    return interpolate(lambda start, stop: narrow[start:stop], 0.0, step, int(len(narrow) / step))


def _cutoff_hz(keying: Keying) -> float:
    return _VHF_CUTOFF_HZ if keying is VHF else HF_CUTOFF_HZ


def _without_harmonic(tones: Tones, mixer: Complexes) -> Complexes:
    """A harmonic leaves the period as it is, so that no FM demodulator would show it."""
    if not tones.is_audio:
        return tones.samples
    slow = smooth(tones.samples * mixer, round(0.005 * tones.rate_hz))
    unit = slow / (np.abs(slow) + 1e-30) * mixer.conj()
    second = unit**2 * phasor(np.arange(len(unit)) * (AUDIO_CENTER_HZ / tones.rate_hz))
    return (tones.samples - second * np.mean(tones.samples * second.conj())).astype(np.complex64)


def _has_slip(phases: Floats, tones: Tones) -> bool:
    steps = block_means(phases, round(0.005 * tones.rate_hz))
    gate = min(round(metrology.GATE_S / 0.005), len(steps) - 1)
    gains = steps[gate:] - steps[:-gate]
    # A slip of a VHF carrier can turn the tones in its phase by any amount.
    if tones.shadow is None and np.abs(gains - np.median(gains)).max() > _MOST_SLIP_RAD:
        return False
    # Hum on the tone makes false steps of up to its own swing.
    hum = robust_deviation(phases - smooth(phases, round(0.04 * tones.rate_hz)))
    places = find_steps(steps, max(_LEAST_SLIP_RAD, 3 * hum))
    is_stepped = any(_END_STEPS < place < len(steps) - _END_STEPS for place in places)
    return is_stepped or _has_click(phases, tones.rate_hz)


def _step_sizes(tones: Tones) -> Floats:
    return block_means(np.abs(tones.samples), round(_STEP_S * tones.rate_hz))


def _level_change(tones: Tones) -> Estimate:
    return metrology.level_change_db(_step_sizes(tones))


def has_level_step(tones: Tones) -> bool:
    return bool(find_steps(20 * np.log10(_step_sizes(tones) + 1e-30), _LEAST_STEP_DB))


def _hum_on_level(sizes: Floats, rate_hz: float) -> Estimate:
    """From trough to peak in dB, of the strongest line in a steady tone's size."""
    taper = np.hanning(len(sizes))
    depths = np.abs(np.fft.rfft((sizes / sizes.mean() - 1) * taper, 4 * len(sizes))) * 2 / taper.sum()
    hertz = np.fft.rfftfreq(4 * len(sizes), 1 / rate_hz)
    depths = depths[(hertz > _HUM_HZ[0]) & (hertz < _HUM_HZ[1])]
    noise = float(np.median(depths))
    depth = min(float(depths.max()), 0.9) if depths.max() > 5 * noise else 0.0
    return Estimate(20 * math.log10((1 + depth) / (1 - depth)), 35 * noise).widened(0.02)


def _has_click(phases: Floats, rate_hz: float) -> bool:
    """Whether most of what the phase does falls into 10 ms."""
    energies = np.sort(block_means(np.diff(phases, 2) ** 2, round(0.005 * rate_hz)))
    return bool(len(energies) > 20 and energies[-2:].sum() > max(0.5 * energies.sum(), _LEAST_CLICK_ENERGY))


def measure_tone(tones: Tones, keying: Keying) -> tuple[dict[str, Estimate], bool]:
    """Its values, and whether its phase jumps. `tone` counts from the middle of the two."""
    samples, rate_hz = tones.samples, tones.rate_hz
    line = line_frequency(samples, rate_hz)
    mixer = phasor(np.arange(len(samples)) * (-line.value / rate_hz))
    samples = _without_harmonic(tones, mixer)
    phases, sizes = np.unwrap(np.angle(samples * mixer).astype(float)), np.abs(samples).astype(float) + 1e-30
    # What the capture's noise alone would do to the phase.
    twin = sizes / smooth(sizes, round(0.1 * rate_hz)) - 1
    if tones.shadow is not None:
        twin = np.imag(tones.shadow * mixer * np.exp(-1j * phases)) / sizes.mean()
    gates_hz = metrology.gated_hz(phases, rate_hz)
    noise_hz = max(1.3 * float(np.std(metrology.gated_hz(twin, rate_hz))), 1e-4)
    low, high = extremes(gates_hz, noise_hz, _WANTED_SHARE * keying.shift_hz)
    rms_hz, hiss_hz = metrology.discriminated_hz(phases, rate_hz, _cutoff_hz(keying))
    twin_hz, added_hz = metrology.discriminated_hz(twin, rate_hz, _cutoff_hz(keying))
    values = {
        "tone": line.widened(2e-3),
        "tone_low": low.scaled(1, line.value).widened(2e-3),
        "tone_high": high.scaled(1, line.value).widened(2e-3),
        "level_change": max(_level_change(tones), _hum_on_level(sizes, rate_hz), key=lambda each: each.value),
        "residual_modulation": Estimate(rms_hz),
        "hiss_hz": Estimate(hiss_hz),
        "added_hiss_hz": Estimate(added_hz),
        "added_hz": Estimate(twin_hz),
    }
    course = course_of("size", block_means(sizes, round(_STEP_S * rate_hz)), _WANTED_SIZE * sizes.mean())
    values |= {name: size.widened(0.002 * sizes.mean()) for name, size in course.items()}
    return values, _has_slip(phases, tones)


def measure_dots(tones: Tones, keying: Keying) -> tuple[dict[str, Estimate], bool]:
    """Their values, and whether their clock jumps."""
    phases = np.unwrap(np.angle(tones.samples).astype(float))
    bit_rate, has_slip = metrology.dot_rate(tones.samples, tones.rate_hz, keying)
    values = {
        "bit_rate": bit_rate,
        "dots_hz": Estimate(metrology.discriminated_hz(phases, tones.rate_hz, _cutoff_hz(keying))[0]),
        "mean_tone": Estimate((phases[-1] - phases[0]) / len(phases) * tones.rate_hz / (2 * np.pi), 3),
    }
    if len(phases) > 0.2 * tones.rate_hz:
        values["level_change"] = _level_change(tones)
    return values, has_slip


def measure_known_call(
    tones: Tones, keying: Keying, sent: list[int], first_s: float, bit_rate: float
) -> dict[str, Estimate]:
    bits = np.array(sent)[2:-4]
    first_s += 2 / bit_rate
    # The middle of the tones may be off, which the fit takes up only within half the bit rate.
    track_hz = metrology.instantaneous_hz(
        tones.between(first_s, first_s + len(bits) / bit_rate).samples, tones.rate_hz, 5
    )
    error_hz = float(np.mean(track_hz) - keying.shift_hz * np.mean(0.5 - bits))
    centred = tones.samples * phasor(np.arange(len(tones.samples)) * (-error_hz / tones.rate_hz))
    values = metrology.measure_call(centred, tones.rate_hz, keying, bits, first_s, bit_rate)
    values |= {name: values[name].scaled(1, error_hz) for name in ("tone_b", "tone_y")}
    middle_hz = (values["tone_b"].value + values["tone_y"].value) / 2
    return values | {"mean_tone": Estimate(middle_hz, math.hypot(values["tone_b"].uncertainty, 1))}
