"""The receive chain. Every half second of the stream passes through these stages:

1. Search, every 3 s: find the humps in the spectrum, and open a channel for each that holds a BPSK carrier.
2. Frames: each channel filters its carrier out, demodulates it and corrects the errors (`reading`).
3. Images: drop a frame that is only the radio's copy of another channel's.
4. Messages: split each frame into packets, put EGC messages together, and show those that were asked for.
5. Expiry: show the messages that have stayed unfinished, and close the channels that gave no frame.
"""

import math
from typing import NamedTuple

from ...codec.positions import check_position, present_position
from ...codec.stdc import EgcMessage, Frame
from ...codec.stdc.assembly import Assembled, Assembler
from ...codec.stdc.egc import read_packet
from ...codec.stdc.packets import EGC, FRAME_S, Joiner, is_private
from ...codec.stdc.selection import chosen_services, reason_to_hide
from ...dsp.arrays import Samples
from ...dsp.history import kept
from ...dsp.stdc.channel import HOP_S, SAME_CHANNEL_HZ, Channel, channel_at
from ...dsp.stdc.search import bpsk_carrier, humps_hz
from ...dsp.stdc.stream import Stream
from ..common.budget import Allowance, Budget
from ..common.events import Event
from ..common.receiver import NOT_SHOWN, OVER_BUDGET, Receiver
from ..common.tuning import Tuning
from .event import StdcDetails, StdcEvent
from .reading import FrameReading, read_frame

# Chosen: a carrier nearer than this to an end of the audio band has lost too much of one side.
_AUDIO_EDGE_HZ = 900
# Chosen: it bounds the memory. Beyond it the oldest channel goes.
_MOST_CHANNELS = 128
# Chosen: in humps that hold no carrier. Two full searches at once, and then a few in each search.
_HUMP_ALLOWANCE = Allowance(at_once=64, a_second=1.5)
# Chosen: in carriers that hold no frame, which cost far more. A channel that has given one is free.
_CARRIER_ALLOWANCE = Allowance(at_once=16, a_second=0.1)
# Derived: a whole frame lies in twice its length, wherever it starts. The rest covers a hop and a step.
_TRIAL_S = 2 * FRAME_S + 4
# Chosen: from a radio, a short hop shows the first frame sooner, for more work.
_LIVE_HOP_S = 0.5
# Chosen: a frame is on time if it comes within this of when it is due, which is two steps of the stream.
_ON_TIME_S = 1

# Chosen: about 15 dB. A radio's images and distortion products are weaker than their source by more.
_FAINT_SHARE = 0.03
# Chosen: a carrier and its mirror image cancel to within this, a few bins of the carrier's track.
_MIRROR_HZ = 2
# Chosen: a copy starts within this of its source, a few symbols.
_SAME_START_S = 0.003
# Derived: the bulletin board opens a frame with 7D, which declares 13 more bytes. It numbers the frame.
_BULLETIN_BYTES = 14


def receivers(name: str, tuning: Tuning) -> list[Receiver]:
    half_hz = tuning.rate_hz / 2
    if not tuning.is_iq:
        return [ChannelReceiver(tuning, _AUDIO_EDGE_HZ, half_hz - _AUDIO_EDGE_HZ)]
    return [ChannelReceiver(tuning, *(tuning.span_hz or (-half_hz, half_hz)))]


class _MessageChannel(Channel):
    """Keeps its unfinished messages while its carrier is gone."""

    def __init__(self, stream: Stream, offset_hz: float) -> None:
        super().__init__(stream, offset_hz)
        self.joiner = Joiner()
        self.assembler = Assembler()
        self.last: FrameReading | None = None
        """The latest frame with a sound packet. Until there is one, the channel is on trial."""

    def is_giving_frames(self, now_s: float) -> bool:
        return self.is_awake and self.last is not None and self.last.stop_s > now_s - FRAME_S - _ON_TIME_S


class _Heard(NamedTuple):
    channel: _MessageChannel
    reading: FrameReading


