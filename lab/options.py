"""What the user says about a measurement, beside the standard and the bench."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import TypedDict

from ..flowgraphs.common.keywords import FileKeywords, RadioKeywords

Moment = float | datetime
"""Seconds from the start of the recording, or a time in UTC."""
# Derived: between the homer's 243 MHz and the beacon's 406 MHz.
_LEAST_BEACON_HZ = 300e6


class MeasureKeywords(TypedDict, total=False):
    """What to measure, and what is known of the device."""

    signals: Iterable[str]
    """Measure only these of the standard's signals."""
    expect_hex: str | None
    """The message or the ID that the beacon should send."""
    layout: str | None
    """The beacon layout. By default today's, or the one that the standard describes if that does not fit."""
    frequency_hz: float | None
    """The assigned frequency, where it is not the usual one."""
    reduced_power: bool
    """A DSC transmitter is switched to its low power."""
    nominated_bandwidth_hz: float | None
    """An Inmarsat-C terminal's, as its maker declares it."""
    activated: Moment | None
    """When the device was switched on, as seconds into the recording or in UTC. Its warm-up is not judged."""
    start: Moment | None
    """Judge only from this moment on."""
    stop: Moment | None
    """Judge only up to this moment."""
    observations: str | os.PathLike[str] | None
    """A file in which the observations are stored as they come, to be judged again later."""
    overwrite: bool
    """Let them replace a file that exists."""


class MeasureFileKeywords(MeasureKeywords, FileKeywords, total=False):
    """What to measure, and how to read the captures."""


class MeasureRadioKeywords(MeasureKeywords, RadioKeywords, total=False):
    """What to measure, and how to set the radio."""


@dataclass(frozen=True)
class MeasureOptions:
    """Those of `MeasureKeywords` that the meters read, with the defaults filled in."""

    signals: tuple[str, ...] = ()
    expect_hex: str | None = None
    layout: str | None = None
    frequency_hz: float | None = None
    reduced_power: bool = False
    nominated_bandwidth_hz: float | None = None
    activated: Moment | None = None
    start: Moment | None = None
    stop: Moment | None = None

    @property
    def beacon_hz(self) -> float | None:
        """One measurement may hold both a beacon and its homer; the frequency says whose it is."""
        return self.frequency_hz if self.frequency_hz and self.frequency_hz > _LEAST_BEACON_HZ else None

    @property
    def homer_hz(self) -> float | None:
        return None if self.beacon_hz else self.frequency_hz
