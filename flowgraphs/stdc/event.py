"""What the receiver reports."""

from dataclasses import dataclass, field
from typing import TypedDict

from ...codec.stdc import EgcMessage, Frame
from ..common.events import Event


class StdcDetails(TypedDict):
    """What the receiver estimated, under the names that `--json` uses."""

    ebn0_db: float
    """The energy of a data bit over the noise density, in the latest frame of the channel."""
    audio_center_hz: float | None
    """Where the carrier lies in audio. None for IQ."""


@dataclass(frozen=True)
class StdcEvent(Event):
    """An EGC message or, with `frames=True`, a frame of the Inmarsat-C forward channel."""

    message: EgcMessage | Frame
    """A message's time and duration span the frames that held its parts."""
    details: StdcDetails = field(kw_only=True)
    """What the receiver estimated."""
