"""What can be wrong with a steady tone: a jump of its phase, which is the capture's fault, and hum."""

import math

import numpy as np

from ..arrays import Floats, block_means, smooth
from ..diagnosis.steps import find_steps
from ..estimates import Estimate, robust_deviation
from .metrology import GATE_S, LEVEL_ERROR_DB

# Chosen: the phase is examined in steps of this, several to a period of mains hum.
_STEP_S = 0.005
# Derived: lost samples turn the phase by half a cycle at most; this leaves room for noise. What gains more
# within a gate is the tone's own doing.
_MOST_SLIP_RAD = 1.3 * math.pi
# Tuned on `verdicts`: the least step that counts as a slip. Lower takes a tone's own wander for one, and
# higher blames the transmitter for small ones.
_LEAST_SLIP_RAD = 0.03
# Chosen: hum is what a mean over about twice this leaves out. That is two periods of 50 Hz.
_HUM_SPAN_S = 0.04
# Tuned on `verdicts`: hum makes false steps of up to its own swing, which is about so many deviations.
_HUM_DEVIATIONS = 3
# Tuned on `verdicts`: so near an end, too little lies beyond a step to tell it from hum.
_END_STEPS = 4
# Chosen: a click can only stand out among more steps than this.
_LEAST_CLICK_STEPS = 20
# Chosen: a click holds more than this share of all that the phase does.
_CLICK_SHARE = 0.5
# Tuned on `verdicts`: the least energy of the phase's bends in a click, about what the least slip gives.
# Below it lies the ringing of a clean tone.
_LEAST_CLICK_ENERGY = 1e-6

# Chosen: mains, its harmonics, and the ripple of a supply.
_HUM_HZ = (15.0, 400.0)
# Chosen: the spectrum is padded to so many times its length, so that no line falls between two bins.
_PADDING = 4
# Derived: a bin of noise passes five times its median size once in 2^25.
_OVER_NOISE = 5
# Chosen: a depth of 1 would be infinitely many dB.
_MOST_DEPTH = 0.9
# Derived: a small depth d is about 17.4 d dB from trough to peak. The uncertainty is twice the noise's.
_DB_PER_NOISE = 35


def has_slip(phases: Floats, rate_hz: float, is_from_carrier: bool) -> bool:
    """Whether the phase jumps, as it does where samples were lost. The phase has no steady slope."""
    steps = block_means(phases, round(_STEP_S * rate_hz))
    # A slip of a VHF carrier can turn the tones in its phase by any amount.
    if not is_from_carrier and _greatest_gain_rad(steps) > _MOST_SLIP_RAD:
        return False
    hum_rad = robust_deviation(phases - smooth(phases, round(_HUM_SPAN_S * rate_hz)))
    places = find_steps(steps, max(_LEAST_SLIP_RAD, _HUM_DEVIATIONS * hum_rad))
    is_stepped = any(_END_STEPS < place < len(steps) - _END_STEPS for place in places)
    return is_stepped or _has_click(phases, rate_hz)


def _greatest_gain_rad(steps: Floats) -> float:
    """The most that the phase gains in one gate, beyond what is usual."""
    gate = min(round(GATE_S / _STEP_S), len(steps) - 1)
    gains = steps[gate:] - steps[:-gate]
    return np.abs(gains - np.median(gains)).max()


def _has_click(phases: Floats, rate_hz: float) -> bool:
    """Whether most of what the phase does falls into two steps."""
    energies = np.sort(block_means(np.diff(phases, 2) ** 2, round(_STEP_S * rate_hz)))
    if len(energies) <= _LEAST_CLICK_STEPS:
        return False
    return bool(energies[-2:].sum() > max(_CLICK_SHARE * energies.sum(), _LEAST_CLICK_ENERGY))


def hum_on_level(sizes: Floats, rate_hz: float) -> Estimate:
    """From trough to peak in dB, of the strongest line in a steady tone's size."""
    taper = np.hanning(len(sizes))
    size = _PADDING * len(sizes)
    depths = np.abs(np.fft.rfft((sizes / sizes.mean() - 1) * taper, size)) * 2 / taper.sum()
    hertz = np.fft.rfftfreq(size, 1 / rate_hz)
    depths = depths[(hertz > _HUM_HZ[0]) & (hertz < _HUM_HZ[1])]
    noise = float(np.median(depths))
    depth = min(float(depths.max()), _MOST_DEPTH) if depths.max() > _OVER_NOISE * noise else 0.0
    swing_db = 20 * math.log10((1 + depth) / (1 - depth))
    return Estimate(swing_db, _DB_PER_NOISE * noise).widened(LEVEL_ERROR_DB)
