"""Coherent demodulation of a burst whose carrier has been fitted.

With the carrier's phase taken out, a burst is A (cos b + j d(t) sin b), b = 1.1 rad, d = +-1. The real
part is a steady reference with a fifth of the power; the imaginary part is the data. The reference
gives the first reading. The bits read then bring the whole burst's power to bear on the phase.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import fir
from ..arrays import Complexes, Floats, phasor, smooth
from ..floors import DOUBLE_FLOOR, nonzero
from .bit_timing import BIT_SYNC_BITS, SHORT_BITS, BitClock, odd_filter, refine_clock
from .carrier import Carrier
from .modulator import BIT_RATE, DEVIATION_RAD, PREAMBLE_S
from .soft_bits import SoftBurst, burst_length, expected_signs, soft_bits
from .sync import find_clocks, find_late_clocks

# Tuned on `sensitivity:beacon`: the cosine with the sync. Higher loses weak bursts; lower costs readings.
_LEAST_SYNC_MATCH = 0.62
# Tuned on `cost`: the data lie across the carrier, and only noise along it. Their usual sizes are 2.8 to 1 at
# 30 dB-Hz. Lower reads more of other signals; higher loses weak bursts.
_LEAST_ACROSS_OVER_ALONG = 1.5

# Tuned on `sensitivity:beacon`: the phase is averaged until the carrier has this SNR. Lower leaves noise in
# the phase; higher follows a wandering oscillator less well.
_TRACKING_SNR = 400
# Chosen: but over no less than eight bits, so that the data average out, and no more than 0.2 s.
_SHORTEST_TRACKING_S, _LONGEST_TRACKING_S = 0.02, 0.2
# Chosen: the carrier's power is that of its strongest stretch this long, which fits into the preamble.
_LINE_S = 0.04
# Derived: a Rayleigh power's lower quartile is -ln 0.75 of its mean.
_LOWER_QUARTILE = 0.288
# Tuned on tests/flowgraphs/test_beacon.py: with no carrier, the data's axis is averaged over this long.
# Shorter is noisier; longer cannot follow a burst that is some Hz off the spur.
_AXIS_S = 0.03
# Tuned on `sensitivity:beacon`: how often the bits and the phase improve each other. Each round costs time.
_ROUNDS = 2

# Tuned on tests/dsp/test_beacon_demodulator.py: what the channel filter and nominal edges leave of the data's
# amplitude, and of the noise's power. Other values bias the level and C/N0.
_DATA_GAIN, _NOISE_GAIN = 0.915, 0.945
# Derived: each edge passes through zero phase, and that lifts the mean of the real part by about 7 %. This
# takes it out of the power again.
_REFERENCE_POWER_SHARE = 0.88
# Chosen: the share of the preamble that is used, which keeps clear of the power ramp.
_PREAMBLE_SHARE = 0.9
# Chosen: about two bits, which keep the first bit's filtered edges out of the preamble.
_PREAMBLE_GUARD_SAMPLES = 40
# Chosen: the phase is smooth over 20 ms or more, so one sample in 2 ms is plenty for its fit.
_PHASE_STRIDE = 16
# Chosen: a preamble shorter than 16 bits is too poor a measure of the noise.
_LEAST_PREAMBLE_S = 0.04
# Derived: a power of this many times the noise in a bit is 50 dB-Hz. Above it, the edges outweigh the noise.
_EDGES_SHOW_SNR = 250
# Chosen: the preamble's noise agrees with that of the bits when it is within these ratios of it. Below, the
# bits' is mostly their edges; above, the preamble was disturbed.
_QUIETER_PREAMBLE, _LOUDER_PREAMBLE = 0.7, 2
# Chosen: a burst with no noise still gets a number of two digits.
_MOST_CN0_DBHZ = 99.0


class _Fit(NamedTuple):
    """What one round makes of the burst."""

    phase: Complexes
    """What the fitted carrier has left of the phase, as unit phasors."""
    matched: Complexes
    """The matched filter's output, with that phase taken out. The data are its imaginary part."""
    clock: BitClock
    values: Floats
    """Of each bit."""


