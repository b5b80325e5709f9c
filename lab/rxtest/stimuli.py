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

PAD_S = 0.3
DBUV_AT_0_DBM = 113.0
"""As an EMF behind 50 ohm."""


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
        def placed(part: Part) -> Emission:
            size = np.float32(10 ** ((part.level_db - full_scale_db) / 20))

            def render(rate_hz: float, start_s: float, count: int) -> Complexes:
                samples = part.emission.render(rate_hz, start_s, count) * size
                return (
                    samples * phasor(part.offset_hz * (start_s + np.arange(count) / rate_hz))
                    if part.offset_hz
                    else samples
                )

            return replace(part.emission, start_s=part.start_s, render=render)

        offsets_hz = sorted({part.offset_hz for part in self.parts})
        reach_hz = self.half_width_hz + max(map(abs, offsets_hz))
        plain = Waveform(
            self.signal,
            tuple(map(placed, self.parts)),
            self.frequency_hz,
            min(reach_hz, self.rate_hz / 2),
            500,
            self.rate_hz,
            bands_hz=tuple((hertz - self.half_width_hz, hertz + self.half_width_hz) for hertz in offsets_hz),
        )
        return (
            plain
            if self.audio_center_hz is None
            else replace(plain, audio=Audio(replace(plain, half_width_hz=0), self.audio_center_hz))
        )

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
            reading |= (
                {"rate_hz": self.rate_hz, "center_hz": self.frequency_hz} if path.suffix == ".cf32" else {}
            )
            expectations.store(expectations.expectation_path(path), expectations.Expectation(reading, events))


def interferer(duration_s: float, is_modulated: bool = False) -> Emission:
    """A carrier, or one with 400 Hz of FM at 3 kHz of deviation. It comes on gently."""
    ramp_s = 0.05

    def render(rate_hz: float, start_s: float, count: int) -> Complexes:
        times_s = start_s + np.arange(count) / rate_hz
        samples = (
            phasor(np.imag(phasor(400 * times_s)) * (7.5 / (2 * np.pi)))
            if is_modulated
            else np.ones(count, np.complex64)
        )
        if times_s[0] < 0 or times_s[-1] > duration_s:
            samples *= (
                np.sin(np.pi / 2 * np.clip(1 + np.minimum(times_s, duration_s - times_s) / ramp_s, 0, 1)) ** 4
            )
        return samples

    return Emission(0.0, duration_s, render, None, "interferer", ramp_s, Hazard.NONE)


def batches(items: Sequence[Any], frames_each: float) -> Iterable[Sequence[Any]]:
    """No stimulus grows beyond about 100 MB."""
    size = max(int(12e6 / frames_each), 1)
    return (items[start : start + size] for start in range(0, len(items), size))
