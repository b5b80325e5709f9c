"""Front ends that serve several receivers. The first stage, at the capture's rate, is most of their cost."""

import numpy as np

from ...dsp.arrays import Complexes, Samples
from ...dsp.blanker import Blanker
from ...dsp.decimator import to_complex, to_real
from ...dsp.downconverter import Downconverter
from .events import Event
from .receiver import OpenEnded, Receiver, events_at_pause, is_engaged

# Tuned on `speed:wide`: above this, clicks are blanked after the first stage, where it costs less.
_MOST_BLANKED_RATE_HZ = 300e3
# Chosen: offsets this close differ only by rounding.
_SAME_OFFSET_HZ = 0.01
# Tuned on `speed:wide`: a front end that is wider by more than this costs a receiver more than one of its
# own.
_MOST_SHARED_WIDTH_RATIO = 1.5


class Inlet:
    """A stream's IQ, or one `channel` of its audio, with its clicks blanked."""

    def __init__(self, rate_hz: float, channel: int | None) -> None:
        self._channel = channel
        blanks_here = rate_hz <= _MOST_BLANKED_RATE_HZ or channel is not None
        self._blanker = Blanker(rate_hz) if blanks_here else None

    def process(self, block: Samples) -> Samples:
        """Always a new array object: by that, a shared front end knows a block that it has seen."""
        if block.ndim == 1:
            samples = block[:]
        else:
            samples = block[:, :2] if self._channel is None else block[:, self._channel]
        if not self._blanker:
            return samples
        is_real = samples.ndim == 1 and not np.iscomplexobj(samples)
        return _read_only(self._blanker.process(to_real(samples) if is_real else to_complex(samples)))

    def flush(self) -> Samples:
        return _read_only(self._blanker.flush()) if self._blanker else np.zeros(0, np.complex64)


def _read_only(samples: Samples) -> Samples:
    """Receivers keep such samples without a copy."""
    samples.flags.writeable = False
    return samples


class SharedFront:
    """Converts a block once, however many receivers bring it. Do not write to its output."""

    def __init__(self, converter: Downconverter, offset_hz: float, pass_hz: float) -> None:
        input_rate_hz = converter.output_rate_hz * converter.factor
        is_first = converter.factor > 1 and input_rate_hz > _MOST_BLANKED_RATE_HZ
        self._blanker = Blanker(converter.output_rate_hz) if is_first else None
        self._converter, self.offset_hz, self.pass_hz = converter, offset_hz, pass_hz
        self.output_rate_hz, self.factor = converter.output_rate_hz, converter.factor
        self._latest: tuple[Samples, Complexes] | None = None
        self._rest: Complexes | None = None

    def process(self, block: Samples) -> Complexes:
        """Blocks are told apart by identity, so new samples must come in a new array object."""
        if self._latest is None or block is not self._latest[0]:
            self._latest = block, self._blanked(self._converter.process(block))
        return self._latest[1]

    def flush(self) -> Complexes:
        if self._rest is None:
            self._rest = self._blanked(self._converter.flush())
            if self._blanker:
                self._rest = np.concatenate([self._rest, self._blanker.flush()])
        return self._rest

    def _blanked(self, samples: Complexes) -> Complexes:
        return _read_only(self._blanker.process(samples) if self._blanker else samples)


class Fronts:
    """Those of one stream."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._made: list[SharedFront] = []

    def front(self, offset_hz: float, pass_hz: float, least_rate_hz: float) -> SharedFront:
        """As `Downconverter`; but one that exists already will do, if it is not much wider."""
        for front in self._made:
            is_in_place = abs(front.offset_hz - offset_hz) < _SAME_OFFSET_HZ
            if is_in_place and pass_hz <= front.pass_hz < _MOST_SHARED_WIDTH_RATIO * pass_hz:
                return front
        converter = Downconverter(self._rate_hz, offset_hz, pass_hz, least_rate_hz)
        self._made.append(SharedFront(converter, offset_hz, pass_hz))
        return self._made[-1]


class Narrowed:
    """A receiver that hears the stream through a front end."""

    def __init__(self, front: SharedFront, receiver: Receiver) -> None:
        self._front, self.receiver, self.latency_s = front, receiver, receiver.latency_s

    def process(self, block: Samples) -> list[Event]:
        return self.receiver.process(self._front.process(block))

    def finish(self) -> list[Event]:
        return self.receiver.process(self._front.flush()) + self.receiver.finish()

    @property
    def is_engaged(self) -> bool:
        return is_engaged(self.receiver)

    def pause(self) -> list[Event]:
        return self.receiver.process(self._front.flush()) + events_at_pause(self.receiver)

    def cut(self) -> None:
        if isinstance(self.receiver, OpenEnded):
            self.receiver.cut()


def leave(receiver: Receiver) -> list[Event]:
    """End a receiver while the stream goes on. The front end that it shares with others is left as it is."""
    return (receiver.receiver if isinstance(receiver, Narrowed) else receiver).finish()
