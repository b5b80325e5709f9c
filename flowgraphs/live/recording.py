"""A radio to a SigMF file."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Unpack

import numpy as np

from ...dsp.arrays import Samples
from ...dsp.resampler import Resampler
from ...sdr.recorder import Recorder
from ..common.errors import SettingError, check_range
from ..common.keywords import TuningKeywords
from ..signals import check_signals
from .clocks import Piece, utc_at
from .devices import is_pipe, is_tunable
from .listener import wanted_band
from .reception import Reception
from .tuning import RadioOptions

# Chosen: a piece that comes this much later than the last one follows a pause, and no backlog.
_SURE_PAUSE_S = 1.0
# Chosen: a file's usual rate, for a band whose half width is over the first figure.
_USUAL_RATES_HZ = ((20e3, 250e3), (5e3, 96e3))
# Chosen: and for any narrower one, such as DSC's on MF/HF.
_NARROW_RATE_HZ = 12e3
# Chosen: up to this rate the radio runs faster than the file, tuned beside it, which keeps its DC out.
_MOST_RESAMPLED_RATE_HZ = 1e6
# Chosen: any few samples load a kernel.
_WARM_UP_FRAMES = 99


@dataclass(frozen=True)
class Recorded:
    """What `record` wrote."""

    path: Path
    """The SigMF metadata file."""
    rate_hz: float
    """The file's sample rate."""
    center_hz: float | None
    """Its centre; None for audio."""
    duration_s: float
    """How much it holds."""
    overflows: int
    """How often samples were lost. Each loss starts a segment."""
    clipped_s: float = 0.0
    """The length of all blocks that clipped."""
    reconnections: int = 0
    """How often the radio went and came back."""


class Tape:
    """Writes a reception's pieces, about `center_hz` and at `rate_hz`. Each gap starts a segment."""

    def __init__(
        self, recorder: Recorder, reception: Reception, center_hz: float | None, rate_hz: float
    ) -> None:
        self._recorder, self._reception = recorder, reception
        self.center_hz, self.rate_hz = center_hz, rate_hz
        self._resampler: Resampler | None = None
        self._restart = None
        self._epoch_s = float("inf")

    def run(self, duration_s: float | None, progress: Callable[[float, float | None], None] | None) -> None:
        """Write all that the reception gives."""
        for piece in self._reception.pieces(duration_s):
            self.write(piece)
            if progress:
                progress(self._recorder.frames_written / self.rate_hz, duration_s)
        self.flush()

    def write(self, piece: Piece) -> None:
        setting = self._reception.setting
        # The scope's pieces come at once, before a pipe's pauses are marked in them.
        has_paused, self._epoch_s = piece.epoch_s > self._epoch_s + _SURE_PAUSE_S, piece.epoch_s
        if self._resampler is None or piece.is_after_gap or has_paused:
            self.flush()
            offset_hz = 0 if self._reception.radio.is_audio else (self.center_hz or 0) - setting.center_hz
            self._resampler = Resampler(setting.rate_hz, self.rate_hz, offset_hz)
            self._restart = utc_at(piece.epoch_s, piece.first / setting.rate_hz)
        self._put(self._resampler.process(piece.samples))

    def flush(self) -> None:
        resampler, self._resampler = self._resampler, None
        if resampler:
            self._put(resampler.flush())

    def _put(self, samples: Samples) -> None:
        if len(samples):
            samples = np.real(samples) if self._reception.radio.is_audio else samples
            self._recorder.write(samples, self.rate_hz, self.center_hz, self._restart)
            self._restart = None


def record(
    device: str,
    path: str | os.PathLike[str],
    signals: Iterable[str] = (),
    *,
    frequency_hz: float | None = None,
    duration_s: float | None = None,
    format: str | None = None,
    overwrite: bool = False,
    notify: Callable[[str], None] | None = None,
    started: Callable[[Reception], None] | None = None,
    progress: Callable[[float, float | None], None] | None = None,
    bias_tee: bool = False,
    kind: str | None = None,
    **options: Unpack[TuningKeywords],
) -> Recorded:
    """Record a radio to a SigMF file, as `gmdss record` does.

    The file's centre is `frequency_hz` or the signals' channel, with the radio tuned beside it; or
    `center_hz`, with the radio tuned right there. `rate_hz` is the file's rate, and a pipe's too.

    Args:
        device: As `--device` takes it.
        path: The file.
        signals: Keys of `SIGNALS`, whose band is recorded.
        frequency_hz: Record about this frequency instead.
        duration_s: Stop after this long.
        format: The file's sample type, by default "cf32"; and a pipe's.
        overwrite: Replace a file that exists.
        notify: Is told of overflows, clipping and reconnections, in words.
        started: Is given the reception once it runs. Its `stop()` ends the recording.
        progress: Is told the seconds recorded, and `duration_s`.
        bias_tee: Feed the antenna's amplifier.
        kind: What a pipe's two channels hold: "iq" or "audio".

    Raises:
        RadioError: The radio cannot be opened or tuned.
        CaptureError: The file exists, or cannot be written.
    """
    recorder = Recorder(path, format or "cf32", overwrite)
    radio_options = RadioOptions(bias_tee=bias_tee, kind=kind, **options)
    if is_pipe(device):
        radio_options = replace(radio_options, format=format)
        _check_pipe_is_taken_whole(device, signals, frequency_hz, radio_options)
    if duration_s is not None:
        check_range("duration", duration_s, 1e-3, 1e9, "s")
    center_hz, half_hz = wanted_band(check_signals(signals), frequency_hz)
    rate_hz = radio_options.rate_hz
    if not is_tunable(device) or (radio_options.center_hz and frequency_hz is None):
        center_hz, half_hz = frequency_hz or radio_options.center_hz, 0.0
    else:
        rate_hz = rate_hz or _usual_rate_hz(half_hz)
        if rate_hz <= _MOST_RESAMPLED_RATE_HZ:
            half_hz, radio_options = rate_hz / 2, replace(radio_options, rate_hz=None)
    _warm_up()
    with Reception(device, center_hz, half_hz, radio_options, notify) as reception:
        if reception.radio.is_pipe:
            center_hz = reception.setting.center_hz or None
        tape = Tape(recorder, reception, center_hz, rate_hz or reception.setting.rate_hz)
        if started:
            started(reception)
        tape.run(duration_s, progress)
    recorded_s, clipped_s = recorder.frames_written / tape.rate_hz, reception.clipping.clipped_s
    return Recorded(
        recorder.path,
        tape.rate_hz,
        center_hz,
        recorded_s,
        reception.overflows,
        clipped_s,
        reception.reconnections,
    )


def _check_pipe_is_taken_whole(
    device: str, signals: Iterable[str], frequency_hz: float | None, options: RadioOptions
) -> None:
    if signals or (frequency_hz and options.center_hz not in (None, frequency_hz)):
        raise SettingError(
            f"{device} is recorded whole, so leave out --signal and --frequency; `gmdss convert` cuts a "
            "channel out afterwards"
        )


def _usual_rate_hz(half_width_hz: float) -> float:
    for least_half_width_hz, rate_hz in _USUAL_RATES_HZ:
        if half_width_hz > least_half_width_hz:
            return rate_hz
    return _NARROW_RATE_HZ


def _warm_up() -> None:
    """Load the resampler's kernels, for bytes and for floats, before samples start to queue."""
    for block in (np.zeros((_WARM_UP_FRAMES, 2), np.uint8), np.zeros(_WARM_UP_FRAMES, np.complex64)):
        Resampler(3, 2, 1).process(block)
