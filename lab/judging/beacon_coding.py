"""A burst's bits, field by field, under the layout and the rules of the standard chosen."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

from ...codec.beacon import BeaconMessage, parse_hex
from ...codec.beacon.frame import LONG_BITS, NORMAL_SYNC, SELF_TEST_SYNC, SHORT_BITS, SYNC_BITS
from ...codec.bits import Bits
from ..observing.bursts import message_of
from ..observing.records import Flaw, Observation
from ..results import Limit, Result
from .beacon_runs import period_range_s
from .evidence import Evidence, without_accidents
from .rule import Terms, joined, judge_faults

# The layout that each text describes, where it is not today's.
_OWN_LAYOUTS = {"ets-300-066": "1993", "tcn-68-198": "1993", "qcvn-108": "rls-2015"}
_NO_EPIRB = ("plb", "elt", "aviation", "ship-security")
# C/S T.001 lets any kind of beacon use these, but the EPIRB texts do not list them.
_UNLISTED_FOR_EPIRBS = ("user/national-user", "user/orbitography")
# ETS 300 066 table 9: the last of its codes is "abandoning ship".
_LAST_EMERGENCY = 0b1000
# C/S T.001: this bit of a user protocol says that an emergency code follows.
_EMERGENCY_FLAG_BIT = 107
# C/S T.001: the first and last bit of that code.
_EMERGENCY_BITS = (109, 112)
# Derived: the codec gives raw fields in this base.
_HEXADECIMAL = 16
_NO_PLB = ("epirb", "elt", "maritime", "call-sign", "aviation", "ship-security")
_NOISE = "which may be noise: give it a stronger signal"
_UNREAD = "{} could not be read, by the beacon's fault or the capture's: record it again"
_NOT_COMPARED = "--expect-hex compares it with the maker's message"
_SINGLE = "a self-test must be a single burst"
# Chosen: from here up, each edge of a burst can be seen by itself.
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
    note: str = ""

    @property
    def fault_count(self) -> int:
        return len(self.bit_faults) + len(self.kind_faults) + len(self.field_faults)


def content_of(evidence: Evidence, burst: Observation) -> Content:
    sent = burst.facts["bits"]
    is_whole = "stop" in burst.values
    return _best_content(
        sent, burst.facts.get("decoded", sent), is_whole, evidence.standard, evidence.options.layout
    )


def identity_of(evidence: Evidence, burst: Observation) -> tuple[str, bool]:
    """Its ID, and whether that is the one expected."""
    message = content_of(evidence, burst).message
    expected = _expected_like(evidence, message)
    return message.hex_id, expected is not None and expected.hex_id == message.hex_id


def _expected_like(evidence: Evidence, message: BeaconMessage) -> BeaconMessage | None:
    """What `--expect-hex` says, in the layout of this message."""
    text = evidence.options.expect_hex
    return None if text is None else _parsed(text, message.layout)


# Every burst is compared with the same text, in one of three layouts.
_parsed = lru_cache(maxsize=4)(parse_hex)


@lru_cache(maxsize=256)
def _best_content(sent: str, read: str, is_whole: bool, standard: str, layout: str | None) -> Content:
    """No flag in a message marks its layout, so it has the one that it fits."""
    today = _content(_bits(sent), _bits(read), is_whole, standard, layout or "current")
    if layout is not None:
        return today
    own_layout = _OWN_LAYOUTS[standard]
    own = _content(_bits(sent), _bits(sent), is_whole, standard, own_layout)
    if own.fault_count:
        return today
    note = f"read in the {own_layout} layout"
    if today.fault_count:
        return replace(own, note=note)
    # Both RLS layouts have the same codes, so the text's own goes first. A parity bit proves too little.
    if own_layout == "rls-2015" and own.message.protocol == "rls":
        return replace(own, note=f"{note}, though today's fits too: --layout chooses")
    return today


def _bits(text: str) -> Bits:
    return Bits.of(int(digit) for digit in text)


def _content(sent: Bits, read: Bits, is_whole: bool, standard: str, layout: str) -> Content:
    message = message_of(read, layout)
    bit_faults = tuple(_bit_faults(sent, message, is_whole))
    if message.is_damaged:
        return Content(message, bit_faults, (), ())
    is_plb = standard == "qcvn-108"
    problems = [problem for problem in message.problems if "fail their check" not in problem]
    if not is_plb and _has_maritime_emergency(message):
        problems = [problem for problem in problems if "(bit 112)" not in problem]
    tail = list(_tail_faults(message, is_plb))
    doubts = []
    if is_plb:
        tail += _plb_faults(message)
    elif message.protocol in _UNLISTED_FOR_EPIRBS:
        doubts.append(f"the text does not list {message.protocol}: code the unit with the test user protocol")
    if is_plb and message.self_test and message.latitude is not None:
        doubts.append("B.3.1 wants the default position in a self-test: record one that is no GNSS self-test")
    return Content(
        message, bit_faults, tuple(_kind_faults(message, is_plb)), (*problems, *tail), tuple(doubts)
    )


def _bit_faults(sent: Bits, message: BeaconMessage, is_whole: bool) -> Iterator[str]:
    if sent.get(1, SYNC_BITS) not in (NORMAL_SYNC, SELF_TEST_SYNC):
        yield f"the sync pattern is {sent.get(1, SYNC_BITS):06X}"
    length = min(sent.length, message.bits.length)
    differences = sent.resized(length).differences(message.bits.resized(length))
    wrong = [number for number in differences if number > SYNC_BITS]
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
    if any(word in kind for word in (_NO_PLB if is_plb else _NO_EPIRB)):
        yield f"{kind.strip()} is no {'PLB' if is_plb else 'EPIRB'} protocol"


def _has_maritime_emergency(message: BeaconMessage) -> bool:
    """C/S T.001 gives the test user the codes of a PLB, and the EPIRB texts those of a ship."""
    return message.protocol.endswith("/test-user") and message.bits.get(*_EMERGENCY_BITS) <= _LAST_EMERGENCY


def _plb_faults(message: BeaconMessage) -> Iterator[str]:
    """QCVN 108, B.3.3 and B.3.5."""
    if message.protocol == "standard/plb-serial" and 0 in (message.values["tac"], message.values["serial"]):
        yield "the certificate and the serial number count from 1"
    if int(str(message.values.get("return_link_data", 0)), _HEXADECIMAL):
        yield "bits 129-132 must be 0"


def _tail_faults(message: BeaconMessage, is_plb: bool) -> Iterator[str]:
    """Bits 107 to 112 of a user protocol."""
    activation = message.values.get("activation")
    if activation is None or not message.protocol.startswith("user"):
        return
    if is_plb:
        if activation != "manual":
            yield "bit 108 must be 0: a PLB is switched on only by hand"
        return
    if activation == "manual" and "float-free" not in message.protocol.replace("non-float-free", ""):
        yield "bit 108 must be 1: a float-free EPIRB also starts by itself"
    if not message.bits.get(_EMERGENCY_FLAG_BIT, _EMERGENCY_FLAG_BIT) and message.bits.get(*_EMERGENCY_BITS):
        yield "bits 109-112 must be 0 when bit 107 is"


def _differences(message: BeaconMessage, expected: BeaconMessage) -> list[str]:
    if message.hex_id != expected.hex_id:
        return [f"the ID is {message.hex_id}, not {expected.hex_id}"]
    if expected.is_id_only:
        return []
    first, last = SYNC_BITS + 1, message.bits.length
    if last == expected.bits.length and message.bits.get(first, last) == expected.bits.get(first, last):
        return []
    theirs = {(field.first, field.last): field for field in expected.readings if field.first >= first}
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
) -> Result:
    repeats = Counter(burst.facts["bits"] for burst in bursts)
    excused = [_with_excuse(evidence, burst, repeats[burst.facts["bits"]] > 1) for burst in bursts]
    kept, left_out = without_accidents(excused, "coding")
    faults, doubts = dict[str, None](), dict[str, None]()
    shortest_s, longest_s = period_range_s(evidence)
    # A self-test one period after another was not started by hand. One that comes sooner may have been.
    for gap_s in _self_test_gaps_s(evidence, bursts):
        if gap_s < shortest_s:
            doubts[f"{_SINGLE}: if it was started twice, record only one"] = None
        elif gap_s < longest_s:
            faults[_SINGLE] = None
    for burst in kept:
        found, suspected = _findings(evidence, burst)
        faults |= dict.fromkeys(found)
        doubts |= dict.fromkeys(suspected)
    if unread:
        doubts[_UNREAD.format("a keying" if unread == 1 else f"{unread} keyings")] = None
    notes = [content_of(evidence, burst).note for burst in kept]
    if evidence.options.layout not in (None, "current"):
        notes.append(f"read in the {evidence.options.layout} layout")
    if not faults and not doubts:
        notes.insert(0, "as expected" if evidence.options.expect_hex else _NOT_COMPARED)
    return judge_faults(
        "beacon", limit, len(kept), list(faults), list(doubts), Terms(note=joined(*notes, left_out))
    )


def _with_excuse(evidence: Evidence, burst: Observation, is_repeated: bool) -> Observation:
    """Keeps only a flaw that may explain wrong bits. Bits that pass their checks need none."""
    content = content_of(evidence, burst)
    # No code protects the end of a short message, so a fault there needs a repeat or a clear signal.
    is_protected = content.message.bch2 == "valid" or is_repeated
    suspects = content.bit_faults if is_protected else content.bit_faults + content.field_faults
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


def _findings(evidence: Evidence, burst: Observation) -> tuple[list[str], list[str]]:
    """The burst's faults, and what may be faults."""
    content = content_of(evidence, burst)
    identity = list(content.kind_faults)
    if (expected := _expected_like(evidence, content.message)) and not content.message.is_damaged:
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
