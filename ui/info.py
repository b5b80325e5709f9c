"""`gmdss info`."""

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
            say_table(_rows(facts), 2)
        for note in capture.notes:
            warn(f"{file}: {note}")
    if failed:
        raise SystemExit(2)


def _facts(capture: "Capture", survey: "Survey") -> dict[str, Any]:
    segments = [
        {
            "time_s": round(segment.start_frame / capture.rate_hz, 6),
            "center_hz": segment.center_hz,
            "utc": segment.start_utc and utc_text(segment.start_utc),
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


def _rows(facts: dict[str, Any]) -> list[tuple[str, str]]:
    def center(hertz_or_none: float | None) -> str:
        return hertz(hertz_or_none) if hertz_or_none else "unknown"

    levels = [(name, facts[f"{name.lower()}_dbfs"]) for name in ("level", "peak", "DC")]
    in_view = facts["signals"]
    return [
        ("type", f"{facts['container']}, {facts['format']}, {KINDS[facts['kind']]}"),
        ("sample rate", hertz(facts["rate_hz"], "S/s")),
        ("centre", center(facts["center_hz"])),
        *([("corrected for", f"{facts['ppm']:+g} ppm")] if facts["ppm"] else []),
        ("start", facts["utc"] or "unknown"),
        ("length", f"{facts['duration_s']:.3f} s, {facts['samples']} samples"),
        *(
            (
                "segment",
                f"at {each['time_s']:.3f} s: centre {center(each['center_hz'])}, {each['utc'] or 'no UTC'}",
            )
            for each in facts["segments"][1:]
        ),
        ("searched for", "every signal" if in_view is None else ", ".join(in_view) or "nothing"),
        *((name, "none" if value is None else f"{value:.1f} dBFS") for name, value in levels),
        *(
            []
            if facts["level_dbm"] is None
            else [("mean power", f"{facts['level_dbm']:.2f} dBm; 0 dBFS is 1 V")]
        ),
        *([("annotations", str(facts["annotations"]))] if facts["annotations"] else []),
        ("clipping", "CLIPPED: record with less gain" if facts["clipped"] else "none"),
    ]
