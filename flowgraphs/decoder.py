"""From samples to events: picks the receivers, feeds them, and puts their events in order."""

import copy
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from ..dsp import fir
from ..dsp.arrays import Samples
from ..dsp.downconverter import Downconverter
from ..sdr.capture import AUDIO_SPAN_HZ, Capture
from ..sdr.reader import LEAST_RATE_HZ, MOST_RATE_HZ, open_capture
from .errors import SettingError, check_range
from .events import Event
from .fronts import Fronts, Inlet, Narrowed, SharedFront
from .impatience import Impatient
from .receiver import (
    BLIND_HZ,
    SAME_FREQUENCY_HZ,
    OpenEnded,
    Receiver,
    ReceiverOptions,
    Tuning,
    events_at_pause,
)
from .signals import SIGNALS, check_signals, signals_in_view

# Live, the IQ and audio readings of two channels find a message within this time of each other.
_OTHER_READING_S = 0.25


@dataclass(frozen=True)
class _Lane:
    receiver: Receiver
    channel: int | None
    """Which audio channel it hears; None for IQ."""


class Decoder:
    """Decodes one unbroken stream. Any split of the samples into blocks gives the same events.

    `kind` is "iq", "audio", or "either" for two channels that may be both. Without `signals`, all that
    suit the centre frequency and the rate are tried. Events come in order of time, but one that lasts long
    comes when it ends; with `live`, each comes as soon as it is known. `eight_bit` allows shorter filters.

    `options` are `layout`, `combine`, `frames`, `services` and `position`, as on the command line.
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
        self._lanes: list[_Lane] = []
        self._options = ReceiverOptions(**options)
        in_view = signals_in_view(center_hz, AUDIO_SPAN_HZ if kind == "audio" else rate_hz)
        asked = check_signals(signals)
        self.signals = self._choose(asked, in_view)
        is_blind = in_view is None and not asked
        fronts, middle = Fronts(rate_hz), _middle(rate_hz, eight_bit) if is_blind else None
        for name in self.signals:
            tuned_hz = center_hz if name in (in_view or ()) else None
            tuning = Tuning(
                rate_hz,
                True,
                tuned_hz,
                fronts,
                self._options,
                self.rejections,
                bool(asked),
                live,
                eight_bit,
            )
            if kind != "audio":
                self._lanes += [_Lane(receiver, None) for receiver in _iq_receivers(name, tuning, middle)]
            for channel in range({"iq": 0, "either": 2, "audio": channels}[kind]):
                receivers = SIGNALS[name].receivers(name, replace(tuning, is_iq=False))
                self._lanes += [_Lane(receiver, channel) for receiver in receivers]
        self._inlets = {
            channel: Inlet(rate_hz, channel) for channel in {lane.channel for lane in self._lanes}
        }
        self._hold_s = (
            0.0 if live else max((lane.receiver.latency_s for lane in self._lanes), default=0.0) + 0.1
        )
        self._wait_s = _OTHER_READING_S if live and kind == "either" else 0.0
        self._found_s = -np.inf
        self._frames = 0
        self._held: list[tuple[Event, int]] = []
        self._released: list[tuple[Event, int]] = []

    def process(self, block: Samples) -> list[Event]:
        """Complex or real samples, or an array of shape (frames, channels) as a capture gives it."""
        self._frames += len(block)
        now_s, was_empty = self._frames / self._rate_hz, not self._held
        self._feed({channel: inlet.process(block) for channel, inlet in self._inlets.items()})
        if was_empty:
            self._found_s = now_s
        return self._release(now_s - self._hold_s) if now_s >= self._found_s + self._wait_s else []

    def finish(self) -> list[Event]:
        """The events still held, and those cut short by the end of the stream."""
        self._flush()
        for index, lane in enumerate(self._lanes):
            self._held += [(event, index) for event in lane.receiver.finish()]
        return self._release(np.inf)

    def preview(self, as_ended: bool) -> list[Event]:
        """The events that would come if the stream paused here, or ended. The stream can still go on."""
        # The options may hold a live feed of positions, which cannot be copied.
        twin = copy.deepcopy(self, {id(self._options): self._options})
        if as_ended:
            return twin.finish()
        twin._flush()
        for index, lane in enumerate(twin._lanes):
            twin._held += [(event, index) for event in events_at_pause(lane.receiver)]
        return twin._release(np.inf)

    def cut(self) -> None:
        """After a long pause: a homer that is heard again is a new one."""
        for lane in self._lanes:
            if isinstance(lane.receiver, OpenEnded):
                lane.receiver.cut()

    def _feed(self, blocks: dict[int | None, Samples]) -> None:
        for index, lane in enumerate(self._lanes):
            if len(block := blocks[lane.channel]):
                self._held += [(event, index) for event in lane.receiver.process(block)]

    def _flush(self) -> None:
        self._feed({channel: inlet.flush() for channel, inlet in self._inlets.items()})

    def _choose(self, asked: tuple[str, ...], in_view: list[str] | None) -> tuple[str, ...]:
        wanted = asked or tuple(SIGNALS if in_view is None else in_view)
        chosen = tuple(name for name in wanted if self._rate_hz >= SIGNALS[name].least_rate_hz)
        if not wanted:
            self.notes.append(
                f"no channel of a known signal lies in view of {(self._center_hz or 0) / 1e6:.6g} MHz; "
                "name one with --signal to search anyway"
            )
        elif not chosen or (asked and chosen != asked):
            name = min(set(wanted) - set(chosen), key=lambda name: SIGNALS[name].least_rate_hz)
            raise SettingError(
                f"{name} needs at least {SIGNALS[name].least_rate_hz:g} S/s, not {self._rate_hz:g}"
            )
        return chosen

    def _release(self, before_s: float) -> list[Event]:
        if not self._held:
            return []
        self._held.sort(key=lambda held: (held[0].time_s, held[1], held[0].offset_hz or 0))
        events = []
        while self._held and self._held[0][0].time_s <= before_s:
            first = self._held[0]
            twins = [first, *(held for held in self._held[1:] if _same_transmission(first, held))]
            self._held = [held for held in self._held if not any(held is twin for twin in twins)]
            if not any(_same_transmission(first, earlier) for earlier in self._released):
                event, _ = min(twins, key=_rank)
                events.append(self._placed(event))
            self._released = [*self._released[-255:], first]
        return events

    def _placed(self, event: Event) -> Event:
        known = self._center_hz is not None and event.offset_hz is not None
        return replace(
            event,
            time_s=self._start_s + event.time_s,
            file=self._file,
            frequency_hz=(self._center_hz or 0) + (event.offset_hz or 0) if known else None,
            utc=self._start_utc and self._start_utc + timedelta(seconds=event.time_s),
        )


def _middle(rate_hz: float, eight_bit: bool) -> SharedFront | None:
    """What the blind searches see of a wide capture."""
    pass_hz = 1.03 * BLIND_HZ
    if rate_hz < 8 * pass_hz:
        return None
    attenuation_db = fir.DEFAULT_ATTENUATION_DB if eight_bit else fir.DEEP_ATTENUATION_DB
    return SharedFront(Downconverter(rate_hz, 0, pass_hz, 2.5 * pass_hz, None, attenuation_db), 0, pass_hz)


def _iq_receivers(name: str, tuning: Tuning, middle: SharedFront | None) -> list[Receiver]:
    signal = SIGNALS[name]
    if not middle or signal.is_sought_everywhere:
        return signal.receivers(name, tuning)
    narrow = replace(tuning, rate_hz=middle.output_rate_hz, fronts=Fronts(middle.output_rate_hz))
    return [Narrowed(middle, receiver) for receiver in signal.receivers(name, narrow)]


def _rank(held: tuple[Event, int]) -> tuple[bool, float, int]:
    """What lacks least; then the far stronger; then the earlier lane, which puts IQ before audio."""
    event, lane = held
    level_db = event.details.get("level_dbfs")
    return not event.whole, -level_db // 10 if isinstance(level_db, float) else np.inf, lane


def _same_transmission(one: tuple[Event, int], other: tuple[Event, int]) -> bool:
    """Two lanes can hear the same thing: both channels of a stereo file, or a signal and its mirror image."""
    (a, a_lane), (b, b_lane) = one, other
    if (
        a_lane == b_lane
        or a.signal != b.signal
        or a.details.get("ongoing") != b.details.get("ongoing")
        or abs(a.time_s - b.time_s) > SIGNALS[a.signal].tolerances["time_s"]
    ):
        return False
    # No two beacons share an ID, so one of these leaked through a filter.
    if getattr(a.message, "hex_id", 0) == getattr(b.message, "hex_id", 1):
        return True
    if (
        a.offset_hz is not None
        and b.offset_hz is not None
        and abs(abs(a.offset_hz) - abs(b.offset_hz)) > SAME_FREQUENCY_HZ
    ):
        return False
    # A message with no fields is only estimates, which differ from lane to lane.
    alike = not a.message.readings or a.message.describe()[:1] == b.message.describe()[:1]
    return alike or not (a.whole and b.whole)


def decode_capture(
    capture: Capture,
    *,
    signals: Iterable[str] = (),
    rejections: Counter[str] | None = None,
    progress: Callable[[int], None] | None = None,
    watch: Callable[[Samples], None] | None = None,
    **options: Any,
) -> Iterator[Event]:
    """The events of an open capture, as it is read.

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
