"""What a receiver is told of its stream."""

from collections import Counter
from dataclasses import dataclass, field

from .fronts import Fronts
from .receiver import Span
from .receiver_options import ReceiverOptions


@dataclass(frozen=True)
class Tuning:
    rate_hz: float
    is_iq: bool
    center_hz: float | None
    """None when it is unknown, or lies in no band that we know."""
    fronts: Fronts
    options: ReceiverOptions = field(default_factory=ReceiverOptions)
    rejections: Counter[str] = field(default_factory=Counter)
    """Where receivers count what they turned down, by reason."""
    asked: bool = False
    """The user named this signal, which makes a wider search worth its time."""
    live: bool = False
    """Somebody is waiting for each event."""
    is_coarse: bool = False
    """The samples have 8 bits."""
    shift_hz: float = 0.0
    """Where 0 Hz of these samples lies in the capture, when they are a part of it. Events add it."""
    span_hz: Span | None = None
    """What to watch, in place of the signal's own channels. A receiver with no centre always has one."""

    def in_view(self, low_hz: float, high_hz: float) -> tuple[float, float] | None:
        """The part of a band that the capture holds, as offsets from its centre."""
        if self.center_hz is None:
            return None
        low, high = (
            max(low_hz - self.center_hz, -self.rate_hz / 2),
            min(high_hz - self.center_hz, self.rate_hz / 2),
        )
        return (low, high) if low < high else None
