"""The `gmdss` command. Each subcommand loads only when it is called, so that start-up stays quick."""

import gc
import os
import re
import signal
import sys
from importlib import import_module
from types import FrameType

import click

from ..flowgraphs.common.errors import USER_ERRORS
from .console import ReaderGone, announce_compiling, complain, discard, is_broken_pipe

_COMMANDS = {
    "decode": "Find and decode every signal in captures.",
    "explain": "Explain a message field by field.",
    "info": "Show what a capture holds.",
    "convert": "Cut, shift and resample a capture.",
    "generate": "Write a test signal to a capture file.",
    "replay": "Compare captures with their stored results.",
    "devices": "List the radios, or test one.",
    "listen": "Decode a radio live.",
    "record": "Record a radio to SigMF.",
    "transmit": "Send a test signal into a dummy load.",
    "measure": "Measure equipment against a standard.",
    "eirp": "Work an antenna sheet.",
    "rxtest": "Test a receiver.",
    "scope": "Open the window.",
}
# A shell gives a program that a signal ended this status, plus the signal's number.
_SIGNALLED = 128
# Chosen: importing Numba makes a great many objects that last. With Python's own threshold, going through
# them takes a fifth of the start-up.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def _in_one_line(error: click.UsageError) -> str:
    message = re.sub(r"\s*\n\s*", " ", error.format_message())
    return message if message.endswith((".", "?", "?)")) else f"{message}."


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f".{cmd_name}", __package__).command if cmd_name in _COMMANDS else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_COMMANDS.items()))

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """`--help` and `--version` print here."""
        try:
            return super().parse_args(ctx, args)
        except OSError as error:
            discard(sys.stdout)
            if is_broken_pipe(error):
                ctx.exit(0)
            complain(f"standard output: {error.strerror}")
            ctx.exit(2)

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except ReaderGone:
            ctx.exit(0)
        except USER_ERRORS as error:
            complain(str(error))
        except click.UsageError as error:
            if isinstance(error, click.exceptions.NoArgsIsHelpError):
                raise
            complain(f"{_in_one_line(error)} See `{(error.ctx or ctx).command_path} --help`.")
        except KeyboardInterrupt:
            complain("interrupted")
            ctx.exit(_SIGNALLED + signal.SIGINT)
        except MemoryError:
            complain("out of memory")
        except OSError as error:
            if is_broken_pipe(error) and not error.filename:
                discard(sys.stdout)
                ctx.exit(0)
            complain(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        ctx.exit(2)


@click.group(
    cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(package_name="gmdss", prog_name="gmdss")
def gmdss() -> None:
    """Software-defined radio for the maritime distress signals.

    Exit status: 0 done, also when nothing was found; 1 a check failed; 2 bad input or a refusal.
    """


def _terminate(number: int, frame: FrameType | None) -> None:
    # Unwinding the stack removes half-written files.
    raise SystemExit(_SIGNALLED + number)


def main() -> None:
    # The matrices here are tiny: a pool of BLAS threads costs more than it gives.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGTERM, _terminate)
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
        if reconfigure := getattr(getattr(sys, name), "reconfigure", None):
            reconfigure(errors="backslashreplace")
    announce_compiling()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        gmdss(prog_name="gmdss")
    finally:
        gc.freeze()
