"""What the receiver reports."""

from dataclasses import dataclass, field
from typing import TypedDict

from ...codec.dsc import DscCall
from ..common.events import Event


class DscDetails(TypedDict):
    """What the receiver estimated, under the names that `--json` uses."""

    ebn0_db: float
    """The energy of a channel bit over the noise."""
    bit_rate: float
    """In bits a second."""
    inverted: bool
    """The tones are swapped, as in the lower sideband."""
    audio_center_hz: float | None
    """Midway between the tones, in MF/HF audio. Else None."""
    bad_copies: int
    """The characters after the phasing that were heard otherwise than they were sent."""
    combined: int
    """How many alerts were added up to read it."""
    slots: list[int]
    """Each character as it was heard, both copies and the phasing included."""


@dataclass(frozen=True)
class DscEvent(Event):
    """A digital selective call, on VHF or MF/HF."""

    message: DscCall
    details: DscDetails = field(kw_only=True)
