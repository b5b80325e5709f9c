"""The file beside a capture that says how to read it and what it holds."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..flowgraphs.signals import SIGNALS
from ..sdr.errors import CaptureError
from ..sdr.output_files import write_text
from ..sdr.text_files import lowered_keys, parse_json_object, read_text

SUFFIX = ".expected.json"
VERSION = 1
"""Of the file's format."""
# Chosen: far beyond any capture. It also keeps out NaN, and whole numbers that are too large for a float.
_LATEST_S = 1e12
_INPUT_TYPES: dict[str, tuple[type, ...]] = {
    "rate_hz": (int, float),
    "center_hz": (int, float),
    "format": (str,),
    "kind": (str,),
    "ppm": (int, float),
    "signals": (list,),
    "layout": (str,),
    "combine": (bool,),
    "frames": (bool,),
    "services": (list,),
}


@dataclass(frozen=True)
class Expectation:
    input: dict[str, Any]
    """Arguments of `decode_file`."""
    events: list[dict[str, Any]]


def expectation_path(capture: Path) -> Path:
    return capture.with_name(capture.name + SUFFIX)


def load(path: Path) -> Expectation:
    stored = lowered_keys(parse_json_object(read_text(path), path.name))
    if stored.get("schema") != VERSION:
        raise CaptureError(
            f"{path.name} has schema {stored.get('schema')!r:.20}; this release reads {VERSION}"
        )
    settings, events = stored.get("input", {}), stored.get("events")
    if not isinstance(settings, dict) or not isinstance(events, list):
        raise CaptureError(f"{path.name} needs a list `events`, and `input` must be an object")
    settings, events = lowered_keys(settings), [lowered_keys(event) for event in events]
    for name, value in settings.items():
        if type(value) not in _INPUT_TYPES.get(name, ()) or (
            name in ("signals", "services") and not all(isinstance(item, str) for item in value)
        ):
            raise CaptureError(f"{path.name}: input {name!r:.40} cannot be {value!r:.40}")
    for number, event in enumerate(events, 1):
        event["signal"] = str(event.get("signal")).lower()
        if event["signal"] not in SIGNALS:
            raise CaptureError(f"{path.name}: event {number} names no known signal")
        if type(event.get("time_s")) not in (int, float) or not abs(event["time_s"]) < _LATEST_S:
            raise CaptureError(f"{path.name}: event {number} needs a number `time_s`")
    return Expectation(settings, events)


def store(path: Path, expectation: Expectation) -> None:
    """Keeps only what is compared, so that the file changes only when a result does."""
    events = []
    for event in expectation.events:
        signal = SIGNALS[event["signal"]]
        events.append(
            {key: event[key] for key in ("signal", *signal.tolerances, *signal.compared) if key in event}
        )
    lines = ",".join(f"\n    {json.dumps(event)}" for event in events)
    head = f'  "schema": {VERSION},\n  "input": {json.dumps(expectation.input)},'
    write_text(path, f'{{\n{head}\n  "events": [{lines}\n  ]\n}}\n', overwrite=True)
