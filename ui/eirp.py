"""`gmdss eirp`."""

from typing import Any

import click

from ..lab.eirp.limits import DEFAULT_STANDARD, RULES
from . import options
from .options import DECIBELS, Quantity
from .reports import Outputs, report_options

_METRES = Quantity("METRES", {"": "1", "m": "1"}, "10")


@click.command("eirp")
@click.argument("table", metavar="TABLE.csv")
@click.option(
    "--standard",
    type=click.Choice(list(RULES), case_sensitive=False),
    help=f"{DEFAULT_STANDARD} by default.",
)
@click.option("--distance", "distance_m", type=_METRES, help="To the measuring antenna, at every elevation.")
@click.option(
    "--horizontal-distance",
    "horizontal_distance_m",
    type=_METRES,
    help="To the mast; the range is this over cos(elevation).",
)
@click.option(
    "--antenna-factor",
    "antenna_factor_db",
    type=Quantity("DB", {"": "1", "db": "1", "db/m": "1"}, "20.5"),
    help="Of the measuring antenna, in dB/m.",
)
@click.option(
    "--dipole-upright",
    is_flag=True,
    help="The dipole was not tilted to face the beacon: correct Vv for its pattern.",
)
@click.option("--cable-loss", "cable_loss_db", type=DECIBELS, help="0 dB by default.")
@click.option(
    "--power",
    "power_dbm",
    type=Quantity("DBM", {"": "1", "dbm": "1"}, "37"),
    help="Into the antenna; gives its gain.",
)
@click.option(
    "--unit", metavar="UNIT", help="Of the readings, where their headings name none: mV, dBuV, mW, dBm."
)
@click.option(
    "--sense", type=click.Choice(["rhcp", "lhcp"], case_sensitive=False), help="Of a circular polarisation."
)
@click.option(
    "--uncertainty", "uncertainty_db", type=DECIBELS, help="Of the site; 3 dB is assumed without it."
)
@click.option("--homer", is_flag=True, help="The table holds the homer's 12 points.")
@report_options
def command(table: str, **values: Any) -> None:
    """Work a beacon's antenna sheet or its homer's 12 points, and judge them by a standard.

    The table has the columns azimuth, elevation, Vv and Vh; or for a homer azimuth and PERP. Headings
    name their unit, as in "Vv (dBuV)". Any usual encoding, separator and decimal mark will do.

    \b
    Example:
      gmdss eirp site.csv --horizontal-distance 3 --antenna-factor 20.5 --cable-loss 1.2 --power 37
    """
    outputs = Outputs.take(values)
    from ..lab.eirp import work_sheet

    outputs.deliver(work_sheet(table, **options.given(values)))
