"""Which bursts are stored with their plots. A plot is a hundred times the size of the rest of a record."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from ..results import Plot
from .masks import MaskReading
from .records import Observation

# Chosen: the first burst is drawn, and one soon after the 15 minutes of warm-up.
_DRAWN = (1, 21)
# Chosen: after those, one burst is drawn about every seven hours.
_EVERY = 500
# Chosen: no more beacons than this get plots, which bounds the file in a busy band.
_MOST_BEACONS = 16
# Chosen: a spectrum is stored again when its margin is this much worse than any before.
_WORSE_DB = 1.0


class Gallery:
    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._least_db: dict[str, float] = {}

    def illustrated(
        self, observation: Observation, draw: Callable[[], tuple[Plot, ...]], mask: MaskReading | None
    ) -> Observation:
        name = str(observation.facts.get("hex_id"))
        if name not in self._counts and len(self._counts) >= _MOST_BEACONS:
            return observation
        self._counts[name] += 1
        is_drawn = self._counts[name] in _DRAWN or self._counts[name] % _EVERY == 0
        plots = draw() if is_drawn else ()
        least_db = self._least_db.get(name, math.inf)
        if mask and (is_drawn or mask.least_db < least_db - _WORSE_DB):
            plots += (mask.plot,)
            self._least_db[name] = min(mask.least_db, least_db)
        return replace(observation, plots=plots)
