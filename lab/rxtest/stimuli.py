"""Signals for a receiver under test, with what it should make of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...dsp.arrays import Complexes, phasor
from ...flowgraphs.common.waveform import Audio, Emission, Hazard, Waveform
from ...flowgraphs.sending.channel.impairments import Part
from ...flowgraphs.sending.generator import Recording, generate
from .. import expectations

# Chosen: noise alone before and after the signals, in which a receiver can settle.
PAD_S = 0.3
DBUV_AT_0_DBM = 113.0
"""As an EMF behind 50 ohm."""
# TCN 68-201 clause 10.2.2: the unwanted signal has 400 Hz of FM at 3 kHz of deviation.
_INTERFERER_TONE_HZ = 400
# Derived: 3 kHz over 400 Hz.
_INTERFERER_INDEX = 7.5
# Chosen: slow enough that the switching spreads no power into the wanted channel.
_INTERFERER_RAMP_S = 0.05
# Chosen: below any rate that a stimulus is made at, since each has its own.
_LEAST_RATE_HZ = 500
# Derived: about 100 MB, at 8 bytes a sample.
_MOST_FRAMES = 12e6


@dataclass(frozen=True)
class Expected:
    time_s: float
    fields: dict[str, Any]
    """As `--json` has them."""
    case: str = ""
    """Results are counted for each case apart."""


@dataclass(frozen=True)
class Stimulus:
    signal: str
    frequency_hz: float
    rate_hz: float
    parts: tuple[Part, ...]
    expected: tuple[Expected, ...]
    noise_db: float
    """In 1 Hz, on the scale of the levels."""
    seed: int
    half_width_hz: float
    audio_center_hz: float | None = None
    """For audio, whose parts are the tones."""
    full_scale_db: float | None = None
    """By default the peak."""
    is_fm_audio: bool = False
    """The parts are carriers, heard through an FM receiver."""

    @property
    def is_audio(self) -> bool:
        return self.is_fm_audio or self.audio_center_hz is not None

    @property
    def peak_db(self) -> float:
        starts = np.array([part.start_s for part in self.parts])
        stops = starts + [part.emission.duration_s for part in self.parts]
        sizes = np.array([10 ** (part.level_db / 20) for part in self.parts])
        return 20 * float(np.log10(max(sizes[(starts <= start) & (start < stops)].sum() for start in starts)))

    @property
    def weakest_db(self) -> float:
        return min(part.level_db for part in self.parts)

    def waveform(self, full_scale_db: float) -> Waveform:
        offsets_hz = sorted({part.offset_hz for part in self.parts})
        reach_hz = self.half_width_hz + max(map(abs, offsets_hz))
        plain = Waveform(
            self.signal,
            tuple(_placed(part, full_scale_db) for part in self.parts),
            self.frequency_hz,
            min(reach_hz, self.rate_hz / 2),
            _LEAST_RATE_HZ,
            self.rate_hz,
            bands_hz=tuple((hertz - self.half_width_hz, hertz + self.half_width_hz) for hertz in offsets_hz),
        )
        if self.audio_center_hz is None:
            return plain
        return replace(plain, audio=Audio(replace(plain, half_width_hz=0), self.audio_center_hz))

    def _settings(self) -> tuple[Waveform, dict[str, Any]]:
        scale_db = self.peak_db if self.full_scale_db is None else self.full_scale_db
        return self.waveform(scale_db), {
            "cn0_dbhz": scale_db - self.noise_db,
            "seed": self.seed,
            "audio": self.is_audio,
            "pad_s": PAD_S,
        }

    def recording(self) -> Recording:
        waveform, settings = self._settings()
        return Recording(waveform, **settings)

    def write(self, path: Path, overwrite: bool = False, with_expectation: bool = False) -> None:
        waveform, settings = self._settings()
        is_wav_iq = path.suffix == ".wav" and not settings["audio"]
        generate(waveform, path, overwrite=overwrite, format="f32" if is_wav_iq else None, **settings)
        if with_expectation:
            events = [
                {"signal": self.signal, "time_s": round(each.time_s + PAD_S, 4), **each.fields}
                for each in self.expected
            ]
            reading: dict[str, Any] = {"signals": [self.signal]}
            if path.suffix == ".cf32":
                reading |= {"rate_hz": self.rate_hz, "center_hz": self.frequency_hz}
            expectations.store(expectations.expectation_path(path), expectations.Expectation(reading, events))


def _placed(part: Part, full_scale_db: float) -> Emission:
    """The part's emission, at its time, level and offset."""
    size = np.float32(10 ** ((part.level_db - full_scale_db) / 20))

    def render(rate_hz: float, start_s: float, count: int) -> Complexes:
        samples = part.emission.render(rate_hz, start_s, count) * size
        if not part.offset_hz:
            return samples
        return samples * phasor(part.offset_hz * (start_s + np.arange(count) / rate_hz))

    return replace(part.emission, start_s=part.start_s, render=render)


def interferer(duration_s: float, is_modulated: bool = False) -> Emission:
    """A carrier, or one with 400 Hz of FM at 3 kHz of deviation. It comes on gently."""

    def render(rate_hz: float, start_s: float, count: int) -> Complexes:
        times_s = start_s + np.arange(count) / rate_hz
        if is_modulated:
            tone = np.imag(phasor(_INTERFERER_TONE_HZ * times_s))
            samples = phasor(tone * (_INTERFERER_INDEX / (2 * np.pi)))
        else:
            samples = np.ones(count, np.complex64)
        if times_s[0] < 0 or times_s[-1] > duration_s:
            inside_s = np.minimum(times_s, duration_s - times_s)
            samples *= np.sin(np.pi / 2 * np.clip(1 + inside_s / _INTERFERER_RAMP_S, 0, 1)) ** 4
        return samples

    return Emission(0.0, duration_s, render, None, "interferer", _INTERFERER_RAMP_S, Hazard.NONE)


def batches(items: Sequence[Any], frames_each: float) -> Iterable[Sequence[Any]]:
    """No stimulus grows beyond about 100 MB."""
    size = max(int(_MOST_FRAMES / frames_each), 1)
    return (items[start : start + size] for start in range(0, len(items), size))
