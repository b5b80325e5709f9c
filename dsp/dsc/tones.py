"""The tones of a transmission as the meters take them, and the figures of a steady tone, dots and a call."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..arrays import Complexes, Floats, Samples, block_means, phasor, smooth
from ..diagnosis.steps import find_steps
from ..downconverter import Downconverter
from ..estimates import Estimate, extremes, line_frequency, white_noise
from ..floors import nonzero
from ..resampler import interpolate
from . import metrology
from .call_fit import measure_call
from .dot_rate import dot_rate
from .modulator import AUDIO_CENTER_HZ, VHF, Keying
from .tone_faults import has_slip, hum_on_level

HF_REACH_HZ = 1200.0
"""Chosen: an MF/HF transmitter is demodulated this far from the assigned frequency, a little beyond the
lowpass below."""
HF_CUTOFF_HZ = 1000.0
"""TCN 68-201 clause 5.4.2: the lowpass behind the discriminator, on MF/HF."""
# TCN 68-201 clause 6.6.2: the same on VHF.
_VHF_CUTOFF_HZ = 3000.0
# Chosen: the tones are measured at 20 samples a bit on VHF, and 40 on MF/HF.
_RATES_HZ = {"vhf": 24_000.0, "hf": 4000.0}
# Chosen: audio is kept this far from the middle of the tones, which is beyond those lowpasses.
_AUDIO_REACH_HZ = {"vhf": 4000, "hf": 1500}
# Chosen: a filter before resampling has closed at this many half widths. Its output rate is twice that.
_STOP_FACTOR = 1.25

# Chosen: half the width of the VHF channel's filter. It keeps the outer sidebands of too high an index.
_CHANNEL_PASS_HZ = 14e3
# Chosen: that filter has closed well before the next channel, 25 kHz away.
_CHANNEL_STOP_HZ = 18e3
# Chosen: at this rate the phase moves far less than half a cycle a sample, and can be unwrapped.
_CHANNEL_RATE_HZ = 48e3
# Chosen: a mean over about twice this holds the carrier's own phase, and next to nothing of the tones.
_CARRIER_SPAN_S = 0.004
# TCN 68-201 clause 6.10.1: the transients of switching on last 25 ms. This adds the mean's reach.
_SWITCHING_ON_S = 0.03
# TCN 68-201 clause 6.10.1: those of switching off last 5 ms. This adds the mean's reach and the ramp.
_SWITCHING_OFF_S = 0.012
# Chosen: the carrier counter's own error, which is what the tones leave in that mean.
_CARRIER_ERROR_HZ = 0.05

# Chosen: a carrier and a level are followed in steps of one period of 50 Hz mains.
_STEP_S = 0.02
# Chosen: a carrier's extremes are averaged until their noise is this, a twentieth of the uncertainty allowed.
_WANTED_HZ = 0.8
# Chosen: the same for a tone's size, as a share of it.
_WANTED_SIZE = 0.0025
# Chosen: the same for a tone's frequency, as a share of the shift: a fiftieth of the tightest tolerance.
_WANTED_SHARE = 1.2e-4
# Derived: a slip spoils no more than two steps, which a median of five leaves out.
_MEDIAN_STEPS = 5
# Derived: a median of five has about this share of one value's noise.
_MEDIAN_NOISE = 0.55
# Chosen: the noise that perfectly steady values are taken to have, as averaging divides by it.
_LEAST_NOISE = 1e-9
# Tuned on `meters:coverage`: the uncertainty of a mean of medians, in their noise over the root of their
# count. It is more than 2 because neighbouring medians share their values.
_MEAN_COVERAGE = 5

# Chosen: a tone is followed over about twice this to rebuild its harmonic, which averages away in that time.
_HARMONIC_SPAN_S = 0.005
# Chosen: a tone's size is set against its mean over about twice this, to leave only the noise.
_LEVEL_SPAN_S = 0.1
# Tuned on `verdicts`: the gates' noise is taken as this much more than its twin shows, which has few gates.
# Less lets noise pass for an excursion.
_GATE_NOISE_MARGIN = 1.3
# Chosen: the noise that the gates of a perfect tone are taken to have.
_LEAST_GATE_NOISE_HZ = 1e-4
# Tuned on `meters:coverage`: the tone counter's own error. With less, the truth falls outside too often.
_TONE_ERROR_HZ = 2e-3
# Tuned on `meters:coverage`: the same for a tone's size, as a share of it.
_SIZE_ERROR_SHARE = 0.002
# Chosen: half of what an encoder's level may change by.
_LEAST_STEP_DB = 0.25
# Chosen: the uncertainty of the dots' mean frequency, which an odd dot at either end can move.
_MEAN_OF_DOTS_ERROR_HZ = 3
# Chosen: dots must last ten steps for their level to be followed.
_LEAST_LEVEL_S = 0.2
# Chosen: so many bits are left out at a call's start, where the filters and the ramp still act.
_FIRST_BITS = 2
# Chosen: the same at its end.
_LAST_BITS = 4
# Chosen: a call's frequency is smoothed over about twice so many samples, so that noise makes no clicks.
_TRACK_SAMPLES = 5
# Chosen: added to the uncertainty of the middle of a call's two tones.
_MEAN_OF_CALL_ERROR_HZ = 1


@dataclass(frozen=True)
class Tones:
    samples: Complexes
    """Analytic, about the middle of the two tones."""
    rate_hz: float
    carrier: dict[str, Estimate] | None = None
    """The `frequency` of a VHF transmitter, whose tones come out of its phase."""
    shadow: Complexes | None = None
    """What comes out of that carrier's size in the same way. Added noise moves it as much as the phase."""
    is_audio: bool = True
    """They were audio once, and may have its harmonics."""

    def between(self, start_s: float, stop_s: float) -> "Tones":
        span = slice(round(start_s * self.rate_hz), round(stop_s * self.rate_hz))
        return replace(
            self, samples=self.samples[span], shadow=None if self.shadow is None else self.shadow[span]
        )


