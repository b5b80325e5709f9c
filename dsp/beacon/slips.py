"""Finds where a burst's phase or clock jumps, as it does when a radio loses samples."""

import math

import numpy as np

from ..arrays import Floats
from ..diagnosis.steps import find_clicks, find_steps
from ..estimates import sliding_means
from .tracking import RATE_HZ, Track

# Tuned on `verdicts`: a smaller jump of the carrier's phase bears on no result. Lower withholds verdicts for
# nothing, and higher lets lost samples fail a good beacon. So it is with the next two.
_LEAST_SLIP_RAD = 0.015
# Tuned on `verdicts`: the least jump of the bit clock.
_LEAST_SLIP_S = 6e-6
# Tuned on `verdicts`: the least click in the samples, as a share of their size.
_LEAST_CLICK = 0.08
# Chosen: clicks are sought from this long after the start, which is past the steep part of a usual ramp.
_CLICKS_FROM_S = 0.003
# Tuned on `verdicts`: a step of the clock must last for this many half-bits. Fewer take a wiggle for one.
_LASTING_HALVES = 12

# Chosen: in the last bit, the uncertainty that a deviation may have.
_LEAST_LATE_SLIP_RAD = 0.04
# Derived: a second difference of white noise has sqrt(1 + 4 + 1) times its standard deviation.
_BEND_NOISE = math.sqrt(6)
# Derived: Gaussian noise passes this many standard deviations in two of a thousand million bursts.
_SURE_DEVIATIONS = 6

# Chosen: the time after the start in which the carrier is not yet surely followed bit by bit.
_EARLY_FROM_S, _EARLY_UNTIL_S = 0.004, 0.03
# Chosen: the phase is taken there five times a bit.
_EARLY_STEP_S = 0.5e-3
# Tuned on `verdicts`: there, only a jump that no settling makes is a break. Lower blames the radio for a
# carrier that settles.
_LEAST_EARLY_SLIP_RAD = 0.2


def find_slips_s(track: Track) -> list[float]:
    """Their times, in order."""
    return sorted(
        [
            *_clicks_s(track),
            *_phase_slips_s(track),
            *_clock_slips_s(track),
            *_early_slips_s(track),
            *_late_slips_s(track),
            *track.lead_slips_s,
        ]
    )


def _clicks_s(track: Track) -> list[float]:
    """Between the rising ramp and the last bit."""
    first = round((track.outline.start_s + _CLICKS_FROM_S) * RATE_HZ)
    on = slice(first, round(track.boundaries_s[-3] * RATE_HZ))
    return [track.times_s[on][click] for click in find_clicks(track.turned[on], _LEAST_CLICK)]


def _phase_slips_s(track: Track) -> Floats:
    return track.bits_s[find_steps(track.bare, _LEAST_SLIP_RAD)]


def _clock_slips_s(track: Track) -> Floats:
    # A rising and a falling edge together are free of any skew.
    places = sliding_means(track.edges.astype(float), 2)
    grid = np.arange(math.ceil(places[0]), int(places[-1]) + 1)
    lates_s = np.interp(grid, places, sliding_means(track.edge_lates_s, 2))
    # Neighbours share their noise, so that a wiggle can pass for a step until more of them are heard.
    steps = [at for at in find_steps(lates_s, _LEAST_SLIP_S) if _lasting_step(lates_s, at) > _LEAST_SLIP_S]
    return track.boundaries_s[grid[steps]]


def _lasting_step(values: Floats, place: int) -> float:
    """The size of a step between the usual values on either side. It is infinite too near an end to tell."""
    if not _LASTING_HALVES <= place < len(values) - _LASTING_HALVES:
        return math.inf
    before, after = values[place - _LASTING_HALVES : place], values[place : place + _LASTING_HALVES]
    return abs(float(np.median(after) - np.median(before)))


def _early_slips_s(track: Track) -> Floats:
    start_s = track.outline.start_s
    last_s = min(start_s + _EARLY_UNTIL_S, track.first_bit_s - track.half_s)
    middles_s = np.arange(start_s + _EARLY_FROM_S, last_s, _EARLY_STEP_S)
    phases = np.unwrap(np.angle(track.means(middles_s, _EARLY_STEP_S)))
    return middles_s[find_steps(phases, _LEAST_EARLY_SLIP_RAD)]


def _late_slips_s(track: Track) -> list[float]:
    """A jump into the last bit has nothing after it by which to be seen as a step."""
    bend = abs(track.bare[-1] - 2 * track.bare[-2] + track.bare[-3])
    is_jump = bend > max(_LEAST_LATE_SLIP_RAD, _SURE_DEVIATIONS * _BEND_NOISE * track.bit_noise)
    return [track.bits_s[-1]] if is_jump else []
