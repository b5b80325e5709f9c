"""One burst of a first-generation beacon, and what is true of its shape."""

import math
from dataclasses import dataclass

import numpy as np

from gmdss.codec.beacon import compose

from . import shapes
from .model import Limit, discrete

POWER = Limit(35, 39, 0.5)
POSITIVE = Limit(1.0, 1.2, 0.04)
NEGATIVE = Limit(-1.2, -1.0, 0.04)
EDGE = Limit(50e-6, 250e-6, 25e-6)
SYMMETRY = Limit(None, 0.05, 0.01)
PREAMBLE = Limit(0.1584, 0.1616, 1e-3)
BIT_RATE = Limit(396, 404, 0.6)
CARRIER_RISE = Limit(None, 5e-3, 0.5e-3)
CONTINUOUS = Limit(None, 45, 1)
TRANSMISSION = {112: Limit(0.4356, 0.4444, 1e-3), 144: Limit(0.5148, 0.5252, 1e-3)}
MESSAGE = {112: Limit(0.2772, 0.2828, 1e-3), 144: Limit(0.3564, 0.3636, 1e-3)}
CHANNEL_B = Limit(406.023e6, 406.027e6, 100)
LATER_CHANNELS = (Limit(406.036e6, 406.038e6, 100), Limit(406.039e6, 406.041e6, 100))

QCVN = "qcvn-108"
STANDARDS = ("ets-300-066", "tcn-68-198", QCVN, QCVN)
CHANGING_BITS = (24, 64)
"""Between these bits each early value turns into the late one."""
TENTH, NINE_TENTHS = math.sqrt(0.1), math.sqrt(0.9)


def random_bits(random, standard):
    if random.random() < 0.5:
        text = compose(
            "user/test-user", activation="manual" if standard == QCVN else "manual-or-automatic"
        ).hex
    else:
        position = {"latitude": random.uniform(-80, 80), "longitude": random.uniform(-170, 170)}
        text = compose("standard/test", test_data=int(random.integers(1 << 24)), **position).hex
    return np.array([int(digit) for digit in f"{int(text, 16):0{4 * len(text)}b}"])


