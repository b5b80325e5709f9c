"""Judges an Inmarsat-C terminal: its unwanted emissions and its initial bursts."""

import math
from collections.abc import Sequence

from ..bench import Bench
from ..results import Report, Result, not_measured
from ..standards.terminal import MOST_CALIBRATION_ERROR_DB, TERMINAL_CARRIER_ON
from .evidence import Evidence, reference_error
from .rule import Terms, joined
from .terminal_bursts import burst_results
from .terminal_emissions import CARRIER_OFF, IN_BAND, OUT_OF_BAND, emission_result, surveys_of
from .terminal_masks import Setting
from .terminal_plot import emission_plots
from .terminal_radio import radios_of
from .terminal_states import CHANNEL_HZ, mark_states
from .terminal_views import View, views_of

_EMISSIONS = (IN_BAND, OUT_OF_BAND, CARRIER_OFF)
# Chosen: the most that a terminal's carrier may radiate is assumed when the level is not calibrated.
_USUAL_EIRP_DBPW = 136.0
# Derived: a milliwatt is 10^9 picowatts.
_DBPW_PER_DBM = 90.0
# Chosen: the report names no more channels than this.
_CHANNELS_LISTED = 8


def add_results(evidence: Evidence, report: Report) -> None:
    views = views_of(evidence)
    if not views:
        reason = "needs 0.1 s or more of IQ of the terminal's output"
        report.results += [not_measured("stdc", limit, reason) for limit in evidence.tables["stdc"].values()]
        return
    to_dbpw = _to_dbpw(evidence.bench)
    channels_hz = mark_states(views, to_dbpw, evidence.options.frequency_hz)
    _add_emissions(evidence, report, views, channels_hz)
    report.results += burst_results(evidence, views)
    if channels_hz and any(view.carriers_hz for view in views):
        report.facts["Carrier"] = (
            ", ".join(f"{hz / 1e6:.4f}" for hz in channels_hz[:_CHANNELS_LISTED]) + " MHz"
        )


def _to_dbpw(bench: Bench) -> float | None:
    """From dBFS to EIRP."""
    if bench.dbm_offset is None:
        return None
    return bench.dbm_offset + _DBPW_PER_DBM + (bench.antenna_gain_dbi or 0)


def _add_emissions(
    evidence: Evidence, report: Report, views: Sequence[View], channels_hz: Sequence[float]
) -> None:
    bench, table = evidence.bench, evidence.tables["stdc"]
    placed = [view for view in views if view.is_placed]
    if len(placed) < len(views) and placed:
        report.reservations.append("a capture's centre is not known, so its emissions are not judged")
    setting = _setting(evidence, placed, channels_hz)
    if not placed or not setting:
        reason = evidence.level_doubt if placed else "the capture's centre is not known: give --center"
        report.results += [not_measured("stdc", table[name], reason) for name in _EMISSIONS]
        return
    radios = radios_of(placed)
    surveys = surveys_of(radios, setting, bench)
    results: list[Result] = [
        emission_result(table[name], surveys, bench, _terms(evidence, name, placed)) for name in _EMISSIONS
    ]
    report.results += results
    report.plots += emission_plots(radios, setting)


def _setting(evidence: Evidence, views: Sequence[View], channels_hz: Sequence[float]) -> Setting | None:
    to_dbpw = _to_dbpw(evidence.bench)
    if to_dbpw is None:
        powers = [spell.carrier_power for view in views for spell in view.spells if not spell.is_brief]
        if not any(powers):
            return None
        to_dbpw = _USUAL_EIRP_DBPW - 10 * math.log10(max(powers))
    error = reference_error(evidence.bench, 1.0)
    nominated_hz = evidence.options.nominated_bandwidth_hz
    return Setting(to_dbpw, nominated_hz, channels_hz, error.declared or error.assumed, error.cure)


def _terms(evidence: Evidence, name: str, views: Sequence[View]) -> Terms:
    bench = evidence.bench
    note = missing = ""
    doubt = evidence.level_doubt
    if not doubt and bench.antenna_gain_dbi is None:
        doubt = "the EIRP is not known: declare antenna_gain_dbi in a bench file"
    if bench.dbm_offset is None:
        doubt = joined(doubt, f"a carrier of {_USUAL_EIRP_DBPW:g} dBpW is assumed")
    if name == IN_BAND and evidence.options.nominated_bandwidth_hz is None:
        note = f"a nominated bandwidth of {CHANNEL_HZ / 1e3:g} kHz is assumed"
    if name == CARRIER_OFF and not any(view.carriers_hz for view in views):
        note = "no carrier was seen: what is not keyed is taken as carrier-off"
    low_hz, high_hz = TERMINAL_CARRIER_ON[0].low_hz, TERMINAL_CARRIER_ON[-1].high_hz
    if all(view.hertz[-1] < low_hz or view.hertz[0] > high_hz for view in views):
        missing = "table 1 runs from 1 to 40 GHz; EN 55022, which applies below, is not covered"
    shortfall = ""
    if (bench.level_uncertainty_db or 0) > MOST_CALIBRATION_ERROR_DB:
        shortfall = f"annex B.2 wants the level calibrated within {MOST_CALIBRATION_ERROR_DB:g} dB"
    return Terms(doubt=doubt, note=note, missing=missing, shortfall=shortfall)
