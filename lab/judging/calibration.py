"""An analyser's capture is in volts, and so brings its own calibration to the bench."""

from collections.abc import Sequence
from dataclasses import replace

from ...sdr.capture import DBM_AT_ONE_VOLT
from ..bench import Bench
from ..observing.records import Stream
from ..results import Report

# Chosen: the bench is taken to be fit for the 0.5 dB that the standards allow. The report says that this is
# not measured.
ASSUMED_UNCERTAINTY_DB = 0.4
_NO_ATTENUATION = "this is the level at the analyser: give --attenuation, or attenuation_db in a bench file"


def calibrated(bench: Bench, streams: Sequence[Stream], report: Report) -> Bench:
    """The bench that holds for these streams. What differs from the declared one is said in the report."""
    in_volts = [stream.is_in_volts for stream in streams]
    if not any(in_volts):
        return bench
    if not all(in_volts):
        report.notes.append("only some captures are in volts, so no level is judged: measure them apart")
        return replace(bench, dbm_at_full_scale=None)
    if bench.dbm_at_full_scale is not None:
        report.notes.append("dbm_at_full_scale is not used: the capture is in volts")
    report.facts["Level"] = "from the analyser's volts, across 50 ohm"
    bench = replace(bench, dbm_at_full_scale=DBM_AT_ONE_VOLT)
    if _declares_attenuation(bench) and bench.level_uncertainty_db is None:
        report.facts["Level"] += f"; ±{ASSUMED_UNCERTAINTY_DB:g} dB is assumed without level_uncertainty_db"
        return replace(bench, level_uncertainty_db=ASSUMED_UNCERTAINTY_DB)
    return bench


def level_doubt(bench: Bench, streams: Sequence[Stream]) -> str:
    """Why a bench that `calibrated` gave supports no verdict on a level, with the cure. Empty if it does."""
    if streams and all(stream.is_in_volts for stream in streams) and not _declares_attenuation(bench):
        return _NO_ATTENUATION
    return bench.level_doubt


def _declares_attenuation(bench: Bench) -> bool:
    return bench.has_attenuation or bool(bench.attenuation_db)
