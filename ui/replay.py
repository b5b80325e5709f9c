"""`gmdss replay`."""

from collections import Counter
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..sdr.capture_names import capture_files
from ..sdr.output_files import check_is_no_input, check_target, write_text
from . import options
from .console import complain, counted, outliving_the_reader, say, warn
from .file_options import REPORT

if TYPE_CHECKING:
    from ..lab.replay import Outcome

_COLOURS = {"same": "green", "differs": "red", "stored": "yellow", "error": "red"}
# Chosen: a report of ours has its first test case within this many bytes.
_HEAD_BYTES = 400


@click.command("replay")
@click.argument("paths", nargs=-1, required=True, metavar="DIR...", type=click.Path(path_type=Path))
@click.option("--update", is_flag=True, help="Store what is decoded now, and the input options, as expected.")
@click.option("--junit", type=REPORT, help="Also write a JUnit XML report.")
@options.capture_options
@options.signal_option
@options.reading_options
@options.jobs_option
@options.force_option
def command(
    paths: tuple[Path, ...], update: bool, junit: str | None, force: bool, jobs: int | None, **values: Any
) -> None:
    """Decode each capture in folders, or single captures, and compare with NAME.expected.json.

    Messages must agree exactly and estimates within a tolerance. Exit status 1 when one differs.
    """
    from ..lab.replay import find_captures, junit_xml, replay_capture
    from .workers import each_file

    captures = list(dict.fromkeys(capture for path in paths for capture in find_captures(path)))
    if junit:
        check_is_no_input(Path(junit), (file for capture in captures for file in capture_files(capture)))
        force = force or _is_replay_report(Path(junit))
        check_target(Path(junit), force)
    options.name_unused_reading_options(values)
    settings = {
        name: list(value) if isinstance(value, tuple) else value
        for name, value in options.given(values).items()
    }
    with outliving_the_reader():
        outcomes = []
        for outcome in each_file(partial(replay_capture, update, settings), captures, jobs):
            outcomes.append(outcome)
            _show(outcome)
        if junit:
            write_text(Path(junit), junit_xml(outcomes), force)
        counts = Counter(outcome.status for outcome in outcomes)
        say(
            f"{counted(len(outcomes), 'capture')}: "
            + ", ".join(f"{n} {status}" for status, n in counts.items())
        )
    if counts["error"]:
        raise SystemExit(2)
    raise SystemExit(1 if counts["differs"] else 0)


def _show(outcome: "Outcome") -> None:
    for note in outcome.notes:
        warn(f"{outcome.capture}: {note}")
    if outcome.status == "error":
        complain(f"{outcome.capture}: {outcome.details[0]}")
        return
    say(
        f"{outcome.status:8}{outcome.capture} ({counted(outcome.event_count, 'event')})",
        fg=_COLOURS[outcome.status],
    )
    for detail in outcome.details:
        say(f"{'':8}{detail}")


def _is_replay_report(path: Path) -> bool:
    """A build server asks for the same report on every run."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return b'<testcase classname="replay"' in file.read(_HEAD_BYTES)
