"""From a waveform to samples and files: placing, noise, level, and a receiver's audio."""

import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...dsp.arrays import Samples
from ...dsp.downconverter import Downconverter
from ...dsp.fm import Discriminator
from ...sdr.capture import Annotation
from ...sdr.reader import MOST_CENTER_HZ, MOST_RATE_HZ
from ...sdr.writer import CaptureWriter
from ..common.errors import SettingError, check_range
from ..common.waveform import Waveform

_BLOCK_FRAMES = 1 << 17
_PEAK = 0.7
# The FM receiver that `audio` stands for: a 15 kHz channel, and 750 us of de-emphasis on request.
_FM_PASS_HZ, _FM_STOP_HZ, _FM_FULL_SCALE_HZ = 7500.0, 11_000.0, 12_000.0
_DEEMPHASIS_S = 750e-6


@dataclass(frozen=True)
class Recording:
    """A waveform as a radio would record it. The fields after the first are `generate`'s settings."""

    waveform: Waveform
    rate_hz: float | None = None
    center_hz: float | None = None
    frequency_hz: float | None = None
    """The carrier, before `offset_hz`.

    By default the usual channel if it is in view and there is no offset; else the centre.
    """
    offset_hz: float = 0.0
    cn0_dbhz: float | None = None
    """Adds white noise: carrier power over noise power in 1 Hz."""
    ebn0_db: float | None = None
    """The same, as the energy of a channel bit over the noise."""
    audio: bool = False
    deemphasis: bool = False
    pad_s: float = 0.25
    """Time before the first emission and after the last."""
    seed: int | None = None

    def __post_init__(self) -> None:
        if self.audio and not self.waveform.audio and self.waveform.half_width_hz > _FM_PASS_HZ:
            raise SettingError(f"{self.waveform.signal} is too wide for a receiver's audio; write it as IQ")
        check_range(
            "sample rate",
            self.sample_rate_hz,
            8000 if self.audio else self.waveform.least_rate_hz,
            384e3 if self.audio else MOST_RATE_HZ,
            "S/s",
        )
        check_range("padding", self.pad_s, 0, 86_400, "s")
        check_range("centre frequency", self.tuned_hz, 0, MOST_CENTER_HZ, "Hz")
        if self.ebn0_db is not None and (self.cn0_dbhz is not None or not self.waveform.bit_rate):
            raise SettingError("give the noise as C/N0 or, for a signal with bits, as Eb/N0; not as both")
        if self._level_dbhz is not None:
            check_range("C/N0", self._level_dbhz, -20, 200, "dB-Hz")
        if self.deemphasis and not self.audio:
            raise SettingError("de-emphasis applies only to audio: add --audio")
        if self.audio and (tones := self.waveform.audio):
            if self.deemphasis:
                raise SettingError(f"{self.waveform.signal} audio is level already; leave out --deemphasis")
            if tones.center_hz:
                half_hz, center_hz = tones.waveform.half_width_hz, tones.center_hz + self.carrier_offset_hz
                check_range("audio centre", center_hz, half_hz, self.sample_rate_hz / 2 - half_hz, "Hz")
            elif self.carrier_offset_hz:
                raise SettingError("AM audio has no carrier to move")
            return
        reach_hz = (_FM_PASS_HZ if self.audio else self.sample_rate_hz / 2) - self.waveform.half_width_hz
        if not abs(self.carrier_offset_hz) <= reach_hz:
            cure = "the receiver's channel holds" if self.audio else f"{self.sample_rate_hz:.10g} S/s holds"
            raise SettingError(
                f"the carrier is {self.carrier_offset_hz:+.10g} Hz from the centre, "
                f"and {cure} ±{reach_hz:.10g} Hz"
            )

    @property
    def sample_rate_hz(self) -> float:
        return float(self.waveform.default_rate_hz if self.rate_hz is None else self.rate_hz)

    @property
    def tuned_hz(self) -> float:
        if self.center_hz is not None:
            return self.center_hz
        return self.waveform.frequency_hz if self.frequency_hz is None else self.frequency_hz

    @property
    def carrier_offset_hz(self) -> float:
        if self.frequency_hz is not None:
            return self.frequency_hz - self.tuned_hz + self.offset_hz
        to_channel_hz = self.waveform.frequency_hz - self.tuned_hz
        in_view = abs(to_channel_hz) + self.waveform.half_width_hz < self.sample_rate_hz / 2
        return to_channel_hz if in_view and not (self.offset_hz or self.audio) else self.offset_hz

    @property
    def frame_count(self) -> int:
        return math.ceil((self.waveform.duration_s + 2 * self.pad_s) * self.sample_rate_hz)

    def blocks(self, frames: int = _BLOCK_FRAMES) -> Iterator[Samples]:
        if not self.audio:
            return self._iq(self.waveform, self.carrier_offset_hz, frames=frames)
        if tones := self.waveform.audio:
            # The real part keeps half the signal's power, in half the bandwidth.
            blocks = self._iq(tones.waveform, tones.center_hz + self.carrier_offset_hz, noise_share=0.5)
            return (np.real(block).copy() for block in blocks)
        return self._fm_audio()

    def annotations(self) -> list[Annotation]:
        carrier_hz, half_hz = self.tuned_hz + self.carrier_offset_hz, self.waveform.half_width_hz
        return [
            Annotation(
                round((self.pad_s + emission.start_s) * self.sample_rate_hz),
                round(emission.duration_s * self.sample_rate_hz),
                self.waveform.signal,
                emission.label,
                None if self.audio else (carrier_hz - half_hz, carrier_hz + half_hz),
            )
            for emission in self.waveform.emissions
        ]

    @property
    def _level_dbhz(self) -> float | None:
        if self.ebn0_db is None:
            return self.cn0_dbhz
        return self.ebn0_db + 10 * math.log10(self.waveform.bit_rate or 1)

    def _iq(
        self,
        waveform: Waveform,
        offset_hz: float,
        oversampling: int = 1,
        noise_share: float = 1.0,
        frames: int = _BLOCK_FRAMES,
    ) -> Iterator[Samples]:
        rate_hz, total = self.sample_rate_hz * oversampling, self.frame_count * oversampling
        level_dbhz = self._level_dbhz
        noise = 0.0 if level_dbhz is None else math.sqrt(noise_share * rate_hz / 2 / 10 ** (level_dbhz / 10))
        # Room for the noise's peaks, so that integer formats do not clip.
        gain = min(_PEAK, 0.98 / (1 + 5 * noise))
        random = np.random.default_rng(self.seed)
        for start in range(0, total, frames):
            count = min(frames, total - start)
            samples = waveform.render(rate_hz, start / rate_hz - self.pad_s, count, offset_hz)
            if noise:
                samples += noise * random.standard_normal(2 * count, np.float32).view(np.complex64)
            yield samples * gain

    def _fm_audio(self) -> Iterator[Samples]:
        oversampling = next(n for n in (1, 2, 3, 4, 6) if n * self.sample_rate_hz >= 44_000)
        rate_hz = self.sample_rate_hz * oversampling
        channel = Downconverter(rate_hz, 0, _FM_PASS_HZ, rate_hz, _FM_STOP_HZ)
        discriminator = Discriminator(rate_hz, _FM_FULL_SCALE_HZ, _DEEMPHASIS_S * self.deemphasis)
        output = Downconverter(rate_hz, 0, 0.4 * self.sample_rate_hz, self.sample_rate_hz)
        for block in self._iq(self.waveform, self.carrier_offset_hz, oversampling):
            yield output.process(discriminator.process(channel.process(block))).real
        yield output.process(discriminator.process(channel.flush())).real
        yield output.flush().real


