"""`gmdss listen`."""

import json
import sys
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..codec.dsc import DscCall
from ..flowgraphs.common.errors import USER_ERRORS
from ..flowgraphs.common.events import Event
from . import options
from .console import ReaderGone, counted, inform, put_out, warn
from .event_text import EventPrinter, nmea_text, rejection_lines
from .file_options import OUTPUT
from .radio_options import (
    device_option,
    dummy_load_option,
    pipe_options,
    receive_options,
    report_losses,
    stopped_by_signals,
    tuning_text,
)
from .value_types import DECIBELS, SECONDS

if TYPE_CHECKING:
    from ..flowgraphs.live.answering import Answerer
    from ..flowgraphs.live.listener import Listener

Output = Callable[[Event], object]

_STATION = ("answer", "mmsi", "dummy_load", "allow_distress", "level")


@click.command("listen")
@device_option()
@options.signal_option
@receive_options
@pipe_options
@options.receiver_options
@click.option("--duration", "duration_s", type=SECONDS, help="By default, until Ctrl-C.")
@click.option("--count", type=click.IntRange(1), help="Stop after this many events.")
@click.option("--log", type=OUTPUT, help="Append each event as a JSON line.")
@click.option("--save", metavar="DIR", help="Keep each event's samples as SigMF, ready for `replay`.")
@click.option("--nmea-udp", metavar="HOST:PORT", help="Send good DSC calls to a chart plotter.")
@click.option(
    "--nmea-alerts-only",
    is_flag=True,
    help="Of the NMEA sentences, give only distress alerts: plotters misread other calls.",
)
@click.option("--json-udp", metavar="HOST:PORT", help="Send each event as a JSON line in a datagram.")
@click.option(
    "--answer", is_flag=True, help="Acknowledge test, polling, position and individual calls to --mmsi."
)
@click.option("--mmsi", metavar="DIGITS", help="This station's identity.")
@dummy_load_option
@click.option(
    "--allow-distress",
    is_flag=True,
    help="Answer urgency calls too, and on a watched frequency. Never distress calls.",
)
@click.option("--level", type=DECIBELS, help="Transmit gain of the answers; by default the lowest.")
@options.json_option
@options.nmea_option
def command(
    device: str,
    count: int | None,
    log: str | None,
    save: str | None,
    nmea_udp: str | None,
    nmea_alerts_only: bool,
    json_udp: str | None,
    **values: Any,
) -> None:
    """Tune a radio and print what it hears, as it happens.

    \b
    Examples:
      gmdss listen --device sim --signal beacon
      gmdss listen --device soapy:driver=rtlsdr --signal dsc-vhf --log calls.jsonl --save calls
      rtl_fm -f 156.525M -s 48k | gmdss listen --device stdin --format s16 --rate 48k
    """
    style = options.take_style(values)
    station = options.take(values, *_STATION)
    if nmea_alerts_only and not (nmea_udp or style == "nmea"):
        raise click.UsageError("--nmea-alerts-only goes only with --nmea-udp or --nmea.")
    from ..flowgraphs.live.listener import Listener
    from ..lab.saving import EventFolder

    settings = options.receiver_settings(values)
    answerer = _answerer(station, settings)
    with ExitStack() as stack:
        outputs = [
            *_json_outputs(stack, device, log, json_udp),
            *_plotter_outputs(stack, nmea_udp, nmea_alerts_only),
            *_terminal_outputs(EventPrinter(style, settings.get("position")), nmea_alerts_only),
        ]
        # Saving decodes the event again, which an alert must not wait for.
        if save:
            folder = EventFolder(Path(save), settings)
            outputs.append(lambda event: folder.keep(listener.clip(event)))
        listener = stack.enter_context(Listener(device, keep_samples=bool(save), notify=warn, **settings))
        stack.enter_context(stopped_by_signals(listener.stop))
        heard = _watch(listener, answerer, outputs, count)
    for line in rejection_lines(listener.rejections, (), listener.signals):
        inform(line)
    report_losses(listener.reception, counted(heard, "event"))


def _watch(
    listener: "Listener", answerer: "Answerer | None", outputs: list[Output], count: int | None
) -> int:
    """Until the radio stops, or `count` events are heard and answered. Returns how many were heard."""
    if answerer:
        answerer.check(listener)
    inform(f"listening for {', '.join(listener.signals) or 'nothing'}: {tuning_text(listener.reception)}")
    heard = 0
    for step in listener.steps():
        for event in step.events[: None if count is None else count - heard]:
            heard += 1
            _deliver(event, outputs)
        if answerer:
            answerer.step(listener, step)
        if heard == count and not (answerer and answerer.is_waiting):
            break
    return heard


def _json_outputs(stack: ExitStack, device: str, log: str | None, address: str | None) -> list[Output]:
    from ..sdr.logs import JsonLog
    from ..sdr.udp import UdpSender

    def entry(event: Event) -> dict[str, object]:
        return event.as_dict() | {"device": device}

    outputs: list[Output] = []
    if log:
        journal = JsonLog(log)
        outputs.append(lambda event: journal.write(entry(event)))
    if address:
        program = stack.enter_context(closing(UdpSender(address)))
        outputs.append(lambda event: program.send([json.dumps(entry(event), allow_nan=False) + "\n"]))
    return outputs


def _plotter_outputs(stack: ExitStack, address: str | None, alerts_only: bool) -> list[Output]:
    from ..sdr.udp import UdpSender

    if not address:
        return []
    plotter = stack.enter_context(closing(UdpSender(address)))

    def send(event: Event) -> None:
        plotter.send(nmea_text(event).splitlines(keepends=True))

    return [_alerts_only(send) if alerts_only else send]


def _terminal_outputs(printer: EventPrinter, nmea_alerts_only: bool) -> list[Output]:
    is_filtered = nmea_alerts_only and printer.style == "nmea"
    show = _alerts_only(printer.show) if is_filtered else printer.show
    return [show, lambda event: _ring(event, printer.style)]


def _alerts_only(output: Output) -> Output:
    """Relays, acknowledgements and cancels are left out too: a plotter may show them as new casualties."""

    def filtered(event: Event) -> None:
        if isinstance(event.message, DscCall) and event.message.type == "distress_alert":
            output(event)

    return filtered


def _deliver(event: Event, outputs: list[Output]) -> None:
    """No failure of one output costs the others the event. Only a reader who has gone ends the watch."""
    is_unread = False
    for output in outputs:
        try:
            output(event)
        except USER_ERRORS as error:
            warn(str(error))
        except ReaderGone:
            is_unread = True
    if is_unread:
        raise ReaderGone


def _ring(event: Event, style: str) -> None:
    if event.message.is_alert and (sys.stderr.isatty() or style == "text"):
        put_out("\a", is_error=True)


def _answerer(station: dict[str, Any], settings: dict[str, Any]) -> "Answerer | None":
    if not station.pop("answer"):
        if any(value is not False for value in station.values()):
            raise click.UsageError(
                "--mmsi, --dummy-load, --allow-distress and --level go only with --answer."
            )
        return None
    if "mmsi" not in station:
        raise click.UsageError("--answer needs this station's --mmsi.")
    from ..flowgraphs.live.answering import Answerer

    sending = options.given({"gain_db": station.pop("level", None), "ppm": settings.get("ppm")})
    return Answerer(position=settings.get("position"), notify=inform, **station, **sending)
