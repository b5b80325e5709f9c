"""The packets of a frame.

    01-7F  short:  the low four bits + 1 bytes in all
    80-BF  medium: byte 1 + 2
    C0-FF  long:   bytes 1-2 + 3

Each ends in two bytes that bring both running sums to zero, modulo 256.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

from ..caching import cached_property
from ..layout import Reading
from .stations import return_hz, station_number, station_text

FRAME_BYTES, USABLE_BYTES = 640, 639
FRAME_S, FRAMES_A_DAY = 8.64, 10_000
BULLETIN, SIGNALLING, FIRST_PIECE, SECOND_PIECE = 0x7D, 0x6C, 0xBD, 0xBE
EGC = SINGLE, FIRST_HALF, SECOND_HALF = 0xB0, 0xB1, 0xB2
# Chosen: a little more than the longest medium packet, which has 257 bytes.
_HUNTED_BYTES = 260

_CHANNEL_TYPES = {1: "NCS common channel", 2: "LES TDM", 3: "joint NCS and LES", 4: "standby NCS"}
_PUBLIC = {
    BULLETIN: "bulletin board",
    SIGNALLING: "signalling channel",
    FIRST_PIECE: "first piece",
    SECOND_PIECE: "second piece",
    SINGLE: "EGC",
    FIRST_HALF: "EGC, first half",
    SECOND_HALF: "EGC, second half",
    0x5E: "network monitor",
    0x85: "network monitor",
    0xAB: "network update",
}


def checksum(body: bytes) -> bytes:
    first, second = sum(body), sum(accumulate(body))
    return bytes([-(first + second) % 256, second % 256])


def is_sound(packet: bytes) -> bool:
    return len(packet) > 2 and checksum(packet[:-2]) == packet[-2:]


def declared_length(data: bytes) -> int:
    if data[0] < 0x80:
        return (data[0] & 15) + 1
    return int.from_bytes(data[1:2]) + 2 if data[0] < 0xC0 else int.from_bytes(data[1:3]) + 3


def medium(descriptor: int, content: bytes) -> bytes:
    body = bytes([descriptor, len(content) + 2]) + content
    return body + checksum(body)


def is_private(packet: bytes) -> bool:
    """It is addressed to a ship."""
    return packet[0] not in _PUBLIC


def egc_header_length(packet: bytes) -> int:
    """Through the header's checksum. The service code's low digit is the address's length."""
    return 11 + (packet[2] & 15) if len(packet) > 2 else 11


