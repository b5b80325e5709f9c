"""From a few seconds of a homer's sweeps to its figures."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Samples
from ..estimates import Estimate, mean_of, robust_deviation
from .metrology import SweepMeasurement

# The highest corner that a radio's DC blocker has.
_MOST_CORNER_HZ = 300.0
# One sweep stands out from half the uncertainty that is allowed, and beyond the others' scatter.
_LEAST_ODD_HZ, _ODD_DEVIATIONS = 25.0, 6.0


def pulse_blur(tone_hz: float, reach_hz: float) -> float:
    """What a passband that cuts off a pulse's harmonics may do to the modulation factor."""
    return max(0.18 * (tone_hz / reach_hz) ** 2, 0.25 * tone_hz / reach_hz - 0.03)


def usual_sweeps(sweeps: Sequence[SweepMeasurement]) -> list[SweepMeasurement]:
    """Those of the usual length and direction. A Morse letter or a gap leaves odd pieces."""
    if not sweeps:
        return []
    usual_s = np.median([sweep.period_s for sweep in sweeps])
    are_downward = 2 * sum(sweep.first_hz > sweep.last_hz for sweep in sweeps) > len(sweeps)
    return [
        sweep
        for sweep in sweeps
        if abs(sweep.period_s / usual_s - 1) < 0.1 and (sweep.first_hz > sweep.last_hz) == are_downward
    ]


def summarise(
    sweeps: Sequence[SweepMeasurement], distance_hz: float | None, graininess: float
) -> tuple[dict[str, Estimate], int]:
    """The values, and how many sweeps they rest on. `distance_hz` is from the radio's centre, for IQ.

    `graininess` is the size of the converter's step, or of noise that biases the levels.
    Of the three places in a sweep, `_low` and `_high` are those with the least and the greatest value.
    """
    sweeps = usual_sweeps(sweeps) or sweeps
    ends = np.array([(sweep.first_hz, sweep.last_hz) for sweep in sweeps])
    few = 1 if len(sweeps) > 2 else 4
    errors_hz = np.abs(np.mean([sweep.errors_hz for sweep in sweeps], axis=0))
    low_hz, high_hz = errors_hz[np.argsort(ends.mean(axis=0))]
    values = {
        "sweep_high": mean_of(ends.max(axis=1)).widened(3 * few, high_hz),
        "sweep_low": mean_of(ends.min(axis=1)).widened(3 * few, low_hz),
        "sweep_range": mean_of(np.ptp(ends, axis=1)).widened(5 * few, low_hz, high_hz),
        "sweep_direction": Estimate(np.sign(np.median(np.diff(ends)))),
        "sweep_rate": mean_of(1 / np.array([sweep.period_s for sweep in sweeps])).widened(0.002 * few),
    }
    for name, each_hz in (
        ("high", ends.max(axis=1)),
        ("low", ends.min(axis=1)),
        ("range", np.ptp(ends, axis=1)),
    ):
        values |= _odd_ones(f"sweep_{name}", each_hz)
    duties = np.array([sweep.duty_cycles for sweep in sweeps]).T
    values |= _with_ends("duty_cycle", [mean_of(place).widened(0.002 * few) for place in duties])
    if distance_hz is not None:
        places = np.array([sweep.levels for sweep in sweeps]).transpose(1, 0, 2)
        factors = [_factor(place, values["duty_cycle"].value, distance_hz) for place in places]
        errors = [0.004 * few, 2 * (graininess / (np.abs(places[..., 0]).mean() + 1e-30)) ** 2]
        # A sideband that sweeps through the radio's centre may be notched out there.
        if distance_hz < 2 * values["sweep_high"].value:
            errors.append(np.ptp([factor.value for factor in factors]))
        values |= _with_ends("modulation_factor", [factor.widened(*errors) for factor in factors])
    return values, len(sweeps)


def _odd_ones(name: str, each_hz: Floats) -> dict[str, Estimate]:
    """`_least` and `_most`, where one sweep stands out from the rest."""
    usual_hz, reach_hz = np.median(each_hz), _LEAST_ODD_HZ + _ODD_DEVIATIONS * robust_deviation(each_hz)
    ends_hz = {f"{name}_least": each_hz.min(), f"{name}_most": each_hz.max()}
    return {
        end: Estimate(hertz, reach_hz / 2)
        for end, hertz in ends_hz.items()
        if abs(hertz - usual_hz) > reach_hz
    }


def _with_ends(name: str, places: Sequence[Estimate]) -> dict[str, Estimate]:
    low, high = (pick(places, key=lambda place: place.value) for pick in (min, max))
    middle = Estimate(
        sum(place.value for place in places) / len(places), max(place.uncertainty for place in places)
    )
    return {name: middle, f"{name}_low": low, f"{name}_high": high}


def _factor_of(top: complex, bottom: complex) -> float:
    return (abs(top) - abs(bottom)) / (abs(top) + abs(bottom) + 1e-30)


def _factor(levels: Samples, duty: float, distance_hz: float) -> Estimate:
    """`levels` are each sweep's top and bottom, with the carrier real."""
    top, bottom = (complex(level) for level in levels.mean(axis=0))
    along = np.real(levels[:, 1] * np.exp(-1j * np.angle(bottom)))
    factor = Estimate(
        _factor_of(top, bottom), mean_of(along).uncertainty * 2 * abs(top) / (abs(top) + abs(bottom)) ** 2
    )
    # A DC blocker shrinks and turns the carrier, but not the sidebands. The homer's own phase shift looks
    # the same, so what undoing a blocker would change is an uncertainty, and no correction.
    turn = (top - bottom).imag / max((top - bottom).real, 1e-30)
    if abs(turn) * distance_hz < _MOST_CORNER_HZ:
        lost = (duty * top + (1 - duty) * bottom) * 1j * turn
        factor = factor.widened(1.5 * abs(_factor_of(top + lost, bottom + lost) - factor.value))
    # No envelope is negative: the carrier has lost that much.
    if distance_hz < _MOST_CORNER_HZ and bottom.real < 0:
        factor = factor.widened(4 * bottom.real / abs(top))
    return factor
