"""A beacon message, and all that can be read from it."""

from collections.abc import Mapping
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


@dataclass(frozen=True)
class BeaconMessage:
    """A first-generation message or 15-hex ID. Make one with `compose` or `parse_hex`."""

    bits: Bits
    """112 or 144 bits from bit 1, after correction."""
    first_known_bit: int = 1
    """1; or 25 when the sync pattern was not given; or 26 for an ID alone."""
    bch1: Check | None = "valid"
    bch2: Check | None = None
    """None for a short message. Unless it is "valid", "corrected" or "not-applicable", `bits` ends at 112."""
    corrected: tuple[int, ...] = ()
    """The numbers of the bits that were corrected."""
    layout: str = "current"

    @property
    def is_id_only(self) -> bool:
        return self.first_known_bit == 26

    @property
    def format(self) -> Literal["short", "long"] | None:
        return None if self.is_id_only else "long" if is_long(self.bits) else "short"

    @property
    def hex(self) -> str | None:
        """28 or 36 digits from bit 1; None for an ID alone."""
        return None if self.is_id_only else self.bits.hex

    @property
    def hex_id(self) -> str:
        return f"{with_default_position(self.bits, self._protocol[1]).get(26, 85):015X}"

    @property
    def protocol(self) -> str:
        return self._protocol[0]

    @property
    def country(self) -> int:
        return self.bits.get(27, 36)

    @property
    def mmsi(self) -> str | None:
        digits = self.values.get("mmsi6")
        return None if digits is None else f"{self.country:03}{digits}"

    @property
    def self_test(self) -> bool | None:
        """None when the sync pattern is not known."""
        if self.first_known_bit > 1:
            return None
        sync = self.bits.get(1, 24)
        return (sync ^ SELF_TEST_SYNC).bit_count() < (sync ^ NORMAL_SYNC).bit_count()

    @property
    def is_damaged(self) -> bool:
        """It has more errors than can be corrected, so no field can be trusted."""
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
        """Degrees north."""
        return self._position[0] if self._position else None

    @property
    def longitude(self) -> float | None:
        """Degrees east."""
        return self._position[1] if self._position else None

    @property
    def position_resolution(self) -> str | None:
        """One of "4s", "1min", "4min", or "coarse" where the offsets are missing."""
        if self._position is None:
            return None
        if self.protocol.startswith("user"):
            return "1min" if self.layout == "1993" else "4min"
        return "4s" if self._position[2] else "coarse"

    @property
    def rls_listening_minute(self) -> int | None:
        """The minute of each hour at which an RLS beacon listens: CRC-16 of its ID, modulo 60."""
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
        fields = [*self._frame_readings(), *read(self._protocol[1], self.bits, self._known)]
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
        coarse = [field for field in self.readings if (field.name or "").startswith("coarse_")]
        if self.bch1 != "failed" and self._position is None and not any(field.problem for field in coarse):
            given = sum(field.value is not None for field in coarse)
            if given and not self.is_id_only:
                problems.append(
                    "only one coordinate is given" if given == 1 else "the position is off the globe"
                )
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
        who = [self.protocol, f"country {self.country} {country_name(self.country) or '(not allocated)'}"]
        who += [f"MMSI {self.mmsi}"] if self.mmsi else []
        values = self.values
        who += [f"{label} {values[name]}" for name, label in _IDENTITY_LABELS.items() if name in values]
        who += [name.replace("_", " ") for name in ("fire", "medical_help", "disabled") if values.get(name)]
        lines = [", ".join(who)]
        if self._position:
            coarse = ", coarse only" if self.position_resolution == "coarse" else ""
            lines.append(f"position {format_position(*self._position[:2])}{coarse}")
        elif not self.is_id_only:
            lines.append("no position")
        if self.hex:
            count = len(self.corrected)
            lines.append(f"hex {self.hex}" + (f", {count} bit{'s' * (count > 1)} corrected" if count else ""))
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

    def _frame_readings(self) -> list[Reading]:
        def reading(first: int, last: int, label: str, text: str, problem: str | None = None) -> Reading:
            bits = f"{self.bits.get(first, last):0{last - first + 1}b}"
            return Reading(first, last, None, label, bits, None, text, problem)

        readings = []
        if self.first_known_bit == 1:
            ones = self.bits.get(1, 15) == 0x7FFF
            readings.append(
                reading(1, 15, "Bit sync", "all ones" if ones else "wrong", None if ones else "not all ones")
            )
            kind = {NORMAL_SYNC & 511: "normal", SELF_TEST_SYNC & 511: "self-test"}.get(self.bits.get(16, 24))
            readings.append(
                reading(16, 24, "Frame sync", kind or "wrong", None if kind else "neither pattern")
            )
        if self.bch1:
            problem = (
                "too many errors to correct, so no field can be trusted" if self.bch1 == "failed" else None
            )
            readings.append(reading(FIRST_BLOCK.first_parity, FIRST_BLOCK.last, "BCH-1", self.bch1, problem))
        if self.bits.length == LONG_BITS and not self.is_id_only:
            check = second_block_check(self.bits, self.layout)
            if check == "bch":
                readings.append(reading(SECOND_BLOCK.first_parity, LONG_BITS, "BCH-2", str(self.bch2)))
            elif check == "parity":
                readings.append(reading(LONG_BITS, LONG_BITS, "Parity", "valid"))
        return readings


def _span(field: Reading) -> str:
    return f"bit {field.first}" if field.first == field.last else f"bits {field.first}-{field.last}"
