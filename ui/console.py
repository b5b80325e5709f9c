"""Results go to standard output; warnings and progress to standard error. Foreign text stays text."""

import json
import logging
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click

_PROGRESS_AFTER_S = 1.0
_bar: Any = None


def printable(text: str) -> str:
    """`text` with control characters spelt out, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def say(line: str = "", **style: Any) -> None:
    with _bar_hidden():
        click.echo(click.style(printable(line), **style) if style else printable(line))


def say_json(value: object) -> None:
    with _bar_hidden():
        click.echo(json.dumps(value, allow_nan=False))


def inform(line: str) -> None:
    with _bar_hidden():
        click.echo(printable(line), err=True)


def warn(line: str) -> None:
    inform(f"warning: {line}")


def complain(line: str) -> None:
    inform(f"error: {line}")


def relay(output: bytes, errors: bytes) -> None:
    """What another process has printed."""
    with _bar_hidden():
        click.echo(output, nl=False)
        click.echo(errors, nl=False, err=True)


def announce_compiling(is_first: Callable[[], bool] = lambda: True) -> None:
    """Say so when Numba begins to compile, which makes a first run slow."""
    log = logging.getLogger("gmdss.compiling")
    log.setLevel(logging.INFO)
    log.addHandler(handler := logging.StreamHandler(sys.stderr))
    handler.addFilter(lambda record: is_first())


def table_lines(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(len(cell) for cell in column) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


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
