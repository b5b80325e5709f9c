"""How a received call departs from ITU-R M.493, by the tables that calls are composed from.

What an older edition allowed is no breach. Nor is filling in a field that the call does not use, as stations
in service do. A call that fails its ECC may not be what was sent, so it is not judged, and neither is a field
that is unassigned or unreadable: `DscCall.problems` has those.
"""

from collections.abc import Iterable, Iterator
from typing import Literal

from ..errors import FieldError
from . import allowed, commands
from .allowed import CALL_TYPES, FOLLOW_UPS, MODES
from .call import DscCall
from .codings import VHF_CHANNEL_END
from .commands import ATIS, GROUP, INDIVIDUAL, SHIPS_BUSINESS
from .framing import ENDS
from .identities import station

_BAND_NAMES = {"vhf": "VHF", "hf": "MF/HF"}
_REFUSAL = commands.TELECOMMANDS[commands.UNABLE]
_OWN_TELECOMMANDS = {kind.telecommand for kind in CALL_TYPES.values() if kind.telecommand}


def breaches(call: DscCall, band: Literal["hf", "vhf"]) -> list[str]:
    """One short sentence for each rule that the call breaks on `band`."""
    if band not in _BAND_NAMES:
        raise FieldError("band", f"{band!r} is not allowed here; choose from {', '.join(_BAND_NAMES)}")
    if not call.symbols or call.ecc_ok is False or call.symbols[0] not in commands.FORMATS:
        return []
    found = [
        *_type_breaches(call),
        *_identity_breaches(call, band),
        *_mode_breaches(call, band),
        *_second_telecommand_breaches(call),
        *_element_breaches(call, band),
        *_position_breaches(call, band),
        *_expansion_breaches(call),
    ]
    return list(dict.fromkeys(found))


def _command(call: DscCall, field: str) -> str | None:
    """None where the symbol is absent, lost or unassigned."""
    name = call.values.get(field)
    return None if name is None or name.startswith("unassigned") else name


def _either(choices: Iterable[object]) -> str:
    *others, last = dict.fromkeys(map(str, choices))
    return f"{', '.join(others)} or {last}" if others else last


def _types_with(telecommand: str | None) -> list[str]:
    if telecommand is None:
        return list(CALL_TYPES)
    if telecommand == _REFUSAL:
        return list(allowed.MAY_REFUSE)
    own = telecommand if telecommand in _OWN_TELECOMMANDS else None
    return [name for name, kind in CALL_TYPES.items() if kind.telecommand == own and kind.categories]


def _type_breaches(call: DscCall) -> Iterator[str]:
    """The format and the telecommand settle which types the call can be; the EOS and category must fit."""
    specifier, end, telecommand = call.symbols[0], call.symbols[-2], _command(call, "telecommand")
    form = commands.FORMATS[specifier]
    if not any(specifier in kind.formats for kind in CALL_TYPES.values()):
        yield f"the format {form} is not one of M.493's calls"
        return
    names = [name for name in _types_with(telecommand) if specifier in CALL_TYPES[name].formats]
    if not names:
        yield f"the telecommand {telecommand} does not go with the format {form}"
        return
    subject = f"a call of format {form}"
    if telecommand in (*_OWN_TELECOMMANDS, _REFUSAL):
        subject += f" and telecommand {telecommand}"
    kinds = [CALL_TYPES[name] for name in names]
    fitting = [kind for kind in kinds if kind.end_in(specifier) == end]
    if not fitting and end in ENDS:
        yield f"{subject} ends in {_either(sorted(kind.end_in(specifier) for kind in kinds))}, not {end}"
    categories = [name for kind in fitting or kinds for name in kind.categories if name != SHIPS_BUSINESS]
    if (category := _command(call, "category")) and category not in categories:
        yield f"{subject} has the category {_either(categories)}, not {category}"


