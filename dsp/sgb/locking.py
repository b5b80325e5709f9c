"""Locks to the carrier and the chip clock of a burst whose chips are known, closely enough to measure it.

The carrier is a parabola through the phase of each bit, with its slow wander. The clock is a straight line
through early-late readings of each branch. Each is fitted twice, because each disturbs the other.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Floats, block_means, phasor, smooth
from ..diagnosis.steps import find_steps
from ..estimates import Estimate, regress
from ..floors import nonzero
from ..pulses import root_raised_cosine
from ..resampler import interpolate
from .modulator import BITS_A_BRANCH, CHIP_RATE, CHIPS, CHIPS_A_BIT, PULSES

# Chosen: enough to hold the skirts of half-sine chips, and to take their matched filter as a plain sum.
_SAMPLES_A_CHIP = 8
RATE_HZ = _SAMPLES_A_CHIP * CHIP_RATE
# Chosen: the matched filter of a root-raised cosine reaches a chip further than our own modulator's pulse.
_RRC_REACH_CHIPS = 6
# The middle of each bit, from the middle of the burst, which lasts a second.
_TIMES_S = (np.arange(BITS_A_BRANCH) - (BITS_A_BRANCH - 1) / 2) / BITS_A_BRANCH

# Tuned on `verdicts`: the passes over the carrier, and within each over the clock. With fewer, what is left
# of their errors counts as EVM.
_PASSES = 2
# Tuned on `verdicts`: the phase's wander is smoothed over this many bits and taken off. With more, a radio's
# phase noise counts as the beacon's EVM; with fewer, the beacon's own is hidden.
_WANDER_BITS = 5
# Chosen: the clock is read in this many pieces of each branch, which leaves enough to show a step.
_PIECES = 30
# Derived: the early and late readings lie this many samples off. A parabola through the three then peaks
# (late - early) / (2 prompt - early - late) samples from the prompt one.
_SIDE = 2
# Chosen: a smaller step in the phase adds nothing that counts to the EVM.
_LEAST_SLIP_RAD = 0.03
# Chosen: nor does a smaller step in the clock.
_LEAST_SLIP_CHIPS = 0.03
# Chosen: nor does a smaller step in the gain, as a share.
_LEAST_GAIN_STEP = 0.015
# Tuned on `verdicts`: a bit under this share of the median size has slipped. Higher takes noise for a slip.
_LEAST_BIT_SHARE = 0.6


class Clock(NamedTuple):
    """In samples at RATE_HZ."""

    i_first: float
    """The middle of I's first chip."""
    q_first: float
    period: float


class Lock(NamedTuple):
    samples: Complexes
    """With the carrier taken off."""
    clock: Clock
    offset_hz: Estimate
    """Of the carrier that was taken off, in the middle of the burst."""
    chip_rate: Estimate
    offset_chips: Estimate
    """How far Q lags I."""
    has_slip: bool
    """The phase or the clock steps, as when samples are lost."""
    has_gain_step: bool


class _Carrier(NamedTuple):
    parabola: list[Estimate]
    """Of the phase in radians against seconds, the highest power first."""
    residuals: Floats
    """Each bit's phase off the parabola."""
    sizes: Floats
    """Each bit's amplitude."""


class _Lateness(NamedTuple):
    """Of the chips against a clock, in samples."""

    i_start: Estimate
    q_over_i: Estimate
    growth: Estimate
    """Over the whole burst."""
    residuals: Floats
    """What these three leave in each piece."""


def matched_filter(samples: Complexes, pulse: str) -> Complexes:
    roll_off = PULSES[pulse].roll_off
    reach = _RRC_REACH_CHIPS * _SAMPLES_A_CHIP if roll_off else _SAMPLES_A_CHIP // 2 - 1
    times = np.arange(-reach, reach + 1) / _SAMPLES_A_CHIP
    taps = root_raised_cosine(times, roll_off) if roll_off else np.cos(np.pi * times)
    return np.convolve(samples, taps.astype(np.float32), "same")


def at_chips(samples: Complexes, first: float, period: float) -> Complexes:
    """One value for each chip of a branch."""
    return interpolate(lambda start, stop: samples[start:stop], first, period, CHIPS, bandwidth=1.0)


