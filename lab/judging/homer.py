"""The homer: every few seconds of it are judged, and the gaps between."""

from collections.abc import Sequence
from dataclasses import replace

from ...dsp.estimates import Estimate
from ...dsp.homer.summary import pulse_blur
from ..observing.homer import ON_CENTRE
from ..observing.homer_looks import REACH_HZ
from ..observing.records import Observation
from ..results import Limit, Report, Result, not_measured
from .evidence import Evidence, column, flawed, judge_column, reference_error, scaled, widened
from .rule import Reading, Terms, judge, worst_of

# ETS 300 066 clause 10.3: 50 ppm, which holds about a frequency that the user assigns too.
_TOLERANCE = 50e-6
# Derived: one 406 MHz burst falls into any stretch this long, as a period is 52.5 s at the most.
_ONE_GAP_S = 54.0
# Derived: two bursts are never as close as this, as a period is 47.5 s at the least.
_LEAST_SPACING_S = 45.0
# Chosen: the uncertainty of the time between two gaps, whose starts are found in steps of 20 ms.
_SPACING_ERROR_S = 0.03
# Chosen: a shorter pause may be zeros in place of lost samples.
_LEAST_GAP_S = 0.15
# Chosen: a pause that holds noise counts from two steps.
_LEAST_CLEAR_GAP_S = 0.03
# Chosen: a filter moves the duty cycle half as much as the factor.
_BLURRED = {"duty_cycle": 0.5, "modulation_factor": 1.0}
# Chosen: a Morse letter follows a gap within this time.
_MORSE_S = 3.5
# Chosen: it may seem to begin this long before the gap has ended.
_MORSE_LEAD_S = 0.1
# Chosen: its own pauses are shorter than this.
_MORSE_PAUSE_S = 0.5
# Chosen: a stretch with fewer whole sweeps holds a gap or a Morse letter, and gives way to others.
_FEW_SWEEPS = 3
# Chosen: the detector takes each return for a jump. One that lasts 50 ms moves its figures by about this.
_GLIDE_HZ = {"sweep_high": 70.0, "sweep_low": 70.0, "sweep_range": 120.0}
_CURE = "declare bandwidth_hz, and record a strong signal at 48 kS/s or more, 10 kHz off the centre"
_MISSING = {
    "frequency": "needs IQ with a known centre",
    "modulation_factor": "needs IQ, well above the noise",
    "interruption": f"no gap was seen; a clear signal of {_ONE_GAP_S:g} s would hold one",
}


def add_results(evidence: Evidence, report: Report) -> None:
    swept = evidence.of("homer", "sweeps")
    chunks = [each for each in swept if each.facts["sweeps"] >= _FEW_SWEEPS] or swept
    chunks = chunks or evidence.of("homer", "detected")
    for limit in evidence.tables["homer"].values():
        if not chunks:
            report.results.append(not_measured("homer", limit, "no homer was found"))
        elif limit.id == "interruption":
            report.results.append(_interruptions(evidence, limit, swept))
        elif limit.id == "frequency":
            report.results.append(_frequency(evidence, limit, chunks))
        else:
            report.results.append(_sweep(evidence, limit, chunks))
    report.plots += next((each.plots for each in swept if each.plots), ())


def _frequency(evidence: Evidence, limit: Limit, chunks: Sequence[Observation]) -> Result:
    if assigned_hz := evidence.options.homer_hz:
        limit = replace(limit, low=assigned_hz * (1 - _TOLERANCE), high=assigned_hz * (1 + _TOLERANCE))
    found = column([each for each in chunks if evidence.stream_of(each).center_hz], "frequency", limit.method)
    readings = [
        scaled(reading, 1, evidence.stream_of(each).center_hz or 0)
        for reading, each in zip(found.readings, found.observations, strict=True)
    ]
    terms = Terms(reference_error(evidence.bench, limit.high or 0), missing=_MISSING["frequency"])
    return judge("homer", limit, readings, terms)


