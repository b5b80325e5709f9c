"""The forms of a report, which `measure`, `eirp` and `rxtest` share."""

import shutil
import textwrap
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..sdr.output_files import check_target, write_text
from . import options
from .console import inform, say, say_json, table_lines

if TYPE_CHECKING:
    from ..lab.results import Report

_COLOURS = {"fail": "red", "inconclusive": "yellow"}

report_options = options.combined(
    click.option("--json", "as_json", is_flag=True, help="Print the report as one JSON object."),
    click.option(
        "--csv",
        metavar="[FILE]",
        is_flag=False,
        flag_value="-",
        help="Write the results as CSV, or print them.",
    ),
    click.option("--html", metavar="FILE", help="Write a printable page with plots."),
    click.option("--strict", is_flag=True, help="Exit with 1 unless the overall verdict is a pass."),
    options.force_option,
)
bench_option = click.option(
    "--bench", metavar="FILE", help="A TOML file of calibration and reference figures."
)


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
        if (outputs.as_json and outputs.csv == "-") or (outputs.csv and outputs.csv == outputs.html):
            raise click.UsageError("Two forms of the report cannot go to one place.")
        for name in (outputs.csv, outputs.html):
            if name not in (None, "-"):
                check_target(Path(name or ""), outputs.force)
        if outputs.html:
            from ..lab.html_report import libraries

            libraries()
        return outputs

    def deliver(self, report: "Report") -> None:
        """Exits with 1 if a result fails, or with `strict` if the report is incomplete."""
        from ..lab.html_report import html_page
        from ..sdr.tables import csv_text

        table = csv_text([result.as_dict() for result in report.results])
        if self.as_json:
            say_json(report.as_dict())
        elif self.csv == "-":
            click.echo(table, nl=False)
        else:
            _show(report)
        for name, make in (
            (None if self.csv == "-" else self.csv, lambda: table),
            (self.html, lambda: html_page(report)),
        ):
            if name:
                write_text(Path(name), make(), self.force)
                inform(f"wrote {name}")
        if report.failed or (self.strict and report.overall != "pass"):
            raise SystemExit(1)


def _say_wrapped(text: str, indent: int, **style: Any) -> None:
    width = max(shutil.get_terminal_size((120, 0)).columns, 60)
    for line in textwrap.wrap(text, width, initial_indent=" " * indent, subsequent_indent=" " * (indent + 2)):
        say(line, **style)


def _show(report: "Report") -> None:
    say(report.title, bold=True)
    for text in (
        *(f"{name}: {text}" for name, text in report.facts.items()),
        *(f"note: {note}" for note in report.notes),
    ):
        _say_wrapped(text, 2)
    for signal, group in groupby(report.results, lambda result: result.signal):
        results = list(group)
        say()
        if {(result.verdict, result.note) for result in results} == {("not-measured", results[0].note)}:
            say(f"{signal}: not measured: {results[0].note}")
            continue
        rows = [(signal, "Value", "n", "Limit", "Clause", "Verdict")]
        rows += [
            (
                r.limit.label,
                r.texts()[0],
                str(r.count or ""),
                r.limit.text,
                r.limit.clause,
                r.verdict.upper() if r.verdict == "fail" else r.verdict,
            )
            for r in results
        ]
        heading, *lines = table_lines(rows)
        say(heading, bold=True)
        for result, line in zip(results, lines, strict=True):
            say(line, fg=_COLOURS.get(result.verdict))
            _say_wrapped("; ".join(filter(None, (result.texts()[1], result.note))), 4, dim=True)
    say()
    _say_wrapped(report.overall_text, 0, bold=True)
    for reservation in report.reservations:
        _say_wrapped(f"incomplete: {reservation}", 2)
    if report.deviations:
        _say_list("Deviations from the text:", report.deviations)
    if report.untested:
        _say_list("This is not a type approval. Not covered:", report.untested)


def _say_list(heading: str, items: tuple[str, ...]) -> None:
    _say_wrapped(heading, 0)
    for item in items:
        _say_wrapped(item, 2)
