"""The receive chain: carrier search -> a channel each -> frames -> packets -> messages -> selection."""

import math
from collections.abc import Iterator

import numpy as np

from ...codec.positions import check_position, present_position
from ...codec.stdc import EgcMessage, Frame
from ...codec.stdc.assembly import Assembled, Assembler
from ...codec.stdc.egc import read_packet
from ...codec.stdc.packets import EGC, FRAME_S, Joiner, is_private
from ...codec.stdc.selection import chosen_services, reason_to_hide
from ...dsp.arrays import Samples
from ...dsp.blanker import CRASHES, blanked
from ...dsp.downconverter import Downconverter
from ...dsp.history import History, kept
from ...dsp.stdc.search import Carrier, bpsk_carrier, humps_hz
from ..common.budget import Allowance, Budget
from ..common.events import Event
from ..common.receiver import NOT_SHOWN, OVER_BUDGET, Receiver
from ..common.tuning import Tuning
from .event import StdcDetails, StdcEvent
from .reading import FrameReading, read_frame

_STEP_S, _STEPS_A_SEARCH, _TEST_S, _KEPT_S = 0.5, 6, 0.8, 5.0
_MARGIN_S = 0.04
_SAME_CHANNEL_HZ = 1000.0
_RETUNE_HZ = 150.0
_MOST_CHANNELS = 128
# A stream may begin this far into a frame, and the code still fill in what is missing.
_MOST_MISSING_S = 1.5
_CLOCK_STEP = 0.002
# In humps that hold no carrier, and in carriers that hold no frame. A channel that has given one is free.
_HUMP_ALLOWANCE, _CARRIER_ALLOWANCE = Allowance(at_once=64, a_second=1.5), Allowance(at_once=16, a_second=0.1)
# A whole frame lies in this time, wherever it starts.
_TRIAL_S = 2 * FRAME_S + 4


def receivers(name: str, tuning: Tuning) -> list[Receiver]:
    half_hz = tuning.rate_hz / 2
    if not tuning.is_iq:
        return [ChannelReceiver(tuning, 900, half_hz - 900)]
    return [ChannelReceiver(tuning, *(tuning.span_hz or (-half_hz, half_hz)))]


class _Channel:
    """Keeps its unfinished messages while its carrier is gone."""

    def __init__(self, rate_hz: float, offset_hz: float) -> None:
        self._input_rate_hz, self.offset_hz = rate_hz, offset_hz
        self.joiner, self.assembler = Joiner(), Assembler()
        self.is_awake, self.clock = False, 1.0
        self.seen_s = self.woken_s = 0.0
        self.last: FrameReading | None = None
        """With times and frequencies on the stream's scale."""

    def wake(self, first: int, frame_s: float | None = None) -> None:
        """Start at this input sample. `frame_s` is when a frame is expected."""
        self._front = Downconverter(self._input_rate_hz, self.offset_hz, 1400, 4800, 2300, 66)
        self._tuned_hz, self._rate_hz, self._samples = self.offset_hz, self._front.output_rate_hz, History()
        self._zero_s = self.woken_s = first / self._input_rate_hz
        self.fed, self.is_awake = first, True
        # The frame is sought between these two times.
        earliest_s = self._zero_s if first else -_MOST_MISSING_S
        self._from_s, self._to_s = (earliest_s, None) if frame_s is None else (frame_s, frame_s)

    def feed(self, raw: History, stop: int) -> None:
        for piece in raw.pieces(self.fed, stop):
            self._samples.append(self._front.process(piece))
        self.fed = stop

    def frames(self, hop_s: float, is_end: bool) -> Iterator[FrameReading]:
        held_s = self._zero_s + self._samples.stop / self._rate_hz
        while True:
            to_s = self._from_s + hop_s if self._to_s is None else self._to_s
            frame_s = FRAME_S / self.clock
            if held_s < (self._from_s - 0.3 if is_end else to_s + _MARGIN_S) + frame_s:
                return
            if reading := self._read(self._from_s - _MARGIN_S, to_s + frame_s + _MARGIN_S):
                self._from_s, self._to_s, self.offset_hz = (
                    reading.stop_s,
                    reading.stop_s,
                    reading.last_offset_hz,
                )
                if reading.frame.packets:
                    self.clock = FRAME_S / (reading.stop_s - reading.start_s)
                yield reading
            else:
                # Samples may have been dropped, so the search starts a little earlier.
                self._from_s, self._to_s = to_s - 0.5 * (self._to_s is not None), None
            self._samples.forget_before(round((self._from_s - 1 - self._zero_s) * self._rate_hz))

    def _read(self, from_s: float, to_s: float) -> FrameReading | None:
        start, stop = (round((time_s - self._zero_s) * self._rate_hz) for time_s in (from_s, to_s))
        held, lead = self._samples.get(start, stop), max(self._samples.start - start, 0)
        # The demodulator follows a small error by itself, and its filter is designed once for each rate.
        clock = round(self.clock / _CLOCK_STEP) * _CLOCK_STEP
        samples = np.pad(blanked(held, self._rate_hz, CRASHES), (lead, stop - start - lead - len(held)))
        reading = read_frame(samples, self._rate_hz / clock, (self.offset_hz - self._tuned_hz) / clock)
        return reading and reading.placed(self._zero_s + start / self._rate_hz, self._tuned_hz, clock)

    def follow(self, raw: History) -> None:
        """Tune again after a drift, between two frames."""
        first = round((self._from_s - 0.6) * self._input_rate_hz)
        if (
            self._to_s is not None
            and abs(self.offset_hz - self._tuned_hz) > _RETUNE_HZ
            and first >= raw.start
        ):
            self.wake(first, self._from_s)


