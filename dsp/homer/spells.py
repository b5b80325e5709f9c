"""Joins the sweeps of one window after another into spells: one for each time that a homer is on."""

from dataclasses import dataclass

from .folding import FoundSweep
from .windows import HOP_S

# Chosen: longer than the 2 s that the standards allow, with a Morse letter after it.
LONGEST_GAP_S = 5.0
# Chosen: more than a carrier drifts from one window to the next, and less than two that are told apart.
SAME_CARRIER_HZ = 1000.0
# Chosen: a carrier with less than this share of a known homer's power may be a copy of it. A radio's mirror
# image is weaker than that.
_MOST_COPY_SHARE = 0.05
# Chosen: it is one if its sweep rate is the same to within this share, which allows for noise.
_SAME_RATE_SHARE = 0.03
# Chosen: it is also one if it lies this near, among the first harmonics of the tone.
_SKIRTS_HZ = 6000.0
# Chosen: such a sideband shows up to a tenth of the carrier's power.
_MOST_SIDEBAND_SHARE = 0.25


@dataclass
class Spell:
    """Times count from the start of the stream."""

    start_s: float
    stop_s: float
    offset_hz: float
    """The carrier when it was first heard."""
    latest_hz: float
    """Where it has drifted to."""
    power: float
    """The carrier's, when it was first heard."""
    best: FoundSweep
    """The clearest window's figures."""
    is_announced: bool = False
    """Somebody has been told that it has begun."""

    def is_sideband_of(self, other: "Spell") -> bool:
        """With no noise to hide them, a homer's own sidebands can pass for carriers with its sweep."""
        overlaps = self.start_s < other.stop_s and other.start_s < self.stop_s
        is_alike = abs(self.best.rate_hz / other.best.rate_hz - 1) < _SAME_RATE_SHARE
        is_near = abs(self.offset_hz - other.offset_hz) < _SKIRTS_HZ
        return overlaps and is_alike and is_near and self.power < _MOST_SIDEBAND_SHARE * other.power

    def is_over(self, window_s: float) -> bool:
        """Once the window that starts at this time has been searched."""
        return self.stop_s < window_s + HOP_S - LONGEST_GAP_S


class Spells:
    def __init__(self) -> None:
        self.open: list[Spell] = []
        """Those that may still go on, the oldest first."""

    def at(self, carrier_hz: float) -> Spell | None:
        return next((each for each in self.open if abs(each.latest_hz - carrier_hz) < SAME_CARRIER_HZ), None)

    def add(self, found: FoundSweep, window_s: float, carrier_hz: float, power: float) -> None:
        """A sweep from the window that starts at `window_s` prolongs a spell, or opens one."""
        start_s, stop_s = window_s + found.start_s, window_s + found.stop_s
        if known := self.at(carrier_hz):
            known.stop_s = max(known.stop_s, stop_s)
            known.latest_hz = carrier_hz
            known.best = max(known.best, found, key=lambda sweep: sweep.quality)
        elif not any(_is_copy(found, carrier_hz, power, other) for other in self.open):
            self.open.append(Spell(start_s, stop_s, carrier_hz, carrier_hz, power, found))

    def close(self, window_s: float) -> list[Spell]:
        """Takes out those that are over, once the window that starts at this time has been searched."""
        over = [spell for spell in self.open if spell.is_over(window_s)]
        self.open = [spell for spell in self.open if not spell.is_over(window_s)]
        return over


def _is_copy(found: FoundSweep, carrier_hz: float, power: float, other: Spell) -> bool:
    """A strong homer's harmonics and mirror image carry its sweep too."""
    is_alike = abs(found.rate_hz / other.best.rate_hz - 1) < _SAME_RATE_SHARE
    is_near = abs(carrier_hz - other.latest_hz) < _SKIRTS_HZ
    return power < _MOST_COPY_SHARE * other.power and (is_alike or is_near)
