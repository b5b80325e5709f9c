"""What the commands that use a radio share."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from . import options
from .console import counted, inform
from .event_text import hertz
from .options import DECIBELS, HERTZ, NUMBER

if TYPE_CHECKING:
    from ..flowgraphs.live.reception import Reception

RADIO = ("center_hz", "rate_hz", "gain_db", "antenna", "ppm")


def device_option(required: bool = True) -> Any:
    return click.option(
        "-d",
        "--device",
        required=required,
        metavar="RADIO",
        help="sim, soapy:driver=NAME, pluto:ip:HOST, pluto:usb:ADDRESS, rtl_tcp:HOST:PORT or audio.",
    )


frequency_option = click.option(
    "--frequency", "frequency_hz", type=HERTZ, help="The channel; by default the signal's usual one."
)
center_option = click.option(
    "--center",
    "--centre",
    "center_hz",
    type=HERTZ,
    help="Tune exactly here. By default the radio tunes beside the channel.",
)
rate_option = click.option(
    "--rate", "rate_hz", type=HERTZ, help="Sample rate; by default one that the radio has."
)
port_options = options.combined(
    click.option("--antenna", metavar="NAME", help="The radio's port."),
    click.option("--ppm", type=NUMBER, help="How fast the radio's reference runs."),
)
gain_option = click.option(
    "--gain", "gain_db", type=DECIBELS, help="Receive gain; by default 60 % of the range."
)
receive_options = options.combined(frequency_option, center_option, rate_option, gain_option, port_options)
dummy_load_option = click.option(
    "--dummy-load", is_flag=True, help="Your word that the output ends in a load or a shielded bench."
)
allow_distress_option = click.option(
    "--allow-distress", is_flag=True, help="Send distress or urgency content without the typed confirmation."
)


@contextmanager
def stopped_by_signals(stop: Callable[[], None]) -> Iterator[None]:
    """Ctrl-C is the usual end of a live command. A second one is not caught."""
    numbers = (signal.SIGINT, signal.SIGTERM) * (threading.current_thread() is threading.main_thread())

    def restore() -> None:
        for number, handler in earlier.items():
            signal.signal(number, handler)

    def catch(*details: object) -> None:
        restore()
        stop()

    earlier = {number: signal.signal(number, catch) for number in numbers}
    try:
        yield
    finally:
        restore()


def tuning_text(reception: "Reception") -> str:
    setting = reception.setting
    parts = [reception.radio.name, hertz(setting.rate_hz, "S/s")]
    parts += [] if reception.radio.is_audio else [f"tuned to {hertz(setting.center_hz)}"]
    return ", ".join(parts + ([] if setting.gain_db is None else [f"gain {setting.gain_db:g} dB"]))


def report_losses(reception: "Reception", outcome: str) -> None:
    lost = f" ({reception.lost_frames / reception.setting.rate_hz:.3f} s lost)" * bool(reception.overflows)
    again = f", {counted(reception.reconnections, 'reconnection')}" * bool(reception.reconnections)
    inform(f"{outcome}, {counted(reception.overflows, 'overflow')}{lost}{again}")
