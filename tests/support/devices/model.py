"""A device, what is true of it, and how one quantity is put near its limit."""

import math
from dataclasses import dataclass, field

DISTANCES = (0.3, 3.0)
"""From the limit, in allowed uncertainties."""
QUIET_S = (0.3, 0.36)


@dataclass(frozen=True)
class Limit:
    low: float | None
    high: float | None
    allowed: float = 0.0
    """The greatest uncertainty that a verdict may have."""

    def excess(self, value):
        """Negative inside."""
        below = -math.inf if self.low is None else self.low - value
        above = -math.inf if self.high is None else value - self.high
        return max(below, above)

    @property
    def middle(self):
        return (self.low + self.high) / 2

    def comfortable(self, random, share=0.5):
        return self.middle + share * random.uniform(-0.5, 0.5) * (self.high - self.low)

    def about(self, origin):
        return Limit(origin + self.low, origin + self.high, self.allowed)

    def truth(self, *values, leeway=0.0):
        """The worst of the values."""
        return Truth(self, float(max(values, key=self.excess)), float(leeway))


@dataclass(frozen=True)
class Truth:
    limit: Limit
    value: float
    leeway: float = 0.0
    """How far another sound reading of the clause may lie from the value."""
    is_discrete: bool = False

    @property
    def excess(self):
        return self.limit.excess(self.value)


def discrete(value, wanted):
    return Truth(Limit(wanted, wanted), value, is_discrete=True)


def worst(truths):
    return max(truths, key=lambda truth: truth.excess)


@dataclass(frozen=True)
class Aim:
    id: str
    is_inside: bool

    def near(self, random, limit, end=None):
        """A value just inside or just outside one end, which is "low", "high" or by chance."""
        if end is None:
            end = random.choice([name for name in ("low", "high") if getattr(limit, name) is not None])
        distance = limit.allowed * math.exp(random.uniform(*map(math.log, DISTANCES)))
        if self.is_inside and limit.low is not None and limit.high is not None:
            distance = min(distance, (limit.high - limit.low) / 2)
        outwards = -distance if self.is_inside else distance
        return limit.high + outwards if end == "high" else limit.low - outwards

    def value(self, random, id, limit, share=0.5):
        """Near the limit if this is the target, and otherwise well inside."""
        return self.near(random, limit) if id == self.id else limit.comfortable(random, share)

    def breaks(self, id):
        return id == self.id and not self.is_inside


@dataclass(frozen=True)
class Device:
    standard: str
    signal: str
    carrier_hz: float
    """The radio frequency at the ideal signal's zero."""
    pieces: list
    """Each piece's start in seconds and its ideal samples."""
    truths: dict
    kept: tuple = ()
    """IDs without a true value that the device was built to keep."""
    power_dbm: float = 0.0
    """Of an amplitude of 1."""
    antenna_gain_dbi: float | None = None
    options: dict = field(default_factory=dict)
