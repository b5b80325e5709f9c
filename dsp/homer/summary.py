"""From a few seconds of a homer's sweeps to its figures."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Samples
from ..estimates import Estimate, mean_of, robust_deviation
from ..floors import SINGLE_FLOOR, nonzero
from .metrology import SweepMeasurement

# Chosen: a sweep whose period is this share off the median one is an odd piece.
_SAME_PERIOD_SHARE = 0.1

# Tuned on `meters:coverage` and `verdicts`: what the method itself may miss by, however little noise there
# is. With less, the truth falls outside the uncertainty; with more, a good homer gets no verdict. For an end:
_END_ERROR_HZ = 3
# Tuned on `meters:coverage`: for the range between the ends.
_RANGE_ERROR_HZ = 5
# Tuned on `meters:coverage`: for the sweep rate.
_RATE_ERROR_HZ = 0.002
# Tuned on `meters:coverage`: for the duty cycle.
_DUTY_ERROR = 0.002
# Tuned on `meters:coverage`: for the modulation factor.
_FACTOR_ERROR = 0.004
# Chosen: with fewer sweeps than this, their scatter says little.
_ENOUGH_SWEEPS = 3
# Chosen: each of the errors above is then taken this many times.
_FEW_SWEEPS_WIDENING = 4

# Chosen: one sweep stands out if it is off by half the uncertainty that is allowed.
_LEAST_ODD_HZ = 25.0
# Chosen: this many standard deviations of the others come on top, which noise does not reach.
_ODD_DEVIATIONS = 6.0

# Chosen: the highest corner that a radio's DC blocker has.
_MOST_CORNER_HZ = 300.0
# Tuned on `verdicts`: the uncertainty is this many times what undoing a DC blocker would change. With less, a
# blocker fails a good homer.
_BLOCKER_MARGIN = 1.5
# Derived: a bottom of -b is read as b, which is 2 b away; and the factor's slope is about 2 over the top.
_NEGATIVE_BOTTOM_WEIGHT = 4

# Tuned on `verdicts`: a bound on the blur, against the tone over the passband's reach. With less, a narrow
# capture fails a good homer. It is the greater of a parabola and a line. The parabola's factor:
_BLUR_CURVE = 0.18
# Tuned on `verdicts`: the line's slope.
_BLUR_SLOPE = 0.25
# Tuned on `verdicts`: how far below zero the line starts.
_BLUR_OFFSET = 0.03


def pulse_blur(tone_hz: float, reach_hz: float) -> float:
    """What a passband that cuts off a pulse's harmonics may do to the modulation factor."""
    return max(_BLUR_CURVE * (tone_hz / reach_hz) ** 2, _BLUR_SLOPE * tone_hz / reach_hz - _BLUR_OFFSET)


def usual_sweeps(sweeps: Sequence[SweepMeasurement]) -> list[SweepMeasurement]:
    """Those of the usual length and direction. A Morse letter or a gap leaves odd pieces."""
    if not sweeps:
        return []
    usual_s = np.median([sweep.period_s for sweep in sweeps])
    are_downward = 2 * sum(sweep.first_hz > sweep.last_hz for sweep in sweeps) > len(sweeps)
    return [
        sweep
        for sweep in sweeps
        if abs(sweep.period_s / usual_s - 1) < _SAME_PERIOD_SHARE
        and (sweep.first_hz > sweep.last_hz) == are_downward
    ]


def summarise(
    sweeps: Sequence[SweepMeasurement], distance_hz: float | None, graininess: float
) -> tuple[dict[str, Estimate], int]:
    """The values, and how many sweeps they rest on. `distance_hz` is from the radio's centre, for IQ.

    `graininess` is the size of the converter's step, or of noise that biases the levels.
    Of the three places in a sweep, `_low` and `_high` are those with the least and the greatest value.
    """
    sweeps = usual_sweeps(sweeps) or sweeps
    widening = 1 if len(sweeps) >= _ENOUGH_SWEEPS else _FEW_SWEEPS_WIDENING
    values = _tone_values(sweeps, widening)
    duties = np.array([sweep.duty_cycles for sweep in sweeps]).T
    values |= _with_ends("duty_cycle", [mean_of(place).widened(_DUTY_ERROR * widening) for place in duties])
    if distance_hz is not None:
        # For each place, a row for each sweep, with its top and its bottom.
        levels = np.array([sweep.levels for sweep in sweeps]).transpose(1, 0, 2)
        factors = [_factor(place, values["duty_cycle"].value, distance_hz) for place in levels]
        mean_top = np.abs(levels[..., 0]).mean()
        errors = [_FACTOR_ERROR * widening, 2 * (graininess / nonzero(mean_top)) ** 2]
        # A sideband that sweeps through the radio's centre may be notched out there.
        if distance_hz < 2 * values["sweep_high"].value:
            errors.append(np.ptp([factor.value for factor in factors]))
        values |= _with_ends("modulation_factor", [factor.widened(*errors) for factor in factors])
    return values, len(sweeps)


