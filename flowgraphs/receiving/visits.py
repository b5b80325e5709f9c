"""Receivers that come for a while, so that a known centre hides nothing.

The lasting receivers watch their signals' own channels. Beside them, every blind search runs at the start of
a stream. After that a scout watches the whole band, and where a strong signal comes on, receivers visit it.
In a file all this runs a little behind, and is spared where a lasting receiver has read the signal.
"""

import math
from dataclasses import dataclass, replace

from ...dsp.arrays import Samples
from ...dsp.downconverter import Downconverter
from ...dsp.history import History, kept
from ...dsp.scout import GLANCE_S, Scout, Sighting
from ..common.budget import Allowance, Budget
from ..common.events import Event
from ..common.fronts import Fronts, SharedFront, leave
from ..common.receiver import OVER_BUDGET, OpenEnded, events_at_pause, is_engaged
from ..common.tuning import Tuning
from ..signals import SIGNALS, Signal
from .lanes import Lane, blind_lanes, blind_span_hz, iq_lanes

# Chosen: the blind searches run for longer than a beacon's period.
_BLIND_S = 60.0
# Tuned on `speed:wide`: or for this many samples, which is seven seconds at 2.4 MS/s.
_BLIND_FRAMES = 1 << 24
# Derived: by now a lasting receiver has read a burst or a VHF call. No more than _BLIND_FRAMES are held for
# it.
_LAG_S = 2.7
# Chosen: a visitor's event comes within about this time after the lag.
_VISIT_LATENCY_S = 3.0
# Derived: the scout sees a message's end for two glances after the one that holds it.
_AFTERGLOW_S = 3 * GLANCE_S
# Tuned on tests/flowgraphs/test_visits.py: the scout sees a strong message's skirts this far off.
_SKIRTS_HZ = 12e3
# Derived: a visit starts this far before the glance's end: two glances, and a call or a preamble before them.
_LOOK_BACK_S = 1.0
# Chosen: after this long with nothing on the air, a receiver that has found nothing leaves.
_QUIET_S = 0.5
# Chosen: a visitor watches as far as a VHF call's strongest lines lie from its carrier.
_LEAST_REACH_HZ = 2500.0
# Derived: or the scout's bin and half of the next, if that is further.
_REACH_BINS = 1.5
# Derived: a visit's front end holds a VHF call or a beacon's skirts beside the span that it watches.
_FRONT_MARGIN_HZ = 8e3
# Derived: its rate over its passband's edge. That is 2, and the rest is for the filter's transition.
_FRONT_RATE_RATIO = 2.6
# Tuned on `cost`: in seconds of one receiver's time. A signal in its own band gets enough for a few busy
# channels.
_HOME_ALLOWANCE = Allowance(at_once=60, a_second=1.5)
# Tuned on `cost`: the same, for a signal whose band is not in view.
_AWAY_ALLOWANCE = Allowance(at_once=16, a_second=0.1)
# Tuned on `cost`: for visits to a carrier's end, where ATIS comes.
_HOME_ENDS_ALLOWANCE = Allowance(at_once=30, a_second=1)
# Tuned on `cost`: the same outside the VHF band.
_AWAY_ENDS_ALLOWANCE = Allowance(at_once=4, a_second=0.03)
# Chosen: sightings within about half a narrow FM channel are of one neighbour.
_SAME_PLACE_HZ = 6e3
# Tuned on `speed:wide`: a file is scouted several glances at a time, which spreads the overhead.
_GLANCES_A_STEP = 4
# Derived: as the beacon's receiver gives it.
_FIRST_BIT_DECIMALS = 5


@dataclass
class _Visit:
    lanes: list[tuple[Lane, int]]
    """Each with its own number, by which its events are told from those of other lanes."""
    first: int
    fed: int
    until_s: dict[str, float]
    offset_hz: float | None = None
    """Where the scout saw something; None for the blind searches."""


