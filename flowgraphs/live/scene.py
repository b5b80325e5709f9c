"""What the simulated radio hears: harmless signals of every kind, each on its usual channel."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...codec import beacon, dsc, sgb, stdc
from ...codec.stdc.stations import NCS_CHANNELS, forward_hz
from ...dsp.arrays import Complexes
from ..beacon import bursts
from ..common.frequency_plan import HF_DISTRESS_HZ
from ..common.waveform import Waveform
from ..dsc import calls
from ..homer import sweeps
from ..sgb import bursts as spread_bursts
from ..stdc import channel

_Part = tuple[Waveform, float, float, float, float]
"""A waveform, its frequency in Hz, its level in dBFS, its first start in s and its period in s."""


def _beacons() -> Iterator[_Part]:
    for number, channel_khz in enumerate((25, 37, 28, 40, 76, 31, 37, 40, 28, 76)):
        place: dict[str, Any] = {"latitude": 43.5 + 0.31 * number, "longitude": -1.75 - 0.43 * number}
        train = bursts(beacon.compose(test_data=0xC0DE00 + number, **place), count=73, seed=number)
        level_db = -40 - 6 * (number % 5) if number else -22
        yield (
            train,
            406e6 + 1e3 * channel_khz + 37 * number,
            level_db,
            0.6 + 2.4 * number,
            train.emissions[-1].start_s + 50,
        )


def _second_generation() -> _Part:
    return spread_bursts(sgb.compose(serial=18, latitude=44.2, longitude=-3.1)), 406.0503e6, -42, 1.5, 7.2


def _calls(band: str, frequency_hz: float, spacing_s: float) -> Iterator[_Part]:
    position = {"latitude": 43.5123, "longitude": -1.7567, "time": "12:00"}
    script = [
        ("test", {}),
        ("test-ack", {}),
        ("position-ack", position),
        ("all-ships", {}),
        ("individual", {}),
    ]
    for number, (name, fields) in enumerate(script):
        call = calls(dsc.compose(name, band=band, **fields), band)  # pyright: ignore[reportArgumentType]
        yield call, frequency_hz, -25 - 6 * number, 0.4 + number * spacing_s, len(script) * spacing_s


class Scene:
    def __init__(self, center_hz: float, rate_hz: float) -> None:
        self._center_hz, self._rate_hz = center_hz, rate_hz

        def sees(frequency_hz: float) -> bool:
            return abs(frequency_hz - center_hz) < rate_hz / 2 + 60e3

        parts = [*_beacons(), _second_generation()] if sees(406.05e6) else []
        parts += _calls("vhf", 156.525e6, 2.5) if sees(156.525e6) else []
        parts += [(sweeps(duration_s=60), 121.65e6, -35, 0.2, 75)] if sees(121.65e6) else []
        for frequency_hz in filter(sees, {forward_hz(number) for number in NCS_CHANNELS.values()}):
            texts = [
                stdc.compose(f"TEST {code} FROM THE SIMULATOR, NOT A REAL WARNING.\n" * 9, service=code)
                for code in ("31", "24", "13", "04")
            ]
            parts.append((channel(texts, frames=100), frequency_hz + 1300, -55, 0.1, 864))
        for frequency_hz in filter(sees, HF_DISTRESS_HZ):
            parts += _calls("hf", frequency_hz, 11.0)
        self._parts = [
            part for part in parts if abs(part[1] - center_hz) + part[0].half_width_hz < rate_hz / 2
        ]
        for waveform, *_ in self._parts:
            waveform.warm_up(rate_hz)

    def add(self, samples: Complexes, since_s: float) -> None:
        span_s = len(samples) / self._rate_hz
        for waveform, frequency_hz, level_db, first_s, period_s in self._parts:
            # The block may reach into the next round.
            last = (since_s + span_s - first_s + 0.02) // period_s
            for turn in {max(last - 1, 0), max(last, 0)}:
                start_s = since_s - first_s - turn * period_s
                if waveform.is_on(start_s, start_s + span_s):
                    part = waveform.render(
                        self._rate_hz, start_s, len(samples), frequency_hz - self._center_hz
                    )
                    samples += part * np.float32(10 ** (level_db / 20))
