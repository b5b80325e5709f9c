"""Feeds streams to a standard's observers, and records what they see."""

from collections.abc import Sequence
from importlib import import_module

from ...dsp.arrays import Samples
from ...dsp.levels import peak_and_clipping
from ...flowgraphs.live.clipping import is_clipped
from ..options import MeasureOptions
from .observer import BaseObserver, Clipping
from .records import Records, Stream
from .store import Recorder


class Session:
    def __init__(self, meters: Sequence[str], options: MeasureOptions, recorder: Recorder) -> None:
        self.recorder = recorder
        self._observers: list[BaseObserver] = [
            import_module(f".{name}", __package__).Observer(options, recorder.observation) for name in meters
        ]
        self._active: list[BaseObserver] = []
        self._rate_hz: float | None = None
        self._frames = 0
        self._clipping = Clipping()

    def begin(self, stream: Stream) -> None:
        self.end()
        self.recorder.stream(stream)
        self._rate_hz = stream.rate_hz
        self._frames = 0
        self._clipping = Clipping()
        self._active = [observer for observer in self._observers if observer.begin(stream, self._clipping)]

    def process(self, block: Samples, raw: Samples | None = None) -> None:
        """`raw` is what the radio gave for this block, if that has been filtered since."""
        assert self._rate_hz
        start_s = self._frames / self._rate_hz
        self._frames += len(block)
        is_at_rails = peak_and_clipping(block)[1] if raw is None else is_clipped(raw)
        if is_at_rails:
            self._clipping.add(start_s, self._frames / self._rate_hz)
        for observer in self._active:
            observer.process(block)

    def end(self) -> None:
        active, self._active = self._active, []
        for observer in active:
            observer.end()
        if self._rate_hz:
            self.recorder.stream_end(self._frames / self._rate_hz)
        self._rate_hz = None

    def finish(self) -> Records:
        self.end()
        return self.recorder.finish()
