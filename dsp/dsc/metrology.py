"""Measures DSC tones. They come as an analytic signal about the middle of the two."""

import math

import numpy as np

from ..arrays import Complexes, Floats, fast_length, phasor, power_of, smooth
from ..estimates import Estimate, line_frequency, mean_of, regress
from .modulator import Keying


def analytic_tones(audio: Floats, rate_hz: float, center_hz: float) -> Complexes:
    """From real audio. Harmonics and hum lie outside the band that is kept."""
    size = fast_length(len(audio) + 0.01 * rate_hz)
    frequencies_hz = np.fft.fftfreq(size, 1 / rate_hz)
    shape = 2 * np.clip((center_hz - 20 - np.abs(frequencies_hz - center_hz)) / 150, 0, 1)
    analytic = np.fft.ifft(np.fft.fft(audio - audio.mean(), size) * shape)[: len(audio)]
    return (analytic * phasor(np.arange(len(audio)) * (-center_hz / rate_hz))).astype(np.complex64)


def instantaneous_hz(samples: Complexes, rate_hz: float, width: int = 1) -> Floats:
    turns = samples[1:] * samples[:-1].conj()
    return np.angle(smooth(turns, width) if width > 1 else turns) * (rate_hz / (2 * np.pi))


def classify(tones: Complexes, rate_hz: float, keying: Keying) -> str:
    """A piece of 30 bits or more is "b", "y", "dots", or "other"."""
    track_hz = instantaneous_hz(tones, rate_hz, round(0.3 * rate_hz / keying.bit_rate))
    change = track_hz - track_hz.mean()
    if change.std() < 0.12 * keying.shift_hz:
        return "b" if track_hz.mean() > 0 else "y"
    power = power_of(np.fft.rfft(change * np.hanning(len(change))))
    near = np.abs(np.fft.rfftfreq(len(change), 1 / rate_hz) / (keying.bit_rate / 2) - 1) < 0.15
    return "dots" if power[near].sum() > 0.75 * power.sum() else "other"


def dot_rate(tones: Complexes, rate_hz: float, keying: Keying) -> Estimate:
    track_hz = instantaneous_hz(tones, rate_hz, round(0.2 * rate_hz / keying.bit_rate))
    change = (track_hz - track_hz.mean()).astype(np.complex64)
    limits_hz = (0.4 * keying.bit_rate, 0.6 * keying.bit_rate)
    # Without its negative twin, which would beat with it.
    spectrum = np.fft.fft(change * _tapered(len(change)), fast_length(len(change)))
    frequencies_hz = np.fft.fftfreq(len(spectrum), 1 / rate_hz)
    line = np.fft.ifft(spectrum * np.exp(-(((frequencies_hz / keying.bit_rate - 0.5) / 0.3) ** 2)))[
        : len(change)
    ]
    margin = max(len(change) // 25, round(4 * rate_hz / keying.bit_rate))
    return line_frequency(line[margin:-margin], rate_hz, *limits_hz).scaled(2)


def _tapered(count: int) -> Floats:
    return (
        np.sin(np.pi / 2 * np.minimum(np.minimum(np.arange(count), np.arange(count)[::-1]) / (count / 40), 1))
        ** 2
    )


def residual_rms_hz(tones: Complexes, rate_hz: float, cutoff_hz: float) -> tuple[float, float]:
    """The AC output of a discriminator behind a 12 dB/octave lowpass; and the part that added noise explains.

    Added noise moves the size as much as the phase, and a transmitter's own modulation does not.
    """
    size = np.abs(tones)
    outputs = []
    for steps in (np.angle(tones[1:] * tones[:-1].conj()), np.diff(size) / size.mean()):
        window = _tapered(len(steps))
        spectrum = np.fft.rfft((steps - np.average(steps, weights=window)) * window)
        response = 1 / (1 + (np.fft.rfftfreq(len(steps), 1 / rate_hz) / cutoff_hz) ** 4)
        outputs.append(
            math.sqrt(2 * power_of(spectrum) @ response / (len(steps) * window @ window))
            * rate_hz
            / (2 * np.pi)
        )
    return outputs[0], outputs[1]


def measure_call(
    tones: Complexes, rate_hz: float, keying: Keying, bits: Floats, first_s: float, bit_rate: float
) -> dict[str, Estimate]:
    """`bit_rate`, and each tone's frequency and size, from a call whose bits are known."""
    tones_hz = keying.shift_hz * (0.5 - bits)
    bit_s, places = 1 / bit_rate, np.arange(len(bits))
    changes = np.flatnonzero(np.diff(bits))
    values: dict[str, Estimate] = {}
    for _ in range(3):
        offsets_s = np.linspace(-0.25, 0.25, 9) * bit_s
        wanted = (first_s + (places[:, None] + 0.5) * bit_s + offsets_s) * rate_hz
        middles = (
            np.interp(wanted, np.arange(len(tones)), tones)
            * np.exp(-2j * np.pi * tones_hz[:, None] * offsets_s)
        ).mean(axis=1)
        # What each bit's phase gained over the one before, beyond what the present tones and clock give.
        gains = np.angle(
            middles[1:] * middles[:-1].conj() * np.exp(-1j * np.pi * (tones_hz[1:] + tones_hz[:-1]) * bit_s)
        )
        for bit, name in enumerate("by"):
            is_tone = bits == bit
            pairs = is_tone[1:] & is_tone[:-1]
            # Filters ring into the first and last bit of a run.
            inner = pairs & np.roll(pairs, 1) & np.roll(pairs, -1)
            is_ample = inner.sum() >= 8
            errors_hz = gains[inner if is_ample else pairs] / (2 * np.pi * bit_s)
            tone = mean_of(errors_hz).scaled(1, tones_hz[is_tone][0])
            values[f"tone_{name}"] = tone.widened((2e-4 if is_ample else 4e-3) * keying.shift_hz)
            sizes = np.abs(middles[1:-1][pairs[1:] & pairs[:-1]])
            values[f"size_{name}"] = mean_of(sizes).widened(0.004 * sizes.mean())
        tones_hz = np.where(bits, values["tone_y"].value, values["tone_b"].value)
        signs = np.sign(tones_hz[changes] - tones_hz[changes + 1])
        lates_s = gains[changes] / (2 * np.pi * (tones_hz[changes] - tones_hz[changes + 1]))
        if abs(np.exp(1j * gains[changes]).mean()) < 0.5:
            lates_s = (
                _lates_by_contrast(tones, rate_hz, keying, first_s + (changes + 1) * bit_s, bit_s) * signs
            )
        (first, period, _), _ = regress(np.column_stack([np.ones(len(changes)), changes + 1, signs]), lates_s)
        first_s, bit_s = first_s + first.value, bit_s + period.value
        values["bit_rate"] = Estimate(1 / bit_s, period.uncertainty / bit_s**2)
    return values


def _lates_by_contrast(
    tones: Complexes, rate_hz: float, keying: Keying, edges_s: Floats, bit_s: float
) -> Floats:
    """For a transmitter whose phase jumps: how much more of B than of Y lies across each edge."""
    offsets_s = np.linspace(-0.5, 0.5, 25) * bit_s
    rows = np.interp((edges_s[:, None] + offsets_s) * rate_hz, np.arange(len(tones)), tones)
    b, y = (
        np.abs((rows * np.exp(-1j * np.pi * sign * keying.shift_hz * offsets_s)).mean(axis=1))
        for sign in (1, -1)
    )
    return (b - y) / (b + y) * bit_s / 2
