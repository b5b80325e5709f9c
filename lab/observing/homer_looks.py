"""A few seconds of a homer, about one carrier: its channel, its noise and its sweeps."""

import math
from dataclasses import dataclass

import numpy as np

from ...dsp.arrays import Floats, Samples, power_of
from ...dsp.diagnosis.floor import cliffs_hz, floor_of
from ...dsp.diagnosis.offsets import steady_dc
from ...dsp.downconverter import Downconverter
from ...dsp.estimates import Estimate, line_frequency
from ...dsp.homer.detector import against_carrier
from ...dsp.homer.metrology import SweepMeasurement, measure_sweeps
from ...dsp.spectra import analyser_frames, noise_bandwidth_hz
from ..results import Plot, Trace, limit_lines
from .band import TRUE_SHARE, Band

# Chosen: the channel's reach on each side of the carrier. It holds seven harmonics of the highest tone.
REACH_HZ = 12e3
# Chosen: at the edge of a passband the reach is still taken to be this, about the highest tone.
_LEAST_REACH_HZ = 1500.0
# Chosen: the channel filter's slope lies evenly about its width: it begins at this share of it.
_PASS_SHARE = 0.8
# Chosen: that slope ends at this share of the width.
_STOP_SHARE = 1.2
# Chosen: the channel's rate, in widths, so that a pulse's edge spans several samples.
_RATE_PER_WIDTH = 8
# Chosen: the radio's centre lies outside the channel beyond this share of its rate.
_DC_IN_VIEW_SHARE = 0.45
# Chosen: closer to the radio's centre than this, a few seconds cannot tell the carrier from DC.
ON_CENTRE_HZ = 1.5
# Chosen: the noise is read in this bandwidth, which is narrow enough to see between the harmonics.
_NOISE_RESOLUTION_HZ = 100
# Chosen: about so many looks are taken, which bounds the cost.
_NOISE_LOOKS = 40
# Tuned on `verdicts`: with more of its power across the carrier than this, the phase moves with the pulses,
# or the carrier drifts. Higher reads such pulses wrongly.
_MOST_ACROSS = 0.02
# Chosen: nearer to the centre than two of the highest tones, a moving phase may be a DC blocker's doing.
_CLEAR_OF_CENTRE_HZ = 3000.0
# ETS 300 066 clause 10.3: the tone stays between these.
TONE_LIMITS_HZ = (300, 1600)
# Chosen: the plot shows three sweeps or more.
_SWEEPS_SHOWN_S = 1.5
# Chosen: its scale goes a little above the limit.
_LEAST_TOP_HZ = 1800
# Chosen: a tone beyond that gets a tenth of room above it.
_HEADROOM = 1.1
# Chosen: the envelope shows two pulses of the lowest tone.
_ENVELOPE_SHOWN_S = 0.008


@dataclass(frozen=True)
class Look:
    """A chunk, about one carrier."""

    carrier: Estimate
    """From the band's middle."""
    rate_hz: float
    reach_hz: float
    narrow: Samples
    turned: Samples
    """With the carrier real; or the size alone, where the phase moves."""
    noise: float
    has_moving_phase: bool
    sweeps: list[SweepMeasurement]
    track: tuple[Floats, Floats]
    """Times in seconds, and the tone at each in Hz."""


def look_at(samples: Samples, band: Band, offset_hz: float, search_hz: float, dc: complex | None) -> Look:
    """At the carrier within `search_hz` of `offset_hz`. `dc` is the radio's, if a gap has shown it."""
    reach_hz = _reach_hz(samples, band, offset_hz)
    narrow, rate_hz = _channel(samples, band, offset_hz, reach_hz)
    if band.stream.is_iq:
        line = line_frequency(narrow, rate_hz, -search_hz, search_hz)
        narrow = _centred(narrow, rate_hz, band.tuning_hz - offset_hz, line.value, dc)
        carrier = line.scaled(1, offset_hz)
        turned = against_carrier(narrow, rate_hz)
    else:
        carrier = Estimate(0)
        narrow = turned = np.real(narrow)
    noise = _noise(narrow, rate_hz, reach_hz, band.stream.is_iq)
    across = float(np.mean(np.imag(turned) ** 2)) - noise**2
    is_moving = across > _MOST_ACROSS * float(power_of(turned).mean())
    # Where a blocker has taken the carrier, a sideband is taken for it. The power's middle is true.
    middle_hz = offset_hz + np.angle(np.vdot(narrow[:-1], narrow[1:])) * rate_hz / (2 * np.pi)
    if is_moving and abs(middle_hz - band.tuning_hz) > _CLEAR_OF_CENTRE_HZ:
        turned = np.abs(narrow)
    sweeps, track = measure_sweeps(turned, rate_hz, noise)
    return Look(carrier, rate_hz, reach_hz, narrow, turned, noise, is_moving, sweeps, track)


