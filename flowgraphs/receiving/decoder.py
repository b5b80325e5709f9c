"""From samples to events: picks the receivers, feeds them, and puts their events in order."""

import copy
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from ...dsp.arrays import Samples
from ...sdr.capture import AUDIO_SPAN_HZ, Capture
from ...sdr.reader import LEAST_RATE_HZ, MOST_RATE_HZ, open_capture
from ..common.errors import SettingError, check_range
from ..common.events import Event
from ..common.fronts import Fronts, Inlet
from ..common.receiver import OpenEnded, events_at_pause
from ..common.receiver_options import ReceiverOptions
from ..common.tuning import Tuning
from ..signals import SIGNALS, check_signals, signals_in_view
from .impatience import Impatient
from .lanes import Lane, audio_lanes, blind_lanes, iq_lanes, searched_lines
from .twins import Sorter
from .visits import Visits

# Live, the IQ and audio readings of two channels find a message within this time of each other.
_OTHER_READING_S = 0.25


class Decoder:
    """Decodes one unbroken stream. Any split of the samples into blocks gives the same events.

    `kind` is "iq", "audio", or "either" for two channels that may be both. Without `signals`, all that
    suit the rate are tried. Events come in order of time, but one that lasts long
    comes when it ends; with `live`, each comes as soon as it is known. `eight_bit` allows shorter filters.

    `options` are `layout`, `combine`, `frames`, `services` and `position`, as on the command line.
    With `visits=False`, signals are sought only on their own channels.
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
        **options: Any,
    ) -> None:
        check_range("sample rate", rate_hz, LEAST_RATE_HZ, MOST_RATE_HZ, "S/s")
        if kind not in ("iq", "audio", "either"):
            raise SettingError(f"the kind is iq, audio or either, not {kind!r}")
        self.rejections: Counter[str] = Counter()
        """How many candidates were turned down, by signal and reason."""
        self.notes: list[str] = []
        self._rate_hz, self._center_hz = rate_hz, center_hz
        self._start_s, self._start_utc, self._file = start_s, start_utc, file
        self._options = ReceiverOptions(**options)
        asked = check_signals(signals)
        self.sought = _fitting(asked, rate_hz)
        """Every signal that can come out."""
        in_view = signals_in_view(center_hz, AUDIO_SPAN_HZ if kind == "audio" else rate_hz) or []
        at_home = [name for name in self.sought if name in in_view]
        self.signals = self.sought if asked or kind == "audio" or not at_home else tuple(at_home)
        """Those that are sought all the time."""
        tuning = Tuning(
            rate_hz,
            True,
            center_hz if in_view else None,
            Fronts(rate_hz),
            self._options,
            self.rejections,
            bool(asked),
            live,
            eight_bit,
        )
        self._lanes: list[Lane] = []
        self._visits: Visits | None = None
        if kind != "audio":
            self._watch_iq(tuning, at_home)
        for name in self.sought:
            self._lanes += audio_lanes(name, tuning, {"iq": 0, "either": 2, "audio": channels}[kind])
        self._inlets = {
            channel: Inlet(rate_hz, channel) for channel in {lane.channel for lane in self._lanes}
        }
        latencies_s = [lane.receiver.latency_s for lane in self._lanes] + [
            Visits.latency_s if self._visits else 0
        ]
        self._hold_s = 0.0 if live else max(latencies_s) + 0.1
        self._wait_s = _OTHER_READING_S if live and kind == "either" else 0.0
        self._found_s = -np.inf
        self._frames = 0
        self._sorter = Sorter()

    @property
    def searched(self) -> list[str]:
        """What is sought where, in words."""
        return searched_lines(self._lanes, self._center_hz, self.sought if self._visits else ())

    def process(self, block: Samples) -> list[Event]:
        """Complex or real samples, or an array of shape (frames, channels) as a capture gives it."""
        self._frames += len(block)
        now_s, was_empty = self._frames / self._rate_hz, self._sorter.is_empty
        self._feed({channel: inlet.process(block) for channel, inlet in self._inlets.items()})
        if was_empty:
            self._found_s = now_s
        return self._release(now_s - self._hold_s) if now_s >= self._found_s + self._wait_s else []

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
        known = self._center_hz is not None and event.offset_hz is not None
        return replace(
            event,
            time_s=self._start_s + event.time_s,
            file=self._file,
            frequency_hz=(self._center_hz or 0) + (event.offset_hz or 0) if known else None,
            utc=self._start_utc and self._start_utc + timedelta(seconds=event.time_s),
        )


def _fitting(asked: tuple[str, ...], rate_hz: float) -> tuple[str, ...]:
    for name in sorted(asked, key=lambda name: SIGNALS[name].least_rate_hz):
        if not SIGNALS[name].fits(rate_hz):
            raise SettingError(f"{name} needs at least {SIGNALS[name].least_rate_hz:g} S/s, not {rate_hz:g}")
    return asked or tuple(name for name, signal in SIGNALS.items() if signal.fits(rate_hz))


def decode_capture(
    capture: Capture,
    *,
    signals: Iterable[str] = (),
    rejections: Counter[str] | None = None,
    searched: list[str] | None = None,
    progress: Callable[[int], None] | None = None,
    watch: Callable[[Samples], None] | None = None,
    **options: Any,
) -> Iterator[Event]:
    """The events of an open capture, as it is read.

    What is sought where is added to `searched`, in words.
    Once a block is decoded, `progress` is told how many frames it held, and `watch` is shown it.
    """
    signals = check_signals(signals)
    stops = [segment.start_frame for segment in capture.segments[1:]]
    for segment, stop in zip(capture.segments, [*stops, None], strict=True):
        decoder = Decoder(
            capture.rate_hz,
            center_hz=segment.center_hz,
            kind=capture.kind,
            channels=capture.channels,
            signals=signals,
            start_s=segment.start_frame / capture.rate_hz,
            start_utc=segment.start_utc,
            file=capture.name,
            live=capture.is_pipe,
            eight_bit=capture.is_eight_bit,
            **options,
        )
        for note in decoder.notes:
            capture.note(note)
        if searched is not None:
            searched += [line for line in decoder.searched if line not in searched]
        stream = Impatient(decoder, capture.rate_hz) if capture.is_pipe else decoder
        for block in _blocks(capture, segment.start_frame, stop):
            yield from stream.process(block)
            if not len(block):
                continue
            if progress:
                progress(len(block))
            if watch:
                watch(block)
        yield from stream.finish()
        if rejections is not None:
            rejections.update(decoder.rejections)


def _blocks(capture: Capture, start: int, stop: int | None) -> Iterator[Samples]:
    if capture.is_pipe:
        return (block for block, _ in capture.arrivals())
    return capture.blocks(start, stop)


def decode_file(
    path: str | os.PathLike[str],
    *,
    rate_hz: float | None = None,
    center_hz: float | None = None,
    format: str | None = None,
    kind: str | None = None,
    ppm: float | None = None,
    signals: Iterable[str] = (),
    notes: list[str] | None = None,
    **options: Any,
) -> list[Event]:
    """Every event in a capture file, in order of time. The arguments are those of `gmdss decode`.

    Guesses, conflicts and damage are added to `notes`.
    """
    capture = open_capture(path, rate_hz=rate_hz, center_hz=center_hz, format=format, kind=kind, ppm=ppm)
    events = sorted(decode_capture(capture, signals=signals, **options), key=lambda event: event.time_s)
    if notes is not None:
        notes += capture.notes
    return events


def decode_samples(samples: Samples, rate_hz: float, **settings: Any) -> list[Event]:
    """Every event in an array: complex for IQ, real for audio. `settings` are those of `Decoder`."""
    samples = np.asarray(samples)
    if not np.isfinite(samples).all():
        raise SettingError("the samples hold NaN or infinity")
    settings.setdefault("kind", "iq" if np.iscomplexobj(samples) or samples.ndim == 2 else "audio")
    decoder = Decoder(rate_hz, **settings)
    events = []
    for start in range(0, len(samples), 1 << 18):
        events += decoder.process(samples[start : start + (1 << 18)])
    return sorted(events + decoder.finish(), key=lambda event: event.time_s)
