"""Captures as regression tests: decode each one and compare with its expectation."""

import os
import re
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Unpack
from xml.etree import ElementTree

from ..flowgraphs.common.errors import USER_ERRORS
from ..flowgraphs.common.keywords import FileKeywords, ReceiverKeywords
from ..flowgraphs.receiving.inputs import decode_file
from ..flowgraphs.signals import SIGNALS
from ..sdr.capture_names import looks_like_capture
from ..sdr.errors import CaptureError
from . import expectations
from .expectations import SUFFIX, Expectation, expectation_path

Status = Literal["same", "differs", "stored", "error"]
Fields = dict[str, Any]

# Chosen: events this close in time are one event that changed, not one missing and one extra. It is less than
# any message's length.
_SAME_EVENT_S = 0.2


class ReplayKeywords(FileKeywords, ReceiverKeywords, total=False):
    """How a capture is decoded, as `decode_file` takes it."""

    signals: Iterable[str]


@dataclass(frozen=True)
class Outcome:
    capture: Path
    status: Status
    details: tuple[str, ...]
    """What is missing, extra or changed; or the error."""
    event_count: int = 0
    elapsed_s: float = 0.0
    notes: tuple[str, ...] = ()


def find_captures(path: Path) -> list[Path]:
    """The captures in a folder and below it, also those of which only the expectation is left."""
    if not path.is_dir():
        if not path.exists():
            raise CaptureError(f"{path} does not exist")
        pair = path.with_suffix(".sigmf-meta") if path.suffix == ".sigmf-data" else path
        return [pair.with_name(pair.name.removesuffix(SUFFIX))]
    found = set()
    for folder, folders, names in os.walk(path):
        folders[:] = [name for name in folders if not name.startswith(".")]
        for name in names:
            if not name.startswith(".") and (name.endswith(SUFFIX) or looks_like_capture(Path(name))):
                found.add(Path(folder, name.removesuffix(SUFFIX)))
    if not found:
        raise CaptureError(f"{path} holds no captures")
    return sorted(found)


def replay(
    path: str | os.PathLike[str], *, update: bool = False, **settings: Unpack[ReplayKeywords]
) -> Iterator[Outcome]:
    """The outcome for each capture at `path`. `settings` are those of `decode_file`; `update` stores them."""
    for capture in find_captures(Path(path)):
        yield replay_capture(update, dict(settings), capture)


def replay_capture(update: bool, settings: Fields, capture: Path) -> Outcome:
    started_s = time.monotonic()
    notes: list[str] = []
    try:
        status, details, count = _replay_one(capture, update, settings, notes)
    except (*USER_ERRORS, OSError) as error:
        status, details, count = "error", [str(error)], 0
    return Outcome(capture, status, tuple(details), count, time.monotonic() - started_s, tuple(notes))


def _replay_one(
    capture: Path, update: bool, settings: Fields, notes: list[str]
) -> tuple[Status, list[str], int]:
    path = expectation_path(capture)
    if not capture.exists():
        return "differs", [f"the capture is missing; restore it, or delete {path.name}"], 0
    stored = expectations.load(path) if path.exists() else None
    if stored is None and not update:
        return "differs", ["it has no expectation; store one with --update"], 0
    settings = (stored.input if stored else {}) | settings
    events = [event.as_dict() for event in decode_file(capture, notes=notes, **settings)]
    details = compare(stored.events, events) if stored else []
    if update and (stored is None or details or settings != stored.input):
        expectations.store(path, Expectation(settings, events))
        return "stored", details, len(events)
    return "differs" if details else "same", details, len(events)


def compare(expected: list[Fields], found: list[Fields]) -> list[str]:
    """What is missing, extra or changed, in order of time. Only the fields that were stored count."""
    pairs = sorted(
        (len(_changes(old, new)), abs(old["time_s"] - new["time_s"]), old_index, new_index)
        for old_index, old in enumerate(expected)
        for new_index, new in enumerate(found)
        if abs(old["time_s"] - new["time_s"]) < _SAME_EVENT_S and old["signal"] == new["signal"]
    )
    missing, extra = dict(enumerate(expected)), dict(enumerate(found))
    lines = []
    for _, _, old_index, new_index in pairs:
        if old_index in missing and new_index in extra:
            old, new = missing.pop(old_index), extra.pop(new_index)
            lines += [(old["time_s"], f"changed {_name(old)}: {change}") for change in _changes(old, new)]
    for word, events in (("missing", missing), ("extra", extra)):
        for event in events.values():
            content = event.get(SIGNALS[event["signal"]].compared[0])
            lines.append((event["time_s"], f"{word} {_name(event)}: {content!s:.120}"))
    return [line for _, line in sorted(lines)]


def _name(event: Fields) -> str:
    return f"{event['signal']} at {event['time_s']:.3f} s"


def _changes(old: Fields, new: Fields) -> list[str]:
    tolerances = SIGNALS[old["signal"]].tolerances
    changes = []
    for key, value in old.items():
        now = new.get(key)
        if key in tolerances and isinstance(value, int | float) and isinstance(now, int | float):
            if not value - tolerances[key] <= now <= value + tolerances[key]:
                changes.append(f"{key} was {value}, is {now} (tolerance {tolerances[key]:g})")
        elif not _is_same(key, value, now):
            changes.append(f"{key} was {value}, is {now}")
    return changes


def _is_same(key: str, stored: object, now: object) -> bool:
    """Case counts only in a message's text, and the word "none" is not a missing value."""
    if stored == now:
        return True
    stored_text = str(stored).lower()
    return key != "text" and stored_text != "none" and stored_text == str(now).lower()


def junit_xml(outcomes: list[Outcome]) -> str:
    def legal(text: str) -> str:
        return re.sub("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]", "?", text)

    statuses = [outcome.status for outcome in outcomes]
    root = ElementTree.Element("testsuites")
    counts = {
        "tests": len(statuses),
        "failures": statuses.count("differs"),
        "errors": statuses.count("error"),
    }
    suite = ElementTree.SubElement(
        root, "testsuite", {key: str(n) for key, n in counts.items()}, name="replay"
    )
    for outcome in outcomes:
        case = ElementTree.SubElement(
            suite,
            "testcase",
            classname="replay",
            name=legal(str(outcome.capture)),
            time=f"{outcome.elapsed_s:.3f}",
        )
        if tag := {"differs": "failure", "error": "error"}.get(outcome.status):
            element = ElementTree.SubElement(case, tag, message=legal(outcome.details[0]))
            element.text = legal("\n".join(outcome.details))
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="utf-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"
