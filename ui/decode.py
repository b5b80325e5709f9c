"""`gmdss decode`."""

import signal
from collections import Counter
from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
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
    from ..flowgraphs.captures.survey import Survey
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


@dataclass
class _Search:
    """What decoding a capture leaves behind, beside the events."""

    survey: "Survey"
    rejections: Counter[str] = field(default_factory=Counter)
    searched: list[str] = field(default_factory=list)
    found: set[str] = field(default_factory=set)
    """The signals that gave an event."""


def _decode(
    file: str, capture_options: dict[str, Any], settings: dict[str, Any], style: str, verbose: bool
) -> None:
    from ..sdr.reader import open_capture

    capture = open_capture(file, **capture_options)
    if style == "text":
        say(f"{file}: {capture_summary(capture)}")
    # A guess is said before the results that rest on it.
    for note in capture.notes:
        warn(f"{file}: {note}")
    told = len(capture.notes)
    search = _show_events(file, capture, settings, style)
    for note in capture.notes[told:]:
        warn(f"{file}: {note}")
    for line in _closing_lines(capture, search, settings.get("signals", ()), verbose):
        inform(f"{file}: {line}")


def _show_events(file: str, capture: "Capture", settings: dict[str, Any], style: str) -> _Search:
    from ..flowgraphs.captures.survey import SEARCHED_S, Survey
    from ..flowgraphs.receiving.inputs import decode_capture

    search = _Search(Survey(capture))

    def watch(block: Any) -> None:
        # A pipe cannot be read again to see why nothing was found.
        if capture.is_pipe and not search.found and search.survey.duration_s < SEARCHED_S:
            search.survey.add(block)

    with Progress(file, capture.frame_count) as progress, _heard_out(capture):
        events = decode_capture(
            capture,
            rejections=search.rejections,
            searched=search.searched,
            progress=progress.advance,
            watch=watch,
            **settings,
        )
        printer = EventPrinter(style, settings.get("position"))
        for event in fold_attempts(events) if style == "text" and not capture.is_pipe else events:
            search.found.add(event.signal)
            printer.show(event)
    return search


def _closing_lines(
    capture: "Capture", search: _Search, signals: Sequence[str], verbose: bool
) -> Iterator[str]:
    """Why nothing was found, what was searched, and what was turned down."""
    from ..flowgraphs.captures.survey import SEARCHED_S

    if not search.found:
        yield "nothing was found"
        survey = search.survey if capture.is_pipe else search.survey.read(SEARCHED_S)
        yield from survey.hints(signals, search.rejections)
    if verbose or not search.found:
        yield from (f"searched {line}" for line in search.searched)
    expected = {*search.found, *(signals or signals_in_view(capture.center_hz, capture.span_hz) or ())}
    detailed: Container[str] = SIGNALS if verbose else ()
    if not search.found and not verbose:
        detailed = expected or SIGNALS
    yield from rejection_lines(search.rejections, detailed, expected)
