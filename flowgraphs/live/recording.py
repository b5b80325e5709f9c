"""A radio to a SigMF file."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...dsp.arrays import Samples
from ...dsp.resampler import Resampler
from ...sdr.recorder import Recorder
from ..common.errors import SettingError, check_range
from ..signals import check_signals
from .clocks import Piece, utc_at
from .devices import is_pipe, is_tunable
from .listener import wanted_band
from .reception import Reception
from .tuning import RadioOptions

_SURE_PAUSE_S = 1.0


@dataclass(frozen=True)
class Recorded:
    path: Path
    rate_hz: float
    center_hz: float | None
    duration_s: float
    overflows: int
    clipped_s: float = 0.0
    reconnections: int = 0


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
    **options: Any,
) -> Recorded:
    """Record until `duration_s`, or until the reception that `started` is given is stopped.

    The file's centre is `frequency_hz` or the signals' channel, with the radio tuned beside it; or
    `center_hz`, with the radio tuned right there. `rate_hz` and `format` (by default "cf32") are the file's,
    and a pipe's too. Other `options`: `gain_db`, `antenna`, `ppm`, `bias_tee`, `kind`.
    """
    recorder, radio_options = Recorder(path, format or "cf32", overwrite), RadioOptions(**options)
    if is_pipe(device):
        radio_options = replace(radio_options, format=format)
        if signals or (frequency_hz and radio_options.center_hz not in (None, frequency_hz)):
            raise SettingError(
                f"{device} is recorded whole, so leave out --signal and --frequency; `gmdss convert` cuts a "
                "channel out afterwards"
            )
    if duration_s is not None:
        check_range("duration", duration_s, 1e-3, 1e9, "s")
    center_hz, half_hz = wanted_band(check_signals(signals), frequency_hz)
    rate_hz = radio_options.rate_hz
    if not is_tunable(device) or (radio_options.center_hz and frequency_hz is None):
        center_hz, half_hz = frequency_hz or radio_options.center_hz, 0.0
    else:
        rate_hz = rate_hz or (250e3 if half_hz > 20e3 else 96e3 if half_hz > 5e3 else 12e3)
        if rate_hz <= 1e6:
            half_hz, radio_options = rate_hz / 2, replace(radio_options, rate_hz=None)
    Resampler(3, 2, 1).process(np.zeros((99, 2), np.uint8))
    Resampler(3, 2, 1).process(np.zeros(99, np.complex64))
    with Reception(device, center_hz, half_hz, radio_options, notify) as reception:
        if reception.radio.is_pipe:
            center_hz = reception.setting.center_hz or None
        tape = Tape(recorder, reception, center_hz, rate_hz or reception.setting.rate_hz)
        if started:
            started(reception)
        for piece in reception.pieces(duration_s):
            tape.write(piece)
            if progress:
                progress(recorder.frames_written / tape.rate_hz, duration_s)
        tape.flush()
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
