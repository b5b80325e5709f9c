"""Runs a standard's meters over captures or a radio."""

import hashlib
import os
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from ..dsp.arrays import Samples
from ..dsp.downconverter import Downconverter
from ..dsp.levels import peak_and_clipping
from ..flowgraphs.errors import SettingError, check_range
from ..flowgraphs.events import utc_text
from ..flowgraphs.live.clipping import is_clipped
from ..flowgraphs.live.devices import is_tunable
from ..flowgraphs.live.reception import Reception
from ..flowgraphs.live.tuning import split_options
from ..flowgraphs.signals import SIGNALS, check_signals
from ..sdr.capture import Capture
from ..sdr.reader import open_capture
from .bench import Bench
from .meters import BaseMeter, MeasureOptions, Stream
from .results import Report
from .standards import standard as find_standard

_CAPTURE_OPTIONS = ("rate_hz", "center_hz", "format", "kind", "ppm")
_LIVE_HALF_HZ = {"beacon": 75e3, "sgb": 75e3, "homer": 100e3, "dsc-vhf": 45e3, "dsc-hf": 3e3, "stdc": 800e3}
_LIVE_S = 20.0


class Session:
    """One report in the making."""

    def __init__(self, standard: str, bench: Bench | None, options: dict[str, Any]) -> None:
        self.standard, self.bench = find_standard(standard), bench or Bench()
        self.options = MeasureOptions(check_signals(options.pop("signals", ())), **options)
        known = [name for name in self.standard.tables if name in SIGNALS or name == "stdc"]
        if unknown := set(self.options.signals) - set(known):
            raise SettingError(f"{standard} does not cover {min(unknown)}; it covers {', '.join(known)}")
        if self.options.expect_hex is not None and not {"beacon", "sgb"} & set(self.options.signals or known):
            raise SettingError("--expect-hex goes only with a beacon")
        if self.options.nominated_bandwidth_hz is not None:
            check_range("nominated bandwidth", self.options.nominated_bandwidth_hz, 100, 20e6, "Hz")
        self.signals: tuple[str, ...] = self.options.signals or tuple(known)
        wanted = [name for name in self.standard.meters if name not in SIGNALS or name in self.signals]
        arguments = (standard.lower(), dict(self.standard.tables), self.bench, self.options)
        self.meters: list[BaseMeter] = [
            import_module(f".meters.{name}", __package__).Meter(*arguments) for name in wanted
        ]
        self.report = Report(standard.lower(), self.standard.title, untested=self.standard.untested)
        self.report.facts |= self.bench.facts()
        self._active: list[BaseMeter] = []

    def begin(self, stream: Stream) -> None:
        self.end()
        self._stream, self._frames = stream, 0
        self._active = [meter for meter in self.meters if meter.begin(stream)]

    def process(self, block: Samples, raw: Samples | None = None) -> None:
        """`raw` is what the radio gave for this block, if that has been filtered since."""
        span_s = (self._frames / self._stream.rate_hz, (self._frames + len(block)) / self._stream.rate_hz)
        self._frames += len(block)
        if peak_and_clipping(block)[1] if raw is None else is_clipped(raw):
            self._stream.clipped.append(span_s)
        for meter in self._active:
            meter.process(block)

    def end(self) -> None:
        active, self._active = self._active, []
        for meter in active:
            meter.end()

    def finish(self) -> Report:
        self.end()
        for meter in self.meters:
            meter.add_to(self.report)
        self.report.facts["Measured"] = utc_text(datetime.now(UTC))
        return self.report


def measure(
    paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    standard: str,
    *,
    bench: Bench | None = None,
    progress: Callable[[float, float | None], None] | None = None,
    **options: Any,
) -> Report:
    """Measure one device from one or more captures.

    `options` are those of `open_capture`, and `signals`, `expect_hex`, `layout`, `frequency_hz`,
    `reduced_power` and `nominated_bandwidth_hz`.
    """
    reading = {name: options.pop(name) for name in _CAPTURE_OPTIONS if name in options}
    session = Session(standard, bench, options)
    captures = [
        open_capture(path, **reading) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)
    ]
    sizes = [capture.frame_count for capture in captures]
    total, done = None if None in sizes else sum(filter(None, sizes)), 0
    first_utc = next((capture.start_utc for capture in captures if capture.start_utc), None)
    for number, capture in enumerate(captures, 1):
        is_iq = _is_iq(capture)
        stops = [segment.start_frame for segment in capture.segments[1:]]
        for segment, stop in zip(capture.segments, [*stops, None], strict=True):
            timed = segment.start_utc and first_utc and (segment.start_utc - first_utc).total_seconds()
            start_s, clock = (segment.start_frame / capture.rate_hz, number) if timed is None else (timed, 0)
            session.begin(Stream(capture.rate_hz, segment.center_hz, is_iq, start_s, clock))
            for block in capture.blocks(segment.start_frame, stop):
                session.process(block[:, :2] if is_iq else block[:, 0])
                done += len(block)
                if progress:
                    progress(done, total)
        label = "Capture" + f" {number}" * (len(captures) > 1)
        session.report.facts |= {label: _capture_text(capture, is_iq), f"{label} SHA-256": _digest(capture)}
        session.report.notes += [f"{capture.name}: {note}" for note in capture.notes]
    return session.finish()


