"""What the user asks of the receivers."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...codec.positions import OwnPosition


@dataclass(frozen=True)
class ReceiverOptions:
    """`keywords.ReceiverKeywords`, which describes each, with the defaults filled in."""

    layout: str = "current"
    frames: bool = False
    services: Sequence[str] = ()
    position: OwnPosition = None
    combine: bool = False
    visits: bool = True
