"""The table of all protocols, and what follows from a message's first protected block."""

from functools import cache

from ..bits import Bits
from ..layout import Layout, all_fields, fits
from .frame import check_layout
from .location import Coarse
from .location_layouts import location_layouts
from .user_layouts import user_layouts


@cache
def protocol_table(layout: str) -> tuple[tuple[str, Layout], ...]:
    check_layout(layout)
    return (*location_layouts(layout == "rls-2015"), *user_layouts(layout == "1993"))


def is_spare(protocol: str) -> bool:
    return protocol.endswith(("spare", "reserved-sgb"))


PROTOCOLS = tuple(dict.fromkeys(name for name, _ in protocol_table("current") if not is_spare(name)))
"""The names of the protocols that can be composed."""


def identify(bits: Bits, known: range, layout: str) -> tuple[str, Layout]:
    return next(entry for entry in protocol_table(layout) if fits(entry[1], bits, known))


def with_default_position(bits: Bits, fields: Layout) -> Bits:
    """`bits` as the 15-hex ID has them: no position within the first block."""
    for field in all_fields(fields):
        if isinstance(field.coding, Coarse) and field.last <= 85:
            bits = bits.put(field.first, field.last, field.coding.encode(None, field.width))
    return bits


def second_block_check(bits: Bits, layout: str) -> str:
    """What protects the end of this long message: "bch", "parity" or "nothing"."""
    protocol, _ = identify(bits, range(25, 86), layout)
    if protocol == "user/orbitography":
        return "nothing"
    return "parity" if layout == "1993" and protocol.startswith("user-location/") else "bch"
