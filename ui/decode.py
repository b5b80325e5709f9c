"""`gmdss decode`."""

from collections import Counter
from typing import Any

import click

from ..flowgraphs.dsc.attempts import fold_attempts
from ..flowgraphs.errors import USER_ERRORS
from . import options
from .console import Progress, complain, inform, say, warn
from .event_text import EventPrinter, capture_summary, rejection_lines


@click.command("decode")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@options.capture_options
@options.signal_option
@options.receiver_options
@options.json_option
@options.nmea_option
@click.option("-v", "--verbose", is_flag=True, help="Also count what was turned down, by reason.")
def command(files: tuple[str, ...], verbose: bool, **values: Any) -> None:
    """Find and decode every signal in captures; - is standard input.

    \b
    Examples:
      gmdss decode burst.sigmf-meta
      gmdss decode rtl.cu8 --rate 2.4M --center 406.05M --json
    """
    style = options.take_style(values)
    capture_options = options.take_capture_options(values)
    settings, failed = options.receiver_settings(values), False
    for file in options.without_twins(files):
        try:
            _decode(file, capture_options, settings, style, verbose)
        except USER_ERRORS as error:
            complain(f"{file}: {error}")
            failed = True
    if failed:
        raise SystemExit(2)


def _decode(
    file: str, capture_options: dict[str, Any], settings: dict[str, Any], style: str, verbose: bool
) -> None:
    from ..sdr.reader import open_capture

    capture = open_capture(file, **capture_options)
    from ..flowgraphs.decoder import decode_capture

    if style == "text":
        say(f"{file}: {capture_summary(capture)}")
    rejections: Counter[str] = Counter()
    found = False
    with Progress(file, capture.frame_count) as progress:
        events = decode_capture(capture, rejections=rejections, progress=progress.advance, **settings)
        printer = EventPrinter(style)
        for event in fold_attempts(events) if style == "text" and not capture.is_pipe else events:
            found = True
            printer.show(event)
    for note in capture.notes:
        warn(f"{file}: {note}")
    if not found:
        inform(f"{file}: nothing was found")
    for line in rejection_lines(rejections, verbose):
        inform(f"{file}: {line}")
