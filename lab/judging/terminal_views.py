"""A terminal's spells, gathered by the radio's setting, and the band that each setting shows."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property

import numpy as np
from scipy import ndimage

from ...dsp.arrays import Floats, Samples
from ...dsp.stdc.slices import LINE_BINS
from ..bench import Bench
from ..observing.packed_spectra import LEAST_POWER, unpacked
from ..observing.records import Observation
from .evidence import Evidence

# Derived: a spell shorter than this has three slices at the most, which is what a switching or a click can
# touch.
_BRIEF_S = 0.062
# Chosen: less than this at one setting shows no level well enough to judge.
_LEAST_VIEW_S = 0.1
# Chosen: spells this close follow each other without a break. It is far less than a frame.
_ADJOINING_S = 1e-4
# Chosen: so many bins are about 10 kHz, so that a median over them passes by a line or a copy of the carrier.
_CONTINUUM_BINS = 41
# Chosen: a radio's filter is flat over this share of its rate.
_USUAL_PASSBAND = 0.8
# Chosen: the radio's DC follows its gain. What rises 6 dB further is keyed.
_KEYED_DC = 4.0
# Chosen: what rises by 30 dB may be a carrier.
_CARRIER_DC = 1000.0
# Chosen: a zero-IF radio's offset is some 30 dB below full scale. More than this is not left out.
_MOST_DC = 10 ** (-15 / 10)


class State(Enum):
    ON = auto()
    OFF = auto()
    UNKNOWN = auto()
    SILENT = auto()
    """Nothing but zeros."""


@dataclass(frozen=True)
class Carrier:
    frequency_hz: float
    power: float


@dataclass
class Spell:
    """Spectra are unpacked when they are needed, so that hours of them fit in memory."""

    record: Observation
    floor: float
    """The median bin in the passband."""
    state: State
    carrier: Carrier | None = None
    """While it switches, that of the burst."""
    carrier_power: float = 0.0
    """In this spell itself."""
    dc_bin: int = 0
    signal_dc: float = 0.0
    """A constant that does not look like the radio's offset."""
    has_carrier_dc: bool = False

    @property
    def power(self) -> Floats:
        power = unpacked(self.record.facts["spectrum"])
        power[self.dc_bin] += self.signal_dc
        return power

    @property
    def is_brief(self) -> bool:
        return self.record.duration_s < _BRIEF_S

    @property
    def stop_s(self) -> float:
        return self.record.time_s + self.record.duration_s

    def level(self, name: str) -> float:
        values = self.record.values
        return 10 ** (values[name].value / 10) if name in values else 0.0

    def is_followed_by(self, other: "Spell") -> bool:
        return (
            self.record.stream == other.record.stream
            and abs(other.record.time_s - self.stop_s) < _ADJOINING_S
        )


@dataclass(eq=False)
class View:
    """All that was recorded at one centre, rate and tuning."""

    is_placed: bool
    """False if the centre is not known, so that frequencies count from it."""
    tuning_hz: float
    bin_hz: float
    hertz: Floats
    nominal: Samples
    """The bins that the rate and the bench file promise."""
    is_declared: bool
    """Whether the bench file narrows them."""
    streams: list[list[Spell]] = field(default_factory=list)
    shows_carrier: bool = False
    """Whether a burst would be seen in it."""

    @property
    def spells(self) -> list[Spell]:
        return [spell for spells in self.streams for spell in spells if spell.state is not State.SILENT]

    @property
    def carriers_hz(self) -> list[float]:
        return [spell.carrier.frequency_hz for spell in self.spells if spell.carrier]

    @cached_property
    def has_carrier(self) -> bool:
        """Ask only when the states are marked."""
        return bool(self.carriers_hz)

    @cached_property
    def dc_bins(self) -> Samples:
        return np.abs(self.hertz - self.tuning_hz) < (LINE_BINS + 0.5) * self.bin_hz

    def covers(self, frequency_hz: float) -> bool:
        promised_hz = self.hertz[self.nominal]
        return bool(promised_hz[0] <= frequency_hz <= promised_hz[-1])

    def sums(self, power: Floats, bandwidth_hz: float) -> Floats:
        """The power in a band about each bin."""
        totals, edges = np.r_[0, np.cumsum(power)], np.arange(len(power) + 1) - 0.5
        bins, half = edges[:-1] + 0.5, bandwidth_hz / self.bin_hz / 2
        return np.maximum(np.interp(bins + half, edges, totals) - np.interp(bins - half, edges, totals), 0)

    def mirror(self, power: Floats, about_hz: float, outside: float) -> Floats:
        """The most that lies across a frequency, give or take a line's width."""
        widened = ndimage.maximum_filter1d(power, 2 * LINE_BINS + 1)
        return np.interp(2 * about_hz - self.hertz, self.hertz, widened, left=outside, right=outside)


