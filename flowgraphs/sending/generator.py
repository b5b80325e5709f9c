"""From a waveform to samples and files: placing, noise, level, and a receiver's audio."""

import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Unpack

import numpy as np

from ...dsp.arrays import Samples
from ...dsp.downconverter import Downconverter
from ...dsp.fm import Discriminator
from ...sdr.capture import Annotation
from ...sdr.reader import MOST_CENTER_HZ, MOST_RATE_HZ
from ...sdr.writer import CaptureWriter
from ..common.errors import SettingError, check_range
from ..common.keywords import GeneratorKeywords
from ..common.waveform import Audio, Waveform

# Chosen: 1 MB of complex samples at a time.
_BLOCK_FRAMES = 1 << 17
# Chosen: 3 dB below full scale, which leaves room for a filter's overshoot.
_PEAK = 0.7
# Chosen: with noise, the signal and this many standard deviations stay below _MOST_NOISY_PEAK, so that
# integer formats hardly ever clip.
_NOISE_PEAK_SIGMAS = 5
# Chosen: just under full scale.
_MOST_NOISY_PEAK = 0.98
# Chosen: from far below any receiver's threshold to far beyond what single precision shows.
_CN0_RANGE_DBHZ = (-20, 200)
# Chosen: a day.
_LONGEST_PAD_S = 86_400
# Chosen: the rates that sound cards have.
_AUDIO_RATES_HZ = (8000, 384e3)
# Chosen: a WAV file that is faster than a usual sound card is meant to hold IQ.
_MOST_USUAL_AUDIO_RATE_HZ = 96e3
# Chosen: the FM receiver that `audio` stands for has a 15 kHz channel, as a scanner does.
_FM_PASS_HZ = 7500.0
# Chosen: its filter's stopband begins inside a 25 kHz channel.
_FM_STOP_HZ = 11_000.0
# Derived: no frequency that the filter lets through reaches this, its audio's full scale.
_FM_FULL_SCALE_HZ = 12_000.0
# Chosen: it runs at twice what the filter needs, so that the discriminator's products do not fold back.
_FM_LEAST_RATE_HZ = 4 * _FM_STOP_HZ
# Chosen: the factors by which it may oversample the audio. The last is enough for 8 kS/s.
_FM_OVERSAMPLINGS = (1, 2, 3, 4, 6)
# Chosen: the share of the audio's rate that is flat, as in a sound card.
_AUDIO_PASS_SHARE = 0.4
# Chosen: the usual time constant of narrow FM, which gives 6 dB an octave over the speech band.
_DEEMPHASIS_S = 750e-6


