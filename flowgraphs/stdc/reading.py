"""One frame from a stretch of a channel."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...codec.stdc.framing import (
    FRAME_SYMBOLS,
    GENERATORS,
    PLACES,
    ROW_SYMBOLS,
    UNIQUE_WORD,
    frame_of,
    symbols_of,
)
from ...codec.stdc.packets import Frame
from ...dsp import viterbi
from ...dsp.arrays import Complexes, Floats
from ...dsp.stdc.demodulator import SYMBOL_RATE, Symbols, demodulate, find_frame, soft_frame, soft_frame_again

_WORD = (1 - 2.0 * UNIQUE_WORD).astype(np.float32)
# The second is for a carrier whose phase wanders.
_SPANS_SYMBOLS = (160, 40)


@dataclass(frozen=True)
class FrameReading:
    frame: Frame
    start_s: float
    stop_s: float
    offset_hz: float
    last_offset_hz: float
    power: float
    ebn0_db: float
    constellation: Complexes

    def placed(self, zero_s: float, tuned_hz: float, clock: float) -> "FrameReading":
        """On the stream's scale, from that of samples that were read as if slower by `clock`."""
        return replace(
            self,
            start_s=zero_s + self.start_s / clock,
            stop_s=zero_s + self.stop_s / clock,
            offset_hz=tuned_hz + self.offset_hz * clock,
            last_offset_hz=tuned_hz + self.last_offset_hz * clock,
        )


def _decoded(soft: Floats) -> Frame:
    return Frame(frame_of(viterbi.decode(soft[PLACES], GENERATORS)))


def read_frame(samples: Complexes, rate_hz: float, offset_hz: float) -> FrameReading | None:
    """None without a unique word. The frame may be damaged throughout."""
    best = None
    for span in _SPANS_SYMBOLS:
        symbols = demodulate(samples, rate_hz, offset_hz, span)
        if abs((middle_hz := float(np.median(symbols.offsets_hz[::64]))) - offset_hz) > 60:
            symbols = demodulate(samples, rate_hz, offset_hz := middle_hz, span)
        if (start := find_frame(symbols, _WORD, ROW_SYMBOLS)) is None:
            return best
        frame = _decoded(soft_frame(symbols, start, _WORD, ROW_SYMBOLS))
        for _ in range(2):
            if not frame.is_whole:
                again = _decoded(
                    soft_frame_again(symbols, start, (1 - 2.0 * symbols_of(frame.data)).astype(np.float32))
                )
                frame = max(again, frame, key=_merit)
        if best is None or _merit(frame) > _merit(best.frame):
            best = _reading(frame, symbols, start)
        if frame.is_whole:
            break
    return best


def _merit(frame: Frame) -> tuple[bool, int]:
    return frame.is_whole, sum(map(len, frame.packets))


def _reading(frame: Frame, symbols: Symbols, start: int) -> FrameReading:
    span = slice(start, start + FRAME_SYMBOLS)
    values, times_s, offsets_hz = symbols.values[span], symbols.times_s[span], symbols.offsets_hz[span]
    noise = float(np.mean(np.imag(values) ** 2)) + 1e-30
    power = max(float(np.mean(np.real(values) ** 2)) - noise, 1e-3 * noise)
    edges_s = float(times_s[0]) - 0.5 / SYMBOL_RATE, float(times_s[-1]) + 0.5 / SYMBOL_RATE
    # Two symbols carry a bit, and the noise has two parts.
    return FrameReading(
        frame,
        *edges_s,
        float(offsets_hz.mean()),
        float(offsets_hz[-1]),
        power,
        min(10 * math.log10(power / noise), 60),
        values,
    )