def measure_samples(
    samples: Samples,
    rate_hz: float,
    standard: str,
    *,
    center_hz: float | None = None,
    bench: Bench | None = None,
    **options: Any,
) -> Report:
    """The same for an array: complex for IQ, real for audio."""
    session = Session(standard, bench, options)
    session.begin(Stream(rate_hz, center_hz, bool(np.iscomplexobj(samples))))
    for start in range(0, len(samples), size := min(round(rate_hz), 1 << 18)):
        session.process(samples[start : start + size])
    return session.finish()


def measure_live(
    device: str,
    standard: str,
    *,
    bench: Bench | None = None,
    duration_s: float | None = None,
    notify: Callable[[str], None] | None = None,
    started: Callable[[Reception], None] | None = None,
    **options: Any,
) -> Report:
    """Measure from a radio: beacons until 18 bursts have come, a homer for a minute, all else for 20 s."""
    radio_options, rest = split_options(options)
    session = Session(standard, bench, rest)
    signal = (
        "dsc-vhf"
        if session.signals[0].startswith("dsc") and len(session.signals) > 1
        else next(iter(session.signals))
    )
    frequency_hz = session.options.frequency_hz or radio_options.center_hz
    if signal == "stdc" and not frequency_hz:
        raise SettingError("give the terminal's transmit frequency with --frequency")
    if duration_s is not None:
        check_range("duration", duration_s, 0.1, 1e7, "s")
    half_hz = _LIVE_HALF_HZ[signal]
    if is_tunable(device):
        frequency_hz = frequency_hz or SIGNALS[signal].view_hz[0]
    limit_s = duration_s or (None if signal in ("beacon", "sgb", "homer") else _LIVE_S)
    reception, status = Reception(device, frequency_hz, half_hz, radio_options, notify), ""
    is_iq = not reception.radio.is_audio
    with reception:
        if reception.radio.kind == "either":
            raise SettingError(f"the two channels of {device} may be IQ or audio: give --kind")
        if started:
            started(reception)
        setting, front = reception.setting, None
        half_hz = min(half_hz, 0.4 * setting.rate_hz) if is_iq else setting.rate_hz
        center_hz = (
            frequency_hz
            if frequency_hz and half_hz + abs(frequency_hz - setting.center_hz) < setting.rate_hz / 2
            else setting.center_hz
        )
        for piece in reception.pieces(limit_s):
            if front is None or piece.is_after_gap:
                front = Downconverter(
                    setting.rate_hz,
                    (center_hz - setting.center_hz) * is_iq,
                    half_hz,
                    2.1 * half_hz,
                    attenuation_db=110,
                )
                session.begin(
                    Stream(
                        front.output_rate_hz,
                        (center_hz or None) if is_iq else None,
                        is_iq,
                        piece.first / setting.rate_hz + piece.unplaced_s,
                        # Time that only the wall clock saw pass is too coarse to measure a period across.
                        round(1000 * piece.unplaced_s),
                    )
                )
            session.process(front.process(piece.samples) if is_iq else piece.samples, piece.samples)
            if (
                notify
                and (now := ", ".join(filter(None, (meter.status for meter in session.meters)))) != status
            ):
                notify(status := now)
            if duration_s is None and any(meter.has_enough for meter in session.meters):
                break
    gain = "" if setting.gain_db is None else f", gain {setting.gain_db:g} dB"
    session.report.facts["Radio"] = (
        f"{device}, {setting.rate_hz:.10g} S/s{gain}, {reception.overflows} overflows"
    )
    return session.finish()


def _is_iq(capture: Capture) -> bool:
    """Two channels that may be either are audio if their spectrum is its own mirror image."""
    if capture.kind != "either" or capture.is_pipe:
        return capture.kind != "audio"
    turning = total = 0.0
    for start in np.linspace(0, capture.frame_count or 0, 200, endpoint=False):
        values = capture.read(int(start), 2048).astype(float)
        left, right = (values - 127.5 * (capture.sample_type == "u8")).T[:2]
        turning += (left @ left) * (right @ right) - (left @ right) ** 2
        total += (left @ left + right @ right) ** 2
    is_iq = turning > 0.01 * total
    capture.note(f"its two channels are taken as {'IQ' if is_iq else 'audio'}; --kind says otherwise")
    return is_iq


def _capture_text(capture: Capture, is_iq: bool) -> str:
    parts = [capture.name, "IQ" if is_iq else "audio", f"{capture.rate_hz:.10g} S/s"]
    parts += [f"centre {capture.center_hz / 1e6:.10g} MHz"] if capture.center_hz else []
    parts += [f"corrected for {capture.ppm:+g} ppm"] if capture.ppm else []
    parts += [f"{capture.duration_s:.2f} s"] if capture.duration_s else []
    return ", ".join(parts + ([utc_text(capture.start_utc)] if capture.start_utc else []))


def _digest(capture: Capture) -> str:
    path = Path(capture.name)
    if path.suffix.lower() == ".sigmf-meta" and path.with_suffix(".sigmf-data").is_file():
        path = path.with_suffix(".sigmf-data")
    if capture.is_pipe or not path.is_file():
        return "not known"
    with path.open("rb") as file:
        return f"{hashlib.file_digest(file, 'sha256').hexdigest()} ({path.name})"