@dataclass(frozen=True)
class Recording:
    """A waveform as a radio would record it. `GeneratorKeywords` describes the fields after the first."""

    waveform: Waveform
    rate_hz: float | None = None
    center_hz: float | None = None
    frequency_hz: float | None = None
    offset_hz: float = 0.0
    cn0_dbhz: float | None = None
    ebn0_db: float | None = None
    audio: bool = False
    deemphasis: bool = False
    pad_s: float = 0.25
    seed: int | None = None

    def __post_init__(self) -> None:
        self._check_ranges()
        self._check_noise()
        if self.deemphasis and not self.audio:
            raise SettingError("de-emphasis applies only to audio: add --audio")
        if self.audio and self.waveform.audio:
            self._check_tones_fit(self.waveform.audio)
        else:
            self._check_carrier_fits()

    def _check_ranges(self) -> None:
        if self.audio and not self.waveform.audio and self.waveform.half_width_hz > _FM_PASS_HZ:
            raise SettingError(f"{self.waveform.signal} is too wide for a receiver's audio; write it as IQ")
        rates_hz = _AUDIO_RATES_HZ if self.audio else (self.waveform.least_rate_hz, MOST_RATE_HZ)
        check_range("sample rate", self.sample_rate_hz, *rates_hz, "S/s")
        check_range("padding", self.pad_s, 0, _LONGEST_PAD_S, "s")
        check_range("centre frequency", self.tuned_hz, 0, MOST_CENTER_HZ, "Hz")

    def _check_noise(self) -> None:
        if self.ebn0_db is not None and (self.cn0_dbhz is not None or not self.waveform.bit_rate):
            raise SettingError("give the noise as C/N0 or, for a signal with bits, as Eb/N0; not as both")
        if self._level_dbhz is not None:
            check_range("C/N0", self._level_dbhz, *_CN0_RANGE_DBHZ, "dB-Hz")

    def _check_tones_fit(self, tones: Audio) -> None:
        if self.deemphasis:
            raise SettingError(f"{self.waveform.signal} audio is level already; leave out --deemphasis")
        if tones.center_hz:
            half_hz = tones.waveform.half_width_hz
            center_hz = tones.center_hz + self.carrier_offset_hz
            check_range("audio centre", center_hz, half_hz, self.sample_rate_hz / 2 - half_hz, "Hz")
        elif self.carrier_offset_hz:
            raise SettingError("AM audio has no carrier to move")

    def _check_carrier_fits(self) -> None:
        edge_hz = _FM_PASS_HZ if self.audio else self.sample_rate_hz / 2
        reach_hz = edge_hz - self.waveform.half_width_hz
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
        gain = min(_PEAK, _MOST_NOISY_PEAK / (1 + _NOISE_PEAK_SIGMAS * noise))
        random = np.random.default_rng(self.seed)
        for start in range(0, total, frames):
            count = min(frames, total - start)
            samples = waveform.render(rate_hz, start / rate_hz - self.pad_s, count, offset_hz)
            if noise:
                samples += noise * random.standard_normal(2 * count, np.float32).view(np.complex64)
            yield samples * gain

    def _fm_audio(self) -> Iterator[Samples]:
        oversampling = next(n for n in _FM_OVERSAMPLINGS if n * self.sample_rate_hz >= _FM_LEAST_RATE_HZ)
        rate_hz = self.sample_rate_hz * oversampling
        channel = Downconverter(rate_hz, 0, _FM_PASS_HZ, rate_hz, _FM_STOP_HZ)
        discriminator = Discriminator(rate_hz, _FM_FULL_SCALE_HZ, _DEEMPHASIS_S if self.deemphasis else 0.0)
        output = Downconverter(rate_hz, 0, _AUDIO_PASS_SHARE * self.sample_rate_hz, self.sample_rate_hz)
        for block in self._iq(self.waveform, self.carrier_offset_hz, oversampling):
            yield output.process(discriminator.process(channel.process(block))).real
        yield output.process(discriminator.process(channel.flush())).real
        yield output.flush().real


@dataclass(frozen=True)
class Written:
    """What `generate` wrote."""

    paths: tuple[Path, ...]
    """The files. A SigMF capture has two."""
    container: str
    """The kind of file, such as "SigMF"."""
    recording: Recording
    """The settings as they were used: `sample_rate_hz`, `tuned_hz`, `carrier_offset_hz`, `frame_count`."""
    advice: str = ""
    """What the file does not say, and its user must know."""


def generate_samples(waveform: Waveform, **settings: Unpack[GeneratorKeywords]) -> Samples:
    """Make a whole signal in one array.

    Args:
        waveform: From a signal's own function, such as `gmdss.flowgraphs.beacon.bursts`.

    Returns:
        Complex64 samples, or float32 for audio. Full scale is 1.

    Raises:
        SettingError: The rate does not hold the signal, or a setting is out of range.

    Example:
        >>> from gmdss.flowgraphs import generate_samples
        >>> from gmdss.flowgraphs.beacon import bursts
        >>> samples = generate_samples(bursts(), rate_hz=16e3, cn0_dbhz=40, pad_s=0.24)
        >>> samples.dtype.name, round(len(samples) / 16e3, 3)
        ('complex64', 1.0)
    """
    return np.concatenate(list(Recording(waveform, **settings).blocks()))


def generate(
    waveform: Waveform,
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    overwrite: bool = False,
    progress: Callable[[int, int], None] | None = None,
    **settings: Unpack[GeneratorKeywords],
) -> Written:
    """Write a waveform to a capture file, as `gmdss generate` does. No radio is involved.

    Args:
        waveform: From a signal's own function, such as `gmdss.flowgraphs.beacon.bursts`.
        path: The file. Its extension picks its kind.
        format: The sample type, such as "cs16", where the extension does not give it.
        overwrite: Replace a file that exists.
        progress: Is told the frames written, and the frames in all.

    Raises:
        CaptureError: The file exists, or cannot be written.
        SettingError: The rate does not hold the signal, or a setting is out of range.
    """
    if waveform.audio and waveform.audio.usual_in_wav and Path(path).suffix.lower() == ".wav":
        is_meant_as_iq = "center_hz" in settings or (settings.get("rate_hz") or 0) > _MOST_USUAL_AUDIO_RATE_HZ
        settings.setdefault("audio", not is_meant_as_iq)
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
