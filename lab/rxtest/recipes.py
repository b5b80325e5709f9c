"""For each signal: how to make a random trial of it, and the steps of its curves."""

import string
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...codec import beacon, dsc, sgb, stdc
from ...codec.stdc.packets import FRAME_S
from ...flowgraphs.beacon import bursts
from ...flowgraphs.common.waveform import Waveform
from ...flowgraphs.dsc.sending import calls, dot_count
from ...flowgraphs.sgb import bursts as spread_bursts
from ...flowgraphs.stdc import channel
from .dsc_stimuli import Builder

Random = np.random.Generator

# C/S T.001: the least and the most that a beacon's bit rate may be.
_BEACON_BIT_RATES = (396, 404)
# C/S T.001: the same for the time from one burst to the next.
_BEACON_PERIODS_S = (47.5, 52.5)
# C/S T.018: the nominal chip rate.
_CHIP_RATE = 38_400
# Chosen: the error of a cheap radio's sample clock.
_MOST_CHIP_RATE_ERROR = 50e-6
# Chosen: the error of a poor sound card's clock.
_MOST_CLOCK_PPM = 300
# Chosen: a degree short of the poles and the date line, so that no position rounds off the globe.
_MOST_LATITUDE_DEG, _MOST_LONGITUDE_DEG = 89, 179
# Derived: with "TEST " before them, this many letters fill one frame to its last byte.
_FRAME_LETTERS = 523
# Chosen: several frames in a row, so that a trial tests tracking as well as the first search.
_FRAMES_A_TRIAL = 4


class Trial(NamedTuple):
    waveform: Waveform
    messages: list[tuple[float, dict[str, Any]]]
    """The time and the fields of each message in it."""


def random_position(random: Random) -> dict[str, Any]:
    return {
        "latitude": random.uniform(-_MOST_LATITUDE_DEG, _MOST_LATITUDE_DEG),
        "longitude": random.uniform(-_MOST_LONGITUDE_DEG, _MOST_LONGITUDE_DEG),
    }


def random_text(random: Random) -> str:
    """It fills one frame to its last byte."""
    return "TEST " + "".join(random.choice(list(string.ascii_letters), _FRAME_LETTERS))


def random_beacon_message(random: Random) -> beacon.BeaconMessage:
    return beacon.compose(test_data=int(random.integers(1 << 24)), **random_position(random))


def random_sgb_message(random: Random) -> sgb.SgbMessage:
    return sgb.compose(serial=int(random.integers(1 << 14)), **random_position(random))


def random_bit_rate(random: Random) -> float:
    """Of a first-generation beacon."""
    return random.uniform(*_BEACON_BIT_RATES)


def _beacon(random: Random, drift_hz_s: float, repeats: int) -> Trial:
    message = random_beacon_message(random)
    waveform = bursts(message, drift_hz_s=drift_hz_s, bit_rate=random_bit_rate(random))
    periods_s = random.uniform(*_BEACON_PERIODS_S, repeats - 1)
    return Trial(waveform.repeated(periods_s.tolist()), [(0.0, {"hex": message.hex})])


def _sgb(random: Random, drift_hz_s: float, repeats: int) -> Trial:
    message = random_sgb_message(random)
    chip_rate = _CHIP_RATE * (1 + random.uniform(-_MOST_CHIP_RATE_ERROR, _MOST_CHIP_RATE_ERROR))
    waveform = spread_bursts(message, drift_hz_s=drift_hz_s, chip_rate=chip_rate)
    return Trial(waveform, [(0.0, {"hex": message.hex})])


def _stdc(random: Random, drift_hz_s: float, repeats: int) -> Trial:
    texts = [random_text(random) for _ in range(_FRAMES_A_TRIAL)]
    # The message numbers are random, and yet differ within a trial.
    messages = [
        stdc.compose(text, number=int(random.integers(1 << 14)) * _FRAMES_A_TRIAL + n)
        for n, text in enumerate(texts)
    ]
    clock_ppm = random.uniform(-_MOST_CLOCK_PPM, _MOST_CLOCK_PPM)
    waveform = channel(messages, drift_hz_s=drift_hz_s, clock_ppm=clock_ppm)
    starts_s = [n * waveform.duration_s / _FRAMES_A_TRIAL for n in range(_FRAMES_A_TRIAL)]
    return Trial(waveform, [(start_s, {"text": text}) for start_s, text in zip(starts_s, texts, strict=True)])


