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
_FIRST_HALF_BYTES, _SECOND_HALF_BYTES, _MOST_BLOCKS = 16, 240, 255


@dataclass(frozen=True)
class EgcMessage:
    """Make one with `compose`."""

    service: str
    priority: int
    repetition: int
    number: int
    presentation: int
    les: int
    address_bytes: bytes
    parts: tuple[bytes | None, ...] = ()
    """The content in order. None is a gap."""
    single_header: bool = False

    @property
    def kind(self) -> Service:
        return SERVICES.get(self.service, Service("unknown service", "address", ""))

    @property
    def address(self) -> Address:
        return Address(self.kind.address, self.address_bytes)

    @property
    def complete(self) -> bool:
        return None not in self.parts

    @property
    def data(self) -> bytes:
        return b"".join(filter(None, self.parts))

    @property
    def text(self) -> str:
        pieces = groupby(self.parts, lambda part: part is None)
        return "".join(
            GAP_MARK if is_gap else text_of(b"".join(filter(None, group)), self.presentation)
            for is_gap, group in pieces
        )

    @property
    def is_alert(self) -> bool:
        return self.priority >= 2 or self.service == "14"

    @property
    def is_mandatory(self) -> bool:
        """A receiver in its area cannot reject it (TCN 68-248, clause 7.2)."""
        is_vital_coastal = (
            self.service == "13" and self.address.fields["subject"].upper() in MANDATORY_SUBJECTS
        )
        return self.is_alert or self.kind.is_mandatory or is_vital_coastal

    @property
    def headline(self) -> str:
        priority = PRIORITIES[self.priority]
        priority = priority.upper() if self.is_alert else priority
        return f"{'INCOMPLETE: ' * (not self.complete)}{priority}: {self.kind.name} ({self.service})"

    @property
    def problems(self) -> tuple[str, ...]:
        parity_faults = sum(byte.bit_count() % 2 == 0 for byte in self.data * (self.presentation == IA5))
        problems = {
            "a part of the message is missing": not self.complete,
            f"{parity_faults} characters have the wrong parity": parity_faults,
            "the ITA2 text is provisional": self.presentation == ITA2,
        }
        return tuple(text for text, applies in problems.items() if applies)

    @property
    def readings(self) -> tuple[Reading, ...]:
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
        lines = [f"message {self.number} from LES {station_text(self.les)}, for {self.address.text}"]
        if self.presentation in (IA5, ITA2):
            lines += [f"| {line}" for line in self.text.replace("\r", "").rstrip("\n").split("\n")]
        else:
            lines.append(
                f"{len(self.data)} bytes: {self.data[:32].hex().upper()}{'...' * (len(self.data) > 32)}"
            )
        return lines + [f"problem: {problem}" for problem in self.problems]

    def as_dict(self) -> dict[str, object]:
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
        data, size = self.data, _SECOND_HALF_BYTES + _FIRST_HALF_BYTES * (not self.single_header)
        for number, start in enumerate(range(0, max(len(data), 1), size), 1):
            block, more = data[start : start + size], start + size < len(data)
            halves = ((FIRST_HALF, block[:_FIRST_HALF_BYTES]), (SECOND_HALF, block[_FIRST_HALF_BYTES:]))
            for descriptor, content in ((SINGLE, block),) if self.single_header else halves:
                flags = more << 7 | self.priority << 5 | self.repetition
                head = bytes(
                    [
                        int(self.service, 16),
                        flags,
                        *self.number.to_bytes(2),
                        number,
                        self.presentation,
                        station_byte(self.les, "les"),
                    ]
                )
                head = (
                    bytes([descriptor, len(head) + len(self.address_bytes) + len(content) + 4])
                    + head
                    + self.address_bytes
                )
                body = head + checksum(head) + content
                yield body + checksum(body)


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
    flags, address = packet[3], packet[9 : length - 2]
    header = EgcMessage(
        f"{packet[2]:02X}",
        flags >> 5 & 3,
        flags & 31,
        int.from_bytes(packet[4:6]),
        packet[7],
        station_number(packet[8]),
        address,
        (),
        packet[0] == SINGLE,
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
    raise FieldError(
        field, f"{value!r:.30} is not 0 to {high}" + f", or one of {', '.join(names)}" * bool(names)
    )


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
    """Bytes go as binary data. `presentation` "ita2" is provisional. Raises FieldError."""
    code = service_code(service)
    kind = SERVICES[code]
    default_priority = 3 if code == "14" else int(kind.is_mandatory or code == "13")
    encoders = {"ia5": (IA5, ia5), "ita2": (ITA2, ita2), "binary": (BINARY, str.encode)}
    if (name := plain_name(presentation or ("binary" if isinstance(text, bytes) else "ia5"))) not in encoders:
        raise FieldError("presentation", f"{presentation!r:.30} is not one of {', '.join(encoders)}")
    if (
        len(text) > (most := _MOST_BLOCKS * (_SECOND_HALF_BYTES + _FIRST_HALF_BYTES * (not single_header)))
        or len(data := text if isinstance(text, bytes) else encoders[name][1](text)) > most
    ):
        raise FieldError("text", f"is longer than the {most} bytes that a message holds")
    return EgcMessage(
        code,
        _in_range("priority", default_priority if priority is None else priority, 3, PRIORITIES),
        _in_range("repetition", repetition, 31),
        _in_range("number", number, 65_535),
        encoders[name][0],
        station_number(station_byte(_in_range("les", les, 363), "les")),
        parse_address(kind.address, int(code[1]), kind.example if address is None else str(address)).data,
        (data,),
        bool(single_header),
    )