def tones_of(on: Samples, rate_hz: float, band: str, middle_hz: float) -> Tones:
    """`on` is audio, or IQ about the assigned frequency with the signal `middle_hz` from it."""
    if not np.iscomplexobj(on):
        return Tones(_from_audio(on, rate_hz, band), _RATES_HZ[band])
    if band == "hf":
        return Tones(_resampled(on, rate_hz, HF_REACH_HZ, _RATES_HZ[band]), _RATES_HZ[band], is_audio=False)
    channel = Downconverter(rate_hz, middle_hz, _CHANNEL_PASS_HZ, _CHANNEL_RATE_HZ, _CHANNEL_STOP_HZ)
    return _from_carrier(channel.whole(on), channel.output_rate_hz, middle_hz)


def _from_carrier(narrow: Complexes, rate_hz: float, middle_hz: float) -> Tones:
    width = round(_CARRIER_SPAN_S * rate_hz)
    phases = metrology.phases_of(narrow)
    slow = smooth(phases, width)
    sizes = nonzero(np.abs(narrow).astype(float))
    return Tones(
        _from_audio((phases - slow).astype(np.float32), rate_hz, "vhf"),
        _RATES_HZ["vhf"],
        carrier=_carrier_frequency(slow, rate_hz, middle_hz),
        shadow=_from_audio((sizes / smooth(sizes, width) - 1).astype(np.float32), rate_hz, "vhf"),
    )


def _carrier_frequency(phases: Floats, rate_hz: float, middle_hz: float) -> dict[str, Estimate]:
    settled = phases[round(_SWITCHING_ON_S * rate_hz) : -round(_SWITCHING_OFF_S * rate_hz)]
    step = round(_STEP_S * rate_hz)
    steps_hz = np.diff(settled[::step]) * rate_hz / step / (2 * np.pi)
    course = course_of("frequency", steps_hz, _WANTED_HZ)
    return {name: value.scaled(1, middle_hz).widened(_CARRIER_ERROR_HZ) for name, value in course.items()}


