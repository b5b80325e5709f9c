"""What the receiver reports."""

from dataclasses import dataclass, field
from typing import TypedDict

from ...codec.homer import Sweep
from ..common.events import Event


class HomerDetails(TypedDict):
    """What else the receiver knows, under the names that `--json` uses."""

    ongoing: bool
    """It has begun, and another event follows when it ends."""


@dataclass(frozen=True)
class HomerEvent(Event):
    """A spell of the 121.5 MHz swept tone."""

    message: Sweep
    """The sweep's ends, rate and direction, and whether it is on a distress frequency."""
    details: HomerDetails = field(kw_only=True)
    """Whether the spell is still going on."""
