"""The receive chain: band -> preamble search -> despreading about the carrier -> soft BCH."""

import math

import numpy as np

from ...codec.errors import Rejected
from ...codec.sgb.soft import decode_bits
from ...dsp.arrays import Complexes, Samples, phasor
from ...dsp.history import History
from ...dsp.resampler import interpolate
from ...dsp.sgb.demodulator import MARGIN_CHIPS, demodulate
from ...dsp.sgb.gate import HOPS_AHEAD, Gate
from ...dsp.sgb.modulator import CHIP_RATE, CHIPS
from ...dsp.sgb.search import HOP, PREAMBLE, RATE_HZ, WINDOW, Acquired, search
from ..events import Event
from ..receiver import Receiver, Tuning
from .sending import FREQUENCY_HZ

_PASS_HZ = 58e3
# The search starts this far before the stream, for a burst at its first sample.
_LEAD = 16
# Bursts that follow this closely would be taken for the noise.
_WATCHFUL = round(7 * RATE_HZ)
_BURST = 2 * (CHIPS + 2 * MARGIN_CHIPS)


def receivers(name: str, tuning: Tuning) -> list[Receiver]:
    if not tuning.is_iq:
        return []
    to_carrier_hz = FREQUENCY_HZ - (tuning.center_hz or FREQUENCY_HZ)
    return [BurstReceiver(tuning, to_carrier_hz if abs(to_carrier_hz) < tuning.rate_hz / 2 + 25e3 else 0.0)]


class BurstReceiver:
    """Places count samples at two a chip."""

    latency_s = 1.6

    def __init__(self, tuning: Tuning, shift_hz: float) -> None:
        self._tuning, self._shift_hz = tuning, shift_hz
        self._front = tuning.fronts.front(shift_hz, _PASS_HZ, 2.3 * _PASS_HZ)
        self._step = self._front.output_rate_hz / RATE_HZ
        self._band, self._searched = History(), -_LEAD
        # Unasked, a file is searched only where the band's level rises.
        is_thorough = tuning.asked or tuning.live
        self._gate = None if is_thorough else Gate(self._front.output_rate_hz, HOP / RATE_HZ)
        self._gated, self._last_found = 0, -2 * _WATCHFUL
        self._waiting: list[tuple[int, Acquired]] = []
        self._heard: list[tuple[int, Acquired]] = []

    def process(self, block: Samples) -> list[Event]:
        self._band.append(self._front.process(block))
        held = self._band.stop / self._step - 64
        return self._advance(held - ((1 + HOPS_AHEAD) * HOP if self._gate else WINDOW), held)

    def finish(self) -> list[Event]:
        self._band.append(self._front.flush())
        # A burst needs most of its length.
        return self._advance(self._band.stop / self._step - _BURST // 2, math.inf)

    def _advance(self, search_stop: float, read_stop: float) -> list[Event]:
        while self._searched <= search_stop:
            if self._is_worth_a_search():
                finds = search(self._samples(self._searched, WINDOW))
                self._waiting += [(self._searched + found.sample, found) for found in finds]
                self._last_found = self._searched if finds else self._last_found
            self._searched += HOP
        events = []
        while self._waiting and self._waiting[0][0] + _BURST <= read_stop:
            place, found = self._waiting.pop(0)
            self._heard = [(at, other) for at, other in self._heard if at > place - _BURST]
            # The code has sidelobes, and a hop's edge can split a peak.
            rivals = [*self._heard, *(pair for pair in self._waiting if pair[0] < place + HOP)]
            if not any(found.strength < 0.05 * other.strength for _, other in rivals) and all(
                abs(at - place) > 8 for at, _ in self._heard
            ):
                events += self._read(place, found)
        earliest = min([self._searched, *(place for place, _ in self._waiting)])
        self._band.forget_before(int((earliest - 256) * self._step))
        return events

    def _is_worth_a_search(self) -> bool:
        if not self._gate:
            return True
        while self._gated <= self._searched + _LEAD + HOPS_AHEAD * HOP:
            start, stop = (round((place - _LEAD) * self._step) for place in (self._gated, self._gated + HOP))
            if stop > self._band.stop:
                return True
            self._gate.add(self._band.get(max(start, 0), stop))
            self._gated += HOP
        return self._gate.is_open or self._searched < self._last_found + _WATCHFUL

    def _samples(self, first: int, count: int, offset_hz: float = 0.0) -> Complexes:
        def read(start: int, stop: int) -> Complexes:
            held = self._band.get(start, stop)
            return (
                held * phasor((start + np.arange(len(held))) * (-offset_hz / self._front.output_rate_hz))
                if offset_hz
                else held
            )

        return interpolate(read, first * self._step, self._step, count)

    def _read(self, place: int, found: Acquired) -> list[Event]:
        found = max(
            found, found.twin, key=lambda each: each.fit(self._samples(place, PREAMBLE, each.offset_hz))
        )
        samples = self._samples(place - 2 * MARGIN_CHIPS, _BURST, found.offset_hz)
        burst = demodulate(samples.conj() if found.is_mirrored else samples, found.self_test)
        try:
            message = decode_bits(burst.llrs.astype(np.float64), found.self_test)
        except Rejected as reason:
            self._tuning.rejections[f"sgb: {reason}"] += 1
            return []
        self._heard.append((place, found))
        sign = -1 if found.is_mirrored else 1
        details = {
            "cn0_dbhz": round(burst.cn0_dbhz, 1),
            "chip_rate": round(burst.chip_rate, 2),
            "drift_hz_s": burst.drift_hz_s,
            "inverted": found.is_mirrored,
        }
        time_s = max(place / RATE_HZ + burst.late_chips / CHIP_RATE, 0.0)
        offset_hz = self._shift_hz + found.offset_hz + sign * burst.offset_hz
        notes = ("I and Q are swapped, so the frequency may be mirrored",) * found.is_mirrored
        return [Event("sgb", message, time_s, CHIPS / burst.chip_rate, offset_hz, details, notes)]
