"""A homer on the command line."""

from typing import TYPE_CHECKING, Any

import click

from .. import options
from ..console import Notify, unused_text
from ..value_types import HERTZ, SECONDS, SHARE

if TYPE_CHECKING:
    from ...flowgraphs.common.waveform import Waveform

HELP = {"homer": "A swept-tone homing signal (A3X); on 121.65 MHz, off the distress frequency, by default."}
EXAMPLES = {
    "homer": [
        ("", "-o homer.sigmf-meta"),
        ("--sweep-high 1600 --sweep-low 300 --morse P", "--audio -o receiver.wav"),
    ]
}

signal_options = options.combined(
    click.option("--duration", "duration_s", type=SECONDS, help="5 s by default."),
    click.option("--sweep-high", "high_hz", type=HERTZ, help="1500 Hz by default."),
    click.option("--sweep-low", "low_hz", type=HERTZ, help="500 Hz by default."),
    click.option("--sweep-rate", "sweep_rate_hz", type=HERTZ, help="3 a second by default."),
    click.option("--upward/--downward", default=None, help="Downward by default."),
    click.option("--duty-cycle", type=SHARE, help="0.45 by default."),
    click.option("--modulation-factor", type=SHARE, help="0.92 by default."),
    click.option("--edge-time", "edge_s", type=SECONDS, help="Of each pulse; 120us by default."),
    click.option("--gap", "gap_s", type=SECONDS, help="For the 406 MHz burst, every 50 s; 1 s by default."),
    click.option("--gap-at", "gap_at_s", type=SECONDS, help="The first gap; at 25 s by default."),
    click.option("--morse", metavar="LETTER", help="Sent at the start and after each gap."),
)


def waveform(signal: str, seed: int | None, values: dict[str, Any], notify: Notify) -> "Waveform":
    from ...flowgraphs.homer.sending import GAP_AT_S, sweeps

    made = sweeps(**options.given(values))
    if (GAP_AT_S if values["gap_at_s"] is None else values["gap_at_s"]) >= made.duration_s:
        for name, flag in (("gap_s", "--gap"), ("gap_at_s", "--gap-at")):
            if values[name] is not None:
                notify(unused_text(flag, "the signal ends before its first gap"))
    return made
