"""The margin to one row of limits in every measuring band of a view, at its worst over the spells."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ...dsp.arrays import Floats, Samples
from ...dsp.stdc.slices import BINS_PER_LOOK
from ..standards.terminal import Row
from .terminal_radio import Gain, Radio
from .terminal_spectra import NOISE, QUANTISING, RETUNE, Parts

EDGE = f"this lies outside the radio's passband: {RETUNE}"
NARROW = "the capture is narrower than the measuring band: record at 150 kS/s or more"
SCATTER = "the level scatters too much for a value so near the limit: record longer bursts"
GAIN = "the radio's gain, or the noise, changed by enough to turn this: record at a fixed gain"
_WIDTH = "this may belong to the carrier: check the band that is given with --nominated-bandwidth"
_DROOP = f"the radio's passband droops by enough to turn this: {RETUNE}"
# Derived: the worst of some thousands of bands in some hundreds of spells lies this far out.
_DEVIATIONS = 4.5
# Chosen: nearly all of a line lies within this of its frequency, so one on a row's edge counts in full (8.1).
_LINE_HZ = 600.0
# Chosen: a band with nothing in it is reported with a margin of 200 dB.
_LEAST_RATIO = 1e-20


class Grade(IntEnum):
    UNSEEN = 0
    CLEAR = 1
    DOUBTFUL = 2
    OVER = 3


@dataclass(frozen=True)
class Mask:
    """A row's limit by the bin, as power at the radio. It is infinite where the row does not apply."""

    row: Row
    nominal: Floats
    strict: Floats
    """What must hold for a pass, whatever is not known."""
    lenient: Floats
    """What must be broken for a fail."""
    cause: str
    """Why those two differ, and the cure."""
    beside_carrier: Samples | bool = False


@dataclass(frozen=True)
class Levels:
    """One spell's, by the band. 1 is the limit."""

    grades: Samples
    ratios: Floats
    deviations: Floats
    is_bound: Samples
    causes: Samples


def row_bins(hertz: Floats, row: Row, below_hz: float = 0.0, above_hz: float = 0.0) -> Samples:
    """Widened by so much at each end."""
    return (hertz >= row.low_hz - below_hz - _LINE_HZ) & (hertz <= row.high_hz + above_hz + _LINE_HZ)


@dataclass(frozen=True)
class _Sums:
    """The readings that one spell allows, by the band. 1 is the limit."""

    total: Floats
    floor: Floats
    strict: Floats
    drooped: Floats
    """The same, with the passband's droop made good."""
    hidden: Floats
    least: Floats
    """What is surely the terminal's."""
    excuses: list[tuple[Floats, str]]


def levels_of(radio: Radio, parts: Parts, mask: Mask, gain: Gain, frames: int) -> Levels:
    def ratio(power: Floats, limit: Floats) -> Floats:
        return radio.view.sums(power / limit, mask.row.bandwidth_hz)

    sums = _Sums(
        ratio(parts.power, mask.nominal),
        ratio(parts.floor, mask.nominal),
        ratio(parts.power, mask.strict),
        ratio(parts.power / radio.response, mask.strict),
        parts.hidden / mask.strict,
        *_least(radio, parts, mask),
    )
    noisy = np.minimum(parts.power, parts.continuum)
    deviations = np.sqrt(ratio(noisy * (2 * parts.power - noisy) * (BINS_PER_LOOK / frames), mask.nominal**2))
    is_over = (sums.least - _DEVIATIONS * deviations) / gain.too_high > 1
    is_clear = sums.drooped * gain.too_low + sums.hidden <= 1
    noise = ratio(parts.noise, mask.nominal)
    is_bound = (sums.total < 2 * noise) & ~is_over
    ratios = np.where(is_bound, sums.total, sums.total - sums.floor)
    causes = _causes(radio, mask, gain, sums, ratios)
    # Where only the strict limit is broken, that is the figure to show.
    ratios = np.where((sums.strict > 1) & (sums.total <= 1), sums.strict, ratios)
    grades = _grades(radio, mask, is_clear, is_over, (ratios > 1) & ~is_bound, causes)
    return Levels(grades, np.maximum(ratios, _LEAST_RATIO), deviations, is_bound, causes)


