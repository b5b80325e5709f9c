"""A second-generation beacon on the command line."""

from typing import TYPE_CHECKING, Any

import click

from ...codec import quantities
from ...codec.sgb.compose import accepted_fields, compose
from .. import options
from ..console import Notify, say_wrapped
from ..value_types import BIT_RATE, DRIFT, SECONDS, SHARE, quantity
from .fields import field_option, take_fields

if TYPE_CHECKING:
    from ...flowgraphs.common.waveform import Waveform

HELP = {"sgb": "A second-generation 406 MHz beacon (C/S T.018); test-coded unless you choose otherwise."}
EXAMPLES = {
    "sgb": [
        ("--position 43.5,-1.25 --mmsi 201999999", "-o burst.sigmf-meta"),
        ("--field cancellation=manual --pulse rrc", "--cn0 35 -o cancel.wav"),
    ]
}


def _list_fields(ctx: click.Context, param: click.Parameter, wanted: bool) -> None:
    if wanted:
        for name, accepted in accepted_fields().items():
            say_wrapped(f"{name}: {accepted}")
        ctx.exit()


signal_options = options.combined(
    click.option("--hex", "hex_text", metavar="HEX", help="A whole message, sent bit for bit; or an ID."),
    click.option(
        "--list-fields",
        is_flag=True,
        is_eager=True,
        expose_value=False,
        callback=_list_fields,
        help="List what --field takes.",
    ),
    click.option("--beacon-type", metavar="NAME", help="epirb by default; elt, plb, elt-dt or system."),
    click.option("--country", metavar="MID", help="Three digits; 201 by default."),
    click.option("--tac", metavar="NUMBER", help="Type approval certificate number."),
    click.option("--serial", metavar="NUMBER", help="Serial number."),
    click.option("--mmsi", metavar="DIGITS", help="The vessel's."),
    click.option("--call-sign", metavar="TEXT", help="The vessel's."),
    options.position_options,
    field_option,
    click.option("--self-test/--no-self-test", default=None, help="Use the self-test spreading code."),
    click.option("--count", type=int, help="How many bursts; 1 by default."),
    click.option("--period", "period_s", type=SECONDS, help="By default the schedule of T.018."),
    click.option(
        "--pulse", type=click.Choice(["half-sine", "rrc"], case_sensitive=False), help="half-sine by default."
    ),
    click.option("--chip-rate", type=BIT_RATE, help="38400 by default."),
    click.option(
        "--iq-offset", "offset_chips", type=quantity("CHIPS", quantities.CHIPS), help="0.5 chips by default."
    ),
    click.option("--iq-balance", "balance", type=SHARE, help="Q over I; 1 by default."),
    click.option("--drift", "drift_hz_s", type=DRIFT, help="In Hz/s, during each burst."),
)


def waveform(signal: str, seed: int | None, values: dict[str, Any], notify: Notify) -> "Waveform":
    from ...flowgraphs.sgb import bursts

    settings = options.take(
        values,
        "count",
        "period_s",
        "self_test",
        "pulse",
        "chip_rate",
        "offset_chips",
        "balance",
        "drift_hz_s",
    )
    hex_text, fields = take_fields(values)
    if hex_text is not None:
        return bursts(hex_text, seed=seed, **settings)
    return bursts(compose(self_test=settings.get("self_test", False), **fields), seed=seed, **settings)
