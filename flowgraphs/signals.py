"""The table of signals. A new signal is its own files and one entry here."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

from ..codec.errors import MessageError
from .common import frequency_plan as plan
from .common.errors import SettingError
from .common.events import Message
from .common.receiver import Receiver
from .common.receiver_options import ReceiverOptions

if TYPE_CHECKING:
    from .common.tuning import Tuning
    from .common.waveform import Waveform

# Chosen: several times the longest message, an Inmarsat-C frame in spaced hex.
MOST_TEXT_CHARACTERS = 10_000
# Derived: twice the most by which --ppm can take a rate below its round figure.
_RATE_SLACK = 1e-3


@dataclass(frozen=True)
class Signal:
    """What the chains must know of a signal."""

    package: str
    """Its package in `flowgraphs` and its module in `ui/signal_options`. See docs/extending.md."""
    bands_hz: plan.Bands
    """Where it is found. Only here is it sought all the time, if the centre is known."""
    least_rate_hz: float
    """The lowest sample rate at which it is sought."""
    compared: tuple[str, ...]
    """The JSON fields that `replay` compares exactly."""
    tolerances: Mapping[str, float]
    """The estimates that `replay` compares, and how far each may move."""
    view_hz: tuple[float, float]
    """The centre and half width of what `listen` watches."""
    longest_s: float
    """The most of one event that is kept as samples."""
    blind_hz: tuple[float, float]
    """How far from the middle of a capture it is sought if nothing says where it is: unasked, and asked."""
    notice_s: float
    """By this time after its start, its receiver has read it or is engaged with it."""
    unit: str = "bits"
    """What the places of a message's readings count."""
    has_text: bool = True
    """`explain` can read its messages."""
    is_wide: bool = False
    """The scout sees it as a hump in the spectrum, and not as a line."""
    is_continuous: bool = False
    """It stays on, and has no bursts."""
    ends_a_carrier: bool = False
    """It may come just before a carrier goes, as ATIS does after speech."""

    def fits(self, rate_hz: float) -> bool:
        return rate_hz >= (1 - _RATE_SLACK) * self.least_rate_hz

    def receivers(self, name: str, tuning: "Tuning") -> list[Receiver]:
        return import_module(f".{self.package}.receiving", __package__).receivers(name, tuning)

    def example(self, name: str) -> "Waveform":
        """A short, harmless signal, from the `sending` module."""
        return import_module(f".{self.package}.sending", __package__).example(name)


_POSITION = ("latitude", "longitude")
_CALL = ("symbols", "ecc_ok", "expansion", "type", "from", "to", *_POSITION)

