"""`gmdss rxtest`."""

from typing import Any

import click

from ..flowgraphs.signals import SIGNALS
from . import options, radio_options
from .console import counted, inform, say, warn
from .reports import Outputs, bench_option, report_options
from .value_types import DECIBELS, SECONDS, SEED

_RUNNING = ("decoder", "time_limit_s", "device", "nmea", "dummy_load", "allow_distress", "antenna", "ppm")


@click.command("rxtest")
@click.option(
    "--signal",
    required=True,
    type=click.Choice([name for name in SIGNALS if name != "homer"], case_sensitive=False),
)
@click.option("--quick", is_flag=True, help="A rough answer from few calls: too few to pass a rate.")
@click.option("--only", metavar="TEST", multiple=True, help="Run only this test, by its ID; repeatable.")
@click.option(
    "--count",
    type=int,
    help="Calls or messages for each case. By default 100, and up to 1600 while undecided.",
)
@click.option("--seed", type=SEED, help="0 by default.")
@click.option("--audio/--iq", default=None, help="Test only a decoder, with audio; or only a receiver.")
@click.option(
    "--class", "equipment_class", metavar="LETTER", help="For annex A: A by default; B, D, E, F or G."
)
@click.option("--mmsi", metavar="DIGITS", help="The receiver's own, to which the calls go.")
@radio_options.frequency_option
@click.option(
    "--noise-figure",
    "noise_figure_db",
    type=DECIBELS,
    help="Assumed for samples: 12 dB on VHF, 20 on MF/HF.",
)
@click.option(
    "--curves",
    is_flag=True,
    help="DSC: the decode rate against Eb/N0 and offset, in place of the standard's tests.",
)
@click.option("--fading", is_flag=True, help="The same on a fading HF channel.")
@click.option(
    "--impairments",
    is_flag=True,
    help="Count right and wrong messages under dropouts, static, neighbours and more.",
)
@click.option(
    "--decoder", metavar="'COMMAND {}'", help="Test this program. It prints our JSON or $--DSC sentences."
)
@click.option(
    "--time-limit",
    "time_limit_s",
    type=SECONDS,
    help="For each run of the program; 120 s by default.",
)
@click.option(
    "--file-type",
    type=click.Choice(["sigmf-meta", "wav", "cf32", "wv"], case_sensitive=False),
    help="Of the stimuli; wv is for a Rohde & Schwarz generator.",
)
@click.option(
    "--export", metavar="DIR", help="Write the stimuli and their expected results, and test nothing."
)
@radio_options.device_option(required=False)
@click.option(
    "--nmea",
    metavar="PORT",
    help="Where the radio reports: serial:PATH:BAUD, tcp:HOST:PORT or udp:HOST:PORT.",
)
@bench_option
@radio_options.dummy_load_option
@radio_options.allow_distress_option
@radio_options.port_options
@report_options
def command(signal: str, export: str | None, bench: str | None, file_type: str | None, **values: Any) -> None:
    """Test a receiver: our own, another program, or a radio on a cable. Exits with 1 if a test fails.

    A rate passes or fails only if its 95 % bound says so. Otherwise it is inconclusive.

    \b
    Examples:
      gmdss rxtest --signal dsc-vhf --quick
      gmdss rxtest --signal dsc-hf --audio --decoder 'mydecoder {}' --html report.html
      gmdss rxtest --signal beacon --export stimuli
    """
    _name_unused(signal, values | {"export": export, "bench": bench, "file_type": file_type})
    outputs = Outputs.take(values)
    running = options.take(values, *_RUNNING)
    from ..lab.bench import load_bench
    from ..lab.rxtest.running import ReceiverTest

    test = ReceiverTest(signal, **options.given(values))
    if not export:
        outputs.deliver(
            test.run(
                file_type=file_type, bench=load_bench(bench) if bench else None, notify=inform, **running
            )
        )
        return
    if any(running.values()) or outputs.html or outputs.csv or outputs.as_json or outputs.strict:
        raise click.UsageError("--export tests nothing, so it goes with no receiver and no report.")
    files = test.export(export, file_type, outputs.force)
    say(f"wrote {counted(len(files), 'file')} and index.json to {export}")
    if signal.startswith("dsc"):
        warn("some may hold real distress calls: never play them into an antenna")


def _name_unused(signal: str, values: dict[str, Any]) -> None:
    if not signal.startswith("dsc") or values["curves"] or values["fading"] or values["impairments"]:
        names = ("equipment_class", "mmsi", "frequency_hz", "noise_figure_db")
        options.name_unused(values, names, "it is for the standard's tests of DSC, which do not run here")
    if not signal.startswith("dsc"):
        options.name_unused(values, ["curves"], f"{signal} has only curves")
    if not values["decoder"] and not values["export"]:
        options.name_unused(values, ["time_limit_s", "file_type"], "it is for a --decoder's files")
    if not values["device"]:
        options.name_unused(values, ["bench"], "it gives the levels through --device")
