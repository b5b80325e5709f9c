"""What every radio looks like."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ..errors import RadioError
from ..sample_format import Block

Ranges = tuple[tuple[float, float], ...]
"""Empty when the radio does not say."""

BLOCK_S = 0.03
SILENCE_S = 3.0
"""A receiver that gives nothing for this long is lost."""
STALL_S = 0.6
"""So is a transmitter that takes nothing for this long."""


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


class Chunk(NamedTuple):
    samples: Block
    """Complex, real for a sound card, or integers of shape (frames, 2)."""
    lost: int | None = 0
    """Frames missing before these; None for an overflow of unknown size."""


class Found(NamedTuple):
    device: str
    """What `--device` takes."""
    label: str


class Transmitter(Protocol):
    underflows: int

    def write(self, samples: Block) -> None:
        """Complex samples with a full scale of 1. Blocks until the radio has taken them all."""

    def drain(self) -> float:
        """End the burst. Returns the most seconds of signal that the radio may still hold."""
        ...

    def mute(self) -> None:
        """Turn the level right down. Any thread may call this."""

    def close(self) -> None:
        """Turn off, as far as the radio still answers."""


class Radio(ABC):
    """Methods raise RadioError."""

    name: str
    receiving: Abilities | None = None
    sending: Abilities | None = None
    is_audio = False

    @abstractmethod
    def start(self, setting: Setting) -> Setting:
        """Tune and begin to receive."""

    @abstractmethod
    def read(self) -> Chunk:
        """The next samples; none if there were none for a moment."""

    @abstractmethod
    def stop(self) -> None:
        """Stop receiving, if it was."""

    def tune_transmitter(self, setting: Setting) -> Setting:
        """Tune at the lowest level, and send nothing."""
        raise RadioError(f"{self.name} cannot transmit")

    def unguarded_transmitter(self, setting: Setting) -> Transmitter:
        """Only the transmit guard may call this."""
        raise RadioError(f"{self.name} cannot transmit")

    def close(self) -> None:
        self.stop()

    def __enter__(self) -> "Radio":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()


def holds(ranges: Ranges, value: float) -> bool:
    return not ranges or any(low <= value <= high for low, high in ranges)


def ranges_text(ranges: Ranges, unit: str) -> str:
    """In millions of `unit`."""
    spans = [f"{low / 1e6:.7g}" + f" to {high / 1e6:.7g}" * (high > low) for low, high in ranges]
    shown = spans if len(spans) <= 6 else [*spans[:3], "...", spans[-1]]
    return f"{', '.join(shown)} M{unit}" if spans else "not stated"


def key_values(text: str) -> dict[str, str]:
    """From `a=1,b=2`."""
    pairs = [part.partition("=") for part in text.split(",") if part.strip()]
    return {key.strip(): value.strip() for key, _, value in pairs}


def host_and_port(text: str, default_port: int | None = None) -> tuple[str, int]:
    host, colon, port = text.rpartition(":")
    if not colon or text.endswith("]"):
        host, port = text, str(default_port)
    if not (host and port.isascii() and port.isdigit() and len(port) < 6 and 0 < int(port) < 65_536):
        raise RadioError(f"{text!r} is not HOST:PORT")
    return host.strip("[]"), int(port)
