"""What the receiver reports."""

from dataclasses import dataclass, field
from typing import TypedDict

from ...codec.sgb import SgbMessage
from ..common.events import Event


class SgbDetails(TypedDict):
    """What the receiver estimated, under the names that `--json` uses."""

    cn0_dbhz: float
    """The burst's power over the noise in 1 Hz."""
    chip_rate: float
    """In chips a second on each of I and Q."""
    drift_hz_s: float
    """Of the carrier."""
    inverted: bool
    """I and Q are swapped."""
    lost_bit_numbers: list[int]
    """The bits that a dropout or the end of the capture took, counted from 1."""


@dataclass(frozen=True)
class SgbEvent(Event):
    """A second-generation 406 MHz burst."""

    message: SgbMessage
    details: SgbDetails = field(kw_only=True)
