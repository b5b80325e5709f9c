"""Cuts DSC tones into steady tones, dots and data by the times at which the tone changes; and reads bits."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Complexes, Floats, Samples, runs, smooth
from .metrology import instantaneous_hz
from .modulator import Keying

# Chosen: the frequency is smoothed over about twice this, so that a single dot still reaches its tone.
_SMOOTHING_BITS = 0.4
# Chosen: a change of tone is the difference over this time, which spans the smoothed edge.
_CHANGE_BITS = 0.8
# Chosen: the least such difference, as a share of the shift. A transmitter may have half the right shift.
_LEAST_CHANGE = 0.3
# Chosen: no call has this many like bits in a row.
_STEADY_BITS = 30
# Chosen: no call has this many dots in a row after its start.
_LEAST_DOTS = 40
# Chosen: a dot lasts one bit within this, which keeps it apart from a run of two.
_DOT_TOLERANCE_BITS = 0.45
# Chosen: data has at least so many changes of tone, about as many as the phasing alone.
_LEAST_CHANGES = 60
# Derived: halfway between a run of one bit and a run of two.
_LONG_RUN_BITS = 1.5
# Derived: half the runs of random bits are long. Dots that noise breaks up have fewer than half of that.
_LEAST_LONG_SHARE = 0.25
# Tuned on `verdicts`: a jump of the phase looks like two changes of tone, which are closer than this. Lower
# blames the transmitter for lost samples.
_SLIP_BITS = 1.5

# Derived: a bit's turn is read over a lag in which the tones part by this many cycles. Beyond half a cycle
# they could not be told apart.
_LAG_CYCLES = 0.4
# Chosen: and over this much of the bit, which leaves out its edges.
_READ_BITS = 0.7
# Chosen: a bit with less than this share of the usual power is not there.
_LEAST_POWER_SHARE = 0.05
# Chosen: the first two characters of the phasing show what a change of tone looks like.
_SAMPLE_BITS = 20
# Chosen: dots are counted up to three times the longest pattern.
_MOST_DOTS = 600
# Chosen: one bit that a click spoils makes two faults, and ends nothing. The dots end with three faults.
_ENDING_FAULTS = 3
# Chosen: those three must lie within so many bits.
_ENDING_BITS = 4


@dataclass(frozen=True)
class Part:
    """A stretch of one kind, in samples."""

    kind: Literal["tone", "dots", "data"]
    start: int
    stop: int


def find_parts(tones: Complexes, rate_hz: float, keying: Keying, is_open: Samples) -> list[Part]:
    """The parts in the order of their starts, but only where `is_open`."""
    changes = _changes_of_tone(tones, rate_hz, keying)
    parts = []
    for start, stop in runs(is_open):
        marks = np.concatenate([[start], changes[(changes > start) & (changes < stop)], [stop]])
        parts += _parts_between(marks, rate_hz / keying.bit_rate)
    return _with_excursions(sorted(parts, key=lambda part: part.start), tones, rate_hz, keying, is_open)


def _changes_of_tone(tones: Complexes, rate_hz: float, keying: Keying) -> Floats:
    """In samples."""
    bit = rate_hz / keying.bit_rate
    track_hz = instantaneous_hz(tones, rate_hz, round(_SMOOTHING_BITS * bit))
    lag = round(_CHANGE_BITS * bit)
    steps_hz = track_hz[lag:] - track_hz[:-lag]
    found = [span for sign in (1, -1) for span in runs(sign * steps_hz > _LEAST_CHANGE * keying.shift_hz)]
    return np.sort([(start + stop + lag) / 2 for start, stop in found])


def _parts_between(marks: Floats, bit: float) -> list[Part]:
    """`marks` are the samples at which one stretch starts, changes its tone, and ends."""
    lengths = np.diff(marks) / bit
    is_steady = lengths > _STEADY_BITS
    parts = [Part("tone", round(marks[n]), round(marks[n + 1])) for n in np.flatnonzero(is_steady)]
    is_dots = np.zeros(len(lengths), bool)
    for first, last in runs(np.abs(lengths - 1) < _DOT_TOLERANCE_BITS):
        if last - first >= _LEAST_DOTS:
            parts.append(Part("dots", round(marks[first]), round(marks[last])))
            is_dots[first:last] = True
    for first, last in runs(~is_steady & ~is_dots):
        long_share = np.mean(lengths[first:last] > _LONG_RUN_BITS)
        if last - first >= _LEAST_CHANGES and long_share > _LEAST_LONG_SHARE:
            parts.append(Part("data", round(marks[first]), round(marks[last])))
    return parts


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
    """How the phase turns within each bit, with its power as size. `bit` and `middles` are in samples."""
    lag = round(_LAG_CYCLES * rate_hz / keying.shift_hz)
    narrow = smooth(tones, lag // 2)
    products = smooth(narrow[lag:] * narrow[:-lag].conj(), max(round(_READ_BITS * bit) - lag, 1))
    return products[np.clip(np.rint(middles - lag / 2).astype(int), 0, len(products) - 1)]


def are_as_due(
    tones: Complexes, rate_hz: float, keying: Keying, bit_rate: float, first_s: float, due: Samples
) -> Samples:
    """Whether each bit from `first_s` on has the tone that is due. A drift does not mislead this reading."""
    bit = rate_hz / bit_rate
    middles = first_s * rate_hz + (np.arange(len(due)) + 0.5) * bit
    turns = _bit_turns(tones, rate_hz, keying, bit, middles)
    signs = 1 - 2 * due
    between_tones = np.sqrt(turns[signs > 0].mean() * turns[signs < 0].mean())
    is_captured = (middles > 0) & (middles < len(tones))
    is_on = np.abs(turns) > _LEAST_POWER_SHARE * np.median(np.abs(turns))
    return is_captured & is_on & (signs * np.angle(turns * np.conj(between_tones)) > 0)


def count_dots(tones: Complexes, rate_hz: float, keying: Keying, bit_rate: float, first_s: float) -> int:
    """How many alternating bits come before a call's first phasing bit, which lies at `first_s`."""
    bit = rate_hz / bit_rate
    first = first_s * rate_hz
    # The bits are read backwards in time: first the sample of the phasing, then the dots.
    numbers = np.arange(_SAMPLE_BITS, -min(int(first / bit), _MOST_DOTS), -1)
    turns = _bit_turns(tones, rate_hz, keying, bit, first + (numbers - 0.5) * bit)
    changes = np.abs(np.angle(turns[1:] * turns[:-1].conj()))
    is_change = changes[_SAMPLE_BITS:] > _LEAST_CHANGE * changes[: _SAMPLE_BITS - 1].max()
    powers = np.abs(turns)
    is_on = powers[_SAMPLE_BITS + 1 :] > _LEAST_POWER_SHARE * np.median(powers[:_SAMPLE_BITS])
    # The last dot may have either tone, and is not tested.
    return 1 + _length_before_faults(~(is_change & is_on))


def _length_before_faults(is_fault: Samples) -> int:
    faults_ahead = np.convolve(np.append(is_fault, False), np.ones(_ENDING_BITS))[_ENDING_BITS - 1 :]
    ends = np.flatnonzero(faults_ahead >= _ENDING_FAULTS)
    return int(ends[0]) if len(ends) else len(is_fault)
