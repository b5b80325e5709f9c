"""One frame from a stretch of a channel: soft bits, the Viterbi decoder, and more tries if it is damaged."""

from dataclasses import dataclass

from ...codec.stdc.framing import GENERATORS, PLACES, frame_of, symbols_of
from ...codec.stdc.packets import Frame
from ...dsp import viterbi
from ...dsp.arrays import Complexes, Floats
from ...dsp.stdc.frames import Demodulated, Located, aided_soft_bits, locate_frame, measured, soft_bits
from ...dsp.stdc.symbols import STEADY_SPAN_SYMBOLS

# Chosen: a quarter of the steady span, as a second try for a carrier whose phase wanders.
_QUICK_SPAN_SYMBOLS = 40
# Tuned on `sensitivity:stdc`: each pass may mend a damaged frame, and costs one more decoding of it.
_AIDED_PASSES = 2


@dataclass(frozen=True, eq=False)
class FrameReading(Demodulated):
    frame: Frame


def read_frame(samples: Complexes, rate_hz: float, offset_hz: float) -> FrameReading | None:
    """None without a unique word. The frame may be damaged throughout."""
    best = None
    for span_symbols in (STEADY_SPAN_SYMBOLS, _QUICK_SPAN_SYMBOLS):
        located = locate_frame(samples, rate_hz, offset_hz, span_symbols)
        if located is None:
            break
        soft = soft_bits(located)
        frame = _mended(_decoded(soft), located)
        if best is None or _merit(frame) > _merit(best.frame):
            best = FrameReading(**vars(measured(located, soft)), frame=frame)
        if frame.is_whole:
            break
        offset_hz = located.tuned_hz
    return best


def _decoded(soft: Floats) -> Frame:
    return Frame(frame_of(viterbi.decode(soft[PLACES], GENERATORS)))


def _mended(frame: Frame, located: Located) -> Frame:
    """Most bits of a damaged frame are right, and show the carrier's phase better than its square does."""
    for _ in range(_AIDED_PASSES):
        if frame.is_whole:
            break
        again = _decoded(aided_soft_bits(located, symbols_of(frame.data)))
        frame = max(again, frame, key=_merit)
    return frame


def _merit(frame: Frame) -> tuple[bool, int]:
    """A whole frame is best, and then the one with the most bytes in sound packets."""
    return frame.is_whole, sum(map(len, frame.packets))
