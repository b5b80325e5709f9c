"""An Inmarsat-C channel on the command line."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ...codec.stdc import SERVICES, compose
from ...sdr.text_files import read_text
from .. import options
from ..console import Notify
from ..file_options import INPUT
from ..value_types import DRIFT, PPM

if TYPE_CHECKING:
    from ...flowgraphs.common.waveform import Waveform

HELP = {"stdc": "An Inmarsat-C forward channel with EGC messages; by default one test message."}
EXAMPLES = {
    "stdc": [
        ('--service 24 --address 56N034W035 --text "TEST ONLY"', "-o warning.sigmf-meta"),
        ("--preset matrix --position 43.5,-1.25", "--rate 9600 -o matrix.wav"),
    ]
}
_FIELDS = ("service", "priority", "address", "presentation", "les", "repetition", "single_header")
_ADDRESSES = ("coastal_area", "terminal", "group", "chart_area")

signal_options = options.combined(
    click.option("--text", "texts", metavar="TEXT", multiple=True, help="A message; repeatable."),
    click.option("--text-file", "text_files", type=INPUT, multiple=True, help="The same, from a file."),
    click.option("--data", metavar="HEX", multiple=True, help="A binary message."),
    click.option("--service", metavar="CODE", help=f"{', '.join(SERVICES)}; 31 by default."),
    click.option("--priority", metavar="NAME", help="routine, safety, urgency or distress; or 0 to 3."),
    click.option(
        "--address",
        metavar="TEXT",
        help="Circle 56N034W035, rectangle 60N010W30025, coastal 01KA, or a number.",
    ),
    click.option("--presentation", metavar="NAME", help="ia5 by default; ita2 is provisional."),
    click.option("--les", type=int, help="The originating station; 104 by default."),
    click.option("--number", type=int, help="Of the first message; 1 by default."),
    click.option("--repetition", type=int, help="0 by default."),
    click.option("--single-header", is_flag=True, default=None, help="Send B0 packets, not B1 and B2."),
    click.option(
        "--messages", type=INPUT, help="JSON objects with the keys text, service, priority and so on."
    ),
    click.option(
        "--preset",
        type=click.Choice(["matrix"], case_sensitive=False),
        help="The services and priorities of TCN 68-248 clause 7.1.",
    ),
    options.position_options,
    click.option("--navarea", type=int, help="For the preset; by default that of the position."),
    click.option("--coastal-area", metavar="LETTER", help="For the preset: one that the terminal receives."),
    click.option("--terminal", type=int, help="For the preset: the terminal's own identity."),
    click.option("--group", type=int, help="For the preset: a group that the terminal belongs to."),
    click.option("--chart-area", type=int, help="For the preset: the terminal's fixed area."),
    click.option("--count", type=int, help="How often the messages are sent; once by default."),
    click.option("--frames", type=int, help="Idle up to this many frames of 8.64 s."),
    click.option("--first-frame", type=int, help="Its number; 0 by default."),
    click.option("--station", type=int, help="The channel's own; NCS 144 by default."),
    click.option("--drift", "drift_hz_s", type=DRIFT, help="In Hz/s."),
    click.option("--clock-ppm", type=PPM, help="Error of the symbol rate."),
)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _file_text(name: str, notify: Notify) -> str:
    """Without the blank lines that editors leave at its end."""
    text = re.sub(r"(?<=\n)[ \t\r\n]+\Z", "", read_text(Path(name)))
    if not text.strip():
        notify(f"{name} is empty, and so is its message")
    return text


def _take_addresses(values: dict[str, Any], is_preset: bool, notify: Notify) -> dict[str, Any]:
    """Those of the terminal under test, which only the preset takes."""
    addresses = options.take(values, "navarea", *_ADDRESSES)
    if addresses and not is_preset:
        raise click.UsageError(
            f"{_flag(min(addresses))} goes only with --preset; a message has its --address."
        )
    if is_preset and (missing := [_flag(name) for name in _ADDRESSES if name not in addresses]):
        notify(f"without {', '.join(missing)}, a terminal will ignore the messages to made-up addresses")
    return addresses


def waveform(signal: str, seed: int | None, values: dict[str, Any], notify: Notify) -> "Waveform":
    from ...codec.positions import check_position
    from ...codec.stdc.egc import TEST_TEXT
    from ...flowgraphs.stdc import channel, load_messages, matrix
    from ...flowgraphs.stdc.message_files import hex_data

    fields = options.take(values, *_FIELDS)
    position = options.take_position(values)
    first = values.pop("number")
    contents = [
        *values.pop("texts"),
        *(_file_text(name, notify) for name in values.pop("text_files")),
        *map(hex_data, values.pop("data")),
    ]
    file, preset = values.pop("messages"), values.pop("preset")
    has_own_options = bool(contents or fields or first is not None)
    if [bool(file), bool(preset), has_own_options].count(True) > 1:
        raise click.UsageError(
            "Give --messages, --preset, or a message's own options; only one of the three."
        )
    if position and not preset:
        raise click.UsageError("A position goes only with --preset; a message's area is its --address.")
    addresses = _take_addresses(values, bool(preset), notify)
    check_position(position.get("latitude"), position.get("longitude"))
    if file or preset:
        return channel(
            load_messages(file) if file else matrix(**position, **addresses), **options.given(values)
        )
    numbered = enumerate(contents or [TEST_TEXT], 1 if first is None else first)
    return channel(
        [compose(content, number=number, **fields) for number, content in numbered], **options.given(values)
    )
