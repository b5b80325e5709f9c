"""What the receiver reports."""

from dataclasses import dataclass, field
from typing import TypedDict

from ...codec.sgb import SgbMessage
from ..common.events import Event


class SgbDetails(TypedDict):
    """What the receiver estimated, under the names that `--json` uses."""

    cn0_dbhz: float
    """The burst's power over the noise in 1 Hz, in dB-Hz. It levels off near 52."""
    chip_rate: float
    """In chips a second on each of I and Q."""
    drift_hz_s: float
    """The carrier's drift in Hz a second, as it is once swapped I and Q are put right."""
    inverted: bool
    """I and Q are swapped."""
    lost_bit_numbers: list[int]
    """The bits that a dropout or the end of the capture took, counted from 1."""


@dataclass(frozen=True)
class SgbEvent(Event):
    """A second-generation 406 MHz burst."""

    message: SgbMessage
    """What the beacon sent, after error correction."""
    details: SgbDetails = field(kw_only=True)
    """What the receiver estimated."""
