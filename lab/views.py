"""The plots and measurements that suit one event."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..codec.dsc import DscCall
from ..codec.dsc.framing import LOST, RX_DELAY_SLOTS
from ..dsp.arrays import Complexes, moving_sum, phasor
from ..dsp.downconverter import Downconverter
from ..dsp.dsc import HF, VHF, phase_modulation
from ..dsp.dsc.metrology import instantaneous_hz
from ..dsp.homer.detector import against_carrier, spectrogram, tone_band
from ..dsp.spectra import analyser_frames, decibels
from ..flowgraphs.captures.clips import Clip
from ..flowgraphs.captures.selections import Selection, selected_time
from ..flowgraphs.common.events import Event
from ..flowgraphs.common.waveform import Waveform
from ..flowgraphs.stdc.reading import read_frame
from ..sdr.capture import Capture
from .bench import Bench
from .measurement import measure_capture, measure_samples
from .results import Plot, Report, Trace, limit_lines
from .standards import STANDARDS


@dataclass
class EventView:
    plots: list[Plot] = field(default_factory=list)
    report: Report | None = None
    copies: list[tuple[int, int, int]] = field(default_factory=list)
    """Of a DSC call: each symbol, and its DX and RX copy as heard."""


def standards_for(signal: str) -> list[str]:
    """A forward channel has none: TCN 68-248 is about terminals."""
    return [name for name, standard in STANDARDS.items() if signal in standard.tables and signal != "stdc"]


def view_of(clip: Clip, standard: str | None = None, bench: Bench | None = None) -> EventView:
    event, view = clip.event, EventView()
    if names := standards_for(event.signal):
        # The ID picks this beacon from among others in the clip.
        options = {"expect_hex": hex_id} if (hex_id := getattr(event.message, "hex_id", None)) else {}
        name = standard if standard in names else names[0]
        view.report = measure_samples(
            clip.samples,
            clip.rate_hz,
            name,
            center_hz=clip.center_hz,
            bench=bench,
            is_in_volts=clip.is_in_volts,
            signals=[event.signal],
            **options,
        )
        view.report.facts["Event"] = f"{event.headline}, at {event.time_s:.3f} s" + (
            f" in {event.file}" if event.file else ""
        )
        view.plots = list(view.report.plots)
    if isinstance(event.message, DscCall):
        view.plots = _call_plots(clip) + [plot for plot in view.plots if plot.title != "Tones"][:2]
        heard = event.details["slots"]
        assert isinstance(heard, list)
        heard = heard + [LOST] * 8
        view.copies = [
            (symbol, heard[14 + 2 * n], heard[14 + 2 * n + RX_DELAY_SLOTS])
            for n, symbol in enumerate(event.message.symbols)
        ]
    elif event.signal == "stdc":
        view.plots = _constellation(clip)
    elif not view.plots:
        view.plots = [_sweep_plot(clip) if event.signal == "homer" else _waveform_plot(clip)]
    return view


def view_of_selection(
    capture: Capture,
    box: Selection,
    events: Sequence[Event],
    standard: str,
    bench: Bench | None,
    check: Callable[[], None],
) -> EventView:
    """`events` are those in the box. `check` may raise to end the work."""
    signals = {event.signal for event in events if standard in standards_for(event.signal)}
    ids = {getattr(event.message, "hex_id", None) for event in events if event.signal in signals} - {None}
    # The ID picks the beacon in the box from among others that send at the same time.
    options = {"expect_hex": ids.pop()} if len(ids) == 1 else {}
    part = selected_time(capture, box)
    report = measure_capture(part, standard, bench, lambda *_: check(), signals=sorted(signals), **options)
    report.facts["Selection"] = f"{box.start_s:.3f} to {box.stop_s:.3f} s, at the capture's whole width"
    return EventView(list(report.plots), report)


def _channel(clip: Clip, *limits: float) -> tuple[Complexes, float]:
    offset_hz = clip.offset_hz if np.iscomplexobj(clip.samples) else clip.event.details.get("audio_center_hz")
    channel = Downconverter(clip.rate_hz, float(str(offset_hz or 0)), *limits)
    return channel.whole(clip.samples), channel.output_rate_hz


def _call_plots(clip: Clip) -> list[Plot]:
    event = clip.event
    keying = VHF if event.signal == "dsc-vhf" else HF
    if keying is HF:
        tones, rate_hz = _channel(clip, 200, 1600, 380)
    else:
        audio, rate_hz = clip.samples, clip.rate_hz
        if np.iscomplexobj(audio):
            narrow, rate_hz = _channel(clip, phase_modulation.PASS_HZ, 24e3, phase_modulation.STOP_HZ)
            audio = phase_modulation.by_projection(narrow, rate_hz)[0]
        band = Downconverter(
            rate_hz, 1700, phase_modulation.TONES_PASS_HZ, 19e3, phase_modulation.TONES_STOP_HZ
        )
        tones, rate_hz = band.whole(audio), band.output_rate_hz
    bit = rate_hz / float(str(event.details["bit_rate"]))
    first, count = (event.time_s - clip.start_s) * rate_hz, round(event.duration_s * rate_hz / bit)
    span = slice(round(max(first, 0)), round(first + count * bit))
    track_hz = instantaneous_hz(tones[span], rate_hz, round(bit / 3))
    times_s, half_hz = np.arange(len(track_hz)) / rate_hz, keying.shift_hz / 2
    mixer = phasor(np.arange(len(tones)) * (half_hz / rate_hz))
    b, y = (np.abs(moving_sum(tones * each, round(bit))) for each in (mixer.conj(), mixer))
    contrast, places = (b - y) / (np.mean((b + y)[span]) + 1e-30), np.append(np.linspace(-1, 1, 33), np.nan)
    eye = np.interp(
        first + (np.arange(1, count - 1, 2)[:, None] + 0.5 + places) * bit, np.arange(len(contrast)), contrast
    )
    return [
        Plot(
            "Tones",
            "time (s)",
            "from the middle (Hz)",
            (Trace("tone", times_s, track_hz), *limit_lines(times_s, -half_hz, half_hz)),
            (-2 * half_hz, 2 * half_hz),
        ),
        Plot(
            "Eye", "time (bits)", "B less Y (share)", (Trace("eye", np.tile(places, len(eye)), eye.ravel()),)
        ),
    ]


def _constellation(clip: Clip) -> list[Plot]:
    samples, rate_hz = _channel(clip, 1400, 4800, 2300)
    reading = read_frame(np.pad(samples[-round(9.5 * rate_hz) :], round(0.1 * rate_hz)), rate_hz, 0.0)
    if reading is None:
        return []
    points = reading.constellation[::4] / np.sqrt(reading.power)
    return [
        Plot(
            "Constellation",
            "I (share of the signal)",
            "Q (share of the signal)",
            (Trace("symbols", np.real(points), np.imag(points), "points"),),
            (-2, 2),
        )
    ]


def _sweep_plot(clip: Clip) -> Plot:
    audio, rate_hz = clip.samples, clip.rate_hz
    if np.iscomplexobj(audio):
        narrow, rate_hz = _channel(clip, 2100, 5500, 3000)
        audio = np.real(against_carrier(narrow, rate_hz))
    band = tone_band(rate_hz)
    power, frequencies_hz, hop_s = spectrogram(band.whole(audio), band.output_rate_hz)
    times_s = np.arange(len(power)) * hop_s
    return Plot(
        "Sweep",
        "time (s)",
        "tone (Hz)",
        (
            Trace("tone", times_s, frequencies_hz[power.argmax(axis=1)], "points"),
            *limit_lines(times_s, 300, 1600),
        ),
        (0, 2000),
    )


def _waveform_plot(clip: Clip) -> Plot:
    times_ms = 1e3 * (np.arange(len(clip.samples)) / clip.rate_hz + clip.start_s - clip.event.time_s)
    is_iq = np.iscomplexobj(clip.samples)
    return Plot(
        "Envelope" if is_iq else "Audio",
        "time (ms)",
        "share of full scale",
        (Trace("samples", times_ms, np.abs(clip.samples) if is_iq else clip.samples),),
    )


def preview(waveform: Waveform) -> list[Plot]:
    """The start of a signal that is about to be sent."""
    rate_hz = waveform.default_rate_hz
    samples = waveform.render(
        rate_hz, -0.05, round((min(waveform.emissions[0].duration_s, 2) + 0.1) * rate_hz)
    )
    frequencies_hz, frames = analyser_frames(samples, rate_hz, rate_hz / 500)
    step = max(len(samples) // 3000, 1)
    times_s = np.arange(len(samples))[::step] / rate_hz - 0.05
    return [
        Plot("Envelope", "time (s)", "size (share)", (Trace("size", times_s, np.abs(samples[::step])),)),
        Plot(
            "Spectrum",
            "offset (kHz)",
            "level (dBc)",
            (Trace("level", frequencies_hz / 1e3, decibels(frames.mean(axis=0))),),
            (-100, 0),
        ),
    ]
