"""Checks a burst's bits field by field."""

from itertools import pairwise

from ...codec.beacon import BeaconMessage
from ...codec.beacon.frame import LONG_BITS, NORMAL_SYNC, SELF_TEST_SYNC, SHORT_BITS
from .bursts import Burst

_OTHER_KINDS = ("epirb", "elt", "maritime", "call-sign", "aviation", "ship-security", "orbitography")


def differences(message: BeaconMessage, expected: BeaconMessage) -> list[str]:
    """How a message differs from the one expected."""
    if expected.is_id_only or message.hex_id != expected.hex_id:
        return [f"the ID is {message.hex_id}, not {expected.hex_id}"] * (message.hex_id != expected.hex_id)
    theirs = {(field.first, field.last): field for field in expected.readings if field.first >= 25}
    differing = [
        f"{field.label} is {field.text}, not {other.text}"
        for field in message.readings
        if (other := theirs.get((field.first, field.last)))
        and other.bits != field.bits
        and "BCH" not in field.label
    ]
    is_same = message.bits.length == expected.bits.length and message.bits.get(
        25, message.bits.length
    ) == expected.bits.get(25, message.bits.length)
    return [] if is_same else differing or [f"the message is {message.hex}, not the one expected"]


def bit_faults(burst: Burst) -> list[str]:
    """Those that noise could also have caused."""
    message, sent, faults = burst.message, burst.sent, []
    if sent.get(1, 24) not in (NORMAL_SYNC, SELF_TEST_SYNC):
        faults.append(f"the sync pattern is {sent.get(1, 24):06X}")
    if message.corrected:
        faults.append(f"the BCH codes show wrong bits: {', '.join(map(str, message.corrected))}")
    faults += ["BCH-1 fails"] * (message.bch1 == "failed") + ["BCH-2 fails"] * (message.bch2 == "failed")
    lengths = {LONG_BITS if message.format == "long" else SHORT_BITS} | (
        {SHORT_BITS} if message.self_test else set()
    )
    if sent.length not in lengths and "stop" in burst.values:
        faults.append(f"{sent.length} bits were sent in a {message.format} message")
    return faults


def content_faults(bursts: list[Burst], expected: BeaconMessage | None, is_plb: bool) -> list[str]:
    faults: list[str] = []
    for message in dict.fromkeys(burst.message for burst in bursts):
        faults += differences(message, expected) if expected else []
        if message.bch1 == "failed":
            continue
        faults += [problem for problem in message.problems if "fail their check" not in problem]
        if message.self_test and message.latitude is not None:
            faults.append("a self-test must carry the default position")
        kind = f"{message.protocol} {message.values.get('beacon_type', '')}".lower()
        if (
            is_plb
            and not message.test_coded
            and "plb" not in kind
            and any(word in kind for word in _OTHER_KINDS)
        ):
            faults.append(f"{message.protocol} is no PLB protocol")
        if is_plb and message.format == "short" and message.bits.get(108, 108):
            faults.append("bit 108 must be 0: a PLB is switched on only by hand")
    for earlier, later in pairwise(bursts):
        is_repeat = earlier.stream is later.stream and later.time_s - earlier.time_s < 55
        if is_repeat and earlier.message.self_test and later.message.self_test:
            faults.append("a self-test must be a single burst")
    return list(dict.fromkeys(faults))
