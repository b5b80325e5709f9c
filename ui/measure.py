"""`gmdss measure`."""

from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..lab.standards import STANDARDS
from ..sdr.output_files import check_target
from . import options, radio_options
from .console import Progress, inform
from .file_options import CAPTURE_INPUT, REPORT
from .reports import Outputs, bench_option, report_options
from .value_types import DECIBELS, FREQUENCY, HERTZ, SECONDS

if TYPE_CHECKING:
    from ..flowgraphs.live.reception import Reception
    from ..lab.bench import Bench

_LIVE_OPTIONS = {
    "duration_s": "--duration",
    "gain_db": "--gain",
    "bias_tee": "--bias-tee",
    "antenna": "--antenna",
}


class Moment(click.ParamType):
    """Seconds from the start of the recording, or a time in UTC."""

    name = "TIME"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float | datetime:
        if isinstance(value, datetime):
            return value
        try:
            if ":" not in str(value):
                return SECONDS.convert(value, param, ctx)
            return datetime.fromisoformat(str(value).strip().upper())
        except (ValueError, click.BadParameter):
            self.fail(f"{value!r} is not a time such as 90, 15min or 2026-01-05T08:00:00Z.", param, ctx)


MOMENT = Moment()


@click.command("measure")
@click.argument("files", nargs=-1, type=CAPTURE_INPUT, metavar="[FILE]...")
@click.option("--standard", required=True, type=click.Choice(list(STANDARDS), case_sensitive=False))
@bench_option
@click.option(
    "--attenuation",
    "attenuation_db",
    type=DECIBELS,
    help="Between the device and the receiver. With an iq.tar, power needs nothing else.",
)
@click.option("--expect-hex", metavar="HEX", help="The beacon's message or ID.")
@options.layout_option
@click.option(
    "--frequency", "frequency_hz", type=FREQUENCY, help="The assigned frequency, if it is not a usual one."
)
@click.option("--reduced-power", is_flag=True, default=None, help="Judge a VHF radio at its low setting.")
@click.option(
    "--nominated-bandwidth", "nominated_bandwidth_hz", type=HERTZ, help="Of an Inmarsat-C terminal."
)
@click.option("--activated", type=MOMENT, help="When the device was switched on; its warm-up is not judged.")
@click.option("--start", type=MOMENT, help="Judge only what comes after this.")
@click.option("--stop", type=MOMENT, help="Judge only what comes before this.")
@click.option("--observations", type=REPORT, help="Store each observation as it comes, as JSON lines.")
@options.signal_option
@options.input_options
@radio_options.device_option(required=False)
@click.option(
    "--duration", "duration_s", type=SECONDS, help="Live; by default as long as the standard needs."
)
@radio_options.front_end_options
@report_options
def command(
    files: tuple[str, ...], standard: str, bench: str | None, device: str | None, **values: Any
) -> None:
    """Measure one device against a standard, from captures or a radio. Exits with 1 if a result fails.

    A FILE may also be one that --observations stored. With captures, --ppm is the error of the radio that
    recorded them. A TIME is in seconds from the start of the recording, or in UTC.

    \b
    Examples:
      gmdss measure epirb.sigmf-meta --standard ets-300-066 --bench bench.toml --html report.html
      gmdss measure b.wav y.wav dots.wav --standard tcn-68-201
      gmdss measure --device sim --standard qcvn-108 --duration 5
    """
    _refuse_csv_over_observations(values["csv"])
    if bool(files) == bool(device):
        raise click.UsageError("Give captures or --device, but not both.")
    outputs = Outputs.take(values)
    settings = options.given(values)
    if files and (stray := settings.keys() & _LIVE_OPTIONS.keys()):
        raise click.UsageError(f"{_LIVE_OPTIONS[min(stray)]} goes only with --device.")
    if stored := settings.get("observations"):
        if stored == "-":
            raise click.UsageError("--observations needs a file of its own.")
        settings["overwrite"] = outputs.force
        check_target(Path(stored), outputs.force)
    from ..lab.measurement import measure, measure_live

    settings["bench"] = _bench(bench, settings.pop("attenuation_db", None))
    with ExitStack() as stack:

        def started(reception: "Reception") -> None:
            stack.enter_context(radio_options.stopped_by_signals(reception.stop))
            inform(f"measuring: {radio_options.tuning_text(reception)}; Ctrl-C reports on what has come")

        if device:
            report = measure_live(device, standard, notify=inform, started=started, **settings)
        else:
            report = measure(
                options.without_twins(files),
                standard,
                progress=stack.enter_context(Progress("measuring")).show,
                **settings,
            )
    outputs.deliver(report)


def _refuse_csv_over_observations(name: str | None) -> None:
    """A bare --csv takes the next word for its file."""
    from ..lab.observing.store import holds_observations

    if name and holds_observations(Path(name)):
        raise click.UsageError(
            f"{name} holds observations, so no report is written there: put a bare --csv last."
        )


def _bench(name: str | None, attenuation_db: float | None) -> "Bench":
    from ..lab.bench import Bench, load_bench

    bench = load_bench(name) if name else Bench()
    if attenuation_db is None:
        return bench
    if bench.has_attenuation and bench.attenuation_db != attenuation_db:
        raise click.UsageError(f"--attenuation conflicts with the {bench.attenuation_db:g} dB in {name}.")
    return replace(bench, attenuation_db=attenuation_db, has_attenuation=True)
