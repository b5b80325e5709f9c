"""The streaming front end: one channel out of a wide capture.

>>> from gmdss.dsp import Downconverter
>>> Downconverter(2.4e6, offset_hz=300e3, pass_hz=12e3, least_rate_hz=48e3).output_rate_hz
48000.0
"""

from functools import lru_cache

import numpy as np

from . import fir
from .arrays import Complexes, Floats, Samples
from .decimator import Decimator, to_complex

# What one output costs beside its taps, counted in taps.
_OUTPUT_OVERHEAD = 14
_MOST_FACTOR = 48


class Downconverter:
    """Moves `offset_hz` to zero and decimates by a whole factor, to `least_rate_hz` or somewhat more.

    Within `pass_hz` of zero the gain is 1, and aliases are at least 70 dB down. With `stop_hz`, so is
    everything further out than that. Output m stands for the time m / `output_rate_hz`.
    Blocks are complex or real samples, or uint8, int8, int16 or float arrays of shape (n, 2).
    """

    def __init__(
        self,
        rate_hz: float,
        offset_hz: float,
        pass_hz: float,
        least_rate_hz: float,
        stop_hz: float | None = None,
        attenuation_db: float = fir.DEFAULT_ATTENUATION_DB,
    ) -> None:
        if least_rate_hz <= 2 * pass_hz:
            raise ValueError(f"{least_rate_hz:g} samples a second cannot hold ±{pass_hz:g} Hz")
        plan = _plan(rate_hz, pass_hz, least_rate_hz, stop_hz, attenuation_db)
        if not plan and offset_hz:
            plan = ((np.ones(1), 1),)
        self.factor = 1
        self.delay = 0
        """How many input samples must follow an instant before its output appears."""
        self._stages: list[Decimator] = []
        for taps, factor in plan:
            self._stages.append(Decimator(taps, factor, 0.0 if self._stages else float(offset_hz) / rate_hz))
            self.delay += self._stages[-1].delay * self.factor
            self.factor *= factor
        self.output_rate_hz = rate_hz / self.factor

    def process(self, block: Samples) -> Complexes:
        if not self._stages:
            return to_complex(block)
        for stage in self._stages:
            block = stage.process(block)
        return block

    def flush(self) -> Complexes:
        """The outputs still owed for the input so far. Call `reset` before any further input."""
        rest: Complexes = np.zeros(0, np.complex64)
        for stage in self._stages:
            rest = stage.process(np.concatenate([rest, np.zeros(stage.delay, np.complex64)]))
        return rest

    def reset(self) -> None:
        for stage in self._stages:
            stage.reset()

    def whole(self, samples: Samples) -> Complexes:
        """Convert a complete signal."""
        return self.joined([samples])

    def joined(self, pieces: list[Samples]) -> Complexes:
        """The same, for one that lies in several blocks."""
        self.reset()
        return np.concatenate([*map(self.process, pieces), self.flush()])


@lru_cache(maxsize=64)
def _plan(
    rate_hz: float, pass_hz: float, least_rate_hz: float, stop_hz: float | None, attenuation_db: float
) -> tuple[tuple[Floats, int], ...]:
    """Taps and factor of each stage, for the least work per input sample."""
    most = int(rate_hz / least_rate_hz + 1e-9)
    if most < 2:
        narrows = stop_hz is not None and stop_hz < rate_hz / 2
        return ((fir.lowpass(rate_hz, pass_hz, stop_hz or 0, attenuation_db), 1),) if narrows else ()

    def stop_edge_hz(after: int, total: int) -> float:
        if stop_hz is None:
            return rate_hz / after - pass_hz
        guarded_hz = min(stop_hz, rate_hz / total - pass_hz)
        return guarded_hz if after == total else rate_hz / after - guarded_hz

    def cheapest(
        before: int, total: int, memo: dict[int, tuple[float, list[int]]]
    ) -> tuple[float, list[int]]:
        if before not in memo:
            options = [(float("inf"), [])]
            for factor in range(2, min(total // before, _MOST_FACTOR) + 1):
                if total % (after := before * factor) == 0:
                    taps = fir.tap_count(
                        rate_hz / before, stop_edge_hz(after, total) - pass_hz, attenuation_db
                    )
                    cost, rest = cheapest(after, total, memo)
                    options.append((cost + (taps + _OUTPUT_OVERHEAD) / after, [factor, *rest]))
            memo[before] = min(options)
        return memo[before]

    def priced(total: int) -> tuple[float, int, list[int]]:
        cost, factors = cheapest(1, total, {total: (0.0, [])})
        # A higher output rate costs whatever follows.
        return cost * (most / total) ** 2, total, factors

    _, total, factors = min(priced(total) for total in range(max(2, most - min(most // 8, 64)), most + 1))
    stages, before = [], 1
    for factor in factors:
        stages.append(
            (
                fir.lowpass(rate_hz / before, pass_hz, stop_edge_hz(before * factor, total), attenuation_db),
                factor,
            )
        )
        before *= factor
    return tuple(stages)
