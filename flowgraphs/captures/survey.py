"""What a capture holds apart from messages, and so why nothing in it may have decoded."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from ...dsp.arrays import Samples
from ...dsp.bursts import BurstFinder
from ...dsp.decimator import to_complex
from ...dsp.levels import peak_and_clipping
from ...sdr.capture import Capture
from ...sdr.sample_format import unit_scale
from ..signals import signals_in_view
from .rate_trials import MOST_TRIED_FRAMES, cure_for_burst

# Derived: how far into a capture bursts are looked for. It holds two beacon periods.
SEARCHED_S = 120.0
# Chosen: gives a burst's length to 2 %.
_SLOT_S = 0.01
# Derived: a burst's length is known to a slot at one end, and half of one at the other.
_SLACK_SLOTS = 1.5
# Chosen: with less than this share of its energy beside DC, a capture holds only rounding.
_LEAST_CHANGING_SHARE = 1e-5
# Chosen: bytes of the wrong signedness jump from rail to rail, and so seem over this many times as strong.
_WRONG_SIGN_RATIO = 4
# Chosen: a little less than the shortest message, a VHF call.
_SHORTEST_MESSAGE_S = 0.3


class Survey:
    """Give it the capture's blocks, or call `read`. Levels are in dB below a full-scale carrier."""

    def __init__(self, capture: Capture) -> None:
        self._capture = capture
        self.frame_count = 0
        self.is_clipped = False
        self._peak = self._energy = self._swapped_energy = 0.0
        self._sum = 0j
        # A full-scale sine has half the power of a full-scale carrier.
        self._power_scale = 2 if capture.kind == "audio" else 1
        self._finder = BurstFinder(round(_SLOT_S * capture.rate_hz))

    def read(self, most_s: float = math.inf, progress: Callable[[int], None] | None = None) -> "Survey":
        for block in self._capture.blocks():
            self.add(block)
            if progress:
                progress(len(block))
            if self.duration_s >= most_s:
                break
        return self

    def add(self, block: Samples) -> None:
        is_audio = self._capture.kind == "audio"
        block = self._loudest(block) if is_audio else block[:, :2]
        samples, (peak, is_clipped) = to_complex(block), peak_and_clipping(block)
        if self.duration_s < SEARCHED_S:
            self._finder.add(samples)
            if block.dtype.itemsize == 1:
                self._swapped_energy += _energy(to_complex(block.view("i1" if block.dtype == "u1" else "u1")))
        self.frame_count += len(block)
        self._peak, self.is_clipped = max(self._peak, peak), self.is_clipped or is_clipped
        self._energy += _energy(samples) * self._power_scale
        self._sum += complex(samples.sum())

    @property
    def duration_s(self) -> float:
        return self.frame_count / self._capture.rate_hz

    @property
    def level_dbfs(self) -> float | None:
        return _decibels(self._energy / max(self.frame_count, 1))

    @property
    def peak_dbfs(self) -> float | None:
        """Of I or Q, whichever is larger."""
        return _decibels(self._peak**2)

    @property
    def dc_dbfs(self) -> float | None:
        return _decibels(abs(self._sum / max(self.frame_count, 1)) ** 2)

    def hints(self, signals: Iterable[str] = (), rejections: Iterable[str] = ()) -> list[str]:
        """Why no message may have been found, given what was asked for and what was turned down."""
        if self._is_constant():
            return ["the samples never change: the radio or the recorder gave no signal"]
        if self._has_wrong_signedness():
            stated = self._capture.sample_type
            other = stated.translate(str.maketrans("us", "su"))
            return [f"the samples look like {other}, not {stated}: try --format {other}"]
        hints = []
        if self.is_clipped:
            hints.append("the capture is clipped: record with less gain")
        if self.duration_s < _SHORTEST_MESSAGE_S:
            hints.append(f"it lasts {self.duration_s:.3g} s, less than any message")
        hints += self._tuning_hints(tuple(signals))
        damaged = sorted({reason.partition(":")[0] for reason in rejections if reason.endswith("failed")})
        if damaged:
            return [*hints, f"it holds {' and '.join(damaged)} bursts with more errors than can be corrected"]
        return hints + self._burst_hints()

    def _is_constant(self) -> bool:
        steady_energy = abs(self._sum) ** 2 / max(self.frame_count, 1) * self._power_scale
        return self._energy - steady_energy <= _LEAST_CHANGING_SHARE * self._energy

    def _has_wrong_signedness(self) -> bool:
        searched_energy = self._energy / max(self.duration_s / SEARCHED_S, 1)
        is_far_weaker_swapped = 0 < _WRONG_SIGN_RATIO * self._swapped_energy < searched_energy
        return self._capture.container == "raw" and is_far_weaker_swapped

    def _tuning_hints(self, signals: tuple[str, ...]) -> list[str]:
        in_view = signals_in_view(self._capture.center_hz, self._capture.span_hz)
        if self._capture.center_hz and in_view is None:
            return [f"no channel of a known signal lies {self._band_text()}"]
        if in_view and signals and not set(signals) & set(in_view):
            return [f"{' and '.join(in_view)} can lie {self._band_text()}, but not {signals[0]}"]
        return []

    def _band_text(self) -> str:
        center_hz, half_hz = self._capture.center_hz or 0, self._capture.rate_hz / 2
        if self._capture.kind == "audio":
            return f"at {center_hz / 1e6:.7g} MHz"
        return f"between {(center_hz - half_hz) / 1e6:.7g} and {(center_hz + half_hz) / 1e6:.7g} MHz"

    def _burst_hints(self) -> list[str]:
        if not (bursts := sorted(self._finder.bursts(), key=lambda burst: burst[1])):
            return []
        start, count = bursts[len(bursts) // 2]
        rate_hz = self._capture.rate_hz
        length_s, start_s = count / rate_hz, start / rate_hz
        seen = f"it holds one burst of {length_s:.2g} s, at {start_s:.2f} s"
        if len(bursts) > 1:
            seen = f"it holds {len(bursts)} bursts of about {length_s:.2g} s, one at {start_s:.2f} s"
        if not self._capture.is_pipe and count < MOST_TRIED_FRAMES and (cure := self._cure(start, count)):
            return [f"{seen}; {cure}"]
        return [seen]

    def _cure(self, start: int, count: int) -> str | None:
        block = self._capture.read(max(start - count // 3, 0), 2 * count)
        samples = unit_scale(self._loudest(block)) if self._capture.kind == "audio" else block[:, :2]
        return cure_for_burst(samples, self._capture.rate_hz, count, _SLACK_SLOTS * self._finder.slot_size)

    @staticmethod
    def _loudest(block: Samples) -> Samples:
        return block[:, int(np.argmax(np.ptp(unit_scale(block), axis=0))) if block.shape[1] > 1 else 0]


def _energy(samples: Samples) -> float:
    return float(np.vdot(samples, samples).real)


def _decibels(power: float) -> float | None:
    return 10 * math.log10(power) if power > 0 else None
