"""The part of a stream that a meter watches, and its recent past."""

from ...dsp.arrays import Complexes, Samples
from ...dsp.diagnosis.excerpt import Radio
from ...dsp.downconverter import Downconverter
from ...dsp.history import History
from ...dsp.levels import converter_step
from .records import Stream

# Chosen: a stream less than this many half-bands wide is left as it is, so that nothing wraps round its
# edges.
_WIDE_STREAM = 5.0
# Chosen: the band's least rate, in half-bands. That leaves a fifth of the band for its filter's slopes.
_RATE_PER_HALF = 2.4
# Chosen: a stream is trusted to this share of its rate on each side. Its outermost edge may hold aliases.
TRUE_SHARE = 0.48
# Derived: rounding to a step q adds a power of q^2 / 12.
_STEP_SQUARED_PER_POWER = 12


class Band:
    """Times count from the stream's start, and offsets from the band's middle."""

    def __init__(self, stream: Stream, middle_hz: float, half_hz: float, attenuation_db: float = 70) -> None:
        to_middle_hz = middle_hz - (stream.center_hz or 0)
        is_wide = stream.rate_hz > _WIDE_STREAM * half_hz
        narrows = is_wide and stream.is_iq and abs(to_middle_hz) < stream.rate_hz / 2
        self.stream = stream
        self.shift_hz = to_middle_hz if narrows else 0.0
        """From the stream's centre to the band's middle."""
        self.half_hz = half_hz if narrows else stream.rate_hz / 2
        self._front = Downconverter(
            stream.rate_hz,
            self.shift_hz,
            self.half_hz,
            _RATE_PER_HALF * self.half_hz,
            attenuation_db=attenuation_db,
        )
        self.rate_hz = self._front.output_rate_hz
        self.history = History()
        self.converter_step = 0.0

    @property
    def tuning_hz(self) -> float:
        """Where the radio's own centre lies."""
        return self.stream.tuning_offset_hz - self.shift_hz

    @property
    def radio(self) -> Radio:
        parts = 2 if self.stream.is_iq else 1
        return Radio(
            self.tuning_hz, parts * self.converter_step**2 / _STEP_SQUARED_PER_POWER, self.stream.rate_hz
        )

    @property
    def stop_s(self) -> float:
        return self.history.stop / self.rate_hz

    def process(self, block: Samples) -> Complexes:
        self.converter_step = converter_step(block) or self.converter_step
        self.history.append(samples := self._front.process(block))
        return samples

    def flush(self) -> Complexes:
        self.history.append(samples := self._front.flush())
        return samples

    def forget_before(self, time_s: float) -> None:
        self.history.forget_before(round(time_s * self.rate_hz))

    def excerpt(self, start_s: float, stop_s: float) -> tuple[Complexes, float]:
        """What is held of this time, and when it really begins."""
        first = max(round(start_s * self.rate_hz), self.history.start)
        return self.history.get(first, round(stop_s * self.rate_hz)), first / self.rate_hz

    def true_part_hz(self, passband_hz: tuple[float, float]) -> tuple[float, float]:
        """The part of a passband that both the stream and this band's own filter leave unharmed."""
        edge_hz = TRUE_SHARE * self.stream.rate_hz
        return (
            max(passband_hz[0], -self.half_hz, -edge_hz - self.shift_hz),
            min(passband_hz[1], self.half_hz, edge_hz - self.shift_hz),
        )