@dataclass(frozen=True)
class Written:
    paths: tuple[Path, ...]
    container: str
    recording: Recording
    advice: str = ""
    """What the file does not say, and its user must know."""


def generate_samples(waveform: Waveform, **settings: Any) -> Samples:
    """The whole signal in one array: complex64, or float32 for audio.

    `settings` are the fields of `Recording`.
    """
    return np.concatenate(list(Recording(waveform, **settings).blocks()))


def generate(
    waveform: Waveform,
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    overwrite: bool = False,
    progress: Callable[[int, int], None] | None = None,
    **settings: Any,
) -> Written:
    """Write a waveform to a capture file, whose extension picks its kind. No radio is involved.

    `settings` are `rate_hz`, `center_hz`, `frequency_hz`, `offset_hz`, `cn0_dbhz`, `ebn0_db`, `audio`,
    `deemphasis`, `pad_s` and `seed`. `progress` is told the frames written and the frames in all.
    """
    if waveform.audio and waveform.audio.usual_in_wav and Path(path).suffix.lower() == ".wav":
        tuned = settings.keys() & {"center_hz"} or (settings.get("rate_hz") or 0) > 96e3
        settings.setdefault("audio", not tuned)
    recording = Recording(waveform, **settings)
    with CaptureWriter(
        path,
        recording.sample_rate_hz,
        center_hz=recording.tuned_hz or None,
        audio=recording.audio,
        format=format,
        description=f"Generated {waveform.signal} signal",
        overwrite=overwrite,
        frame_count=recording.frame_count,
    ) as writer:
        writer.annotations += recording.annotations()
        for block in recording.blocks():
            writer.write(block)
            if progress:
                progress(writer.frames_written, recording.frame_count)
    return Written(tuple(writer.paths), writer.container, recording, writer.advice)