def _identity_breaches(call: DscCall, band: str) -> Iterator[str]:
    specifier, sender, to = call.symbols[0], call.values.get("sender"), call.values.get("to")
    if specifier == ATIS and band != "vhf":
        yield "ATIS is sent only on VHF"
    if specifier == ATIS and sender and station(sender)[0] != "inland vessel":
        yield f"an ATIS identity starts with 9 and a MID, and {sender} does not"
    if sender and station(sender)[0] == "group of ships":
        yield f"the sender {sender} is a group, and a group cannot send a call"
    if to is None:
        return
    is_group = station(to)[0] == "group of ships"
    if is_group and specifier != GROUP:
        yield f"the address {to} is a group, but the format is {commands.FORMATS[specifier]}"
    if not is_group and specifier == GROUP:
        yield f"the format is group, but the address {to} is not a group's"


def _mode_breaches(call: DscCall, band: str) -> Iterator[str]:
    telecommand, follow_up = _command(call, "telecommand"), _command(call, "follow_up")
    if telecommand and telecommand not in (*_OWN_TELECOMMANDS, _REFUSAL, *MODES[band]):
        yield f"the mode {telecommand} is not used on {_BAND_NAMES[band]}"
    if follow_up and follow_up not in FOLLOW_UPS[band]:
        yield f"the follow-up on {_BAND_NAMES[band]} is {_either(FOLLOW_UPS[band])}, not {follow_up}"


def _second_telecommand_breaches(call: DscCall) -> Iterator[str]:
    first, second = _command(call, "telecommand"), _command(call, "second_telecommand")
    if first is None or second is None:
        return
    is_reason = second in commands.REASONS.values()
    if is_reason and first != _REFUSAL:
        yield f"the reason {second} goes only with the telecommand {_REFUSAL}"
    if first == _REFUSAL and not is_reason:
        yield f"the telecommand {_REFUSAL} is followed by a reason, not by {second}"
    if second in allowed.URGENCY_ONLY and _command(call, "category") not in ("urgency", None):
        yield f"the second telecommand {second} goes only with the category urgency"


def _element_breaches(call: DscCall, band: str) -> Iterator[str]:
    is_telephony = "telephony" in (_command(call, "telecommand") or "")
    for element in (call.values.get("rx") or {}, call.values.get("tx") or {}):
        # Zero stands for "not given" on the air.
        frequency_hz, channel = element.get("hz", 0), element.get("vhf_channel", 0)
        if band == "vhf" and (frequency_hz or element.get("hf_channel")):
            yield "a VHF call names a VHF channel, not an MF/HF frequency or channel"
        if band == "hf" and 0 < channel < VHF_CHANNEL_END:
            yield "an MF/HF call cannot name a VHF channel"
        if band == "vhf" and channel == allowed.DSC_CHANNEL:
            yield f"channel {channel} carries only DSC, so it cannot be the working channel"
        if is_telephony and frequency_hz % allowed.TELEPHONY_STEP_HZ:
            yield f"steps finer than {allowed.TELEPHONY_STEP_HZ} Hz go only with telex and data"


def _position_breaches(call: DscCall, band: str) -> Iterator[str]:
    """For a position in place of the frequencies. Older editions let a position update carry one."""
    values, specifier = call.values, call.symbols[0]
    if "position" not in values or "nature" in values or "second_telecommand" not in values:
        return
    if specifier not in allowed.POSITION_FORMATS:
        yield f"a call of format {commands.FORMATS[specifier]} names a frequency or channel, not a position"
    elif band == "vhf" and specifier == INDIVIDUAL and _command(call, "telecommand") in MODES[band]:
        yield "an individual call on VHF names a channel, not a position"


def _expansion_breaches(call: DscCall) -> Iterator[str]:
    if not call.expansion or not call.expansion_ok:
        return
    if call.symbols[0] == ATIS:
        yield "ATIS has no expansion"
    elif call.symbols[-2] in ENDS and call.expansion[-2] != call.symbols[-2]:
        yield f"the expansion ends in {call.expansion[-2]}, but its call in {call.symbols[-2]}"
