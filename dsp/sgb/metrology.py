"""Measures one burst whose chips are known: its carrier, its clock, its chips' error and its length."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Floats, block_means, power_of, smooth
from ..estimates import Estimate
from ..floors import SINGLE_FLOOR, nonzero
from ..ramps import has_stair, rising_edge
from .locking import RATE_HZ, Clock, at_chips, lock, matched_filter
from .modulator import BITS_A_BRANCH, CHIPS, PULSES

# Tuned on `verdicts`: what the method itself may miss by, however little noise there is. With less, the truth
# falls outside the uncertainty; with more, a good beacon gets no verdict. For the carrier:
_FREQUENCY_ERROR_HZ = 0.05
# Tuned on `verdicts`: for the chip rate, in chips a second.
_CHIP_RATE_ERROR = 0.002
# Tuned on `verdicts`: for Q's lag behind I.
_OFFSET_ERROR_CHIPS = 5e-4
# Tuned on `verdicts`: for Q's amplitude over I's.
_BALANCE_ERROR = 1e-3

# Chosen: the noise is read up to this long before the burst, clear of its ramp.
_QUIET_GUARD_S = 0.01
# Chosen: this many samples, about 10 ms, give the power of white noise to about 2 %.
_LEAST_QUIET = 3000
# Chosen: about 1 ms at each end is left out of the error. T.018 clause 2.2.2 lets a burst be that short.
_END_CHIPS = 40
# Chosen: an error is brief if over half of it lies in this many bits, a fiftieth of the burst.
_BRIEF_BITS = 3

# Chosen: the samples to one value of the envelope. It is 0.1 ms, a tenth of the tolerance on the length.
_ENVELOPE_WIDTH = 32
# Chosen: each end of the burst is sought this far from the end of its chips, well beyond any that passes.
_END_REACH_S = 0.03
# Chosen: this many of the outermost values must be under half of the amplitude, or that end was not captured.
_OUTSIDE_VALUES = 10
# Chosen: with more noise than this on an amplitude of 1, no edge can be placed.
_MOST_ENVELOPE_NOISE = 0.4
# Chosen: the values over which the envelope is smoothed, for the plot alone.
_PLOT_SMOOTHING = 5


@dataclass(frozen=True)
class BurstMeasurement:
    values: dict[str, Estimate]
    """`frequency`, `chip_rate`, `iq_offset` and `iq_balance`; and where seen, `burst_length` and `stair`."""
    power: float
    """Without the noise, if that is known."""
    pulse: str
    """The shape that fits best."""
    error_power: float
    """Of the chips, as a share: the square of the error vector magnitude (EVM)."""
    noise_power: float | None
    """The part of it that the capture's noise explains, if that is known."""
    phase_power: float
    """The part of it that is jitter of the phase, which a radio's synthesiser can add."""
    points: Complexes
    """Each chip of I with its chip of Q. The ideal ones are ±1 ± j."""
    envelope: tuple[Floats, Floats]
    """Seconds from the first chip, and the power as a share of the burst's."""
    has_slip: bool
    """The phase or the clock steps, as when samples are lost."""
    has_gain_step: bool

    @property
    def is_error_brief(self) -> bool:
        """Whether most of the chips' error lies in a fiftieth of the burst."""
        errors = power_of(np.abs(self.points.real) - 1 + 1j * (np.abs(self.points.imag) - 1))
        pieces = np.sort([piece.sum() for piece in np.array_split(errors, BITS_A_BRANCH)])
        return bool(pieces[-_BRIEF_BITS:].sum() > 0.5 * pieces.sum())


class _Chips(NamedTuple):
    """As one matched filter shows them. `BurstMeasurement` explains the fields."""

    pulse: str
    points: Complexes
    balance: float
    error_power: float
    noise_power: float | None
    phase_power: float


def measure_burst(
    samples: Complexes, chips: Floats, start_s: float, chip_rate: float, drift_hz_s: float
) -> BurstMeasurement:
    """`samples` are at RATE_HZ, about the carrier in the burst's middle. `chips` are those that were sent."""
    locked = lock(samples, chips, start_s, chip_rate, drift_hz_s)
    quiet = _quiet_before(locked.samples, start_s)
    readings = (_read_chips(locked.samples, quiet, pulse, chips, locked.clock) for pulse in PULSES)
    read = min(readings, key=lambda reading: reading.error_power)
    power = _power(locked.samples, quiet, locked.clock)
    length, envelope = _length_and_envelope(locked.samples, locked.clock, power)
    # Two standard deviations of the ratio of two means.
    balance = Estimate(read.balance, 2 * math.sqrt(2 * read.error_power / CHIPS))
    values = {
        "frequency": locked.offset_hz.widened(_FREQUENCY_ERROR_HZ),
        "chip_rate": locked.chip_rate.widened(_CHIP_RATE_ERROR),
        "iq_offset": locked.offset_chips.widened(_OFFSET_ERROR_CHIPS),
        "iq_balance": balance.widened(_BALANCE_ERROR),
    }
    return BurstMeasurement(
        values=values | length,
        power=power,
        pulse=read.pulse,
        error_power=read.error_power,
        noise_power=read.noise_power,
        phase_power=read.phase_power,
        points=read.points.astype(np.complex64),
        envelope=envelope,
        has_slip=locked.has_slip,
        has_gain_step=locked.has_gain_step or "stair" in length,
    )


