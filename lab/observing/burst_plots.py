"""The pictures of a first-generation burst: its phase, its power and its mean edges."""

from ...dsp.beacon.metrology import BurstMeasurement, phase_trace
from ..results import Plot, Trace, limit_lines

# C/S T.001: a ramp is timed between these shares of the power.
RAMP_SHARES = (0.1, 0.9)
# ETS 300 066 clause 7.7: each deviation is 1.1 rad, give or take 0.1.
_PHASE_LIMITS_RAD = (-1.2, -1.0, 1.0, 1.2)
# Chosen: half as much again as the limit, which shows an overshoot.
_PHASE_RANGE_RAD = (-1.8, 1.8)
# C/S T.001: the first bit of each field that every message has.
_FIELDS = ((1, "sync"), (25, "PDF-1"), (86, "BCH-1"))
# C/S T.001: the first bit of each field that only a long message has.
_LONG_FIELDS = ((107, "PDF-2"), (133, "BCH-2"))
# Derived: half-way between a short message's 224 half-bits and a long one's 288.
_LEAST_LONG_HALVES = 256


def burst_plots(measured: BurstMeasurement) -> tuple[Plot, ...]:
    """Times count from the burst's start."""
    plots = [_phase_plot(measured), _power_plot(measured)]
    if "rising" in measured.traces:
        plots.append(_edges_plot(measured))
    return tuple(plots)


def _phase_plot(measured: BurstMeasurement) -> Plot:
    track = measured.track
    zero_s = track.outline.start_s
    times_s, phase = phase_trace(track)
    times_ms = 1e3 * (times_s - zero_s)
    fields = _FIELDS + _LONG_FIELDS if len(track.levels) > _LEAST_LONG_HALVES else _FIELDS
    first_bit_s = track.first_bit_s - zero_s
    marks = tuple((1e3 * (first_bit_s + (bit - 1) * 2 * track.half_s), name) for bit, name in fields)
    traces = (Trace("phase", times_ms, phase), *limit_lines(times_ms, *_PHASE_LIMITS_RAD))
    return Plot("Phase", "time (ms)", "phase (rad)", traces, _PHASE_RANGE_RAD, marks)


def _power_plot(measured: BurstMeasurement) -> Plot:
    times_s, power = measured.traces["power"]
    times_ms = 1e3 * (times_s - measured.track.outline.start_s)
    traces = (Trace("power", times_ms, power), *limit_lines(times_ms, *RAMP_SHARES))
    return Plot("Power envelope", "time (ms)", "power (share)", traces)


def _edges_plot(measured: BurstMeasurement) -> Plot:
    edges = []
    for name in ("rising", "falling"):
        times_s, phase = measured.traces[name]
        edges.append(Trace(name, 1e6 * times_s, phase))
    traces = (*edges, *limit_lines(edges[0].x, *_PHASE_LIMITS_RAD))
    return Plot("Mean phase edges", "time (µs)", "phase (rad)", traces, _PHASE_RANGE_RAD)
