"""VHF from IQ: where a call's carrier is, and two ways from there to its audio.

With theta the phase of the carrier and p that of the tone:

    x = exp(j (theta + index sin p)) = exp(j theta) (J0 + 2j J1 sin p + ...)

A discriminator needs no steady carrier, but gives up below about 47 dB-Hz. Squaring the first sidebands
shows theta instead, and the projection on that axis is linear at any level.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..arrays import Complexes, Floats, fast_length, phasor, smooth, strongest_peaks, window
from ..downconverter import Downconverter
from ..floors import nonzero
from ..jit import fast_kernel
from ..short_time import mean_power
from .modulator import AUDIO_CENTER_HZ

# Tuned on `sensitivity:dsc`: half the width of a call's channel. Narrower cuts the outer sidebands, and
# wider brings the discriminator to its threshold sooner.
PASS_HZ = 6000.0
# Chosen: where the channel's filter has closed, far short of the next channel.
STOP_HZ = 8000.0
# Derived: twice that.
LEAST_RATE_HZ = 16_000.0
# Tuned on `sensitivity:dsc`: half the width of the tones' filter. Narrower smears one bit into the next.
TONES_PASS_HZ = 1100.0
# Derived: the DC of the audio lies this far from the middle of the tones, and the mirror image beyond it.
TONES_STOP_HZ = 1700.0
# Chosen: six samples a bit, between which the detector interpolates.
TONES_RATE_HZ = 7200.0
# Chosen: two calls are at least this far apart. Anything nearer is one carrier's own sidebands.
CARRIERS_APART_HZ = 9000.0

# Derived: the first sidebands lie at the tones, 1300 and 2100 Hz from the carrier; with 200 Hz to spare.
_SIDEBANDS_HZ = (1100.0, 2300.0)
# Chosen: about the resolution of the search for carriers, which puts some seven bins in each sideband.
_BIN_HZ = 190
# Chosen: a mean of fewer spectra is too rough to search.
_LEAST_SPECTRA = 4
# Tuned on `sensitivity:dsc` and `speed:wide`: how far sidebands must rise over the floor, in standard
# deviations of one bin. Lower searches noise, and higher loses weak calls.
_LEAST_DEVIATIONS = 1.9
# Chosen: 100 dB below the strongest bin. A capture with no noise still gets a floor.
_LEAST_FLOOR_SHARE = 1e-10
# Chosen: a call and two neighbours.
_MOST_CARRIERS = 3
# Chosen: sidebands this far over the floor mean about 53 dB-Hz, well above the discriminator's threshold.
_LEAST_STRONG_SIDEBANDS = 40.0

# Derived: a mean over one period of the lower tone holds none of it, and leaves the carrier's own wander.
_LOWER_TONE_HZ = 1300
# Tuned on `sensitivity:dsc`: the middle of the filter for the first sidebands, from the carrier. It lies a
# little below 1700 Hz, as the second sidebands begin at 2600 Hz.
_FILTER_MIDDLE_HZ = 1600
# Tuned on `sensitivity:dsc`: that filter ends this far from its middle. Wider squares more noise.
_FILTER_REACH_HZ = 1050
# Chosen: the width of its sloping edges, which keep it from ringing.
_FILTER_EDGE_HZ = 300
# Chosen: zeros after the samples, so that this filter does not wrap their end into their start.
_PADDING_SAMPLES = 64
# Chosen: the carrier lies within a few bins of where it was found.
_MOST_OFFSET_HZ = 600
# Tuned on `sensitivity:dsc` and `channels:dsc-vhf-iq`: the axis is averaged over about twice this. Shorter
# is noisy, and longer loses a carrier that drifts.
_AXIS_SPAN_S = 0.03


@dataclass(frozen=True)
class Carrier:
    offset_hz: float
    is_strong: bool
    """A discriminator is enough to read it."""


def find_carriers(samples: Complexes, rate_hz: float, watch_hz: float) -> list[Carrier]:
    """Up to three spectra that have a sideband 1.7 kHz to either side, the strongest first."""
    size = fast_length(rate_hz / _BIN_HZ)
    count = len(samples) // size
    if count < _LEAST_SPECTRA:
        return []
    frames = samples[: count * size].reshape(count, size) * window(np.blackman, size)
    power = np.fft.fftshift(mean_power(np.asarray(fft.fft(frames, overwrite_x=True))))
    bin_hz = rate_hz / size
    inner, outer = (round(edge_hz / bin_hz) for edge_hz in _SIDEBANDS_HZ)
    reach = min(int(watch_hz / bin_hz), size // 2 - outer - 1)
    scores = _sideband_scores(power, reach, inner, outer)
    floor = _floor(power, reach + 2 * outer)
    least = floor * (1 + _LEAST_DEVIATIONS / np.sqrt(count))
    peaks = strongest_peaks(scores, least, round(CARRIERS_APART_HZ / bin_hz), most=_MOST_CARRIERS)
    return [
        Carrier((peak - reach) * bin_hz, is_strong=bool(scores[peak] > _LEAST_STRONG_SIDEBANDS * floor))
        for peak in peaks
    ]


@fast_kernel
def _sideband_scores(power: Floats, reach: int, inner: int, outer: int) -> Floats:
    """The weaker side counts, so that no single line or neighbour passes for a pair of sidebands."""
    scores = np.zeros(max(2 * reach + 1, 0), np.float32)
    for n in range(len(scores)):
        centre = len(power) // 2 - reach + n
        for step in range(inner, outer + 1):
            scores[n] += min(power[centre - step], power[centre + step]) / (outer + 1 - inner)
    return scores


def _floor(power: Floats, reach: int) -> float:
    """The lower quartile within `reach` bins of the middle, as a call may fill half of them."""
    middle = len(power) // 2
    seen = power[max(middle - reach, 0) : middle + reach]
    quartile = float(np.partition(seen, len(seen) // 4)[len(seen) // 4])
    return max(quartile, _LEAST_FLOOR_SHARE * float(power.max()))


def by_discriminator(samples: Complexes, rate_hz: float) -> tuple[Floats, float]:
    """The audio as the phase less its slow part; and the carrier's offset in Hz."""
    turns = samples[1:] * samples[:-1].conj()
    # Adding zero clears negative zeros, whose angle would be half a turn.
    steps = np.angle(turns + 0)
    power = np.abs(turns)
    mean_step = float(steps @ power / nonzero(power.sum()))
    phase = np.concatenate([[0.0], np.cumsum(steps - mean_step, dtype=np.float64)])
    audio = (phase - smooth(phase, round(rate_hz / _LOWER_TONE_HZ))).astype(np.float32)
    return audio, mean_step * rate_hz / (2 * np.pi)


