"""What the receiver reports."""

from dataclasses import dataclass, field
from typing import TypedDict

from ...codec.dsc import DscCall
from ..common.events import Event


class DscDetails(TypedDict):
    """What the receiver estimated, under the names that `--json` uses."""

    ebn0_db: float
    """The energy of a channel bit over the noise density, in dB, as measured on the two tones."""
    bit_rate: float
    """In bits a second."""
    inverted: bool
    """The tones are swapped, as in the lower sideband."""
    audio_center_hz: float | None
    """Midway between the tones, in MF/HF audio. Else None."""
    bad_copies: int
    """How many slots, from the first format specifier on, were unsure or not what was most likely sent."""
    combined: int
    """How many alerts of an attempt were combined to read it; 1 for a call that was read alone."""
    slots: list[int]
    """The symbol that each slot gave on its own, or -1 if unsure. Both copies and the phasing are there."""


@dataclass(frozen=True)
class DscEvent(Event):
    """A digital selective call, on VHF or MF/HF.

    `time_s` is the start of the first phasing symbol, after the dots. A call that fails its check is reported
    too, and then `whole` is false.
    """

    message: DscCall
    """The call, with its expansion if it has one."""
    details: DscDetails = field(kw_only=True)
    """What the receiver estimated."""
