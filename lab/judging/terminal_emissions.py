"""Clauses 8.2 and 8.3: the least margin to the limits, over all spells and captures."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...dsp.arrays import Samples, runs
from ...dsp.estimates import Estimate
from ..bench import Bench
from ..results import Limit, Result
from ..standards.terminal import Row
from .rule import BenchError, Reading, Terms, joined, judge, worst_of
from .terminal_margins import EDGE, NARROW, Grade, Levels, levels_of, worse
from .terminal_masks import Setting, off_masks, on_masks
from .terminal_radio import Gain, Radio, gains_of
from .terminal_spectra import IMAGE, NEAR_DC, QUANTISING, RETUNE, Parts, background_of, parts_of
from .terminal_states import CHANNEL_HZ
from .terminal_views import Spell, State

IN_BAND, OUT_OF_BAND, CARRIER_OFF = "in_band_emissions", "out_of_band_emissions", "carrier_off_emissions"
# These belong to one setting of the radio, so a clear look from another settles them.
_CURED_BY_ANOTHER_VIEW = (IMAGE, NEAR_DC, QUANTISING, EDGE, NARROW)
_UNKNOWN_STATE = "it is not known whether the carrier was on: record bursts and the pauses between them"
# Chosen: this covers the stored spectra's rounding, and the ends of a line that a measuring band misses.
_METHOD_ERROR_DB = 0.1
# Derived: a band that ends on a line holds half of it.
_PLATEAU = 0.5
# Chosen: a radio's own lines stay below -60 dBFS.
_STRONGEST_BIRDIE = 1e-6
_STEADY = f"so weak a steady line may be the radio's own: {RETUNE}, and measure both captures together"
_MISSING = {
    IN_BAND: "no capture shows the band from 1626.5 to 1645.5 MHz with the carrier on",
    OUT_OF_BAND: "no capture shows a measuring band outside 1626.5 to 1645.5 MHz with the carrier on",
    CARRIER_OFF: "no capture shows a spell with the carrier off, and the radio's noise in it",
}


@dataclass(frozen=True)
class Survey:
    """One view's worst levels against one row, for one result."""

    name: str
    radio: Radio
    row: Row
    levels: Levels


def surveys_of(radios: Sequence[Radio], setting: Setting, bench: Bench) -> list[Survey]:
    surveys = []
    for radio in radios:
        worst: dict[tuple[str, Row], Levels] = {}
        for spell, parts, gain in spells_of(radio, bench):
            for name, row, levels in _spell_levels(radio, spell, parts, gain, setting):
                worst[name, row] = worse(worst.get((name, row), levels), levels)
        surveys += [Survey(name, radio, row, levels) for (name, row), levels in worst.items()]
    return [_settled(survey, surveys) for survey in surveys]


def spells_of(radio: Radio, bench: Bench) -> Iterator[tuple[Spell, Parts, Gain]]:
    for spells in radio.view.streams:
        if all(spell.state is State.SILENT for spell in spells):
            continue
        background = background_of(radio.view, spells)
        for spell, gain in zip(spells, gains_of(spells), strict=True):
            if spell.state is not State.SILENT:
                yield spell, parts_of(spell, radio, background, gain, bench), gain


def _spell_levels(
    radio: Radio, spell: Spell, parts: Parts, gain: Gain, setting: Setting
) -> Iterator[tuple[str, Row, Levels]]:
    frames = spell.record.facts["frames"]
    is_over_when_on = np.zeros(len(parts.power), bool)
    if spell.state is not State.OFF:
        for mask in on_masks(radio.view, setting, spell.carrier):
            levels = _with_flaws(levels_of(radio, parts, mask, gain, frames), spell)
            is_over_when_on |= levels.grades == Grade.OVER
            yield IN_BAND if mask.row.is_in_band else OUT_OF_BAND, mask.row, levels
    if spell.state is not State.ON:
        for mask in off_masks(radio.view, setting):
            levels = _with_flaws(levels_of(radio, parts, mask, gain, frames), spell)
            if spell.state is State.UNKNOWN:
                levels = _doubted(levels, (levels.grades == Grade.OVER) & ~is_over_when_on, _UNKNOWN_STATE)
            yield CARRIER_OFF, mask.row, levels


def _with_flaws(levels: Levels, spell: Spell) -> Levels:
    for flaw in spell.record.flaws:
        levels = _doubted(levels, levels.grades != Grade.UNSEEN, flaw.text)
    return levels


def _doubted(levels: Levels, where: Samples, cause: str) -> Levels:
    causes = levels.causes.copy()
    causes[where] = cause
    return replace(levels, grades=np.where(where, Grade.DOUBTFUL, levels.grades), causes=causes)


def _settled(survey: Survey, surveys: Sequence[Survey]) -> Survey:
    """Without the doubts that a clear look from another view settles."""
    grades = survey.levels.grades.copy()
    hertz = survey.radio.view.hertz
    doubts = np.flatnonzero(grades == Grade.DOUBTFUL)
    places = np.array([n for n in doubts if survey.levels.causes[n] in _CURED_BY_ANOTHER_VIEW], int)
    for other in surveys:
        if other is not survey and (other.name, other.row) == (survey.name, survey.row):
            view = other.radio.view
            is_clear = (other.levels.grades == Grade.CLEAR) & ~view.dc_bins & ~other.radio.own_lines
            is_settled = np.interp(hertz[places], view.hertz, is_clear, left=0, right=0) == 1
            grades[places[is_settled]] = Grade.UNSEEN
    return replace(survey, levels=replace(survey.levels, grades=grades))