def _from_audio(audio: Floats, rate_hz: float, band: str) -> Complexes:
    analytic = metrology.analytic_tones(audio, rate_hz, AUDIO_CENTER_HZ)
    return _resampled(analytic, rate_hz, _AUDIO_REACH_HZ[band], _RATES_HZ[band])


def _resampled(samples: Samples, rate_hz: float, pass_hz: float, to_hz: float) -> Complexes:
    stop_hz = _STOP_FACTOR * pass_hz
    channel = Downconverter(rate_hz, 0, pass_hz, max(to_hz, 2 * stop_hz), stop_hz)
    narrow = channel.whole(samples)
    step = channel.output_rate_hz / to_hz
    return interpolate(lambda start, stop: narrow[start:stop], 0.0, step, int(len(narrow) / step))


def course_of(name: str, values: Floats, wanted: float) -> dict[str, Estimate]:
    """The mean as `name`, and the extremes of what lasts three steps as `name_low` and `name_high`."""
    kept = ndimage.median_filter(values, _MEDIAN_STEPS, mode="mirror")
    noise = max(_MEDIAN_NOISE * white_noise(values), _LEAST_NOISE)
    # Neighbouring medians share their values, so they average no better than the values do.
    low, high = extremes(kept, 2 * noise, wanted)
    mean = Estimate(float(kept.mean()), _MEAN_COVERAGE * noise / math.sqrt(len(values)))
    return {name: mean, f"{name}_low": low, f"{name}_high": high}


def measure_tone(tones: Tones, keying: Keying) -> tuple[dict[str, Estimate], bool]:
    """A steady tone's values, and whether its phase jumps. `tone` counts from the middle of the two."""
    rate_hz = tones.rate_hz
    line = line_frequency(tones.samples, rate_hz)
    mixer = phasor(np.arange(len(tones.samples)) * (-line.value / rate_hz))
    samples = _without_harmonic(tones, mixer)
    phases = metrology.phases_of(samples * mixer)
    sizes = nonzero(np.abs(samples).astype(float))
    twin = _noise_twin(tones, mixer, phases, sizes)
    changes = (_level_change(tones), hum_on_level(sizes, rate_hz))
    values = {
        **_frequency_values(line, phases, twin, rate_hz, keying),
        "level_change": max(changes, key=lambda change: change.value),
        **_residual_values(phases, twin, rate_hz, keying),
        **_size_values(sizes, rate_hz),
    }
    return values, has_slip(phases, rate_hz, is_from_carrier=tones.shadow is not None)


def _without_harmonic(tones: Tones, mixer: Complexes) -> Complexes:
    """A harmonic leaves the period as it is, so that no FM demodulator would show it."""
    if not tones.is_audio:
        return tones.samples
    slow = smooth(tones.samples * mixer, round(_HARMONIC_SPAN_S * tones.rate_hz))
    unit = slow / nonzero(np.abs(slow)) * mixer.conj()
    second = unit**2 * phasor(np.arange(len(unit)) * (AUDIO_CENTER_HZ / tones.rate_hz))
    return (tones.samples - second * np.mean(tones.samples * second.conj())).astype(np.complex64)


def _noise_twin(tones: Tones, mixer: Complexes, phases: Floats, sizes: Floats) -> Floats:
    """What the capture's noise alone would do to the phase. It does as much to the size, where it shows."""
    if tones.shadow is None:
        return sizes / smooth(sizes, round(_LEVEL_SPAN_S * tones.rate_hz)) - 1
    return np.imag(tones.shadow * mixer * np.exp(-1j * phases)) / sizes.mean()


def _frequency_values(
    line: Estimate, phases: Floats, twin: Floats, rate_hz: float, keying: Keying
) -> dict[str, Estimate]:
    twin_noise_hz = float(np.std(metrology.gated_hz(twin, rate_hz)))
    noise_hz = max(_GATE_NOISE_MARGIN * twin_noise_hz, _LEAST_GATE_NOISE_HZ)
    low, high = extremes(metrology.gated_hz(phases, rate_hz), noise_hz, _WANTED_SHARE * keying.shift_hz)
    return {
        "tone": line.widened(_TONE_ERROR_HZ),
        "tone_low": low.scaled(1, line.value).widened(_TONE_ERROR_HZ),
        "tone_high": high.scaled(1, line.value).widened(_TONE_ERROR_HZ),
    }


