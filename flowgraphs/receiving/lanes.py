"""Which receivers watch a stream, and where."""

from dataclasses import dataclass, replace

from ...dsp import fir
from ...dsp.downconverter import Downconverter
from ..common.fronts import Fronts, Narrowed, SharedFront
from ..common.receiver import Receiver, Span, Watching
from ..common.tuning import Tuning
from ..signals import SIGNALS

# Derived: blind searches that go no further than this share one front end. It holds the homer's 100 kHz and
# its sidebands.
_MIDDLE_HZ = 103e3
# Derived: twice the width, and a quarter more for the filter's transition.
_MIDDLE_RATE_HZ = 2.5 * _MIDDLE_HZ
# Tuned on `speed:wide`: below this rate, the shared front end costs more than it saves.
_LEAST_SHARING_RATE_HZ = 8 * _MIDDLE_HZ


@dataclass(frozen=True)
class Lane:
    signal: str
    receiver: Receiver
    channel: int | None = None
    """Which audio channel it hears; None for IQ."""
    span_hz: Span | None = None
    """What it watches of the IQ; None for audio, and for a watch that does not last."""

    def covers(self, signal: str, low_hz: float, high_hz: float) -> bool:
        if signal != self.signal or not self.span_hz:
            return False
        return self.span_hz[0] <= low_hz and high_hz <= self.span_hz[1]


def audio_lanes(name: str, tuning: Tuning, channels: int) -> list[Lane]:
    return [
        Lane(name, receiver, channel)
        for channel in range(channels)
        for receiver in SIGNALS[name].receivers(name, replace(tuning, is_iq=False))
    ]


def iq_lanes(name: str, tuning: Tuning, front: SharedFront | None = None) -> list[Lane]:
    """On the signal's own channels, or on `tuning.span_hz`. With `front`, the span counts from its offset."""
    if front:
        center_hz = tuning.center_hz + front.offset_hz if tuning.center_hz else tuning.center_hz
        rate_hz, shift_hz = front.output_rate_hz, front.offset_hz
        tuning = replace(
            tuning, rate_hz=rate_hz, center_hz=center_hz, fronts=Fronts(rate_hz), shift_hz=shift_hz
        )
    lanes = []
    for receiver in SIGNALS[name].receivers(name, tuning):
        span_hz = None
        if isinstance(receiver, Watching):
            span_hz = (tuning.shift_hz + receiver.span_hz[0], tuning.shift_hz + receiver.span_hz[1])
        lanes.append(Lane(name, Narrowed(front, receiver) if front else receiver, None, span_hz))
    return lanes


def blind_span_hz(name: str, tuning: Tuning) -> Span:
    unasked_hz, asked_hz = SIGNALS[name].blind_hz
    reach_hz = min(asked_hz if tuning.asked else unasked_hz, tuning.rate_hz / 2)
    return -reach_hz, reach_hz


def blind_lanes(names: list[str], tuning: Tuning) -> list[Lane]:
    """About the centre, as far as is worth the time when nothing says where the signals are."""
    middle = None if tuning.asked else _middle(tuning)
    lanes = []
    for name in names:
        span_hz = blind_span_hz(name, tuning)
        own = replace(tuning, span_hz=span_hz, fronts=Fronts(tuning.rate_hz))
        lanes += iq_lanes(name, own, middle if span_hz[1] < _MIDDLE_HZ else None)
    return lanes


def searched_lines(lanes: list[Lane], center_hz: float | None, visited: tuple[str, ...]) -> list[str]:
    spans: dict[str, list[str]] = {}
    for lane in lanes:
        if lane.span_hz:
            spans.setdefault(lane.signal, []).append(_span_text(lane.span_hz, center_hz))
    lines = [f"for {name}: {', '.join(texts)}" for name, texts in spans.items()]
    if heard := dict.fromkeys(lane.signal for lane in lanes if lane.channel is not None):
        lines.append(f"as audio: {', '.join(heard)}")
    if visited:
        lines.append(f"elsewhere only for strong signals: {', '.join(visited)}")
    return lines


def _span_text(span_hz: Span, center_hz: float | None) -> str:
    low_hz, high_hz = span_hz
    if center_hz is None:
        return f"{low_hz / 1e3:+.4g} to {high_hz / 1e3:+.4g} kHz from the centre"
    return f"{(center_hz + low_hz) / 1e6:.4f} to {(center_hz + high_hz) / 1e6:.4f} MHz"


def _middle(tuning: Tuning) -> SharedFront | None:
    if tuning.rate_hz < _LEAST_SHARING_RATE_HZ:
        return None
    attenuation_db = fir.COARSE_ATTENUATION_DB if tuning.is_coarse else fir.DEEP_ATTENUATION_DB
    converter = Downconverter(tuning.rate_hz, 0, _MIDDLE_HZ, _MIDDLE_RATE_HZ, attenuation_db=attenuation_db)
    return SharedFront(converter, 0, _MIDDLE_HZ)
