"""What the receiver reports."""

from dataclasses import dataclass, field
from typing import TypedDict

from ...codec.homer import Sweep
from ..common.events import Event


class HomerDetails(TypedDict):
    """What the receiver estimated, under the names that `--json` uses."""

    ongoing: bool
    """It has begun, and another event follows when it ends."""


@dataclass(frozen=True)
class HomerEvent(Event):
    """A spell of the 121.5 MHz swept tone."""

    message: Sweep
    details: HomerDetails = field(kw_only=True)
