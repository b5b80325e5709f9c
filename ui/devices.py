"""`gmdss devices`."""

from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from ..flowgraphs.events import SCHEMA
from ..flowgraphs.signals import SIGNALS
from . import options
from .console import say, say_json
from .radio_options import device_option

if TYPE_CHECKING:
    from ..sdr.radios.radio import Abilities


@click.command("devices")
@device_option(required=False)
@click.option("--network", is_flag=True, help="Search the network too.")
@options.json_option
def command(device: str | None, network: bool, as_json: bool) -> None:
    """List the radios that are attached, or describe one; and say what is not installed."""
    from ..flowgraphs.live.devices import Inventory, describe, take_inventory

    inventory = Inventory([describe(device)]) if device else take_inventory(network)
    for radio in inventory.radios:
        if as_json:
            say_json({"schema": SCHEMA, **asdict(radio)})
            continue
        say(f"{radio.device}  {radio.label}".rstrip(), bold=True)
        for label, abilities in (("receives ", radio.receiving), ("transmits", radio.sending)):
            if abilities:
                say(f"    {label}  {_text(abilities)}")
        if radio.problem:
            say(f"    {radio.problem}")
    for kind, cure in inventory.missing.items():
        if as_json:
            say_json({"schema": SCHEMA, "missing": kind, "cure": cure})
        else:
            say(f"{kind}: {cure}")


def _text(abilities: "Abilities") -> str:
    from ..sdr.radios.radio import holds, ranges_text

    parts = [ranges_text(abilities.frequencies_hz, "Hz")] if abilities.frequencies_hz else []
    parts += [ranges_text(abilities.rates_hz, "S/s")]
    parts += ["gain {:g} to {:g} dB".format(*abilities.gains_db)] if abilities.gains_db else []
    parts += [f"antennas {', '.join(abilities.antennas)}"] if abilities.antennas else []
    beyond = [
        name for name, signal in SIGNALS.items() if not holds(abilities.frequencies_hz, signal.view_hz[0])
    ]
    return "; ".join(parts + ([f"out of reach: {', '.join(beyond)}"] if beyond else []))
