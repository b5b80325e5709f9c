"""`gmdss explain`."""

import sys
from collections.abc import Iterator

import click

from ..flowgraphs.common.errors import USER_ERRORS, SettingError
from ..flowgraphs.common.events import SCHEMA, Message
from ..flowgraphs.signals import SIGNALS, explain
from ..sdr.text_files import stream_lines
from . import options
from .console import complain, say, say_json, say_table, say_wrapped, shortened, unused_text, warn
from .event_text import WIDEST_BITS, meaning_text, span_text

# Derived: the shortest text that is whole is a beacon's ID.
_SHORTEST_TEXT = 15
# Chosen: a second-generation message of 63 digits still shows whole.
_WIDEST_LABEL = 70


@click.command("explain")
@click.argument("texts", nargs=-1, required=True, metavar="TEXT...")
@options.layout_option
@options.json_option
def command(texts: tuple[str, ...], layout: str | None, as_json: bool) -> None:
    """Explain messages field by field; - reads one a line from standard input.

    A beacon message has 22, 28, 30 or 36 hex digits and a beacon ID 15, in any case and with spaces.
    In the second generation, a message has 51 or 63 and an ID 15 or 23.
    """
    failed = False
    for label, text in _texts(texts):
        try:
            signal, message = explain(text, layout=layout or "current")
        except USER_ERRORS as error:
            complain(f"{label}: {error}")
            failed = True
            continue
        if layout and signal != "beacon":
            warn(f"{label}: {unused_text('--layout', 'it is for first-generation beacons')}")
        if as_json:
            say_json({"schema": SCHEMA, "signal": signal, **message.as_dict()})
            for problem in message.problems:
                warn(f"{label}: {problem}")
        else:
            _show(signal, message)
    if failed:
        raise SystemExit(2)


def _texts(arguments: tuple[str, ...]) -> Iterator[tuple[str, str]]:
    """Each text, after a label to find it by."""
    # The shell has split one message at its spaces.
    if len(arguments) > 1 and all(
        len(argument) < _SHORTEST_TEXT and argument != "-" for argument in arguments
    ):
        arguments = (" ".join(arguments),)
    for argument in arguments:
        if argument != "-":
            yield shortened(argument, _WIDEST_LABEL) or "''", argument
            continue
        found = False
        for number, line in enumerate(stream_lines(sys.stdin.buffer), 1):
            if line.strip() and not line.lstrip().startswith("#"):
                found = True
                yield f"line {number}", line.strip()
        if not found:
            raise SettingError("standard input holds no text to explain")


def _show(signal: str, message: Message) -> None:
    say_wrapped(f"{signal}  {message.headline}", bold=True, fg="red" if message.is_alert else None)
    for line in message.describe():
        say_wrapped(line, 2)
    rows = [(SIGNALS[signal].unit.capitalize(), "Field", "As sent", "Meaning")]
    for field in message.readings:
        rows.append((span_text(field), field.label, shortened(field.bits, WIDEST_BITS), meaning_text(field)))
    say()
    say_table(rows, 2)
    say()