def by_projection(samples: Complexes, rate_hz: float) -> tuple[Floats, float]:
    """The audio as what lies on the common axis of the first sidebands; and the carrier's offset in Hz."""
    size = fast_length(len(samples) + _PADDING_SAMPLES)
    centred = samples - samples.mean()
    # The square of the two sidebands has a line at twice the carrier's frequency and phase.
    squared = _first_sidebands(centred, rate_hz, size) ** 2
    offset_hz = _strongest_line_hz(squared, rate_hz, 2 * size, 2 * _MOST_OFFSET_HZ) / 2
    carrier = phasor(np.arange(len(samples)) * (-offset_hz / rate_hz))
    doubled_axis = np.angle(smooth(squared * carrier**2, round(_AXIS_SPAN_S * rate_hz)))
    axis_cycles = np.unwrap(doubled_axis) / (4 * np.pi)
    return (centred * carrier * phasor(-axis_cycles)).real, offset_hz


def _first_sidebands(samples: Complexes, rate_hz: float, size: int) -> Complexes:
    from_middle_hz = np.abs(np.abs(np.fft.fftfreq(size, 1 / rate_hz)) - _FILTER_MIDDLE_HZ)
    gains = np.clip((_FILTER_REACH_HZ - from_middle_hz) / _FILTER_EDGE_HZ, 0, 1).astype(np.float32)
    filtered = np.asarray(fft.fft(samples, size)) * gains
    return np.asarray(fft.ifft(filtered))[: len(samples)]


def _strongest_line_hz(samples: Complexes, rate_hz: float, size: int, reach_hz: float) -> float:
    sizes = np.abs(np.asarray(fft.fft(samples, size)))
    frequencies_hz = np.fft.fftfreq(size, 1 / rate_hz)
    return float(frequencies_hz[np.argmax(sizes * (np.abs(frequencies_hz) < reach_hz))])


def tones_of_audio(rate_hz: float) -> Downconverter:
    """The filter that takes VHF audio to its two tones about 0 Hz."""
    return Downconverter(rate_hz, AUDIO_CENTER_HZ, TONES_PASS_HZ, TONES_RATE_HZ, TONES_STOP_HZ)
