"""The homer's envelope as a function of time.

The tone moves linearly through each sweep, and keys the carrier with pulses that have half-cosine edges.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arguments import require_count, require_finite, require_positive, require_rate
from ..arrays import Complexes, Floats, shifted
from ..jit import kernel

# Chosen: an edge is slowed to at least this many samples, so that its harmonics do not alias.
LEAST_EDGE_FRAMES = 4
# Chosen: the lowest usual audio rate. It gives the highest tone of the standards five samples a cycle.
LEAST_RATE_HZ = 8000.0
# T.001: a first-generation beacon sends a burst about this often, and its homer stops for each.
_GAP_PERIOD_S = 50.0
# Chosen: about ten words a minute, which a listener follows with ease.
_MORSE_DOT_S = 0.115
# Chosen: near the middle of the sweep.
_MORSE_TONE_HZ = 1000.0
# Chosen: the carrier comes and goes over this time, so that it does not click in the next channel.
_KEYING_RAMP_S = 0.002


class Keying(NamedTuple):
    """All that shapes the envelope. `modulate` explains the fields that have no note here."""

    duration_s: float
    first_hz: float
    last_hz: float
    sweep_rate_hz: float
    duty_cycle: float
    modulation_factor: float
    edge_s: float
    gap_s: float = 0.0
    """How long the carrier stops every 50 s."""
    gap_at_s: float = 0.0
    """When it first stops."""

    @property
    def longest_edge_s(self) -> float:
        """With a slower edge, the highest tone would not reach both levels."""
        return min(self.duty_cycle, 1 - self.duty_cycle) / max(self.first_hz, self.last_hz)

    @property
    def mean_level(self) -> float:
        """The carrier's amplitude."""
        bottom = (1 - self.modulation_factor) / (1 + self.modulation_factor)
        return bottom + (1 - bottom) * self.duty_cycle


def modulate(
    rate_hz: float,
    duration_s: float,
    *,
    first_hz: float = 1500.0,
    last_hz: float = 500.0,
    sweep_rate_hz: float = 3.0,
    duty_cycle: float = 0.45,
    modulation_factor: float = 0.92,
    edge_s: float = 120e-6,
    offset_hz: float = 0.0,
    start_s: float = 0.0,
    count: int | None = None,
) -> Complexes:
    """Make a homing signal.

    The tone f glides from `first_hz` to `last_hz` and jumps back, with no jump in its phase. The pulse p is 1
    for the share `duty_cycle` in the middle of each cycle, and 0 for the rest. With the modulation factor m:

        f(t) = first + (last - first) frac(sweep_rate t)
        s(t) = (B + (1 - B) p(integral of f)) exp(2j pi offset t),  B = (1 - m) / (1 + m)

    The signal is a function of time, so any stretch of it can be made on its own. Its magnitude, less its
    mean, is what an AM receiver's audio holds. `gmdss.flowgraphs.homer.sweeps` adds gaps and a Morse letter.

    Args:
        rate_hz: The sample rate, at least 8 kHz.
        duration_s: How long the carrier is on, in seconds. It takes 2 ms of that to come, and 2 ms to go.
        first_hz: The tone at the start of each sweep.
        last_hz: The tone at its end. The standards ask for a sweep of 700 Hz or more within 300 to 1600 Hz.
        sweep_rate_hz: Sweeps a second.
        duty_cycle: The share of each cycle that the envelope spends above half of its swing.
        modulation_factor: The envelope's (top - bottom) / (top + bottom), from 0 to 1.
        edge_s: The seconds from bottom to top. An edge is slowed to four samples, but is always quick enough
            for the highest tone to reach both levels.
        offset_hz: The carrier's frequency.
        start_s: The time of the first sample, in seconds from the signal's start. A negative one puts
            silence before the signal.
        count: How many samples to make. By default they end with the signal.

    Returns:
        Complex64 samples with a top of 1. Without an offset they have no imaginary part.

    Raises:
        ValueError: The rate is too low, or a setting is impossible.

    Example:
        The carrier is the envelope's mean, here 0.2 + 0.8 * 0.5.

        >>> from gmdss.dsp.homer import modulate
        >>> envelope = modulate(48e3, 2.0, duty_cycle=0.5, modulation_factor=2 / 3).real
        >>> print(f"{len(envelope)} samples, top {envelope.max():.2f}, mean {envelope.mean():.2f}")
        96000 samples, top 1.00, mean 0.60
    """
    keying = Keying(duration_s, first_hz, last_hz, sweep_rate_hz, duty_cycle, modulation_factor, edge_s)
    _check(keying, rate_hz)
    require_finite("start_s", start_s)
    if count is None:
        count = max(round((duration_s - start_s) * rate_hz), 0)
    require_count("count", count, least=0)
    samples = render(keying, np.zeros(0, np.float32), 0.0, rate_hz, start_s, count)
    return shifted(samples, offset_hz, rate_hz, start_s)


