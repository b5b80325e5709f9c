"""`gmdss listen`."""

import sys
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import click

from ..flowgraphs.errors import USER_ERRORS
from . import options
from .console import counted, inform, warn
from .event_text import EventPrinter, nmea_text, rejection_lines
from .radio_options import device_option, receive_options, report_losses, stopped_by_signals, tuning_text


@click.command("listen")
@device_option()
@options.signal_option
@receive_options
@options.receiver_options
@click.option("--duration", "duration_s", type=options.SECONDS, help="By default, until Ctrl-C.")
@click.option("--count", type=click.IntRange(1), help="Stop after this many events.")
@click.option("--log", metavar="FILE", help="Append each event as a JSON line.")
@click.option("--save", metavar="DIR", help="Keep each event's samples as SigMF, ready for `replay`.")
@click.option("--nmea-udp", metavar="HOST:PORT", help="Send good DSC calls to a chart plotter.")
@options.json_option
@options.nmea_option
def command(
    device: str, count: int | None, log: str | None, save: str | None, nmea_udp: str | None, **values: Any
) -> None:
    """Tune a radio and print what it hears, as it happens.

    \b
    Examples:
      gmdss listen --device sim --signal beacon
      gmdss listen --device soapy:driver=rtlsdr --signal dsc-vhf --log calls.jsonl --save calls
    """
    printer = EventPrinter(options.take_style(values))
    from ..flowgraphs.live.listener import Listener
    from ..lab.saving import EventFolder
    from ..sdr.logs import JsonLog
    from ..sdr.udp import UdpSender

    settings, heard = options.receiver_settings(values), 0
    with ExitStack() as stack:
        plotter = nmea_udp and stack.enter_context(closing(UdpSender(nmea_udp)))
        journal = log and JsonLog(log)
        folder = save and EventFolder(Path(save), settings)
        listener = stack.enter_context(Listener(device, keep_samples=bool(save), notify=warn, **settings))
        stack.enter_context(stopped_by_signals(listener.stop))
        inform(f"listening for {', '.join(listener.signals) or 'nothing'}: {tuning_text(listener.reception)}")
        for event in listener:
            # The log comes first, and no failure of an output ends the watch.
            for output in (
                journal and (lambda event: journal.write(event.as_dict() | {"device": device})),
                printer.show,
                plotter and (lambda event: plotter.send(nmea_text(event).splitlines(keepends=True))),
                folder and (lambda event: folder.keep(listener.clip(event))),
            ):
                try:
                    if output:
                        output(event)
                except USER_ERRORS as error:
                    warn(str(error))
            if event.message.is_alert and (sys.stderr.isatty() or printer.style == "text"):
                click.echo("\a", nl=False, err=True)
            if (heard := heard + 1) == count:
                break
    for line in rejection_lines(listener.rejections, False):
        inform(line)
    report_losses(listener.reception, counted(heard, "event"))