def emission_result(limit: Limit, surveys: Sequence[Survey], bench: Bench, terms: Terms) -> Result:
    own = [each for each in surveys if each.name == limit.id and each.levels.grades.any()]
    error = BenchError(bench.level_uncertainty_db or 0, cure="calibrate the level more closely")
    terms = replace(
        terms, bench=error, cure="record longer bursts", missing=terms.missing or _MISSING[limit.id]
    )
    if not own:
        return judge("stdc", limit, [], terms)
    extent = joined(_seen_text(own), *_left_out_texts(own), terms.note)
    results = []
    for survey in own:
        for place in _worst_places(survey.levels):
            note = joined(_place_text(survey, place), extent)
            results.append(judge("stdc", limit, [_reading(survey, place)], replace(terms, note=note)))
    return worst_of(results)


def _worst_places(levels: Levels) -> list[int]:
    """One for each grade, since the rule may still doubt a value just over the limit."""
    grades = [grade for grade in (Grade.CLEAR, Grade.DOUBTFUL, Grade.OVER) if (levels.grades == grade).any()]
    return [int(np.argmax(levels.ratios * (levels.grades == grade))) for grade in grades]


def _middle_hz(survey: Survey, place: int) -> float:
    """Every band that holds a line reads alike; the middle one is centred on it."""
    ratios = survey.levels.ratios
    start, stop = next(run for run in runs(ratios >= _PLATEAU * ratios[place]) if run[0] <= place < run[1])
    hertz = survey.radio.view.hertz
    if hertz[stop - 1] - hertz[start] > 2 * survey.row.bandwidth_hz:
        return float(hertz[place])
    return float(hertz[start] + hertz[stop - 1]) / 2


def _reading(survey: Survey, place: int) -> Reading:
    levels = survey.levels
    ratio = float(levels.ratios[place])
    error_db = math.hypot(_METHOD_ERROR_DB, 10 * math.log10(1 + 2 * levels.deviations[place] / ratio))
    estimate = Estimate(-10 * math.log10(ratio), error_db, bool(levels.is_bound[place]))
    if levels.grades[place] == Grade.DOUBTFUL:
        return Reading(estimate, cannot_pass=levels.causes[place], cannot_fail=levels.causes[place])
    excuse = _STEADY if _is_steady_line(survey, place) and _may_be_birdie(survey, place) else ""
    return Reading(estimate, cannot_pass=_filter_text(survey.radio), cannot_fail=excuse)


def _filter_text(radio: Radio) -> str:
    if not radio.is_narrowed:
        return ""
    width_khz = radio.seen.sum() * radio.view.bin_hz / 1e3
    cure = "widen it, or declare bandwidth_hz"
    if all(spell.state is State.ON for spell in radio.view.spells):
        cure = "record a pause too, since the carrier's own noise can look like that"
    return f"the noise shows a passband of only {width_khz:.0f} kHz: {cure}"


def _is_steady_line(survey: Survey, place: int) -> bool:
    """One over the limit that no second tuning has settled."""
    radio, view = survey.radio, survey.radio.view
    if survey.levels.grades[place] != Grade.OVER or radio.has_second_tuning:
        return False
    if survey.name != CARRIER_OFF and all(spell.state is State.ON for spell in view.spells):
        return False
    near = np.abs(view.hertz - view.hertz[place]) <= survey.row.bandwidth_hz / 2
    return any(near[line].any() for line in radio.lines)


def _may_be_birdie(survey: Survey, place: int) -> bool:
    """A line on the terminal's own channel is its leak."""
    view = survey.radio.view
    if any(abs(view.hertz[place] - carrier_hz) < CHANNEL_HZ for carrier_hz in view.carriers_hz):
        return False
    near = np.abs(view.hertz - view.hertz[place]) <= survey.row.bandwidth_hz / 2
    return bool(survey.radio.steady[near].sum() < _STRONGEST_BIRDIE)


def _place_text(survey: Survey, place: int) -> str:
    text = f"least at {_middle_hz(survey, place) / 1e6:.4f} MHz"
    if _is_steady_line(survey, place) and not _may_be_birdie(survey, place):
        return f"{text}, a steady line: if it is the radio's own, it moves when you {RETUNE}"
    return text


def _seen_text(surveys: Sequence[Survey]) -> str:
    spans = []
    for survey in surveys:
        hertz = survey.radio.view.hertz[(survey.levels.grades != Grade.UNSEEN) & survey.radio.seen]
        if len(hertz):
            spans.append((max(hertz[0], survey.row.low_hz), min(hertz[-1], survey.row.high_hz)))
    merged: list[list[float]] = []
    for low_hz, high_hz in sorted(span for span in spans if span[0] < span[1]):
        if merged and low_hz <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], high_hz)
        else:
            merged.append([low_hz, high_hz])
    texts = [f"{low_hz / 1e6:.3f} to {high_hz / 1e6:.3f}" for low_hz, high_hz in merged]
    return f"seen from {', '.join(texts)} MHz" if texts else ""


def _left_out_texts(surveys: Sequence[Survey]) -> Iterator[str]:
    judged = [(each.radio, each.levels.grades != Grade.UNSEEN) for each in surveys]
    tunings_hz = {radio.view.tuning_hz for radio, bins in judged if (bins & radio.view.dc_bins).any()}
    if tunings_hz:
        places = ", ".join(f"{tuning_hz / 1e6:.4f}" for tuning_hz in sorted(tunings_hz))
        yield f"the radio's DC ({places} MHz) is left out"
    if any((bins & radio.own_lines).any() for radio, bins in judged):
        yield "lines that moved with the tuning are the radio's, and are left out"
    if any(spell.state is State.UNKNOWN for radio, _ in judged for spell in radio.view.spells):
        yield "a capture that shows no keying is taken to hold both bursts and pauses"
