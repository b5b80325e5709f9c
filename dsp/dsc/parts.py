"""Cuts DSC tones into steady tones, dots and data, by the times at which the tone changes."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Complexes, Floats, Samples, runs, smooth
from .metrology import instantaneous_hz
from .modulator import Keying

# No call has this many like bits in a row, or as many dots after its start.
_STEADY_BITS, _LEAST_DOTS, _LEAST_CHANGES = 30, 40, 60
# As a share of the shift: low enough for a transmitter whose shift is half what it should be.
_LEAST_CHANGE = 0.3
# A jump of the phase looks like two changes of tone, which are closer than this.
_SLIP_BITS = 1.5


@dataclass(frozen=True)
class Part:
    kind: Literal["tone", "dots", "data"]
    start: int
    stop: int


def changes_of(tones: Complexes, rate_hz: float, keying: Keying) -> Floats:
    """In samples."""
    bit = rate_hz / keying.bit_rate
    track_hz, lag = instantaneous_hz(tones, rate_hz, round(0.4 * bit)), round(0.8 * bit)
    steps_hz = track_hz[lag:] - track_hz[:-lag]
    found = [span for sign in (1, -1) for span in runs(sign * steps_hz > _LEAST_CHANGE * keying.shift_hz)]
    return np.sort([(start + stop + lag) / 2 for start, stop in found])


def find_parts(tones: Complexes, rate_hz: float, keying: Keying, is_open: Samples) -> list[Part]:
    """Only where `is_open`."""
    bit, changes, parts = rate_hz / keying.bit_rate, changes_of(tones, rate_hz, keying), []
    for start, stop in runs(is_open):
        marks = np.concatenate([[start], changes[(changes > start) & (changes < stop)], [stop]])
        lengths = np.diff(marks) / bit
        is_steady, is_dots = lengths > _STEADY_BITS, np.zeros(len(lengths), bool)
        parts += [Part("tone", round(marks[n]), round(marks[n + 1])) for n in np.flatnonzero(is_steady)]
        for first, last in runs(np.abs(lengths - 1) < 0.45):
            if last - first >= _LEAST_DOTS:
                parts.append(Part("dots", round(marks[first]), round(marks[last])))
                is_dots[first:last] = True
        for first, last in runs(~is_steady & ~is_dots):
            # Dots that noise breaks up still have few bits in a row.
            if last - first >= _LEAST_CHANGES and np.mean(lengths[first:last] > 1.5) > 0.25:
                parts.append(Part("data", round(marks[first]), round(marks[last])))
    return _with_excursions(sorted(parts, key=lambda part: part.start), tones, rate_hz, keying, is_open)


def _with_excursions(
    parts: list[Part], tones: Complexes, rate_hz: float, keying: Keying, is_open: Samples
) -> list[Part]:
    """A steady tone that leaves its frequency for a moment and comes back is one part."""

    def hertz(part: Part) -> float:
        return float(np.median(instantaneous_hz(tones[part.start : part.stop], rate_hz)))

    joined = parts[:1]
    for part in parts[1:]:
        last = joined[-1]
        away_bits = (part.start - last.stop) * keying.bit_rate / rate_hz
        is_brief = _SLIP_BITS < away_bits < 2 * _STEADY_BITS and is_open[last.stop : part.start].all()
        is_tone = last.kind == part.kind == "tone"
        if is_tone and is_brief and abs(hertz(part) - hertz(last)) < _LEAST_CHANGE * keying.shift_hz:
            joined[-1] = Part("tone", last.start, part.stop)
        else:
            joined.append(part)
    return joined


def _bit_turns(tones: Complexes, rate_hz: float, keying: Keying, bit: float, middles: Floats) -> Complexes:
    """How the phase turns within each bit. `bit` and `middles` are in samples."""
    # Over a longer lag the two tones would turn a whole cycle apart, and look alike.
    lag = round(0.4 * rate_hz / keying.shift_hz)
    narrow = smooth(tones, lag // 2)
    products = smooth(narrow[lag:] * narrow[:-lag].conj(), max(round(0.7 * bit) - lag, 1))
    return products[np.clip(np.rint(middles - lag / 2).astype(int), 0, len(products) - 1)]


def are_as_due(
    tones: Complexes, rate_hz: float, keying: Keying, bit_rate: float, first_s: float, due: Samples
) -> Samples:
    """Whether each bit from `first_s` on has the tone that is due. A drift does not mislead this reading."""
    bit = rate_hz / bit_rate
    middles = first_s * rate_hz + (np.arange(len(due)) + 0.5) * bit
    turns, signs = _bit_turns(tones, rate_hz, keying, bit, middles), 1 - 2 * due
    middle = np.sqrt(turns[signs > 0].mean() * turns[signs < 0].mean())
    is_there = (middles > 0) & (middles < len(tones)) & (np.abs(turns) > 0.05 * np.median(np.abs(turns)))
    return is_there & (signs * np.angle(turns * np.conj(middle)) > 0)


def count_dots(tones: Complexes, rate_hz: float, keying: Keying, bit_rate: float, first_s: float) -> int:
    """How many alternating bits come before a call's first phasing bit, which lies at `first_s`."""
    bit, first = rate_hz / bit_rate, first_s * rate_hz
    middles = first + (np.arange(20, -min(int(first / bit), 600), -1) - 0.5) * bit
    turns = _bit_turns(tones, rate_hz, keying, bit, middles)
    # The phasing shows what a whole change of tone looks like, and how large the signal is.
    changes = np.angle(turns[1:] * turns[:-1].conj())
    is_change = np.abs(changes[20:]) > 0.3 * np.abs(changes[:19]).max()
    is_dot = is_change & (np.abs(turns[21:]) > 0.05 * np.median(np.abs(turns[:20])))
    # One bit that a click spoils ends nothing.
    ends = np.flatnonzero(np.convolve(np.append(~is_dot, False), np.ones(4))[3:] >= 3)
    return 1 + int(ends[0] if len(ends) else len(is_dot))