def _quiet_before(samples: Complexes, start_s: float) -> Complexes | None:
    """The noise before the burst, if there is enough of it."""
    quiet = samples[: max(round((start_s - _QUIET_GUARD_S) * RATE_HZ), 0)]
    return quiet if len(quiet) > _LEAST_QUIET else None


def _read_chips(
    samples: Complexes, quiet: Complexes | None, pulse: str, chips: Floats, clock: Clock
) -> _Chips:
    filtered = matched_filter(samples, pulse)
    at_i = at_chips(filtered, clock.i_first, clock.period)
    at_q = at_chips(filtered, clock.q_first, clock.period)
    i_size = float(np.mean(at_i.real * chips[0]))
    q_size = float(np.mean(at_q.imag * chips[1]))

    inner = slice(_END_CHIPS, -_END_CHIPS)
    points = (at_i.real / i_size + 1j * at_q.imag / q_size)[inner]
    errors = points - (chips[0] + 1j * chips[1])[inner]
    squares = np.concatenate([errors.real, errors.imag]) ** 2
    phase_power = _phase_power(squares, np.concatenate([at_i.imag[inner], at_q.real[inner]]))
    noise_power = None
    if quiet is not None:
        noise_power = float(power_of(matched_filter(quiet, pulse)).mean()) / (2 * abs(i_size * q_size))
    return _Chips(pulse, points, q_size / i_size, float(squares.mean()), noise_power, phase_power)


def _phase_power(error_squares: Floats, other_branch: Floats) -> float:
    """Jitter of the phase turns the other branch into this one, so its error grows with that branch."""
    other_squares = other_branch.astype(float) ** 2
    slope = np.cov(error_squares, other_squares)[0, 1] / nonzero(other_squares.var())
    return max(float(slope * other_squares.mean()), 0.0)


def _power(samples: Complexes, quiet: Complexes | None, clock: Clock) -> float:
    burst = samples[round(clock.i_first) :][: round(CHIPS * clock.period)]
    noise = 0 if quiet is None else power_of(quiet).mean()
    return max(float(power_of(burst).mean() - noise), SINGLE_FLOOR)


def _length_and_envelope(
    samples: Complexes, clock: Clock, power: float
) -> tuple[dict[str, Estimate], tuple[Floats, Floats]]:
    levels = block_means(power_of(samples), _ENVELOPE_WIDTH) / power
    times_s = (np.arange(len(levels)) + 0.5) * _ENVELOPE_WIDTH / RATE_HZ
    # The burst itself has a level of 1, so the rest is noise.
    levels = levels - max(float(np.median(_middle_third(levels))) - 1, 0.0)
    length = _length(np.sqrt(np.maximum(levels, 0)), times_s, clock)
    return length, (times_s - clock.i_first / RATE_HZ, smooth(levels, _PLOT_SMOOTHING))


def _length(amplitude: Floats, times_s: Floats, clock: Clock) -> dict[str, Estimate]:
    """`burst_length` if both ends are seen, and `stair` if the power takes a step on either ramp."""
    noise = float(np.std(_middle_third(amplitude)))
    step_s = _ENVELOPE_WIDTH / RATE_HZ
    values: dict[str, Estimate] = {}
    ends_s: list[Estimate] = []
    # The far end is read backwards, so that it rises too.
    for direction, chips_end in ((1, clock.i_first), (-1, clock.i_first + CHIPS * clock.period)):
        near = np.flatnonzero(np.abs(times_s - chips_end / RATE_HZ) < _END_REACH_S)[::direction]
        ramp = amplitude[near]
        if ramp[:_OUTSIDE_VALUES].mean() < 0.5 and noise < _MOST_ENVELOPE_NOISE:
            edge = rising_edge(ramp, noise)[0]
            ends_s.append(edge.scaled(direction * step_s, float(times_s[near[0]])))
            if has_stair(ramp, step_s):
                values["stair"] = Estimate(1)
    if len(ends_s) == 2:
        start, stop = ends_s
        values["burst_length"] = stop.scaled(1, -start.value).widened(start.uncertainty, step_s)
    return values


def _middle_third(values: Floats) -> Floats:
    return values[len(values) // 3 : -len(values) // 3]
