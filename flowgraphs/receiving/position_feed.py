"""The ship's position, kept up to date from NMEA 0183."""

import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from ...codec.fixes import Fix, last_fix, updated_fix
from ...codec.positions import OwnPosition, Position, present_position
from ...sdr.line_sources import LineSource, NotNmea, is_stream
from ...sdr.text_files import read_text
from ..common.errors import USER_ERRORS

# Chosen: an EGC receiver with a fix older than this shows every area.
_STALE_S = 12 * 3600.0
# Derived: a receiver speaks every second or two, and a short capture is decoded in less.
_FIRST_FIX_S = 2.5
# Chosen: several looks for each sentence that a receiver sends.
_POLL_S = 0.2
# Chosen: how often a source that has gone is tried again.
_REOPEN_S = 2.0


class PositionFeed:
    """`source` is a sentence, a file that may grow, or what `LineSource` takes. Call it for the position."""

    def __init__(self, source: str, notify: Callable[[str], None] | None = None) -> None:
        self._source, self._changed = source, None
        self._notify = notify or (lambda text: None)
        self._fix: Fix | None = None
        self._fixed_s = self._opened_s = time.monotonic()
        self._problem, self._has_first_fix = "", threading.Event()
        self._is_file = not source.startswith("$") and not is_stream(source)
        if source.startswith("$"):
            self._take(last_fix([source]))
        elif self._is_file:
            self._read_file()
        else:
            threading.Thread(target=self._follow, args=(LineSource(source),), daemon=True).start()

    def __call__(self) -> Position | None:
        fix = self.fix()
        return (fix.latitude, fix.longitude) if fix else None

    def fix(self) -> Fix | None:
        """The last one, with the time at which it was right."""
        with suppress(OSError, *USER_ERRORS):
            if self._is_file:
                self._read_file()
        if not self._has_first_fix.wait(max(self._opened_s + _FIRST_FIX_S - time.monotonic(), 0)):
            self._tell_once(
                self._problem or f"{self._source} has given no fix yet, so your position is unknown"
            )
        return self._fix if time.monotonic() < self._fixed_s + _STALE_S else None

    def _take(self, fix: Fix) -> None:
        earlier = self._fix
        if fix.is_lost and not (earlier and earlier.is_lost):
            self._notify(f"{self._source} has lost its fix; the last position is kept, with its own time")
        is_old = earlier is not None and fix.is_lost and replace(earlier, is_lost=True) == fix
        if not is_old:
            self._fixed_s = time.monotonic()
        self._fix, self._problem = fix, ""
        self._has_first_fix.set()

    def _tell_once(self, problem: str) -> None:
        if problem != self._problem:
            self._problem = problem
            self._notify(problem)

    def _read_file(self) -> None:
        path = Path(self._source)
        if (changed := (path.stat().st_mtime_ns, path.stat().st_size)) != self._changed:
            self._take(last_fix(read_text(path).splitlines(), self._source))
            self._changed = changed

    def _take_lines(self, lines: Iterable[str]) -> None:
        for line in lines:
            fix = updated_fix(self._fix, line)
            if fix and fix is not self._fix:
                self._take(fix if fix.utc else replace(fix, utc=datetime.now(UTC).time()))

    def _follow(self, lines: LineSource) -> None:
        while True:
            time.sleep(_POLL_S)
            try:
                self._take_lines(lines.poll())
            except USER_ERRORS as error:
                self._tell_once(str(error))
                if not isinstance(error, NotNmea):
                    if self._fix:
                        self._fix = replace(self._fix, is_lost=True)
                    lines = self._reopened(lines)

    def _reopened(self, lines: LineSource) -> LineSource:
        lines.close()
        while True:
            time.sleep(_REOPEN_S)
            with suppress(*USER_ERRORS):
                return LineSource(self._source)


def present_fix(position: OwnPosition) -> Fix | None:
    """A position that the user gave is right now. One from a receiver has its own time, if that is known."""
    now = datetime.now(UTC).time()
    if isinstance(position, PositionFeed):
        fix = position.fix()
        return replace(fix, utc=now) if fix and not (fix.utc or fix.is_lost) else fix
    place = present_position(position)
    return Fix(place[0], place[1], now) if place else None
