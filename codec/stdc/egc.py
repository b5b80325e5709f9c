"""EGC messages and their packets.

    B0-B2, length, service, more|priority|repetition, message number (2), block, presentation, LES,
    address, header checksum (2), content, checksum (2)

A block of up to 256 bytes goes as a B1 with the first 16 and a B2 with the rest; or whole in a B0.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from ..codings import plain_name, whole_number
from ..errors import FieldError
from ..layout import Reading
from .addresses import Address, parse_address
from .packets import EGC, FIRST_HALF, SECOND_HALF, SINGLE, checksum, egc_header_length, is_sound
from .services import MANDATORY_SUBJECTS, PRIORITIES, SERVICES, Service
from .stations import station_byte, station_number, station_text
from .text import BINARY, IA5, ITA2, NAMES, ia5, ita2, text_of

GAP_MARK = "[...]"
TEST_TEXT = "TEST TEST TEST. LABORATORY EXERCISE, NOT A REAL MESSAGE.\n"
_FIRST_HALF_BYTES, _SECOND_HALF_BYTES = 16, 240
# Derived: blocks are numbered from 1 in one byte.
_MOST_BLOCKS = 255
# Chosen: as much of binary data as fits on a line.
_SHOWN_BYTES = 32
_PRESENTATIONS = {"ia5": (IA5, ia5), "ita2": (ITA2, ita2), "binary": (BINARY, str.encode)}


def _block_bytes(single_header: bool) -> int:
    return _SECOND_HALF_BYTES if single_header else _FIRST_HALF_BYTES + _SECOND_HALF_BYTES


@dataclass(frozen=True)
class EgcMessage:
    """An Enhanced Group Call (EGC) message, such as a SafetyNET warning. Make one with `compose`."""

    service: str
    """The service's two-digit code, as in `SERVICES`."""
    priority: int
    """0 for routine, 1 for safety, 2 for urgency and 3 for distress."""
    repetition: int
    """The repetition number in the header, up to 31."""
    number: int
    """The number that the station gave the message."""
    presentation: int
    """How the content is coded: 0 for IA5 (ASCII), 6 for ITA2 and 7 for binary data."""
    les: int
    """The land earth station that it comes from: the ocean region from 0 to 3, then two digits."""
    address_bytes: bytes
    """The address as it is sent."""
    parts: tuple[bytes | None, ...] = ()
    """The content in order. None is a gap."""
    single_header: bool = False
    """Whether each block goes in one packet, and not in two that each have the header."""

    @property
    def kind(self) -> Service:
        """What its service is."""
        return SERVICES.get(self.service, Service("unknown service", "address", ""))

    @property
    def address(self) -> Address:
        """Whom it is for."""
        return Address(self.kind.address, self.address_bytes)

    @property
    def complete(self) -> bool:
        """Whether no part is missing."""
        return None not in self.parts

    @property
    def data(self) -> bytes:
        """The content's bytes, without the gaps."""
        return b"".join(filter(None, self.parts))

    @property
    def text(self) -> str:
        """The content as text, with "[...]" for a gap and "_" for wrong parity. Binary data has none."""
        pieces = groupby(self.parts, lambda part: part is None)
        return "".join(
            GAP_MARK if is_gap else text_of(b"".join(filter(None, group)), self.presentation)
            for is_gap, group in pieces
        )

    @property
    def is_alert(self) -> bool:
        """Whether it is of urgency or distress priority, or a distress relay."""
        return self.priority >= 2 or self.service == "14"

    @property
    def is_mandatory(self) -> bool:
        """Whether a receiver in its area cannot reject it (TCN 68-248, clause 7.2)."""
        is_vital_coastal = (
            self.service == "13" and self.address.fields["subject"].upper() in MANDATORY_SUBJECTS
        )
        return self.is_alert or self.kind.is_mandatory or is_vital_coastal

    @property
    def headline(self) -> str:
        """One line for people: the priority and the service."""
        priority = PRIORITIES[self.priority]
        priority = priority.upper() if self.is_alert else priority
        warning = "" if self.complete else "INCOMPLETE: "
        return f"{warning}{priority}: {self.kind.name} ({self.service})"

    @property
    def problems(self) -> tuple[str, ...]:
        """What is wrong or unsure: a missing part, wrong parity, or text in ITA2."""
        with_parity = self.data if self.presentation == IA5 else b""
        parity_faults = sum(byte.bit_count() % 2 == 0 for byte in with_parity)
        problems = {
            "a part of the message is missing": not self.complete,
            f"{parity_faults} characters have the wrong parity": parity_faults,
            "the ITA2 text is provisional": self.presentation == ITA2,
        }
        return tuple(text for text, applies in problems.items() if applies)

    @property
    def readings(self) -> tuple[Reading, ...]:
        """The header's fields, each with its bytes' places in a packet and its meaning."""
        rows = (
            (2, 2, "Service", self.service, self.kind.name),
            (3, 3, "Priority", self.priority, PRIORITIES[self.priority]),
            (3, 3, "Repetition", self.repetition, str(self.repetition)),
            (4, 5, "Message number", self.number, str(self.number)),
            (7, 7, "Presentation", self.presentation, NAMES.get(self.presentation, "unknown")),
            (8, 8, "LES", self.les, station_text(self.les)),
            (
                9,
                max(8 + len(self.address_bytes), 9),
                "Address",
                self.address_bytes.hex().upper(),
                self.address.text,
            ),
        )
        return tuple(
            Reading(first, last, None, label, str(sent), sent, text, None)
            for first, last, label, sent, text in rows
        )

    def describe(self) -> list[str]:
        """A few lines for people, to follow the headline."""
        lines = [f"message {self.number} from LES {station_text(self.les)}, for {self.address.text}"]
        if self.presentation in (IA5, ITA2):
            lines += [f"| {line}" for line in self.text.replace("\r", "").rstrip("\n").split("\n")]
        else:
            more = "..." if len(self.data) > _SHOWN_BYTES else ""
            lines.append(f"{len(self.data)} bytes: {self.data[:_SHOWN_BYTES].hex().upper()}{more}")
        return lines + [f"problem: {problem}" for problem in self.problems]

    def as_dict(self) -> dict[str, object]:
        """The message's fields in `--json` output."""
        fields = self.address.fields
        return {
            "kind": "egc",
            "service": self.service,
            "service_name": self.kind.name,
            "priority": self.priority,
            "repetition": self.repetition,
            "message_number": self.number,
            "les": self.les,
            "presentation": self.presentation,
            "address": self.address.text,
            "address_hex": self.address_bytes.hex().upper(),
            "area": {"type": self.address.kind, **fields},
            "latitude": fields.get("latitude"),
            "longitude": fields.get("longitude"),
            "text": self.text,
            "data_hex": None if self.presentation == IA5 else self.data.hex().upper(),
            "complete": self.complete,
            "problems": list(self.problems),
        }

    def packets(self) -> Iterator[bytes]:
        """The packets that carry it, with their checksums."""
        data, size = self.data, _block_bytes(self.single_header)
        for number, start in enumerate(range(0, max(len(data), 1), size), 1):
            block = data[start : start + size]
            header = self._header(number, more_follows=start + size < len(data))
            if self.single_header:
                yield _packet(SINGLE, header, block)
            else:
                yield _packet(FIRST_HALF, header, block[:_FIRST_HALF_BYTES])
                yield _packet(SECOND_HALF, header, block[_FIRST_HALF_BYTES:])

    def _header(self, block: int, more_follows: bool) -> bytes:
        """From the service code through the address."""
        flags = more_follows << 7 | self.priority << 5 | self.repetition
        header = bytes([int(self.service, 16), flags, *self.number.to_bytes(2), block, self.presentation])
        return header + bytes([station_byte(self.les, "les")]) + self.address_bytes


