"""One burst of a second-generation beacon, with half-sine chips."""

from dataclasses import dataclass, replace

import numpy as np

from gmdss.codec.sgb import compose

from ..radios import Setup
from ..sgb import code
from . import analyser, shapes
from .model import QUIET_S, Device, Limit, discrete

TARGETS = (
    "frequency",
    "burst_length",
    "chip_rate",
    "iq_offset",
    "iq_balance",
    "evm",
    "spectrum_mask",
    "coding",
)
FREQUENCY = Limit(-1200, 1200, 100).about(406.05e6)
LENGTH = Limit(0.999, 1.001, 0.4e-3)
CHIP_RATE = Limit(38_399.4, 38_400.6, 0.15)
OFFSET = Limit(0.49, 0.51, 0.003)
BALANCE = Limit(0.85, 1.15, 0.03)
EVM = Limit(None, 0.025, 0.005)
MARGIN = Limit(0, None, 2)
MASK = ((40e3, 40e3 + 1, 50e3), (-20, -35, -40))
"""Offsets, and dBc in 100 Hz."""
MASK_LEEWAY_DB = 0.5
ANALYSER_RATE_HZ = 256e3
HALF_BAND_HZ = 50e3
LINE_OFFSETS_HZ = (45e3, 48.5e3)
CHIPS = 38_400
CHIPS_A_BIT = 256
PREAMBLE_BITS, MESSAGE_BITS = 50, 250
SEEDS = (0x000001, 0x1AC1FC)
SPOILERS_OF_EVM = ("iq_offset", "iq_balance", "spectrum_mask")
"""Whether these faults count in the EVM depends on what the analyser fits, so their trials have no EVM."""


def setup(random, target):
    return Setup((300e3,), (10e3, 30e3), (85, 100), (100e3, 125e3, 200e3), least_input_rate_hz=500e3)


@dataclass(frozen=True)
class Burst:
    chips: np.ndarray
    """Of I and Q."""
    chip_rate: float
    offset: float
    line_hz: float = 0.0
    line_size: float = 0.0

    @property
    def length_s(self):
        return (self.chips.shape[1] + self.offset) / self.chip_rate

    def samples(self, rate_hz, late=0.0):
        """Of a mean power near 1."""
        times = shapes.times_between(rate_hz, late / rate_hz, self.length_s)
        samples = np.empty(len(times), np.complex64)
        for branch, chips, delay in (
            (samples.real, self.chips[0], 0),
            (samples.imag, self.chips[1], self.offset),
        ):
            places = times * self.chip_rate + (1 - delay)
            numbers = places.astype(np.int32)
            branch[:] = np.pad(chips, (1, 2))[numbers] * np.sin(np.pi * (places - numbers).astype(np.float32))
        if self.line_size:
            samples += np.float32(self.line_size) * shapes.phasor(self.line_hz * times)
        return samples


def make(random, aim, radio):
    carrier_hz = aim.value(random, "frequency", FREQUENCY)
    chip_rate = aim.value(random, "chip_rate", CHIP_RATE)
    offset = aim.value(random, "iq_offset", OFFSET, 0.1)
    balance = aim.value(random, "iq_balance", BALANCE, 0.02)
    evm = aim.near(random, EVM) if aim.id == "evm" else random.uniform(0.003, 0.014)
    count = round(aim.near(random, LENGTH) * chip_rate) if aim.id == "burst_length" else CHIPS
    flips = random.integers(1, 4) if aim.breaks("coding") else 0
    chips = _chips(random, flips, count) + evm * random.standard_normal((2, count))
    chips *= np.array([[1], [balance]]) / max(balance, 1)
    burst = Burst(chips.astype(np.float32), chip_rate, offset)
    if aim.id == "spectrum_mask":
        burst = _with_line(random, burst, aim.near(random, MARGIN))
    truths = {
        "frequency": FREQUENCY.truth(carrier_hz),
        "burst_length": LENGTH.truth(burst.length_s, leeway=1 / chip_rate),
        "chip_rate": CHIP_RATE.truth(chip_rate),
        "iq_offset": OFFSET.truth(offset),
        "iq_balance": BALANCE.truth(balance),
        "spectrum_mask": _mask_truth(burst),
        "coding": discrete(flips, 0),
    }
    if aim.id not in SPOILERS_OF_EVM:
        # The slight imbalance and offset may count too.
        truths["evm"] = EVM.truth(evm, leeway=np.linalg.norm([evm, (balance - 1) / 2, offset - 0.5]) - evm)
    rate_hz = radio.input_rate_hz
    samples = shapes.padded(burst.samples(rate_hz, random.random()), rate_hz, *random.uniform(*QUIET_S, 2))
    return Device("t-018", "sgb", carrier_hz, [(0.0, samples)], truths, power_dbm=33.0)


def _chips(random, flips, count):
    position = {"latitude": random.uniform(-80, 80), "longitude": random.uniform(-170, 170)}
    value = int(compose(serial=int(random.integers(1, 16_000)), **position).hex, 16)
    message = np.array([value >> n & 1 for n in reversed(range(MESSAGE_BITS))])
    message[random.choice(MESSAGE_BITS, flips, replace=False)] ^= 1
    bits = np.pad(message, (PREAMBLE_BITS, 0))
    branches = [code(seed) ^ np.repeat(bits[n::2], CHIPS_A_BIT) for n, seed in enumerate(SEEDS)]
    return 1.0 - 2 * np.array([np.resize(branch, count) for branch in branches])


def _spectrum(burst):
    """Within the band, against the mean power."""
    samples = burst.samples(ANALYSER_RATE_HZ)
    hertz, powers = analyser.swept(samples, ANALYSER_RATE_HZ, "mean")
    is_in_band = np.abs(hertz) <= HALF_BAND_HZ
    return hertz[is_in_band], powers[is_in_band] / np.mean(np.abs(samples) ** 2)


def _with_line(random, burst, margin_db):
    """The chips themselves leave a margin of under 2 dB at 40 kHz, so no device has more."""
    line_hz = random.choice((-1, 1)) * random.uniform(*LINE_OFFSETS_HZ)
    wanted = 10 ** ((np.interp(abs(line_hz), *MASK) - margin_db) / 10)
    lacking = max(wanted - np.interp(line_hz, *_spectrum(burst)), 0)
    return replace(burst, line_hz=line_hz, line_size=np.sqrt(lacking))


def _mask_truth(burst):
    hertz, powers = _spectrum(burst)
    margins_db = np.interp(np.abs(hertz), *MASK) - analyser.decibels(powers)
    return MARGIN.truth(margins_db.min(), leeway=MASK_LEEWAY_DB)
