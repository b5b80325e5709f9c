"""`gmdss eirp`."""

from typing import Any

import click

from . import options
from .options import DECIBELS, Quantity
from .reports import Outputs, report_options


@click.command("eirp")
@click.argument("table", metavar="TABLE.csv")
@click.option(
    "--distance",
    "distance_m",
    type=Quantity("METRES", {"": "1", "m": "1"}, "10"),
    help="To the measuring antenna.",
)
@click.option("--antenna-factor", "antenna_factor_db", type=DECIBELS, help="Corrected, in dB/m.")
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
    "--uncertainty", "uncertainty_db", type=DECIBELS, help="Of the site; by default the 3 dB allowed."
)
@click.option("--homer", is_flag=True, help="The table holds the homer's 12 points.")
@report_options
def command(table: str, **values: Any) -> None:
    """Work a beacon's antenna sheet (ETS 300 066 clause 11) or its homer's 12 points (10.3.5).

    The table has the columns azimuth, elevation, Vv and Vh; or for a homer azimuth and PERP. Headings
    name their unit, as in "Vv (dBuV)". Any usual encoding, separator and decimal mark will do.

    \b
    Example:
      gmdss eirp site.csv --distance 10 --antenna-factor 20.5 --cable-loss 1.2 --power 37
    """
    outputs = Outputs.take(values)
    from ..lab.eirp import work_sheet

    outputs.deliver(work_sheet(table, **options.given(values)))
