"""What the user says about a measurement, beside the standard and the bench."""

from dataclasses import dataclass
from datetime import datetime

Moment = float | datetime
"""Seconds from the start of the recording, or a time in UTC."""
_LEAST_BEACON_HZ = 300e6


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

    @property
    def beacon_hz(self) -> float | None:
        """One measurement may hold both a beacon and its homer; the frequency says whose it is."""
        return self.frequency_hz if self.frequency_hz and self.frequency_hz > _LEAST_BEACON_HZ else None

    @property
    def homer_hz(self) -> float | None:
        return None if self.beacon_hz else self.frequency_hz
