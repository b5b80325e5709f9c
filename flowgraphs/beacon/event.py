"""What the receiver reports."""

from dataclasses import dataclass, field
from typing import TypedDict

from ...codec.beacon import BeaconMessage
from ..common.events import Event


class BeaconDetails(TypedDict):
    """What the receiver estimated, under the names that `--json` uses."""

    first_bit_s: float
    """When bit 1 began, on the scale of `time_s`."""
    cn0_dbhz: float | None
    """The burst's power over the noise in 1 Hz. None for audio."""
    level_dbfs: float | None
    """Against a full-scale carrier. None for audio."""
    bit_rate: float
    """In bits a second."""
    drift_hz_s: float | None
    """Of the carrier. None for audio."""
    inverted: bool
    """The modulation has the wrong sense, as when I and Q are swapped."""
    combined: int
    """How many bursts were added up to read it."""
    lost_bit_numbers: list[int]
    """The bits that a dropout or the end of the capture took, counted from 1."""
    received_hex: str
    """The bits before error correction."""


@dataclass(frozen=True)
class BeaconEvent(Event):
    """A first-generation 406 MHz burst."""

    message: BeaconMessage
    details: BeaconDetails = field(kw_only=True)