class ChannelReceiver:
    latency_s = 2 * FRAME_S

    def __init__(self, tuning: Tuning, low_hz: float, high_hz: float) -> None:
        self._tuning, self.span_hz, self._rate_hz = tuning, (low_hz, high_hz), tuning.rate_hz
        self._services = chosen_services(tuning.options.services)
        if isinstance(position := tuning.options.position, tuple | list):
            check_position(*position)
        self._raw, self._steps, self._step = History(), 0, round(_STEP_S * tuning.rate_hz)
        self._channels: list[_Channel] = []
        self._hump_budget = Budget(_HUMP_ALLOWANCE, _SAME_CHANNEL_HZ)
        self._carrier_budget = Budget(_CARRIER_ALLOWANCE, _SAME_CHANNEL_HZ)

    @property
    def is_engaged(self) -> bool:
        return any(channel.is_awake for channel in self._channels)

    def process(self, block: Samples) -> list[Event]:
        self._raw.append(kept(block))
        events = []
        while (stop := (self._steps + 1) * self._step) <= self._raw.stop:
            self._steps += 1
            if self._steps % _STEPS_A_SEARCH == 2:
                self._search(stop)
            events += self._advance(stop, False)
            self._raw.forget_before(stop - round(_KEPT_S * self._rate_hz))
        return events

    def finish(self) -> list[Event]:
        return self._advance(self._raw.stop, True)

    def pause(self) -> list[Event]:
        return [event for event in self.finish() if event.whole]

    def cut(self) -> None:
        """A message is known by its number, so its other parts may still join it."""

    def _search(self, stop: int) -> None:
        now_s, recent = stop / self._rate_hz, self._raw.pieces(stop - round(_TEST_S * self._rate_hz), stop)
        for hump_hz in humps_hz(self._raw, stop, self._rate_hz, *self.span_hz):
            known = next((c for c in self._channels if abs(c.offset_hz - hump_hz) < _SAME_CHANNEL_HZ), None)
            if known and known.is_awake and known.last and known.last.stop_s > now_s - FRAME_S - 1:
                known.seen_s = now_s
            elif not known and not self._is_afforded(now_s, hump_hz):
                self._tuning.rejections[f"stdc: {OVER_BUDGET} carriers were not examined"] += 1
            elif carrier := bpsk_carrier(recent, self._rate_hz, hump_hz):
                self._follow(known, carrier, stop)
            else:
                self._hump_budget.failed(now_s, hump_hz)

    def _is_afforded(self, now_s: float, hump_hz: float) -> bool:
        on_trial = sum(not channel.last for channel in self._channels)
        has_room = on_trial < _CARRIER_ALLOWANCE.at_once
        return (
            has_room
            and self._hump_budget.allows(now_s, hump_hz)
            and self._carrier_budget.allows(now_s, hump_hz)
        )

    def _follow(self, channel: _Channel | None, carrier: Carrier, stop: int) -> None:
        if not channel:
            channel = _Channel(self._rate_hz, carrier.offset_hz)
            self._channels = [*self._channels[-_MOST_CHANNELS:], channel]
        channel.seen_s = now_s = stop / self._rate_hz
        has_moved = abs(carrier.offset_hz - channel.offset_hz) > 230 and now_s > channel.woken_s + 2 * FRAME_S
        if not channel.is_awake or has_moved:
            channel.offset_hz = carrier.offset_hz
            channel.clock = channel.clock if channel.last else carrier.clock
            channel.wake(max(stop - round((_KEPT_S - _STEP_S) * self._rate_hz), 0))

    def _advance(self, stop: int, is_end: bool) -> list[Event]:
        now_s, readings = stop / self._rate_hz, []
        for channel in self._channels:
            if channel.is_awake:
                channel.feed(self._raw, stop)
                readings += [
                    (channel, reading)
                    for reading in channel.frames(0.5 if self._tuning.live else 3.0, is_end)
                ]
                channel.follow(self._raw)
                channel.is_awake = now_s < channel.seen_s + FRAME_S + 4
        events = []
        for channel, reading in sorted(readings, key=lambda pair: (round(pair[1].start_s), -pair[1].power)):
            if not any(
                other.last and _is_image(reading, other.last)
                for other in self._channels
                if other is not channel
            ):
                events += self._take(channel, reading)
        for channel in self._channels:
            events += [
                event
                for late in channel.assembler.expire(math.inf if is_end else now_s)
                for event in self._shown(late, channel)
            ]
        self._drop_the_fruitless(now_s)
        return events

    def _drop_the_fruitless(self, now_s: float) -> None:
        for channel in [channel for channel in self._channels if not channel.last]:
            if not channel.is_awake or now_s > channel.woken_s + _TRIAL_S:
                self._carrier_budget.failed(now_s, channel.offset_hz)
                self._channels.remove(channel)

    def _take(self, channel: _Channel, reading: FrameReading) -> list[Event]:
        frame, rejections = reading.frame, self._tuning.rejections
        follows_on = channel.last is not None and abs(reading.start_s - channel.last.stop_s) < 1
        if not frame.packets:
            rejections["stdc: frame with no sound packet"] += 1
            return []
        channel.last, events = reading, []
        if self._tuning.options.frames:
            events.append(self._event(frame, reading.start_s, reading.stop_s, reading, frame.is_whole))
        for packet in channel.joiner.packets(frame, follows_on):
            if is_private(packet):
                rejections[f"stdc: {NOT_SHOWN} packets for a ship"] += 1
            elif part := read_packet(packet):
                events += [
                    event
                    for whole in channel.assembler.add(part, reading.start_s)
                    for event in self._shown(whole, channel)
                ]
            elif packet[0] in EGC:
                rejections["stdc: wrong EGC header checksum"] += 1
        return events

    def _shown(self, assembled: Assembled, channel: _Channel) -> list[Event]:
        message, position = assembled.message, present_position(self._tuning.options.position)
        if reason := reason_to_hide(message, self._services, position):
            self._tuning.rejections[f"stdc: {NOT_SHOWN} messages {reason}"] += 1
            return []
        assert channel.last
        return [
            self._event(
                message, assembled.first_s, assembled.last_s + FRAME_S, channel.last, message.complete
            )
        ]

    def _event(
        self, message: EgcMessage | Frame, start_s: float, stop_s: float, reading: FrameReading, whole: bool
    ) -> Event:
        is_iq = self._tuning.is_iq
        details: StdcDetails = {
            "ebn0_db": round(reading.ebn0_db, 1),
            "audio_center_hz": None if is_iq else round(reading.offset_hz, 1),
        }
        return StdcEvent(
            "stdc",
            message,
            max(start_s, 0.0),
            stop_s - start_s,
            self._tuning.shift_hz + reading.offset_hz if is_iq else None,
            details=details,
            whole=whole,
        )


def _is_image(reading: FrameReading, other: FrameReading) -> bool:
    """A mirror image or a distortion product of another channel."""
    is_faint, is_mirrored = reading.power < 0.03 * other.power, abs(reading.offset_hz + other.offset_hz) < 2
    is_alike = reading.frame == other.frame or (
        is_faint and reading.frame.data[:14] == other.frame.data[:14] and not reading.frame.is_whole
    )
    return is_alike and abs(reading.start_s - other.start_s) < 0.003 and (is_faint or is_mirrored)
