"""What the simulated radio hears: harmless signals of every kind, each on its usual channel.

The places, levels and times are made up. Nothing is tuned on them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...codec import beacon, dsc, sgb, stdc
from ...codec.stdc.stations import NCS_CHANNELS, forward_hz
from ...dsp.arrays import Complexes
from ..beacon import bursts
from ..common import frequency_plan as plan
from ..common.waveform import Waveform
from ..dsc import calls
from ..homer import sweeps
from ..sgb import bursts as spread_bursts
from ..stdc import channel


class _Source(NamedTuple):
    """A waveform that comes again and again."""

    waveform: Waveform
    frequency_hz: float
    level_dbfs: float
    first_s: float
    period_s: float


# Chosen: a band's signals are made only if the radio is this close to seeing its middle.
_BAND_REACH_HZ = 60e3
# Chosen: longer than any ramp before a waveform's time 0.
_RAMP_REACH_S = 0.02


def _beacons() -> Iterator[_Source]:
    """Ten, from strong to barely readable, each a little off its channel. A train lasts about an hour."""
    for number, channel_khz in enumerate((25, 37, 28, 40, 76, 31, 37, 40, 28, 76)):
        message = beacon.compose(
            test_data=0xC0DE00 + number, latitude=43.5 + 0.31 * number, longitude=-1.75 - 0.43 * number
        )
        train = bursts(message, count=73, seed=number)
        yield _Source(
            train,
            frequency_hz=plan.BEACON_BAND_HZ[0] + 1e3 * channel_khz + 37 * number,
            level_dbfs=-22 if number == 0 else -40 - 6 * (number % 5),
            first_s=0.6 + 2.4 * number,
            period_s=train.emissions[-1].start_s + 50,
        )


def _second_generation() -> _Source:
    burst = spread_bursts(sgb.compose(serial=18, latitude=44.2, longitude=-3.1))
    return _Source(burst, plan.SGB_HZ + 300, level_dbfs=-42, first_s=1.5, period_s=7.2)


def _calls(band: str, frequency_hz: float) -> Iterator[_Source]:
    """Five calls in turn, each weaker than the last."""
    script = [
        dsc.compose("test", band=band),
        dsc.compose("test-ack", band=band),
        dsc.compose("position-ack", band=band, latitude=43.5123, longitude=-1.7567, time="12:00"),
        dsc.compose("all-ships", band=band),
        dsc.compose("individual", band=band),
    ]
    spacing_s = 2.5 if band == "vhf" else 11.0
    for number, call in enumerate(script):
        yield _Source(
            calls(call, band),
            frequency_hz,
            level_dbfs=-25 - 6 * number,
            first_s=0.4 + number * spacing_s,
            period_s=len(script) * spacing_s,
        )


def _homer() -> _Source:
    return _Source(sweeps(duration_s=60), plan.HOMER_TEST_HZ, level_dbfs=-35, first_s=0.2, period_s=75)


def _common_channel(frequency_hz: float) -> _Source:
    """Inmarsat-C, with a message of each of four services."""
    messages = [
        stdc.compose(f"TEST {code} FROM THE SIMULATOR, NOT A REAL WARNING.\n" * 9, service=code)
        for code in ("31", "24", "13", "04")
    ]
    waveform = channel(messages, frames=100)
    return _Source(waveform, frequency_hz + 1300, level_dbfs=-55, first_s=0.1, period_s=864)


def _sources_near(center_hz: float, rate_hz: float) -> Iterator[_Source]:
    def sees(frequency_hz: float) -> bool:
        return abs(frequency_hz - center_hz) < rate_hz / 2 + _BAND_REACH_HZ

    if sees(plan.BEACON_BAND_MIDDLE_HZ):
        yield from _beacons()
        yield _second_generation()
    if sees(plan.CHANNEL_70_HZ):
        yield from _calls("vhf", plan.CHANNEL_70_HZ)
    if sees(plan.HOMER_TEST_HZ):
        yield _homer()
    for frequency_hz in filter(sees, {forward_hz(number) for number in NCS_CHANNELS.values()}):
        yield _common_channel(frequency_hz)
    for frequency_hz in filter(sees, plan.HF_DISTRESS_HZ):
        yield from _calls("hf", frequency_hz)


class Scene:
    def __init__(self, center_hz: float, rate_hz: float) -> None:
        self._center_hz, self._rate_hz = center_hz, rate_hz
        self._sources = [
            source
            for source in _sources_near(center_hz, rate_hz)
            if abs(source.frequency_hz - center_hz) + source.waveform.half_width_hz < rate_hz / 2
        ]
        for source in self._sources:
            source.waveform.warm_up(rate_hz)

    def add(self, samples: Complexes, since_s: float) -> None:
        span_s = len(samples) / self._rate_hz
        for source in self._sources:
            offset_hz = source.frequency_hz - self._center_hz
            # The block may reach into the next round.
            last = (since_s + span_s - source.first_s + _RAMP_REACH_S) // source.period_s
            for turn in {max(last - 1, 0), max(last, 0)}:
                start_s = since_s - source.first_s - turn * source.period_s
                if source.waveform.is_on(start_s, start_s + span_s):
                    part = source.waveform.render(self._rate_hz, start_s, len(samples), offset_hz)
                    samples += part * np.float32(10 ** (source.level_dbfs / 20))
