"""A burst's bits, field by field, under the layout and the rules of the standard chosen."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

from ...codec.beacon import BeaconMessage
from ...codec.beacon.frame import LONG_BITS, NORMAL_SYNC, SELF_TEST_SYNC, SHORT_BITS
from ...codec.bits import Bits
from ..observing.bursts import message_of
from ..observing.records import Flaw, Observation
from ..results import Limit, Result
from .evidence import Evidence, without_accidents
from .rule import Terms, joined, judge_faults

# The layout that each text describes, where it is not today's.
_OWN_LAYOUTS = {"ets-300-066": "1993", "tcn-68-198": "1993", "qcvn-108": "rls-2015"}
_NO_EPIRB = ("plb", "elt", "aviation")
_NO_PLB = ("epirb", "elt", "maritime", "call-sign", "aviation", "ship-security")
_NOISE = "which may be noise: give it a stronger signal"
_UNREAD = "{} could not be read, by the beacon's fault or the capture's: record it again"
# A self-test one period after another was not started by hand. One that comes sooner may have been.
_PERIOD_S = (47.5, 52.5)
_SINGLE = "a self-test must be a single burst"
# From here up, each edge of a burst can be seen by itself.
_CLEAR_DBHZ = 52.0


@dataclass(frozen=True)
class Content:
    """What one pattern of bits says, and what is wrong with it."""

    message: BeaconMessage
    bit_faults: tuple[str, ...]
    """Noise could have caused these too."""
    kind_faults: tuple[str, ...]
    field_faults: tuple[str, ...]
    doubts: tuple[str, ...] = ()

    @property
    def fault_count(self) -> int:
        return len(self.bit_faults) + len(self.kind_faults) + len(self.field_faults)


def content_of(evidence: Evidence, burst: Observation) -> Content:
    sent = burst.facts["bits"]
    is_whole = "stop" in burst.values
    return _best_content(
        sent, burst.facts.get("decoded", sent), is_whole, evidence.standard, evidence.options.layout
    )


@lru_cache(maxsize=256)
def _best_content(sent: str, read: str, is_whole: bool, standard: str, layout: str | None) -> Content:
    """No flag in a message marks its layout, so it has the one that it fits."""
    readings = [(read, layout or "current")]
    if layout is None:
        readings.append((sent, _OWN_LAYOUTS[standard]))
    contents = [_content(_bits(sent), _bits(text), is_whole, standard, name) for text, name in readings]
    return next((content for content in contents if not content.fault_count), contents[0])


def _bits(text: str) -> Bits:
    return Bits.of(int(digit) for digit in text)


def _content(sent: Bits, read: Bits, is_whole: bool, standard: str, layout: str) -> Content:
    message = message_of(read, layout)
    bit_faults = tuple(_bit_faults(sent, message, is_whole))
    if message.is_damaged:
        return Content(message, bit_faults, (), ())
    is_plb = standard == "qcvn-108"
    problems = [problem for problem in message.problems if "fail their check" not in problem]
    tail, doubts = list(_tail_faults(message, is_plb)), []
    if is_plb and message.self_test and message.latitude is not None:
        doubts.append("B.3.1 wants the default position in a self-test: record one that is no GNSS self-test")
    return Content(
        message, bit_faults, tuple(_kind_faults(message, is_plb)), (*problems, *tail), tuple(doubts)
    )


def _bit_faults(sent: Bits, message: BeaconMessage, is_whole: bool) -> Iterator[str]:
    if sent.get(1, 24) not in (NORMAL_SYNC, SELF_TEST_SYNC):
        yield f"the sync pattern is {sent.get(1, 24):06X}"
    length = min(sent.length, message.bits.length)
    wrong = [
        number for number in sent.resized(length).differences(message.bits.resized(length)) if number > 24
    ]
    if wrong:
        yield f"the BCH codes show wrong bits: {', '.join(map(str, wrong))}"
    if message.bch1 == "failed":
        yield "BCH-1 fails"
    if message.bch2 == "failed":
        yield "BCH-2 fails"
    lengths = {LONG_BITS if message.format == "long" else SHORT_BITS}
    if message.self_test:
        lengths.add(SHORT_BITS)
    if is_whole and sent.length not in lengths:
        yield f"{sent.length} bits were sent in a {message.format} message"


def _kind_faults(message: BeaconMessage, is_plb: bool) -> Iterator[str]:
    kind = f"{message.protocol} {message.values.get('beacon_type', '')}".lower()
    if not message.test_coded and any(word in kind for word in (_NO_PLB if is_plb else _NO_EPIRB)):
        yield f"{kind.strip()} is no {'PLB' if is_plb else 'EPIRB'} protocol"


def _tail_faults(message: BeaconMessage, is_plb: bool) -> Iterator[str]:
    """Bits 107 to 112 of a user protocol."""
    activation = message.values.get("activation")
    if activation is None or not message.protocol.startswith("user"):
        return
    if is_plb and activation != "manual":
        yield "bit 108 must be 0: a PLB is switched on only by hand"
    if (
        not is_plb
        and activation == "manual"
        and "float-free" not in message.protocol.replace("non-float-free", "")
    ):
        yield "bit 108 must be 1: a float-free EPIRB also starts by itself"
    if not is_plb and not message.bits.get(107, 107) and message.bits.get(109, 112):
        yield "bits 109-112 must be 0 when bit 107 is"


def _differences(message: BeaconMessage, expected: BeaconMessage) -> list[str]:
    if message.hex_id != expected.hex_id:
        return [f"the ID is {message.hex_id}, not {expected.hex_id}"]
    length = message.bits.length
    if expected.is_id_only or (
        length == expected.bits.length and message.bits.get(25, length) == expected.bits.get(25, length)
    ):
        return []
    theirs = {(field.first, field.last): field for field in expected.readings if field.first >= 25}
    differing = [
        f"{field.label} is {field.text}, not {other.text}"
        for field in message.readings
        if (other := theirs.get((field.first, field.last)))
        and other.bits != field.bits
        and "BCH" not in field.label
    ]
    return differing or [f"the message is {message.hex}, not the one expected"]


def judge_coding(
    evidence: Evidence,
    limit: Limit,
    bursts: Sequence[Observation],
    unread: int,
    expected: BeaconMessage | None,
) -> Result:
    repeats = Counter(burst.facts["bits"] for burst in bursts)
    excused = [_with_excuse(evidence, burst, repeats[burst.facts["bits"]] > 1) for burst in bursts]
    kept, left_out = without_accidents(excused, "coding")
    faults, doubts = dict[str, None](), dict[str, None]()
    for gap_s in _self_test_gaps_s(evidence, bursts):
        if gap_s < _PERIOD_S[0]:
            doubts[f"{_SINGLE}: if it was started twice, record only one"] = None
        elif gap_s < _PERIOD_S[1]:
            faults[_SINGLE] = None
    for burst in kept:
        found, suspected = _findings(evidence, burst, expected)
        faults |= dict.fromkeys(found)
        doubts |= dict.fromkeys(suspected)
    if unread:
        doubts[_UNREAD.format("a keying" if unread == 1 else f"{unread} keyings")] = None
    layouts = sorted({content_of(evidence, burst).message.layout for burst in kept} - {"current"})
    notes = [
        "as expected" if expected and not faults else "",
        *(f"read in the {name} layout" for name in layouts),
    ]
    return judge_faults(
        "beacon", limit, len(kept), list(faults), list(doubts), Terms(note=joined(*notes, left_out))
    )


def _with_excuse(evidence: Evidence, burst: Observation, is_repeated: bool) -> Observation:
    """Keeps only a flaw that may explain wrong bits. Bits that pass their checks need none."""
    content = content_of(evidence, burst)
    # No code protects the end of a short message, so a fault there needs a repeat or a clear signal.
    is_protected = content.message.bch2 == "valid" or is_repeated
    suspects = content.bit_faults + (() if is_protected else content.field_faults)
    if not suspects:
        return replace(burst, flaws=())
    flaws = [
        Flaw(f"{suspects[0]}, but {flaw.text}", ("coding",), is_accident=flaw.is_accident)
        for flaw in burst.flaws
        if "coding" in flaw.spoils + flaw.worsens
    ]
    is_clear = "cn0_dbhz" in burst.values and burst.values["cn0_dbhz"].value > _CLEAR_DBHZ
    if not burst.facts["sure"] or not (content.bit_faults or is_clear):
        flaws.append(Flaw(f"{suspects[0]}, {_NOISE}", ("coding",), is_accident=True))
    return replace(burst, flaws=tuple(flaws))


def _findings(
    evidence: Evidence, burst: Observation, expected: BeaconMessage | None
) -> tuple[list[str], list[str]]:
    """The burst's faults, and what may be faults."""
    content = content_of(evidence, burst)
    identity = list(content.kind_faults)
    if expected and not content.message.is_damaged:
        identity += _differences(content.message, expected)
    if not burst.flaws:
        return [*content.bit_faults, *identity, *content.field_faults], list(content.doubts)
    # A correction that no decoder vouches for may be a wrong one.
    is_vouched = not content.bit_faults or ("decoded" in burst.facts and burst.flaws[0].text.endswith(_NOISE))
    return identity if is_vouched else [], [burst.flaws[0].text, *content.doubts]


def _self_test_gaps_s(evidence: Evidence, bursts: Sequence[Observation]) -> Iterator[float]:
    for earlier, later in pairwise(bursts):
        are_self_tests = all(content_of(evidence, each).message.self_test for each in (earlier, later))
        if are_self_tests and earlier.stream == later.stream:
            yield later.time_s - earlier.time_s
