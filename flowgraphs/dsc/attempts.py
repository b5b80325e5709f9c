"""The alerts of one distress attempt, as one entry."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from ...codec.dsc.call import DscCall
from ...codec.dsc.framing import LOST
from ..common.events import Event


def repeats(first: Event, later: Event) -> bool:
    """Whether `later` is another alert of the attempt that `first` belongs to."""
    a, b = first.message, later.message
    if not (isinstance(a, DscCall) and isinstance(b, DscCall) and a.type == b.type == "distress_alert"):
        return False
    differing = sum(
        LOST not in pair and pair[0] != pair[1] for pair in zip(a.symbols, b.symbols, strict=False)
    )
    near = abs((first.offset_hz or 0) - (later.offset_hz or 0)) < (3000 if first.signal == "dsc-vhf" else 100)
    same_channel = near and (first.signal, first.file) == (later.signal, later.file)
    return same_channel and later.time_s < _end_s(first) and differing <= (0 if a.ecc_ok and b.ecc_ok else 2)


def _end_s(first: Event) -> float:
    return first.time_s + 4.5 * (0.45 if first.signal == "dsc-vhf" else 7.2)


def fold_attempts(events: Iterable[Event]) -> Iterator[Event]:
    """The events in order, with each attempt as its best alert at the time of its first."""
    groups: list[list[Event]] = []
    for event in events:
        group = next((g for g in groups if all(repeats(member, event) for member in g)), None)
        if group:
            group.append(event)
        else:
            groups.append([event])
        while groups and not (repeats(groups[0][0], groups[0][0]) and event.time_s < _end_s(groups[0][0])):
            yield _folded(groups.pop(0))
    yield from map(_folded, groups)


def _folded(group: list[Event]) -> Event:
    if len(group) == 1:
        return group[0]
    fields = [event.message.as_dict() for event in group]
    best = max(range(len(group)), key=lambda n: (bool(fields[n]["ecc_ok"]), bool(fields[n]["expansion_ok"])))
    failed = sum(not each["ecc_ok"] for each in fields)
    note = f"an attempt of {len(group)} alerts" + (f", of which {failed} failed the ECC" if failed else "")
    return replace(group[best], time_s=group[0].time_s, utc=group[0].utc, notes=(note, *group[best].notes))
