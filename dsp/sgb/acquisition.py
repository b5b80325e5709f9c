"""From the band to candidates: where a burst starts, on what frequency, and with which code.

The usual way is by the preamble. A strong burst that this misses gets a second try, which needs none.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from . import strong
from .band import Band
from .despreading import MARGIN_CHIPS
from .modulator import CHIP_RATE, CHIPS
from .search import HOP, PREAMBLE, RATE_HZ, WINDOW, Acquired, search

BURST = 2 * (CHIPS + 2 * MARGIN_CHIPS)
"""The places that a burst takes, with its margins."""
LEAD = PREAMBLE // 2
"""The search starts this many places before the stream, for a burst that had just begun."""
LEAST_HELD = BURST // 2
"""No hop is searched that begins less than this before the stream's end: a burst needs most of its length."""
# Chosen: the second try follows the carrier for half a second, which is a dozen of its frames.
TRACKED = round(0.5 * RATE_HZ)
# Derived: it needs a whole burst whose clock is 1.3 % slow, which is about this.
SECOND_TRY = round(1.02 * BURST)
# Tuned on `channels:sgb-iq`: a peak under this share of a neighbour's strength is a sidelobe of its code.
# Higher loses the weaker of two bursts, and lower spends readings on sidelobes.
_SIDELOBE_SHARE = 0.05
# Chosen: peaks within this many places, which is four chips, are one burst's.
_SAME_PLACE = 8


@dataclass(frozen=True)
class Candidate:
    """What must be known of a burst to despread it."""

    place: float
    """Of its start."""
    acquired: Acquired
    drift_hz_s: float = 0.0
    clock: float = 1.0
    """The chip rate over the nominal one."""
    has_preamble: bool = True

    @property
    def stop(self) -> float:
        """The place at which it is over."""
        return self.place + BURST / self.clock


def search_hop(band: Band, first: int) -> list[Candidate]:
    """The preambles that start within HOP of the place `first`, the strongest first."""
    return [Candidate(first + found.sample, found) for found in search(band.about_carrier(first, WINDOW))]


def still_on(heard: Sequence[Candidate], place: float) -> list[Candidate]:
    """Those that have not ended by `place`."""
    return [other for other in heard if other.place > place - BURST]


def is_ghost(candidate: Candidate, heard: Sequence[Candidate], waiting: Sequence[Candidate]) -> bool:
    """Whether it is a sidelobe of a stronger burst, or a second peak of one that has been read.

    `heard` are the bursts that have been read and are still on, and `waiting` the candidates after this one.
    """
    rivals = [*heard, *(other for other in waiting if other.place < candidate.place + HOP)]
    if any(candidate.acquired.strength < _SIDELOBE_SHARE * other.acquired.strength for other in rivals):
        return True
    return any(abs(other.place - candidate.place) <= _SAME_PLACE for other in heard)


def better_twin(band: Band, candidate: Candidate) -> Candidate:
    """Settles whether I and Q are swapped, which the search cannot tell from a shift by the chip rate."""

    def fit(acquired: Acquired) -> float:
        return acquired.fit(band.about_carrier(candidate.place, PREAMBLE, acquired.offset_hz))

    return replace(candidate, acquired=max(candidate.acquired, candidate.acquired.twin, key=fit))


def is_strong_burst_on(band: Band, first: int) -> bool:
    """A quick look at the end of the hop that starts at the place `first`."""
    hop = band.history.get(band.index(first), band.index(first + HOP))
    return len(hop) > HOP * band.step / 2 and strong.has_lines(hop, band.rate_hz)


def acquire_strong(band: Band, place: int) -> list[Candidate]:
    """The burst that is on at `place`, as it is and with I and Q swapped; or nothing.

    Only the message's error check can tell which of the two is right, and its bits from their inverse.
    """
    start = band.index(place)
    track = strong.find_track(band.history.get(start, start + band.index(TRACKED)), band.rate_hz)
    if not track:
        return []
    clock = track.chip_rate / CHIP_RATE
    middle = place + track.at_s * RATE_HZ
    probe = band.about_carrier(middle, strong.PROBE, track.offset_hz, track.drift_hz_s, clock)
    if not (in_code := strong.find_place(probe)):
        return []
    first = middle - in_code.sample / clock
    offset_hz = track.offset_hz + track.drift_hz_s * (first - middle) / RATE_HZ
    plain = Acquired(0, offset_hz, in_code.self_test, is_mirrored=False, strength=0.0)
    return [
        Candidate(first, acquired, track.drift_hz_s, clock, has_preamble=False)
        for acquired in (plain, replace(plain, is_mirrored=True))
    ]
