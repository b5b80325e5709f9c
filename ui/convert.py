"""`gmdss convert`."""

from typing import Any

import click

from . import options
from .console import Progress, inform, say, warn
from .event_text import hertz
from .file_options import CAPTURE_INPUT
from .value_types import FREQUENCY, HERTZ, SAMPLE_RATE, SECONDS


@click.command("convert")
@click.argument("file", type=CAPTURE_INPUT)
@options.output_option
@options.capture_options
@click.option("--start", "start_s", type=SECONDS, help="Cut from this time.")
@click.option("--duration", "duration_s", type=SECONDS, help="Keep this much; by default all that follows.")
@click.option("--shift", "shift_hz", type=HERTZ, help="Move the centre up by this much.")
@click.option("--to-center", "--to-centre", type=FREQUENCY, help="Move the centre to this frequency.")
@click.option(
    "--to-rate", type=SAMPLE_RATE, help="The new sample rate. Its middle 80 % is flat and free of aliases."
)
@click.option("--to-format", metavar="TYPE", help="The new sample type; cf32 by default.")
@click.option("--channel", type=int, help="Keep this channel of audio, counted from 1.")
@options.force_option
def command(file: str, output: str, force: bool, **values: Any) -> None:
    """Cut, shift and resample a capture. Frequency, UTC and SigMF annotations stay right.

    \b
    Example:
      gmdss convert wide.wav --start 48 --duration 2 --to-center 406.04M --to-rate 48k -o burst.sigmf-meta
    """
    from ..sdr.errors import naming
    from ..sdr.reader import open_capture

    with naming(file):
        capture = open_capture(file, **options.take_capture_options(values))
    from ..flowgraphs.captures.conversion import convert

    names = {"to_center": "center_hz", "to_rate": "rate_hz", "to_format": "format"}
    settings = {names.get(name, name): value for name, value in options.given(values).items()}
    with naming(file), Progress(output) as progress:
        new = convert(capture, output, overwrite=force, progress=progress.show, **settings)
    for note in capture.notes:
        warn(f"{file}: {note}")
    center = f", centre {hertz(new.center_hz)}" if new.center_hz else ""
    tell = inform if output == "-" else say
    tell(
        f"wrote {' and '.join(map(str, new.paths))}: {hertz(new.rate_hz, 'S/s')}{center}, "
        f"{new.duration_s:.2f} s"
    )
    if new.advice:
        tell(new.advice)
