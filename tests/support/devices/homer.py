"""A 121.5 MHz homer."""

import numpy as np

from ..radios import Setup
from . import burst, shapes
from .model import QUIET_S, Device, Limit, discrete

TARGETS = (
    "frequency",
    "sweep_high",
    "sweep_low",
    "sweep_range",
    "sweep_direction",
    "sweep_rate",
    "duty_cycle",
    "modulation_factor",
    "interruption",
)
FREQUENCY = Limit(-6075, 6075, 1200).about(121.5e6)
TONE = Limit(300, 1600, 50)
RANGE = Limit(700, None, 70)
SWEEP_RATE = Limit(2, 4, 0.2)
DUTY = Limit(0.33, 0.55, 0.02)
FACTOR = Limit(0.85, 1, 0.02)
INTERRUPTION = Limit(None, 2, 0.2)
DOWNWARD = -1
SWEEPS = 9
LAWS = {
    "linear": lambda first, last, share: first + (last - first) * share,
    "exponential": lambda first, last, share: first * (last / first) ** share,
    "linear in period": lambda first, last, share: 1 / (1 / first + (1 / last - 1 / first) * share),
    "settling": lambda first, last, share: first + (last - first) * np.expm1(-2 * share) / np.expm1(-2),
}
PULSE_EDGE_S = (60e-6, 130e-6)
KEYING_S = 1e-3


def setup(random, target):
    return Setup((48e3, 48e3, 96e3), (3e3, 8e3), (70, 90), (12e3, 16e3, 24e3), least_input_rate_hz=96e3)


def make(random, aim, radio):
    carrier_hz = aim.value(random, "frequency", FREQUENCY)
    high_hz, low_hz = _ends(random, aim)
    direction = -DOWNWARD if aim.breaks("sweep_direction") else DOWNWARD
    sweep_rate = aim.value(random, "sweep_rate", SWEEP_RATE)
    duty, factor = aim.value(random, "duty_cycle", DUTY), _factor(random, aim)
    gap_s = _gap_s(random, aim)
    length_s = SWEEPS / sweep_rate + gap_s
    rate_hz = radio.input_rate_hz
    times = shapes.times_between(rate_hz, 0, length_s)
    shares = times * sweep_rate + random.random()
    shares = (shares - np.floor(shares)).astype(np.float32)
    ends_hz = (high_hz, low_hz) if direction == DOWNWARD else (low_hz, high_hz)
    tones_hz = LAWS[shapes.pick(random, LAWS)](*ends_hz, shares)
    least = (1 - factor) / (1 + factor)
    envelope = least + (1 - least) * _pulses(random, tones_hz, duty, rate_hz)
    envelope *= shapes.gate(times - KEYING_S, length_s - 2 * KEYING_S, KEYING_S)
    truths = {
        "frequency": FREQUENCY.truth(carrier_hz),
        "sweep_high": TONE.truth(high_hz),
        "sweep_low": TONE.truth(low_hz),
        "sweep_range": RANGE.truth(high_hz - low_hz),
        "sweep_direction": discrete(direction, DOWNWARD),
        "sweep_rate": SWEEP_RATE.truth(sweep_rate),
        "duty_cycle": DUTY.truth(duty),
        "modulation_factor": FACTOR.truth(factor),
    }
    if gap_s:
        envelope *= 1 - shapes.gate(times - random.uniform(0.4, 0.6) * (length_s - gap_s), gap_s, KEYING_S)
        # The gap may start and end between two pulses.
        truths["interruption"] = INTERRUPTION.truth(gap_s, leeway=2 / low_hz)
    pieces = [(0.0, shapes.padded(envelope, rate_hz, *random.uniform(*QUIET_S, 2)))]
    kept = () if gap_s else ("interruption",)
    return Device(str(random.choice(burst.STANDARDS)), "homer", carrier_hz, pieces, truths, kept, 17.0)


def _ends(random, aim):
    high_hz, low_hz = random.uniform(1350, 1480), random.uniform(400, 520)
    if aim.id == "sweep_high":
        high_hz = aim.near(random, TONE, "high")
    elif aim.id == "sweep_low":
        low_hz = aim.near(random, TONE, "low")
    elif aim.id == "sweep_range":
        range_hz = aim.near(random, RANGE)
        low_hz = random.uniform(400, 1500 - range_hz)
        high_hz = low_hz + range_hz
    return high_hz, low_hz


def _factor(random, aim):
    """No envelope has a factor above 1."""
    if aim.id != "modulation_factor":
        return FACTOR.comfortable(random)
    return aim.near(random, FACTOR, None if aim.is_inside else "low")


def _gap_s(random, aim):
    if aim.id == "interruption":
        return aim.near(random, INTERRUPTION)
    return random.uniform(0.55, 1.3) if random.random() < 0.2 else 0.0


def _pulses(random, tones_hz, duty, rate_hz):
    """From 0 to 1, and above a half for `duty` of each cycle."""
    cycles = np.cumsum(tones_hz, dtype=float) / rate_hz
    inside_s = (duty / 2 - np.abs(cycles - np.rint(cycles)).astype(np.float32)) / tones_hz
    places = inside_s / random.uniform(*PULSE_EDGE_S) + 0.5
    return shapes.step(places) if random.random() < 0.5 else np.clip(places, 0, 1)
