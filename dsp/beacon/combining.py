"""Adds up repeats of a burst that is too weak to be read alone.

Each is brought to the phase of its own carrier. Their data then line them up, which is far surer than the
sync, and their sum reads like one stronger burst.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..arrays import Complexes, Floats, fast_length, phasor, smooth
from ..blanker import CRASHES, blanked
from ..floors import nonzero
from .bit_timing import BitClock, odd_filter
from .carrier import Carrier, fit_carrier, line_frequencies_hz
from .iq_demodulator import AFTER_S, BEFORE_S
from .modulator import BIT_RATE
from .soft_bits import SoftBurst

# Tuned on `sensitivity:beacon`: about a candidate's time, where its carrier lies and where its data do. Wider
# spans take in more noise, and narrower ones lose signal when noise has moved that time.
_CARRIER_S, _DATA_S = (-0.25, 0.42), (-0.12, 0.46)
# Chosen: about three slots of the search, by which the times of two faint candidates may be off each other.
_MOST_LAG_S = 0.25
# Tuned on `sensitivity:beacon`: the carrier's phase is averaged over this long. Shorter leaves noise in it.
_TRACKING_S = 0.2
# Tuned on `sensitivity:beacon`: in standard deviations of the correlation between unrelated noises. Lower
# adds bursts at wrong lags; higher leaves faint ones out.
_LEAST_LIKENESS = 5.5
# Derived: the matched filter's autocorrelation, squared, sums to a third of a bit. So a bit holds this many
# independent values.
_VALUES_A_BIT = 3
# Chosen: a burst that is too faint to match the newest alone may match the sum, so each is tried again.
_ROUNDS = 2


@dataclass(frozen=True)
class FaintBurst:
    """From BEFORE_S before a candidate's time to AFTER_S after it, with a noise of 1 in each bit."""

    samples: Complexes
    """With the carrier's phase taken out."""
    matched: Floats
    """The matched filter's output across the carrier, where the data lie."""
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
    carrier = _nearest_carrier(samples, rate_hz, span)
    if carrier is None:
        return None
    steady = samples * phasor(-carrier.cycles(np.arange(count) / rate_hz))
    line = smooth(steady, round(_TRACKING_S * rate_hz))
    aligned = steady * line.conj() / nonzero(np.abs(line))
    matched = np.convolve(aligned, odd_filter(rate_hz / BIT_RATE / 2), "same")
    noise_rms = nonzero(float(np.std(np.real(matched[heard]))))
    return FaintBurst(
        samples=(aligned / noise_rms).astype(np.complex64),
        matched=(np.imag(matched) / noise_rms).astype(np.float32),
        amplitude=float(np.abs(line[span]).max()) / noise_rms,
        noise_rms=noise_rms,
        carrier=carrier,
    )


def _nearest_carrier(samples: Complexes, rate_hz: float, span: slice) -> Carrier | None:
    """The one nearest to 0 Hz in `span`. Its time counts from the first sample."""
    lines_hz = line_frequencies_hz(samples[span], rate_hz)
    if not lines_hz or not (fit := fit_carrier(samples[span], rate_hz, min(lines_hz, key=abs))):
        return None
    return replace(fit, at_s=fit.at_s + span.start / rate_hz)


class _Member(NamedTuple):
    burst: FaintBurst
    lag: int
    """The delay in samples that lines it up with the newest burst."""

    @property
    def samples(self) -> Complexes:
        return np.roll(self.burst.samples, self.lag)

    @property
    def matched(self) -> Floats:
        return np.roll(self.burst.matched, self.lag)


class Sum:
    """The newest burst and those of `earlier` that resemble it, on the newest one's clock and scale.

    Each is weighted by its amplitude, which gives the sum the greatest SNR.
    """

    def __init__(self, newest: FaintBurst, earlier: list[FaintBurst], rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._members = _line_up(newest, earlier, rate_hz)
        self.count = len(self._members)
        self._amplitudes = np.array([member.burst.amplitude for member in self._members])
        self._power = np.sum(self._amplitudes**2)
        weights = self._amplitudes * (newest.amplitude * newest.noise_rms / self._power)
        self.samples: Complexes = weights @ np.array([member.samples for member in self._members])
        self.gain_db = 10 * math.log10(self._power / newest.amplitude**2)
        """The sum's SNR over that of the newest burst."""

    def disagreement(self, reading: SoftBurst, bits: slice) -> float:
        """How much more the bursts differ in these bits than noise explains, in standard deviations."""
        period = self._rate_hz / reading.bit_rate
        clock = BitClock(reading.first_bit_s * self._rate_hz + period / 2, period)
        count = len(reading.bits.llrs)
        values = np.array([clock.read(member.matched, count)[bits] for member in self._members])
        freedom = values.shape[1] * (self.count - 1)
        if not freedom:
            return 0.0
        common = self._amplitudes @ values / self._power
        chi_squared = float(np.sum((values - np.outer(self._amplitudes, common)) ** 2))
        return (chi_squared - freedom) / math.sqrt(2 * freedom)


def _line_up(newest: FaintBurst, earlier: list[FaintBurst], rate_hz: float) -> list[_Member]:
    """Each earlier burst in turn is matched against the sum of the others that have matched."""
    members = [_Member(newest, 0)]
    for _ in range(_ROUNDS):
        for burst in earlier:
            members = [member for member in members if member.burst is not burst]
            pattern = sum(member.matched * member.burst.amplitude for member in members)
            lag = _lag(np.asarray(pattern), burst.matched, rate_hz)
            if lag is not None:
                members.append(_Member(burst, lag))
    return members


def _lag(pattern: Floats, matched: Floats, rate_hz: float) -> int | None:
    """The delay that makes `matched` most like `pattern`; None if it is no more alike than noise can be."""
    span = _span(_DATA_S, rate_hz)
    pattern, matched = pattern[span], matched[span]
    reach = round(_MOST_LAG_S * rate_hz)
    size = fast_length(len(pattern) + reach)
    cross_spectrum = np.asarray(fft.rfft(pattern, size)) * np.asarray(fft.rfft(matched, size)).conj()
    matches = np.asarray(fft.irfft(cross_spectrum, size))
    best = int(np.argmax(np.roll(matches, reach)[: 2 * reach])) - reach
    independent_values = _VALUES_A_BIT * BIT_RATE * len(pattern) / rate_hz
    chance = float(np.linalg.norm(pattern) * np.linalg.norm(matched)) / math.sqrt(independent_values)
    return best if matches[best] > _LEAST_LIKENESS * chance else None


def _span(about_s: tuple[float, float], rate_hz: float) -> slice:
    """The samples of a `FaintBurst` between two times about its candidate's."""
    return slice(*(round((BEFORE_S + each_s) * rate_hz) for each_s in about_s))
