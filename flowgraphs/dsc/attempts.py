"""The alerts of one distress attempt, as one entry."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from ...codec.dsc.call import DscCall
from ...codec.dsc.framing import LOST
from ..common.events import Event

# ITU-R M.493: an attempt on one frequency is this many alerts, with no gap.
ALERTS_IN_ATTEMPT = 5
# Derived: an alert with its dots is 540 bits at 1200 bit/s, or 720 bits at 100 bit/s.
_ALERT_S = {"dsc-vhf": 0.45, "dsc-hf": 7.2}
# Chosen: alerts this close in frequency are on one channel. It is far less than the channels' spacing.
_SAME_CHANNEL_HZ = {"dsc-vhf": 3000, "dsc-hf": 100}
# Chosen: an alert that failed its check may have so many wrong symbols and still belong to the attempt.
_MOST_WRONG_SYMBOLS = 2


def repeats(first: Event, later: Event) -> bool:
    """Whether `later` is another alert of the attempt that `first` belongs to."""
    one, other = _alert_of(first), _alert_of(later)
    if one is None or other is None:
        return False
    return _is_same_channel(first, later) and later.time_s < _end_s(first) and _are_alike(one, other)


def _alert_of(event: Event) -> DscCall | None:
    call = event.message
    return call if isinstance(call, DscCall) and call.type == "distress_alert" else None


def _is_same_channel(first: Event, later: Event) -> bool:
    if (first.signal, first.file) != (later.signal, later.file):
        return False
    return abs((first.offset_hz or 0) - (later.offset_hz or 0)) < _SAME_CHANNEL_HZ[first.signal]


def _end_s(first: Event) -> float:
    """Halfway through the last alert that can follow this one."""
    return first.time_s + (ALERTS_IN_ATTEMPT - 0.5) * _ALERT_S[first.signal]


def _are_alike(one: DscCall, other: DscCall) -> bool:
    pairs = zip(one.symbols, other.symbols, strict=False)
    differing = sum(a != b and LOST not in (a, b) for a, b in pairs)
    return differing <= (0 if one.ecc_ok and other.ecc_ok else _MOST_WRONG_SYMBOLS)


def fold_attempts(events: Iterable[Event]) -> Iterator[Event]:
    """The events in order, with each attempt as its best alert at the time of its first."""
    groups: list[list[Event]] = []
    for event in events:
        group = next((each for each in groups if all(repeats(member, event) for member in each)), None)
        if group:
            group.append(event)
        else:
            groups.append([event])
        while groups and not _may_grow(groups[0], event.time_s):
            yield _folded(groups.pop(0))
    yield from map(_folded, groups)


def _may_grow(group: list[Event], now_s: float) -> bool:
    return _alert_of(group[0]) is not None and now_s < _end_s(group[0])


def _folded(group: list[Event]) -> Event:
    if len(group) == 1:
        return group[0]
    checks = [_checks(event) for event in group]
    best = group[checks.index(max(checks))]
    note = f"an attempt of {len(group)} alerts"
    if failed := sum(not ecc_ok for ecc_ok, _ in checks):
        note += f", of which {failed} failed the ECC"
    return replace(best, time_s=group[0].time_s, utc=group[0].utc, notes=(note, *best.notes))


def _checks(event: Event) -> tuple[bool, bool]:
    """Whether the call passed its check, and whether it has an expansion that did."""
    fields = event.message.as_dict()
    return bool(fields["ecc_ok"]), bool(fields["expansion_ok"])
