"""`gmdss scope`."""

from importlib import import_module
from pathlib import Path
from typing import Any

import click

from ...flowgraphs.common.errors import SettingError
from ...sdr.output_files import check_target
from .. import options, radio_options
from ..file_options import CAPTURE_INPUT, OUTPUT
from ..reports import bench_option
from ..value_types import SECONDS


@click.command("scope")
@click.argument("file", required=False, type=CAPTURE_INPUT)
@options.input_options
@options.signal_option
@options.receiver_options
@radio_options.device_option(required=False)
@radio_options.frequency_option
@radio_options.front_end_options
@click.option("--duration", "duration_s", type=SECONDS, help="Stop the radio then; 10 s for a screenshot.")
@bench_option
@click.option(
    "--screenshot", type=OUTPUT, metavar="FILE.png", help="Draw the window once decoding ends, and exit."
)
@options.force_option
def command(
    file: str | None,
    device: str | None,
    bench: str | None,
    screenshot: str | None,
    force: bool,
    **values: Any,
) -> None:
    """Open the window on a capture or a radio.

    With a capture, --ppm is the error of the radio that recorded it, and applies to nothing else.

    \b
    Examples:
      gmdss scope captures/two-beacons.sigmf-meta
      gmdss scope --device sim
    """
    if file and device:
        raise click.UsageError("Give a capture or --device, but not both.")
    if screenshot:
        if not screenshot.lower().endswith(".png"):
            raise click.UsageError("End the screenshot's name in .png.")
        check_target(Path(screenshot), force)
        if not device:
            names = ("frequency_hz", "gain_db", "bias_tee", "antenna", "duration_s")
            options.name_unused(values, names, "it is for a radio, and this screenshot has none")
    try:
        import_module("PySide6.QtWidgets")
        import_module("pyqtgraph")
    except ImportError as error:
        cure = (
            "pip install 'gmdss[gui]'"
            if isinstance(error, ModuleNotFoundError)
            else "apt install libegl1 libgl1 libxkbcommon0 libdbus-1-3 libfontconfig1 libglib2.0-0"
        )
        raise SettingError(f"the scope cannot start ({error}): {cure}") from None
    from ...lab.bench import load_bench
    from .application import run

    run(
        file,
        device,
        options.receiver_settings(values),
        load_bench(bench) if bench else None,
        Path(screenshot) if screenshot else None,
        force,
    )
