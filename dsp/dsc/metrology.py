"""The instruments that measure DSC tones: a frequency counter, a level meter and a discriminator.

The tones come as an analytic signal about the middle of the two.
"""

import math

import numpy as np

from ..arrays import Complexes, Floats, block_means, fast_length, phasor, power_of, smooth
from ..estimates import Estimate, extremes, white_noise
from ..floors import nonzero

# Chosen: a counter's gate. It holds whole periods of the hum of both 50 and 60 Hz mains.
GATE_S = 0.1
# Chosen: the phase is thinned to this rate before gating, which is ample for such a gate.
_GATING_RATE_HZ = 500
# Chosen: silence after the audio, so that the filter does not wrap its end into its start.
_PADDING_S = 0.01
# Chosen: the audio's filter is shut this near to 0 Hz and to twice the centre.
_SHUT_HZ = 20
# Chosen: from there it opens over this width, which keeps hum down without ringing.
_SLOPE_HZ = 150
# Chosen: a level's extremes are averaged until their noise is this, far below any limit on the level.
_WANTED_DB = 0.01
# Chosen: the noise that a perfectly steady level is taken to have, as averaging divides by it.
_LEAST_NOISE_DB = 1e-6
# Tuned on `verdicts`: the level meter's own error. Less claims more than the filters allow.
LEVEL_ERROR_DB = 0.02
# Chosen: a taper takes a fortieth of the samples at each end, so that nearly all of them count in full.
_TAPER_PARTS = 40
# Chosen: the floor under a spectrum's lines is the median in each of so many groups of bins.
_FLOOR_GROUPS = 200
# Chosen: a group has at least so many bins, so that one line cannot move its median.
_LEAST_GROUP_BINS = 16


def analytic_tones(audio: Floats, rate_hz: float, center_hz: float) -> Complexes:
    """From real audio. Harmonics and hum lie outside the band that is kept."""
    size = fast_length(len(audio) + _PADDING_S * rate_hz)
    from_center_hz = np.abs(np.fft.fftfreq(size, 1 / rate_hz) - center_hz)
    gains = 2 * np.clip((center_hz - _SHUT_HZ - from_center_hz) / _SLOPE_HZ, 0, 1)
    analytic = np.fft.ifft(np.fft.fft(audio - audio.mean(), size) * gains)[: len(audio)]
    return (analytic * phasor(np.arange(len(audio)) * (-center_hz / rate_hz))).astype(np.complex64)


def instantaneous_hz(samples: Complexes, rate_hz: float, width: int = 1) -> Floats:
    """The frequency between each sample and the next, smoothed over about twice `width`."""
    turns = samples[1:] * samples[:-1].conj()
    return np.angle(smooth(turns, width) if width > 1 else turns) * (rate_hz / (2 * np.pi))


def phases_of(samples: Complexes) -> Floats:
    """Unwrapped, in radians and in double precision."""
    return np.unwrap(np.angle(samples).astype(float))


def gated_hz(phases: Floats, rate_hz: float) -> Floats:
    """The frequency in gates of 0.1 s, half a gate apart. Their taper keeps hum out."""
    width = max(round(rate_hz / _GATING_RATE_HZ), 1)
    steps_hz = np.diff(block_means(phases, width)) * rate_hz / width / (2 * np.pi)
    gate = np.hanning(min(round(GATE_S * rate_hz / width), len(steps_hz)) + 2)[1:-1]
    means_hz = np.convolve(steps_hz, gate / gate.sum(), "valid").astype(float)
    count = 2 * len(means_hz) // len(gate) + 2
    return means_hz[np.linspace(0, len(means_hz) - 1, count).astype(int)]


def level_change_db(sizes: Floats) -> Estimate:
    """From the least level to the greatest."""
    levels_db = 20 * np.log10(nonzero(sizes))
    low, high = extremes(levels_db, max(white_noise(levels_db), _LEAST_NOISE_DB), _WANTED_DB)
    return Estimate(high.value - low.value, high.uncertainty + low.uncertainty).widened(LEVEL_ERROR_DB)


def tapered(count: int) -> Floats:
    """A window that is flat but for its very ends."""
    from_end = np.minimum(np.arange(count), np.arange(count)[::-1])
    return np.sin(np.pi / 2 * np.minimum(from_end / (count / _TAPER_PARTS), 1)) ** 2


def discriminated_hz(phases: Floats, rate_hz: float, cutoff_hz: float) -> tuple[float, float]:
    """The rms AC output of a discriminator behind a 12 dB/octave lowpass; and the same without lines."""
    steps = np.diff(phases)
    window = tapered(len(steps))
    spectrum = np.fft.rfft((steps - np.average(steps, weights=window)) * window, fast_length(len(steps)))
    response = 1 / (1 + (np.linspace(0, rate_hz / 2, len(spectrum)) / cutoff_hz) ** 4)
    power = power_of(spectrum) * response * (rate_hz / (2 * np.pi)) ** 2 / (len(spectrum) * window @ window)
    return math.sqrt(power.sum()), math.sqrt(min(_total_without_lines(power), power.sum()))


def _total_without_lines(power: Floats) -> float:
    """The median of a noise's power in one bin is ln 2 of its mean, and lines do not move it."""
    width = max(len(power) // _FLOOR_GROUPS, _LEAST_GROUP_BINS)
    medians = np.median(power[: len(power) // width * width].reshape(-1, width), axis=1)
    return medians.sum() * width / math.log(2)
