"""From samples to events. Each block passes these stages:

1. An inlet takes the IQ, or one channel of audio, and blanks its clicks.
2. The lasting receivers (`lanes`) hear it, each on its signal's own channels.
3. Visiting receivers (`visits`) hear it wherever else a strong signal comes on.
4. The sorter (`twins`) puts the events in order, and makes one of those that several receivers heard.
5. Each event gets its file, its frequency and its UTC.
"""

import copy
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Unpack

import numpy as np

from ...dsp.arrays import Samples
from ...sdr.capture import AUDIO_SPAN_HZ
from ...sdr.reader import LEAST_RATE_HZ, MOST_RATE_HZ
from ..common.errors import SettingError, check_range
from ..common.events import Event
from ..common.fronts import Fronts, Inlet
from ..common.keywords import ReceiverKeywords
from ..common.receiver import OpenEnded, events_at_pause
from ..common.receiver_options import ReceiverOptions
from ..common.tuning import Tuning
from ..signals import SIGNALS, check_signals, signals_in_view
from .lanes import Lane, audio_lanes, blind_lanes, iq_lanes, searched_lines
from .twins import Sorter
from .visits import Visits

# Tuned on tests/ui/test_pipes.py: live, the IQ and audio readings of two channels find a message within this
# time of each other.
_OTHER_READING_S = 0.25
# Chosen: events are held this much longer than the slowest receiver takes, for the filters' delays.
_HOLD_MARGIN_S = 0.1


