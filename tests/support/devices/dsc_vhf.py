"""A VHF DSC transmitter: its bare carrier with the switching, its test signals and a call."""

import math

import numpy as np

from ..radios import Setup
from . import analyser, dsc_tones, shapes
from .dsc_tones import Encoder
from .model import QUIET_S, Device, Limit, worst

TARGETS = (
    "frequency",
    "tone_b",
    "tone_y",
    "output_power",
    "modulation_index",
    "bit_rate",
    "residual_modulation",
    "adjacent_channel_power",
    "transient_frequency",
    "coding",
)
CHANNEL_HZ = 156.525e6
SPACING_HZ = 25e3
RULES = dsc_tones.vhf_rules(-26)
ERROR = Limit(-1500, 1500, 15.6)
POWER = Limit(37.78, 43.98, 0.75)
REDUCED_POWER = Limit(20, 30, 0.75)
INDEX = Limit(1.8, 2.2, 0.1)
ADJACENT = Limit(None, -70, 5)
ADJACENT_FILTER = ((0, 5e3, 8e3, 9.25e3, 13.25e3), (0, -2, -6, -26, -90))
"""Distances from the adjacent channel's centre, and dB."""
ADJACENT_LEEWAY_DB = 0.4
BARE_S = 0.35
# From the moment at which the power passes 0.1 %: t1, t2, the settled time and t3.
PERIODS = (
    (0, 5e-3, Limit(-SPACING_HZ, SPACING_HZ, 250)),
    (5e-3, 25e-3, Limit(-SPACING_HZ / 2, SPACING_HZ / 2, 250)),
    (25e-3, BARE_S - 5e-3, Limit(-1500, 1500, 250)),
    (BARE_S - 5e-3, BARE_S, Limit(-SPACING_HZ, SPACING_HZ, 250)),
)
SWING_EDGE_S = 0.7e-3
SWING_CLEARANCE_S = 0.7e-3


def setup(random, target):
    rates_hz, offsets_hz, poor_rates_hz = (240e3, 250e3), (50e3, 57e3), (48e3, 96e3, 120e3)
    if target == "adjacent_channel_power" or random.random() < 0.3:
        return Setup(rates_hz, offsets_hz, (125, 135), poor_rates_hz, 96e3, needs_range=True)
    return Setup(rates_hz, offsets_hz, (88, 105), poor_rates_hz, 96e3, unserved=("adjacent_channel_power",))


def make(random, aim, radio):
    rate_hz, is_reduced = radio.input_rate_hz, random.random() < 0.25
    power = REDUCED_POWER if is_reduced else POWER
    power_dbm = aim.value(random, "output_power", power)
    # The text leaves open whether the adjacent channel counts from the carrier or from its nominal place.
    error_hz = aim.value(random, "frequency", ERROR, 0.1 if aim.id == "adjacent_channel_power" else 0.4)
    encoder = Encoder.aimed(random, aim, RULES)
    encoder.sizes[:] = INDEX.comfortable(random, 0.3) + random.uniform(-0.02, 0.02, 2)
    if aim.id == "modulation_index":
        encoder.sizes[slice(None) if random.random() < 0.5 else random.integers(2)] = aim.near(random, INDEX)
    truths = {
        "frequency": ERROR.about(CHANNEL_HZ).truth(CHANNEL_HZ + error_hz),
        "output_power": power.truth(power_dbm),
    }
    keyings = []
    if aim.id in ("frequency", "transient_frequency") or random.random() < 0.3:
        samples, truths["transient_frequency"] = _bare_carrier(random, aim, error_hz, rate_hz)
        keyings.append(samples)
    if aim.id != "transient_frequency":
        samples, truths["adjacent_channel_power"] = _test_signals(random, aim, encoder, rate_hz)
        truths |= encoder.truths() | {"modulation_index": INDEX.truth(*encoder.sizes)}
        keyings.append(samples)
        if dsc_tones.has_call(random, aim):
            bits, truths["coding"] = dsc_tones.call(random, aim)
            keyings.append(_modulated(random, encoder, bits, 0.0, rate_hz)[1])
    pieces = [(0.0, dsc_tones.joined(random, keyings, rate_hz, QUIET_S))]
    options = {"reduced_power": is_reduced}
    return Device(
        "tcn-68-201", "dsc-vhf", CHANNEL_HZ + error_hz, pieces, truths, (), power_dbm, options=options
    )


def _modulated(random, encoder, bits, added_hz, rate_hz):
    ramp_s, length_s = random.uniform(0.3e-3, 1e-3), len(bits) / encoder.baud
    times = shapes.times_between(rate_hz, -ramp_s, length_s + ramp_s)
    carrier = shapes.phasor(encoder.tones(bits, added_hz, times).imag / (2 * np.pi))
    return times, carrier * shapes.gate(times + ramp_s / 2, length_s + ramp_s, ramp_s)


def _test_signals(random, aim, encoder, rate_hz):
    """With a line in one adjacent channel."""
    times, samples = _modulated(random, encoder, *encoder.test_signals(), rate_hz)
    line_db = aim.near(random, ADJACENT) if aim.id == "adjacent_channel_power" else random.uniform(-95, -82)
    line_hz = random.choice((-1, 1)) * SPACING_HZ + random.uniform(-400, 400)
    samples += np.float32(10 ** (line_db / 20)) * np.abs(samples) * shapes.phasor(line_hz * times)
    dots = slice(*np.searchsorted(times, encoder.dots_span_s))
    hertz, powers = analyser.mean_spectrum(samples[dots], rate_hz)
    sides = [
        powers @ 10 ** (np.interp(np.abs(hertz - center_hz), *ADJACENT_FILTER, right=-math.inf) / 10)
        for center_hz in (-SPACING_HZ, SPACING_HZ)
    ]
    return samples, ADJACENT.truth(*analyser.decibels(sides), leeway=ADJACENT_LEEWAY_DB)


def _bare_carrier(random, aim, error_hz, rate_hz):
    """In each period the frequency swings out, stays for a while and comes back."""
    ramp_s, ramp = random.uniform(0.2e-3, 0.7e-3), shapes.pick(random, shapes.RAMPS)
    times = shapes.times_between(rate_hz, -ramp_s, BARE_S + ramp_s)
    places = np.minimum(times, BARE_S - times) / ramp_s + shapes.place(ramp, math.sqrt(1e-3))
    aimed = random.integers(len(PERIODS)) if aim.id == "transient_frequency" else None
    hertz, truths = np.zeros(len(times)), []
    for number, (first_s, last_s, limit) in enumerate(PERIODS):
        is_settled = limit.high == ERROR.high
        if number == aimed:
            peak_hz = aim.near(random, limit)
        else:
            peak_hz = error_hz if is_settled else limit.comfortable(random)
        length_s = min(last_s - first_s - 2 * SWING_CLEARANCE_S, random.uniform(4e-3, 10e-3))
        start_s = first_s + SWING_CLEARANCE_S
        if is_settled and random.random() < 0.5:
            start_s = last_s - SWING_CLEARANCE_S - length_s
        swing = shapes.gate(times - start_s - SWING_EDGE_S / 2, length_s - SWING_EDGE_S, SWING_EDGE_S)
        hertz += (peak_hz - error_hz) * swing
        truths.append(limit.truth(peak_hz, error_hz))
    return shapes.height(ramp, places).astype(np.float32) * shapes.phasor(np.cumsum(hertz) / rate_hz), worst(
        truths
    )
