"""A signal to be generated, described apart from any sample rate, file or radio."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from itertools import accumulate

import numpy as np

from ...dsp.arrays import Complexes, phasor
from .events import Message

# Chosen: a few emissions hold every kind of modulator that a waveform uses.
_MOST_WARMED_RENDERS = 8
# Chosen: any few samples load a kernel.
_WARM_UP_FRAMES = 16

Render = Callable[[float, float, int], Complexes]
"""(sample rate in Hz, time of the first sample from the emission's start, count) to samples about 0 Hz."""


class Hazard(Enum):
    """What the transmit guard must know of an emission."""

    NONE = "harmless"
    DISTRESS = "distress or urgency traffic"
    REAL_BEACON = "a beacon message that is not a valid, test-coded one"
    UNKNOWN = "samples that nobody vouches for"


@dataclass(frozen=True)
class Emission:
    """One unbroken spell on the air: a burst, a call."""

    start_s: float
    duration_s: float
    render: Render
    message: Message | None
    """What a receiver makes of it; None for a test signal with no content."""
    label: str
    ramp_s: float = 0.0
    """How far the power ramps reach beyond each end."""
    hazard: Hazard = Hazard.UNKNOWN
    objection: str = ""
    """What is wrong with a beacon message that may not go to a radio."""


@dataclass(frozen=True)
class Audio:
    """The real part of `waveform`, moved up to `center_hz`."""

    waveform: "Waveform"
    center_hz: float
    usual_in_wav: bool = False
    """A WAV file of this signal holds audio unless IQ is asked for."""


@dataclass(frozen=True)
class Waveform:
    """A signal to be made, apart from any sample rate, file or radio.

    Make one with a signal's own function, such as `gmdss.flowgraphs.beacon.bursts`. Then give it to
    `generate`, `generate_samples` or `transmit`.
    """

    signal: str
    """Its key in `SIGNALS`."""
    emissions: tuple[Emission, ...]
    """Each unbroken spell on the air, such as a burst or a call."""
    frequency_hz: float
    """The channel that it goes on unless told otherwise."""
    half_width_hz: float
    """How far from the carrier a receiver needs it."""
    least_rate_hz: float
    """The lowest sample rate that holds it."""
    default_rate_hz: float = 48_000.0
    """The sample rate that it gets unless told otherwise."""
    bit_rate: float | None = None
    """Of the channel bits that Eb/N0 refers to."""
    audio: "Audio | None" = None
    """What a receiver's audio holds; without it, the output of an FM discriminator."""
    contents: tuple[Message, ...] = ()
    """For a signal whose one emission holds many messages."""
    bands_hz: tuple[tuple[float, float], ...] = ()
    """The edges, from the carrier, of 99 % of the power, drift included. By default ±`half_width_hz`."""

    @property
    def duration_s(self) -> float:
        """From time 0 to the end of the last emission."""
        return max(emission.start_s + emission.duration_s for emission in self.emissions)

    @property
    def messages(self) -> list[Message]:
        """Each different message, once."""
        sent = {emission.label: emission.message for emission in self.emissions}
        return [*self.contents, *(message for message in sent.values() if message is not None)]

    def repeated(self, periods_s: Sequence[float]) -> "Waveform":
        """This waveform's only emission, and again after each of the periods."""
        [first] = self.emissions
        emissions = tuple(replace(first, start_s=start_s) for start_s in accumulate(periods_s, initial=0.0))
        audio = replace(self.audio, waveform=self.audio.waveform.repeated(periods_s)) if self.audio else None
        return replace(self, emissions=emissions, audio=audio)

    def is_on(self, start_s: float, stop_s: float) -> bool:
        """Whether any emission, with its ramps, reaches into this stretch of time."""
        return any(
            e.start_s - e.ramp_s < stop_s and start_s < e.start_s + e.duration_s + e.ramp_s
            for e in self.emissions
        )

    def warm_up(self, rate_hz: float) -> None:
        """Load or compile the modulators, which would otherwise stall a live stream."""
        for render in list(dict.fromkeys(emission.render for emission in self.emissions))[
            :_MOST_WARMED_RENDERS
        ]:
            render(rate_hz, 0.0, _WARM_UP_FRAMES)

    def render(self, rate_hz: float, start_s: float, count: int, offset_hz: float = 0.0) -> Complexes:
        """`count` samples from `start_s` on, at unit amplitude. Any stretch can be had on its own."""
        samples = np.zeros(count, np.complex64)
        for emission in self.emissions:
            since_s = start_s - emission.start_s
            first = max(int((-emission.ramp_s - since_s) * rate_hz), 0)
            stop = min(int((emission.duration_s + emission.ramp_s - since_s) * rate_hz) + 1, count)
            if first < stop:
                part = emission.render(rate_hz, since_s + first / rate_hz, stop - first)
                if offset_hz:
                    part *= phasor(offset_hz * (since_s + np.arange(first, stop) / rate_hz))
                samples[first:stop] += part
        return samples