def _call(band: str) -> Callable[[Random, float, int], Trial]:
    def make(random: Random, drift_hz_s: float, repeats: int) -> Trial:
        if repeats > 1:
            call = dsc.compose("distress-alert", band=band, expansion=False, **random_position(random))
            waveform = calls(call, band, alerts=repeats)
        else:
            call = Builder(band, 0, 0).routine_call(random)
            waveform = calls(call, band)
        dots_s = dot_count(call, band) / (waveform.bit_rate or 1)
        return Trial(waveform, [(dots_s, {"symbols": list(call.symbols)})])

    return make


class Recipe(NamedTuple):
    make: Callable[[Random, float, int], Trial]
    """From the drift in Hz/s, and how many bursts or alerts carry the message."""
    key: str
    """The field of `--json` that must come out exact."""
    rate_hz: float
    trial_s: float
    """From the start of one trial to that of the next."""
    unit: str
    bit_rate: float
    """That the level refers to; 1 for C/N0."""
    levels: tuple[float, ...]
    offsets_hz: tuple[float, ...]
    drifts_hz_s: tuple[float, ...]
    usual_offset_hz: float
    """The offsets of the level's curve lie within this."""
    usual_drift_hz_s: float
    """Its drifts lie within this."""
    messages: int = 1
    """In each trial."""


# Chosen: Eb/N0 in steps of 1 dB where our receivers begin to hear, and then in wider ones.
_DSC_LEVELS = (2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 30)
# Chosen: the levels lie close where our own receivers begin to hear (see `sensitivity`), and go on to where
# any receiver should. Offsets and drifts go from none to at least the usual ones.
RECIPES = {
    "beacon": Recipe(
        _beacon,
        key="hex",
        rate_hz=48e3,
        trial_s=1.3,
        unit="dB-Hz",
        bit_rate=1,
        levels=(28, 29, 30, 30.5, 31, 32, 34, 40, 50, 60),
        offsets_hz=(0, 5e3, 10e3, 20e3),
        drifts_hz_s=(0, 50, 150, 300, 600),
        usual_offset_hz=8e3,
        usual_drift_hz_s=150,
    ),
    "sgb": Recipe(
        _sgb,
        key="hex",
        rate_hz=128e3,
        trial_s=1.4,
        unit="dB-Hz",
        bit_rate=1,
        levels=(28, 29, 30, 31, 32, 34, 40, 50, 60),
        offsets_hz=(0, 1200, 10e3, 25e3),
        drifts_hz_s=(0, 10, 50, 100),
        usual_offset_hz=25e3,
        usual_drift_hz_s=1,
    ),
    "stdc": Recipe(
        _stdc,
        key="text",
        rate_hz=24e3,
        trial_s=_FRAMES_A_TRIAL * FRAME_S + 6,
        unit="dB",
        bit_rate=600,
        levels=(2.5, 3, 3.5, 4, 4.5, 5, 6.5, 8, 12, 20),
        offsets_hz=(0, 1e3, 5e3, 10e3),
        drifts_hz_s=(0, 1, 3, 10),
        usual_offset_hz=6e3,
        usual_drift_hz_s=1,
        messages=_FRAMES_A_TRIAL,
    ),
    "dsc-vhf": Recipe(
        _call("vhf"),
        key="symbols",
        rate_hz=48e3,
        trial_s=0.9,
        unit="dB",
        bit_rate=1200,
        levels=_DSC_LEVELS,
        offsets_hz=(0, 1500, 4e3, 8e3),
        drifts_hz_s=(),
        usual_offset_hz=3e3,
        usual_drift_hz_s=0,
    ),
    "dsc-hf": Recipe(
        _call("hf"),
        key="symbols",
        rate_hz=8e3,
        trial_s=9.0,
        unit="dB",
        bit_rate=100,
        levels=_DSC_LEVELS,
        offsets_hz=(0, 20, 300, 1100),
        drifts_hz_s=(),
        usual_offset_hz=1100,
        usual_drift_hz_s=0,
    ),
}
