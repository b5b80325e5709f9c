"""Measures one burst whose chips are known."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Complexes, Floats, block_means, phasor, power_of, smooth
from ..diagnosis.steps import find_steps
from ..estimates import Estimate, regress
from ..pulses import root_raised_cosine
from ..ramps import has_stair, rising_edge
from ..resampler import interpolate
from .modulator import CHIP_RATE, CHIPS, PULSES

RATE_HZ = 8 * CHIP_RATE
_PIECES = 30
# Smaller steps, in radians, as a share and in chips, add nothing that counts to the EVM.
_LEAST_SLIP_RAD, _LEAST_GAIN_STEP, _LEAST_SLIP_CHIPS = 0.03, 0.015, 0.03


@dataclass(frozen=True)
class BurstMeasurement:
    values: dict[str, Estimate]
    power: float
    pulse: str
    error_power: float
    """Of the chips, as a share; and the part of it that the capture's noise explains, if that is known."""
    noise_power: float | None
    phase_power: float
    """The part of it that is jitter of the phase, which a radio's synthesiser can add."""
    points: Complexes
    envelope: tuple[Floats, Floats]
    has_slip: bool
    has_gain_step: bool

    @property
    def is_error_brief(self) -> bool:
        """Whether most of the chips' error lies in a fiftieth of the burst."""
        errors = power_of(np.abs(self.points.real) - 1 + 1j * (np.abs(self.points.imag) - 1))
        pieces = np.sort([piece.sum() for piece in np.array_split(errors, 150)])
        return bool(pieces[-3:].sum() > 0.5 * pieces.sum())


@dataclass(frozen=True)
class _Chips:
    """As one matched filter shows them."""

    pulse: str
    points: Complexes
    sizes: tuple[float, float]
    error_power: float
    noise_power: float | None
    phase_power: float


def _matched(samples: Complexes, pulse: str) -> tuple[Complexes, Floats]:
    roll_off = PULSES[pulse][0]
    times = np.arange(-48, 49) / 8 if roll_off else np.arange(-3, 4) / 8
    taps = (root_raised_cosine(times, roll_off) if roll_off else np.cos(np.pi * times)).astype(np.float32)
    return np.convolve(samples, taps, "same"), taps


def _at_chips(samples: Complexes, first: float, period: float) -> Complexes:
    return interpolate(lambda start, stop: samples[start:stop], first, period, CHIPS, bandwidth=1.0)


def measure_burst(
    samples: Complexes, chips: Floats, start_s: float, chip_rate: float, drift_hz_s: float
) -> BurstMeasurement:
    """`samples` are at RATE_HZ, about the carrier in the burst's middle."""
    since_s = np.arange(len(samples)) / RATE_HZ - start_s - 0.5
    samples = samples * phasor(-drift_hz_s / 2 * since_s**2)
    period = RATE_HZ / chip_rate
    firsts = [start_s * RATE_HZ + period * (0.5 + 0.5 * branch) for branch in (0, 1)]
    matched = _matched(samples, "half-sine")[0]
    width, rest_hz = CHIPS // 150, Estimate(0)
    breaks, removed = (False, False), np.zeros(150)
    for turn in range(2):
        on_time = (
            _at_chips(matched, firsts[0], period) * chips[0]
            - 1j * _at_chips(matched, firsts[1], period) * chips[1]
        )
        phases, times_s = np.unwrap(np.angle(block_means(on_time, width))), (np.arange(150) - 74.5) / 150
        (curve, line, level), residuals = regress(np.vander(times_s, 3), phases)
        # The last turn's counts: until the clock is right, each branch leaks into the other's phase.
        breaks = _breaks(np.abs(block_means(on_time, width)), residuals + removed)
        removed = smooth(residuals, 5)
        rest_hz = line.scaled(1 / (2 * np.pi), rest_hz.value * turn)
        carrier = np.polyval([curve.value, line.value, level.value], since_s) + np.interp(
            since_s, times_s, removed
        )
        samples, matched = (each * phasor(-carrier / (2 * np.pi)) for each in (samples, matched))
        for _ in range(2):
            offsets, (stretch, _), _ = _lateness(matched, chips, firsts, period)
            firsts, period = (
                [first + offset.value for first, offset in zip(firsts, offsets, strict=True)],
                period + stretch.value / CHIPS,
            )
    offsets, (stretch, apart), lates = _lateness(matched, chips, firsts, period)
    has_slip = breaks[0] or bool(find_steps(lates, _LEAST_SLIP_CHIPS * period))

    quiet = samples[: max(round((start_s - 0.01) * RATE_HZ), 0)]
    readings = (_read_chips(samples, quiet, pulse, chips, firsts, period) for pulse in PULSES)
    read = min(readings, key=lambda reading: reading.error_power)
    power = float(
        power_of(samples[round(firsts[0]) :][: round(CHIPS * period)]).mean()
        - (power_of(quiet).mean() if len(quiet) > 3000 else 0)
    )
    values = {
        "frequency": rest_hz.widened(0.05),
        "chip_rate": Estimate(RATE_HZ / period, stretch.uncertainty / period).widened(0.002),
        "iq_offset": Estimate((firsts[1] - firsts[0]) / period, apart.uncertainty / period).widened(5e-4),
        "iq_balance": Estimate(
            read.sizes[1] / read.sizes[0], 2 * math.sqrt(2 * read.error_power / CHIPS)
        ).widened(1e-3),
    }
    length, envelope = _length(samples, firsts, period, max(power, 1e-30))
    return BurstMeasurement(
        values | length,
        max(power, 1e-30),
        read.pulse,
        read.error_power,
        read.noise_power,
        read.phase_power,
        read.points.astype(np.complex64),
        envelope,
        has_slip,
        breaks[1] or "stair" in length,
    )