def render(
    keying: Keying, morse: Floats, level_offset: float, rate_hz: float, start_s: float, count: int
) -> Complexes:
    """`count` samples, the first of them `start_s` into the signal.

    `morse` has a 1 for each dot's length that a steady tone is on, and follows the start and each gap.
    `level_offset` is taken off while the carrier is on.
    """
    edge_s = min(max(keying.edge_s, LEAST_EDGE_FRAMES / rate_hz), keying.longest_edge_s)
    # Numba would compile the kernel again for each mixture of integers and floats.
    settings = Keying(*map(float, keying._replace(edge_s=edge_s)))
    levels = _envelope(settings, morse, float(level_offset), float(rate_hz), float(start_s), int(count))
    return levels.astype(np.complex64)


@kernel
def _envelope(
    keying: Keying, morse: Floats, level_offset: float, rate_hz: float, start_s: float, count: int
) -> Floats:
    bottom = (1 - keying.modulation_factor) / (1 + keying.modulation_factor)
    output = np.empty(count, np.float32)
    for n in range(count):
        time_s = start_s + n / rate_hz
        on_s, left_s = _spell(keying, time_s)
        unit = int(max(on_s, 0.0) / _MORSE_DOT_S)
        if unit >= len(morse):
            tone_hz, cycles = _swept_tone(keying, time_s)
            level = _pulse(keying, tone_hz, cycles)
        elif morse[unit]:
            level = _pulse(keying, _MORSE_TONE_HZ, on_s * _MORSE_TONE_HZ)
        else:
            # Between dots and dashes the carrier stays at its mean.
            level = keying.duty_cycle
        output[n] = (bottom + (1 - bottom) * level - level_offset) * _step(min(on_s, left_s) / _KEYING_RAMP_S)
    return output


@kernel
def _spell(keying: Keying, time_s: float) -> tuple[float, float]:
    """How long the carrier has been on, and how long it will stay. While it is off, one is negative."""
    left_s = keying.duration_s - time_s
    if not keying.gap_s:
        return time_s, left_s
    if time_s < keying.gap_at_s:
        return time_s, min(left_s, keying.gap_at_s - time_s)
    on_s = (time_s - keying.gap_at_s) % _GAP_PERIOD_S - keying.gap_s
    return on_s, min(left_s, _GAP_PERIOD_S - keying.gap_s - on_s)


@kernel
def _swept_tone(keying: Keying, time_s: float) -> tuple[float, float]:
    """Its frequency, and the cycles that it has made since time 0."""
    first_hz, last_hz = keying.first_hz, keying.last_hz
    whole, part = divmod(time_s * keying.sweep_rate_hz, 1.0)
    tone_hz = first_hz + (last_hz - first_hz) * part
    return tone_hz, (whole * (first_hz + last_hz) + part * (first_hz + tone_hz)) / (2 * keying.sweep_rate_hz)


@kernel
def _pulse(keying: Keying, tone_hz: float, cycles: float) -> float:
    inside_cycles = keying.duty_cycle / 2 - abs(cycles % 1.0 - 0.5)
    return _step(0.5 + inside_cycles / (tone_hz * keying.edge_s))


@kernel
def _step(progress: float) -> float:
    """From 0 to 1 along half a cosine."""
    if progress <= 0:
        return 0.0
    if progress >= 1:
        return 1.0
    return 0.5 - 0.5 * math.cos(math.pi * progress)


def _check(keying: Keying, rate_hz: float) -> None:
    require_rate("a homer", rate_hz, LEAST_RATE_HZ)
    require_positive("duration_s", keying.duration_s)
    require_positive("sweep_rate_hz", keying.sweep_rate_hz)
    require_positive("edge_s", keying.edge_s)
    for name, tone_hz in (("first_hz", keying.first_hz), ("last_hz", keying.last_hz)):
        if not 0 < tone_hz < rate_hz / 2:
            raise ValueError(f"{name} must lie between 0 and half the sample rate, and is {tone_hz:g}")
    if not 0 < keying.duty_cycle < 1:
        raise ValueError(f"duty_cycle must lie between 0 and 1, and is {keying.duty_cycle:g}")
    if not 0 <= keying.modulation_factor <= 1:
        raise ValueError(f"modulation_factor must be from 0 to 1, and is {keying.modulation_factor:g}")
