"""Where a signal lies in some samples, and the quiet about it."""

from dataclasses import dataclass

# Chosen: the quiet begins this far from a keying, because a slow power ramp is over by then.
GUARD_S = 0.025
# Chosen: a shorter quiet shows too little to be of use.
_LEAST_QUIET_S = 0.01


@dataclass(frozen=True)
class Keying:
    """One spell of a signal on the air."""

    span: tuple[int, int]
    """Its first sample, and the one after its last."""
    offset_hz: float
    half_hz: float
    """Half of its bandwidth."""
    has_constant_size: bool = True


def quiet_about(keying: Keying, count: int, rate_hz: float, guard_s: float = GUARD_S) -> tuple[slice, ...]:
    """The quiet before and after, among `count` samples. Either may be missing."""
    start, stop = keying.span
    guard = round(guard_s * rate_hz)
    parts = slice(0, max(start - guard, 0)), slice(min(stop + guard, count), count)
    return tuple(part for part in parts if part.stop - part.start > _LEAST_QUIET_S * rate_hz)