def lock(samples: Complexes, chips: Floats, start_s: float, chip_rate: float, drift_hz_s: float) -> Lock:
    """`samples` are at RATE_HZ. The burst's start, chip rate and drift are the receiver's estimates."""
    from_middle_s = np.arange(len(samples)) / RATE_HZ - start_s - 0.5
    samples = samples * phasor(-drift_hz_s / 2 * from_middle_s**2)
    matched = matched_filter(samples, "half-sine")
    period = RATE_HZ / chip_rate
    clock = Clock(start_s * RATE_HZ + period / 2, start_s * RATE_HZ + period, period)

    offset_hz = Estimate(0)
    wander = np.zeros(BITS_A_BRANCH)
    has_slip = has_gain_step = False
    for _ in range(_PASSES):
        carrier = _fit_carrier(matched, chips, clock)
        # The last pass's counts: until the clock is right, each branch leaks into the other's phase.
        has_slip, has_gain_step = _breaks(carrier.sizes, carrier.residuals + wander)
        wander = smooth(carrier.residuals, _WANDER_BITS)
        offset_hz = carrier.parabola[1].scaled(1 / (2 * np.pi), offset_hz.value)
        cycles = _cycles_back(carrier.parabola, wander, from_middle_s)
        samples, matched = (each * phasor(cycles) for each in (samples, matched))
        clock = _refined(matched, chips, clock)

    late = _lateness(matched, chips, clock)
    has_slip = has_slip or bool(find_steps(late.residuals, _LEAST_SLIP_CHIPS * clock.period))
    return Lock(samples, clock, offset_hz, *_rate_and_offset(clock, late), has_slip, has_gain_step)


def _fit_carrier(matched: Complexes, chips: Floats, clock: Clock) -> _Carrier:
    despread = (
        at_chips(matched, clock.i_first, clock.period) * chips[0]
        - 1j * at_chips(matched, clock.q_first, clock.period) * chips[1]
    )
    bits = block_means(despread, CHIPS_A_BIT)
    parabola, residuals = regress(np.vander(_TIMES_S, 3), np.unwrap(np.angle(bits)))
    return _Carrier(parabola, residuals, np.abs(bits))


def _breaks(sizes: Floats, phases: Floats) -> tuple[bool, bool]:
    """A slip and a gain step. Lost samples move the chips, so that those after them fit less well."""
    has_slip = sizes.min() < _LEAST_BIT_SHARE * np.median(sizes) or bool(find_steps(phases, _LEAST_SLIP_RAD))
    # A burst that is a little short leaves its last bit weak.
    return bool(has_slip), bool(find_steps(np.log(nonzero(sizes[:-1])), _LEAST_GAIN_STEP))


def _cycles_back(parabola: list[Estimate], wander: Floats, from_middle_s: Floats) -> Floats:
    """The turn of each sample that takes the carrier off."""
    phases = np.polyval([term.value for term in parabola], from_middle_s)
    phases += np.interp(from_middle_s, _TIMES_S, wander)
    return -phases / (2 * np.pi)


def _refined(matched: Complexes, chips: Floats, clock: Clock) -> Clock:
    for _ in range(_PASSES):
        late = _lateness(matched, chips, clock)
        clock = Clock(
            clock.i_first + late.i_start.value,
            clock.q_first + (late.i_start.value + late.q_over_i.value),
            clock.period + late.growth.value / CHIPS,
        )
    return clock


def _lateness(matched: Complexes, chips: Floats, clock: Clock) -> _Lateness:
    """One straight line through the pieces of both branches, with a step from I to Q."""
    lates = []
    for part, first, code in ((np.real, clock.i_first, chips[0]), (np.imag, clock.q_first, chips[1])):
        early, prompt, late = (
            block_means(part(at_chips(matched, first + side, clock.period)) * code, CHIPS // _PIECES)
            for side in (-_SIDE, 0, _SIDE)
        )
        lates.append((late - early) / np.mean(2 * prompt - early - late))
    is_q = np.repeat([0, 1], _PIECES)
    along = np.tile((np.arange(_PIECES) + 0.5) / _PIECES, 2)
    basis = np.column_stack([np.ones(2 * _PIECES), is_q, along])
    (i_start, q_over_i, growth), residuals = regress(basis, np.concatenate(lates))
    return _Lateness(i_start, q_over_i, growth, residuals.reshape(2, -1).mean(axis=0))


def _rate_and_offset(clock: Clock, late: _Lateness) -> tuple[Estimate, Estimate]:
    """The chip rate, and Q's lag in chips. The burst lasts a second, so its growth in chips is a rate."""
    chip_rate = Estimate(RATE_HZ / clock.period, late.growth.uncertainty / clock.period)
    lag = clock.q_first - clock.i_first
    return chip_rate, Estimate(lag / clock.period, late.q_over_i.uncertainty / clock.period)
