"""Where a homer's tone goes back to the start of its sweep: in one jump, or in a quick glide."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, runs, smooth

# A glide is timed between these shares of the range.
_GLIDE_SHARES = (0.25, 0.75)
# With fewer cycles between those it is a jump. Against the sweep, it takes at most this share of the time.
_LEAST_GLIDE_CYCLES, _MOST_GLIDE_SHARE = 3, 0.4
# A jump goes through half the range in this many cycles, and is timed from this many on either side.
_JUMP_CYCLES, _ROOM_CYCLES = 4, 9
_LEAST_JUMP_HZ, _WHOLE_SHARE = 40.0, 0.8


@dataclass(frozen=True)
class Corner:
    """An end of a sweep."""

    cycle: int
    time_s: float


@dataclass(frozen=True)
class Return:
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
    changes_hz, jumps = steady_hz[_JUMP_CYCLES:] - steady_hz[:-_JUMP_CYCLES], []
    least_hz = max(0.5 * span_hz, _LEAST_JUMP_HZ)
    # A coarse sweep's own steps are jumps too, but smaller, and the other way.
    back = np.sign(changes_hz[np.argmax(np.abs(changes_hz))])
    is_jump = (back * changes_hz > least_hz) | (np.abs(changes_hz) > max(_WHOLE_SHARE * span_hz, least_hz))
    for start, stop in runs(is_jump):
        # The cycle that holds the jump is partly at each tone.
        cycle = (start + stop + _JUMP_CYCLES) // 2
        if _ROOM_CYCLES <= cycle < len(steady_hz) - _ROOM_CYCLES:
            corner = Corner(cycle, _jump_time_s(middles_s, cycle))
            jumps.append(Return(corner, corner, corner.time_s))
    return jumps


def _jump_time_s(middles_s: Floats, near: int) -> float:
    """Where the counts of cycles before and after the jump meet."""
    before, after = (
        np.polyfit(middles_s[span] - middles_s[near], np.arange(span.start, span.stop), 1)
        for span in (slice(near - 7, near - 1), slice(near + 3, near + _ROOM_CYCLES))
    )
    meeting_s = (after[1] - before[1]) / (before[0] - after[0])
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
    tones_hz, times_s = 1 / np.diff(middles_s), (middles_s[1:] + middles_s[:-1]) / 2
    sign = np.sign(tones_hz[last] - tones_hz[first])
    # One that settles as a capacitor does takes this long to arrive.
    reach_s = 3 * (times_s[last] - times_s[first])
    before, after = np.searchsorted(times_s, (times_s[first] - reach_s, times_s[last] + reach_s))
    if before < _ROOM_CYCLES or after > len(tones_hz) - _ROOM_CYCLES:
        return None
    heights_hz = sign * smooth(tones_hz, 3)
    leaves = int(before + np.argmin(heights_hz[before : first + 1]))
    arrives = int(last + np.argmax(heights_hz[last : after + 1]))
    inside, middle_hz = slice(first, last + 1), float(np.median(tones_hz))
    line = np.polyfit(tones_hz[inside] - middle_hz, times_s[inside], 1)

    def corner(cycle: int) -> Corner:
        """Smoothing moves an extreme away from the steep side, so the glide's own line is asked too."""
        meeting_s = np.polyval(line, tones_hz[cycle] - middle_hz)
        return Corner(cycle, float(np.clip(meeting_s, times_s[cycle - 3], times_s[cycle + 3])))

    return Return(corner(leaves), corner(arrives), float(line[1]))
