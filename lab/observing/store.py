"""Records as JSON lines, written as they come so that a kill loses at most the last.

A report is always made from what the lines say, whether they went to a file or not. So a stored file gives
the same report as its captures did.
"""

import base64
import codecs
import json
import math
import sys
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from ...dsp.estimates import Estimate
from ...sdr.errors import CaptureError
from ...sdr.output_files import check_target, writing
from ..results import Plot, Trace
from .records import Flaw, Observation, Records, Source, Stream, Values

FORMAT = "gmdss-observations"
# Chosen: the schema's number. It goes up when an older release could not read the file.
VERSION = 1
# Chosen: far more than any record, so that a damaged file cannot fill the memory.
_MOST_LINE_CHARACTERS = 64_000_000
# Chosen: the format's name lies within this much of the header, even in UTF-16.
_HEAD_BYTES = 1024
DAMAGE = (KeyError, TypeError, ValueError, AttributeError, IndexError, OverflowError, RecursionError)
"""What a line raises that is JSON, but not as it was written."""


class Recorder:
    """Fills `records`, and a file if it is given one."""

    def __init__(self, options: dict[str, Any], started_utc: str, path: Path | None, overwrite: bool) -> None:
        self.records = Records()
        self._path = path
        self._file = None
        if path:
            check_target(path, overwrite)
            self._file = self._opened(path, overwrite)
        self._write(
            "header", {"format": FORMAT, "schema": VERSION, "started": started_utc, "options": options}
        )

    def source(self, source: Source) -> None:
        self._write("source", asdict(source))

    def stream(self, stream: Stream) -> None:
        self._write("stream", asdict(stream))

    def stream_end(self, length_s: float) -> None:
        self._write("stream-end", {"length_s": length_s})

    def observation(self, observation: Observation) -> None:
        """It belongs to the stream that began last."""
        self._write("observation", _fields_of(observation))

    def finish(self) -> Records:
        self._write("end", {})
        self.close()
        return self.records

    def close(self) -> None:
        if self._file:
            self._file.close()

    @staticmethod
    def _opened(path: Path, overwrite: bool) -> TextIO:
        with writing(path):
            return path.open("w" if overwrite else "x", encoding="ascii", newline="\n")

    def _write(self, record: str, fields: Mapping[str, Any]) -> None:
        line = json.dumps({"record": record, **fields}, separators=(",", ":"), default=_plain)
        _take(self.records, json.loads(line))
        if self._path and self._file:
            with writing(self._path):
                self._file.write(line + "\n")
                self._file.flush()


