"""From records to a report."""

from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module

from ..bench import Bench
from ..observing.records import Observation, Records
from ..options import MeasureOptions
from ..results import Report, Result
from ..standards import STANDARDS
from .calibration import calibrated
from .evidence import Evidence
from .rule import joined
from .timeline import Timeline

_CUT_SHORT = "the observations end before the measurement did, so what came later is not judged"


def report_of(
    records: Records, name: str, meters: Sequence[str], bench: Bench, options: MeasureOptions
) -> Report:
    """Judges the records by the standard `name`. Each of `meters` names a module of this package."""
    standard = STANDARDS[name]
    report = Report(name, standard.title, untested=standard.untested, deviations=standard.deviation_texts)
    _describe_inputs(records, bench, report)
    bench = calibrated(bench, records.streams, report)
    report.notes += _unused(options, meters)

    timeline, is_warming = _judged_time(records, Timeline(options, standard.warm_up_s))
    counted = _counted(records, timeline)
    if left_out := len(records.observations) - len(counted):
        report.notes.append(
            f"{left_out} of {len(records.observations)} observations lie outside the time judged"
        )
    report.facts |= _time_facts(timeline)

    spans_s = _spans_s(records, timeline)
    is_warm = options.activated is not None and not is_warming
    evidence = Evidence(name, standard.tables, bench, options, records.streams, counted, spans_s, is_warm)
    for meter in meters:
        import_module(f".{meter}", __package__).add_results(evidence, report)

    if is_warming:
        _excuse_warming(report, standard.warm_up_s)
    if not records.is_whole:
        report.reservations.append(_CUT_SHORT)
    report.facts["Measured"] = records.started_utc
    return report


def _describe_inputs(records: Records, bench: Bench, report: Report) -> None:
    report.facts |= bench.facts()
    for source in records.sources:
        report.facts |= source.facts
        report.notes += source.notes
    if bench.attenuation_db < 0:
        report.notes.append("a negative attenuation is taken as an amplifier's gain")


def _judged_time(records: Records, timeline: Timeline) -> tuple[Timeline, bool]:
    """The time to judge, and whether that is the warm-up, because nothing came after it."""
    with_warm_up = replace(timeline, warm_up_s=0.0)
    if not _counted(records, timeline) and _counted(records, with_warm_up):
        return with_warm_up, True
    return timeline, False


def _excuse_warming(report: Report, warm_up_s: float) -> None:
    cure = f"the device was still warming up: record from {warm_up_s:g} s after its activation"
    report.results = [_excused(result, cure) for result in report.results]
    report.reservations.append(cure)


def _unused(options: MeasureOptions, meters: Sequence[str]) -> list[str]:
    measured = set(meters)
    if options.signals == ("dsc-hf",):
        # The one option of this meter is for VHF.
        measured.discard("dsc")
    return [
        f"{flag} is not used: it is for {subject}, which is not measured here"
        for flag, is_given, meter, subject in (
            ("--layout", options.layout is not None, "beacon", "a first-generation beacon"),
            ("--reduced-power", options.reduced_power, "dsc", "a VHF radio"),
            ("--nominated-bandwidth", options.nominated_bandwidth_hz is not None, "terminal", "a terminal"),
        )
        if is_given and meter not in measured
    ]


def _counted(records: Records, timeline: Timeline) -> list[Observation]:
    def place(observation: Observation) -> tuple[int, float]:
        stream = records.streams[observation.stream]
        return stream.clock, stream.start_s + observation.time_s

    inside = (each for each in records.observations if timeline.counts(records.streams[each.stream], each))
    return sorted(inside, key=place)


def _spans_s(records: Records, timeline: Timeline) -> dict[int, tuple[float, float]]:
    spans_s = {}
    for number, stream in enumerate(records.streams):
        start_s, stop_s = timeline.span_s(stream)
        start_s, stop_s = max(start_s, 0.0), min(stop_s, records.lengths_s.get(number, 0.0))
        if start_s < stop_s:
            spans_s[number] = start_s, stop_s
    return spans_s


def _time_facts(timeline: Timeline) -> dict[str, str]:
    options = timeline.options
    facts = {}
    for label, moment in (("Activated", options.activated), ("From", options.start), ("Until", options.stop)):
        if moment is not None:
            facts[label] = f"{moment:g} s" if isinstance(moment, int | float) else moment.isoformat()
    if options.activated is not None and timeline.warm_up_s:
        facts["Activated"] += f"; the {timeline.warm_up_s:g} s of warm-up are not judged"
    return facts


def _excused(result: Result, cure: str) -> Result:
    """A message is right or wrong from the first burst on."""
    if result.verdict != "fail" or result.id == "coding":
        return result
    return replace(result, verdict="inconclusive", note=joined(cure, result.note))
