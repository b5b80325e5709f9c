"""What a report shows of a first-generation beacon beside its results: facts, plots and each burst's row."""

from collections.abc import Sequence

import numpy as np

from ..observing.bursts import GATES
from ..observing.records import Observation
from ..results import Plot, Report, Trace, limit_lines
from .beacon_coding import content_of
from .beacon_periods import periods_of
from .beacon_runs import Run, period_range_s
from .evidence import Evidence

# Chosen: only so many runs are drawn, the longest ones, as more cannot be told apart.
_RUNS_DRAWN = 6


def describe(evidence: Evidence, bursts: Sequence[Observation], runs: Sequence[Run], report: Report) -> None:
    message = min((content_of(evidence, burst).message for burst in bursts), key=lambda each: each.is_damaged)
    report.facts["Beacon"] = "; ".join([message.headline, *message.describe()])
    report.facts["Bursts"] = f"{len(bursts)}"
    if len(runs) > 1:
        report.facts["Bursts"] += f" in {len(runs)} runs"
    if levels := [burst.values["cn0_dbhz"].value for burst in bursts if "cn0_dbhz" in burst.values]:
        report.facts["Bursts"] += f", at C/N0 = {np.median(levels):.0f} dB-Hz"
    report.facts |= evidence.radio_facts(bursts)
    drawn = next((burst.plots for burst in bursts if any(plot.title == "Phase" for plot in burst.plots)), ())
    report.plots[:0] = [plot for plot in drawn if not plot.title.startswith("Spectrum")]
    report.plots += _run_plots(evidence, runs)
    report.tables["bursts"] = [_row(evidence, burst) for burst in bursts]


def _row(evidence: Evidence, burst: Observation) -> dict[str, object]:
    row: dict[str, object] = {
        "time_s": round(evidence.time_s(burst), 3),
        "hex": content_of(evidence, burst).message.hex,
    }
    center_hz = evidence.stream_of(burst).center_hz or 0
    for name in GATES:
        row[f"{name}_hz"] = round(burst.values[name].value + center_hz, 3) if name in burst.values else None
    return row


def _run_plots(evidence: Evidence, runs: Sequence[Run]) -> list[Plot]:
    """Of the longest runs, each from its own start and about its own mean."""
    drifts, periods = [], []
    for number, run in enumerate(sorted(runs, key=len, reverse=True)[:_RUNS_DRAWN]):
        label = f"run from {evidence.time_s(run[0]):.0f} s ({number + 1})" if len(runs) > 1 else "run"
        gated = [burst for burst in run if "s2" in burst.values]
        if len(gated) > 2:
            minutes = np.array([evidence.time_s(burst) - evidence.time_s(run[0]) for burst in gated]) / 60
            hertz = np.array(
                [burst.values["s2"].value + (evidence.stream_of(burst).center_hz or 0) for burst in gated]
            )
            drifts.append(Trace(label, minutes, hertz - hertz.mean(), "points"))
        values = [period.estimate.value for period in periods_of(evidence, run)]
        if len(values) > 1:
            periods.append(Trace(label, list(range(2, len(values) + 2)), values, "points"))
    plots = []
    if drifts:
        plots.append(Plot("Frequency against time", "time (min)", "S2 from the mean (Hz)", tuple(drifts)))
    if periods:
        traces = (*periods, *limit_lines(periods[0].x, *period_range_s(evidence)))
        plots.append(Plot("Repetition period", "burst", "period (s)", traces))
    return plots
