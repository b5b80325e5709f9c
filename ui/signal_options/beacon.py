"""A first-generation beacon on the command line."""

from typing import TYPE_CHECKING, Any

import click

from ...codec import quantities
from ...codec.beacon import PROTOCOLS, compose, protocol_fields
from .. import options
from ..console import Notify, say, say_wrapped
from ..value_types import BIT_RATE, DRIFT, SECONDS, quantity
from .fields import field_option, take_fields

if TYPE_CHECKING:
    from ...flowgraphs.common.waveform import Waveform

HELP = {"beacon": "A 406 MHz beacon (C/S T.001); test-coded unless you choose otherwise."}
EXAMPLES = {
    "beacon": [
        ("", "-o burst.sigmf-meta"),
        ("--position 43.5,-1.25 --count 18", "--cn0 45 -o train.cs16"),
        ("--protocol national/test --serial 7", "--audio -o receiver.wav"),
    ]
}
_SHAPE = ("bit_rate", "deviation_rad", "rise_s", "fall_s", "preamble_s", "power_rise_s", "drift_hz_s")


def _list_protocols(ctx: click.Context, param: click.Parameter, wanted: bool) -> None:
    if not wanted:
        return
    for protocol in PROTOCOLS:
        say(protocol, bold=True)
        for name, accepted in protocol_fields(protocol).items():
            say_wrapped(f"{name}: {accepted}", 4)
    ctx.exit()


signal_options = options.combined(
    click.option("--hex", "hex_text", metavar="HEX", help="A whole message, sent bit for bit; or an ID."),
    click.option("--protocol", metavar="NAME", help="By default, a test protocol that has the fields given."),
    click.option(
        "--list-protocols",
        is_flag=True,
        is_eager=True,
        expose_value=False,
        callback=_list_protocols,
        help="List the protocols and their fields.",
    ),
    click.option("--country", metavar="MID", help="Three digits; 201 by default."),
    click.option("--mmsi", metavar="DIGITS", help="Nine digits, for the protocols that carry one."),
    click.option("--serial", metavar="NUMBER", help="Serial number."),
    click.option("--tac", metavar="NUMBER", help="Type approval certificate number."),
    click.option("--call-sign", metavar="TEXT", help="Radio call sign."),
    options.position_options,
    field_option,
    click.option("--long/--short", default=None, help="The length, where a protocol has both."),
    click.option("--self-test/--no-self-test", default=None, help="Use the self-test sync pattern."),
    options.layout_option,
    click.option("--count", type=int, help="How many bursts; 1 by default."),
    click.option("--period", "period_s", type=SECONDS, help="By default the schedule of T.001."),
    click.option("--bit-rate", type=BIT_RATE, help="400 bit/s by default."),
    click.option(
        "--deviation", "deviation_rad", type=quantity("ANGLE", quantities.RADIANS), help="1.1 rad by default."
    ),
    click.option("--rise-time", "rise_s", type=SECONDS, help="Of the phase; 150us by default."),
    click.option("--fall-time", "fall_s", type=SECONDS, help="By default the rise time."),
    click.option("--preamble", "preamble_s", type=SECONDS, help="160ms by default."),
    click.option("--power-rise-time", "power_rise_s", type=SECONDS, help="1ms by default."),
    click.option("--drift", "drift_hz_s", type=DRIFT, help="In Hz/s, during each burst."),
)


def waveform(signal: str, seed: int | None, values: dict[str, Any], notify: Notify) -> "Waveform":
    from ...flowgraphs.beacon import bursts

    settings = options.take(values, "count", "period_s", "self_test", "layout", *_SHAPE)
    if "rise_s" in settings:
        settings.setdefault("fall_s", settings["rise_s"])
    hex_text, fields = take_fields(values)
    if hex_text is not None:
        return bursts(hex_text, seed=seed, **settings)
    message = compose(layout=settings.get("layout", "current"), **fields)
    if "rotating_operator" in fields and settings.get("count", 1) > 1 and "period_s" not in settings:
        # The other bursts have room for the whole position, which `message` has lost.
        settings["rotating_operator"] = fields.pop("rotating_operator")
        fields["protocol"] = message.protocol
        message = compose(layout=message.layout, **fields)
    return bursts(message, seed=seed, **settings)
