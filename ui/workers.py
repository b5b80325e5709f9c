"""Spreads files over the cores. Results come in the order of the files."""

import io
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import click

from ..flowgraphs.common.errors import SettingError
from .console import Progress, announce_compiling, relay

File = TypeVar("File", str, Path)
Result = TypeVar("Result")

# Chosen: fewer files than this, with fewer bytes in all, are done before a worker has started.
_WORTHWHILE_FILES, _WORTHWHILE_BYTES = 8, 20 << 20
# Windows can wait for no more processes.
_MOST_WORKERS = 61


def each_file(job: Callable[[File], Result], files: Sequence[File], jobs: int | None) -> Iterator[Result]:
    """What `job` prints appears as if it had run here. Without `jobs`, all cores are used if that pays."""
    if (count := min(jobs or _cores(files), len(files), _MOST_WORKERS)) < 2 or any(map(_is_stream, files)):
        yield from map(job, files)
        return
    # Not forked: a copy of a process with threads can hang.
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(count, context, _prepare, (context.Lock(),))
    try:
        with Progress(f"{len(files)} files", len(files)) as progress:
            for result, output, errors in pool.map(partial(_recorded, job, sys.stdout.isatty()), files):
                relay(output, errors)
                progress.advance(1)
                yield result
    except BrokenExecutor:
        raise SettingError("a worker was killed, perhaps for want of memory: try --jobs 1") from None
    finally:
        for process in multiprocessing.active_children():
            process.kill()
        pool.shutdown(cancel_futures=True)


def _is_stream(file: str | Path) -> bool:
    """Only this process can read it."""
    name = os.fspath(file)
    return name == "-" or (name.startswith(("/dev/", "/proc/")) and not name.startswith("/dev/shm/"))


def _cores(files: Sequence[str | Path]) -> int:
    paths = [os.fspath(file).replace(".sigmf-meta", ".sigmf-data") for file in files]
    size = sum(os.path.getsize(path) for path in paths if os.path.isfile(path))
    if len(files) < _WORTHWHILE_FILES and size < _WORTHWHILE_BYTES:
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _prepare(first_to_compile: Any) -> None:
    # Ctrl-C is the parent's to handle.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    announce_compiling(lambda: first_to_compile.acquire(block=False))


def _recorded(job: Callable[[File], Result], in_colour: bool, file: File) -> tuple[Result, bytes, bytes]:
    output, errors = (
        io.TextIOWrapper(io.BytesIO(), stream.encoding, "backslashreplace", write_through=True)
        for stream in (sys.stdout, sys.stderr)
    )
    with redirect_stdout(output), redirect_stderr(errors), click.Context(click.Command(""), color=in_colour):
        result = job(file)
    return result, output.buffer.getvalue(), errors.buffer.getvalue()
