"""The EGC services. The low digit of a code is the length of its address."""

from typing import NamedTuple

PRIORITIES = ("routine", "safety", "urgency", "distress")


class Service(NamedTuple):
    """A service of Enhanced Group Call (EGC): a kind of message, and how it is addressed."""

    name: str
    """What it is called, for people."""
    address: str
    """The kind of address that it takes, such as "navarea", "circle" or "rectangle"."""
    example: str
    """An address as an operator writes it, which `compose` takes by default."""
    is_mandatory: bool = False
    """Whether a receiver in the area cannot reject it."""
    is_private: bool = False
    """Whether it is for one ship or a closed group."""


SERVICES = {
    "00": Service("general call", "none", ""),
    "02": Service("FleetNET group call", "group", "9999", is_private=True),
    "04": Service("warning to a rectangle", "rectangle", "40N010W10010", True),
    "11": Service("Inmarsat system message", "fleet", "0"),
    "13": Service("coastal warning", "coastal", "02AA"),
    "14": Service("distress relay to a circle", "circle", "45N005W300", True),
    "23": Service("EGC system message", "terminal", "1", is_private=True),
    "24": Service("warning to a circle", "circle", "45N005W300", True),
    "31": Service("NAVAREA or METAREA warning", "navarea", "2", True),
    "33": Service("download of a group identity", "terminal", "1", is_private=True),
    "34": Service("search and rescue to a rectangle", "rectangle", "40N010W10010", True),
    "44": Service("search and rescue to a circle", "circle", "45N005W300", True),
    "72": Service("FleetNET chart correction", "group", "9999", is_private=True),
    "73": Service("chart correction for a fixed area", "area", "1"),
}
"""Each service by its two-digit code."""
MANDATORY_SUBJECTS = "ABD"
