"""The plots and measurements that suit one event."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..codec.dsc.framing import LOST, RX_DELAY_SLOTS
from ..dsp.arrays import Complexes, moving_sum, phasor
from ..dsp.downconverter import Downconverter
from ..dsp.dsc import HF, VHF, phase_modulation
from ..dsp.dsc.metrology import instantaneous_hz
from ..dsp.dsc.modulator import AUDIO_CENTER_HZ
from ..dsp.floors import nonzero
from ..dsp.homer.detector import against_carrier, spectrogram, tone_band
from ..dsp.spectra import analyser_frames, decibels
from ..flowgraphs.beacon.event import BeaconEvent
from ..flowgraphs.captures.clips import Clip
from ..flowgraphs.captures.selections import Selection, selected_time
from ..flowgraphs.common.events import Event
from ..flowgraphs.common.waveform import Waveform
from ..flowgraphs.dsc.event import DscEvent
from ..flowgraphs.sgb.event import SgbEvent
from ..flowgraphs.stdc.event import StdcEvent
from ..flowgraphs.stdc.reading import read_frame
from ..sdr.capture import Capture
from .bench import Bench
from .measurement import measure_capture, measure_samples
from .observing.homer_looks import TONE_LIMITS_HZ
from .results import Plot, Report, Trace, limit_lines
from .standards import STANDARDS

# Derived: a call's first symbol, its format specifier, is sent for the second time in this slot.
_FIRST_SLOT = 14
# Chosen: a call that was cut short is filled up with so many lost slots, which covers its last RX copy.
_LOST_SLOTS = 8
# Chosen: so many of the report's plots fit beside those of a call.
_REPORT_PLOTS = 2
# Chosen: the passband, least rate and stopband about the MF/HF tones, with 16 samples a bit.
_HF_CHANNEL_HZ = (200, 1600, 380)
# Chosen: the least rate of the VHF channel, which leaves room for its tones' rate.
_VHF_CHANNEL_RATE_HZ = 24e3
# Chosen: the least rate of the VHF tones, about 16 samples a bit.
_VHF_TONES_RATE_HZ = 19e3
# Chosen: a trace of the eye spans two bits, with 16 steps in each.
_EYE_POINTS = 33
# Chosen: the passband, least rate and stopband about an Inmarsat-C carrier, with 4 samples a symbol.
_STDC_CHANNEL_HZ = (1400, 4800, 2300)
# Derived: this much of a clip's end holds its last frame of 8.64 s, and the margins.
_STDC_LAST_S = 9.5
# Chosen: silence on each side, so that a frame at the very end can still be read.
_STDC_PAD_S = 0.1
# Chosen: one symbol in so many is drawn.
_SYMBOL_STRIDE = 4
# Chosen: the passband, least rate and stopband about a homer, which hold its highest tone.
_HOMER_CHANNEL_HZ = (2100, 5500, 3000)
# Chosen: the sweep's plot goes a little above the limit.
_SWEEP_RANGE_HZ = (0, 2000)
# Chosen: a preview shows no more of the signal than this, which bounds the wait for it.
_PREVIEW_S = 2
# Chosen: it shows this much silence on each side.
_PREVIEW_MARGIN_S = 0.05
# Chosen: its spectrum resolves so many bandwidths across the rate.
_PREVIEW_BANDWIDTHS = 500
# Chosen: its envelope is thinned to about so many points.
_PREVIEW_POINTS = 3000
# Chosen: its spectrum goes down to about the noise of 16 bits.
_PREVIEW_RANGE_DBC = (-100, 0)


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
    event = clip.event
    view = EventView()
    if names := standards_for(event.signal):
        view.report = _report_of(clip, standard if standard in names else names[0], bench)
        view.plots = list(view.report.plots)
    if isinstance(event, DscEvent):
        others = [plot for plot in view.plots if plot.title != "Tones"]
        view.plots = _call_plots(clip, event) + others[:_REPORT_PLOTS]
        view.copies = _copies(event)
    elif event.signal == "stdc":
        view.plots = _constellation(clip)
    elif not view.plots:
        view.plots = [_sweep_plot(clip) if event.signal == "homer" else _waveform_plot(clip)]
    return view


def _report_of(clip: Clip, standard: str, bench: Bench | None) -> Report:
    event = clip.event
    report = measure_samples(
        clip.samples,
        clip.rate_hz,
        standard,
        center_hz=clip.center_hz,
        bench=bench,
        is_in_volts=clip.is_in_volts,
        signals=[event.signal],
        # The ID picks this beacon from among others in the clip.
        expect_hex=_hex_id(event),
    )
    report.facts["Event"] = f"{event.headline}, at {event.time_s:.3f} s"
    if event.file:
        report.facts["Event"] += f" in {event.file}"
    return report


def _hex_id(event: Event) -> str | None:
    return event.message.hex_id if isinstance(event, BeaconEvent | SgbEvent) else None


def _copies(event: DscEvent) -> list[tuple[int, int, int]]:
    heard = event.details["slots"] + [LOST] * _LOST_SLOTS
    copies = []
    for number, symbol in enumerate(event.message.symbols):
        slot = _FIRST_SLOT + 2 * number
        copies.append((symbol, heard[slot], heard[slot + RX_DELAY_SLOTS]))
    return copies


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
    ids = {_hex_id(event) for event in events if event.signal in signals} - {None}
    # The ID picks the beacon in the box from among others that send at the same time.
    hex_id = ids.pop() if len(ids) == 1 else None
    part = selected_time(capture, box)
    report = measure_capture(
        part, standard, bench, lambda *_: check(), signals=sorted(signals), expect_hex=hex_id
    )
    report.facts["Selection"] = f"{box.start_s:.3f} to {box.stop_s:.3f} s, at the capture's whole width"
    return EventView(list(report.plots), report)


def _channel(clip: Clip, pass_hz: float, least_rate_hz: float, stop_hz: float) -> tuple[Complexes, float]:
    """The samples about the event's signal, and their rate."""
    offset_hz = 0.0
    if np.iscomplexobj(clip.samples):
        offset_hz = clip.offset_hz
    elif isinstance(clip.event, DscEvent | StdcEvent):
        offset_hz = clip.event.details["audio_center_hz"] or 0.0
    channel = Downconverter(clip.rate_hz, float(offset_hz), pass_hz, least_rate_hz, stop_hz)
    return channel.whole(clip.samples), channel.output_rate_hz


