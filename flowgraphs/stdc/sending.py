"""The transmit chain: messages, frames, channel bits, BPSK."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import islice

import numpy as np

from ...codec.stdc import EgcMessage, build_frames, compose
from ...codec.stdc.framing import FRAME_SYMBOLS, symbols_of
from ...codec.stdc.packets import FRAMES_A_DAY
from ...codec.stdc.stations import NCS_CHANNELS, forward_hz
from ...dsp.arrays import Complexes, Floats
from ...dsp.stdc.modulator import PULSE_REACH_SYMBOLS, bpsk, levels_of, symbol_rate_at
from ...dsp.stdc.parameters import SYMBOL_RATE
from ..common.errors import SettingError, check_range
from ..common.waveform import Audio, Emission, Hazard, Render, Waveform

# Derived: a packet's repetition number has five bits.
_LAST_REPETITION = 31
# Inmarsat's numbering: a station is 100 times its ocean region plus its number, and this one is the NCS.
_NCS_NUMBER = 44
# Chosen: the NCS of the Atlantic East, whose frequency that of the Pacific shares.
_USUAL_STATION = 144
# Chosen: far beyond any oscillator's drift, and beyond what the receiver follows.
_MOST_DRIFT_HZ_S = 100
# Chosen: far beyond any crystal's error.
_MOST_CLOCK_PPM = 5000
# Chosen: the signal is 2400 Hz wide, and this leaves some floor on each side for a receiver's search.
_LEAST_RATE_HZ = 4000.0
# Chosen: the signal then lies from 800 to 3200 Hz, which audio at 8 kS/s holds.
_AUDIO_CENTER_HZ = 2000.0


def channel(
    messages: Iterable[EgcMessage] | None = None,
    *,
    count: int = 1,
    frames: int = 1,
    first_frame: int = 0,
    station: int = _USUAL_STATION,
    drift_hz_s: float = 0.0,
    clock_ppm: float = 0.0,
) -> Waveform:
    """A continuous forward channel that carries EGC messages.

    Args:
        messages: From `gmdss.codec.stdc.compose`. By default, one test message; none gives an idle channel.
        count: How often they are all sent, 1 to 32. The repetition number rises by one each time, up to 31.
        frames: The least number of frames, of 8.64 s each. Idle frames follow the messages to make it up.
        first_frame: The number of the first frame, 0 to 9999. Frame 0 stands for midnight UTC.
        station: The sender, as 100 times its ocean region plus its number. 144 is the NCS of the Atlantic
            East. The waveform's frequency is that of the region's NCS.
        drift_hz_s: How fast the carrier rises, in Hz a second, within ±100.
        clock_ppm: How far the symbol rate lies above 1200, in parts per million, within ±5000.

    Returns:
        A waveform for `generate`, `generate_samples` or `transmit`.

    Raises:
        SettingError: A setting is out of range, the channel would last more than a day, or two messages
            share their station, service and number.
        FieldError: There can be no such station.

    Example:
        >>> from gmdss.codec.stdc import compose
        >>> from gmdss.flowgraphs import decode_samples, generate_samples
        >>> from gmdss.flowgraphs.stdc import channel
        >>> samples = generate_samples(channel([compose("TEST ONLY")]), rate_hz=9600)
        >>> [event.message.text for event in decode_samples(samples, 9600, signals=["stdc"])]
        ['TEST ONLY']
    """
    messages = [compose()] if messages is None else list(messages)
    check_range("count", count, 1, _LAST_REPETITION + 1)
    check_range("frames", frames, 1, FRAMES_A_DAY)
    check_range("first frame", first_frame, 0, FRAMES_A_DAY - 1)
    check_range("drift", drift_hz_s, -_MOST_DRIFT_HZ_S, _MOST_DRIFT_HZ_S, "Hz/s")
    check_range("clock error", clock_ppm, -_MOST_CLOCK_PPM, _MOST_CLOCK_PPM, "ppm")
    _check_identities(messages)
    coming = build_frames(_repeated(messages, count), first_frame, station, frames)
    built = list(islice(coming, FRAMES_A_DAY + 1))
    check_range("frames", len(built), 1, FRAMES_A_DAY)
    emission = _emission(built, messages, symbol_rate_at(clock_ppm), drift_hz_s)
    waveform = _waveform(emission, drift_hz_s)
    region_hz = forward_hz(NCS_CHANNELS[station // 100 * 100 + _NCS_NUMBER])
    return replace(waveform, contents=tuple(messages), frequency_hz=region_hz)


def _check_identities(messages: list[EgcMessage]) -> None:
    if len({(message.les, message.service, message.number) for message in messages}) < len(messages):
        raise SettingError(
            "two messages share a station, service and number, so a receiver would mix them up"
        )


def _repeated(messages: list[EgcMessage], count: int) -> Iterator[EgcMessage]:
    for turn in range(count):
        for message in messages:
            yield replace(message, repetition=min(message.repetition + turn, _LAST_REPETITION))


def _emission(
    frames: list[bytes], messages: list[EgcMessage], symbol_rate: float, drift_hz_s: float
) -> Emission:
    labels = [f"{each.headline}, for {each.address.text}: {each.text!r:.200}" for each in messages]
    return Emission(
        start_s=0.0,
        duration_s=len(frames) * FRAME_SYMBOLS / symbol_rate,
        render=_renderer(frames, symbol_rate, drift_hz_s),
        message=None,
        label="; ".join(labels) or "idle",
        ramp_s=PULSE_REACH_SYMBOLS / SYMBOL_RATE,
        hazard=Hazard.DISTRESS if any(message.is_alert for message in messages) else Hazard.NONE,
    )


def _renderer(frames: list[bytes], symbol_rate: float, drift_hz_s: float) -> Render:
    """A channel may last a day, so only the frames that a stretch touches are coded."""

    @lru_cache(maxsize=4)
    def levels_in(number: int) -> Floats:
        return levels_of(symbols_of(frames[number]))

    def frame_at(symbol: float) -> int:
        return min(max(math.floor(symbol / FRAME_SYMBOLS), 0), len(frames) - 1)

    def render(rate_hz: float, start_s: float, count: int) -> Complexes:
        first_symbol = start_s * symbol_rate
        last_symbol = first_symbol + count * (symbol_rate / rate_hz)
        first, last = (
            frame_at(first_symbol - PULSE_REACH_SYMBOLS),
            frame_at(last_symbol + PULSE_REACH_SYMBOLS),
        )
        levels = np.concatenate([levels_in(number) for number in range(first, last + 1)])
        return bpsk(levels, rate_hz, start_s, count, symbol_rate, drift_hz_s, first * FRAME_SYMBOLS)

    return render


def _waveform(emission: Emission, drift_hz_s: float) -> Waveform:
    drifted_hz = drift_hz_s * emission.duration_s
    plain = Waveform(
        "stdc",
        (emission,),
        forward_hz(NCS_CHANNELS[_USUAL_STATION]),
        half_width_hz=SYMBOL_RATE,
        least_rate_hz=_LEAST_RATE_HZ,
        bit_rate=SYMBOL_RATE / 2,
        bands_hz=((min(drifted_hz, 0) - SYMBOL_RATE, max(drifted_hz, 0) + SYMBOL_RATE),),
    )
    return replace(plain, audio=Audio(plain, _AUDIO_CENTER_HZ))


def example(name: str) -> Waveform:
    return channel()
