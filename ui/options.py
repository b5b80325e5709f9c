"""The options that several commands share."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import click

from ..codec.beacon.frame import LAYOUTS
from ..flowgraphs.signals import SIGNALS
from ..sdr.capture_names import written_endings_text
from .console import unused_text, warn
from .file_options import CAPTURE_OUTPUT, NMEA_SOURCE
from .value_types import FREQUENCY, LATITUDE, LONGITUDE, POSITION, PPM, SAMPLE_RATE

Command = TypeVar("Command", bound=Callable[..., Any])


def combined(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def apply(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


def center_option(help: str) -> Callable[[Command], Command]:
    # It is read first, since it bears on what a bare --frequency means.
    return click.option("--center", "--centre", "center_hz", type=FREQUENCY, is_eager=True, help=help)


json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object a line.")
nmea_option = click.option(
    "--nmea", is_flag=True, help="Print good DSC calls as $CDDSC and $CDDSE sentences."
)
force_option = click.option("-f", "--force", is_flag=True, help="Replace files that exist.")
output_option = click.option(
    "-o",
    "--output",
    required=True,
    type=CAPTURE_OUTPUT,
    help=f"Ends in {written_endings_text()}; - is standard output.",
)
jobs_option = click.option(
    "-j", "--jobs", type=click.IntRange(1, 256), metavar="N", help="Files at once; by default one a core."
)
layout_option = click.option(
    "--layout",
    type=click.Choice(LAYOUTS, case_sensitive=False),
    help="The beacon message layout; no flag in a message marks the two superseded ones.",
)
signal_option = click.option(
    "--signal",
    "signals",
    type=click.Choice(list(SIGNALS), case_sensitive=False),
    multiple=True,
    help="Look only for this signal; repeatable. By default, all that can lie in the capture.",
)
input_options = combined(
    click.option(
        "--rate", "rate_hz", type=SAMPLE_RATE, help="Sample rate, such as 2.4M. Overrides the file's."
    ),
    center_option("Centre frequency, such as 406.025MHz."),
    click.option("--format", metavar="TYPE", help="Raw type: cu8, cs8, cs16, cf32; s16 or f32 for audio."),
    click.option(
        "--kind",
        type=click.Choice(["iq", "audio"], case_sensitive=False),
        help="What two channels hold. By default both readings are tried.",
    ),
)
capture_options = combined(
    input_options,
    click.option("--ppm", type=PPM, help="How fast the recorder's reference ran."),
)
reading_options = combined(
    layout_option,
    click.option(
        "--combine",
        is_flag=True,
        default=None,
        help="Beacons: add up repeats that are too weak to be read alone.",
    ),
    click.option("--frames", is_flag=True, default=None, help="Inmarsat-C: show each frame too."),
    click.option(
        "--services",
        metavar="CODES",
        multiple=True,
        help="EGC services beside the mandatory ones, such as 00,13; `all` adds private ones.",
    ),
)
receiver_options = combined(
    reading_options,
    click.option(
        "--position",
        type=POSITION,
        help="Yours, for bearing and range. EGC messages for other areas are left out.",
    ),
    click.option(
        "--position-from",
        type=NMEA_SOURCE,
        metavar="NMEA",
        help="The same from a file, a serial port, tcp:HOST:PORT or udp:HOST:PORT.",
    ),
)
position_options = combined(
    click.option("--position", type=POSITION, help="Such as 43.5,-1.25 or '43 30.0N 1 15.0W'."),
    click.option("--lat", "--latitude", "latitude", type=LATITUDE, help="Degrees north."),
    click.option("--lon", "--longitude", "longitude", type=LONGITUDE, help="Degrees east."),
)


def given(values: dict[str, Any]) -> dict[str, Any]:
    """The options that the user set."""
    return {name: value for name, value in values.items() if value is not None and value != ()}


def take(values: dict[str, Any], *names: str) -> dict[str, Any]:
    """Remove these options from `values`, and return those of them that are set."""
    return given({name: values.pop(name, None) for name in names})


def take_capture_options(values: dict[str, Any]) -> dict[str, Any]:
    return take(values, "rate_hz", "center_hz", "format", "kind", "ppm")


def take_position(values: dict[str, Any]) -> dict[str, Any]:
    coordinates = take(values, "latitude", "longitude")
    if (position := values.pop("position", None)) is None:
        return coordinates
    if coordinates:
        raise click.UsageError("Give --position, or --lat and --lon, but not both.")
    return {"latitude": position[0], "longitude": position[1]}


def take_style(values: dict[str, Any]) -> str:
    as_json, nmea = values.pop("as_json"), values.pop("nmea")
    if as_json and nmea:
        raise click.UsageError("Choose --json or --nmea, but not both.")
    if as_json:
        return "json"
    return "nmea" if nmea else "text"


def without_twins(files: tuple[str, ...]) -> list[str]:
    """A shell pattern names both halves of a SigMF pair, and the expectations beside the captures."""
    names = set(files)
    return [
        file
        for file in files
        if not (file.endswith(".sigmf-data") and f"{file[:-4]}meta" in names)
        and not (file.endswith(".expected.json") and file.removesuffix(".expected.json") in names)
    ]


def name_unused(values: dict[str, Any], names: Iterable[str], reason: str) -> None:
    """Warn of those among these options of the running command that are set."""
    parameters = click.get_current_context().command.params
    flags = {parameter.name: max(parameter.opts, key=len) for parameter in parameters}
    for name in names:
        if values.get(name) not in (None, ()) and values[name] is not False:
            warn(unused_text(flags[name], reason))


def name_unused_reading_options(values: dict[str, Any]) -> None:
    signals = values.get("signals") or SIGNALS
    if "beacon" not in signals:
        name_unused(values, ("layout", "combine"), "it is for the signal beacon, which --signal leaves out")
    if "stdc" not in signals:
        name_unused(values, ("frames", "services"), "it is for the signal stdc, which --signal leaves out")


def receiver_settings(values: dict[str, Any]) -> dict[str, Any]:
    """The options that are set, with those of `receiver_options` made ready for a decoder."""
    settings = given(values)
    name_unused_reading_options(settings)
    if "services" in settings:
        from ..codec.stdc.selection import chosen_services

        chosen_services(settings["services"])
    if source := settings.pop("position_from", None):
        if "position" in settings:
            raise click.UsageError("Give --position or --position-from, but not both.")
        from ..flowgraphs.receiving.position_feed import PositionFeed

        settings["position"] = PositionFeed(source, warn)
    return settings