class CoherentReader:
    """Reads bursts against one carrier. Bit 1 is sought between the samples `first` and `last`."""

    def __init__(self, samples: Complexes, rate_hz: float, carrier: Carrier) -> None:
        self._rate_hz = rate_hz
        self._carrier = carrier
        self._times_s = np.arange(len(samples)) / rate_hz
        self._samples = samples * phasor(-carrier.cycles(self._times_s))
        self._taps = odd_filter(rate_hz / BIT_RATE / 2).astype(np.float32)

    def by_reference(self, first: int, last: int) -> Iterator[SoftBurst]:
        """The usual way: the smoothed carrier gives the phase."""
        span = self._tracking_span()
        aligned = self._samples * _unit(smooth(self._samples, span)).conj()
        matched = self._matched(aligned)
        for clock in self._clocks(matched.imag, first, last):
            if _lies_across(matched, clock):
                yield self._read(matched.imag, clock, span, has_reference=True)

    def by_data_alone(self, first: int, last: int) -> Iterator[SoftBurst]:
        """For a carrier hidden under a spur. Squaring finds the data's axis, but not its sign."""
        span = round(_AXIS_S * self._rate_hz)
        matched = self._matched(self._samples)
        axis = np.unwrap(np.angle(smooth(matched**2, span))) / 2
        matched = matched * 1j * np.exp(-1j * axis)
        for clock in find_clocks(matched.imag, self._rate_hz, first, last, _LEAST_SYNC_MATCH):
            if _lies_across(matched, clock):
                upright = matched.imag * clock.polarity
                yield self._read(upright, replace(clock, polarity=1.0), span, has_reference=False)

    def _tracking_span(self) -> int:
        """Samples to average for the phase: few for a strong burst, whose oscillator may wander."""
        line_power = np.max(np.abs(smooth(self._samples, round(_LINE_S * self._rate_hz))) ** 2)
        quartile = np.quantile(np.abs(self._matched(self._samples)) ** 2, 0.25)
        noise_density = quartile / (_LOWER_QUARTILE * BIT_RATE)
        span_s = _TRACKING_SNR * noise_density / nonzero(line_power, DOUBLE_FLOOR)
        return round(np.clip(span_s, _SHORTEST_TRACKING_S, _LONGEST_TRACKING_S) * self._rate_hz)

    def _matched(self, values: Complexes) -> Complexes:
        real = fir.centred(values.real.astype(np.float32), self._taps)
        imaginary = fir.centred(values.imag.astype(np.float32), self._taps)
        return real + np.complex64(1j) * imaginary

    def _clocks(self, matched: Floats, first: int, last: int) -> Iterator[BitClock]:
        """A burst with no bit sync matches it a little here and there, so its own clocks come second."""
        clocks = find_clocks(matched, self._rate_hz, first, last, _LEAST_SYNC_MATCH)
        yield from clocks[:1]
        # The samples may begin after the bit sync.
        earliest = first if first > 0 else -round(BIT_SYNC_BITS * self._rate_hz / BIT_RATE)
        yield from find_late_clocks(matched, self._rate_hz, earliest, last)
        yield from clocks[1:]

    def _read(self, matched: Floats, clock: BitClock, span: int, has_reference: bool) -> SoftBurst:
        values = clock.read(matched, clock.bits_within(len(matched)))
        fit = self._refit(clock, values[: burst_length(values)], span, has_reference)
        for _ in range(_ROUNDS - 1):
            fit = self._refit(fit.clock, fit.values, span, has_reference)
        return self._reading(fit, has_reference)

    def _refit(self, clock: BitClock, values: Floats, span: int, has_reference: bool) -> _Fit:
        """Takes the bits out of the burst, which leaves its phase, and reads them again against that."""
        model = self._model(clock, expected_signs(values), has_reference)
        phase = _unit(smooth(self._samples * model.conj(), span))
        matched = self._matched(self._samples * phase.conj())
        clock = refine_clock(matched.imag, clock, len(values))
        return _Fit(phase, matched, clock, clock.read(matched.imag, len(values)))

    def _model(self, clock: BitClock, expected: Floats, has_reference: bool) -> Complexes:
        """The burst that the bits' expected values describe."""
        position = (np.arange(len(self._samples)) - clock.first) / clock.period + 0.5
        halves = clock.polarity * np.column_stack([expected, -expected]).ravel()
        model = np.zeros(len(position), np.complex128)
        body = (position >= 0) & (position < len(expected))
        reference = math.cos(DEVIATION_RAD) if has_reference else 0.0
        model[body] = reference + 1j * math.sin(DEVIATION_RAD) * halves[(2 * position[body]).astype(int)]
        if has_reference:
            model[(position < 0) & (position > -PREAMBLE_S * BIT_RATE)] = 1.0
        return model

    def _reading(self, fit: _Fit, has_reference: bool) -> SoftBurst:
        """The soft bits and the estimates of a finished fit."""
        clock = fit.clock
        aligned = self._samples * fit.phase.conj()
        bits = soft_bits(aligned, fit.matched.imag, clock, len(fit.values))
        preamble, body = self._parts(clock, len(fit.values))
        power = _power(aligned[body], fit.values, bits.llrs, has_reference)
        with_phase = slice(preamble.start, body.stop) if has_reference else body
        offset_hz, drift_hz_s = self._frequency(fit.phase, with_phase, body.start)
        return SoftBurst(
            bits,
            first_bit_s=clock.start / self._rate_hz,
            bit_rate=self._rate_hz / clock.period,
            inverted=clock.polarity < 0,
            offset_hz=offset_hz,
            drift_hz_s=drift_hz_s,
            cn0_dbhz=self._cn0_dbhz(power, fit, preamble),
            power=power,
        )

    def _parts(self, clock: BitClock, count: int) -> tuple[slice, slice]:
        """The samples of the plain carrier, and those of the bits."""
        body = slice(max(round(clock.start), 0), round(clock.start + count * clock.period))
        preamble_start = round(clock.start - _PREAMBLE_SHARE * PREAMBLE_S * self._rate_hz)
        return slice(max(preamble_start, 0), max(body.start - _PREAMBLE_GUARD_SAMPLES, 0)), body

    def _frequency(self, phase: Complexes, burst: slice, first_bit: int) -> tuple[float, float]:
        """Frequency at the first bit and drift: the first fit, corrected by the phase that was left over."""
        first_bit_s = self._times_s[first_bit]
        since_s = self._times_s[burst][::_PHASE_STRIDE] - first_bit_s
        cycles = np.unwrap(np.angle(phase[burst][::_PHASE_STRIDE])) / (2 * np.pi)
        curve, slope, _ = np.polyfit(since_s, cycles, 2)
        offset_hz = self._carrier.frequency_hz(first_bit_s) + slope
        return float(offset_hz), float(self._carrier.drift_hz_s + 2 * curve)

    def _cn0_dbhz(self, power: float, fit: _Fit, preamble: slice) -> float:
        # The real part holds no data, so it shows half of the noise at each bit.
        noise = 2 * float(np.mean(fit.clock.read(fit.matched.real, len(fit.values)) ** 2))
        plain = fit.matched[preamble]
        if len(plain) > _LEAST_PREAMBLE_S * self._rate_hz:
            plain_noise = float(np.mean(np.abs(plain) ** 2))
            if power > _EDGES_SHOW_SNR * noise and plain_noise < _QUIETER_PREAMBLE * noise:
                noise = plain_noise
            elif plain_noise < _LOUDER_PREAMBLE * noise:
                noise = (noise + plain_noise) / 2
        density = noise / (BIT_RATE * _NOISE_GAIN)
        cn0 = nonzero(power, DOUBLE_FLOOR) / nonzero(density, DOUBLE_FLOOR)
        return min(10 * math.log10(cn0), _MOST_CN0_DBHZ)


def _power(aligned_body: Complexes, values: Floats, llrs: Floats, has_reference: bool) -> float:
    """That of the reference and of the data. Where a spur hid the reference, the deviation is assumed."""
    data = np.mean(values * np.tanh(llrs / 2)) / _DATA_GAIN
    if not has_reference:
        return float((data / math.sin(DEVIATION_RAD)) ** 2)
    reference = np.mean(aligned_body.real)
    return float(reference**2 * _REFERENCE_POWER_SHARE + data**2)


def _lies_across(matched: Complexes, clock: BitClock) -> bool:
    """A test that costs little beside a reading, and that most other signals fail."""
    count = min(clock.bits_within(len(matched)), SHORT_BITS)
    across, along = (np.median(np.abs(clock.read(part, count))) for part in (matched.imag, matched.real))
    return bool(across > _LEAST_ACROSS_OVER_ALONG * along)


def _unit(values: Complexes) -> Complexes:
    return values * (1 / nonzero(np.abs(values), DOUBLE_FLOOR))