def _breaks(sizes: Floats, phases: Floats) -> tuple[bool, bool]:
    """A slip and a gain step. Lost samples move the chips, so that those after them fit less well."""
    has_slip = sizes.min() < 0.6 * np.median(sizes) or bool(find_steps(phases, _LEAST_SLIP_RAD))
    # A burst that is a little short leaves its last piece weak.
    return bool(has_slip), bool(find_steps(np.log(sizes[:-1] + 1e-30), _LEAST_GAIN_STEP))


def _read_chips(
    samples: Complexes, quiet: Complexes, pulse: str, chips: Floats, firsts: list[float], period: float
) -> _Chips:
    filtered, _ = _matched(samples, pulse)
    at_i, at_q = (_at_chips(filtered, first, period) for first in firsts)
    sizes = float(np.mean(at_i.real * chips[0])), float(np.mean(at_q.imag * chips[1]))
    points = (at_i.real / sizes[0] + 1j * at_q.imag / sizes[1])[40:-40]
    errors = points - (chips[0] + 1j * chips[1])[40:-40]
    noise = None
    if len(quiet) > 3000:
        noise = float(power_of(_matched(quiet, pulse)[0]).mean()) / (2 * abs(sizes[0] * sizes[1]))
    # Jitter of the phase turns the other branch into this one, so its error grows with that branch's size.
    across = np.concatenate([at_i.imag[40:-40], at_q.real[40:-40]]).astype(float) ** 2
    squares = np.concatenate([errors.real, errors.imag]) ** 2
    phase_power = float(np.cov(squares, across)[0, 1] / (across.var() + 1e-30) * across.mean())
    return _Chips(pulse, points, sizes, float(squares.mean()), noise, max(phase_power, 0.0))


def _lateness(
    matched: Complexes, chips: Floats, firsts: list[float], period: float
) -> tuple[list[Estimate], list[Estimate], Floats]:
    """In samples: of each branch at the start; its growth over the burst, and Q's over I's; and the rest."""
    lates = []
    for branch, part in enumerate((np.real, np.imag)):
        early, prompt, late = (
            block_means(
                part(_at_chips(matched, firsts[branch] + side, period)) * chips[branch], CHIPS // _PIECES
            )
            for side in (-2, 0, 2)
        )
        lates.append((late - early) / np.mean(2 * prompt - early - late))
    along, is_q = np.tile((np.arange(_PIECES) + 0.5) / _PIECES, 2), np.repeat([0, 1], _PIECES)
    (first, apart, stretch), rest = regress(
        np.column_stack([np.ones(2 * _PIECES), is_q, along]), np.concatenate(lates)
    )
    return [first, first.scaled(1, apart.value)], [stretch, apart], rest.reshape(2, -1).mean(axis=0)


def _length(
    samples: Complexes, firsts: list[float], period: float, power: float
) -> tuple[dict[str, Estimate], tuple[Floats, Floats]]:
    width = 32
    levels = block_means(power_of(samples), width) / power
    times_s, ends_s = (np.arange(len(levels)) + 0.5) * width / RATE_HZ, []
    floor = max(float(np.median(levels[len(levels) // 3 : -len(levels) // 3])) - 1, 0.0)
    amplitude = np.sqrt(np.maximum(levels - floor, 0))
    noise = float(np.std(amplitude[len(levels) // 3 : -len(levels) // 3]))
    values = {}
    for sign, near_s in ((1, firsts[0] / RATE_HZ), (-1, (firsts[0] + CHIPS * period) / RATE_HZ)):
        inside = np.flatnonzero(np.abs(times_s - near_s) < 0.03)[::sign]
        if amplitude[inside[:10]].mean() < 0.5 and noise < 0.4:
            ends_s.append(
                rising_edge(amplitude[inside], noise)[0].scaled(
                    sign * width / RATE_HZ, float(times_s[inside[0]])
                )
            )
            if has_stair(amplitude[inside], width / RATE_HZ):
                values["stair"] = Estimate(1)
    if len(ends_s) == 2:
        start, stop = ends_s
        values["burst_length"] = stop.scaled(1, -start.value).widened(start.uncertainty, width / RATE_HZ)
    return values, (times_s - firsts[0] / RATE_HZ, smooth(levels - floor, 5))
