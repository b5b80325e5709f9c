"""What a receiver reports."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Protocol

from ...codec.layout import Reading

SCHEMA = 1
"""The version of every JSON format that is written. See docs/formats.md."""


class Message(Protocol):
    """The content of an event. Each signal's codec has its own class."""

    @property
    def is_alert(self) -> bool:
        """Whether it tells of distress or urgency. A beacon's test message does not."""
        ...

    @property
    def headline(self) -> str:
        """What it says, in one line."""
        ...

    @property
    def readings(self) -> tuple[Reading, ...]:
        """Each field with its place and meaning."""
        ...

    @property
    def problems(self) -> tuple[str, ...]:
        """What breaks the standard."""
        ...

    def describe(self) -> list[str]:
        """What it says, in the lines that the commands print."""
        ...

    def as_dict(self) -> dict[str, object]:
        """Its fields, under the names that `--json` uses."""
        ...


@dataclass(frozen=True)
class Event:
    """One transmission that a receiver heard.

    Each signal's events are of a subclass, whose `message` and `details` are typed. Use `isinstance`.

    Example:
        >>> from gmdss.flowgraphs import BeaconEvent, decode_samples, generate_samples
        >>> from gmdss.flowgraphs.beacon import bursts
        >>> [event] = decode_samples(generate_samples(bursts(), cn0_dbhz=50, seed=1), 48e3)
        >>> if isinstance(event, BeaconEvent):
        ...     print(event.message.test_coded, round(event.details["bit_rate"]))
        True 400
    """

    signal: str
    """Its key in `SIGNALS`."""
    message: Message
    """What was sent."""
    time_s: float
    """When the signal began, from the start of the capture."""
    duration_s: float
    """How long it lasted."""
    offset_hz: float | None = None
    """From the centre of the capture; None where audio does not show it."""
    details: Mapping[str, object] = field(default_factory=dict)
    """What the receiver estimated, under the names that `--json` uses."""
    notes: tuple[str, ...] = ()
    """What was unprotected, cut short or otherwise remarkable."""
    whole: bool = True
    """False when a part of the message was lost or failed its check."""
    file: str | None = None
    """The capture that held it, if any."""
    frequency_hz: float | None = None
    """Of the carrier; None where the capture's centre is not known."""
    utc: datetime | None = None
    """When it began; None where the capture has no time."""
    doubts: tuple[str, ...] = ()
    """What is shown but may be wrong: "identity" or "position". A note says why."""

    @property
    def headline(self) -> str:
        """The message in one line, with any doubt about it."""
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
            "utc": utc_text(self.utc) if self.utc else None,
            **self.message.as_dict(),
            **self.details,
            "doubts": list(self.doubts),
            "notes": list(self.notes),
        }


def rounded(value: float | None, digits: int) -> float | None:
    if value is None:
        return None
    # Adding zero turns -0.0 into 0.0.
    return round(float(value), digits) + 0.0


def utc_text(time: datetime) -> str:
    return f"{time:%Y-%m-%dT%H:%M:%S}.{time.microsecond // 1000:03}Z"
