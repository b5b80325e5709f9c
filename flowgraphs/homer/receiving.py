"""The receive chain: band -> strongest carriers -> their audio -> sweep detector -> events."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...codec.homer import Sweep
from ...dsp.arrays import Complexes, Samples
from ...dsp.downconverter import Downconverter
from ...dsp.history import History
from ...dsp.homer.detector import FoundSweep, against_carrier, find_sweep, strongest_carriers_hz, tone_band
from ..common.budget import Allowance, Budget
from ..common.events import Event
from ..common.frequency_plan import HOMER_SEARCH_HZ, HOMING_HZ, HOMING_REACH_HZ
from ..common.receiver import OVER_BUDGET, Receiver
from ..common.tuning import Tuning
from .event import HomerEvent

_WINDOW_S, _HOP_S = 2.4, 1.2
# Longer than the 2 s that the standards allow, with a Morse letter after it.
_LONGEST_GAP_S = 5.0
_SAME_CARRIER_HZ, _SKIRTS_HZ = 1000.0, 6000.0
# In carriers that hold no sweep. Each costs as much as two quiet seconds.
_ALLOWANCE = Allowance(at_once=24, a_second=0.5)


def receivers(name: str, tuning: Tuning) -> list[Receiver]:
    if not tuning.is_iq:
        return [SweepReceiver(tuning, 0, 0)]
    if tuning.span_hz:
        return [SweepReceiver(tuning, *tuning.span_hz)]
    spans = [tuning.in_view(*band) for band in HOMER_SEARCH_HZ]
    return [SweepReceiver(tuning, *span) for span in spans if span]


@dataclass
class _Transmission:
    offset_hz: float
    start_s: float
    stop_s: float
    best: FoundSweep
    power: float
    latest_hz: float
    """Where it has drifted to."""
    is_announced: bool = False


class SweepReceiver:
    """A homer may go on for days, so a live receiver also announces it when it begins."""

    latency_s = _WINDOW_S + _HOP_S + _LONGEST_GAP_S

    def __init__(self, tuning: Tuning, low_hz: float, high_hz: float) -> None:
        self._tuning, self._shift_hz, self._watch_hz = tuning, (low_hz + high_hz) / 2, (high_hz - low_hz) / 2
        self.span_hz = (low_hz, high_hz)
        pass_hz = self._watch_hz + 2500
        self._front = (
            Downconverter(tuning.rate_hz, self._shift_hz, pass_hz, 2.4 * pass_hz)
            if tuning.is_iq
            else tone_band(tuning.rate_hz)
        )
        self._rate_hz = self._front.output_rate_hz
        self._window, self._hop = round(_WINDOW_S * self._rate_hz), round(_HOP_S * self._rate_hz)
        self._band, self._searched = History(), 0
        self._open: list[_Transmission] = []
        self._budget = Budget(_ALLOWANCE, _SAME_CARRIER_HZ)

    @property
    def is_engaged(self) -> bool:
        return bool(self._open)

    def process(self, block: Samples) -> list[Event]:
        self._band.append(self._front.process(block))
        events = []
        while self._searched + self._window <= self._band.stop:
            events += self._search(self._searched, self._tuning.live)
            self._searched += self._hop
            self._band.forget_before(self._searched - self._window)
        return events

    def finish(self) -> list[Event]:
        self._band.append(self._front.flush())
        events = self._search(max(self._band.stop - self._window, 0), False)
        return events + [self._event(transmission) for transmission in self._open]

    def pause(self) -> list[Event]:
        self._band.append(self._front.flush())
        return self._search(max(self._band.stop - self._window, 0), True)

    def cut(self) -> None:
        silence = History()
        silence.start = silence.stop = self._band.start
        silence.append(np.zeros(self._band.stop - self._band.start, np.complex64))
        self._band, self._open = silence, []

    def _search(self, start: int, announce: bool) -> list[Event]:
        start_s = start / self._rate_hz
        for offset_hz, power, tones, rate_hz in self._channels(start):
            if not (found := find_sweep(tones, rate_hz)):
                self._budget.failed(start_s, offset_hz)
                continue
            self._budget.forgive(offset_hz)
            if known := self._known_at(offset_hz):
                known.stop_s = max(known.stop_s, start_s + found.stop_s)
                known.latest_hz = offset_hz
                known.best = max(known.best, found, key=lambda sweep: sweep.quality)
            elif not any(_is_copy(found, offset_hz, power, other) for other in self._open):
                self._open.append(
                    _Transmission(
                        offset_hz, start_s + found.start_s, start_s + found.stop_s, found, power, offset_hz
                    )
                )
        events = []
        for transmission in list(self._open):
            if transmission.stop_s < start_s + _HOP_S - _LONGEST_GAP_S:
                self._open.remove(transmission)
                events.append(self._event(transmission))
            elif announce and not transmission.is_announced:
                transmission.is_announced = True
                events.append(self._event(transmission, ongoing=True))
        return events

    def _known_at(self, offset_hz: float) -> _Transmission | None:
        return next((each for each in self._open if abs(each.latest_hz - offset_hz) < _SAME_CARRIER_HZ), None)

    def _channels(self, start: int) -> Iterator[tuple[float, float, Complexes, float]]:
        """Each carrier's offset and power, and its tones with their rate."""
        stop = start + self._window
        if not self._tuning.is_iq:
            yield 0.0, 1.0, self._band.get(start, stop), self._rate_hz
            return
        for offset_hz in strongest_carriers_hz(self._band, start, stop, self._rate_hz, self._watch_hz):
            if not self._known_at(offset_hz) and not self._budget.allows(start / self._rate_hz, offset_hz):
                self._tuning.rejections[f"homer: {OVER_BUDGET} carriers were not examined"] += 1
                continue
            channel = Downconverter(self._rate_hz, offset_hz, 2100, 5500, 3000)
            turned = against_carrier(
                channel.joined(self._band.pieces(start, stop)), channel.output_rate_hz
            ).real
            band = tone_band(channel.output_rate_hz)
            yield offset_hz, float(turned.mean()) ** 2, band.whole(turned), band.output_rate_hz

    def _event(self, heard: _Transmission, ongoing: bool = False) -> Event:
        best, center_hz, offset_hz = heard.best, self._tuning.center_hz, self._shift_hz + heard.offset_hz
        on_frequency = center_hz and any(
            abs(center_hz + offset_hz - hertz) <= HOMING_REACH_HZ for hertz in HOMING_HZ
        )
        tones_hz = sorted((best.first_hz, best.last_hz), reverse=True)
        sweep = Sweep(
            best.rate_hz,
            tones_hz[0],
            tones_hz[1],
            best.first_hz > best.last_hz,
            None if center_hz is None else bool(on_frequency),
        )
        duration_s = heard.stop_s - heard.start_s
        note = (
            "it has begun; another event follows when it ends" if ongoing else f"heard for {duration_s:.1f} s"
        )
        return HomerEvent(
            "homer",
            sweep,
            heard.start_s,
            duration_s,
            self._tuning.shift_hz + offset_hz if self._tuning.is_iq else None,
            details={"ongoing": ongoing},
            notes=(note,),
        )


def _is_copy(found: FoundSweep, offset_hz: float, power: float, other: _Transmission) -> bool:
    """A strong homer's harmonics and mirror image carry its sweep too."""
    is_alike = abs(found.rate_hz / other.best.rate_hz - 1) < 0.03
    return power < 0.05 * other.power and (is_alike or abs(offset_hz - other.latest_hz) < _SKIRTS_HZ)