def _sweep(evidence: Evidence, limit: Limit, chunks: Sequence[Observation]) -> Result:
    if limit.id == "modulation_factor":
        # Once a gap has shown the DC, or at another tuning, it is known better.
        chunks = [each for each in chunks if ON_CENTRE not in each.flaws] or chunks
    found = column(chunks, limit.id, limit.method)
    readings = found.readings
    if limit.id in _BLURRED:
        pairs = zip(readings, found.observations, strict=True)
        readings = [widened(reading, _BLURRED[limit.id] * _blur(evidence, each)) for reading, each in pairs]
    readings = [_with_doubts(limit, *pair) for pair in zip(found.observations, readings, strict=True)]
    if doubt := _unswept_doubt(evidence):
        readings = [replace(reading, cannot_pass=doubt) for reading in readings]
    terms = Terms(
        cure=_CURE,
        missing=_MISSING.get(limit.id, "the pulses are too weak or too distorted"),
        ceiling=1.0 if limit.id == "modulation_factor" else None,
    )
    return judge_column("homer", limit, replace(found, readings=readings), terms)


def _with_doubts(limit: Limit, chunk: Observation, reading: Reading) -> Reading:
    """What a mean over the sweeps may hide."""
    if chunk.kind == "detected" and abs(limit.excess(reading.estimate.value)) < _GLIDE_HZ.get(limit.id, 0):
        doubt = "a tone that glides back could turn a value so near the limit: give it a stronger signal"
        return replace(reading, cannot_pass=doubt, cannot_fail=reading.cannot_fail or doubt)
    for odd in filter(None, (chunk.values.get(f"{limit.id}_{end}") for end in ("least", "most"))):
        if not limit.holds(odd.value):
            doubt = f"one sweep has {odd.value:.0f} Hz: it is the homer's if another recording shows it too"
            return replace(reading, cannot_pass=doubt)
    return reading


def _unswept_doubt(evidence: Evidence) -> str:
    unswept = [each for each in evidence.of("homer", "unswept") if not _is_morse(evidence, each)]
    if not unswept:
        return ""
    return f"from {evidence.time_s(unswept[0]):.0f} s the carrier has no sweep to be read: listen to it"


def _blur(evidence: Evidence, chunk: Observation) -> float:
    """Soft pulses look as if they were filtered, so a passband that is declared goes before the one seen."""
    reach_hz = chunk.values["reach_hz"].value
    if evidence.bench.bandwidth_hz is not None and "frequency" in chunk.values:
        offset_hz = chunk.values["frequency"].value
        edge_hz = evidence.stream_of(chunk).rate_hz / 2 - abs(offset_hz)
        reach_hz = max(min(evidence.declared_reach_hz(chunk, offset_hz), edge_hz, REACH_HZ), 1.0)
    return pulse_blur(chunk.values["sweep_high"].value, reach_hz)


def _is_morse(evidence: Evidence, record: Observation) -> bool:
    """A letter may follow the start of the recording, of the homer, or of its return after a long gap."""
    own = [each for each in evidence.of("homer", "sweeps", "gap") if each.stream == record.stream]
    first_s = min((each.time_s for each in own), default=0.0)
    ends_s = [
        each.time_s + each.duration_s
        for each in own
        if each.kind == "gap" and each.duration_s > _MORSE_PAUSE_S
    ]
    stop_s = record.time_s + record.duration_s
    return any(
        start_s - _MORSE_LEAD_S < record.time_s and stop_s < start_s + _MORSE_S
        for start_s in (first_s, *ends_s)
    )


