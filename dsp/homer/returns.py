"""Where a homer's tone goes back to the start of its sweep: in one jump, or in a quick glide."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, runs, smooth

# Chosen: a glide is timed between these shares of the range, clear of its rounded corners.
_GLIDE_SHARES = (0.25, 0.75)
# Chosen: with no more cycles than this between those, it is a jump.
_LEAST_GLIDE_CYCLES = 3
# Chosen: the way back takes at most this share of the sweep's own time. A siren takes as long either way.
_MOST_GLIDE_SHARE = 0.4
# Tuned on tests/lab/test_homer.py: a glide's corners are sought this many times its timed length away. One
# that settles as a capacitor does takes that long to arrive.
_CORNER_REACH = 3
# Chosen: the cycles over which the tone is smoothed to find a corner, and by which that can move it.
_CORNER_CYCLES = 3

# Chosen: a jump is sought over this many cycles, because the one or two that hold it are at neither tone.
_JUMP_CYCLES = 4
# Chosen: in those it goes through this share of the range,
_LEAST_JUMP_SHARE = 0.5
# and at least this far, which the noise on a steady tone does not.
_LEAST_JUMP_HZ = 40.0
# Tuned on tests/lab/test_homer.py: a jump through this share of the range counts whichever way it goes. With
# less, the steps of a coarse sweep do.
_WHOLE_SHARE = 0.8
# Chosen: a jump is timed from this many pulses on either side. With more, the sweep's own slope would count.
_TIMED_PULSES = 6
# Derived: those start up to three cycles off, so a return needs this many on either side.
_ROOM_CYCLES = 3 + _TIMED_PULSES


@dataclass(frozen=True)
class Corner:
    """An end of a sweep."""

    cycle: int
    time_s: float


@dataclass(frozen=True)
class Return:
    """The way from the end of one sweep to the start of the next. A jump leaves and arrives at once."""

    leaves: Corner
    arrives: Corner
    middle_s: float

    @property
    def is_glide(self) -> bool:
        return self.leaves != self.arrives


def find_returns(middles_s: Floats, steady_hz: Floats, range_hz: tuple[float, float]) -> list[Return]:
    """In order. `middles_s` are those of the pulses, and `steady_hz` each cycle's tone without outliers."""
    glides = _glides(middles_s, steady_hz, range_hz)
    jumps = [
        jump
        for jump in _jumps(middles_s, steady_hz, range_hz[1] - range_hz[0])
        if not any(glide.leaves.cycle <= jump.leaves.cycle <= glide.arrives.cycle for glide in glides)
    ]
    return sorted(glides + jumps, key=lambda each: each.middle_s)


def _jumps(middles_s: Floats, steady_hz: Floats, span_hz: float) -> list[Return]:
    changes_hz = steady_hz[_JUMP_CYCLES:] - steady_hz[:-_JUMP_CYCLES]
    least_hz = max(_LEAST_JUMP_SHARE * span_hz, _LEAST_JUMP_HZ)
    # A coarse sweep's own steps are jumps too, but smaller, and the other way.
    back = np.sign(changes_hz[np.argmax(np.abs(changes_hz))])
    is_back = back * changes_hz > least_hz
    is_whole = np.abs(changes_hz) > max(_WHOLE_SHARE * span_hz, least_hz)
    jumps = []
    for start, stop in runs(is_back | is_whole):
        # The cycle that holds the jump is partly at each tone.
        cycle = (start + stop + _JUMP_CYCLES) // 2
        if _ROOM_CYCLES <= cycle < len(steady_hz) - _ROOM_CYCLES:
            corner = Corner(cycle, _jump_time_s(middles_s, cycle))
            jumps.append(Return(corner, corner, corner.time_s))
    return jumps


def _jump_time_s(middles_s: Floats, near: int) -> float:
    """Where the counts of cycles before and after the jump meet."""

    def count_line(first: int) -> Floats:
        numbers = np.arange(first, first + _TIMED_PULSES)
        return np.polyfit(middles_s[numbers] - middles_s[near], numbers, 1)

    before_hz, before_count = count_line(near - 1 - _TIMED_PULSES)
    after_hz, after_count = count_line(near + _ROOM_CYCLES - _TIMED_PULSES)
    meeting_s = (after_count - before_count) / (before_hz - after_hz)
    return float(np.clip(middles_s[near] + meeting_s, middles_s[near - 1], middles_s[near + 2]))


def _glides(middles_s: Floats, steady_hz: Floats, range_hz: tuple[float, float]) -> list[Return]:
    """The tone crosses its range both ways, and the quick way is the way back."""
    low_hz, high_hz = (range_hz[0] + share * (range_hz[1] - range_hz[0]) for share in _GLIDE_SHARES)
    outside = np.flatnonzero((steady_hz < low_hz) | (steady_hz > high_hz))
    turns = np.flatnonzero(np.diff(steady_hz[outside] > high_hz))
    firsts, lasts = outside[turns], outside[turns + 1]
    if len(turns) < 3:
        return []
    lengths_s = middles_s[lasts] - middles_s[firsts]
    slow_s = max(np.median(lengths_s[::2]), np.median(lengths_s[1::2]))
    is_glide = (lengths_s < _MOST_GLIDE_SHARE * slow_s) & (lasts - firsts > _LEAST_GLIDE_CYCLES)
    glides = (_glide(middles_s, *span) for span in zip(firsts[is_glide], lasts[is_glide], strict=True))
    return [glide for glide in glides if glide]


def _glide(middles_s: Floats, first: int, last: int) -> Return | None:
    """Its corners are the extreme tones before `first` and after `last`. None at an end of the samples."""
    tones_hz = 1 / np.diff(middles_s)
    times_s = (middles_s[1:] + middles_s[:-1]) / 2
    sign = np.sign(tones_hz[last] - tones_hz[first])
    reach_s = _CORNER_REACH * (times_s[last] - times_s[first])
    before, after = np.searchsorted(times_s, (times_s[first] - reach_s, times_s[last] + reach_s))
    if before < _ROOM_CYCLES or after > len(tones_hz) - _ROOM_CYCLES:
        return None
    heights_hz = sign * smooth(tones_hz, _CORNER_CYCLES)
    leaves = int(before + np.argmin(heights_hz[before : first + 1]))
    arrives = int(last + np.argmax(heights_hz[last : after + 1]))
    inside = slice(first, last + 1)
    middle_hz = float(np.median(tones_hz))
    # Time against tone, so its constant is the time at which the middle tone is passed.
    line = np.polyfit(tones_hz[inside] - middle_hz, times_s[inside], 1)

    def corner(cycle: int) -> Corner:
        """Smoothing moves an extreme away from the steep side, so the glide's own line is asked too."""
        meeting_s = np.polyval(line, tones_hz[cycle] - middle_hz)
        earliest_s, latest_s = times_s[cycle - _CORNER_CYCLES], times_s[cycle + _CORNER_CYCLES]
        return Corner(cycle, float(np.clip(meeting_s, earliest_s, latest_s)))

    return Return(corner(leaves), corner(arrives), float(line[1]))