def continuum_of(power: Floats) -> Floats:
    return np.asarray(ndimage.median_filter(power, min(_CONTINUUM_BINS, len(power) - 1), mode="mirror"))


def lasting(spells: list[Spell]) -> list[Spell]:
    """Those that are long enough to show a level well, or all if none is."""
    heard = [spell for spell in spells if spell.state is not State.SILENT]
    return [spell for spell in heard if not spell.is_brief] or heard


def views_of(evidence: Evidence) -> list[View]:
    """In an order that does not depend on that of the files."""
    groups: dict[tuple[float, ...], dict[int, list[Observation]]] = defaultdict(lambda: defaultdict(list))
    for record in evidence.of("stdc", "spell"):
        stream = evidence.stream_of(record)
        groups[stream.center_hz or 0.0, stream.rate_hz, stream.tuning_offset_hz][record.stream].append(record)
    views = [
        _view_of(list(streams.values()), center_hz, tuning_hz, evidence.bench)
        for (center_hz, _, tuning_hz), streams in sorted(groups.items())
    ]
    return [view for view in views if math.fsum(s.record.duration_s for s in view.spells) >= _LEAST_VIEW_S]


def _view_of(streams: list[list[Observation]], center_hz: float, tuning_hz: float, bench: Bench) -> View:
    facts = streams[0][0].facts
    offsets_hz = facts["first_hz"] + facts["bin_hz"] * np.arange(len(unpacked(facts["spectrum"])))
    nominal = np.abs(offsets_hz) <= _USUAL_PASSBAND / 2 * facts["bin_hz"] * len(offsets_hz)
    declared = nominal & (np.abs(offsets_hz - tuning_hz) <= (bench.bandwidth_hz or math.inf) / 2)
    is_declared = bool(0 < declared.sum() < nominal.sum())
    if is_declared:
        nominal = declared
    hertz = center_hz + offsets_hz
    view = View(bool(center_hz), center_hz + tuning_hz, facts["bin_hz"], hertz, nominal, is_declared)
    view.streams = [[_spell_of(record, nominal) for record in records] for records in streams]
    for spells in view.streams:
        _mark_dc(spells, int(np.argmin(np.abs(offsets_hz - tuning_hz))))
    return view


def _mark_dc(spells: list[Spell], dc_bin: int) -> None:
    quietest = min(lasting(spells), key=lambda spell: spell.level("dc"), default=spells[0])
    for spell in spells:
        rise = spell.level("dc") / max(quietest.level("dc"), LEAST_POWER)
        spell.dc_bin = dc_bin
        spell.has_carrier_dc = rise > _CARRIER_DC
        is_keyed = rise > _KEYED_DC * max(spell.floor / quietest.floor, 1)
        if is_keyed or spell.has_carrier_dc or spell.level("dc") > _MOST_DC:
            spell.signal_dc = spell.level("dc")


def _spell_of(record: Observation, nominal: Samples) -> Spell:
    power = unpacked(record.facts["spectrum"])
    state = State.SILENT if power.max() < 2 * LEAST_POWER else State.UNKNOWN
    return Spell(record, float(np.median(power[nominal])), state)