def _residual_values(phases: Floats, twin: Floats, rate_hz: float, keying: Keying) -> dict[str, Estimate]:
    """A discriminator's output with and without lines (hiss), and how much of each the capture added."""
    rms_hz, hiss_hz = metrology.discriminated_hz(phases, rate_hz, _cutoff_hz(keying))
    added_hz, added_hiss_hz = metrology.discriminated_hz(twin, rate_hz, _cutoff_hz(keying))
    return {
        "residual_modulation": Estimate(rms_hz),
        "hiss_hz": Estimate(hiss_hz),
        "added_hiss_hz": Estimate(added_hiss_hz),
        "added_hz": Estimate(added_hz),
    }


def _cutoff_hz(keying: Keying) -> float:
    return _VHF_CUTOFF_HZ if keying is VHF else HF_CUTOFF_HZ


def _size_values(sizes: Floats, rate_hz: float) -> dict[str, Estimate]:
    course = course_of("size", block_means(sizes, round(_STEP_S * rate_hz)), _WANTED_SIZE * sizes.mean())
    return {name: size.widened(_SIZE_ERROR_SHARE * sizes.mean()) for name, size in course.items()}


def _step_sizes(tones: Tones) -> Floats:
    return block_means(np.abs(tones.samples), round(_STEP_S * tones.rate_hz))


def _level_change(tones: Tones) -> Estimate:
    return metrology.level_change_db(_step_sizes(tones))


def has_level_step(tones: Tones) -> bool:
    return bool(find_steps(20 * np.log10(nonzero(_step_sizes(tones))), _LEAST_STEP_DB))


def measure_dots(tones: Tones, keying: Keying) -> tuple[dict[str, Estimate], bool]:
    """The values of a dot pattern, and whether its clock jumps."""
    phases = metrology.phases_of(tones.samples)
    bit_rate, has_jump = dot_rate(tones.samples, tones.rate_hz, keying)
    rms_hz, _ = metrology.discriminated_hz(phases, tones.rate_hz, _cutoff_hz(keying))
    mean_hz = (phases[-1] - phases[0]) / len(phases) * tones.rate_hz / (2 * np.pi)
    values = {
        "bit_rate": bit_rate,
        "dots_hz": Estimate(rms_hz),
        "mean_tone": Estimate(mean_hz, _MEAN_OF_DOTS_ERROR_HZ),
    }
    if len(phases) > _LEAST_LEVEL_S * tones.rate_hz:
        values["level_change"] = _level_change(tones)
    return values, has_jump


def measure_known_call(
    tones: Tones, keying: Keying, sent: list[int], first_s: float, bit_rate: float
) -> dict[str, Estimate]:
    """The values of a call whose bits `sent` start at `first_s`, at about `bit_rate`."""
    bits = np.array(sent)[_FIRST_BITS:-_LAST_BITS]
    first_s += _FIRST_BITS / bit_rate
    # The middle of the tones may be off, which the fit takes up only within half the bit rate.
    call = tones.between(first_s, first_s + len(bits) / bit_rate)
    track_hz = metrology.instantaneous_hz(call.samples, tones.rate_hz, _TRACK_SAMPLES)
    error_hz = float(np.mean(track_hz) - keying.shift_hz * np.mean(0.5 - bits))
    centred = tones.samples * phasor(np.arange(len(tones.samples)) * (-error_hz / tones.rate_hz))

    values = measure_call(centred, tones.rate_hz, keying, bits, first_s, bit_rate)
    values |= {name: values[name].scaled(1, error_hz) for name in ("tone_b", "tone_y")}
    middle_hz = (values["tone_b"].value + values["tone_y"].value) / 2
    uncertainty_hz = math.hypot(values["tone_b"].uncertainty, _MEAN_OF_CALL_ERROR_HZ)
    return values | {"mean_tone": Estimate(middle_hz, uncertainty_hz)}