def _vhf_tones(clip: Clip) -> tuple[Complexes, float]:
    """The tones about their middle, and their rate."""
    audio, rate_hz = clip.samples, clip.rate_hz
    if np.iscomplexobj(audio):
        narrow, rate_hz = _channel(
            clip, phase_modulation.PASS_HZ, _VHF_CHANNEL_RATE_HZ, phase_modulation.STOP_HZ
        )
        audio = phase_modulation.by_projection(narrow, rate_hz)[0]
    band = Downconverter(
        rate_hz,
        AUDIO_CENTER_HZ,
        phase_modulation.TONES_PASS_HZ,
        _VHF_TONES_RATE_HZ,
        phase_modulation.TONES_STOP_HZ,
    )
    return band.whole(audio), band.output_rate_hz


@dataclass(frozen=True)
class _Call:
    """A call's tones about their middle, and where its bits lie in them."""

    tones: Complexes
    rate_hz: float
    half_shift_hz: float
    first_sample: float
    samples_a_bit: float
    bit_count: int

    @property
    def span(self) -> slice:
        stop = self.first_sample + self.bit_count * self.samples_a_bit
        return slice(round(max(self.first_sample, 0)), round(stop))


def _call_plots(clip: Clip, event: DscEvent) -> list[Plot]:
    keying = VHF if event.signal == "dsc-vhf" else HF
    tones, rate_hz = _vhf_tones(clip) if keying is VHF else _channel(clip, *_HF_CHANNEL_HZ)
    first_sample = (event.time_s - clip.start_s) * rate_hz
    samples_a_bit = rate_hz / event.details["bit_rate"]
    bit_count = round(event.duration_s * rate_hz / samples_a_bit)
    call = _Call(tones, rate_hz, keying.shift_hz / 2, first_sample, samples_a_bit, bit_count)
    return [_tones_plot(call), _eye_plot(call)]


def _tones_plot(call: _Call) -> Plot:
    track_hz = instantaneous_hz(call.tones[call.span], call.rate_hz, round(call.samples_a_bit / 3))
    times_s = np.arange(len(track_hz)) / call.rate_hz
    half_hz = call.half_shift_hz
    traces = (Trace("tone", times_s, track_hz), *limit_lines(times_s, -half_hz, half_hz))
    return Plot("Tones", "time (s)", "from the middle (Hz)", traces, (-2 * half_hz, 2 * half_hz))


def _eye_plot(call: _Call) -> Plot:
    """The size of B less that of Y, each summed over a bit, about the middle of every other bit."""
    mixer = phasor(np.arange(len(call.tones)) * (call.half_shift_hz / call.rate_hz))
    b, y = (
        np.abs(moving_sum(call.tones * each, round(call.samples_a_bit))) for each in (mixer.conj(), mixer)
    )
    contrast = (b - y) / nonzero(float(np.mean((b + y)[call.span])))
    # The NaN keeps one trace from running into the next.
    places = np.append(np.linspace(-1, 1, _EYE_POINTS), np.nan)
    middles = np.arange(1, call.bit_count - 1, 2)[:, None] + 0.5
    eye = np.interp(
        call.first_sample + (middles + places) * call.samples_a_bit, np.arange(len(contrast)), contrast
    )
    trace = Trace("eye", np.tile(places, len(eye)), eye.ravel())
    return Plot("Eye", "time (bits)", "B less Y (share)", (trace,))


def _constellation(clip: Clip) -> list[Plot]:
    samples, rate_hz = _channel(clip, *_STDC_CHANNEL_HZ)
    last = samples[-round(_STDC_LAST_S * rate_hz) :]
    reading = read_frame(np.pad(last, round(_STDC_PAD_S * rate_hz)), rate_hz, 0.0)
    if reading is None:
        return []
    points = reading.constellation[::_SYMBOL_STRIDE] / np.sqrt(reading.power)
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
        narrow, rate_hz = _channel(clip, *_HOMER_CHANNEL_HZ)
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
            *limit_lines(times_s, *TONE_LIMITS_HZ),
        ),
        _SWEEP_RANGE_HZ,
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
    length_s = min(waveform.emissions[0].duration_s, _PREVIEW_S) + 2 * _PREVIEW_MARGIN_S
    samples = waveform.render(rate_hz, -_PREVIEW_MARGIN_S, round(length_s * rate_hz))
    step = max(len(samples) // _PREVIEW_POINTS, 1)
    times_s = np.arange(len(samples))[::step] / rate_hz - _PREVIEW_MARGIN_S
    envelope = Trace("size", times_s, np.abs(samples[::step]))
    frequencies_hz, frames = analyser_frames(samples, rate_hz, rate_hz / _PREVIEW_BANDWIDTHS)
    spectrum = Trace("level", frequencies_hz / 1e3, decibels(frames.mean(axis=0)))
    return [
        Plot("Envelope", "time (s)", "size (share)", (envelope,)),
        Plot("Spectrum", "offset (kHz)", "level (dBc)", (spectrum,), _PREVIEW_RANGE_DBC),
    ]
