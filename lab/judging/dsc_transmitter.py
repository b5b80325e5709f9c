"""A DSC transmitter's power, and its frequency as it switches."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

from ..observing.records import Observation
from ..results import Limit, Result, not_measured
from ..standards.dsc import HF_POWER_DBM, REDUCED_POWER_DBM, TRANSIENT_HZ
from .dsc_subject import NO_CENTRE, Subject, keying_of, narrowness, nominal_of
from .evidence import Evidence, column, flawed, judge_level, reference_error, with_brief_extremes
from .rule import Reading, Terms, joined, judge, worst_of

# Chosen: the passband must reach a tenth beyond a limit, to show a carrier that breaks it.
_PASSBAND_MARGIN = 1.1
_NARROW = "the passband is narrower than the limit: record at 96 kS/s or more"


def judge_power(evidence: Evidence, limit: Limit, subject: Subject) -> Result:
    keyings, terms = subject.keyings, Terms(missing="the signal is too short")
    if subject.band == "vhf":
        return _vhf_power(evidence, limit, keyings, terms)
    # 5.2.2 measures on dots; 5.1.2 lets steady tones be sent at less.
    keyed = {keying_of(each) for each in subject.dots + subject.calls}
    if not keyed:
        return not_measured(subject.signal, limit, "needs dots or a call")
    groups: dict[float | None, list[Observation]] = {}
    for keying in keyings:
        if keying_of(keying) in keyed:
            groups.setdefault(nominal_of(evidence, keying), []).append(keying)
    results = [_hf_power(evidence, limit, *pair) for pair in groups.items()]
    return worst_of(results or [not_measured(subject.signal, limit, terms.missing)])


def _vhf_power(evidence: Evidence, limit: Limit, keyings: Sequence[Observation], terms: Terms) -> Result:
    reduced = replace(limit, low=REDUCED_POWER_DBM[0], high=REDUCED_POWER_DBM[1])
    own = reduced if evidence.options.reduced_power else limit
    found = with_brief_extremes(column(keyings, own.id, own.method), own, evidence.bench)
    result = judge_level("dsc-vhf", own, found, evidence, terms)
    if result.verdict == "fail" and reduced.holds(result.value or 0):
        return replace(result, note=joined(result.note, "if this is the low setting, give --reduced-power"))
    return result


def _hf_power(
    evidence: Evidence, limit: Limit, nominal_hz: float | None, keyings: Sequence[Observation]
) -> Result:
    bounds = next(
        (dbm for (low_hz, high_hz), dbm in HF_POWER_DBM if low_hz <= (nominal_hz or 0) <= high_hz),
        (None, None),
    )
    own = replace(limit, low=bounds[0], high=bounds[1])
    result = judge_level("dsc-hf", own, column(keyings, limit.id), evidence, Terms())
    if nominal_hz is None:
        return replace(
            result,
            limit=limit,
            verdict="inconclusive",
            note=f"the limit depends on the band, and {NO_CENTRE}",
        )
    if bounds == (None, None):
        return replace(result, verdict="not-measured", note="5.2.3 gives no limit on this band")
    return result


def judge_transients(evidence: Evidence, limit: Limit, subject: Subject) -> Result:
    """Each period has its own limit; the one that is used up most is shown."""
    results = []
    seen = set[str]()
    for period, bound_hz in TRANSIENT_HZ.items():
        own = replace(limit, low=-bound_hz, high=bound_hz)
        readings = []
        for keying, switch in product(subject.keyings, ("on", "between", "off")):
            if f"{period}_{switch}" in keying.values:
                readings.append(_transient(evidence, limit, keying, f"{period}_{switch}", bound_hz))
                seen.add(switch)
        if readings:
            results.append(_period(evidence, own, subject, period, readings))
    if not results:
        return not_measured(
            subject.signal, limit, "needs the moment of switching on or off, well above the noise"
        )
    verdict = worst_of(results).verdict
    result = max(
        (each for each in results if each.verdict == verdict),
        key=lambda each: abs(each.value or 0) / (each.limit.high or 1),
    )
    if unseen := {"on", "off"} - seen:
        return replace(
            result, is_complete=False, note=joined(result.note, f"the switching {min(unseen)} was not seen")
        )
    return result


def _transient(evidence: Evidence, limit: Limit, keying: Observation, name: str, bound_hz: float) -> Reading:
    """The stored value `name`, from the assigned frequency."""
    shift_hz = (keying.facts["nominal_hz"] or 0) - (nominal_of(evidence, keying) or 0)
    reading = flawed(keying.values[name].scaled(1, shift_hz), keying.flaws, limit.id)
    if evidence.reach_hz(keying, keying.values["middle_hz"].value) < _PASSBAND_MARGIN * bound_hz:
        return replace(reading, cannot_pass=_NARROW)
    return reading


def _period(evidence: Evidence, limit: Limit, subject: Subject, name: str, readings: list[Reading]) -> Result:
    nominal_hz = nominal_of(evidence, subject.keyings[0])
    doubt = narrowness(evidence, subject) if nominal_hz else NO_CENTRE
    note = "the worst moment " + ("after the transient" if name == "settled" else f"of period {name}")
    result = judge(
        subject.signal,
        limit,
        readings,
        Terms(reference_error(evidence.bench, nominal_hz or 0), doubt, note=note),
    )
    if result.value is not None and limit.holds(result.value):
        return replace(result, value=max(result.least or 0, result.most or 0, key=abs))
    return result
