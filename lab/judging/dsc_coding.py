"""The calls that a DSC transmitter or encoder sent, against the rules by which calls are composed."""

from collections.abc import Iterator, Sequence
from typing import Literal

from ...codec.dsc import DscCall, framing
from ...codec.dsc.rules import breaches
from ...flowgraphs.dsc.sending import dot_count
from ..observing.records import Observation
from ..results import Limit, Result
from .dsc_calls import missing_calls
from .rule import Terms, judge_faults

BandName = Literal["hf", "vhf"]
# Derived: noise changes one bit in 500,000 of a call this strong.
_SURE_DB = 14.0
# Chosen: of 200 calls recorded off the air, none came up to this. An encoder on a cable gives 35 dB and more.
_CABLED_DB = 26.0
# Chosen: so many dots may be miscounted: a power ramp may take the first, and the last run into the phasing.
_DOTS_SLACK = 4
# Chosen: this share of a pattern may be miscounted besides.
_DOTS_SHARE = 0.02
# ITU-R M.493: the longer of the two patterns of dots.
_LONG_DOTS = 200
# Derived: a wrong symbol spoils two slots, so it takes more to suggest a slip.
_LEAST_SLIPPED = 3
# Chosen: a slip spoils more than this share of the slots after it. A wrong time diversity spoils every other
# one.
_SLIPPED_SHARE = 0.7
# Chosen: a note lists no more wrong slots than this.
_SLOTS_LISTED = 6
_SLOW_RAMP = "but more may lie on the slow rise of the power: look at the keying's start"
_UNREAD = "a keying at {:.1f} s could not be read, by the device's fault or the capture's: record it again"


def call_of(record: Observation) -> DscCall:
    expansion = record.facts["expansion"]
    return DscCall(tuple(record.facts["symbols"]), None if expansion is None else tuple(expansion))


def judge_calls(
    limit: Limit, band: BandName, is_iq: bool, calls: Sequence[Observation], unread: Sequence[Observation]
) -> Result:
    whole = [record for record in calls if not record.facts["cut"]]
    faults = []
    doubts = [_UNREAD.format(record.time_s) for record in unread if not record.facts["cut"]]
    early_count = sum(record.facts["ends_early"] for record in whole)
    slipped_count = sum(map(_may_have_slipped, whole))
    for record in whole:
        call, excuse = call_of(record), _excuse(record, is_iq)
        if slipped_count == 1 and _may_have_slipped(record):
            excuse = excuse or "but a whole end of it is wrong, as when samples are lost: record two calls"
        if call.ecc_ok and record.facts["ends_early"] and early_count == 1:
            excuse = excuse or "but its last bits are missing, as when samples are lost: record two calls"
        # A call that passes its check says what the device meant, whatever befell single bits.
        if call.ecc_ok:
            faults += [*call.problems, *breaches(call, band)]
        if call.ecc_ok and _may_hide_dots(record, call, band):
            doubts += [
                f"{fault}, {_SLOW_RAMP}" for fault in _dot_faults(record.facts["dots"], dot_count(call, band))
            ]
        suspects = list(_air_faults(record, call, band))
        if excuse:
            doubts += [f"{fault}, {excuse}" for fault in suspects]
        else:
            faults += suspects
    shortfall = ""
    if missing := missing_calls([call_of(record) for record in whole], band):
        shortfall = f"{len(missing)} of annex A's calls were not seen, such as {missing[0]}"
    terms = Terms(missing="needs a call", shortfall=shortfall if whole else "")
    return judge_faults(f"dsc-{band}", limit, len(whole), faults, doubts, terms)


def _excuse(record: Observation, is_iq: bool) -> str:
    if not is_iq and record.facts["ebn0_db"] < _CABLED_DB:
        return "which a receiver's squelch or clicks can cause: record the encoder's own output"
    if record.facts["ebn0_db"] < _SURE_DB:
        return "which may be noise: give it a stronger signal"
    if record.facts["dots_slip"] or any("coding" in flaw.spoils for flaw in record.flaws):
        return "but the signal jumps, as when a recorder loses samples: record again"
    return ""


def _wrong_slots(record: Observation) -> list[int]:
    call = call_of(record)
    pairs = zip(record.facts["slots"], framing.slots(call.symbols, call.expansion), strict=False)
    return [number for number, (heard, due) in enumerate(pairs) if heard != due]


def _may_have_slipped(record: Observation) -> bool:
    """A slip of the bit clock spoils every slot on one side of it."""
    slots = record.facts["slots"]
    wrong = sorted({*_wrong_slots(record), *(number for number, slot in enumerate(slots) if slot < 0)})
    is_from_the_start = len(wrong) > 1 and wrong == list(range(len(wrong)))
    if is_from_the_start:
        return True
    return len(wrong) >= _LEAST_SLIPPED and len(wrong) > _SLIPPED_SHARE * (len(slots) - wrong[0])


def _air_faults(record: Observation, call: DscCall, band: BandName) -> Iterator[str]:
    """Those that the capture could have caused too."""
    if not call.ecc_ok:
        yield from call.problems or ["the ECC is wrong"]
    if call.expansion_ok is False:
        yield "the expansion's ECC is wrong"
    if record.facts["inverted"]:
        yield "B and Y are swapped"
    if wrong := _wrong_slots(record):
        yield f"wrong phasing or time diversity in slots {', '.join(map(str, wrong[:_SLOTS_LISTED]))}"
    if call.ecc_ok and not record.facts["is_late"] and not _may_hide_dots(record, call, band):
        yield from _dot_faults(record.facts["dots"], dot_count(call, band))


def _may_hide_dots(record: Observation, call: DscCall, band: BandName) -> bool:
    return record.facts["is_faint_at_first"] and record.facts["dots"] < dot_count(call, band)


def _dot_faults(seen: int, wanted: int) -> Iterator[str]:
    """Dots may also be a test signal that runs into a call, so only the other pattern is too many."""

    def is_near(count: int) -> bool:
        return abs(seen - count) <= _DOTS_SLACK + _DOTS_SHARE * count

    if not is_near(wanted) and (seen < wanted or is_near(_LONG_DOTS)):
        yield f"about {seen} dots were sent where M.493 wants {wanted}"
