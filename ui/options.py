"""Option types, and the options that several commands share."""

import math
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any, TypeVar

import click

from ..codec.beacon.frame import LAYOUTS
from ..flowgraphs.signals import SIGNALS

Command = TypeVar("Command", bound=Callable[..., Any])

_NUMBER = r"([+-]?(?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:e[+-]?\d{1,2})?)"


class Quantity(click.ParamType):
    """A finite number with an optional unit. `units` maps each spelling, in lower case, to its factor."""

    def __init__(self, name: str, units: dict[str, str], example: str) -> None:
        self.name, self._units, self._example = name, units, example

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        if isinstance(value, int | float) and math.isfinite(value):
            return float(value)
        match = re.fullmatch(rf"{_NUMBER}\s*(\S*)", str(value).strip().lower().replace("_", ""), re.ASCII)
        if not match or match[2] not in self._units:
            self.fail(f"{value!r} is not a number such as {self._example}.", param, ctx)
        return float(Decimal(match[1]) * Decimal(self._units[match[2]]))


_PREFIXES = {"": "1", "k": "1e3", "m": "1e6", "g": "1e9"}
HERTZ = Quantity(
    "HZ",
    {prefix + unit: factor for prefix, factor in _PREFIXES.items() for unit in ("", "hz", "sps", "s/s", "s")},
    "2.4e6, 2.4M or 406.025MHz",
)
SECONDS = Quantity(
    "TIME",
    {"": "1", "s": "1", "ms": "1e-3", "us": "1e-6", "µs": "1e-6", "min": "60", "h": "3600"},
    "0.16 or 160ms",
)
NUMBER = Quantity("NUMBER", {"": "1"}, "12.5")
DECIBELS = Quantity("DB", dict.fromkeys(("", "db", "dbhz", "db-hz"), "1"), "-12.5")
SEED = click.IntRange(0)


class Position(click.ParamType):
    name = "LAT,LON"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        from ..codec.positions import parse_position

        try:
            return parse_position(value)
        except ValueError as error:
            self.fail(f"{error}.", param, ctx)


def combined(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def apply(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object a line.")
nmea_option = click.option(
    "--nmea", is_flag=True, help="Print good DSC calls as $CDDSC and $CDDSE sentences."
)
force_option = click.option("-f", "--force", is_flag=True, help="Replace files that exist.")
output_option = click.option(
    "-o",
    "--output",
    required=True,
    metavar="FILE",
    help="Ends in .sigmf-meta, .sigmf, .wav, .cf32, .cs16, .cs8 or .cu8; - is standard output.",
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
    click.option("--rate", "rate_hz", type=HERTZ, help="Sample rate, such as 2.4M. Overrides the file's."),
    click.option(
        "--center", "--centre", "center_hz", type=HERTZ, help="Centre frequency, such as 406.025MHz."
    ),
    click.option("--format", metavar="TYPE", help="Raw type: cu8, cs8, cs16, cf32; s16 or f32 for audio."),
    click.option(
        "--kind",
        type=click.Choice(["iq", "audio"], case_sensitive=False),
        help="What two channels hold. By default both readings are tried.",
    ),
)
capture_options = combined(
    input_options,
    click.option("--ppm", type=NUMBER, help="How fast the recorder's reference ran."),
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
        "--position", type=Position(), help="The ship's. EGC messages for other areas are left out."
    ),
    click.option(
        "--position-from",
        metavar="NMEA",
        help="The same from a file, a serial port, tcp:HOST:PORT or udp:HOST:PORT.",
    ),
)
position_options = combined(
    click.option("--position", type=Position(), help="Such as 43.5,-1.25 or '43 30.0N 1 15.0W'."),
    click.option("--lat", "--latitude", "latitude", type=NUMBER, help="Degrees north."),
    click.option("--lon", "--longitude", "longitude", type=NUMBER, help="Degrees east."),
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
    return "json" if as_json else "nmea" if nmea else "text"


def without_twins(files: tuple[str, ...]) -> list[str]:
    """A shell pattern names both halves of a SigMF pair, and the expectations beside the captures."""
    names = set(files)
    return [
        file
        for file in files
        if not (file.endswith(".sigmf-data") and f"{file[:-4]}meta" in names)
        and not (file.endswith(".expected.json") and file.removesuffix(".expected.json") in names)
    ]


def receiver_settings(values: dict[str, Any]) -> dict[str, Any]:
    """The options that are set, with those of `receiver_options` made ready for a decoder."""
    settings = given(values)
    if "services" in settings:
        from ..codec.stdc.selection import chosen_services

        chosen_services(settings["services"])
    if source := settings.pop("position_from", None):
        if "position" in settings:
            raise click.UsageError("Give --position or --position-from, but not both.")
        from ..flowgraphs.position_feed import PositionFeed

        settings["position"] = PositionFeed(source)
    return settings
