"""What a capture holds apart from messages, and so why nothing in it may have decoded."""

import math
from collections.abc import Callable, Iterable
from itertools import islice

import numpy as np

from ...dsp.arrays import Samples
from ...dsp.beacon.modulator import BIT_RATE
from ...dsp.bursts import BurstFinder
from ...dsp.decimator import to_complex
from ...dsp.levels import peak_and_clipping
from ...sdr.capture import Capture
from ...sdr.reader import MOST_RATE_HZ
from ...sdr.sample_format import unit_scale
from ..receiving.decoder import decode_samples
from ..signals import SIGNALS, signals_in_view

SEARCHED_S = 120.0
"""How far into a capture bursts are looked for. It holds two beacon periods."""
_SLOT_S = 0.01
_USUAL_RATES_HZ = [
    1e3 * kilohertz
    for kilohertz in (
        *(8, 11.025, 12, 16, 22.05, 24, 32, 44.1, 48, 62.5, 96, 125, 192, 200, 240, 250, 256, 384, 500, 512),
        *(768, 912, 960, 1000, 1024, 1200, 1440, 1536, 1800, 1920, 2000, 2048, 2160, 2400, 2500, 2560),
        *(2880, 3000, 3200, 4000, 5000, 6000, 8000, 10_000, 20_000),
    )
]
# The shortest and longest that each signal's burst looks.
_LENGTHS_S = {"beacon": (0.42, 0.54), "sgb": (0.98, 1.02), "dsc-vhf": (0.4, 0.75)}
_MOST_TRIED_FRAMES, _MOST_TRIALS = 1 << 23, 16


class Survey:
    """Give it the capture's blocks, or call `read`. Levels are in dB below a full-scale carrier."""

    def __init__(self, capture: Capture) -> None:
        self._capture = capture
        self.frame_count = 0
        self.is_clipped = False
        self._peak = self._energy = self._swapped_energy = 0.0
        self._sum = 0j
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
        self._energy += _energy(samples) * (1 + is_audio)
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
        capture, signals = self._capture, tuple(signals)
        steady = abs(self._sum) ** 2 / max(self.frame_count, 1) * (1 + (capture.kind == "audio"))
        if self._energy - steady <= 1e-5 * self._energy:
            return ["the samples never change: the radio or the recorder gave no signal"]
        if capture.container == "raw" and 0 < 4 * self._swapped_energy < self._energy / max(
            self.duration_s / SEARCHED_S, 1
        ):
            other = capture.sample_type.translate(str.maketrans("us", "su"))
            return [f"the samples look like {other}, not {capture.sample_type}: try --format {other}"]
        hints = ["the capture is clipped: record with less gain"] * self.is_clipped
        if self.duration_s < 0.3:
            hints.append(f"it lasts {self.duration_s:.3g} s, less than any message")
        in_view = signals_in_view(capture.center_hz, capture.span_hz)
        if capture.center_hz and in_view is None:
            hints.append(f"no channel of a known signal lies {self._band_text()}")
        elif in_view and signals and not set(signals) & set(in_view):
            hints.append(f"{' and '.join(in_view)} can lie {self._band_text()}, but not {signals[0]}")
        if damaged := sorted(
            {reason.partition(":")[0] for reason in rejections if reason.endswith("failed")}
        ):
            return [*hints, f"it holds {' and '.join(damaged)} bursts with more errors than can be corrected"]
        return hints + self._burst_hints()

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
        if not self._capture.is_pipe and count < _MOST_TRIED_FRAMES and (cure := self._cure(start, count)):
            return [f"{seen}; {cure}"]
        return [seen]

    def _cure(self, start: int, count: int) -> str | None:
        """Tries each rate at which the burst would be as long as a known one."""
        block = self._capture.read(max(start - count // 3, 0), 2 * count)
        samples = unit_scale(self._loudest(block)) if self._capture.kind == "audio" else block[:, :2]
        slack = 1.5 * self._finder.slot_size
        trials = (
            (rate_hz, name)
            for rate_hz in (self._capture.rate_hz, *_USUAL_RATES_HZ, round(count / 0.52), round(count / 0.44))
            for name, (least_s, most_s) in _LENGTHS_S.items()
            if least_s * rate_hz - slack < count < most_s * rate_hz + slack
            and SIGNALS[name].least_rate_hz <= rate_hz <= MOST_RATE_HZ
        )
        for rate_hz, name in islice(
            trials, max(min(_MOST_TRIALS, 4 * _MOST_TRIED_FRAMES // len(samples)), 1)
        ):
            for event in decode_samples(samples, rate_hz, signals=[name], visits=False):
                if rate_hz == self._capture.rate_hz:
                    return f"on its own it decodes as {name}: check --center and --signal"
                # The beacon receiver takes a rate that is a little off, and shows by how much.
                if name == "beacon":
                    rate_hz = _usual(rate_hz * BIT_RATE / float(str(event.details["bit_rate"])))
                return f"it decodes as {name} with --rate {rate_hz:.10g}"
        return None

    @staticmethod
    def _loudest(block: Samples) -> Samples:
        return block[:, int(np.argmax(np.ptp(unit_scale(block), axis=0))) if block.shape[1] > 1 else 0]


def _usual(rate_hz: float) -> float:
    nearest_hz = min(_USUAL_RATES_HZ, key=lambda usual_hz: abs(usual_hz - rate_hz))
    return nearest_hz if abs(nearest_hz / rate_hz - 1) < 0.012 else float(f"{rate_hz:.3g}")


def _energy(samples: Samples) -> float:
    return float(np.vdot(samples, samples).real)


def _decibels(power: float) -> float | None:
    return 10 * math.log10(power) if power > 0 else None
