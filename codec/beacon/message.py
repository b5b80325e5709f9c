"""A beacon message, and all that can be read from it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Literal

from ..bits import Bits
from ..caching import cached_property
from ..countries import country_name
from ..layout import Layout, Reading, Value, read
from ..positions import format_position
from .frame import FIRST_BLOCK, LONG_BITS, NORMAL_SYNC, SECOND_BLOCK, SELF_TEST_SYNC, is_long
from .location import AXES, join_position
from .protocols import identify, is_spare, second_block_check, with_default_position
from .rules import breaches

Check = Literal["valid", "corrected", "failed", "absent", "not-applicable"]

_IDENTITY_LABELS = {
    "beacon_type": "type",
    "call_sign": "call sign",
    "registration": "registration",
    "address24": "aircraft address",
    "operator": "operator",
    "rotating_operator": "operator",
    "tac": "certificate",
    "serial": "serial",
    "beacon_number": "beacon number",
    "elt_number": "ELT number",
    "test_data": "test data",
    "emergency": "emergency:",
}
_POSITION_PARTS = {f"coarse_{axis}" for axis in AXES} | {f"{axis}_offset" for axis in AXES}
# Bits 16 to 24, which follow fifteen ones.
_FRAME_SYNCS = {NORMAL_SYNC & 0x1FF: "normal", SELF_TEST_SYNC & 0x1FF: "self-test"}


@dataclass(frozen=True)
class BeaconMessage:
    """A first-generation message or 15-hex ID. Make one with `compose` or `parse_hex`."""

    bits: Bits
    """112 or 144 bits from bit 1, after correction."""
    first_known_bit: int = 1
    """1; or 25 when the sync pattern was not given; or 26 for an ID alone."""
    bch1: Check | None = "valid"
    """The first block's check: "valid", "corrected" or "failed"; None for an ID alone."""
    bch2: Check | None = None
    """The second block's check; None for a short message.

    It is "valid", "corrected", "failed", "absent" where the message was cut short, or "not-applicable" where
    the protocol has no such code. After "failed" or "absent", `bits` ends at bit 112.
    """
    corrected: tuple[int, ...] = ()
    """The numbers of the bits that were corrected."""
    layout: str = "current"
    """The one of `LAYOUTS` by which the bits are read."""

    @property
    def is_id_only(self) -> bool:
        """Whether this is a 15-hex ID and not a whole message."""
        return self.first_known_bit == 26

    @property
    def format(self) -> Literal["short", "long"] | None:
        """The length that bit 25 announces; None for an ID alone."""
        if self.is_id_only:
            return None
        return "long" if is_long(self.bits) else "short"

    @property
    def hex(self) -> str | None:
        """28 or 36 digits from bit 1; None for an ID alone."""
        return None if self.is_id_only else self.bits.hex

    @property
    def hex_id(self) -> str:
        """The beacon's 15-hex ID: bits 26 to 85, with the default in place of any position."""
        return f"{with_default_position(self.bits, self._protocol[1]).get(26, 85):015X}"

    @property
    def protocol(self) -> str:
        """The protocol's name: one of `PROTOCOLS`, or that of a spare code."""
        return self._protocol[0]

    @property
    def country(self) -> int:
        """The country's three Maritime Identification Digits."""
        return self.bits.get(27, 36)

    @property
    def mmsi(self) -> str | None:
        """The ship's nine-digit identity, or None where the protocol carries none."""
        digits = self.values.get("mmsi6")
        return None if digits is None else f"{self.country:03}{digits}"

    @property
    def self_test(self) -> bool | None:
        """Whether it has the self-test sync pattern; None when the pattern is not known."""
        if self.first_known_bit > 1:
            return None
        sync = self.bits.get(1, 24)
        return (sync ^ SELF_TEST_SYNC).bit_count() < (sync ^ NORMAL_SYNC).bit_count()

    @property
    def is_damaged(self) -> bool:
        """Whether it has more errors than can be corrected, so that no field can be trusted."""
        return self.bch1 == "failed"

    @property
    def test_coded(self) -> bool:
        """Whether the ground segment takes this for a test. The self-test sync has no part in that."""
        if self.bch1 == "failed":
            return False
        if self.protocol == "elt-dt":
            return self.bits.get(43, 66) in (0, 0xFFFFFF)
        return self.protocol.endswith(("/test", "/test-user")) or self.values.get("beacon_type") == "test"

    @property
    def latitude(self) -> float | None:
        """Degrees north, or None without a position."""
        return self._position[0] if self._position else None

    @property
    def longitude(self) -> float | None:
        """Degrees east, or None without a position."""
        return self._position[1] if self._position else None

    @property
    def position_resolution(self) -> str | None:
        """The position's step: "4s", "1min", "4min", or "coarse" where the offsets are missing."""
        if self._position is None:
            return None
        if self.protocol.startswith("user"):
            return "1min" if self.layout == "1993" else "4min"
        return "4s" if self._position[2] else "coarse"

    @property
    def rls_listening_minute(self) -> int | None:
        """The minute of each hour at which a return link beacon listens: CRC-16 of its ID, modulo 60."""
        if self.protocol != "rls":
            return None
        crc = 0
        for bit in Bits.from_hex(self.hex_id):
            crc = (crc << 1 & 0xFFFF) ^ (0x8005 if crc >> 15 != bit else 0)
        return crc % 60

    @property
    def values(self) -> Mapping[str, Value]:
        """Every named field, under the name that `compose` takes."""
        return MappingProxyType({field.name: field.value for field in self.readings if field.name})

    @cached_property
    def readings(self) -> tuple[Reading, ...]:
        """Every field with its bit range and meaning, in order of transmission."""
        fields = [
            *self._sync_readings(),
            *self._check_readings(),
            *read(self._protocol[1], self.bits, self._known),
        ]
        return tuple(sorted(fields, key=lambda field: field.first))

    @cached_property
    def problems(self) -> tuple[str, ...]:
        """What breaks the standard: failed checks, fields out of range, spare codes, combinations."""
        problems = [
            f"{field.label} ({_span(field)}): {field.problem}" for field in self.readings if field.problem
        ]
        if self.bch2 == "failed":
            problems.append("bits 107-144 fail their check and are left out")
        if is_spare(self.protocol):
            problems.append("the protocol code is spare")
        if self.format == "short" and not self.bits.get(26, 26):
            problems.append("short location messages are withdrawn")
        if self.is_id_only and self.bits.get(26, 85) != int(self.hex_id, 16):
            problems.append("an ID should hold the default position")
        if problem := self._position_problem():
            problems.append(problem)
        if not self.is_damaged:
            problems += [breach.text for breach in breaches(self.protocol, self.readings)]
        return tuple(problems)

    def as_dict(self) -> dict[str, object]:
        """The message's fields in `--json` output."""
        return {
            "hex": self.hex,
            "hex_id": self.hex_id,
            "protocol": self.protocol,
            "format": self.format,
            "country": self.country,
            "country_name": country_name(self.country),
            "mmsi": self.mmsi,
            "latitude": self.latitude,
            "longitude": self.longitude,
            "position_resolution": self.position_resolution,
            "self_test": self.self_test,
            "test_coded": self.test_coded,
            "bch1": self.bch1,
            "bch2": self.bch2,
            "corrected_bits": len(self.corrected),
            "corrected_bit_numbers": list(self.corrected),
            "fields": {name: value for name, value in self.values.items() if name not in _POSITION_PARTS},
            "problems": list(self.problems),
        }

    @property
    def is_alert(self) -> bool:
        """Whether this would start a search."""
        harmless = self.test_coded or self.self_test or self.values.get("cancellation")
        return not (harmless or self.is_id_only or self.bch1 == "failed" or "orbitography" in self.protocol)

    @property
    def headline(self) -> str:
        """One line for people: what kind of message it is, and the ID."""
        kinds = {
            "ALERT": self.is_alert,
            "DAMAGED": self.is_damaged,
            "cancellation": self.values.get("cancellation"),
            "test-coded": self.test_coded,
            "self-test": self.self_test,
            "system beacon": "orbitography" in self.protocol,
        }
        return ", ".join([*(kind for kind, applies in kinds.items() if applies), f"ID {self.hex_id}"])

    def describe(self) -> list[str]:
        """A few lines for people, to follow the headline."""
        lines = [self._identity_text()]
        if self._position:
            coarse = ", coarse only" if self.position_resolution == "coarse" else ""
            lines.append(f"position {format_position(*self._position[:2])}{coarse}")
        elif not self.is_id_only:
            lines.append("no position")
        if self.hex:
            count = len(self.corrected)
            noun = "bit" if count == 1 else "bits"
            lines.append(f"hex {self.hex}, {count} {noun} corrected" if count else f"hex {self.hex}")
        return lines + [f"problem: {problem}" for problem in self.problems]

    @property
    def _known(self) -> range:
        if self.is_id_only:
            return range(26, 86)
        return range(self.first_known_bit, 107 if self.bch2 == "failed" else self.bits.length + 1)

    @cached_property
    def _protocol(self) -> tuple[str, Layout]:
        return identify(self.bits, self._known, self.layout)

    @cached_property
    def _position(self) -> tuple[float, float, bool] | None:
        position = None if self.bch1 == "failed" or self.is_id_only else join_position(self.values)
        return position if position and abs(position[0]) <= 90 and abs(position[1]) <= 180 else None

    def _position_problem(self) -> str | None:
        """Why coordinates that are sound one by one make no position."""
        if self.is_damaged or self.is_id_only or self._position is not None:
            return None
        coarse = [field for field in self.readings if (field.name or "").startswith("coarse_")]
        given = sum(field.value is not None for field in coarse)
        if not given or any(field.problem for field in coarse):
            return None
        return "only one coordinate is given" if given == 1 else "the position is off the globe"

    def _identity_text(self) -> str:
        who = [self.protocol, f"country {self.country} {country_name(self.country) or '(not allocated)'}"]
        if self.mmsi:
            who.append(f"MMSI {self.mmsi}")
        values = self.values
        who += [f"{label} {values[name]}" for name, label in _IDENTITY_LABELS.items() if name in values]
        who += [name.replace("_", " ") for name in ("fire", "medical_help", "disabled") if values.get(name)]
        return ", ".join(who)

    def _sync_readings(self) -> Iterator[Reading]:
        if self.first_known_bit != 1:
            return
        if self.bits.get(1, 15) == 0x7FFF:
            yield self._reading(1, 15, "Bit sync", "all ones")
        else:
            yield self._reading(1, 15, "Bit sync", "wrong", "not all ones")
        if kind := _FRAME_SYNCS.get(self.bits.get(16, 24)):
            yield self._reading(16, 24, "Frame sync", kind)
        else:
            yield self._reading(16, 24, "Frame sync", "wrong", "neither pattern")

    def _check_readings(self) -> Iterator[Reading]:
        if self.bch1:
            problem = "too many errors to correct, so no field can be trusted" if self.is_damaged else None
            yield self._reading(FIRST_BLOCK.first_parity, FIRST_BLOCK.last, "BCH-1", self.bch1, problem)
        if self.bits.length == LONG_BITS and not self.is_id_only:
            check = second_block_check(self.bits, self.layout)
            if check == "bch":
                yield self._reading(SECOND_BLOCK.first_parity, LONG_BITS, "BCH-2", str(self.bch2))
            elif check == "parity":
                yield self._reading(LONG_BITS, LONG_BITS, "Parity", "valid")

    def _reading(self, first: int, last: int, label: str, text: str, problem: str | None = None) -> Reading:
        bits = f"{self.bits.get(first, last):0{last - first + 1}b}"
        return Reading(first, last, None, label, bits, None, text, problem)


def _span(field: Reading) -> str:
    return f"bit {field.first}" if field.first == field.last else f"bits {field.first}-{field.last}"
