"""The NMEA 0183 sentences DSC and DSE. A command symbol appears without its leading 1."""

import re
from functools import reduce
from operator import xor

from ..errors import MessageError
from . import commands, expansion as expansions
from .call import DscCall
from .codings import digits_of, symbols_of
from .framing import ACK, LOST, NO_INFORMATION

_END_LETTERS = {117: "R", 122: "B", 127: "S"}
_MOST_CHARACTERS = 80


def _checksum(body: str) -> str:
    return f"{reduce(xor, body.encode(errors='replace'), 0):02X}"


def _sentence(*fields: str) -> str:
    return f"${','.join(fields)}*{_checksum(','.join(fields))}"


def sentences(call: DscCall, talker: str = "CD") -> list[str]:
    """What a receiving radio tells a chart plotter.

    Nothing for ATIS or a failed ECC, which it cannot mark.
    """
    raw = {field.name: call.symbols[field.first - 1 : field.last] for field in call.readings if field.name}

    def command(*names: str) -> str:
        symbols = next((raw[name] for name in names if raw.get(name)), (0,))
        return f"{symbols[0] - 100:02}" if symbols[0] >= 100 else ""

    def digits(name: str) -> str:
        return digits_of(raw.get(name, ())) or ""

    if not call.ecc_ok or call.type in ("atis", "unknown") or len(digits("sender")) != 10:
        return []
    is_alert = call.type == "distress_alert"
    parts = list(expansions.parts(call.expansion[:-2])) if call.expansion and call.expansion_ok else []
    first = _sentence(
        f"{talker}DSC",
        command("format"),
        digits("sender"),
        "12" if is_alert else command("category"),
        command("nature" if is_alert else "telecommand"),
        command("follow_up", "second_telecommand"),
        digits("position")[-10:] or digits("rx") + digits("tx") * bool(digits("rx")),
        digits("time") or call.values.get("number") or "",
        digits("casualty"),
        "" if is_alert else command("nature"),
        _END_LETTERS.get(call.symbols[-2], "S"),
        "E" if parts else "",
    )
    groups: list[list[str]] = []
    for _, specifier, data in parts:
        has_command = bool(data) and data[0] >= 100
        text = f"C{data[0] - 100:02}" if has_command else "".join(f"{s:02}" for s in data if s < 100)
        if not groups or len(",".join(groups[-1]) + text) + 31 > _MOST_CHARACTERS:
            groups.append([])
        groups[-1] += [f"{specifier % 100:02}", text]
    flag = "Q" if any(data[:1] == (expansions.REQUEST,) for _, _, data in parts) else "A"
    return [first] + [
        _sentence(f"{talker}DSE", str(len(groups)), str(number), flag, digits("sender"), *group)
        for number, group in enumerate(groups, 1)
    ]


def parse_sentence(text: str) -> DscCall:
    """A `$--DSC` or `$--DSE` sentence. What it does not carry is marked as lost. Raises MessageError."""
    # Loggers add a time before or after a sentence.
    match = re.search(r"\$(\w\w(DS[CE]),[^*]*)(?:\*\s*([^\s,;]*))?", text.strip().upper(), re.ASCII)
    if not match:
        raise MessageError("only the sentences $--DSC and $--DSE can be explained; quote the $ in a shell")
    body, stated = match[1], (match[3] or "").strip()
    if stated and stated not in (_checksum(body), _checksum(body.replace(" ", ""))):
        raise MessageError(f"the sentence's checksum is {stated:.8}, but its text gives {_checksum(body)}")
    fields = [_without_remark(field) for field in body.split(",")[1:]]
    return _call(fields) if match[2] == "DSC" else _expansion(fields)


def _without_remark(field: str) -> str:
    """Without a checksum, nothing but a space parts the last letter from what a logger added."""
    letter = re.match(r"\s*([A-Z])\s", field)
    return letter[1] if letter else "".join(field.split())


def _digits(field: str, name: str, *lengths: int) -> list[int]:
    if not re.fullmatch(r"([0-9][0-9])*", field) or (lengths and len(field) not in lengths):
        raise MessageError(f"the sentence's {name} cannot be {field!r:.30}")
    return symbols_of(field)


def _command(field: str, name: str) -> int:
    if not field:
        return LOST
    if len(field) == 3 and field.startswith("1"):
        # Some radios give the whole symbol.
        field = field[1:]
    if (symbol := 100 + _digits(field, name, 2)[0]) > 127:
        raise MessageError(f"the sentence's {name} cannot be {field!r}")
    return symbol


def _identity(field: str, name: str) -> list[int]:
    return _digits(field.ljust(10, "0") if len(field) == 9 else field, name, 10)


def _call(fields: list[str]) -> DscCall:
    if len(fields) < 9:
        raise MessageError(f"a DSC sentence has 11 fields, not {len(fields)}")
    code, who, category, first, second, place, time, casualty, nature, letter = [*fields, ""][:10]
    specifier, sender = _command(code, "format"), _identity(who, "identity")
    end = next((symbol for symbol, known in _END_LETTERS.items() if known == letter), LOST)
    telecommand, mode = _command(first, "first telecommand"), _command(second, "second telecommand")
    if specifier == commands.DISTRESS and casualty == who:
        # One make of radio reports a self-cancel in this way.
        specifier, category, telecommand, nature = commands.ALL_SHIPS, "12", commands.DISTRESS_ACK, first

    def position() -> list[int]:
        return _digits(place, "position", 0, 10) or [LOST] * 5

    def fix_time() -> list[int]:
        return _digits(time, "time", 0, 4) or [LOST] * 2

    if specifier == commands.DISTRESS:
        body = [*sender, telecommand, *position(), *fix_time(), mode]
    else:
        address = [] if specifier == commands.ALL_SHIPS else [LOST] * 5
        body = [*address, _command(category, "category"), *sender, telecommand]
        if telecommand in (commands.DISTRESS_ACK, commands.RELAY):
            body += _identity(casualty, "casualty") if casualty else [NO_INFORMATION] * 5
            body += [_command(nature, "nature"), *position(), *fix_time(), mode]
        elif telecommand == commands.POSITION and end == ACK:
            body += [mode, *position(), NO_INFORMATION, *fix_time()]
        else:
            elements = [55, *position()] if len(place) == 10 else _digits(place, "frequency", 0, 6, 8, 12, 16)
            body += [mode, *elements, *[NO_INFORMATION] * ((8 if len(place) == 8 else 6) - len(elements))]
            if specifier == commands.AUTOMATIC:
                body += [106 - len(time) % 2, *_digits("0" * (len(time) % 2) + time, "telephone number")]
    return DscCall((specifier, *body, end, LOST), reported_by=who[:9])


def _expansion(fields: list[str]) -> DscCall:
    if len(fields) < 6:
        raise MessageError(f"a DSE sentence has at least 6 fields, not {len(fields)}")
    _identity(fields[3], "identity")
    body = []
    for code, data in zip(fields[4::2], fields[5::2], strict=False):
        if code:
            body.append(_command(code, "code"))
            body += [_command(data[1:], "command")] if data.startswith("C") else _digits(data, "data")
    return DscCall((), (*body, LOST, LOST), reported_by=fields[3][:9])
