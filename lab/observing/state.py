"""A diagnosis as it is recorded: the state of the capture, and the flaws that remain."""

import math
from dataclasses import dataclass
from typing import Any

from ...dsp.diagnosis.excerpt import Diagnosis
from ...dsp.estimates import Estimate
from .band import Band
from .observer import CLIPPED
from .records import Flaw

OFF_CENTRE = "record again 25 kHz off the centre"
LOST_SAMPLES = (
    "the signal jumps, as when a recorder loses samples: record again, at a lower rate if it recurs"
)
GAIN_CHANGE = "the radio's gain seems to change: switch its AGC off and record again"
_AT_CENTRE = f"the radio's DC, its DC blocker or its image lies on the signal: {OFF_CENTRE}"
_ON_SLOPE = "the signal lies on the slope of the radio's filter: tune closer to it, or widen the filter"
# Tuned on `verdicts`: beyond this share of the signal, what is left of the radio's offsets is no longer a
# small error. Higher gives wrong verdicts near the radio's centre, lower gives needless doubts.
_MOST_LEFT = 0.03
# Derived: a small share x of a size is about 20 x / ln 10 dB.
DB_PER_SHARE = 8.7


@dataclass(frozen=True)
class Sensitivities:
    """Which of a signal's values each kind of flaw bears on. One in no list is trusted through any flaw."""

    level: tuple[str, ...]
    """These need the signal's true size, so clipping or a change of gain spoils them."""
    linear: tuple[str, ...]
    """Beside the level, these need the signal's exact size and phase."""
    unbroken: tuple[str, ...]
    """These need every sample, but bear clipping."""
    spectral: tuple[str, ...] = ()
    """Splatter makes these worse."""


def state_of(diagnosis: Diagnosis, band: Band) -> dict[str, Estimate]:
    """For the record; frequencies count from the stream's centre."""
    low_hz, high_hz = (edge_hz + band.shift_hz for edge_hz in band.true_part_hz(diagnosis.passband_hz))
    numbers: dict[str, Any] = {
        "passband_low_hz": low_hz,
        "passband_high_hz": high_hz,
        "gain_change_db": diagnosis.gain_change_db or None,
        "blocker_hz": diagnosis.blocker_hz,
        "is_coarse": 1 if diagnosis.is_coarse else None,
    }
    for name, share in (("dc_dbc", diagnosis.dc_share), ("image_dbc", diagnosis.image_share)):
        if share:
            numbers[name] = 20 * math.log10(share)
    return {name: Estimate(round(number, 1)) for name, number in numbers.items() if number is not None}


def flaws_of(
    diagnosis: Diagnosis, names: Sensitivities, is_clipped: bool, has_slips: bool, has_gain_step: bool = False
) -> list[Flaw]:
    flaws = []
    exact = names.level + names.linear
    if is_clipped:
        flaws.append(Flaw(CLIPPED, exact + names.spectral))
    if diagnosis.left_share > _MOST_LEFT:
        flaws.append(Flaw(_AT_CENTRE, exact + names.unbroken + names.spectral))
    if has_slips or diagnosis.has_blanks:
        flaws.append(Flaw(LOST_SAMPLES, exact + names.unbroken, names.spectral, is_accident=True))
    if diagnosis.gain_change_db or has_gain_step:
        flaws.append(Flaw(GAIN_CHANGE, names.level, names.spectral, is_accident=True))
    if diagnosis.droop_db:
        flaws.append(Flaw(_ON_SLOPE, exact + names.spectral))
    return flaws
