"""`gmdss decode`."""

import signal
from collections import Counter
from collections.abc import Container, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from ..flowgraphs.common.errors import USER_ERRORS
from ..flowgraphs.dsc.attempts import fold_attempts
from ..flowgraphs.signals import SIGNALS, signals_in_view
from . import options
from .console import Progress, complain, inform, say, warn
from .event_text import EventPrinter, capture_summary, rejection_lines
from .file_options import CAPTURE_INPUT
from .radio_options import stopped_by_signals

if TYPE_CHECKING:
    from ..sdr.capture import Capture


@click.command("decode")
@click.argument("files", nargs=-1, required=True, type=CAPTURE_INPUT, metavar="FILE...")
@options.capture_options
@options.signal_option
@options.receiver_options
@options.json_option
@options.nmea_option
@options.jobs_option
@click.option("-v", "--verbose", is_flag=True, help="Also say what was searched, and what was turned down.")
def command(files: tuple[str, ...], verbose: bool, jobs: int | None, **values: Any) -> None:
    """Find and decode every signal in captures; - is standard input.

    \b
    Examples:
      gmdss decode burst.sigmf-meta
      gmdss decode rtl.cu8 --rate 2.4M --center 406.05M --json
    """
    style = options.take_style(values)
    capture_options = options.take_capture_options(values)
    # One feed of positions cannot be shared between processes.
    if values["position_from"] and jobs != 1:
        options.name_unused({"jobs": jobs}, ["jobs"], "one process follows --position-from")
        jobs = 1
    job = partial(_try_to_decode, capture_options, options.receiver_settings(values), style, verbose)
    from .workers import each_file

    if not all(list(each_file(job, options.without_twins(files), jobs))):
        raise SystemExit(2)


def _try_to_decode(
    capture_options: dict[str, Any], settings: dict[str, Any], style: str, verbose: bool, file: str
) -> bool:
    try:
        _decode(file, capture_options, settings, style, verbose)
    except USER_ERRORS as error:
        complain(f"{file}: {error}")
        return False
    return True


@contextmanager
def _heard_out(capture: "Capture") -> Iterator[None]:
    """On a pipe, Ctrl-C takes effect once what has come is decoded. A second one does so at once."""
    if not capture.is_pipe:
        yield
        return
    with stopped_by_signals(capture.end) as caught:
        yield
    for number in caught:
        signal.raise_signal(number)


def _decode(
    file: str, capture_options: dict[str, Any], settings: dict[str, Any], style: str, verbose: bool
) -> None:
    from ..sdr.reader import open_capture

    capture = open_capture(file, **capture_options)
    from ..flowgraphs.captures.survey import SEARCHED_S, Survey
    from ..flowgraphs.receiving.decoder import decode_capture

    if style == "text":
        say(f"{file}: {capture_summary(capture)}")
    # A guess is said before the results that rest on it.
    for note in capture.notes:
        warn(f"{file}: {note}")
    told = len(capture.notes)
    rejections: Counter[str] = Counter()
    searched: list[str] = []
    found: set[str] = set()
    survey = Survey(capture)
    with Progress(file, capture.frame_count) as progress, _heard_out(capture):

        def watch(block: Any) -> None:
            # A pipe cannot be read again to see why nothing was found.
            if capture.is_pipe and not found and survey.duration_s < SEARCHED_S:
                survey.add(block)

        events = decode_capture(
            capture,
            rejections=rejections,
            searched=searched,
            progress=progress.advance,
            watch=watch,
            **settings,
        )
        printer = EventPrinter(style, settings.get("position"))
        for event in fold_attempts(events) if style == "text" and not capture.is_pipe else events:
            found.add(event.signal)
            printer.show(event)
    for note in capture.notes[told:]:
        warn(f"{file}: {note}")
    if not found:
        inform(f"{file}: nothing was found")
        survey = survey if capture.is_pipe else survey.read(SEARCHED_S)
        for hint in survey.hints(settings.get("signals", ()), rejections):
            inform(f"{file}: {hint}")
    if verbose or not found:
        for line in searched:
            inform(f"{file}: searched {line}")
    expected = {
        *found,
        *(settings.get("signals") or signals_in_view(capture.center_hz, capture.span_hz) or ()),
    }
    detailed: Container[str] = SIGNALS if verbose else ()
    if not found and not verbose:
        detailed = expected or SIGNALS
    for line in rejection_lines(rejections, detailed, expected):
        inform(f"{file}: {line}")
