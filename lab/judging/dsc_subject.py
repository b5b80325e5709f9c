"""Which records are those of the DSC device under test, and what holds for all of them."""

import math
from dataclasses import dataclass, replace
from statistics import median

from ...dsp.dsc.modulator import AUDIO_CENTER_HZ, VHF
from ..observing.dsc_take import POSSIBLE_AUDIO_GAIN
from ..observing.records import Observation
from ..results import Report
from .dsc_coding import BandName
from .evidence import Evidence

_KINDS = ("keying", "tone", "dots", "call", "unread")
# Chosen: on MF/HF a steady carrier this near the middle of the tones is for tuning the antenna.
_TUNING_NEAR_HZ = 25.0
# Chosen: so is one that is further from the middle than this.
_TUNING_FAR_HZ = 500.0
# Chosen: on VHF a tone is about right within a quarter of the way to the other one.
_OTHER_TONE_HZ = 200.0
# Chosen: a keying this much weaker than the strongest is another station's. The low setting is 24 dB down at
# most.
_FOREIGN_DB = 27.0
# Chosen: a VHF signal needs a passband of this reach on each side.
_LEAST_REACH_HZ = 10e3
# Tuned on `verdicts`: a filter that cuts into the signal makes its size ripple by more than this. Higher
# misses such a filter.
_MOST_RIPPLE = 0.02
# Chosen: the middle of a modulated keying is known to about this.
_AT_CENTRE_HZ = 100.0
_NARROW = "the passband is too narrow for the signal: record at 48 kS/s or more, with no narrow filter"
NO_CENTRE = "the assigned frequency is not known: give --center, and --frequency if it is not a usual one"


@dataclass(frozen=True)
class Subject:
    """All that one transmitter or encoder sent."""

    band: BandName
    is_iq: bool
    keyings: list[Observation]
    tones: dict[str, list[Observation]]
    """Steady "b" and "y"."""
    dots: list[Observation]
    calls: list[Observation]
    unread: list[Observation]

    @property
    def signal(self) -> str:
        return f"dsc-{self.band}"


def subject_of(evidence: Evidence, band: BandName, is_iq: bool, report: Report) -> Subject | None:
    records = [
        each for each in evidence.of(f"dsc-{band}", *_KINDS) if evidence.stream_of(each).is_iq == is_iq
    ]
    records = _without_foreign(_without_dc(evidence, records), report)
    if not records:
        return None
    if not is_iq:
        records = _with_agc(records)
    keyings, steady, dots, calls, unread = (
        [each for each in records if each.kind == kind] for kind in _KINDS
    )
    middles_hz = [each.values["mean_tone"].value for each in dots + calls if "mean_tone" in each.values]
    tones: dict[str, list[Observation]] = {"b": [], "y": []}
    for tone in steady:
        offset_hz = tone.values["tone"].value - (median(middles_hz) if middles_hz else 0)
        if band == "vhf" or not is_iq or _TUNING_NEAR_HZ < abs(offset_hz) < _TUNING_FAR_HZ:
            tones["b" if offset_hz > 0 else "y"].append(tone)
        else:
            report.notes.append(
                f"the carrier at {evidence.time_s(tone):.1f} s is neither B nor Y, and is taken for tuning"
            )
    if band == "vhf":
        tones = {name: _without_other_tones(evidence, found, report) for name, found in tones.items()}
    return Subject(band, is_iq, keyings, tones, dots, calls, unread)


def _without_other_tones(evidence: Evidence, tones: list[Observation], report: Report) -> list[Observation]:
    """Beside a tone that is about right, one that is far off is more like a test tone, or hum."""

    def is_near(tone: Observation) -> bool:
        return abs(abs(tone.values["tone"].value) - VHF.shift_hz / 2) < _OTHER_TONE_HZ

    if not any(map(is_near, tones)):
        return tones
    for other in (tone for tone in tones if not is_near(tone)):
        hertz = other.values["tone"].value + AUDIO_CENTER_HZ
        report.reservations.append(
            f"a tone of {hertz:.0f} Hz at {evidence.time_s(other):.1f} s is not B or Y: record without it"
        )
    return list(filter(is_near, tones))


def keying_of(record: Observation) -> tuple[int, float]:
    return record.stream, record.facts["keyed_s"]


def _with_agc(records: list[Observation]) -> list[Observation]:
    """A sound card's AGC that shows at one keying is on at the others too."""
    streams = {each.stream for each in records if "gain_change_db" in each.values}
    return [
        replace(each, flaws=(*each.flaws, POSSIBLE_AUDIO_GAIN)) if each.stream in streams else each
        for each in records
    ]


def _without_dc(evidence: Evidence, records: list[Observation]) -> list[Observation]:
    """A carrier that stands still at the radio's centre is its DC, unless the transmitter is there too."""
    keyings = [each for each in records if each.kind == "keying" and "middle_hz" in each.values]
    still = {keying_of(each) for each in keyings if each.facts["is_still"]}
    distances_hz = [
        abs(each.values["middle_hz"].value - evidence.stream_of(each).tuning_offset_hz)
        for each in keyings
        if keying_of(each) not in still
    ]
    if min(distances_hz, default=0) < _AT_CENTRE_HZ:
        return records
    return [each for each in records if keying_of(each) not in still]


def _without_foreign(records: list[Observation], report: Report) -> list[Observation]:
    levels = {
        keying_of(each): each.values["output_power"].value
        for each in records
        if "output_power" in each.values
    }
    foreign = {key for key, level in levels.items() if level < max(levels.values()) - _FOREIGN_DB}
    if foreign:
        report.notes.append(
            f"left out: {len(foreign)} keyings over {_FOREIGN_DB:g} dB weaker than the strongest"
        )
    return [each for each in records if keying_of(each) not in foreign]


def nominal_of(evidence: Evidence, record: Observation) -> float | None:
    """The assigned frequency. One that the user gives goes first, if the observer could place the signal."""
    observed_hz = record.facts["nominal_hz"]
    if observed_hz and evidence.options.frequency_hz:
        return evidence.options.frequency_hz
    return observed_hz


def narrowness(evidence: Evidence, subject: Subject) -> str:
    if subject.band == "hf" or not subject.is_iq:
        return ""
    reach_hz = min(
        (evidence.reach_hz(each, each.values["middle_hz"].value) for each in subject.keyings),
        default=math.inf,
    )
    ripples = [
        each.values["size_ripple"].value
        for each in subject.dots + subject.calls
        if "size_ripple" in each.values
    ]
    is_cut = evidence.bench.bandwidth_hz is None and ripples and median(ripples) > _MOST_RIPPLE
    return _NARROW if reach_hz < _LEAST_REACH_HZ or is_cut else ""
