"""Coherent demodulation of one burst from a second or so of narrow IQ.

With the carrier's phase taken out, a burst is A (cos b + j d(t) sin b), b = 1.1 rad, d = +-1. The real
part is a steady reference with a fifth of the power; the imaginary part is the data. The reference
gives the first reading. The bits read then bring the whole burst's power to bear on the phase.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .. import fir
from ..arrays import Complexes, Floats, phasor, smooth
from ..blanker import CRASHES, blanked
from ..notch import remove_tones, steady_tones_hz
from .bit_timing import (
    BIT_RATES,
    BIT_SYNC_BITS,
    SHORT_BITS,
    BitClock,
    find_clocks,
    find_late_clocks,
    odd_filter,
    refine_clock,
)
from .carrier import Carrier, fit_carrier, line_frequencies_hz
from .modulator import BIT_RATE, DEVIATION_RAD, PREAMBLE_S
from .soft_bits import SoftBurst, burst_length, expected_signs, soft_bits

PASS_HZ = 1900.0
STOP_HZ = 2700.0
LEAST_RATE_HZ = 7900.0
# Where the first bit can lie around a candidate's time, and the samples needed around it.
_EARLIEST_S, _LATEST_S = -0.42, 0.17
BEFORE_S, AFTER_S = 0.6, 0.56

_LEAST_SYNC_MATCH = 0.62
# The data lie across the carrier, and only noise along it: their usual sizes are 2.8 to 1 at 30 dB-Hz.
_LEAST_ACROSS_OVER_ALONG = 1.5
# Of the sizes about their mean. Noise has 0.5, and a little less once its smallest are left out.
_LEAST_CRASH_SPREAD = 0.2
# What the channel filter and nominal edges leave of the data's amplitude, and of the noise.
_DATA_GAIN, _NOISE_GAIN = 0.915, 0.945
_MOST_CN0_DBHZ = 99.0


def demodulate_iq(
    samples: Complexes,
    rate_hz: float,
    candidate_s: float,
    bit_rates: Floats = BIT_RATES,
    reach_hz: float = math.inf,
) -> Iterator[SoftBurst]:
    """Readings of a burst near zero frequency and near `candidate_s`, the likeliest first.

    The carrier is sought no further than `reach_hz` from zero.
    """
    samples = _without_crashes(samples, rate_hz)
    tones_hz = steady_tones_hz(samples, rate_hz)
    near_hz = [tone_hz for tone_hz in tones_hz if abs(tone_hz) < 550]
    cleaned = remove_tones(samples, rate_hz, tones_hz)
    variants = [cleaned]
    if near_hz:
        # The tone may be the burst's own carrier, above all when the burst fills a short capture.
        kept = remove_tones(samples, rate_hz, [tone_hz for tone_hz in tones_hz if tone_hz not in near_hz])
        variants.insert(0 if len(samples) < 0.8 * rate_hz else 1, kept)
    start = max(round((candidate_s + _EARLIEST_S) * rate_hz), 0)
    stop = round((candidate_s + 0.4) * rate_hz)
    search = (start, round((candidate_s + _LATEST_S) * rate_hz), bit_rates)
    for variant in variants:
        for line_hz in line_frequencies_hz(variant[start:stop], rate_hz):
            if abs(line_hz) < reach_hz and (carrier := fit_carrier(variant[start:stop], rate_hz, line_hz)):
                carrier = replace(carrier, at_s=carrier.at_s + start / rate_hz)
                yield from _Burst(variant, rate_hz, carrier).by_reference(*search)
    for tone_hz in near_hz[:2]:
        yield from _Burst(cleaned, rate_hz, Carrier(tone_hz)).by_data_alone(*search)


def _without_crashes(samples: Complexes, rate_hz: float) -> Complexes:
    """The end of a burst whose gain steps up is as short and loud as a crash, but steady in size."""
    cleaned = blanked(samples, rate_hz, CRASHES)
    if cleaned is samples:
        return samples
    sizes = np.abs(samples[cleaned != samples])
    return cleaned if len(sizes) and sizes.std() > _LEAST_CRASH_SPREAD * sizes.mean() else samples


class _Burst:
    def __init__(self, samples: Complexes, rate_hz: float, carrier: Carrier) -> None:
        self._rate_hz = rate_hz
        self._carrier = carrier
        self._times_s = np.arange(len(samples)) / rate_hz
        self._samples = samples * phasor(-carrier.cycles(self._times_s))
        self._taps = odd_filter(rate_hz / BIT_RATE / 2).astype(np.float32)

    def by_reference(self, first: int, last: int, bit_rates: Floats) -> Iterator[SoftBurst]:
        span = self._tracking_span()
        aligned = self._samples * _unit(smooth(self._samples, span)).conj()
        both = self._matched(aligned)
        for clock in self._clocks(both.imag, first, last, bit_rates):
            if _lies_across(both, clock):
                yield self._read(both.imag, clock, span, math.cos(DEVIATION_RAD))

    def _clocks(self, matched: Floats, first: int, last: int, bit_rates: Floats) -> Iterator[BitClock]:
        """A burst with no bit sync matches it a little here and there, so its own clocks come second."""
        clocks = find_clocks(matched, self._rate_hz, first, last, _LEAST_SYNC_MATCH, bit_rates)
        yield from clocks[:1]
        earliest = first or -round(BIT_SYNC_BITS * self._rate_hz / BIT_RATE)
        yield from find_late_clocks(matched, self._rate_hz, earliest, last)
        yield from clocks[1:]

    def by_data_alone(self, first: int, last: int, bit_rates: Floats) -> Iterator[SoftBurst]:
        """For a carrier hidden under a spur. Squaring finds the data's axis, but not its sign."""
        span = round(0.03 * self._rate_hz)
        both = self._matched(self._samples)
        axis = np.unwrap(np.angle(smooth(both**2, span))) / 2
        both = both * 1j * np.exp(-1j * axis)
        for clock in find_clocks(both.imag, self._rate_hz, first, last, _LEAST_SYNC_MATCH, bit_rates):
            if _lies_across(both, clock):
                yield self._read(both.imag * clock.polarity, replace(clock, polarity=1.0), span, 0.0)

    def _matched(self, values: Complexes) -> Complexes:
        real, imaginary = (
            fir.centred(part.astype(np.float32), self._taps) for part in (values.real, values.imag)
        )
        return real + np.complex64(1j) * imaginary

    def _tracking_span(self) -> int:
        """Samples to average for the phase: few for a strong burst, whose oscillator may wander."""
        line_power = np.max(np.abs(smooth(self._samples, round(0.04 * self._rate_hz))) ** 2)
        noise_density = np.quantile(np.abs(self._matched(self._samples)) ** 2, 0.25) / (0.288 * BIT_RATE)
        return round(np.clip(400 * noise_density / (line_power + 1e-60), 0.02, 0.2) * self._rate_hz)

    def _read(self, matched: Floats, clock: BitClock, span: int, reference: float) -> SoftBurst:
        values = clock.read(matched, clock.bits_within(len(matched)))
        count = burst_length(values)
        values = values[:count]
        products, phase, both = self._samples, self._samples, self._samples
        for _ in range(2):
            expected = expected_signs(values)
            products = self._samples * self._model(clock, expected, reference).conj()
            phase = _unit(smooth(products, span))
            both = self._matched(self._samples * phase.conj())
            clock = refine_clock(both.imag, clock, count)
            values = clock.read(both.imag, count)

        # The real part holds no data, so it shows the noise at each bit.
        noise = clock.read(both.real, count) ** 2
        aligned = self._samples * phase.conj()
        bits = soft_bits(aligned, both.imag, clock, count)
        first_bit = clock.first - clock.period / 2
        body = slice(max(round(first_bit), 0), round(first_bit + count * clock.period))
        preamble = slice(max(round(first_bit - 0.9 * PREAMBLE_S * self._rate_hz), 0), max(body.start - 40, 0))
        steady = np.mean(aligned[body].real)
        data = np.mean(values * np.tanh(bits.llrs / 2)) / _DATA_GAIN
        power = float(steady**2 * 0.88 + data**2 if reference else (data / math.sin(DEVIATION_RAD)) ** 2)
        offset_hz, drift_hz_s = self._frequency(
            phase, slice(preamble.start if reference else body.start, body.stop), body.start
        )
        return SoftBurst(
            bits,
            first_bit_s=first_bit / self._rate_hz,
            bit_rate=self._rate_hz / clock.period,
            inverted=clock.polarity < 0,
            offset_hz=offset_hz,
            drift_hz_s=drift_hz_s,
            cn0_dbhz=self._cn0_dbhz(power, 2 * float(np.mean(noise)), both[preamble]),
            power=power,
        )

    def _model(self, clock: BitClock, expected: Floats, reference: float) -> Complexes:
        """The burst that the bits' expected values describe."""
        position = (np.arange(len(self._samples)) - clock.first) / clock.period + 0.5
        halves = clock.polarity * np.column_stack([expected, -expected]).ravel()
        model = np.zeros(len(position), np.complex128)
        body = (position >= 0) & (position < len(expected))
        model[body] = reference + 1j * math.sin(DEVIATION_RAD) * halves[(2 * position[body]).astype(int)]
        model[(position < 0) & (position > -PREAMBLE_S * BIT_RATE)] = 1.0 if reference else 0.0
        return model

    def _frequency(self, phase: Complexes, burst: slice, first_bit: int) -> tuple[float, float]:
        """Frequency at the first bit and drift: the first fit, corrected by the phase that was left over."""
        since_s = self._times_s[burst][::16] - self._times_s[first_bit]
        curve, slope, _ = np.polyfit(since_s, np.unwrap(np.angle(phase[burst][::16])) / (2 * np.pi), 2)
        carrier = self._carrier
        offset_hz = carrier.offset_hz + carrier.drift_hz_s * (self._times_s[first_bit] - carrier.at_s)
        return float(offset_hz + slope), float(carrier.drift_hz_s + 2 * curve)

    def _cn0_dbhz(self, power: float, noise: float, matched_preamble: Complexes) -> float:
        # Above about 50 dB-Hz the edges outweigh the noise, and only the plain carrier shows it.
        if len(matched_preamble) > 0.04 * self._rate_hz:
            plain = float(np.mean(np.abs(matched_preamble) ** 2))
            if power > 250 * noise and plain < 0.7 * noise:
                noise = plain
            elif plain < 2 * noise:
                noise = (noise + plain) / 2
        density = noise / (BIT_RATE * _NOISE_GAIN)
        return min(10 * math.log10((power + 1e-60) / (density + 1e-60)), _MOST_CN0_DBHZ)


def _lies_across(matched: Complexes, clock: BitClock) -> bool:
    """A test that costs little beside a reading, and that most other signals fail."""
    count = min(clock.bits_within(len(matched)), SHORT_BITS)
    across, along = (np.median(np.abs(clock.read(part, count))) for part in (matched.imag, matched.real))
    return bool(across > _LEAST_ACROSS_OVER_ALONG * along)


def _unit(values: Complexes) -> Complexes:
    return values * (1 / (np.abs(values) + 1e-60))
