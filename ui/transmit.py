"""`gmdss transmit`."""

import sys
from typing import TYPE_CHECKING, Any

import click

from ..flowgraphs.common.errors import Refused
from . import options, radio_options
from .console import Progress, ReaderGone, counted, inform, say, warn
from .event_text import hertz, waveform_lines
from .file_options import CAPTURE_INPUT, OUTPUT
from .signal_options import SignalGroup, build_waveform, noise_options
from .value_types import DECIBELS, HERTZ, PPM, SECONDS

if TYPE_CHECKING:
    from ..flowgraphs.common.waveform import Waveform
    from ..flowgraphs.live.guard import Plan

_SETTINGS = (
    *radio_options.RADIO,
    "device",
    "dummy_load",
    "allow_distress",
    "log",
    "frequency_hz",
    "offset_hz",
    "pad_s",
)

_radio = options.combined(
    radio_options.device_option(),
    radio_options.dummy_load_option,
    radio_options.allow_distress_option,
    click.option(
        "--level",
        "--gain",
        "gain_db",
        type=DECIBELS,
        help="The radio's transmit gain; by default its lowest.",
    ),
    radio_options.frequency_option,
    click.option("--offset", "offset_hz", type=HERTZ, help="Move the carrier by this much."),
    radio_options.port_options,
    click.option("--pad", "pad_s", type=SECONDS, help="Silence before and after; 0.25 s by default."),
    click.option("--log", type=OUTPUT, help="By default gmdss/transmissions.jsonl in your state folder."),
)


def _announce(plan: "Plan") -> None:
    level = "" if plan.setting.gain_db is None else f", level {plan.setting.gain_db:g} dB"
    say(f"{plan.waveform.signal} on {hertz(plan.frequency_hz)} through {plan.device}{level}", bold=True)
    say(
        f"  {counted(len(plan.waveform.emissions), 'emission')} in {plan.duration_s:.2f} s; LO at "
        f"{hertz(plan.setting.center_hz)}, {hertz(plan.setting.rate_hz, 'S/s')}"
    )
    if plan.calibration_hz:
        say(f"  the radio first calibrates itself, with tones near {hertz(plan.calibration_hz)}")
    for line in waveform_lines(plan.waveform):
        say(f"  {line}")


def confirm_distress(plan: "Plan | None" = None) -> bool:
    if plan and plan.concern:
        inform(f"{plan.concern[0].upper()}{plan.concern[1:]}.")
    inform("This starts a real search if it is radiated. Type DISTRESS to send it, or anything else to stop:")
    return sys.stdin.readline().strip().upper() == "DISTRESS"


def _send(waveform: "Waveform", settings: dict[str, Any]) -> None:
    from ..flowgraphs.live.guard import transmit

    with Progress("sending") as progress:
        confirm = confirm_distress if sys.stdin.isatty() else None
        try:
            sent = transmit(waveform, announce=_announce, confirm=confirm, progress=progress.show, **settings)
        except ReaderGone:
            raise Refused("what is sent is shown first, but standard output is closed") from None
    for note in sent.notes:
        warn(note)
    say(f"{sent.outcome}, and logged in {sent.plan.log}")


def _run(signal: str, values: dict[str, Any]) -> None:
    settings = options.take(values, *_SETTINGS, "cn0_dbhz", "ebn0_db", "seed")
    _send(build_waveform(signal, settings.get("seed"), values), settings)


@click.command("file")
@click.argument("file", type=CAPTURE_INPUT)
@options.input_options
@click.option(
    "--capture-ppm", type=PPM, help="How fast the recorder's reference ran. --ppm is the transmitter's."
)
@_radio
def _file(file: str, capture_ppm: float | None, **values: Any) -> None:
    """Samples from an IQ file; never on or near a distress, safety or Inmarsat frequency.

    \b
    Example:
      gmdss transmit file burst.sigmf-meta --frequency 433.92M --device sim --dummy-load
    """
    from ..flowgraphs.sending.playback import from_capture
    from ..sdr.errors import naming
    from ..sdr.reader import open_capture

    reading = options.take(values, "rate_hz", "center_hz", "format", "kind")
    with naming(file):
        capture = open_capture(file, ppm=capture_ppm, **reading)
    for note in capture.notes:
        warn(f"{file}: {note}")
    waveform = from_capture(capture)
    if not (waveform.frequency_hz or values["frequency_hz"]):
        raise click.UsageError(f"{file} has no centre frequency: give --frequency.")
    _send(waveform, options.given(values))


command = SignalGroup(
    "transmit",
    "Send a signal through a radio, into a dummy load. What is sent is shown and logged first.",
    options.combined(_radio, radio_options.center_option, radio_options.rate_option, noise_options),
    _run,
    "--device sim --dummy-load",
)
command.add_command(_file)
