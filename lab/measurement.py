"""Measures one device against a standard: observe, then judge."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from ..codec import beacon, sgb
from ..dsp.arrays import Samples
from ..flowgraphs.common.errors import SettingError, check_range
from ..flowgraphs.common.events import utc_text
from ..flowgraphs.common.keywords import FileKeywords
from ..flowgraphs.live.devices import is_tunable
from ..flowgraphs.live.reception import Reception
from ..flowgraphs.live.tuning import split_options
from ..flowgraphs.signals import SIGNALS, check_signals
from ..sdr.capture import Capture
from ..sdr.capture_names import capture_files
from ..sdr.errors import CaptureError, naming
from ..sdr.output_files import check_is_no_input
from ..sdr.reader import open_capture
from .bench import Bench
from .judging.reporting import report_of
from .judging.timeline import Timeline
from .observing.captures import observe_captures
from .observing.live import LIVE_HALF_HZ, Tally, Watch, observe_live
from .observing.records import Records, Stream, merged
from .observing.session import Session
from .observing.store import DAMAGE, Recorder, holds_observations, read_records
from .options import MeasureFileKeywords, MeasureKeywords, MeasureOptions, MeasureRadioKeywords
from .results import Report
from .standards import standard as find_standard

FilePath = str | os.PathLike[str]
# Chosen: time enough for an operator to key a transmitter a few times.
_LIVE_S = 20.0
# T.018 clause 2.2.1: the first bursts, which come 5 s apart.
_LIVE_SGB_BURSTS = 6
# Chosen: an array is measured a second at a time, in blocks of at most 2 MB.
_MOST_BLOCK_FRAMES = 1 << 18
# Chosen: wide enough for any real device, and narrow enough to catch a wrong unit.
_NOMINATED_BANDWIDTHS_HZ = (100, 20e6)
# Chosen: likewise.
_FREQUENCIES_HZ = (1e3, 1e11)
# Chosen: from less than a burst to four months.
_DURATIONS_S = (0.1, 1e7)


class _Plan:
    """What is measured, and against what."""

    def __init__(self, standard: str, bench: Bench | None, keywords: Mapping[str, Any]) -> None:
        self.name, self.standard, self.bench = standard.lower(), find_standard(standard), bench or Bench()
        options = dict(keywords)
        path = options.pop("observations", None)
        self.path, self._overwrite = Path(path) if path else None, bool(options.pop("overwrite", False))
        self.options = MeasureOptions(check_signals(options.pop("signals", ())), **options)
        self._check()

    @property
    def signals(self) -> tuple[str, ...]:
        return self.options.signals or self._covered

    @property
    def meters(self) -> list[str]:
        return [name for name in self.standard.meters if name not in SIGNALS or name in self.signals]

    @property
    def _covered(self) -> tuple[str, ...]:
        return tuple(name for name in self.standard.tables if name in SIGNALS)

    def _check(self) -> None:
        options = self.options
        if unknown := set(options.signals) - set(self._covered):
            raise SettingError(
                f"{self.name} does not cover {min(unknown)}; it covers {', '.join(self._covered)}"
            )
        if options.layout is not None:
            beacon.frame.check_layout(options.layout)
        if options.expect_hex is not None:
            if "beacon" in self.signals:
                beacon.parse_hex(options.expect_hex, options.layout or "current")
            elif "sgb" in self.signals:
                sgb.parse_hex(options.expect_hex)
            else:
                raise SettingError("--expect-hex goes only with a beacon")
        if options.nominated_bandwidth_hz is not None:
            check_range(
                "nominated bandwidth", options.nominated_bandwidth_hz, *_NOMINATED_BANDWIDTHS_HZ, "Hz"
            )
        if options.frequency_hz is not None:
            check_range("frequency", options.frequency_hz, *_FREQUENCIES_HZ, "Hz")

    @contextmanager
    def session(self, reading: dict[str, Any] | None = None) -> Iterator[Session]:
        stored = {name: getattr(self.options, name) for name in ("signals", "layout", "frequency_hz")}
        stored |= {"observed": self.signals, "reading": reading or {}}
        recorder = Recorder(stored, utc_text(datetime.now(UTC)), self.path, self._overwrite)
        try:
            yield Session(self.meters, self.options, recorder)
        finally:
            recorder.close()

    def adopt(self, records: Records, name: str, reading: dict[str, Any]) -> None:
        """Stored observations bring the options that they were made with, where none are given."""
        stored = records.options
        for key, value in reading.items():
            if value is not None and stored["reading"].get(key) != value:
                raise SettingError(
                    f"{name} holds observations, which cannot be read again with another {key}"
                )
        if not set(stored["observed"]) & set(self.signals):
            raise SettingError(f"{name} holds observations of {', '.join(stored['observed'])} only")
        own = self.options
        self.options = replace(
            own,
            signals=own.signals or tuple(signal for signal in stored["signals"] if signal in self._covered),
            layout=own.layout or stored["layout"],
            frequency_hz=own.frequency_hz or stored["frequency_hz"],
        )

    def report(self, records: Records) -> Report:
        return report_of(records, self.name, self.meters, self.bench, self.options)


def measure(
    paths: FilePath | Iterable[FilePath],
    standard: str,
    *,
    bench: Bench | None = None,
    progress: Callable[[float, float | None], None] | None = None,
    **options: Unpack[MeasureFileKeywords],
) -> Report:
    """Measure one device against a standard, as `gmdss measure` does.

    Args:
        paths: One or more captures of the device, or files of observations that were stored.
        standard: A key of `STANDARDS`.
        bench: What the lab declares of its equipment. Without it, levels and frequencies get no verdict.
        progress: Is told how far the work has come, and how much there is in all if that is known.

    Raises:
        CaptureError: A file cannot be read.
        SettingError: An option does not suit the standard.

    Example:
        >>> from gmdss.flowgraphs import generate
        >>> from gmdss.flowgraphs.beacon import bursts
        >>> from gmdss.lab import measure
        >>> written = generate(bursts(bit_rate=410), "fast.sigmf-meta", cn0_dbhz=80, seed=1)
        >>> result = measure("fast.sigmf-meta", "qcvn-108").result("bit_rate")
        >>> round(result.value), result.limit.text, result.verdict
        (410, '396 to 404 bit/s', 'fail')
    """
    rest: dict[str, Any] = dict(options)
    reading = {name: rest.pop(name) for name in FileKeywords.__annotations__ if name in rest}
    plan = _Plan(standard, bench, rest)
    paths = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if stored := [Path(path) for path in paths if holds_observations(Path(path))]:
        if len(stored) < len(paths) or plan.path:
            raise SettingError(
                f"{stored[0].name} holds observations: give no captures or --observations with it"
            )
        return _report_of_stored(plan, stored, reading)
    captures = []
    for path in paths:
        with naming(path):
            captures.append(open_capture(path, **reading))
        if plan.path:
            check_is_no_input(plan.path, capture_files(Path(path)))
    with plan.session(reading) as session:
        observe_captures(session, captures, progress)
        return plan.report(session.finish())


def _report_of_stored(plan: _Plan, paths: Sequence[Path], reading: dict[str, Any]) -> Report:
    parts = [read_records(path) for path in paths]
    try:
        for path, records in zip(paths, parts, strict=True):
            plan.adopt(records, path.name, reading)
        return plan.report(merged(parts))
    except SettingError:
        raise
    except DAMAGE as error:
        names = ", ".join(path.name for path in paths)
        raise CaptureError(f"{names}: a record is not as it was written ({error!r:.60})") from error


def measure_capture(
    capture: Capture,
    standard: str,
    bench: Bench | None,
    progress: Callable[[float, float | None], None],
    **options: Unpack[MeasureKeywords],
) -> Report:
    """The same for a capture that is open."""
    plan = _Plan(standard, bench, options)
    with plan.session() as session:
        observe_captures(session, [capture], progress)
        return plan.report(session.finish())


def measure_samples(
    samples: Samples,
    rate_hz: float,
    standard: str,
    *,
    center_hz: float | None = None,
    bench: Bench | None = None,
    is_in_volts: bool = False,
    **options: Unpack[MeasureKeywords],
) -> Report:
    """Measure a device from an array. Otherwise it is as `measure`.

    Args:
        samples: Complex for IQ, real for audio.
        rate_hz: The sample rate.
        standard: A key of `STANDARDS`.
        center_hz: The frequency that the radio was tuned to.
        bench: What the lab declares of its equipment.
        is_in_volts: The samples are volts across 50 ohms, as an analyser gives them.
    """
    plan = _Plan(standard, bench, options)
    with plan.session() as session:
        session.begin(Stream(rate_hz, center_hz, bool(np.iscomplexobj(samples)), is_in_volts=is_in_volts))
        size = min(round(rate_hz), _MOST_BLOCK_FRAMES)
        for start in range(0, len(samples), size):
            session.process(samples[start : start + size])
        return plan.report(session.finish())


def measure_live(
    device: str,
    standard: str,
    *,
    bench: Bench | None = None,
    duration_s: float | None = None,
    notify: Callable[[str], None] | None = None,
    started: Callable[[Reception], None] | None = None,
    **options: Unpack[MeasureRadioKeywords],
) -> Report:
    """Measure a device from a radio. Otherwise it is as `measure`.

    Args:
        device: As `--device` takes it.
        standard: A key of `STANDARDS`.
        bench: What the lab declares of its equipment.
        duration_s: By default, beacons until a whole run has come, a homer for a minute, all else for 20 s.
        notify: Is told how the evidence grows, and of overflows and clipping, in words.
        started: Is given the reception once it runs. Its `stop()` ends the measurement.
    """
    radio_options, rest = split_options(options)
    plan = _Plan(standard, bench, rest)
    signal = "dsc-vhf" if "dsc-vhf" in plan.signals else plan.signals[0]
    frequency_hz = plan.options.frequency_hz or radio_options.center_hz
    if signal == "stdc" and not frequency_hz:
        raise SettingError("give the terminal's transmit frequency with --frequency")
    if duration_s is not None:
        check_range("duration", duration_s, *_DURATIONS_S, "s")
    if is_tunable(device):
        frequency_hz = frequency_hz or SIGNALS[signal].view_hz[0]
    limit_s = duration_s or (None if signal in ("beacon", "sgb", "homer") else _LIVE_S)
    watch = Watch(device, frequency_hz, LIVE_HALF_HZ[signal], limit_s, duration_s is None, notify)
    timeline = Timeline(plan.options, plan.standard.warm_up_s)
    # A span that cannot be must be refused now, not after the measurement.
    timeline.span_s(Stream(1.0, None, True, utc=datetime.now(UTC).isoformat()))
    period = plan.standard.tables[signal].get("repetition_period")
    tally = Tally(period.least_count + 1 if period else _LIVE_SGB_BURSTS, timeline.counts)
    reception = Reception(device, frequency_hz, watch.half_hz, radio_options, notify)
    with reception, plan.session() as session:
        if started:
            started(reception)
        observe_live(session, reception, watch, tally)
        records = session.finish()
    return plan.report(records)