# Derived: `least_rate_hz`, `view_hz`, `longest_s` and `notice_s` follow from each signal's width and length.
# Tuned on `speed:wide`: `blind_hz`. Chosen: `tolerances`, as what a better estimator may move without harm.
SIGNALS: Mapping[str, Signal] = {
    "beacon": Signal(
        "beacon",
        bands_hz=plan.BEACON_SEARCH_HZ,
        least_rate_hz=8000,
        compared=("hex", "hex_id", "protocol", "country", *_POSITION, "self_test", "test_coded"),
        tolerances={"time_s": 0.02, "offset_hz": 25, "frequency_hz": 25, "bit_rate": 1, "cn0_dbhz": 2},
        view_hz=(plan.BEACON_BAND_MIDDLE_HZ, 75e3),
        longest_s=1.0,
        blind_hz=(math.inf, math.inf),
        notice_s=0.8,
    ),
    "sgb": Signal(
        "sgb",
        bands_hz=plan.SGB_SEARCH_HZ,
        least_rate_hz=100e3,
        compared=("hex", "hex_id", "protocol", "country", *_POSITION, "self_test", "test_coded"),
        tolerances={"time_s": 0.02, "offset_hz": 25, "frequency_hz": 25, "cn0_dbhz": 2},
        view_hz=(plan.BEACON_BAND_MIDDLE_HZ, 75e3),
        longest_s=1.1,
        blind_hz=(25e3, 25e3),
        notice_s=1.4,
        is_wide=True,
    ),
    "dsc-vhf": Signal(
        "dsc",
        bands_hz=plan.VHF_SEARCH_HZ,
        least_rate_hz=6000,
        compared=_CALL,
        tolerances={"time_s": 0.02, "offset_hz": 100, "frequency_hz": 100},
        view_hz=(plan.CHANNEL_70_HZ, 16e3),
        longest_s=2.0,
        blind_hz=(plan.VHF_WATCH_HZ, 125e3),
        notice_s=1.0,
        ends_a_carrier=True,
        unit="symbols",
    ),
    "dsc-hf": Signal(
        "dsc",
        bands_hz=plan.HF_SEARCH_HZ,
        least_rate_hz=500,
        compared=_CALL,
        tolerances={"time_s": 0.02, "offset_hz": 10, "frequency_hz": 10},
        view_hz=(plan.HF_DISTRESS_HZ[0], 3e3),
        longest_s=22.0,
        blind_hz=(4e3, 48e3),
        notice_s=6.5,
        unit="symbols",
    ),
    "homer": Signal(
        "homer",
        bands_hz=plan.HOMER_SEARCH_HZ,
        least_rate_hz=5000,
        compared=("sweep_direction",),
        tolerances={
            "time_s": 0.2,
            "duration_s": 0.3,
            "offset_hz": 25,
            "frequency_hz": 25,
            "sweep_rate": 0.05,
            "sweep_high": 40,
            "sweep_low": 40,
        },
        view_hz=(plan.HOMER_VIEW_HZ, 100e3),
        longest_s=8.0,
        blind_hz=(100e3, 1.2e6),
        notice_s=3.0,
        is_continuous=True,
        has_text=False,
    ),
    "stdc": Signal(
        "stdc",
        bands_hz=plan.STDC_SEARCH_HZ,
        least_rate_hz=3600,
        compared=(
            "kind",
            "service",
            "priority",
            "address_hex",
            "text",
            "data_hex",
            "complete",
            "frame_number",
            "hex",
        ),
        tolerances={"time_s": 0.02, "offset_hz": 10, "frequency_hz": 10},
        view_hz=(plan.STDC_VIEW_HZ, 55e3),
        longest_s=60.0,
        blind_hz=(60e3, math.inf),
        notice_s=3.5,
        is_continuous=True,
        unit="bytes",
    ),
}
"""The signals by name: "beacon", "sgb", "dsc-vhf", "dsc-hf", "homer" and "stdc"."""


def check_signals(names: Iterable[str]) -> tuple[str, ...]:
    chosen = tuple(dict.fromkeys(name.lower() for name in ([names] if isinstance(names, str) else names)))
    for name in chosen:
        if name not in SIGNALS:
            raise SettingError(f"unknown signal {name!r}; choose from {', '.join(SIGNALS)}")
    return chosen


def signals_in_view(center_hz: float | None, span_hz: float) -> list[str] | None:
    """The signals that can lie in a capture; None when its centre says nothing about that."""
    if center_hz is None:
        return None

    def overlaps(bands_hz: Iterable[tuple[float, float]], reach_hz: float) -> bool:
        return any(low - reach_hz < center_hz < high + reach_hz for low, high in bands_hz)

    names = [name for name, signal in SIGNALS.items() if overlaps(signal.bands_hz, span_hz / 2)]
    if names or overlaps([plan.NEAR_BEACON_BAND_HZ], 0):
        return names
    # It may be an IF or a training frequency.
    return None


def explain(text: str, *, layout: str = "current") -> tuple[str, Message]:
    """Read a message that is written as text: a beacon's hex, DSC symbols or a sentence, an Inmarsat-C frame.

    Args:
        text: The message.
        layout: The beacon layout to read: "current", "1993" or "rls-2015".

    Returns:
        The signal's name, and the message.

    Raises:
        MessageError: The text is no message.

    Example:
        >>> from gmdss.flowgraphs import explain
        >>> signal, message = explain("FFFE2F8C9E0000002BA02FD139B78020001B")
        >>> signal, message.is_alert
        ('beacon', False)
    """
    if len(text) > MOST_TEXT_CHARACTERS:
        raise MessageError(f"longer than {MOST_TEXT_CHARACTERS} characters, which no message is")
    # The first signal comes last: it takes whatever is left, and says what is wrong with it.
    for package in reversed(dict.fromkeys(signal.package for signal in SIGNALS.values() if signal.has_text)):
        module = import_module(f".{package}.text", __package__)
        if module.recognises(text):
            return module.explain(text, ReceiverOptions(layout))
    raise MessageError("there is nothing to explain")