class ChannelReceiver:
    """Decodes every channel whose carrier lies between two offsets."""

    latency_s = 2 * FRAME_S

    def __init__(self, tuning: Tuning, low_hz: float, high_hz: float) -> None:
        self.span_hz = (low_hz, high_hz)
        self._tuning = tuning
        self._services = chosen_services(tuning.options.services)
        if isinstance(position := tuning.options.position, tuple | list):
            check_position(*position)
        self._stream = Stream(tuning.rate_hz)
        self._hop_s = _LIVE_HOP_S if tuning.live else HOP_S
        self._channels: list[_MessageChannel] = []
        self._hump_budget = Budget(_HUMP_ALLOWANCE, SAME_CHANNEL_HZ)
        self._carrier_budget = Budget(_CARRIER_ALLOWANCE, SAME_CHANNEL_HZ)

    @property
    def is_engaged(self) -> bool:
        return any(channel.is_awake for channel in self._channels)

    def process(self, block: Samples) -> list[Event]:
        events = []
        for step in self._stream.steps(kept(block)):
            if step.has_search:
                self._search(step.stop)
            events += self._advance(step.stop, is_end=False)
        return events

    def finish(self) -> list[Event]:
        return self._advance(self._stream.raw.stop, is_end=True)

    def pause(self) -> list[Event]:
        return [event for event in self.finish() if event.whole]

    def cut(self) -> None:
        """A message is known by its number, so its other parts may still join it."""

    def _advance(self, stop: int, is_end: bool) -> list[Event]:
        """The stages after the search."""
        now_s = stop / self._stream.rate_hz
        events = []
        for channel, reading in self._frames(stop, is_end):
            if not self._is_image(channel, reading):
                events += self._messages(channel, reading)
        events += self._unfinished_messages(math.inf if is_end else now_s)
        self._close_fruitless_channels(now_s)
        return events

    # 1. Search

    def _search(self, stop: int) -> None:
        stream = self._stream
        now_s = stop / stream.rate_hz
        recent = stream.tested_pieces(stop)
        for hump_hz in humps_hz(stream.raw, stop, stream.rate_hz, *self.span_hz):
            known = channel_at(self._channels, hump_hz)
            if known and known.is_giving_frames(now_s):
                known.seen_s = now_s
            elif not known and not self._is_afforded(now_s, hump_hz):
                self._tuning.rejections[f"stdc: {OVER_BUDGET} carriers were not examined"] += 1
            elif carrier := bpsk_carrier(recent, stream.rate_hz, hump_hz):
                channel = known or self._open_channel(carrier.offset_hz)
                channel.sight(carrier, stop, keeps_clock=channel.last is not None)
            else:
                self._hump_budget.failed(now_s, hump_hz)

    def _is_afforded(self, now_s: float, hump_hz: float) -> bool:
        on_trial = sum(not channel.last for channel in self._channels)
        return (
            on_trial < _CARRIER_ALLOWANCE.at_once
            and self._hump_budget.allows(now_s, hump_hz)
            and self._carrier_budget.allows(now_s, hump_hz)
        )

    def _open_channel(self, offset_hz: float) -> _MessageChannel:
        channel = _MessageChannel(self._stream, offset_hz)
        self._channels = [*self._channels[-_MOST_CHANNELS:], channel]
        return channel

    # 2. Frames

    def _frames(self, stop: int, is_end: bool) -> list[_Heard]:
        """Of those that start together the strongest comes first, so that a source precedes its images."""
        heard = []
        for channel in self._channels:
            if channel.is_awake:
                for reading in channel.frames(read_frame, stop, self._hop_s, is_end):
                    if reading.frame.packets:
                        channel.take_clock(reading)
                    heard.append(_Heard(channel, reading))
        return sorted(heard, key=lambda each: (round(each.reading.start_s), -each.reading.power))

    # 3. Images

    def _is_image(self, channel: _MessageChannel, reading: FrameReading) -> bool:
        sources = (other.last for other in self._channels if other is not channel)
        return any(source and _is_copy(reading, source) for source in sources)

    # 4. Messages

    def _messages(self, channel: _MessageChannel, reading: FrameReading) -> list[Event]:
        frame = reading.frame
        if not frame.packets:
            self._tuning.rejections["stdc: frame with no sound packet"] += 1
            return []
        follows_on = channel.last is not None and abs(reading.start_s - channel.last.stop_s) < _ON_TIME_S
        channel.last = reading
        events = []
        if self._tuning.options.frames:
            events.append(self._event(frame, reading.start_s, reading.stop_s, reading, frame.is_whole))
        for packet in channel.joiner.packets(frame, follows_on):
            for assembled in self._completed_by(packet, channel, reading.start_s):
                events += self._shown(assembled, channel)
        return events

    def _completed_by(self, packet: bytes, channel: _MessageChannel, time_s: float) -> list[Assembled]:
        if is_private(packet):
            self._tuning.rejections[f"stdc: {NOT_SHOWN} packets for a ship"] += 1
        elif part := read_packet(packet):
            return list(channel.assembler.add(part, time_s))
        elif packet[0] in EGC:
            self._tuning.rejections["stdc: wrong EGC header checksum"] += 1
        return []

    def _shown(self, assembled: Assembled, channel: _MessageChannel) -> list[Event]:
        """The message's event, unless it is for another area or service."""
        message = assembled.message
        position = present_position(self._tuning.options.position)
        if reason := reason_to_hide(message, self._services, position):
            self._tuning.rejections[f"stdc: {NOT_SHOWN} messages {reason}"] += 1
            return []
        assert channel.last
        stop_s = assembled.last_s + FRAME_S
        return [self._event(message, assembled.first_s, stop_s, channel.last, message.complete)]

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

    # 5. Expiry

    def _unfinished_messages(self, now_s: float) -> list[Event]:
        events = []
        for channel in self._channels:
            for assembled in channel.assembler.expire(now_s):
                events += self._shown(assembled, channel)
        return events

    def _close_fruitless_channels(self, now_s: float) -> None:
        for channel in [channel for channel in self._channels if not channel.last]:
            if not channel.is_awake or now_s > channel.woken_s + _TRIAL_S:
                self._carrier_budget.failed(now_s, channel.offset_hz)
                self._channels.remove(channel)


def _is_copy(reading: FrameReading, source: FrameReading) -> bool:
    """Whether a frame is a mirror image or a distortion product of another."""
    if abs(reading.start_s - source.start_s) >= _SAME_START_S:
        return False
    is_faint = reading.power < _FAINT_SHARE * source.power
    if reading.frame == source.frame:
        return is_faint or abs(reading.offset_hz + source.offset_hz) < _MIRROR_HZ
    opens_alike = reading.frame.data[:_BULLETIN_BYTES] == source.frame.data[:_BULLETIN_BYTES]
    return is_faint and opens_alike and not reading.frame.is_whole
