"""A DSC call on the command line."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ...codec import quantities
from ...codec.dsc import TYPES, commands, compose, parse_symbols
from ...codec.dsc.compose import REQUESTS
from .. import options
from ..console import Notify, unused_text
from ..file_options import NMEA_SOURCE
from ..value_types import AREA, BIT_RATE, HERTZ, MF_HF_FREQUENCY, NUMBER, SECONDS, quantity

if TYPE_CHECKING:
    from ...codec.fixes import Fix
    from ...flowgraphs.common.waveform import Waveform

HELP = {
    f"dsc-{band}": f"A DSC call on {name}; by default a test call between made-up stations."
    for band, name in (("vhf", "VHF"), ("hf", "MF/HF"))
}
EXAMPLES = {
    f"dsc-{band}": [
        (f"--type individual --to 201999998 {working}", "-o call.wav"),
        ("--type position-ack --position 43.5,-1.25", "-o reply.sigmf"),
        ("--test-signal dots", "-o dots.wav"),
    ]
    for band, working in (("vhf", "--channel 72"), ("hf", "--rx 8291k"))
}
_SHAPE = {"bit_rate": "--bit-rate", "shift_hz": "--shift", "index": "--index"}
_UNUSED_BY = {"carrier": tuple(_SHAPE), "b": ("bit_rate",), "y": ("bit_rate",)}


def _words(flag: str, lead: str, names: Any) -> Any:
    return click.option(flag, metavar="NAME", help=f"{lead}{', '.join(names)}.")


signal_options = options.combined(
    _words("--type", "", TYPES),
    click.option("--from", "--mmsi", "sender", metavar="MMSI", help="The caller; made up by default."),
    click.option("--to", metavar="MMSI", help="A station or a group."),
    click.option("--area", type=AREA, help="North-west corner, height and width, in signed degrees."),
    _words("--category", "", (*commands.CATEGORIES.values(), commands.SHIPS_BUSINESS)),
    _words("--nature", "Of the distress: ", commands.NATURES.values()),
    click.option("--casualty", metavar="MMSI", help="In a relay or an acknowledgement; or 'unknown'."),
    options.position_options,
    click.option("--time", metavar="HH:MM", help="UTC of the position."),
    click.option(
        "--nmea", type=NMEA_SOURCE, help="Take position and time from the last fix in it; or a sentence."
    ),
    click.option(
        "--mode", metavar="NAME", help="Of the traffic that follows, such as fm-duplex, telex-fec or data."
    ),
    click.option("--second-telecommand", metavar="NAME", help="Such as medical-transport or neutral-ship."),
    _words("--reason", "Makes an acknowledgement 'unable to comply': ", commands.REASONS.values()),
    click.option("--channel", type=int, help="VHF working channel."),
    click.option(
        "--rx", "rx_hz", type=MF_HF_FREQUENCY, help="MF/HF frequency that the called station receives on."
    ),
    click.option("--tx", "tx_hz", type=MF_HF_FREQUENCY, help="MF/HF frequency that it sends on."),
    click.option("--number", metavar="DIGITS", help="Telephone number, in the automatic service."),
    click.option("--call-duration", "duration", metavar="HH:MM:SS", help="In the reply to an end of call."),
    click.option("--refused", is_flag=True, default=None, help="A position reply without a position."),
    click.option(
        "--expansion/--no-expansion", default=None, help="Add the position's decimals; the default."
    ),
    click.option(
        "--speed", "speed_knots", type=quantity("KNOTS", quantities.KNOTS), help="Expansion: knots."
    ),
    click.option(
        "--course", "course_deg", type=quantity("ANGLE", quantities.DEGREES), help="Expansion: degrees."
    ),
    click.option("--name", metavar="TEXT", help="Expansion: up to 10 characters."),
    click.option("--persons", type=int, help="Expansion: persons on board."),
    click.option("--source", metavar="NAME", help="Expansion: source of the fix, such as gps."),
    click.option("--dilution", type=NUMBER, help="Expansion: dilution of precision."),
    click.option("--datum", metavar="NAME", help="Expansion: wgs-84, wgs-72 or other."),
    click.option(
        "--request",
        "requests",
        type=click.Choice(list(REQUESTS)),
        multiple=True,
        help="Ask for an expansion.",
    ),
    click.option(
        "--symbols", metavar="LIST", help="A whole call as numbers, sent as it is, errors included."
    ),
    click.option(
        "--test-signal",
        type=click.Choice(["b", "y", "dots", "carrier"], case_sensitive=False),
        help="In place of a call.",
    ),
    click.option("--duration", "duration_s", type=SECONDS, help="Of a test signal; 5 s by default."),
    click.option("--count", type=int, help="How many calls or attempts; 1 by default."),
    click.option("--period", "period_s", type=SECONDS, help="By default 3.5 to 4.5 min between attempts."),
    click.option("--alerts", type=int, help="In a distress attempt; 5 by default."),
    click.option("--dots", type=int, help="Bits of dot pattern; by default 20 or 200, as the call needs."),
    click.option("--bit-rate", type=BIT_RATE, help="Off-nominal, in bit/s."),
    click.option("--shift", "shift_hz", type=HERTZ, help="Off-nominal distance between the tones."),
    click.option("--index", type=NUMBER, help="VHF modulation index; 2 by default, and 1 for ATIS."),
)


def read_fix(source: str) -> "Fix":
    """From a sentence, a file or standard input."""
    from ...codec.fixes import last_fix
    from ...sdr.text_files import read_text, stream_lines

    if source == "-":
        return last_fix(stream_lines(sys.stdin.buffer))
    if source.startswith("$"):
        return last_fix([source])
    return last_fix(read_text(Path(source)).splitlines(), source)


def waveform(signal: str, seed: int | None, values: dict[str, Any], notify: Notify) -> "Waveform":
    from ...flowgraphs.dsc import calls, steady

    band, shape = signal.removeprefix("dsc-"), options.take(values, *_SHAPE)
    test_signal, duration = values.pop("test_signal"), options.take(values, "duration_s")
    if test_signal:
        _refuse_others("--test-signal", values)
        for name in _UNUSED_BY.get(test_signal, ()):
            if name in shape:
                notify(unused_text(_SHAPE[name], f"the test signal {test_signal} does not have it"))
        return steady(test_signal, band, **duration, **shape)
    if duration:
        raise click.UsageError("--duration goes only with --test-signal.")
    settings = options.take(values, "count", "period_s", "alerts", "dots")
    if (symbols := values.pop("symbols")) is not None:
        _refuse_others("--symbols", values)
        return calls(parse_symbols(symbols), band, seed=seed, **settings, **shape)
    fields = options.take_position(values) | options.given(values)
    if "nmea" in fields:
        _take_fix(fields, notify)
    return calls(compose(band=band, **fields), band, seed=seed, **settings, **shape)


def _take_fix(fields: dict[str, Any], notify: Notify) -> None:
    """Puts the position and its time in place of --nmea."""
    if "latitude" in fields:
        raise click.UsageError("Give --nmea or a position, but not both.")
    fix = read_fix(fields.pop("nmea"))
    if fix.is_lost:
        notify("the receiver lost its fix at the end; the last position is sent, with its own time")
    fields |= {"latitude": fix.latitude, "longitude": fix.longitude}
    if fix.utc and not str(fields.get("type")).startswith(("individual", "automatic")):
        fields.setdefault("time", f"{fix.utc:%H:%M}")


def _refuse_others(option: str, values: dict[str, Any]) -> None:
    if others := options.given(values):
        raise click.UsageError(f"{option} is the whole signal, so {', '.join(others)} cannot be set.")
