"""Results go to standard output; warnings and progress to standard error. Foreign text stays text."""

import errno
import json
import logging
import os
import shutil
import sys
import textwrap
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import zip_longest
from typing import Any, TextIO, TypedDict, Unpack

import click

Notify = Callable[[str], None]

# Chosen: a job that is done within a second needs no progress bar.
_PROGRESS_AFTER_S = 1.0
# Chosen: the width of a plain terminal, for output that goes to a file or a pipe.
_USUAL_COLUMNS = 80
# Chosen: in fewer columns a table cannot be read, however it is wrapped.
_LEAST_COLUMNS = 40
_GAP = "  "
_bar: Any = None
_must_finish = False


class Style(TypedDict, total=False):
    fg: str | None
    """The name of a colour."""
    bold: bool
    """For headings."""
    dim: bool
    """For details."""


class ReaderGone(BaseException):
    """Standard output was closed at its other end, which is no fault."""


def printable(text: str) -> str:
    """`text` with control characters spelt out, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def say(line: str = "", **style: Unpack[Style]) -> None:
    put_out(click.style(printable(line), **style) + "\n" if style else printable(line) + "\n")


def say_json(value: object) -> None:
    put_out(json.dumps(value, allow_nan=False) + "\n")


def inform(line: str) -> None:
    put_out(printable(line) + "\n", is_error=True)


def put_out(text: str | bytes, is_error: bool = False) -> None:
    """When the reader has gone, as `head` does, the command ends unless it has more to do than print."""
    try:
        with _bar_hidden():
            click.echo(text, nl=False, err=is_error)
    except OSError as error:
        discard(sys.stderr if is_error else sys.stdout)
        if not (is_error or is_broken_pipe(error)):
            raise OSError(error.errno, error.strerror, "standard output") from None
        if not (is_error or _must_finish):
            raise ReaderGone from None


def is_broken_pipe(error: OSError) -> bool:
    return error.errno == errno.EPIPE or (sys.platform == "win32" and error.errno == errno.EINVAL)


def discard(stream: TextIO) -> None:
    """All that is written to it from now on, also what Python flushes at its exit."""
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


@contextmanager
def outliving_the_reader() -> Iterator[None]:
    """For work whose files and exit status count, whether or not anybody reads on."""
    global _must_finish
    earlier, _must_finish = _must_finish, True
    try:
        yield
    finally:
        _must_finish = earlier


def warn(line: str) -> None:
    inform(f"warning: {line}")


def complain(line: str) -> None:
    inform(f"error: {line}")


def relay(output: bytes, errors: bytes) -> None:
    """What another process has printed."""
    put_out(output)
    put_out(errors, is_error=True)


def announce_compiling(is_first: Callable[[], bool] = lambda: True) -> None:
    """Say so when Numba begins to compile, which makes a first run slow."""
    log = logging.getLogger("gmdss.compiling")
    log.setLevel(logging.INFO)
    log.addHandler(handler := logging.StreamHandler(sys.stderr))
    handler.addFilter(lambda record: is_first())


def page_columns() -> int:
    """The terminal's width. A file or a pipe gets the usual one."""
    return max(shutil.get_terminal_size((_USUAL_COLUMNS, 0)).columns, _LEAST_COLUMNS)


def wrapped(text: str, width: int, first: str = "", rest: str = "") -> list[str]:
    """`first` and `rest` begin the lines."""
    return textwrap.wrap(
        printable(text), width, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
    )


def say_wrapped(text: str, indent: int = 0, **style: Unpack[Style]) -> None:
    for line in wrapped(text, page_columns(), " " * indent, " " * (indent + 2)):
        say(line, **style)


def column_widths(rows: Sequence[Sequence[str]]) -> list[int]:
    return [max(len(printable(cell)) for cell in column) for column in zip(*rows, strict=True)]


def table_width(widths: Sequence[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def table_rows(rows: Sequence[Sequence[str]], indent: int = 0) -> list[list[str]]:
    """The lines of each row. The widest columns wrap until the table fits the page."""
    widths, room = column_widths(rows), page_columns() - indent
    widths = [min(width, room) for width in widths]
    while table_width(widths) > room:
        widths[widths.index(max(widths))] -= 1

    def lines_of(row: Sequence[str]) -> list[str]:
        cells = [wrapped(cell, max(width, 1)) for cell, width in zip(row, widths, strict=True)]
        lines = zip_longest(*cells, fillvalue="")
        return [" " * indent + _GAP.join(map(str.ljust, line, widths)).rstrip() for line in lines]

    return [lines_of(row) for row in rows]


def say_table(rows: Sequence[Sequence[str]], indent: int = 0) -> None:
    for lines in table_rows(rows, indent):
        for line in lines:
            say(line)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 3]}..."


def unused_text(flag: str, reason: str) -> str:
    """For an option that was given and has no effect."""
    return f"{flag} is not used: {reason}"


@contextmanager
def _bar_hidden() -> Iterator[None]:
    if _bar:
        _bar.stop()
    yield
    if _bar:
        _bar.start()


class Progress:
    """A bar that appears on a terminal once a job has run for a second."""

    def __init__(self, label: str, total: float | None = None) -> None:
        self._label, self._total = printable(label), total
        self._due_s = time.monotonic() + _PROGRESS_AFTER_S if sys.stderr.isatty() else float("inf")
        self._done = 0.0

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *error: object) -> None:
        global _bar
        if _bar:
            _bar.stop()
        _bar = None

    def advance(self, amount: float) -> None:
        self.show(self._done + amount, self._total)

    def show(self, done: float, total: float | None) -> None:
        global _bar
        self._done = done
        if time.monotonic() < self._due_s:
            return
        if _bar is None:
            from rich import console, progress

            _bar = progress.Progress(
                progress.TextColumn("{task.description}", markup=False),
                progress.BarColumn(),
                progress.TaskProgressColumn(),
                progress.TimeRemainingColumn(),
                console=console.Console(stderr=True),
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            _bar.add_task(self._label)
            _bar.start()
        _bar.update(_bar.task_ids[0], completed=done, total=total)
