"""What every receiver looks like."""

from typing import TYPE_CHECKING, Protocol, runtime_checkable

from .events import Event

if TYPE_CHECKING:
    from ...dsp.arrays import Samples

# Chosen: two readings of one transmission lie this close together. It is the widest tolerance of `replay`.
SAME_FREQUENCY_HZ = 100.0
NOT_SHOWN = "not shown:"
"""Marks a count in `rejections` that the user hears of without asking."""
OVER_BUDGET = "its budget was reached:"
"""The same, for a count of what a receiver left unexamined to keep its cost down."""

Span = tuple[float, float]
"""The lowest and highest offset from the centre, in Hz."""


class Receiver(Protocol):
    """A streaming object with bounded memory. Any split of the input into blocks gives the same events."""

    @property
    def latency_s(self) -> float:
        """The longest time from an event's start until it is returned."""
        ...

    def process(self, block: "Samples") -> list[Event]:
        """IQ in any form that `Downconverter` takes, or one channel of audio."""
        ...

    def finish(self) -> list[Event]: ...


@runtime_checkable
class OpenEnded(Protocol):
    """A receiver whose events may go on after a pause."""

    def pause(self) -> list[Event]:
        """As `finish`, but without taking such an event to be over."""
        ...

    def cut(self) -> None:
        """The pause was long: what follows is another transmission."""


@runtime_checkable
class Watching(Protocol):
    """A receiver of IQ that watches one stretch of it for as long as it runs."""

    span_hz: Span


@runtime_checkable
class Engaging(Protocol):
    @property
    def is_engaged(self) -> bool:
        """It is in the middle of a transmission that lasts longer than its search."""
        ...


def is_engaged(receiver: Receiver) -> bool:
    return isinstance(receiver, Engaging) and receiver.is_engaged


def events_at_pause(receiver: Receiver) -> list[Event]:
    """Like `finish`, this uses the receiver up."""
    return receiver.pause() if isinstance(receiver, OpenEnded) else receiver.finish()