def _reach_hz(samples: Samples, band: Band, offset_hz: float) -> float:
    """How far the radio's passband goes on the nearer side of the carrier."""
    spectrum = floor_of([samples], band.rate_hz)
    low_hz, high_hz = band.true_part_hz(cliffs_hz(spectrum, offset_hz, band.tuning_hz))
    return max(min(offset_hz - low_hz, high_hz - offset_hz, REACH_HZ), _LEAST_REACH_HZ)


def _channel(samples: Samples, band: Band, offset_hz: float, reach_hz: float) -> tuple[Samples, float]:
    """The samples about the carrier, and their rate."""
    width_hz = min(REACH_HZ, max(reach_hz, TRUE_SHARE * band.rate_hz - abs(offset_hz)))
    channel = Downconverter(
        band.rate_hz, offset_hz, _PASS_SHARE * width_hz, _RATE_PER_WIDTH * width_hz, _STOP_SHARE * width_hz
    )
    return channel.whole(samples), channel.output_rate_hz


def _centred(
    samples: Samples, rate_hz: float, tuning_hz: float, line_hz: float, known_dc: complex | None
) -> Samples:
    """Without the DC at `tuning_hz`, and with the carrier at `line_hz` moved to 0 Hz."""

    def moved(samples: Samples, shift_hz: float) -> Samples:
        return Downconverter(rate_hz, shift_hz, rate_hz / 3, rate_hz).whole(samples)

    if abs(tuning_hz) > _DC_IN_VIEW_SHARE * rate_hz:
        return moved(samples, line_hz)
    distance_hz = line_hz - tuning_hz
    tuned = moved(samples, tuning_hz)
    dc = (known_dc or 0) if abs(distance_hz) < ON_CENTRE_HZ else steady_dc(tuned, rate_hz, distance_hz)
    return moved(tuned - np.complex64(dc), distance_hz)


def _noise(narrow: Samples, rate_hz: float, reach_hz: float, is_iq: bool) -> float:
    """Its standard deviation along the carrier."""
    frequencies_hz, frames = analyser_frames(narrow, rate_hz, _NOISE_RESOLUTION_HZ, most=_NOISE_LOOKS)
    # The median of a noise's power is ln 2 of its mean.
    floor = float(np.median(frames[:, np.abs(frequencies_hz) < _PASS_SHARE * reach_hz])) / math.log(2)
    power = floor / noise_bandwidth_hz(_NOISE_RESOLUTION_HZ) * reach_hz
    # Half of the noise of IQ lies across the carrier.
    return math.sqrt(power if is_iq else 2 * power)


def look_plots(look: Look) -> tuple[Plot, ...]:
    return _sweep_plot(look), _envelope_plot(look)


def _sweep_plot(look: Look) -> Plot:
    times_s, tones_hz = look.track
    shown = times_s < times_s[0] + _SWEEPS_SHOWN_S
    times_s, tones_hz = times_s[shown], tones_hz[shown]
    traces = (Trace("tone", times_s, tones_hz), *limit_lines(times_s, *TONE_LIMITS_HZ))
    top_hz = max(_LEAST_TOP_HZ, _HEADROOM * float(tones_hz.max()))
    return Plot("Sweep", "time (s)", "tone (Hz)", traces, (0, top_hz))


def _envelope_plot(look: Look) -> Plot:
    times_s = look.track[0]
    start = round(times_s[len(times_s) // 2] * look.rate_hz)
    piece = np.real(look.turned[start : start + round(_ENVELOPE_SHOWN_S * look.rate_hz)])
    envelope = Trace("envelope", 1e3 * np.arange(len(piece)) / look.rate_hz, piece / np.abs(piece).max())
    return Plot("Homer's envelope", "time (ms)", "size (share of the peak)", (envelope,))
