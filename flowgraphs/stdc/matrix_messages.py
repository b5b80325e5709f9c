"""The messages with which TCN 68-248 clause 7.1 tests an EGC receiver."""

from typing import NamedTuple

from ...codec.stdc import SERVICES, EgcMessage, compose
from ...codec.stdc.addresses import navareas_at
from ...codec.stdc.services import MANDATORY_SUBJECTS, PRIORITIES

# Chosen: the ship is well inside such a circle, though its middle is rounded to whole degrees.
_RADIUS_NM = 300
# Chosen: the same for a square with this side.
_SIDE_DEGREES = 10
# EGC's priorities, as a packet's header numbers them.
_ROUTINE, _SAFETY, _URGENCY, _DISTRESS = range(4)
_COASTAL_WARNING = "13"


class _Case(NamedTuple):
    service: str
    priority: int
    address: int | str | None


def matrix(
    latitude: float = 45.0,
    longitude: float = -5.0,
    *,
    navarea: int | None = None,
    coastal_area: str = "A",
    terminal: int | None = None,
    group: int | None = None,
    chart_area: int | None = None,
) -> list[EgcMessage]:
    """The test of TCN 68-248 clause 7.1, addressed to a ship at this position.

    Every service is sent at distress and at urgency priority, and the mandatory ones at safety and routine
    priority too. A terminal rightly ignores what is addressed to another, and a position does not give every
    address. Those that are left out are made up.

    Args:
        latitude: The ship's, in degrees north.
        longitude: The ship's, in degrees east.
        navarea: For a position near a border, where the NAVAREA found from it may be the neighbour.
        coastal_area: A letter that the terminal is set to receive (service 13).
        terminal: The terminal's own identity (services 23 and 33).
        group: A group that it belongs to (services 02 and 72).
        chart_area: Its fixed area for chart corrections (service 73).

    Returns:
        The messages, for `channel`. The text of each says that it is a test.

    Raises:
        FieldError: An address is out of range.

    Example:
        >>> from gmdss.flowgraphs.stdc import matrix
        >>> messages = matrix(43.5, -1.25)
        >>> messages[0].text.strip()
        'TEST ONLY, NOT A REAL MESSAGE. 1 OF 46: SERVICE 00, DISTRESS.'
    """
    rectangle = _rectangle_about(latitude, longitude)
    if navarea is None:
        navarea = next(iter(navareas_at(latitude, longitude)), 1)
    coast = f"{navarea},{coastal_area}"
    addresses: dict[str, int | str | None] = {
        "circle": f"{round(latitude)},{round(longitude)},{_RADIUS_NM}",
        "rectangle": rectangle,
        "navarea": navarea,
        "coastal": f"{coast},A",
        "terminal": terminal,
        "group": group,
        "area": chart_area,
    }
    cases = _cases(addresses, coast)
    return [_message(case, number, len(cases)) for number, case in enumerate(cases, 1)]


def _rectangle_about(latitude: float, longitude: float) -> str:
    """From its south-west corner, and not beyond a pole."""
    south = max(min(round(latitude) - _SIDE_DEGREES // 2, 90 - _SIDE_DEGREES), -90)
    west = (round(longitude) - _SIDE_DEGREES // 2 + 180) % 360 - 180
    return f"{south},{west},{_SIDE_DEGREES},{_SIDE_DEGREES}"


def _cases(addresses: dict[str, int | str | None], coast: str) -> list[_Case]:
    """`addresses` has one for each kind of address, and `coast` is a coastal one without its subject."""
    cases = []
    for priority in (_DISTRESS, _URGENCY):
        cases += [_Case(code, priority, addresses.get(each.address)) for code, each in SERVICES.items()]
    mandatory = {code: service for code, service in SERVICES.items() if service.is_mandatory}
    for priority in (_SAFETY, _ROUTINE):
        cases += [_Case(code, priority, addresses[each.address]) for code, each in mandatory.items()]
        cases += [_Case(_COASTAL_WARNING, priority, f"{coast},{subject}") for subject in MANDATORY_SUBJECTS]
    return cases


def _message(case: _Case, number: int, count: int) -> EgcMessage:
    text = (
        f"TEST ONLY, NOT A REAL MESSAGE. {number} OF {count}: SERVICE {case.service}, "
        f"{PRIORITIES[case.priority].upper()}.\n"
    )
    return compose(text, service=case.service, priority=case.priority, address=case.address, number=number)