def _tone_values(sweeps: Sequence[SweepMeasurement], widening: float) -> dict[str, Estimate]:
    ends_hz = np.array([(sweep.first_hz, sweep.last_hz) for sweep in sweeps])
    highs_hz, lows_hz, ranges_hz = ends_hz.max(axis=1), ends_hz.min(axis=1), np.ptp(ends_hz, axis=1)
    errors_hz = np.abs(np.mean([sweep.errors_hz for sweep in sweeps], axis=0))
    low_error_hz, high_error_hz = errors_hz[np.argsort(ends_hz.mean(axis=0))]
    rates_hz = 1 / np.array([sweep.period_s for sweep in sweeps])
    return {
        "sweep_high": mean_of(highs_hz).widened(_END_ERROR_HZ * widening, high_error_hz),
        "sweep_low": mean_of(lows_hz).widened(_END_ERROR_HZ * widening, low_error_hz),
        "sweep_range": mean_of(ranges_hz).widened(_RANGE_ERROR_HZ * widening, low_error_hz, high_error_hz),
        "sweep_direction": Estimate(np.sign(np.median(np.diff(ends_hz)))),
        "sweep_rate": mean_of(rates_hz).widened(_RATE_ERROR_HZ * widening),
        **_odd_ones("sweep_high", highs_hz),
        **_odd_ones("sweep_low", lows_hz),
        **_odd_ones("sweep_range", ranges_hz),
    }


def _odd_ones(name: str, each_hz: Floats) -> dict[str, Estimate]:
    """`_least` and `_most`, where one sweep stands out from the rest."""
    usual_hz = np.median(each_hz)
    reach_hz = _LEAST_ODD_HZ + _ODD_DEVIATIONS * robust_deviation(each_hz)
    ends_hz = {f"{name}_least": each_hz.min(), f"{name}_most": each_hz.max()}
    return {
        end: Estimate(hertz, reach_hz / 2)
        for end, hertz in ends_hz.items()
        if abs(hertz - usual_hz) > reach_hz
    }


def _with_ends(name: str, places: Sequence[Estimate]) -> dict[str, Estimate]:
    """The mean over the places, the least and the greatest."""
    mean = sum(place.value for place in places) / len(places)
    return {
        name: Estimate(mean, max(place.uncertainty for place in places)),
        f"{name}_low": min(places, key=lambda place: place.value),
        f"{name}_high": max(places, key=lambda place: place.value),
    }


def _factor(levels: Samples, duty: float, distance_hz: float) -> Estimate:
    """The modulation factor. `levels` are each sweep's top and bottom, with the carrier real."""
    top, bottom = (complex(level) for level in levels.mean(axis=0))
    bottoms = np.real(levels[:, 1] * np.exp(-1j * np.angle(bottom)))
    # The bottom's uncertainty, times the factor's slope against it.
    uncertainty = mean_of(bottoms).uncertainty * 2 * abs(top) / (abs(top) + abs(bottom)) ** 2
    factor = Estimate(_factor_of(top, bottom), uncertainty)
    # A DC blocker shrinks and turns the carrier, but not the sidebands. The homer's own phase shift looks
    # the same, so what undoing a blocker would change is an uncertainty, and no correction.
    turn = (top - bottom).imag / max((top - bottom).real, SINGLE_FLOOR)
    if abs(turn) * distance_hz < _MOST_CORNER_HZ:
        lost = (duty * top + (1 - duty) * bottom) * 1j * turn
        factor = factor.widened(_BLOCKER_MARGIN * abs(_factor_of(top + lost, bottom + lost) - factor.value))
    # No envelope is negative: the carrier has lost that much.
    if distance_hz < _MOST_CORNER_HZ and bottom.real < 0:
        factor = factor.widened(_NEGATIVE_BOTTOM_WEIGHT * bottom.real / abs(top))
    return factor


def _factor_of(top: complex, bottom: complex) -> float:
    return (abs(top) - abs(bottom)) / nonzero(abs(top) + abs(bottom))
