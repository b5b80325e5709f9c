"""What a receiver reports."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Protocol

from ...codec.layout import Reading

SCHEMA = 1


class Message(Protocol):
    """The content of an event. Each signal's codec has its own class."""

    @property
    def is_alert(self) -> bool: ...

    @property
    def headline(self) -> str: ...

    @property
    def readings(self) -> tuple[Reading, ...]:
        """Each field with its place and meaning."""
        ...

    @property
    def problems(self) -> tuple[str, ...]:
        """What breaks the standard."""
        ...

    def describe(self) -> list[str]: ...

    def as_dict(self) -> dict[str, object]: ...


@dataclass(frozen=True)
class Event:
    signal: str
    message: Message
    time_s: float
    """When the signal began, from the start of the capture."""
    duration_s: float
    offset_hz: float | None = None
    """From the centre of the capture; None where audio does not show it."""
    details: Mapping[str, object] = field(default_factory=dict)
    """What the receiver estimated, under the names that `--json` uses."""
    notes: tuple[str, ...] = ()
    """What was unprotected, cut short or otherwise remarkable."""
    whole: bool = True
    """False when a part of the message was lost or failed its check."""
    file: str | None = None
    frequency_hz: float | None = None
    utc: datetime | None = None
    doubts: tuple[str, ...] = ()
    """What is shown but may be wrong: "identity" or "position". A note says why."""

    @property
    def headline(self) -> str:
        if not self.doubts:
            return self.message.headline
        return f"{self.message.headline} ({' and '.join(self.doubts).upper()} IN DOUBT)"

    def as_dict(self) -> dict[str, object]:
        """The object that `--json` prints."""
        return {
            "schema": SCHEMA,
            "signal": self.signal,
            "file": self.file,
            "time_s": round(self.time_s, 4),
            "duration_s": round(self.duration_s, 4),
            "offset_hz": rounded(self.offset_hz, 1),
            "frequency_hz": rounded(self.frequency_hz, 1),
            "utc": self.utc and utc_text(self.utc),
            **self.message.as_dict(),
            **self.details,
            "doubts": list(self.doubts),
            "notes": list(self.notes),
        }


def rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(float(value), digits) + 0.0


def utc_text(time: datetime) -> str:
    return f"{time:%Y-%m-%dT%H:%M:%S}.{time.microsecond // 1000:03}Z"
