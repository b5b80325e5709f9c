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
    """The burst's power against that of a full-scale carrier. None for audio."""
    bit_rate: float
    """In bits a second."""
    drift_hz_s: float | None
    """How fast the carrier's frequency rises. None for audio."""
    inverted: bool
    """The modulation has the wrong sense, as when I and Q are swapped or a radio inverts its audio."""
    combined: int
    """How many bursts were added up to read it: 1 unless combining was asked for."""
    lost_bit_numbers: list[int]
    """The bits that were not heard, as in a dropout or before a late start, counted from 1."""
    received_hex: str
    """The bits before error correction, from bit 1. Zeros fill the last digit of a burst that was cut."""


@dataclass(frozen=True)
class BeaconEvent(Event):
    """A first-generation 406 MHz burst."""

    message: BeaconMessage
    """What the beacon sent, after error correction."""
    details: BeaconDetails = field(kw_only=True)
    """What the receiver estimated."""
