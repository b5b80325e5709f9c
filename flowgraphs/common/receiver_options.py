"""What the user asks of the receivers."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...codec.positions import OwnPosition


@dataclass(frozen=True)
class ReceiverOptions:
    """The user's choices. Each signal reads those that concern it."""

    layout: str = "current"
    """The beacon layout to read: "current", "1993" or "rls-2015"."""
    frames: bool = False
    """Report each Inmarsat-C frame too."""
    services: Sequence[str] = ()
    """The EGC services to show beside the mandatory ones; by default all public ones."""
    position: OwnPosition = None
    """The ship's. EGC messages for other areas are left out."""
    combine: bool = False
    """Add up a first-generation beacon's bursts that are too weak to be read alone."""
    visits: bool = True
    """Also seek signals off their own channels."""
