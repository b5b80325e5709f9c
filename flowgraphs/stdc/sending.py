"""The transmit chain: messages, frames, symbols, BPSK."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from itertools import islice

import numpy as np

from ...codec.stdc import SERVICES, EgcMessage, build_frames, compose
from ...codec.stdc.addresses import navareas_at
from ...codec.stdc.framing import FRAME_SYMBOLS, symbols_of
from ...codec.stdc.packets import FRAMES_A_DAY
from ...codec.stdc.services import MANDATORY_SUBJECTS, PRIORITIES
from ...codec.stdc.stations import NCS_CHANNELS, forward_hz
from ...dsp.arrays import Complexes, Floats, phasor
from ...dsp.pulses import pulse_table, shaped
from ...dsp.stdc.demodulator import SYMBOL_RATE
from ..common.errors import SettingError, check_range
from ..common.waveform import Audio, Emission, Hazard, Waveform

_PULSE_REACH = 5
_AUDIO_CENTER_HZ = 2000.0


def channel(
    messages: Iterable[EgcMessage] | None = None,
    *,
    count: int = 1,
    frames: int = 1,
    first_frame: int = 0,
    station: int = 144,
    drift_hz_s: float = 0.0,
    clock_ppm: float = 0.0,
) -> Waveform:
    """A continuous channel that carries the messages `count` times, and idles up to `frames` frames."""
    messages = [compose()] if messages is None else list(messages)
    check_range("count", count, 1, 32)
    check_range("frames", frames, 1, FRAMES_A_DAY)
    check_range("first frame", first_frame, 0, FRAMES_A_DAY - 1)
    check_range("drift", drift_hz_s, -100, 100, "Hz/s")
    check_range("clock error", clock_ppm, -5000, 5000, "ppm")
    if len({(message.les, message.service, message.number) for message in messages}) < len(messages):
        raise SettingError(
            "two messages share a station, service and number, so a receiver would mix them up"
        )
    sent = (
        replace(message, repetition=min(message.repetition + turn, 31))
        for turn in range(count)
        for message in messages
    )
    built = list(islice(build_frames(sent, first_frame, station, frames), FRAMES_A_DAY + 1))
    check_range("frames", len(built), 1, FRAMES_A_DAY)
    is_distress = any(message.is_alert for message in messages)
    label = (
        "; ".join(
            f"{message.headline}, for {message.address.text}: {message.text!r:.200}" for message in messages
        )
        or "idle"
    )
    waveform = frame_waveform(
        built, drift_hz_s, clock_ppm, label, Hazard.DISTRESS if is_distress else Hazard.NONE
    )
    return replace(
        waveform, contents=tuple(messages), frequency_hz=forward_hz(NCS_CHANNELS[station // 100 * 100 + 44])
    )


def frame_waveform(
    frames: list[bytes], drift_hz_s: float, clock_ppm: float, label: str, hazard: Hazard
) -> Waveform:
    symbol_rate = SYMBOL_RATE * (1 + 1e-6 * clock_ppm)

    @lru_cache(maxsize=4)
    def levels(number: int) -> Floats:
        return 1 - 2 * symbols_of(frames[number]).astype(np.float32)

    def render(rate_hz: float, start_s: float, count: int) -> Complexes:
        first, step = start_s * symbol_rate, symbol_rate / rate_hz
        low, high = (
            min(max(math.floor(place / FRAME_SYMBOLS), 0), len(frames) - 1)
            for place in (first - _PULSE_REACH, first + count * step + _PULSE_REACH)
        )
        symbols = np.concatenate([levels(number) for number in range(low, high + 1)])
        samples = shaped(
            symbols, pulse_table(1.0, _PULSE_REACH), first - low * FRAME_SYMBOLS, step, count
        ).astype(np.complex64)
        return (
            samples * phasor(drift_hz_s / 2 * (start_s + np.arange(count) / rate_hz) ** 2)
            if drift_hz_s
            else samples
        )

    emission = Emission(
        0.0,
        len(frames) * FRAME_SYMBOLS / symbol_rate,
        render,
        None,
        label,
        _PULSE_REACH / SYMBOL_RATE,
        hazard,
    )
    drifted_hz = drift_hz_s * emission.duration_s
    plain = Waveform(
        "stdc",
        (emission,),
        forward_hz(NCS_CHANNELS[144]),
        half_width_hz=SYMBOL_RATE,
        least_rate_hz=4000.0,
        bit_rate=SYMBOL_RATE / 2,
        bands_hz=((min(drifted_hz, 0) - SYMBOL_RATE, max(drifted_hz, 0) + SYMBOL_RATE),),
    )
    return replace(plain, audio=Audio(plain, _AUDIO_CENTER_HZ))


def matrix(
    latitude: float = 45.0,
    longitude: float = -5.0,
    *,
    navarea: int | None = None,
    coastal_area: str = "A",
    terminal: int | None = None,
    group: int | None = None,
    chart_area: int | None = None,
) -> list[EgcMessage]:
    """The test of TCN 68-248 clause 7.1, addressed to a ship at this position. Raises FieldError.

    A terminal rightly ignores what is addressed to another, and a position does not give every address.
    `coastal_area` is a letter that it is set to receive (service 13), `terminal` its own identity (23, 33),
    `group` a group that it belongs to (02, 72), and `chart_area` its fixed area (73). Those left out are made
    up. `navarea` is for a position near a border, where the one found from it may be the neighbour.
    """
    south, west = max(min(round(latitude) - 5, 80), -90), (round(longitude) + 175) % 360 - 180
    if navarea is None:
        navarea = next(iter(navareas_at(latitude, longitude)), 1)
    addresses: dict[str, int | str | None] = {
        "circle": f"{round(latitude)},{round(longitude)},300",
        "rectangle": f"{south},{west},10,10",
        "navarea": navarea,
        "coastal": f"{navarea},{coastal_area},A",
        "terminal": terminal,
        "group": group,
        "area": chart_area,
    }
    cases = [
        (code, priority, addresses.get(service.address))
        for priority in (3, 2)
        for code, service in SERVICES.items()
    ]
    for priority in (1, 0):
        cases += [
            (code, priority, addresses[service.address])
            for code, service in SERVICES.items()
            if service.is_mandatory
        ]
        cases += [("13", priority, f"{navarea},{coastal_area},{subject}") for subject in MANDATORY_SUBJECTS]
    return [
        compose(
            f"TEST ONLY, NOT A REAL MESSAGE. {number} OF {len(cases)}: SERVICE {code}, "
            f"{PRIORITIES[priority].upper()}.\n",
            service=code,
            priority=priority,
            address=address,
            number=number,
        )
        for number, (code, priority, address) in enumerate(cases, 1)
    ]


def example(name: str) -> Waveform:
    return channel()