def _causes(radio: Radio, mask: Mask, gain: Gain, sums: _Sums, ratios: Floats) -> Samples:
    """Why each band would be in doubt: the first reason that applies."""
    is_unproven = (sums.strict > 1) & (sums.least <= 1)
    explained = [((ratios > 1) & (ratios - share <= 1), cause) for share, cause in sums.excuses]
    reasons = [
        # Another tuning would only move the converter's lines.
        *[(applies & ~radio.seen, cause) for applies, cause in explained if cause == QUANTISING],
        (~radio.seen, EDGE),
        ((sums.total > 1) & ((sums.total < 2 * sums.floor) | (ratios <= 1)), NOISE),
        *explained,
        (is_unproven & mask.beside_carrier, _WIDTH),
        (is_unproven & (ratios > 1) & (mask.lenient == mask.nominal), _largest(sums.excuses)),
        (is_unproven, mask.cause),
        ((sums.strict <= 1) & (sums.strict + sums.hidden > 1), QUANTISING),
        ((sums.strict <= 1) & (sums.drooped > 1), _DROOP),
    ]
    causes = np.empty(len(ratios), object)
    causes.fill(SCATTER if gain == Gain() else GAIN)
    for applies, cause in reversed(reasons):
        causes[applies] = cause if isinstance(cause, str) else cause[applies]
    return causes


def _least(radio: Radio, parts: Parts, mask: Mask) -> tuple[Floats, list[tuple[Floats, str]]]:
    """What is surely the terminal's, over the lenient limit; and each excuse's share of that limit."""
    view, bandwidth_hz = radio.view, mask.row.bandwidth_hz
    least = view.sums(parts.power / mask.lenient, bandwidth_hz)
    if least.max() <= 1:
        return least, []
    least -= view.sums(parts.floor / mask.lenient, bandwidth_hz)
    shares = []
    for excuse in parts.excuses:
        share = view.sums(excuse.power / mask.lenient, bandwidth_hz)
        if math.isfinite(excuse.most):
            # The limit that the excused power meets, which differs from that of the band's middle bin.
            power = view.sums(excuse.power * np.isfinite(mask.lenient), bandwidth_hz)
            share *= excuse.most / np.maximum(power, excuse.most)
        shares.append((share, excuse.cause))
    return least - sum(share for share, _ in shares), shares


def _largest(shares: Sequence[tuple[Floats, str]]) -> Samples | str:
    if not shares:
        return NOISE
    return np.array([cause for _, cause in shares], object)[np.argmax([s for s, _ in shares], axis=0)]


def _grades(
    radio: Radio, mask: Mask, is_clear: Samples, is_over: Samples, stands_out: Samples, causes: Samples
) -> Samples:
    """Outside the passband only what stands over the limit counts, and far out it may be an alias."""
    inside = np.where(is_over, Grade.OVER, np.where(is_clear, Grade.CLEAR, Grade.DOUBTFUL))
    outside = np.where(is_over | stands_out, Grade.DOUBTFUL, Grade.UNSEEN)
    outside[is_over & radio.view.nominal] = Grade.OVER
    grades = np.where(np.isfinite(mask.strict), np.where(radio.seen, inside, outside), Grade.UNSEEN)
    bins = mask.row.bandwidth_hz / radio.view.bin_hz
    seen_of_row = (radio.seen & row_bins(radio.view.hertz, mask.row)).sum()
    is_passing = grades == Grade.CLEAR
    if seen_of_row and radio.seen.sum() < bins:
        grades[is_passing], causes[is_passing] = Grade.DOUBTFUL, NARROW
    elif seen_of_row < bins:
        # The capture only grazes the row.
        grades[is_passing] = Grade.UNSEEN
    return grades


def worse(one: Levels, other: Levels) -> Levels:
    """Band by band."""
    is_worse = (other.grades > one.grades) | ((other.grades == one.grades) & (other.ratios > one.ratios))
    pairs = zip(vars(other).values(), vars(one).values(), strict=True)
    return Levels(*(np.where(is_worse, new, old) for new, old in pairs))
