"""Measures DSC tones. They come as an analytic signal about the middle of the two."""

import math

import numpy as np

from ..arrays import Complexes, Floats, block_means, fast_length, phasor, power_of, smooth
from ..diagnosis.steps import find_steps
from ..estimates import Estimate, extremes, line_frequency, mean_of, regress, white_noise
from .modulator import Keying

GATE_S = 0.1
# Of the shift, either side of the middle.
_EDGE_SHARE = 0.15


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


def dot_rate(tones: Complexes, rate_hz: float, keying: Keying) -> tuple[Estimate, bool]:
    """And whether their clock jumps."""
    track_hz = instantaneous_hz(tones, rate_hz, round(0.2 * rate_hz / keying.bit_rate))
    change_hz, reach_hz = track_hz - track_hz.mean(), _EDGE_SHARE * keying.shift_hz
    # On MF/HF, hum from 50 Hz mains pulls the line of the dots. It pulls that of their edges half as far.
    rate, has_slip = _line_of_dots(np.clip(change_hz, -reach_hz, reach_hz), rate_hz, keying)
    pull = abs(_line_of_dots(change_hz, rate_hz, keying)[0].value - rate.value)
    return rate.widened(2 * max(pull - rate.uncertainty, 0)), has_slip


def _line_of_dots(change_hz: Floats, rate_hz: float, keying: Keying) -> tuple[Estimate, bool]:
    change = change_hz.astype(np.complex64)
    limits_hz = (0.4 * keying.bit_rate, 0.6 * keying.bit_rate)
    # Without its negative twin, which would beat with it.
    spectrum = np.fft.fft(change * _tapered(len(change)), fast_length(len(change)))
    frequencies_hz = np.fft.fftfreq(len(spectrum), 1 / rate_hz)
    line = np.fft.ifft(spectrum * np.exp(-(((frequencies_hz / keying.bit_rate - 0.5) / 0.3) ** 2)))[
        : len(change)
    ]
    margin = max(len(change) // 25, round(4 * rate_hz / keying.bit_rate))
    line = line[margin:-margin]
    frequency = line_frequency(line, rate_hz, *limits_hz)
    turned = line * phasor(np.arange(len(line)) * (-frequency.value / rate_hz))
    phases = np.unwrap(
        np.angle(block_means(turned, max(len(line) // 64, round(4 * rate_hz / keying.bit_rate))))
    )
    # A step of this size moves the rate by a tenth of what the standard allows.
    least = 2e-6 * np.pi * keying.bit_rate * len(line) / rate_hz
    return frequency.scaled(2), bool(find_steps(phases, least))


def gated_hz(phases: Floats, rate_hz: float) -> Floats:
    """The frequency in gates of 0.1 s, half a gate apart. Their taper keeps hum out."""
    width = max(round(rate_hz / 500), 1)
    steps_hz = np.diff(block_means(phases, width)) * rate_hz / width / (2 * np.pi)
    gate = np.hanning(min(round(GATE_S * rate_hz / width), len(steps_hz)) + 2)[1:-1]
    means_hz = np.convolve(steps_hz, gate / gate.sum(), "valid").astype(float)
    return means_hz[np.linspace(0, len(means_hz) - 1, 2 * len(means_hz) // len(gate) + 2).astype(int)]


def level_change_db(sizes: Floats) -> Estimate:
    """From the least level to the greatest."""
    levels_db = 20 * np.log10(sizes + 1e-30)
    low, high = extremes(levels_db, max(white_noise(levels_db), 1e-6), 0.01)
    return Estimate(high.value - low.value, high.uncertainty + low.uncertainty).widened(0.02)


def _tapered(count: int) -> Floats:
    return (
        np.sin(np.pi / 2 * np.minimum(np.minimum(np.arange(count), np.arange(count)[::-1]) / (count / 40), 1))
        ** 2
    )


def discriminated_hz(phases: Floats, rate_hz: float, cutoff_hz: float) -> tuple[float, float]:
    """The rms AC output of a discriminator behind a 12 dB/octave lowpass; and the same without lines."""
    steps = np.diff(phases)
    window = _tapered(len(steps))
    spectrum = np.fft.rfft((steps - np.average(steps, weights=window)) * window, fast_length(len(steps)))
    response = 1 / (1 + (np.linspace(0, rate_hz / 2, len(spectrum)) / cutoff_hz) ** 4)
    power = power_of(spectrum) * response * (rate_hz / (2 * np.pi)) ** 2 / (len(spectrum) * window @ window)
    width = max(len(power) // 200, 16)
    medians = np.median(power[: len(power) // width * width].reshape(-1, width), axis=1)
    return math.sqrt(power.sum()), math.sqrt(min(medians.sum() * width / math.log(2), power.sum()))


def measure_call(
    tones: Complexes, rate_hz: float, keying: Keying, bits: Floats, first_s: float, bit_rate: float
) -> dict[str, Estimate]:
    """`bit_rate`, `level_change`, and each tone's frequency and size, from a call whose bits are known."""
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
        (first, period, _), rest_s = regress(
            np.column_stack([np.ones(len(changes)), changes + 1, signs]), lates_s
        )
        first_s, bit_s = first_s + first.value, bit_s + period.value
        # A jump of the clock, as from lost samples, shows in the means of long stretches.
        drift_s = np.ptp(block_means(rest_s, max(len(rest_s) // 8, 1))) - 4 * white_noise(rest_s) / math.sqrt(
            len(rest_s) / 8
        )
        error_s = math.hypot(period.uncertainty, 3 * max(drift_s, 0) / len(bits))
        values["bit_rate"] = Estimate(1 / bit_s, error_s / bit_s**2)
        values["level_change"] = _level_change_of_bits(np.abs(middles), bits)
    return values


def _level_change_of_bits(sizes: Floats, bits: Floats) -> Estimate:
    """Each bit against the usual size of those with the same neighbours, which filters treat alike."""
    patterns = np.convolve(bits, [1, 2, 4], "valid").astype(int)
    # Without the trend, as some patterns come more often at one end of a call.
    usual = np.bincount(patterns, (sizes / smooth(sizes, 40))[1:-1]) / np.maximum(np.bincount(patterns), 1)
    return level_change_db(block_means(sizes[1:-1] / usual[patterns], 8))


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
