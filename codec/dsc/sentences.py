"""The NMEA 0183 sentences DSC and DSE. A command symbol appears without its leading 1."""

import re
from collections.abc import Sequence
from functools import reduce
from operator import xor
from typing import NamedTuple

from ..errors import MessageError
from . import commands, expansion as expansions
from .call import DscCall
from .codings import POSITION_MARK, digits_of, marked_number, symbols_of
from .framing import ACK, LOST, NO_INFORMATION

_END_LETTERS = {117: "R", 122: "B", 127: "S"}
# NMEA 0183: a sentence has at most this many characters before its line end.
_MOST_CHARACTERS = 80
# Derived: "$CDDSE,1,1,A,", ten digits and a comma, a specifier between commas, and "*hh".
_DSE_OVERHEAD_CHARACTERS = 31


def _checksum(body: str) -> str:
    return f"{reduce(xor, body.encode(errors='replace'), 0):02X}"


def _sentence(*fields: str) -> str:
    return f"${','.join(fields)}*{_checksum(','.join(fields))}"


def sentences(call: DscCall, talker: str = "CD") -> list[str]:
    """The NMEA 0183 sentences with which a receiving radio tells a chart plotter of a call.

    Args:
        call: The call that was received.
        talker: The two letters that name the kind of device. "CD" is a DSC radio.

    Returns:
        One DSC sentence, and DSE sentences for a sound expansion, with checksums and without line ends.
        Nothing for ATIS or a failed ECC, which a sentence cannot mark.

    Example:
        >>> from gmdss.codec.dsc import compose, sentences
        >>> sentences(compose("test"))
        ['$CDDSC,20,2019999990,08,18,26,,,,,R,*29']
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
    elements = digits("rx") + digits("tx") if digits("rx") else ""
    first = _sentence(
        f"{talker}DSC",
        command("format"),
        digits("sender"),
        "12" if is_alert else command("category"),
        command("nature" if is_alert else "telecommand"),
        command("follow_up", "second_telecommand"),
        digits("position")[-10:] or elements,
        digits("time") or call.values.get("number") or "",
        digits("casualty"),
        "" if is_alert else command("nature"),
        _END_LETTERS.get(call.symbols[-2], "S"),
        "E" if parts else "",
    )
    return [first, *_expansion_sentences(parts, digits("sender"), talker)]


def _expansion_sentences(parts: list[tuple[int, int, Sequence[int]]], sender: str, talker: str) -> list[str]:
    groups: list[list[str]] = []
    for _, specifier, data in parts:
        has_command = bool(data) and data[0] >= 100
        text = f"C{data[0] - 100:02}" if has_command else "".join(f"{s:02}" for s in data if s < 100)
        if not groups or len(",".join(groups[-1]) + text) + _DSE_OVERHEAD_CHARACTERS > _MOST_CHARACTERS:
            groups.append([])
        groups[-1] += [f"{specifier % 100:02}", text]
    flag = "Q" if any(data[:1] == (expansions.REQUEST,) for _, _, data in parts) else "A"
    return [
        _sentence(f"{talker}DSE", str(len(groups)), str(number), flag, sender, *group)
        for number, group in enumerate(groups, 1)
    ]


def parse_sentence(text: str) -> DscCall:
    """Read the call that an NMEA 0183 sentence reports.

    Args:
        text: A `$--DSC` or `$--DSE` sentence. The checksum may be missing, and a logger's stamp is ignored.

    Returns:
        The call, or for DSE its expansion alone. What a sentence does not carry is marked as lost.

    Raises:
        MessageError: The text is no such sentence, or its checksum or one of its fields is wrong.

    Example:
        >>> from gmdss.codec.dsc import parse_sentence
        >>> call = parse_sentence("$CDDSC,20,2019999990,08,18,26,,,,,R,")
        >>> call.type, call.sender, call.to
        ('test', '201999999', None)
    """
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


class _Fields(NamedTuple):
    """The texts of a DSC sentence, in order."""

    format: str
    sender: str
    category: str
    first: str
    """The first telecommand, or in an alert the nature of distress."""
    second: str
    place: str
    """A position, frequencies or a channel."""
    time: str
    """Of the position, or else a telephone number."""
    casualty: str
    nature: str
    end: str = ""

    def position(self) -> list[int]:
        return _digits(self.place, "position", 0, 10) or [LOST] * 5

    def fix_time(self) -> list[int]:
        return _digits(self.time, "time", 0, 4) or [LOST] * 2


def _call(texts: list[str]) -> DscCall:
    if len(texts) < 9:
        raise MessageError(f"a DSC sentence has 11 fields, not {len(texts)}")
    fields = _Fields(*texts[:10])
    specifier, sender = _command(fields.format, "format"), _identity(fields.sender, "identity")
    end = next((symbol for symbol, letter in _END_LETTERS.items() if letter == fields.end), LOST)
    telecommand = _command(fields.first, "first telecommand")
    mode = _command(fields.second, "second telecommand")
    if specifier == commands.DISTRESS and fields.casualty == fields.sender:
        # One make of radio reports a self-cancel in this way.
        specifier, telecommand = commands.ALL_SHIPS, commands.DISTRESS_ACK
        fields = fields._replace(category="12", nature=fields.first)

    if specifier == commands.DISTRESS:
        body = [*sender, telecommand, *fields.position(), *fields.fix_time(), mode]
    else:
        address = [] if specifier == commands.ALL_SHIPS else [LOST] * 5
        body = [*address, _command(fields.category, "category"), *sender, telecommand]
        body += _after_telecommand(fields, specifier, telecommand, mode, end)
    return DscCall((specifier, *body, end, LOST), reported_by=fields.sender[:9])


def _after_telecommand(fields: _Fields, specifier: int, telecommand: int, mode: int, end: int) -> list[int]:
    if telecommand in (commands.DISTRESS_ACK, commands.RELAY):
        casualty = _identity(fields.casualty, "casualty") if fields.casualty else [NO_INFORMATION] * 5
        return [*casualty, _command(fields.nature, "nature"), *fields.position(), *fields.fix_time(), mode]
    if telecommand == commands.POSITION and end == ACK:
        return [mode, *fields.position(), NO_INFORMATION, *fields.fix_time()]
    symbols = [mode, *_elements(fields)]
    if specifier == commands.AUTOMATIC:
        mark, padded = marked_number(fields.time)
        symbols += [mark, *_digits(padded, "telephone number")]
    return symbols


def _elements(fields: _Fields) -> list[int]:
    """Both frequency elements, of three symbols each or of four; or a position in their place."""
    if len(fields.place) == 10:
        return [POSITION_MARK, *fields.position()]
    given = _digits(fields.place, "frequency", 0, 6, 8, 12, 16)
    width = 4 if len(given) == 4 else 3
    return given + [NO_INFORMATION] * (2 * width - len(given))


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