class Visits:
    """`names` are the signals sought, `at_home` those whose bands are in view, and `lanes` what lasts."""

    latency_s = _LAG_S + _VISIT_LATENCY_S

    def __init__(self, tuning: Tuning, names: list[str], at_home: list[str], lanes: list[Lane]) -> None:
        self._tuning, self._names, self._lasting, self._rate_hz = tuning, names, lanes, tuning.rate_hz
        self._scout, self._raw, self._done = Scout(tuning.rate_hz), History(), 0
        self._step = self._scout.glance_size * (1 if tuning.live else _GLANCES_A_STEP)
        self._budgets: dict[str, Budget] = {}
        self._ends_budgets: dict[str, Budget] = {}
        for name in names:
            is_home = name in at_home
            self._budgets[name] = Budget(_HOME_ALLOWANCE if is_home else _AWAY_ALLOWANCE, _SAME_PLACE_HZ)
            # A carrier's end says nothing of the next one's, so no channel becomes suspect.
            self._ends_budgets[name] = Budget(_HOME_ENDS_ALLOWANCE if is_home else _AWAY_ENDS_ALLOWANCE)
        self._visits: list[_Visit] = []
        self._lane_count = 0
        self._lag = 0 if tuning.live else min(round(_LAG_S * tuning.rate_hz), _BLIND_FRAMES)
        self._heard: list[tuple[Event, float]] = []

    def note(self, events: list[Event], latency_s: float) -> None:
        """A lasting receiver's events. Only a short signal's are sure to come in time."""
        if self._lag and latency_s < _LAG_S:
            self._heard += [(event, event.time_s + latency_s) for event in events if event.whole]

    def process(self, block: Samples) -> list[tuple[Event, int]]:
        self._raw.append(kept(block))
        events = []
        while self._done + self._step + self._lag <= self._raw.stop:
            events += self._advance(
                self._done + self._step, (self._done + self._step + self._lag) / self._rate_hz
            )
            self._raw.forget_before(self._done - round(_LOOK_BACK_S * self._rate_hz))
        return events

    def finish(self, is_pause: bool = False) -> list[tuple[Event, int]]:
        events = []
        while self._done < self._raw.stop:
            events += self._advance(min(self._done + self._step, self._raw.stop), math.inf)
        for visit in self._visits:
            for lane, number in visit.lanes:
                found = events_at_pause(lane.receiver) if is_pause else lane.receiver.finish()
                events += [(self._placed(event, visit), number) for event in found]
        return events

    def cut(self) -> None:
        for lane in (lane for visit in self._visits for lane, _ in visit.lanes):
            if isinstance(lane.receiver, OpenEnded):
                lane.receiver.cut()

    def _advance(self, stop: int, known_s: float) -> list[tuple[Event, int]]:
        """What was due by `known_s` has come from the lasting receivers, whatever the blocks."""
        self._heard = [
            (event, due_s)
            for event, due_s in self._heard
            if due_s > self._done / self._rate_hz - _AFTERGLOW_S
        ]
        heard = [event for event, due_s in self._heard if due_s <= known_s]
        if not self._done and not heard:
            self._begin_blind_searches()
        if stop - self._done >= self._scout.glance_size:
            for sighting in self._scout.process(self._raw.pieces(self._done, stop)):
                if not any(self._accounts_for(event, sighting) for event in heard):
                    self._consider(sighting)
        self._done, events = stop, []
        for visit in self._visits:
            events += self._feed(visit, stop)
            events += self._dismiss(visit, stop / self._rate_hz)
        self._visits = [visit for visit in self._visits if visit.lanes]
        return events

    def _begin_blind_searches(self) -> None:
        names = [
            name for name in self._names if not self._is_watched(name, *blind_span_hz(name, self._tuning))
        ]
        until_s = min(_BLIND_S, _BLIND_FRAMES / self._rate_hz)
        self._begin(blind_lanes(names, self._tuning), 0, dict.fromkeys(names, until_s), None)

    def _accounts_for(self, event: Event, sighting: Sighting) -> bool:
        since_s = sighting.sample / self._rate_hz - event.time_s
        is_near = abs(sighting.offset_hz - (event.offset_hz or 0)) < _SKIRTS_HZ
        return is_near and 0 <= since_s < event.duration_s + _AFTERGLOW_S

    def _is_watched(self, name: str, low_hz: float, high_hz: float) -> bool:
        return any(lane.covers(name, low_hz, high_hz) for lane in self._lasting)

    def _consider(self, sighting: Sighting) -> None:
        """Send the receivers of every signal that the sighting may be."""
        time_s = sighting.sample / self._rate_hz
        wanted_until_s = {}
        for name in self._names:
            if not _may_be(SIGNALS[name], sighting):
                continue
            until_s = time_s + SIGNALS[name].notice_s if sighting.is_start else time_s
            if self._needs_new_visit(name, sighting, until_s):
                wanted_until_s[name] = until_s
        if wanted_until_s:
            first = max(sighting.sample - round(_LOOK_BACK_S * self._rate_hz), 0)
            lanes = self._lanes_about(sighting, list(wanted_until_s))
            self._begin(lanes, first, wanted_until_s, sighting.offset_hz)

    def _needs_new_visit(self, name: str, sighting: Sighting, until_s: float) -> bool:
        """A visitor that is there already stays longer instead. Either is paid for in advance."""
        time_s, offset_hz = sighting.sample / self._rate_hz, sighting.offset_hz
        if self._is_watched(name, offset_hz, offset_hz) or self._is_visited(name, offset_hz, until_s):
            return False
        budget = self._budgets[name] if sighting.is_start else self._ends_budgets[name]
        if not budget.allows(time_s, offset_hz):
            self._tuning.rejections[f"{name}: {OVER_BUDGET} signals off its channels were not visited"] += 1
            return False
        if visit := self._visit_at(name, offset_hz):
            budget.failed(time_s, offset_hz, until_s - visit.until_s[name])
            visit.until_s[name] = until_s
            return False
        budget.failed(time_s, offset_hz, until_s - time_s + _LOOK_BACK_S)
        return True

    def _covering(self, name: str, offset_hz: float) -> list[tuple[_Visit, Lane]]:
        return [
            (visit, lane)
            for visit in self._visits
            for lane, _ in visit.lanes
            if lane.covers(name, offset_hz, offset_hz)
        ]

    def _is_visited(self, name: str, offset_hz: float, until_s: float) -> bool:
        """A start shows in two glances running."""
        return any(
            visit.until_s[name] >= until_s - GLANCE_S
            or (SIGNALS[name].is_continuous and is_engaged(lane.receiver))
            for visit, lane in self._covering(name, offset_hz)
        )

    def _visit_at(self, name: str, offset_hz: float) -> _Visit | None:
        return next(
            (visit for visit, _ in self._covering(name, offset_hz) if visit.offset_hz is not None), None
        )

    def _lanes_about(self, sighting: Sighting, names: list[str]) -> list[Lane]:
        reach_hz, offset_hz = max(_LEAST_REACH_HZ, _REACH_BINS * self._scout.bin_hz), sighting.offset_hz
        tuning, front = self._tuning, None
        if sighting.is_wide:
            span_hz = (offset_hz - reach_hz, offset_hz + reach_hz)
            tuning = replace(tuning, span_hz=span_hz, fronts=Fronts(self._rate_hz))
        else:
            pass_hz = reach_hz + _FRONT_MARGIN_HZ
            converter = Downconverter(self._rate_hz, offset_hz, pass_hz, _FRONT_RATE_RATIO * pass_hz)
            front = SharedFront(converter, offset_hz, pass_hz)
            reach_hz = min(reach_hz, front.output_rate_hz / 2)
            tuning = replace(tuning, span_hz=(-reach_hz, reach_hz))
        return [lane for name in names for lane in iq_lanes(name, tuning, front)]

    def _begin(
        self, lanes: list[Lane], first: int, until_s: dict[str, float], offset_hz: float | None
    ) -> None:
        numbered = list(zip(lanes, range(self._lane_count, self._lane_count + len(lanes)), strict=True))
        self._lane_count += len(lanes)
        self._visits.append(_Visit(numbered, first, first, until_s, offset_hz))

    def _feed(self, visit: _Visit, stop: int) -> list[tuple[Event, int]]:
        events = []
        for piece in self._raw.pieces(visit.fed, stop):
            for lane, number in visit.lanes:
                for event in lane.receiver.process(piece):
                    events.append((self._placed(event, visit), number))
                    self._note_success(visit, lane, stop / self._rate_hz)
        visit.fed = stop
        return events

    def _note_success(self, visit: _Visit, lane: Lane, now_s: float) -> None:
        """The visit gets its price back, and goes on: the scout would miss a message that follows at once."""
        if visit.offset_hz is not None:
            notice_s = SIGNALS[lane.signal].notice_s
            visit.until_s[lane.signal] = max(visit.until_s[lane.signal], now_s + notice_s)
            self._budgets[lane.signal].forgive(visit.offset_hz, notice_s + _LOOK_BACK_S + GLANCE_S)

    def _dismiss(self, visit: _Visit, now_s: float) -> list[tuple[Event, int]]:
        is_over = visit.offset_hz is not None and self._scout.quiet_s(visit.offset_hz) >= _QUIET_S
        events, staying = [], []
        for lane, number in visit.lanes:
            may_go = is_over or now_s > visit.until_s[lane.signal]
            if not may_go or is_engaged(lane.receiver):
                staying.append((lane, number))
                continue
            for event in leave(lane.receiver):
                # What the visit's end cuts short was not cut on the air.
                if event.whole or is_over:
                    events.append((self._placed(event, visit), number))
                    self._note_success(visit, lane, now_s)
        visit.lanes = staying
        return events

    def _placed(self, event: Event, visit: _Visit) -> Event:
        late_s, details = visit.first / self._rate_hz, dict(event.details)
        if isinstance(first_bit_s := details.get("first_bit_s"), float):
            details["first_bit_s"] = round(first_bit_s + late_s, _FIRST_BIT_DECIMALS)
        return replace(event, time_s=event.time_s + late_s, details=details)


def _may_be(signal: Signal, sighting: Sighting) -> bool:
    return signal.is_wide == sighting.is_wide and (sighting.is_start or signal.ends_a_carrier)