@dataclass(frozen=True)
class Frame:
    """One frame of the forward channel, which lasts 8.64 s, and the packets in it.

    Example:
        >>> from gmdss.codec.stdc import Frame, build_frames, compose
        >>> frame = Frame(next(build_frames([compose()], first_number=5000)))
        >>> frame.number, frame.station, frame.is_whole
        (5000, 144, True)
    """

    data: bytes
    """The 640 bytes, decoded and descrambled."""

    @cached_property
    def _spans(self) -> tuple[list[tuple[int, int]], bool]:
        """Where each sound packet starts and stops, and whether there is nothing else."""
        spans = []
        place, end = 0, len(self.data.rstrip(b"\0"))
        is_whole = True
        while place < end:
            length = declared_length(self.data[place : place + 3])
            packet = self.data[place : place + length]
            if packet[0] and len(packet) == length and is_sound(packet):
                spans.append((place, place + length))
                place += length
            else:
                place = self._next_sound_place(place + length, place + 1)
                is_whole = False
        return spans, is_whole and bool(spans)

    def _next_sound_place(self, declared: int, start: int) -> int:
        """The length is now suspect. Only an EGC header, with its own checksum, is safe to hunt for."""
        for place in range(start, len(self.data) - 2):
            rest = self.data[place : place + _HUNTED_BYTES]
            if place == declared and rest[0] and is_sound(rest[: declared_length(rest)]):
                return place
            if rest[0] in EGC and is_sound(rest[: egc_header_length(rest)]):
                return place
        return len(self.data)

    @property
    def packets(self) -> list[bytes]:
        """The packets whose checksum is right."""
        return [self.data[start:stop] for start, stop in self._spans[0]]

    @property
    def is_whole(self) -> bool:
        """Whether it holds sound packets and nothing else but padding."""
        return self._spans[1]

    @property
    def _bulletin(self) -> bytes | None:
        return self.data[:14] if self._spans[0][:1] == [(0, 14)] and self.data[0] == BULLETIN else None

    @property
    def number(self) -> int | None:
        """Its number, which counts frames from midnight UTC; None if the bulletin board is damaged."""
        return int.from_bytes(self._bulletin[2:4]) if self._bulletin else None

    @property
    def station(self) -> int | None:
        """The station that sends it: the ocean region from 0 to 3, then two digits; or None."""
        return station_number(self._bulletin[7]) if self._bulletin else None

    @property
    def channel_type(self) -> str | None:
        """The kind of channel, such as "NCS common channel"; None where it is not known."""
        return _CHANNEL_TYPES.get(self._bulletin[6] >> 5) if self._bulletin else None

    @property
    def is_alert(self) -> bool:
        """Always false: only a message can be an alert."""
        return False

    @property
    def headline(self) -> str:
        """One line for people: its number, and whether it is damaged."""
        name = f"frame {'of unknown number' if self.number is None else self.number}"
        return name if self.is_whole else f"{name}, damaged"

    @property
    def problems(self) -> tuple[str, ...]:
        """What is wrong with it."""
        return () if self.is_whole else ("some of its bytes belong to no packet with a right checksum",)

    @property
    def readings(self) -> tuple[Reading, ...]:
        """Each sound packet, with its bytes' places and its kind."""
        return tuple(self._readings())

    def _readings(self) -> Iterator[Reading]:
        for (start, stop), packet in zip(self._spans[0], self.packets, strict=True):
            text = ""
            if packet[0] == SIGNALLING:
                text = f"return channel at {return_hz(int.from_bytes(packet[2:4])) / 1e6:.4f} MHz"
            elif packet[0] in EGC and len(packet) > 8:
                text = f"service {packet[2]:02X}, message {int.from_bytes(packet[4:6])}, block {packet[6]}"
            elif start == 0 and self._bulletin:
                text = self.describe()[0]
            label = _PUBLIC.get(packet[0], "for a ship")
            yield Reading(start, stop - 1, None, label, f"{packet[0]:02X}", None, text, None)

    def describe(self) -> list[str]:
        """A few lines for people, to follow the headline."""
        count = f"{len(self.packets)} packets, {sum(map(is_private, self.packets))} of them for a ship"
        if self.number is None or self.station is None:
            return [count]
        minutes, seconds = divmod(round(self.number * FRAME_S), 60)
        return [
            f"{self.channel_type or 'channel'} of {station_text(self.station)} at "
            f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02} UTC",
            count,
        ]

    def as_dict(self) -> dict[str, object]:
        """The frame's fields in `--json` output."""
        return {
            "kind": "frame",
            "frame_number": self.number,
            "station": self.station,
            "channel_type": self.channel_type,
            "complete": self.is_whole,
            "packets": len(self.packets),
            "private_packets": sum(map(is_private, self.packets)),
            "hex": self.data.hex().upper(),
        }


class Joiner:
    """Puts together the packets that were cut at the end of a frame. Their own checksum is not sent."""

    def __init__(self) -> None:
        self._held = b""
        self._number: int | None = None

    def packets(self, frame: Frame, follows_on: bool) -> Iterator[bytes]:
        numbers_agree = self._number is None or frame.number in (None, (self._number + 1) % FRAMES_A_DAY)
        held = self._held if follows_on and numbers_agree else b""
        self._held = b""
        self._number = frame.number
        for packet in frame.packets:
            if packet[0] == FIRST_PIECE:
                self._held = packet[2:-2]
            elif packet[0] != SECOND_PIECE:
                yield packet
            elif held and len(joined := held + packet[2:-2]) == declared_length(joined) - 2:
                held = b""
                yield joined + checksum(joined)
