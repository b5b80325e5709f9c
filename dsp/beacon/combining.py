"""Adds up repeats of a burst that is too weak to be read alone.

Each is brought to the phase of its own carrier. Their data then line them up, which is far surer than the
sync, and their sum reads like one stronger burst.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..arrays import Complexes, Floats, fast_length, phasor, smooth
from ..blanker import CRASHES, blanked
from .bit_timing import BitClock, odd_filter
from .carrier import Carrier, fit_carrier, line_frequencies_hz
from .iq_demodulator import AFTER_S, BEFORE_S
from .modulator import BIT_RATE
from .soft_bits import SoftBurst

# About a candidate's time: where its carrier lies, and where its data do.
_CARRIER_S, _DATA_S = (-0.25, 0.42), (-0.12, 0.46)
_MOST_LAG_S = 0.25
_TRACKING_S = 0.2
# In standard deviations of the correlation between unrelated noises.
_LEAST_LIKENESS = 5.5


@dataclass(frozen=True)
class FaintBurst:
    """From BEFORE_S before a candidate's time to AFTER_S after it, with a noise of 1 in each bit."""

    samples: Complexes
    matched: Floats
    amplitude: float
    noise_rms: float
    """In a bit, before the scaling."""
    carrier: Carrier


def isolate(samples: Complexes, rate_hz: float, candidate_s: float) -> FaintBurst | None:
    """`samples` are those for `demodulate_iq`. None when no carrier stands out."""
    missing = max(round((BEFORE_S - candidate_s) * rate_hz), 0)
    count = round((BEFORE_S + AFTER_S) * rate_hz)
    heard = slice(missing, missing + len(samples))
    samples = np.pad(blanked(samples, rate_hz, CRASHES), (missing, count))[:count]
    span = _span(_CARRIER_S, rate_hz)
    lines_hz = sorted(line_frequencies_hz(samples[span], rate_hz), key=abs)
    if not lines_hz or not (fit := fit_carrier(samples[span], rate_hz, lines_hz[0])):
        return None
    carrier = Carrier(fit.offset_hz, fit.drift_hz_s, fit.at_s + span.start / rate_hz)
    steady = samples * phasor(-carrier.cycles(np.arange(count) / rate_hz))
    line = smooth(steady, round(_TRACKING_S * rate_hz))
    aligned = steady * line.conj() / (np.abs(line) + 1e-30)
    matched = np.convolve(aligned, odd_filter(rate_hz / BIT_RATE / 2), "same")
    noise_rms = float(np.std(np.real(matched[heard]))) + 1e-30
    return FaintBurst(
        (aligned / noise_rms).astype(np.complex64),
        (np.imag(matched) / noise_rms).astype(np.float32),
        float(np.abs(line[span]).max()) / noise_rms,
        noise_rms,
        carrier,
    )


class Sum:
    """The newest burst and those of `earlier` that resemble it, on the newest one's clock and scale."""

    def __init__(self, newest: FaintBurst, earlier: list[FaintBurst], rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._members = [(newest, 0)]
        # A burst that is too faint to match the newest alone may match the sum.
        for _ in range(2):
            for burst in earlier:
                others = [member for member in self._members if member[0] is not burst]
                pattern = sum(np.roll(other.matched, lag) * other.amplitude for other, lag in others)
                lag = self._lag(np.asarray(pattern), burst.matched)
                self._members = others if lag is None else [*others, (burst, lag)]
        self.count = len(self._members)
        self._amplitudes = np.array([burst.amplitude for burst, _ in self._members])
        weights = self._amplitudes * (newest.amplitude * newest.noise_rms / np.sum(self._amplitudes**2))
        self.samples: Complexes = weights @ np.array(
            [np.roll(each.samples, lag) for each, lag in self._members]
        )
        self.gain_db = 10 * math.log10(np.sum(self._amplitudes**2) / newest.amplitude**2)

    def disagreement(self, reading: SoftBurst, bits: slice) -> float:
        """How much more the bursts differ in these bits than noise explains, in standard deviations."""
        period = self._rate_hz / reading.bit_rate
        clock = BitClock(reading.first_bit_s * self._rate_hz + period / 2, period)
        values = np.array(
            [
                clock.read(np.roll(burst.matched, lag), len(reading.bits.llrs))[bits]
                for burst, lag in self._members
            ]
        )
        if not (freedom := values.shape[1] * (self.count - 1)):
            return 0.0
        common = self._amplitudes @ values / np.sum(self._amplitudes**2)
        spread = float(np.sum((values - np.outer(self._amplitudes, common)) ** 2))
        return (spread - freedom) / math.sqrt(2 * freedom)

    def _lag(self, pattern: Floats, matched: Floats) -> int | None:
        span, reach = _span(_DATA_S, self._rate_hz), round(_MOST_LAG_S * self._rate_hz)
        a, b = pattern[span], matched[span]
        size = fast_length(len(a) + reach)
        matches = np.asarray(
            fft.irfft(np.asarray(fft.rfft(a, size)) * np.asarray(fft.rfft(b, size)).conj(), size)
        )
        best = int(np.argmax(np.roll(matches, reach)[: 2 * reach])) - reach
        # The matched filter leaves about three independent values in each bit.
        chance = float(np.linalg.norm(a) * np.linalg.norm(b)) / math.sqrt(
            3 * BIT_RATE * len(a) / self._rate_hz
        )
        return best if matches[best] > _LEAST_LIKENESS * chance else None


def _span(about_s: tuple[float, float], rate_hz: float) -> slice:
    return slice(*(round((BEFORE_S + each_s) * rate_hz) for each_s in about_s))