def _packet(descriptor: int, header: bytes, content: bytes) -> bytes:
    """The length counts all that follows it, with the four bytes of the two checksums."""
    head = bytes([descriptor, len(header) + len(content) + 4]) + header
    body = head + checksum(head) + content
    return body + checksum(body)


class Part(NamedTuple):
    message: EgcMessage
    """Without content."""
    block: int
    descriptor: int
    more_follows: bool
    content: bytes


def read_packet(packet: bytes) -> Part | None:
    """None unless it is an EGC packet whose header checksum is right."""
    length = egc_header_length(packet)
    if packet[0] not in EGC or len(packet) < length or not is_sound(packet[:length]):
        return None
    flags = packet[3]
    header = EgcMessage(
        service=f"{packet[2]:02X}",
        priority=flags >> 5 & 3,
        repetition=flags & 31,
        number=int.from_bytes(packet[4:6]),
        presentation=packet[7],
        les=station_number(packet[8]),
        address_bytes=packet[9 : length - 2],
        single_header=packet[0] == SINGLE,
    )
    return Part(header, packet[6], packet[0], bool(flags & 128), packet[length:-2])


def _in_range(field: str, value: int | str, high: int, names: tuple[str, ...] = ()) -> int:
    if plain_name(value) in names:
        return names.index(plain_name(value))
    try:
        if 0 <= (number := whole_number(value)) <= high:
            return number
    except ValueError:
        pass
    or_names = f", or one of {', '.join(names)}" if names else ""
    raise FieldError(field, f"{value!r:.30} is not 0 to {high}{or_names}")


