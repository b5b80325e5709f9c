"""Front ends that serve several receivers. The first stage, at the capture's rate, is most of their cost."""

from ..dsp.arrays import Complexes, Samples
from ..dsp.downconverter import Downconverter
from .events import Event
from .receiver import OpenEnded, Receiver, events_at_pause


class SharedFront:
    """Converts a block once, however many receivers bring it. Do not write to its output."""

    def __init__(self, converter: Downconverter, offset_hz: float, pass_hz: float) -> None:
        self._converter, self.offset_hz, self.pass_hz = converter, offset_hz, pass_hz
        self.output_rate_hz, self.factor = converter.output_rate_hz, converter.factor
        self._latest: tuple[Samples, Complexes] | None = None
        self._rest: Complexes | None = None

    def process(self, block: Samples) -> Complexes:
        """Blocks are told apart by identity, so new samples must come in a new array object."""
        if self._latest is None or block is not self._latest[0]:
            self._latest = block, self._converter.process(block)
        return self._latest[1]

    def flush(self) -> Complexes:
        if self._rest is None:
            self._rest = self._converter.flush()
        return self._rest


class Fronts:
    """Those of one stream."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._made: list[SharedFront] = []

    def front(self, offset_hz: float, pass_hz: float, least_rate_hz: float) -> SharedFront:
        """As `Downconverter`; but one that exists already will do, if it is not much wider."""
        for front in self._made:
            if abs(front.offset_hz - offset_hz) < 0.01 and pass_hz <= front.pass_hz < 1.5 * pass_hz:
                return front
        converter = Downconverter(self._rate_hz, offset_hz, pass_hz, least_rate_hz)
        self._made.append(SharedFront(converter, offset_hz, pass_hz))
        return self._made[-1]


class Narrowed:
    """A receiver that hears the stream through a front end."""

    def __init__(self, front: SharedFront, receiver: Receiver) -> None:
        self._front, self._receiver, self.latency_s = front, receiver, receiver.latency_s

    def process(self, block: Samples) -> list[Event]:
        return self._receiver.process(self._front.process(block))

    def finish(self) -> list[Event]:
        return self._receiver.process(self._front.flush()) + self._receiver.finish()

    def pause(self) -> list[Event]:
        return self._receiver.process(self._front.flush()) + events_at_pause(self._receiver)

    def cut(self) -> None:
        if isinstance(self._receiver, OpenEnded):
            self._receiver.cut()
