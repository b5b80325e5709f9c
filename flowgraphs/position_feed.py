"""The ship's position, kept up to date from NMEA 0183."""

import threading
import time
from contextlib import suppress
from pathlib import Path

from ..codec.fixes import Fix, last_fix, parse_fix
from ..sdr.line_sources import LineSource, is_stream
from ..sdr.text_files import read_text
from .errors import USER_ERRORS

# An EGC receiver with a fix older than this shows every area.
_STALE_S = 12 * 3600.0


class PositionFeed:
    """`source` is a sentence, a file that may grow, or what `LineSource` takes. Call it for the position."""

    def __init__(self, source: str) -> None:
        self._source, self._changed = source, None
        self._fix: Fix | None = None
        self._fixed_s = time.monotonic()
        self._is_file = not source.startswith("$") and not is_stream(source)
        if source.startswith("$"):
            self._fix = last_fix([source])
        elif self._is_file:
            self._read_file()
        else:
            threading.Thread(target=self._follow, args=(LineSource(source),), daemon=True).start()

    def __call__(self) -> tuple[float, float] | None:
        with suppress(OSError, *USER_ERRORS):
            if self._is_file:
                self._read_file()
        is_fresh = time.monotonic() < self._fixed_s + _STALE_S
        return (self._fix.latitude, self._fix.longitude) if self._fix and is_fresh else None

    def _read_file(self) -> None:
        path = Path(self._source)
        if (changed := (path.stat().st_mtime_ns, path.stat().st_size)) != self._changed:
            self._fix, self._fixed_s, self._changed = (
                last_fix(read_text(path).splitlines()),
                time.monotonic(),
                changed,
            )

    def _follow(self, lines: LineSource) -> None:
        while True:
            time.sleep(0.2)
            try:
                for fix in filter(None, map(parse_fix, lines.poll())):
                    self._fix, self._fixed_s = fix, time.monotonic()
            except USER_ERRORS:
                self._fix = None
                lines.close()
                with suppress(*USER_ERRORS):
                    time.sleep(2)
                    lines = LineSource(self._source)