def holds_observations(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            start = file.read(_HEAD_BYTES)
    except OSError:
        return False
    return f'"{FORMAT}"'.encode() in start.replace(b"\0", b"")


def read_records(path: Path) -> Records:
    records = Records()
    cut_line = 0
    for number, line in _lines(path):
        if cut_line:
            raise CaptureError(f"{path.name} is damaged: line {cut_line} is not JSON")
        try:
            fields = json.loads(line)
        except (ValueError, RecursionError):
            # A kill may leave half a line, but only at the end.
            cut_line = number
            continue
        try:
            _check_place(records, fields, path.name)
            _take(records, fields)
        except CaptureError:
            raise
        except DAMAGE:
            raise CaptureError(f"{path.name} is damaged: line {number} is no valid record") from None
    if not records.started_utc:
        raise CaptureError(f"{path.name} is damaged: its first line is not whole")
    return records


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    with path.open("rb") as file:
        is_wide = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    with path.open(encoding="utf-16" if is_wide else "utf-8-sig", errors="replace") as file:
        for number, line in enumerate(iter(lambda: file.readline(_MOST_LINE_CHARACTERS), ""), 1):
            if line.strip(" \t\n\0"):
                yield number, line


def _check_place(records: Records, fields: dict[str, Any], name: str) -> None:
    is_header = fields["record"] == "header"
    if records.started_utc and (is_header or records.is_whole):
        raise CaptureError(f"{name} holds several measurements: give them as separate files")
    if not records.started_utc and not is_header:
        raise CaptureError(f"{name} is damaged: it does not begin with a header")
    if is_header and fields["schema"] != VERSION:
        raise CaptureError(f"{name} has schema {fields['schema']!r:.20}; this release reads {VERSION}")


def _take(records: Records, fields: dict[str, Any]) -> None:
    match fields["record"]:
        case "header":
            records.options, records.started_utc = dict(fields["options"]), str(fields["started"])
        case "source":
            facts = {name: str(text) for name, text in fields["facts"].items()}
            records.sources.append(Source(facts, tuple(map(str, fields["notes"]))))
        case "stream":
            records.streams.append(_stream_of(fields))
        case "stream-end":
            records.lengths_s[_last_stream(records)] = _number(fields["length_s"])
        case "observation":
            records.observations.append(_observation_of(fields, _last_stream(records)))
        case "end":
            records.is_whole = True
        case other:
            raise ValueError(other)


def _last_stream(records: Records) -> int:
    if not records.streams:
        raise ValueError("no stream has begun")
    return len(records.streams) - 1


def _plain(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} cannot be stored")


def _number(value: Any) -> float:
    if not math.isfinite(value):
        raise ValueError(value)
    return float(value)


def _stream_of(fields: dict[str, Any]) -> Stream:
    return Stream(
        _number(fields["rate_hz"]),
        None if fields["center_hz"] is None else _number(fields["center_hz"]),
        bool(fields["is_iq"]),
        _number(fields["start_s"]),
        int(fields["clock"]),
        int(fields["source"]),
        str(fields["utc"]) if fields["utc"] else fields["utc"],
        _number(fields["tuning_offset_hz"]),
        bool(fields.get("is_in_volts")),
    )


def _fields_of(observation: Observation) -> dict[str, Any]:
    values = Values(observation.values)
    return {
        "signal": observation.signal,
        "kind": observation.kind,
        "time_s": observation.time_s,
        "duration_s": observation.duration_s,
        "values": {name: [each.value, float(f"{each.uncertainty:.4g}")] for name, each in values.items()},
        "bounds": [name for name, each in values.items() if each.is_bound],
        "facts": dict(observation.facts),
        "flaws": [asdict(flaw) for flaw in observation.flaws],
        "plots": [_plot_fields(plot) for plot in observation.plots],
    }


def _observation_of(fields: dict[str, Any], stream: int) -> Observation:
    estimates = {
        name: Estimate(_number(value), _number(uncertainty), name in fields["bounds"])
        for name, (value, uncertainty) in fields["values"].items()
    }
    return Observation(
        sys.intern(fields["signal"]),
        sys.intern(fields["kind"]),
        _number(fields["time_s"]),
        _number(fields["duration_s"]),
        Values(estimates),
        _shared(fields["facts"]),
        tuple(_flaw_of(json.dumps(flaw)) for flaw in fields["flaws"]),
        tuple(map(_plot_of, fields["plots"])),
        stream,
    )


def _shared(facts: Mapping[str, Any]) -> dict[str, Any]:
    """Thousands of bursts repeat the same few texts."""
    return {
        sys.intern(name): sys.intern(value) if isinstance(value, str) else value
        for name, value in facts.items()
    }


@lru_cache(maxsize=256)
def _flaw_of(text: str) -> Flaw:
    fields = json.loads(text)
    if not fields["text"]:
        raise ValueError("a flaw without words would count as none")
    names = (tuple(map(str, fields[key])) for key in ("spoils", "worsens", "flatters"))
    return Flaw(str(fields["text"]), *names, is_accident=bool(fields["is_accident"]))


def _plot_fields(plot: Plot) -> dict[str, Any]:
    def packed(numbers: Any) -> str:
        return base64.b64encode(np.asarray(numbers, "<f4").tobytes()).decode()

    traces = [
        {"label": trace.label, "style": trace.style, "x": packed(trace.x), "y": packed(trace.y)}
        for trace in plot.traces
    ]
    return vars(plot) | {"traces": traces}


def _plot_of(fields: dict[str, Any]) -> Plot:
    def trace_of(trace: dict[str, Any]) -> Trace:
        x, y = (np.frombuffer(base64.b64decode(trace[axis], validate=True), "<f4") for axis in "xy")
        if len(x) != len(y):
            raise ValueError("a trace's axes differ in length")
        return Trace(str(trace["label"]), x, y, trace["style"])

    y_range = fields["y_range"]
    if y_range:
        y_range = _number(y_range[0]), _number(y_range[1])
    return Plot(
        str(fields["title"]),
        str(fields["x_label"]),
        str(fields["y_label"]),
        tuple(map(trace_of, fields["traces"])),
        y_range,
        tuple((_number(place), str(name)) for place, name in fields["marks"]),
        bool(fields["log_y"]),
    )