def service_code(service: int | str) -> str:
    if (code := str(service).strip().zfill(2)) not in SERVICES:
        raise FieldError("service", f"{service!r:.30} is not one of {', '.join(SERVICES)}")
    return code


def compose(
    text: str | bytes = TEST_TEXT,
    *,
    service: int | str = "31",
    priority: int | str | None = None,
    address: int | str | None = None,
    presentation: str | None = None,
    number: int = 1,
    repetition: int = 0,
    les: int = 104,
    single_header: bool = False,
) -> EgcMessage:
    """Build an Enhanced Group Call (EGC) message.

    With no arguments it is a warning to NAVAREA 2 whose text says that it is a test.

    Args:
        text: The text, or bytes to send as binary data.
        service: A code in `SERVICES`.
        priority: "routine", "safety", "urgency" or "distress", or 0 to 3 for them. By default it is distress
            for a distress relay, safety for the warnings and for search and rescue, and otherwise routine.
        address: As an operator writes it, such as 2 for a NAVAREA, "56N034W035" for a circle,
            "60N010W30025" for a rectangle or "01KA" for a coastal area. By default the service's example.
        presentation: "ia5" (ASCII), "ita2" or "binary". No recording has confirmed how ITA2 is packed.
        number: The message's number, up to 65535.
        repetition: The repetition number in the header, up to 31.
        les: The land earth station that it comes from: the ocean region from 0 to 3, then two digits.
        single_header: Whether each block goes in one packet, and not in two that each have the header.

    Returns:
        The message. `build_frames` packs it for the air.

    Raises:
        FieldError: A value does not fit. It names the field.

    Example:
        >>> from gmdss.codec.stdc import compose
        >>> message = compose("TEST ONLY", service=24, address="45N005W300")
        >>> message.headline, message.address.text
        ('safety: warning to a circle (24)', 'within 300 nautical miles of 45°N 5°W')
    """
    code = service_code(service)
    kind = SERVICES[code]
    presentation_code, data = _content(text, presentation, _MOST_BLOCKS * _block_bytes(single_header))
    address_text = kind.example if address is None else str(address)
    return EgcMessage(
        service=code,
        priority=_in_range(
            "priority", _usual_priority(code) if priority is None else priority, 3, PRIORITIES
        ),
        repetition=_in_range("repetition", repetition, 31),
        number=_in_range("number", number, 65_535),
        presentation=presentation_code,
        les=station_number(station_byte(_in_range("les", les, 363), "les")),
        address_bytes=parse_address(kind.address, int(code[1]), address_text).data,
        parts=(data,),
        single_header=bool(single_header),
    )


def _usual_priority(code: str) -> str:
    if code == "14":
        return "distress"
    return "safety" if SERVICES[code].is_mandatory or code == "13" else "routine"


def _content(text: str | bytes, presentation: str | None, most_bytes: int) -> tuple[int, bytes]:
    """The presentation's code, and the text in it."""
    name = plain_name(presentation or ("binary" if isinstance(text, bytes) else "ia5"))
    if name not in _PRESENTATIONS:
        raise FieldError("presentation", f"{presentation!r:.30} is not one of {', '.join(_PRESENTATIONS)}")
    code, encode = _PRESENTATIONS[name]
    if len(text) <= most_bytes:
        data = text if isinstance(text, bytes) else encode(text)
        if len(data) <= most_bytes:
            return code, data
    raise FieldError("text", f"is longer than the {most_bytes} bytes that a message holds")