class Decoder:
    """Decodes one unbroken stream. Any split of the samples into blocks gives the same events.

    Events come in order of time, but one that lasts long comes when it ends.

    Args:
        rate_hz: The sample rate.
        center_hz: The frequency that the radio was tuned to. It tells where each signal's channels lie.
        kind: "iq", "audio", or "either" for two channels that may be both.
        channels: How many channels of audio there are.
        signals: Keys of `SIGNALS`. Without any, all that suit the rate are tried.
        start_s: The time of the first sample, from which the events' times count on.
        start_utc: The same in UTC, if it is known.
        file: A name to put in each event.
        live: Give each event as soon as it is known, in whatever order.
        eight_bit: The samples have 8 bits, which allows shorter filters.

    Raises:
        SettingError: An argument is out of range, or the rate is too low for a signal.

    Example:
        >>> from gmdss.flowgraphs import Decoder, generate_samples
        >>> from gmdss.flowgraphs.dsc import calls
        >>> samples = generate_samples(calls(), rate_hz=48e3, cn0_dbhz=60, seed=1)
        >>> decoder = Decoder(48e3, signals=["dsc-vhf"])
        >>> events = decoder.process(samples[:20_000]) + decoder.process(samples[20_000:]) + decoder.finish()
        >>> [event.signal for event in events]
        ['dsc-vhf']
    """

    def __init__(
        self,
        rate_hz: float,
        *,
        center_hz: float | None = None,
        kind: str = "iq",
        channels: int = 1,
        signals: Iterable[str] = (),
        start_s: float = 0.0,
        start_utc: datetime | None = None,
        file: str | None = None,
        live: bool = False,
        eight_bit: bool = False,
        **options: Unpack[ReceiverKeywords],
    ) -> None:
        check_range("sample rate", rate_hz, LEAST_RATE_HZ, MOST_RATE_HZ, "S/s")
        if kind not in ("iq", "audio", "either"):
            raise SettingError(f"the kind is iq, audio or either, not {kind!r}")
        self.rejections: Counter[str] = Counter()
        """How many candidates were turned down, by signal and reason."""
        self.notes: list[str] = []
        """What the user should know of how the stream is searched."""
        self._rate_hz, self._center_hz = rate_hz, center_hz
        self._start_s, self._start_utc, self._file = start_s, start_utc, file
        self._options = ReceiverOptions(**options)
        asked = check_signals(signals)
        self.sought = _fitting(asked, rate_hz)
        """Every signal that can come out."""
        in_view = signals_in_view(center_hz, AUDIO_SPAN_HZ if kind == "audio" else rate_hz) or []
        at_home = [name for name in self.sought if name in in_view]
        is_narrowed_to_band = at_home and not asked and kind != "audio"
        self.signals = tuple(at_home) if is_narrowed_to_band else self.sought
        """Those that are sought all the time."""
        tuning = Tuning(
            rate_hz,
            is_iq=True,
            center_hz=center_hz if in_view else None,
            fronts=Fronts(rate_hz),
            options=self._options,
            rejections=self.rejections,
            asked=bool(asked),
            live=live,
            is_coarse=eight_bit,
        )
        self._place_receivers(tuning, at_home, kind, channels)
        self._sorter = Sorter()
        self._hold_s = 0.0 if live else self._longest_latency_s() + _HOLD_MARGIN_S
        self._wait_s = _OTHER_READING_S if live and kind == "either" else 0.0
        self._found_s = -np.inf
        self._frames = 0

    @property
    def searched(self) -> list[str]:
        """What is sought where, in words."""
        return searched_lines(self._lanes, self._center_hz, self.sought if self._visits else ())

    def process(self, block: Samples) -> list[Event]:
        """Take the next samples, and return the events that are complete.

        Args:
            block: Complex or real samples, or an array of shape (frames, channels) as a capture gives it.
        """
        self._frames += len(block)
        now_s = self._frames / self._rate_hz
        if self._sorter.is_empty:
            self._found_s = now_s
        self._feed({channel: inlet.process(block) for channel, inlet in self._inlets.items()})
        if now_s < self._found_s + self._wait_s:
            return []
        return self._release(now_s - self._hold_s)

    def finish(self) -> list[Event]:
        """The events still held, and those cut short by the end of the stream."""
        return self._end(is_pause=False)

    def preview(self, as_ended: bool) -> list[Event]:
        """The events that would come if the stream paused here, or ended. The stream can still go on."""
        # The options may hold a live feed of positions, which cannot be copied.
        return copy.deepcopy(self, {id(self._options): self._options})._end(is_pause=not as_ended)

    def cut(self) -> None:
        """After a long pause: a homer that is heard again is a new one."""
        for lane in self._lanes:
            if isinstance(lane.receiver, OpenEnded):
                lane.receiver.cut()
        if self._visits:
            self._visits.cut()

    def _place_receivers(self, tuning: Tuning, at_home: list[str], kind: str, channels: int) -> None:
        self._lanes: list[Lane] = []
        self._visits: Visits | None = None
        if kind != "audio":
            self._watch_iq(tuning, at_home)
        audio_channels = {"iq": 0, "either": 2, "audio": channels}[kind]
        for name in self.sought:
            self._lanes += audio_lanes(name, tuning, audio_channels)
        heard_channels = {lane.channel for lane in self._lanes}
        self._inlets = {channel: Inlet(self._rate_hz, channel) for channel in heard_channels}

    def _longest_latency_s(self) -> float:
        visits_s = Visits.latency_s if self._visits else 0.0
        return max([visits_s, *(lane.receiver.latency_s for lane in self._lanes)])

    def _watch_iq(self, tuning: Tuning, at_home: list[str]) -> None:
        self._lanes += [lane for name in at_home for lane in iq_lanes(name, tuning)]
        self._lanes += blind_lanes([name for name in self.signals if name not in at_home], tuning)
        half_hz = self._rate_hz / 2
        unwatched = [
            name
            for name in self.sought
            if not any(lane.covers(name, -half_hz, half_hz) for lane in self._lanes)
        ]
        if unwatched and self._options.visits:
            self._visits = Visits(tuning, unwatched, at_home, list(self._lanes))

    def _feed(self, blocks: dict[int | None, Samples]) -> None:
        for number, lane in enumerate(self._lanes):
            if len(block := blocks[lane.channel]):
                self._add(lane.receiver.process(block), number)
        if self._visits and len(blocks[None]):
            self._take(self._visits.process(blocks[None]))

    def _add(self, events: list[Event], number: int) -> None:
        self._sorter.add(events, number)
        if self._visits and self._lanes[number].channel is None:
            self._visits.note(events, self._lanes[number].receiver.latency_s)

    def _take(self, visitors: list[tuple[Event, int]]) -> None:
        for event, number in visitors:
            self._sorter.add([event], len(self._lanes) + number)

    def _end(self, is_pause: bool) -> list[Event]:
        self._feed({channel: inlet.flush() for channel, inlet in self._inlets.items()})
        for number, lane in enumerate(self._lanes):
            self._add(events_at_pause(lane.receiver) if is_pause else lane.receiver.finish(), number)
        if self._visits:
            self._take(self._visits.finish(is_pause))
        return self._release(np.inf)

    def _release(self, before_s: float) -> list[Event]:
        return [self._placed(event) for event in self._sorter.release(before_s)]

    def _placed(self, event: Event) -> Event:
        frequency_hz = utc = None
        if self._center_hz is not None and event.offset_hz is not None:
            frequency_hz = self._center_hz + event.offset_hz
        if self._start_utc:
            utc = self._start_utc + timedelta(seconds=event.time_s)
        time_s = self._start_s + event.time_s
        return replace(event, time_s=time_s, file=self._file, frequency_hz=frequency_hz, utc=utc)


def _fitting(asked: tuple[str, ...], rate_hz: float) -> tuple[str, ...]:
    for name in sorted(asked, key=lambda name: SIGNALS[name].least_rate_hz):
        if not SIGNALS[name].fits(rate_hz):
            raise SettingError(f"{name} needs at least {SIGNALS[name].least_rate_hz:g} S/s, not {rate_hz:g}")
    return asked or tuple(name for name, signal in SIGNALS.items() if signal.fits(rate_hz))
