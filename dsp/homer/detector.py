"""An AM receiver for homers: finds the carriers in a band, detects their audio, and gives its spectrogram."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ..arrays import Complexes, Floats, Samples, fast_length, peak_offset, smooth, strongest_peaks, window
from ..downconverter import Downconverter
from ..floors import nonzero
from ..history import History
from ..jit import fast_kernel
from ..short_time import frame_spectra, mean_power

# Chosen: the bins of the search for carriers are at most this wide. A homer keeps 30 % of its power within
# 30 Hz of its carrier.
_CARRIER_BIN_HZ = 30
# Tuned on tests/flowgraphs/test_homer.py and `cost`: the frames, spread over the window, whose spectra are
# averaged. Fewer miss weak carriers, and each costs a transform of the whole band.
_CARRIER_FRAMES = 10
# Chosen: about this many bins give the noise floor well enough.
_FLOOR_BINS = 500
# Chosen: they lie at least this far apart, because neighbours under the window are alike.
_LEAST_FLOOR_STRIDE = 3
# Derived: over the floor. The mean of ten Rayleigh powers passes it in about one bin of 1e11.
_LEAST_OVER_FLOOR = 5
# Chosen: 50 dB below the strongest line, the rest are most likely its spurs.
_LEAST_OF_STRONGEST = 1e-5
# Chosen: a weaker line within this distance of a carrier is one of its sidebands.
SIDEBAND_REACH_HZ = 2500
# Chosen: the most lines that are tested for AM in one window, which bounds the cost.
_MOST_LINES = 12
# Chosen: the most that are given without that test.
_MOST_UNTESTED_LINES = 3

# Derived: beyond the window's main lobe of three bins, and short of the lowest tone.
_SKIRTS_HZ = (90.0, 240.0)
# ETS 300 066 clause 10.3: the range of the tone.
_SIDEBANDS_HZ = (300.0, 1600.0)
# Tuned on `cost`: with less, a wide neighbour's ripple passes for a carrier; with more, a weak homer fails.
_LEAST_LINE_OVER_SKIRTS = 3.0
# Derived: the mean sideband bin over the line is 0.01 for a homer, and this for one of a sixth of its depth.
_LEAST_SIDEBANDS = 3e-4
# Tuned on tests/flowgraphs/test_homer.py and `cost`: a faint homer's sidebands are lost in the noise, which
# on one side can read this low. Higher turns such a homer down, and lower lets bare carriers through.
_LEAST_OF_THE_FLOOR = 0.8

# Chosen: one carrier's channel holds the band of the tones on either side.
_CHANNEL_PASS_HZ = 2100
# Chosen: it stops harmonics and neighbours from here on. Nearer would need a longer filter.
_CHANNEL_STOP_HZ = 3000
# Derived: a rate somewhat above the sum of those two, so that nothing aliases into the passband.
_CHANNEL_RATE_HZ = 5500
# Tuned on tests/flowgraphs/test_homer.py: the carrier's phase is averaged over this time. Shorter follows the
# lowest tone and the noise, and longer does not follow a carrier that is off tune.
_CARRIER_SMOOTHING_S = 0.015

# Chosen: tones are sought from 180 to 2020 Hz, so that a faulty homer is heard too. This is the middle.
_TONE_CENTER_HZ = 1100.0
# Derived: half the width of that band.
_TONE_PASS_HZ = 920.0
# Derived: the stop band begins at the audio's 0 Hz, near enough, which keeps its mirror image out.
_TONE_STOP_HZ = 1120
# Derived: a little over twice the stop band's edge.
_TONE_RATE_HZ = 2300
# Chosen: enough beside a tone that must stand out by only a few dB, and it keeps the filter short.
_TONE_ATTENUATION_DB = 60
# Tuned on tests/flowgraphs/test_homer.py: a frame is three hops long. A usual sweep then moves by about the
# width of its own line in a frame. Longer smears it, and shorter lets more noise into each bin.
_HOP_S = 0.008
# Chosen: a frame is padded to at least this many hops.
_PADDED_HOPS = 3.3


class Spectrogram(NamedTuple):
    power: Floats
    """A row for each frame, and a column for each bin."""
    frequencies_hz: Floats
    """Of the bins, in the audio."""
    hop_s: float
    """From one frame to the next. The first is centred on the first sample."""


class Tones(NamedTuple):
    """The audio of one carrier, as `tone_band` gives it."""

    samples: Complexes
    rate_hz: float
    carrier_power: float


def strongest_carriers_hz(
    band: History, start: int, stop: int, rate_hz: float, watch_hz: float, only_am: bool = True
) -> list[float]:
    """Those within `watch_hz` of 0 Hz in the samples from `start` to `stop`, the strongest first."""
    size = fast_length(rate_hz / _CARRIER_BIN_HZ)
    start, stop = max(start, band.start), min(stop, band.stop)
    if stop - start < size:
        return []
    power = _mean_spectrum(band, start, stop, size)
    reach = min(int(watch_hz / rate_hz * size), size // 2 - 1)
    # With one more bin at each end, for the parabola through a peak.
    seen = power[size // 2 - reach - 1 : size // 2 + reach + 2]
    floor = float(np.median(seen[:: max(len(seen) // _FLOOR_BINS, _LEAST_FLOOR_STRIDE)]))
    least = max(_LEAST_OVER_FLOOR * floor, _LEAST_OF_STRONGEST * float(seen.max()))
    spacing = round(SIDEBAND_REACH_HZ / rate_hz * size)
    peaks = strongest_peaks(seen[1:-1], least, spacing, _MOST_LINES if only_am else _MOST_UNTESTED_LINES)
    if only_am:
        peaks = [n for n in peaks if _looks_like_am(power, size // 2 - reach + n, rate_hz / size, floor)]
    bins = [n - reach + float(peak_offset(*np.log(nonzero(seen[n : n + 3])))) for n in peaks]
    return [place * rate_hz / size for place in bins]


def _mean_spectrum(band: History, start: int, stop: int, size: int) -> Floats:
    """With 0 Hz in the middle."""
    firsts = np.linspace(start, stop - size, _CARRIER_FRAMES).astype(int)
    frames = np.array([band.get(first, first + size) for first in firsts.tolist()])
    frames *= window(np.blackman, size)
    return np.fft.fftshift(mean_power(np.asarray(fft.fft(frames, overwrite_x=True))))


def _looks_like_am(power: Floats, line: int, bin_hz: float, floor: float) -> bool:
    """A narrow line with sidebands, which lie clear of it and on both sides."""

    def weaker_side(span_hz: tuple[float, float]) -> float:
        steps = np.arange(round(span_hz[0] / bin_hz), round(span_hz[1] / bin_hz) + 1)
        return min(float(power.take(line + sign * steps, mode="wrap").mean()) for sign in (-1, 1))

    is_narrow = power[line] > _LEAST_LINE_OVER_SKIRTS * weaker_side(_SKIRTS_HZ)
    sidebands = weaker_side(_SIDEBANDS_HZ) - _LEAST_OF_THE_FLOOR * floor
    return bool(is_narrow and sidebands > _LEAST_SIDEBANDS * power[line])


def detect(pieces: list[Samples], rate_hz: float, carrier_hz: float) -> Tones:
    """The audio of one carrier in these IQ samples. Detection is coherent, so noise sets it no threshold."""
    channel = Downconverter(rate_hz, carrier_hz, _CHANNEL_PASS_HZ, _CHANNEL_RATE_HZ, _CHANNEL_STOP_HZ)
    envelope = against_carrier(channel.joined(pieces), channel.output_rate_hz).real
    band = tone_band(channel.output_rate_hz)
    return Tones(band.whole(envelope), band.output_rate_hz, float(envelope.mean()) ** 2)


def against_carrier(samples: Complexes, rate_hz: float) -> Complexes:
    """Turned so that the carrier, which lies near 0 Hz, is real."""
    carrier = smooth(samples, round(_CARRIER_SMOOTHING_S * rate_hz))
    return (samples * carrier.conj() / nonzero(np.abs(carrier))).astype(np.complex64)


def tone_band(rate_hz: float) -> Downconverter:
    """A filter that takes audio, and gives the band of the tones as complex samples about its middle."""
    return Downconverter(
        rate_hz, _TONE_CENTER_HZ, _TONE_PASS_HZ, _TONE_RATE_HZ, _TONE_STOP_HZ, _TONE_ATTENUATION_DB
    )


def spectrogram(tones: Complexes, rate_hz: float) -> Spectrogram:
    """Of the output of `tone_band`."""
    hop = round(_HOP_S * rate_hz)
    width = 3 * hop
    size = fast_length(_PADDED_HOPS * hop)
    spectra = frame_spectra(np.pad(tones, (width // 2, width - 1 - width // 2)), width, hop, size)
    reach = int(_TONE_PASS_HZ / rate_hz * size)
    frequencies_hz = _TONE_CENTER_HZ + np.arange(-reach, reach + 1) * rate_hz / size
    return Spectrogram(_bin_powers(spectra, reach), frequencies_hz, hop / rate_hz)


@fast_kernel
def _bin_powers(spectra: Complexes, reach: int) -> Floats:
    """From bin -`reach` to bin `reach`."""
    power = np.empty((len(spectra), 2 * reach + 1), np.float32)
    for row in range(len(spectra)):
        below, above = spectra[row, spectra.shape[1] - reach :], spectra[row]
        target = power[row]
        for n in range(reach):
            target[n] = below[n].real ** 2 + below[n].imag ** 2
        for n in range(reach + 1):
            target[reach + n] = above[n].real ** 2 + above[n].imag ** 2
    return power