@dataclass
class Burst:
    """Each pair holds an early value and a late one. Time counts from the rise through 90 % of the power."""

    bits: np.ndarray
    power_dbm: tuple
    positive: tuple
    negative: tuple
    bit_rate: tuple
    rise_s: float
    fall_s: float
    asymmetry: float
    preamble_s: float
    tail_s: float
    carrier_rise_s: float
    carrier_fall_s: float
    edge: str
    ramp: str
    sense: int = 1

    @classmethod
    def good(cls, random, standard):
        return cls(
            bits=random_bits(random, standard),
            power_dbm=(POWER.comfortable(random),) * 2,
            positive=(POSITIVE.comfortable(random, 0.4),) * 2,
            negative=(NEGATIVE.comfortable(random, 0.4),) * 2,
            bit_rate=(BIT_RATE.comfortable(random, 0.3),) * 2,
            rise_s=EDGE.comfortable(random),
            fall_s=EDGE.comfortable(random),
            asymmetry=random.uniform(-0.02, 0.02),
            preamble_s=PREAMBLE.comfortable(random, 0.3),
            tail_s=random.uniform(0, 0.5e-3),
            carrier_rise_s=random.uniform(0.3e-3, 3e-3),
            carrier_fall_s=random.uniform(0.2e-3, 2e-3),
            edge=shapes.pick(random, shapes.EDGES),
            ramp=shapes.pick(random, shapes.RAMPS),
        )

    def _by_half_bit(self, pair):
        return np.interp(np.arange(2 * len(self.bits)) / 2, CHANGING_BITS, pair)

    @property
    def boundaries_s(self):
        """Of the half-bits."""
        return self.preamble_s + np.cumsum([0, *(0.5 / self._by_half_bit(self.bit_rate))])

    @property
    def length_s(self):
        return self.boundaries_s[-1] + self.tail_s

    def _crossings(self, phase, which):
        """Where in their lengths a rising and a falling edge pass a phase, counted from their middles."""
        high, low = self.positive[which], self.negative[which]
        share = (phase - low) / (high - low)
        return shapes.place(self.edge, [share, 1 - share]) - 0.5

    def _shares_between_nine_tenths(self, which):
        top, bottom = (self._crossings(0.9 * peak[which], which) for peak in (self.positive, self.negative))
        return np.abs(top - bottom)

    @property
    def _edge_lengths_s(self):
        return np.array([self.rise_s, self.fall_s]) / self._shares_between_nine_tenths(0)

    def _widening_s(self, phase, which):
        """How much longer than between the edges' middles the phase stays above a value."""
        rising, falling = self._crossings(phase, which) * self._edge_lengths_s
        return falling - rising

    @property
    def _skew_s(self):
        return self.asymmetry * 0.5 / self.bit_rate[0] - self._widening_s(0, 0)

    def _symmetry(self, level, which):
        """With the durations taken at this share of each peak."""
        half_s = 0.5 / self.bit_rate[which]
        above = half_s + self._skew_s + self._widening_s(level * self.positive[which], which)
        below = half_s - self._skew_s - self._widening_s(level * self.negative[which], which)
        return abs(above - below) / (above + below)

    def _phase(self, times):
        is_high = np.column_stack([self.bits, 1 - self.bits]).ravel() == (self.sense > 0)
        after = np.where(is_high, self._by_half_bit(self.positive), self._by_half_bit(self.negative))
        before = np.concatenate([[0], after[:-1]])
        middles = self.boundaries_s[:-1] + np.where(is_high, -0.5, 0.5) * self._skew_s
        lengths = np.where(is_high, *self._edge_lengths_s)
        places = np.linspace(0, 1, 33)
        knots = middles[:, None] + lengths[:, None] * (places - 0.5)
        phases = before[:, None] + (after - before)[:, None] * shapes.height(self.edge, places)
        return np.interp(times, knots.ravel(), phases.ravel())

    def _ramp_length_s(self, between_tenths_s):
        return between_tenths_s / np.ptp(shapes.place(self.ramp, [TENTH, NINE_TENTHS]))

    def _envelope(self, times):
        places = np.linspace(0, 1, 129)
        heights, since = shapes.height(self.ramp, places), places - shapes.place(self.ramp, NINE_TENTHS)
        late = 10 ** ((self.power_dbm[1] - self.power_dbm[0]) / 20)
        knots = [
            since * self._ramp_length_s(self.carrier_rise_s),
            self.boundaries_s[2 * np.array(CHANGING_BITS)],
            self.length_s - since[::-1] * self._ramp_length_s(self.carrier_fall_s),
        ]
        return np.interp(
            times, np.concatenate(knots), np.concatenate([heights, [1, late], late * heights[::-1]])
        )

    def samples(self, times, cycles=0.0):
        """`cycles` is what the carrier adds to the phase."""
        return self._envelope(times).astype(np.float32) * shapes.phasor(
            self._phase(times) / (2 * np.pi) + cycles
        )

    def truths(self, standard):
        # QCVN reads the modulation in the first 15 bits; the others take its extremes.
        judged = (0,) if standard == QCVN else (0, 1)
        edges_s = np.array([self._edge_lengths_s * self._shares_between_nine_tenths(n) for n in judged])
        symmetries = [self._symmetry(0, n) for n in judged]
        other_symmetries = [self._symmetry(0.1, n) for n in judged]
        # The message may be said to start anywhere in its first edge.
        start_leeway_s = (abs(self._skew_s) + self.rise_s) / 2
        # Where the power changes, so may the figure of which 90 % is taken.
        ramp_leeway_s = 0.0
        if self.power_dbm[0] != self.power_dbm[1]:
            ramp_leeway_s = (self.carrier_rise_s + self.carrier_fall_s) / 2
        truths = {
            "output_power": POWER.truth(*self.power_dbm),
            "phase_positive": POSITIVE.truth(*(self.positive[n] for n in judged)),
            "phase_negative": NEGATIVE.truth(*(self.negative[n] for n in judged)),
            "modulation_sense": discrete(self.sense, 1),
            "rise_time": EDGE.truth(*edges_s[:, 0]),
            "fall_time": EDGE.truth(*edges_s[:, 1]),
            "symmetry": SYMMETRY.truth(*symmetries, leeway=np.ptp(symmetries + other_symmetries)),
            "transmission_time": TRANSMISSION[len(self.bits)].truth(self.length_s, leeway=ramp_leeway_s),
            "preamble": PREAMBLE.truth(self.preamble_s, leeway=start_leeway_s + ramp_leeway_s),
            "bit_rate": BIT_RATE.truth(self.bit_rate[0]),
            "carrier_rise_time": CARRIER_RISE.truth(self.carrier_rise_s, leeway=ramp_leeway_s),
        }
        truths["message_length"] = MESSAGE[len(self.bits)].truth(
            self.length_s - self.preamble_s, leeway=start_leeway_s + ramp_leeway_s
        )
        return truths
