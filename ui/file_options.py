"""The types of options that name a file. Together they see to it that no output replaces an input."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from ..sdr.capture_names import capture_files, looks_like_capture, with_implied_ending, written_files
from ..sdr.formats.sigmf.names import DATA
from ..sdr.output_files import check_is_no_input, is_same_file
from ..sdr.text_files import is_binary_file

_NAMED_FILES = "gmdss.named_files"
# The system's own name for it, by which a file behind `<` is known.
_STANDARD_INPUT = Path("/dev/stdin")
# A spreadsheet or an editor may have saved such a file again in any encoding.
_REPORT_ENDINGS = (".csv", ".tsv", ".txt", ".html", ".htm", ".xml", ".json", ".jsonl")


class FileName(click.ParamType):
    """`files` gives all that a name stands for, such as both halves of a SigMF pair."""

    name = "FILE"

    def __init__(self, is_output: bool, files: Callable[[Path], list[Path]] = lambda path: [path]) -> None:
        self.is_output, self._files = is_output, files

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        if not value:
            self.fail("the name is empty.", param, ctx)
        if ctx is not None and _has_outputs(ctx.command) and not (value == "-" and self.is_output):
            paths = [_STANDARD_INPUT] if value == "-" else self._files(Path(value))
            inputs, outputs = ctx.meta.setdefault(_NAMED_FILES, ([], []))
            if self.is_output:
                _check_new_outputs(paths, inputs, outputs)
                outputs += paths
            else:
                for output in outputs:
                    check_is_no_input(output, paths)
                inputs += paths
        return value


class ReportName(FileName):
    """`--csv a.wav b.wav` is a slip, which --force must not turn into the loss of a capture."""

    def __init__(self) -> None:
        super().__init__(is_output=True)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        name = super().convert(value, param, ctx)
        if name != "-" and (sign := _sign_of_a_capture(Path(name))):
            hint = ", or put a bare --csv last" if param and param.name == "csv" else ""
            self.fail(f"{name} {sign}, so no report is written there: name another file{hint}.", param, ctx)
        return name


def _sign_of_a_capture(path: Path) -> str | None:
    target = Path(os.path.realpath(path))
    if _has_capture_name(with_implied_ending(path)):
        return "is named like a capture"
    if _has_capture_name(target):
        return "is a link to a capture"
    if target.suffix.lower() not in _REPORT_ENDINGS and is_binary_file(target):
        return "holds no text and may be a capture"
    return None


def _has_capture_name(path: Path) -> bool:
    return looks_like_capture(path) or path.name.lower().endswith((DATA, ".expected.json"))


class RadioName(click.ParamType):
    """The radio `stdin` may be a file."""

    name = "RADIO"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        if value.strip().lower().partition(":")[0] == "stdin":
            INPUT.convert("-", param, ctx)
        return value


def _has_outputs(command: click.Command) -> bool:
    """Without one there is nothing to protect, and no input need be opened yet."""
    return any(isinstance(each.type, FileName) and each.type.is_output for each in command.params)


def _check_new_outputs(paths: list[Path], inputs: list[Path], outputs: list[Path]) -> None:
    for path in paths:
        check_is_no_input(path, inputs)
        if any(is_same_file(path, other) for other in outputs):
            raise click.UsageError(f"Two outputs cannot go to one place: {path} needs a file of its own.")


def _nmea_files(path: Path) -> list[Path]:
    """It may be a sentence or a port instead."""
    return [] if str(path).startswith("$") else [path]


INPUT, OUTPUT = FileName(is_output=False), FileName(is_output=True)
REPORT = ReportName()
CAPTURE_INPUT, CAPTURE_OUTPUT = FileName(False, capture_files), FileName(True, written_files)
NMEA_SOURCE = FileName(False, _nmea_files)
