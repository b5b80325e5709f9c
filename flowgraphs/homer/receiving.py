"""The receive chain for homers.

1. The stream is filtered to the band that is watched, and cut into overlapping windows.
2. The carriers in a window that look like AM are picked, as far as the budget allows. Audio has just one.
3. Each carrier's audio is detected, and searched for a repeating sweep.
4. The sweeps of one window after another are joined into spells.
5. A spell becomes an event when it ends. A live receiver also announces it when it begins.
"""

from ...codec.homer import Sweep
from ...dsp.arrays import Samples
from ...dsp.homer.folding import find_sweep
from ...dsp.homer.spells import LONGEST_GAP_S, SAME_CARRIER_HZ, Spell, Spells
from ...dsp.homer.windows import HOP_S, WINDOW_S, Windows
from ..common.budget import Allowance, Budget
from ..common.events import Event
from ..common.frequency_plan import HOMER_SEARCH_HZ, HOMING_HZ, HOMING_REACH_HZ
from ..common.receiver import OVER_BUDGET, Receiver
from ..common.tuning import Tuning
from .event import HomerEvent

# Tuned on `cost`: in carriers that hold no sweep. Each costs as much as two quiet seconds. More lets AM
# neighbours slow the decoder, and fewer hears a new homer among them later.
_ALLOWANCE = Allowance(at_once=24, a_second=0.5)


def receivers(name: str, tuning: Tuning) -> list[Receiver]:
    """One receiver for audio, and for IQ one for each band in view."""
    if not tuning.is_iq:
        return [SweepReceiver(tuning, 0, 0)]
    if tuning.span_hz:
        return [SweepReceiver(tuning, *tuning.span_hz)]
    spans = [tuning.in_view(*band) for band in HOMER_SEARCH_HZ]
    return [SweepReceiver(tuning, *span) for span in spans if span]


class SweepReceiver:
    """Watches the offsets from `low_hz` to `high_hz` of the stream's centre."""

    latency_s = WINDOW_S + HOP_S + LONGEST_GAP_S

    def __init__(self, tuning: Tuning, low_hz: float, high_hz: float) -> None:
        self._tuning = tuning
        self.span_hz = (low_hz, high_hz)
        self._shift_hz = (low_hz + high_hz) / 2
        self._windows = Windows(tuning.rate_hz, tuning.is_iq, self._shift_hz, (high_hz - low_hz) / 2)
        self._budget = Budget(_ALLOWANCE, SAME_CARRIER_HZ)
        self._spells = Spells()

    @property
    def is_engaged(self) -> bool:
        return bool(self._spells.open)

    def process(self, block: Samples) -> list[Event]:
        self._windows.append(block)
        events = []
        for window in self._windows.complete():
            # A homer may go on for days, and somebody who listens cannot wait for its end.
            events += self._run_stages(window, announce=self._tuning.live)
        return events

    def finish(self) -> list[Event]:
        events = self._run_stages(self._windows.last(), announce=False)
        return events + [self._event(spell) for spell in self._spells.open]

    def pause(self) -> list[Event]:
        return self._run_stages(self._windows.last(), announce=True)

    def cut(self) -> None:
        self._windows.silence()
        self._spells = Spells()

    def _run_stages(self, window: int, announce: bool) -> list[Event]:
        window_s = self._windows.start_s(window)
        for carrier_hz in self._windows.carriers_hz(window):
            if not self._may_examine(window_s, carrier_hz):
                self._tuning.rejections[f"homer: {OVER_BUDGET} carriers were not examined"] += 1
                continue
            tones = self._windows.tones(window, carrier_hz)
            if found := find_sweep(tones.samples, tones.rate_hz):
                self._budget.forgive(carrier_hz)
                self._spells.add(found, window_s, carrier_hz, tones.carrier_power)
            else:
                self._budget.failed(window_s, carrier_hz)
        return self._report(window_s, announce)

    def _may_examine(self, window_s: float, carrier_hz: float) -> bool:
        """Audio and the homers that are already heard are always examined."""
        if not self._tuning.is_iq or self._spells.at(carrier_hz):
            return True
        return self._budget.allows(window_s, carrier_hz)

    def _report(self, window_s: float, announce: bool) -> list[Event]:
        """The spells that have ended; and with `announce`, those that have begun."""
        events = []
        for spell in self._spells.open:
            if spell.is_over(window_s):
                events.append(self._event(spell))
            elif announce and not spell.is_announced:
                spell.is_announced = True
                events.append(self._event(spell, ongoing=True))
        self._spells.close(window_s)
        return events

    def _event(self, spell: Spell, ongoing: bool = False) -> Event:
        best = spell.best
        offset_hz = self._shift_hz + spell.offset_hz
        sweep = Sweep(
            best.rate_hz,
            high_hz=max(best.first_hz, best.last_hz),
            low_hz=min(best.first_hz, best.last_hz),
            downward=best.first_hz > best.last_hz,
            on_distress_frequency=_is_distress_frequency(self._tuning.center_hz, offset_hz),
        )
        duration_s = spell.stop_s - spell.start_s
        note = (
            "it has begun; another event follows when it ends" if ongoing else f"heard for {duration_s:.1f} s"
        )
        return HomerEvent(
            "homer",
            sweep,
            spell.start_s,
            duration_s,
            self._tuning.shift_hz + offset_hz if self._tuning.is_iq else None,
            details={"ongoing": ongoing},
            notes=(note,),
        )


def _is_distress_frequency(center_hz: float | None, offset_hz: float) -> bool | None:
    """None if the centre is not known."""
    if center_hz is None:
        return None
    return any(abs(center_hz + offset_hz - hertz) <= HOMING_REACH_HZ for hertz in HOMING_HZ)