def _interruptions(evidence: Evidence, limit: Limit, swept: Sequence[Observation]) -> Result:
    gaps = [gap for gap in evidence.of("homer", "gap") if _is_the_homers(evidence, gap)]
    readings = [_gap_reading(gap) for gap in gaps if not gap.facts["cut"]]
    # Silence at an end of the time judged is only the least that the gap lasted.
    ends = [gap for gap in gaps if gap.facts["cut"]]
    if evidence.is_warm or evidence.options.start is not None:
        ends += evidence.of("homer", "wait")
    readings += [_end_reading(evidence, each) for each in ends if not limit.holds(evidence.judged_s(each))]
    watched_s = dict.fromkeys((each.stream for each in swept), 0.0)
    for each in swept:
        watched_s[each.stream] += each.duration_s
    if not readings and max(watched_s.values(), default=0) > _ONE_GAP_S:
        readings = [Reading(Estimate(0.0))]
    # DC that an AGC lifts in a pause looks like a bare carrier.
    if doubt := _unswept_doubt(evidence) or _morse_doubt(evidence):
        readings = [replace(reading, cannot_pass=doubt) for reading in readings]
    result = judge("homer", limit, readings, Terms(missing=_MISSING["interruption"]))
    if result.verdict == "pass":
        result = replace(result, value=result.most)
    return worst_of([result, *_spacing(evidence, limit, gaps)])


def _morse_doubt(evidence: Evidence) -> str:
    """Only QCVN 108 allows a letter."""
    pauses = (gap for gap in evidence.of("homer", "gap") if _is_long_enough(evidence, gap))
    if evidence.standard == "qcvn-108" or not any(_is_in_a_letter(evidence, gap) for gap in pauses):
        return ""
    return "it pauses as in a Morse letter, which this text does not provide for: listen to it"


def _is_in_a_letter(evidence: Evidence, gap: Observation) -> bool:
    return gap.duration_s < _MORSE_PAUSE_S and not gap.facts["cut"] and _is_morse(evidence, gap)


def _is_the_homers(evidence: Evidence, gap: Observation) -> bool:
    return _is_long_enough(evidence, gap) and not _is_in_a_letter(evidence, gap)


def _is_long_enough(evidence: Evidence, gap: Observation) -> bool:
    is_clear = evidence.stream_of(gap).is_iq and not gap.facts["blank"]
    return gap.duration_s > (_LEAST_CLEAR_GAP_S if is_clear else _LEAST_GAP_S)


def _gap_reading(gap: Observation) -> Reading:
    return flawed(gap.values["interruption"], gap.flaws, "interruption")


def _end_reading(evidence: Evidence, silence: Observation) -> Reading:
    length_s = evidence.judged_s(silence)
    reading = flawed(replace(silence.values["interruption"], value=length_s), silence.flaws, "interruption")
    doubt = ""
    if silence.kind == "wait" and not evidence.is_warm:
        doubt = f"it is silent for the first {length_s:.0f} s; if it was not yet on, give --start after that"
    elif silence.kind == "gap" and evidence.options.stop is None:
        doubt = f"it is silent for the last {length_s:.0f} s; if it was switched off, give --stop before that"
    return replace(reading, cannot_fail=reading.cannot_fail or doubt)


def _spacing(evidence: Evidence, limit: Limit, gaps: Sequence[Observation]) -> list[Result]:
    """It may pause only for a 406 MHz burst. Nothing is given if it does so."""
    readings = []
    last = None
    for gap in gaps:
        if last and last.stream == gap.stream:
            if gap.facts["cut"]:
                continue
            doubt = _gap_reading(gap).cannot_fail or _gap_reading(last).cannot_fail
            if not evidence.stream_of(gap).is_iq:
                doubt = "audio cannot tell a gap from a pause in the tone: record IQ"
            readings.append(Reading(Estimate(gap.time_s - last.time_s, _SPACING_ERROR_S), cannot_fail=doubt))
        last = gap
    own = replace(limit, label="Time between interruptions", low=_LEAST_SPACING_S, high=None)
    result = judge("homer", own, readings, Terms(note="it may pause only for a 406 MHz burst"))
    return [result] if result.verdict in ("fail", "inconclusive") else []
