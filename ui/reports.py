"""The forms of a report, which `measure`, `eirp` and `rxtest` share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..flowgraphs.common.errors import USER_ERRORS
from ..sdr.output_files import check_target, write_text
from . import options
from .console import (
    column_widths,
    complain,
    inform,
    outliving_the_reader,
    page_columns,
    put_out,
    say,
    say_json,
    say_wrapped,
    table_rows,
    table_width,
)
from .file_options import INPUT, REPORT

if TYPE_CHECKING:
    from ..lab.results import Report, Result

_COLOURS = {"fail": "red", "inconclusive": "yellow"}

report_options = options.combined(
    click.option("--json", "as_json", is_flag=True, help="Print the report as one JSON object."),
    click.option(
        "--csv",
        type=REPORT,
        metavar="[FILE]",
        is_flag=False,
        flag_value="-",
        help="Write the results as CSV, or print them.",
    ),
    click.option("--html", type=REPORT, help="Write a printable page with plots."),
    click.option("--strict", is_flag=True, help="Exit with 1 unless the overall verdict is a pass."),
    options.force_option,
)
bench_option = click.option("--bench", type=INPUT, help="A TOML file of calibration and reference figures.")


@dataclass(frozen=True)
class Outputs:
    as_json: bool
    csv: str | None
    html: str | None
    force: bool
    strict: bool

    @classmethod
    def take(cls, values: dict[str, Any]) -> "Outputs":
        """Refuses now what could not be written after a long measurement."""
        outputs = cls(*(values.pop(name) for name in ("as_json", "csv", "html", "force", "strict")))
        if outputs.as_json and outputs.csv == "-":
            raise click.UsageError("Two forms of the report cannot go to one place.")
        if outputs.html == "-":
            raise click.UsageError("--html needs the name of a file.")
        for name in (outputs.csv, outputs.html):
            if name not in (None, "-"):
                check_target(Path(name or ""), outputs.force)
        if outputs.html:
            from ..lab.html_report import libraries

            libraries()
        return outputs

    def deliver(self, report: "Report") -> None:
        """The files come first. Exits with 1 if a result fails, or with `strict` unless all pass."""
        written = self._write_files(report)
        with outliving_the_reader():
            self._print(report)
        for name, problem in written:
            if problem:
                complain(problem)
            else:
                inform(f"wrote {name}")
        if any(problem for _, problem in written):
            raise SystemExit(2)
        if report.failed or (self.strict and report.overall != "pass"):
            raise SystemExit(1)

    def _write_files(self, report: "Report") -> list[tuple[str, str]]:
        """Each file's name, and what went wrong with it."""
        from ..lab.html_report import html_page
        from ..sdr.tables import write_csv

        written = []
        if self.csv and self.csv != "-":
            written.append(
                _try_to_write(self.csv, lambda path: write_csv(path, _csv_rows(report), self.force))
            )
        if self.html:
            written.append(
                _try_to_write(self.html, lambda path: write_text(path, html_page(report), self.force))
            )
        return written

    def _print(self, report: "Report") -> None:
        from ..sdr.tables import csv_text

        if self.as_json:
            say_json(report.as_dict())
        elif self.csv == "-":
            put_out(csv_text(_csv_rows(report)))
            # The table has no room for them.
            for note in report.notes:
                inform(f"note: {note}")
        else:
            _show(report)


def _csv_rows(report: "Report") -> list[dict[str, Any]]:
    return [result.as_dict() for result in report.results]


def _try_to_write(name: str, write: Callable[[Path], None]) -> tuple[str, str]:
    """The name, and what went wrong. One form that fails must not cost the others."""
    try:
        write(Path(name))
    except USER_ERRORS as error:
        return name, str(error)
    return name, ""


def _show(report: "Report") -> None:
    say_wrapped(report.title, bold=True)
    for name, text in report.facts.items():
        say_wrapped(f"{name}: {text}", 2)
    for note in report.notes:
        say_wrapped(f"note: {note}", 2)
    for signal, group in groupby(report.results, lambda result: result.signal):
        say()
        _show_results(signal, list(group))
    say()
    say_wrapped(report.overall_text, bold=True)
    for reservation in report.reservations:
        say_wrapped(f"incomplete: {reservation}", 2)
    if report.deviations:
        _say_list("Deviations from the text:", report.deviations)
    if report.untested:
        _say_list("This is not a type approval. Not covered:", report.untested)


def _show_results(signal: str, results: Sequence["Result"]) -> None:
    if {(result.verdict, result.note) for result in results} == {("not-measured", results[0].note)}:
        say_wrapped(f"{signal}: not measured: {results[0].note}")
        return
    rows = [(signal, "Value", "n", "Limit", "Clause", "Verdict"), *map(_cells, results)]
    is_narrow = table_width(column_widths(rows)) > page_columns()
    if is_narrow:
        rows = [(label, value, limit, verdict) for label, value, _, limit, _, verdict in rows]
    heading, *bodies = table_rows(rows)
    for line in heading:
        say(line, bold=True)
    for result, lines in zip(results, bodies, strict=True):
        for line in lines:
            say(line, fg=_COLOURS.get(result.verdict))
        details = [*(_source(result) if is_narrow else ()), result.texts()[1], result.note]
        say_wrapped("; ".join(filter(None, details)), 4, dim=True)


def _cells(result: "Result") -> tuple[str, ...]:
    limit = result.limit
    verdict = result.verdict.upper() if result.verdict == "fail" else result.verdict
    return limit.label, result.texts()[0], str(result.count or ""), limit.text, limit.clause, verdict


def _source(result: "Result") -> list[str]:
    """The two columns that a narrow page has no room for."""
    return [result.limit.clause, f"n = {result.count}" if result.count else ""]


def _say_list(heading: str, items: tuple[str, ...]) -> None:
    say_wrapped(heading)
    for item in items:
        say_wrapped(item, 2)
