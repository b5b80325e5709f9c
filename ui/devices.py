"""`gmdss devices`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any, Unpack

import click

from ..flowgraphs.common.events import SCHEMA
from ..flowgraphs.signals import SIGNALS
from . import options
from .console import Style, inform, outliving_the_reader, page_columns, say, say_json, wrapped
from .radio_options import device_option, dummy_load_option, pipe_options, receive_options
from .value_types import DECIBELS, SECONDS

if TYPE_CHECKING:
    from ..flowgraphs.live.devices import Attached
    from ..lab.contact.running import Contact
    from ..sdr.radios.radio import Abilities


@click.command("devices")
@device_option(required=False)
@click.option("--network", is_flag=True, help="Search the network too.")
@click.option("--test", is_flag=True, help="Check the radio, and print a page for a bug report.")
@receive_options
@pipe_options
@click.option("--duration", "duration_s", type=SECONDS, help="How long to listen; 6 s by default.")
@dummy_load_option
@click.option("--listen-on", metavar="RADIO", help="A second radio on the cable, to hear a test burst.")
@click.option("--level", "level_db", type=DECIBELS, help="The burst's gain; by default the lowest.")
@options.json_option
def command(device: str | None, network: bool, test: bool, as_json: bool, **values: Any) -> None:
    """List the radios that are attached, and say what is not installed; or describe or test one.

    --test checks the sample rate, lost samples, DC, image, clipping and the gain's sense, and exits with 1
    if one fails. The options after it go only with it.

    \b
    Examples:
      gmdss devices --device soapy:driver=rtlsdr --test
      gmdss devices --device soapy:driver=hackrf --test --dummy-load --listen-on soapy:driver=rtlsdr
    """
    settings = options.given(values | {"dummy_load": values["dummy_load"] or None})
    if test and network:
        raise click.UsageError("--network searches for radios, so it does not go with --test.")
    if test and not device:
        raise click.UsageError("--test needs --device; `gmdss devices` lists the radios.")
    if device and test:
        _test(device, settings, as_json)
    elif settings:
        raise click.UsageError("Only --device, --network and --json go without --test.")
    else:
        if device:
            options.name_unused({"network": network}, ["network"], "--device names the radio")
        _list(device, network, as_json)


def _test(device: str, settings: dict[str, Any], as_json: bool) -> None:
    from ..flowgraphs.live.tuning import split_options
    from ..lab.contact.running import first_contact

    radio_options, rest = split_options(settings)
    contact = first_contact(device, radio_options, progress=inform, **rest)
    with outliving_the_reader():
        if as_json:
            say_json(contact.as_dict())
        else:
            _show_page(contact)
    if contact.overall == "fail":
        raise SystemExit(1)


def _row(head: str, text: str, **style: Unpack[Style]) -> None:
    for line in wrapped(text, page_columns(), head, " " * len(head)):
        say(line, **style)


def _show_page(contact: "Contact") -> None:
    say(f"First contact with {contact.radio.device}", bold=True)
    for name, text in (*contact.facts.items(), *_ability_rows(contact.radio)):
        _row(f"  {name:14} ", text)
    say()
    for check in contact.checks:
        head = f"  {check.id.replace('_', ' '):14} {check.verdict.upper():13} "
        _row(head, check.text, fg="red" if check.verdict == "fail" else None)
    for note in contact.notes:
        _row("  note: ", note)
    say()
    say(f"Overall: {contact.overall.upper()}", bold=True)


def _ability_rows(radio: "Attached") -> list[tuple[str, str]]:
    directions = (("receives", radio.receiving), ("transmits", radio.sending))
    return [(label, _text(abilities, radio.gain_unit)) for label, abilities in directions if abilities]


def _list(device: str | None, network: bool, as_json: bool) -> None:
    from ..flowgraphs.live.devices import Inventory, describe, take_inventory

    inventory = Inventory([describe(device)]) if device else take_inventory(network)
    for radio in inventory.radios:
        if as_json:
            say_json({"schema": SCHEMA, **asdict(radio)})
            continue
        say(f"{radio.device}  {radio.label}".rstrip(), bold=True)
        for label, text in _ability_rows(radio):
            _row(f"    {label:9}  ", text)
        if radio.problem:
            _row("    ", radio.problem)
    for kind, cure in inventory.missing.items():
        if as_json:
            say_json({"schema": SCHEMA, "missing": kind, "cure": cure})
        else:
            _row(f"{kind}: ", cure)


def _text(abilities: "Abilities", gain_unit: str) -> str:
    from ..sdr.radios.radio import holds, ranges_text

    parts = [ranges_text(abilities.frequencies_hz, "Hz")] if abilities.frequencies_hz else []
    parts.append(ranges_text(abilities.rates_hz, "S/s"))
    if abilities.gains_db:
        parts.append("gain {:g} to {:g} {}".format(*abilities.gains_db, gain_unit))
    if abilities.antennas:
        parts.append(f"antennas {', '.join(abilities.antennas)}")
    beyond = [
        name for name, signal in SIGNALS.items() if not holds(abilities.frequencies_hz, signal.view_hz[0])
    ]
    if beyond:
        parts.append(f"out of reach: {', '.join(beyond)}")
    return "; ".join(parts)
