"""What the user says about a measurement, beside the standard and the bench."""

from dataclasses import dataclass
from datetime import datetime

Moment = float | datetime
"""Seconds from the start of the recording, or a time in UTC."""


@dataclass(frozen=True)
class MeasureOptions:
    signals: tuple[str, ...] = ()
    expect_hex: str | None = None
    layout: str | None = None
    """By default, the one that the standard describes where today's does not fit."""
    frequency_hz: float | None = None
    """The assigned frequency, where it is not the usual one."""
    reduced_power: bool = False
    nominated_bandwidth_hz: float | None = None
    activated: Moment | None = None
    """When the device was switched on. Its warm-up is not judged."""
    start: Moment | None = None
    stop: Moment | None = None
