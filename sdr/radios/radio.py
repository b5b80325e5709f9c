"""What every radio looks like."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ..capture import Kind
from ..errors import RadioError
from ..sample_format import Block
from .profiles import Profile

Ranges = tuple[tuple[float, float], ...]
"""Empty when the radio does not say."""

BLOCK_S = 0.03
"""Chosen: the length of a block. Shorter ones cost more for each sample, and longer ones add delay."""
USABLE_SHARE = 0.8
"""Chosen: the share of the sample rate that a radio's filters are taken to pass."""
SILENCE_S = 3.0
"""Chosen: many times the longest transfer. A receiver that gives nothing for this long is lost."""
STALL_S = 0.6
"""Chosen: so is a transmitter that takes nothing for this long. That leaves time to be off within 1 s."""
# Chosen: where transfers are very long, a transmitter is lost only after this many.
_STALL_TRANSFERS = 3
# Chosen: more ranges than this do not fit in a line of an error.
_MOST_SHOWN_RANGES = 6
# Chosen: of a longer list, these first ones and the last are shown.
_FIRST_SHOWN_RANGES = 3
# TCP and UDP: a port has 16 bits.
_LAST_PORT = 65_535


@dataclass(frozen=True)
class Abilities:
    frequencies_hz: Ranges
    rates_hz: Ranges
    gains_db: tuple[float, float] | None = None
    antennas: tuple[str, ...] = ()


class Setting(NamedTuple):
    """What is asked of a radio, or what it says that it did."""

    center_hz: float
    rate_hz: float
    gain_db: float | None = None
    antenna: str | None = None
    bias_tee: bool = False


class Chunk(NamedTuple):
    """Samples, and what the driver claims about them. `flowgraphs.live.clocks` decides what to believe."""

    samples: Block
    """Complex, real for audio, or bytes of shape (frames, 2)."""
    overflowed: bool = False
    """Samples were lost before these."""
    stamp_jump: int = 0
    """The frames by which the time stamps jumped before these."""
    arrived_s: float | None = None
    """On the monotonic clock, if they have waited since."""


NO_SAMPLES = Chunk(np.zeros(0, np.complex64))


class Found(NamedTuple):
    device: str
    """What `--device` takes."""
    label: str


class Transmitter(Protocol):
    transfer_s: float
    """The samples that the driver moves at once."""
    is_real_time: bool
    level_db: float | None
    """As read back; None if it cannot be."""

    def write(self, samples: Block) -> None:
        """Complex samples with a full scale of 1. Less than a transfer may be kept back."""

    def end_burst(self) -> None:
        """Fill the last transfer with silence, and hand it over."""

    def underflows(self) -> int:
        """How often the radio says that it ran out of samples or lost some, since it was last asked."""
        ...

    def mute(self) -> None:
        """Turn the level right down. Any thread may call this."""

    def close(self) -> None:
        """Turn off, as far as the radio still answers."""


class Radio(ABC):
    """Methods raise RadioError."""

    name: str
    profile = Profile()
    receiving: Abilities | None = None
    sending: Abilities | None = None
    kind: Kind = "iq"
    has_sample_clock = True
    """False where the samples need not come at the pace of their rate."""
    is_pipe = False
    outlives_us = False
    """Its transmitter can stay on when this process is killed. Then it has `preload` and `turn_off`."""
    calibrates_on_request = False
    confirms_gain = False
    """The gain was read back."""
    reach_hint = ""
    """How to tune where it now cannot."""
    notes: tuple[str, ...] = ()
    """What the user should hear of."""

    @property
    def is_audio(self) -> bool:
        return self.kind == "audio"

    def facts(self) -> dict[str, str]:
        """What the driver says of itself and the hardware, for a bug report."""
        return {}

    @abstractmethod
    def start(self, setting: Setting) -> Setting:
        """Tune and begin to receive."""

    @abstractmethod
    def read(self) -> Chunk:
        """The next samples; none if there were none for a moment."""

    @abstractmethod
    def stop(self) -> None:
        """Stop receiving, if it was, and turn off a bias tee that `start` turned on."""

    def end_bias(self) -> None:  # noqa: B027
        """Turn off a bias tee that `start` turned on, even while a read hangs. `notes` gets a failure."""

    def tune_transmitter(self, setting: Setting, calibration_hz: float) -> Setting:
        """Tune at the lowest level. Only the transmit guard may call this, because tuning can make tones.

        A radio that calibrates on request does so at `calibration_hz`.
        """
        raise RadioError(f"{self.name} cannot transmit")

    def unguarded_transmitter(self, setting: Setting) -> Transmitter:
        """Only the transmit guard may call this."""
        raise RadioError(f"{self.name} cannot transmit")

    @staticmethod  # noqa: B027
    def preload() -> None:
        """Import the libraries that opening needs."""

    def turn_off(self) -> None:  # noqa: B027
        """Leave the transmitter safe, whatever state it is in. Never raises."""

    def close(self) -> None:
        self.stop()

    def __enter__(self) -> "Radio":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()


class Transfers:
    """Cuts a stream into whole transfers."""

    def __init__(self, frames: int) -> None:
        self._frames = frames
        self._rest = np.zeros(0, np.complex64)

    def whole(self, samples: Block) -> list[Block]:
        held = np.concatenate([self._rest, samples], dtype=np.complex64)
        stop = len(held) - len(held) % self._frames
        self._rest = held[stop:]
        return [held[start : start + self._frames] for start in range(0, stop, self._frames)]

    def last(self) -> Block:
        """What was kept back, and silence."""
        [transfer] = self.whole(np.zeros(self._frames - len(self._rest), np.complex64))
        return transfer


def stall_s(transfer_s: float) -> float:
    return max(STALL_S, _STALL_TRANSFERS * transfer_s)


def holds(ranges: Ranges, value: float) -> bool:
    return not ranges or any(low <= value <= high for low, high in ranges)


def ranges_text(ranges: Ranges, unit: str) -> str:
    """In millions of `unit`."""
    spans = [_span_text(low, high) for low, high in ranges]
    if len(spans) > _MOST_SHOWN_RANGES:
        spans = [*spans[:_FIRST_SHOWN_RANGES], "...", spans[-1]]
    return f"{', '.join(spans)} M{unit}" if spans else "not stated"


def _span_text(low: float, high: float) -> str:
    return f"{low / 1e6:.7g} to {high / 1e6:.7g}" if high > low else f"{low / 1e6:.7g}"


def key_values(text: str) -> dict[str, str]:
    """From `a=1,b=2`."""
    pairs = [part.partition("=") for part in text.split(",") if part.strip()]
    return {key.strip(): value.strip() for key, _, value in pairs}


def host_and_port(text: str, default_port: int | None = None) -> tuple[str, int]:
    host, colon, port = text.rpartition(":")
    if not colon or text.endswith("]"):
        host, port = text, str(default_port)
    is_number = port.isascii() and port.isdigit() and len(port) <= len(str(_LAST_PORT))
    if not (host and is_number and 0 < int(port) <= _LAST_PORT):
        raise RadioError(f"{text!r} is not HOST:PORT")
    return host.strip("[]"), int(port)
