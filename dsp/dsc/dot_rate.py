"""The bit rate of a dot pattern. Its frequency swings at half the bit rate, which makes a spectral line."""

import numpy as np

from ..arrays import Complexes, Floats, block_means, fast_length, phasor
from ..diagnosis.steps import find_steps
from ..estimates import Estimate, line_frequency
from .metrology import instantaneous_hz, tapered
from .modulator import Keying

# Chosen: the frequency is smoothed over about twice this, which leaves the edges sharp.
_SMOOTHING_BITS = 0.2
# Tuned on `verdicts`: the swing is clipped at this share of the shift, so that only its edges count. Wider
# lets hum pull the line.
_EDGE_SHARE = 0.15
# Chosen: the line is sought between these, in bit rates. That is a rate up to 20 % off.
_LINE_BIT_RATES = (0.4, 0.6)
# Chosen: the width of the Gaussian filter about the line, in bit rates. The negative twin is far outside.
_FILTER_BIT_RATES = 0.3
# Derived: a twenty-fifth of the samples is left out at each end, which is more than the taper takes.
_MARGIN_PARTS = 25
# Chosen: the margin, and each step in which the line's phase is followed, last at least two of its periods.
_LEAST_BITS = 4
# Chosen: the phase is followed in at most so many steps, which is plenty to show a jump.
_PHASE_STEPS = 64
# Derived: a jump counts if it stands for this error of the rate, about a tenth of the standard's 30 ppm.
_LEAST_SLIP_SHARE = 2e-6


def dot_rate(tones: Complexes, rate_hz: float, keying: Keying) -> tuple[Estimate, bool]:
    """The bit rate, and whether the clock jumps."""
    track_hz = instantaneous_hz(tones, rate_hz, round(_SMOOTHING_BITS * rate_hz / keying.bit_rate))
    swing_hz = track_hz - track_hz.mean()
    reach_hz = _EDGE_SHARE * keying.shift_hz
    # On MF/HF, hum from 50 Hz mains pulls the line of the dots. It pulls that of their edges half as far.
    by_edges, has_slip = _rate_of_swing(np.clip(swing_hz, -reach_hz, reach_hz), rate_hz, keying)
    by_whole_dots, _ = _rate_of_swing(swing_hz, rate_hz, keying)
    pull = abs(by_whole_dots.value - by_edges.value)
    return by_edges.widened(2 * max(pull - by_edges.uncertainty, 0)), has_slip


def _rate_of_swing(swing_hz: Floats, rate_hz: float, keying: Keying) -> tuple[Estimate, bool]:
    least_samples = round(_LEAST_BITS * rate_hz / keying.bit_rate)
    margin = max(len(swing_hz) // _MARGIN_PARTS, least_samples)
    line = _line_of(swing_hz, rate_hz, keying)[margin:-margin]
    low_hz, high_hz = (share * keying.bit_rate for share in _LINE_BIT_RATES)
    frequency = line_frequency(line, rate_hz, low_hz, high_hz)

    turned = line * phasor(np.arange(len(line)) * (-frequency.value / rate_hz))
    phases = np.unwrap(np.angle(block_means(turned, max(len(line) // _PHASE_STEPS, least_samples))))
    least_slip_rad = _LEAST_SLIP_SHARE * np.pi * keying.bit_rate * len(line) / rate_hz
    return frequency.scaled(2), bool(find_steps(phases, least_slip_rad))


def _line_of(swing_hz: Floats, rate_hz: float, keying: Keying) -> Complexes:
    """The line at half the bit rate, without its negative twin, which would beat with it."""
    count = len(swing_hz)
    spectrum = np.fft.fft(swing_hz.astype(np.complex64) * tapered(count), fast_length(count))
    from_line = np.fft.fftfreq(len(spectrum), 1 / rate_hz) / keying.bit_rate - 0.5
    return np.fft.ifft(spectrum * np.exp(-((from_line / _FILTER_BIT_RATES) ** 2)))[:count]
