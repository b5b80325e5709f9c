"""DSC devices whose output is the two tones themselves: encoders, and MF/HF transmitters."""

from dataclasses import dataclass

import numpy as np

from ..radios import Setup
from . import dsc_tones, shapes
from .dsc_tones import BALANCE, B, Encoder, Rules, Y
from .model import QUIET_S, Device, Limit

STANDARD = "tcn-68-201"
COMMON_TARGETS = ("tone_b", "tone_y", "bit_rate", "residual_modulation", "coding")
MF_HZ, MF_POWER = 2187.5e3, Limit(47.78, 61.76, 0.75)
"""The only distress channel on which 5.2.3 limits the power."""
HF_CHANNELS_HZ = (2187.5e3, 4207.5e3, 6312e3, 8414.5e3, 12577e3, 16804.5e3)


@dataclass(frozen=True)
class Maker:
    signal: str
    rules: Rules
    bench: Setup
    TARGETS: tuple

    def setup(self, random, target):
        return self.bench

    def make(self, random, aim, radio):
        encoder = Encoder.aimed(random, aim, self.rules)
        if self.bench.is_audio:
            carrier_hz, power_dbm = 0.0, 0.0
            balance_db = aim.value(random, "tone_balance", BALANCE, 0.4)
            encoder.sizes[[B, Y]] = 10 ** (np.minimum([balance_db, -balance_db], 0) / 20)
            truths = {"tone_balance": BALANCE.truth(balance_db)}
        else:
            carrier_hz = MF_HZ if aim.id == "output_power" else float(random.choice(HF_CHANNELS_HZ))
            power_dbm = aim.value(random, "output_power", MF_POWER)
            truths = {"output_power": MF_POWER.truth(power_dbm)} if carrier_hz == MF_HZ else {}
        truths |= encoder.truths(carrier_hz)
        rate_hz = radio.input_rate_hz
        keyings = [_keying(random, encoder, *encoder.test_signals(), rate_hz)]
        if dsc_tones.has_call(random, aim):
            bits, truths["coding"] = dsc_tones.call(random, aim)
            keyings.append(_keying(random, encoder, bits, 0.0, rate_hz))
        pieces = [(0.0, dsc_tones.joined(random, keyings, rate_hz, QUIET_S))]
        return Device(STANDARD, self.signal, carrier_hz, pieces, truths, power_dbm=power_dbm)


def _keying(random, encoder, bits, added_hz, rate_hz):
    """The ramps lie outside the bits."""
    ramp_s, length_s = random.uniform(0.1, 0.4) / encoder.baud, len(bits) / encoder.baud
    times = shapes.times_between(rate_hz, -ramp_s, length_s + ramp_s)
    return encoder.tones(bits, added_hz, times) * shapes.gate(times + ramp_s / 2, length_s + ramp_s, ramp_s)


HF_TRANSMITTER = Maker(
    "dsc-hf",
    dsc_tones.hf_rules((Limit(75, 95, 2), Limit(-95, -75, 2)), -26),
    Setup((24e3,), (3e3, 8e3), (80, 100), (8e3, 12e3)),
    (*COMMON_TARGETS, "output_power"),
)
HF_ENCODER = Maker(
    "dsc-hf",
    dsc_tones.hf_rules((Limit(1784, 1786, 0.4), Limit(1614, 1616, 0.4)), -36),
    Setup((24e3, 48e3), (0, 0), (95, 115), (8e3, 11025), least_input_rate_hz=16e3, is_audio=True),
    (*COMMON_TARGETS, "tone_balance"),
)
VHF_ENCODER = Maker(
    "dsc-vhf",
    dsc_tones.vhf_rules(-36),
    Setup((44.1e3, 48e3), (0, 0), (95, 115), (8e3, 11025, 22050), least_input_rate_hz=44e3, is_audio=True),
    (*COMMON_TARGETS, "tone_balance"),
)
