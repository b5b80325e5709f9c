"""The two tones of a DSC encoder, its test signals and calls, and what is true of them."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from .. import dsc
from . import shapes
from .model import Limit, discrete, worst

B, Y = 0, 1
CALL = dsc.sealed([120, 0, 20, 19, 99, 90, 108, 20, 19, 99, 99, 90, 118, *[126] * 7, 117])
MESSAGE_BITS = np.arange(180, 560)
"""Of the call with its dots."""
BALANCE = Limit(-0.5, 0.5, 0.5)
RESIDUAL_LEEWAY_DB = 0.3


@dataclass(frozen=True)
class Rules:
    tones: tuple
    """The limits of B and Y."""
    bit_rate: Limit
    residual: Limit
    cutoff_hz: float
    """Of the low-pass filter behind the demodulator."""
    steady_s: float
    dots_s: float
    turn_bits: tuple
    """How long a change of tone may take."""

    @property
    def deviation_hz(self):
        return (self.tones[B].middle - self.tones[Y].middle) / 2


def vhf_rules(residual_db):
    tones = (Limit(2090, 2110, 4), Limit(1290, 1310, 4))
    return Rules(
        tones, Limit(1199.964, 1200.036, 0.012), Limit(None, residual_db, 3), 3e3, 0.6, 0.8, (0.25, 0.4)
    )


def hf_rules(tones, residual_db):
    return Rules(
        tones, Limit(99.997, 100.003, 0.001), Limit(None, residual_db, 3), 1e3, 2.0, 4.0, (0.04, 0.2)
    )


@dataclass
class Encoder:
    rules: Rules
    tones_hz: np.ndarray
    excursions_hz: np.ndarray
    """What each tone moves by for the second half of its steady state."""
    sizes: np.ndarray
    baud: float
    turn_bits: float
    hum_hz: float
    hum_deviation_hz: float = 0.0

    @classmethod
    def aimed(cls, random, aim, rules):
        tones_hz, excursions_hz = np.zeros((2, 2))
        for state, name in ((B, "tone_b"), (Y, "tone_y")):
            limit = rules.tones[state]
            tones_hz[state] = aim.value(random, name, limit)
            if name == aim.id and random.random() < 0.5:
                # Small enough to leave the residual modulation 10 dB inside its limit.
                most_hz = 0.6 * rules.deviation_hz * 10 ** (rules.residual.high / 20)
                away_hz = tones_hz[state] - limit.middle
                excursions_hz[state] = np.sign(away_hz) * min(random.uniform(0.3, 1) * most_hz, abs(away_hz))
        encoder = cls(
            rules,
            tones_hz - excursions_hz,
            excursions_hz,
            np.ones(2),
            aim.value(random, "bit_rate", rules.bit_rate),
            random.uniform(*rules.turn_bits),
            random.uniform(45, rules.cutoff_hz / 8),
        )
        hum_db = random.uniform(-80, -65)
        if aim.id == "residual_modulation":
            hum_db = aim.near(random, rules.residual)
        encoder.hum_deviation_hz = 2**0.5 * 10 ** (hum_db / 20) * encoder._demodulated_rms(encoder._dots())
        return encoder

    @property
    def _steady_bits(self):
        return round(self.rules.steady_s * self.rules.bit_rate.middle)

    def _dots(self):
        return np.arange(round(self.rules.dots_s * self.rules.bit_rate.middle)) % 2

    def _steady(self, state):
        return np.full(self._steady_bits, state)

    def _excursion_hz(self, state):
        return self.excursions_hz[state] * shapes.step(np.linspace(-4, 6, self._steady_bits))

    def test_signals(self):
        """Steady B, steady Y and dots: their bits, and what is added to each bit's tone."""
        dots = self._dots()
        bits = np.concatenate([self._steady(B), self._steady(Y), dots])
        return bits, np.concatenate([self._excursion_hz(B), self._excursion_hz(Y), np.zeros(len(dots))])

    @property
    def dots_span_s(self):
        """Within the test signals."""
        return 2 * self._steady_bits / self.baud, (2 * self._steady_bits + len(self._dots())) / self.baud

    def _keyed(self, values, times):
        """One value a bit, with smooth turns."""
        turn = np.linspace(0, 1, 17)
        knots = np.arange(1, len(values))[:, None] + self.turn_bits * (turn - 0.5)
        levels = values[:-1, None] + np.diff(values)[:, None] * shapes.step(turn)
        return np.interp(times, knots.ravel() / self.baud, levels.ravel())

    def _hertz(self, bits, added_hz, times):
        hum = self.hum_deviation_hz * shapes.phasor(self.hum_hz * times).real
        return self._keyed(self.tones_hz[bits] + added_hz, times) + hum

    def tones(self, bits, added_hz, times):
        """The analytic signal, with the first bit starting at time 0."""
        cycles = np.cumsum(self._hertz(bits, added_hz, times)) * (times[1] - times[0])
        return self._keyed(self.sizes[bits], times).astype(np.float32) * shapes.phasor(cycles)

    def _demodulated_rms(self, bits, added_hz=0.0):
        """Behind an ideal FM demodulator, a low-pass filter of 12 dB an octave, and AC coupling."""
        rate_hz = 16 * self.rules.cutoff_hz
        hertz = self._hertz(bits, added_hz, shapes.times_between(rate_hz, 0, len(bits) / self.baud))
        return np.std(
            signal.lfilter(*signal.butter(2, self.rules.cutoff_hz, fs=rate_hz), hertz - hertz.mean())
        )

    def truths(self, origin_hz=0.0):
        """Of the test signals."""
        truths = {"bit_rate": self.rules.bit_rate.truth(self.baud)}
        residuals, dots_rms = [], self._demodulated_rms(self._dots())
        for state, name in ((B, "tone_b"), (Y, "tone_y")):
            ends_hz = origin_hz + self.tones_hz[state] + np.array([0, self.excursions_hz[state]])
            # How much of the hum counts as the tone's error depends on the counter's gate.
            truths[name] = (
                self.rules.tones[state].about(origin_hz).truth(*ends_hz, leeway=self.hum_deviation_hz)
            )
            ratio = self._demodulated_rms(self._steady(state), self._excursion_hz(state)) / dots_rms
            residuals.append(self.rules.residual.truth(20 * np.log10(ratio), leeway=RESIDUAL_LEEWAY_DB))
        return truths | {"residual_modulation": worst(residuals)}


def call(random, aim):
    """The bits of a call, and the truth of its coding."""
    bits, flips = dsc.call_bits(CALL), int(aim.breaks("coding"))
    bits[random.choice(MESSAGE_BITS, flips)] ^= 1
    return bits, discrete(flips, 0)


def has_call(random, aim):
    return aim.id == "coding" or random.random() < 0.2


def joined(random, keyings, rate_hz, quiet_s):
    """With quiet before, between and after."""
    parts = [shapes.padded(samples, rate_hz, random.uniform(*quiet_s), 0) for samples in keyings]
    return shapes.padded(np.concatenate(parts), rate_hz, 0, random.uniform(*quiet_s))
