"""Which bursts are those of the beacon under test."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median

from ...codec.beacon.frame import SHORT_BITS
from ..observing.bursts import SENSITIVITIES
from ..observing.records import Flaw, Observation
from ..observing.state import LOST_SAMPLES
from .evidence import Evidence

# Chosen: a keying whose ID cannot be read goes with a beacon that is this near: half-way to the next channel.
_SAME_HZ = 1500.0
# Chosen: its level must also be within this of that beacon's.
_SAME_DB = 6.0
# Chosen: the filter in which edges are measured cannot be narrow enough to keep out a beacon that is closer.
_APART_HZ = 6e3
_OVERLAP = "another signal overlaps the burst: record again on a quiet bench"
_NAMES = SENSITIVITIES.level + SENSITIVITIES.linear + SENSITIVITIES.unbroken
_FAR_CLASH = Flaw(_OVERLAP, (), SENSITIVITIES.spectral, is_accident=True)
# Derived: a little more than the longest legal burst, 525.2 ms.
_BURST_S = 0.53
# Chosen: foreign keyings are looked for this far before a burst, about the longest that one is examined for.
_LONGEST_CLASH_S = 2
_HOLE = Flaw(LOST_SAMPLES, _NAMES, SENSITIVITIES.spectral, is_accident=True)
_ALONE_SHORT = Flaw(
    "no other burst is as short, as when samples are lost: record again",
    worsens=("coding", "transmission_time", "message_length"),
)
_NEAR_CLASH = Flaw(_OVERLAP, _NAMES, SENSITIVITIES.spectral, is_accident=True)


@dataclass(frozen=True)
class Choice:
    own: list[Observation]
    others: dict[str, int]
    """How many keyings were left out, by whose they are."""
    strays: list[Observation]
    """Carriers that come and go on its frequency, but at another level."""


@dataclass(frozen=True)
class _Place:
    hertz: float
    level_db: float


def _place_of(evidence: Evidence, keyings: Sequence[Observation]) -> _Place:
    """Audio shows neither frequency nor level, so both are 0 for it."""
    return _Place(median(_hertz(evidence, each) for each in keyings), median(map(_level_db, keyings)))


def _hertz(evidence: Evidence, keying: Observation) -> float:
    if "carrier_hz" not in keying.values:
        return 0
    return (evidence.stream_of(keying).center_hz or 0) + keying.values["carrier_hz"].value


def _level_db(keying: Observation) -> float:
    return keying.values["output_power"].value if "output_power" in keying.values else 0.0


def choose(
    evidence: Evidence, keyings: Sequence[Observation], identify: Callable[[Observation], tuple[str, bool]]
) -> Choice:
    """The one that is expected, or else the one with the most energy.

    `identify` gives a burst's ID, and whether that is the one expected.
    """
    groups: dict[str, list[Observation]] = defaultdict(list)
    wanted = set[str]()
    for keying in keyings:
        if "hex_id" in keying.facts:
            hex_id, is_expected = identify(keying)
            groups[name := f"beacon {hex_id}"].append(keying)
            if is_expected:
                wanted.add(name)
    places = {name: _place_of(evidence, group) for name, group in groups.items()}
    for keying in keyings:
        if "hex_id" not in keying.facts:
            groups[_owner(_place_of(evidence, [keying]), places)].append(keying)

    def merit(name: str) -> tuple[bool, bool, float, str]:
        energy = sum(10 ** (_level_db(each) / 10) for each in groups[name] if each.kind == "burst")
        # The one that is expected wins. Then one with bursts, then the stronger, then the name decides.
        return name in wanted, energy > 0, energy or max(map(_level_db, groups[name])), name

    chosen = max(groups, key=merit, default="")
    members = {id(each) for each in groups.pop(chosen, [])}
    own = [each for each in keyings if id(each) in members]
    foreign = [each for each in keyings if id(each) not in members and each.kind != "carrier"]
    others = {
        name: count
        for name, group in groups.items()
        if (count := sum(each.kind != "carrier" for each in group))
    }
    strays = [
        each
        for each in keyings
        if id(each) not in members
        and each.kind == "carrier"
        and not each.facts["cut"]
        and abs(_place_of(evidence, [each]).hertz - places[chosen].hertz) < _SAME_HZ
    ]
    return Choice(_with_breaks(_with_clashes(own, foreign)), others, strays)


def _owner(place: _Place, places: dict[str, _Place]) -> str:
    """A new place gets a name of its own."""
    for name, known in places.items():
        if abs(known.hertz - place.hertz) < _SAME_HZ and abs(known.level_db - place.level_db) < _SAME_DB:
            return name
    name = f"an unknown sender at {place.hertz / 1e6:.4f} MHz"
    places.setdefault(name, place)
    return name


def _with_clashes(own: list[Observation], foreign: list[Observation]) -> list[Observation]:
    foreign = sorted(foreign, key=lambda each: (each.stream, each.time_s))
    keys = [(each.stream, each.time_s) for each in foreign]
    marked = []
    for keying in own:
        first, stop = (
            bisect_left(keys, (keying.stream, time_s))
            for time_s in (keying.time_s - _LONGEST_CLASH_S, keying.time_s + keying.duration_s)
        )
        clashing = [each for each in foreign[first:stop] if each.time_s + each.duration_s > keying.time_s]
        flaws = tuple(_clash(keying, other) for other in clashing)
        marked.append(replace(keying, flaws=flaws + keying.flaws) if flaws else keying)
    return marked


def _is_rest_of(earlier: Observation, later: Observation) -> bool:
    """Two keyings within a burst's length may be one with a hole in it."""
    return earlier.stream == later.stream and earlier.duration_s < later.time_s - earlier.time_s < _BURST_S


def without_rests(keyings: Sequence[Observation]) -> list[Observation]:
    """What follows a hole begins no period, and nor does a second sighting of one burst."""
    firsts = (
        later
        for earlier, later in pairwise(keyings)
        if earlier.stream != later.stream or later.time_s - earlier.time_s > _BURST_S
    )
    return [*keyings[:1], *firsts]


def _with_breaks(own: list[Observation]) -> list[Observation]:
    marked = list(own)
    for number, (earlier, later) in enumerate(pairwise(own)):
        if _is_rest_of(earlier, later):
            for place in (number, number + 1):
                marked[place] = replace(marked[place], flaws=(_HOLE, *marked[place].flaws))
    return marked


def with_lost_bits(bursts: Sequence[Observation]) -> list[Observation]:
    """A loss of whole bits, or of a burst's end, need leave no mark but a length that no other burst has."""
    counts = Counter(len(burst.facts["bits"]) for burst in bursts)
    longest = max(counts, default=0)
    lone = {length for length, count in counts.items() if count == 1 and length < longest} - {SHORT_BITS}
    return [
        replace(burst, flaws=(*burst.flaws, _ALONE_SHORT)) if len(burst.facts["bits"]) in lone else burst
        for burst in bursts
    ]


def _clash(keying: Observation, other: Observation) -> Flaw:
    if "carrier_hz" not in keying.values:
        return _NEAR_CLASH
    distance_hz = abs(keying.values["carrier_hz"].value - other.values["carrier_hz"].value)
    return _NEAR_CLASH if distance_hz < _APART_HZ else _FAR_CLASH
