"""`gmdss info`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from ..flowgraphs.common.errors import USER_ERRORS
from ..flowgraphs.common.events import SCHEMA, rounded, utc_text
from ..flowgraphs.signals import signals_in_view
from . import options
from .console import Progress, complain, say, say_json, say_table, warn
from .event_text import KINDS, hertz
from .file_options import CAPTURE_INPUT

if TYPE_CHECKING:
    from ..flowgraphs.captures.survey import Survey
    from ..sdr.capture import Capture


@click.command("info")
@click.argument("files", nargs=-1, required=True, type=CAPTURE_INPUT, metavar="FILE...")
@options.capture_options
@options.json_option
def command(files: tuple[str, ...], as_json: bool, **values: Any) -> None:
    """Show what was understood of each capture, with its level and clipping; - is standard input."""
    from ..sdr.reader import open_capture

    failed = False
    for file in options.without_twins(files):
        try:
            capture = open_capture(file, **options.given(values))
            from ..flowgraphs.captures.survey import Survey

            with Progress(file, capture.frame_count) as progress:
                facts = _facts(capture, Survey(capture).read(progress=progress.advance))
        except USER_ERRORS as error:
            complain(f"{file}: {error}")
            failed = True
            continue
        if as_json:
            say_json(facts)
        else:
            say(file, bold=True)
            say_table(list(_rows(facts)), 2)
        for note in capture.notes:
            warn(f"{file}: {note}")
    if failed:
        raise SystemExit(2)


def _facts(capture: "Capture", survey: "Survey") -> dict[str, Any]:
    segments = [
        {
            "time_s": round(segment.start_frame / capture.rate_hz, 6),
            "center_hz": segment.center_hz,
            "utc": utc_text(segment.start_utc) if segment.start_utc else None,
        }
        for segment in capture.segments
    ]
    return {
        "schema": SCHEMA,
        "file": capture.name,
        "container": capture.container,
        "format": capture.sample_type,
        "kind": capture.kind,
        "channels": capture.channels,
        "rate_hz": capture.rate_hz,
        "center_hz": capture.center_hz,
        "ppm": capture.ppm,
        "utc": segments[0]["utc"],
        "samples": survey.frame_count,
        "duration_s": round(survey.duration_s, 6),
        "segments": segments,
        "signals": signals_in_view(capture.center_hz, capture.span_hz),
        "level_dbfs": rounded(survey.level_dbfs, 1),
        "peak_dbfs": rounded(survey.peak_dbfs, 1),
        "dc_dbfs": rounded(survey.dc_dbfs, 1),
        "level_dbm": _dbm(capture, survey.level_dbfs),
        "annotations": len(capture.annotations),
        "clipped": survey.is_clipped,
        "notes": capture.notes,
    }


def _dbm(capture: "Capture", level_dbfs: float | None) -> float | None:
    from ..sdr.capture import DBM_AT_ONE_VOLT

    if level_dbfs is None or not capture.is_in_volts or capture.kind != "iq":
        return None
    return rounded(level_dbfs + DBM_AT_ONE_VOLT, 2)


def _center_text(center_hz: float | None) -> str:
    return hertz(center_hz) if center_hz else "unknown"


def _rows(facts: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield "type", f"{facts['container']}, {facts['format']}, {KINDS[facts['kind']]}"
    yield "sample rate", hertz(facts["rate_hz"], "S/s")
    yield "centre", _center_text(facts["center_hz"])
    if facts["ppm"]:
        yield "corrected for", f"{facts['ppm']:+g} ppm"
    yield "start", facts["utc"] or "unknown"
    yield "length", f"{facts['duration_s']:.3f} s, {facts['samples']} samples"
    for each in facts["segments"][1:]:
        center = _center_text(each["center_hz"])
        yield "segment", f"at {each['time_s']:.3f} s: centre {center}, {each['utc'] or 'no UTC'}"
    in_view = facts["signals"]
    yield "searched for", "every signal" if in_view is None else ", ".join(in_view) or "nothing"
    for name in ("level", "peak", "DC"):
        level_dbfs = facts[f"{name.lower()}_dbfs"]
        yield name, "none" if level_dbfs is None else f"{level_dbfs:.1f} dBFS"
    if facts["level_dbm"] is not None:
        yield "mean power", f"{facts['level_dbm']:.2f} dBm; 0 dBFS is 1 V"
    if facts["annotations"]:
        yield "annotations", str(facts["annotations"])
    yield "clipping", "CLIPPED: record with less gain" if facts["clipped"] else "none"
