"""The share of messages that come out exact, against level, offset and drift."""

import math
import string
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...codec import beacon, dsc, sgb, stdc
from ...codec.stdc.packets import FRAME_S
from ...flowgraphs.beacon import bursts
from ...flowgraphs.common.waveform import Waveform
from ...flowgraphs.dsc.sending import calls, dot_count
from ...flowgraphs.sending.channel.impairments import Part, faded
from ...flowgraphs.sgb import bursts as spread_bursts
from ...flowgraphs.signals import SIGNALS
from ...flowgraphs.stdc import channel
from .dsc_stimuli import Builder
from .scoring import with_sentences_resolved
from .stimuli import Expected, Stimulus, batches
from .subjects import Heard, Subject

Random = np.random.Generator
_Trial = tuple[Waveform, list[tuple[float, dict[str, Any]]]]
"""A signal, and the time and fields of each message in it."""


@dataclass(frozen=True)
class Conditions:
    """A random offset and drift within the usual range stand in for those that are None."""

    level_db: float
    offset_hz: float | None = None
    drift_hz_s: float | None = None
    audio: bool = False
    fading: bool = False
    repeats: int = 1
    """How many bursts or alerts carry each message."""


def random_position(random: Random) -> dict[str, Any]:
    return {"latitude": random.uniform(-89, 89), "longitude": random.uniform(-179, 179)}


def random_text(random: Random) -> str:
    """It fills one frame to its last byte."""
    return "TEST " + "".join(random.choice(list(string.ascii_letters), 523))


def _beacon(random: Random, drift_hz_s: float, repeats: int) -> _Trial:
    message = beacon.compose(test_data=int(random.integers(1 << 24)), **random_position(random))
    waveform = bursts(message, drift_hz_s=drift_hz_s, bit_rate=random.uniform(396, 404))
    return waveform.repeated(random.uniform(47.5, 52.5, repeats - 1).tolist()), [(0.0, {"hex": message.hex})]


def _sgb(random: Random, drift_hz_s: float, repeats: int) -> _Trial:
    message = sgb.compose(serial=int(random.integers(1 << 14)), **random_position(random))
    return spread_bursts(
        message, drift_hz_s=drift_hz_s, chip_rate=38_400 * (1 + random.uniform(-50e-6, 50e-6))
    ), [(0.0, {"hex": message.hex})]


def _stdc(random: Random, drift_hz_s: float, repeats: int) -> _Trial:
    texts = [random_text(random) for _ in range(4)]
    waveform = channel(
        [stdc.compose(text, number=int(random.integers(1 << 14)) * 4 + n) for n, text in enumerate(texts)],
        drift_hz_s=drift_hz_s,
        clock_ppm=random.uniform(-300, 300),
    )
    return waveform, [(n * waveform.duration_s / 4, {"text": text}) for n, text in enumerate(texts)]


def _call(band: str) -> Callable[[Random, float, int], _Trial]:
    def make(random: Random, drift_hz_s: float, repeats: int) -> _Trial:
        if repeats > 1:
            call = dsc.compose("distress-alert", band=band, expansion=False, **random_position(random))
            waveform = calls(call, band, alerts=repeats)
        else:
            waveform = calls(call := Builder(band, 0, 0).routine_call(random), band)
        dots_s = dot_count(call, band) / (waveform.bit_rate or 1)
        return waveform, [(dots_s, {"symbols": list(call.symbols)})]

    return make


class Recipe(NamedTuple):
    make: Callable[[Random, float, int], _Trial]
    key: str
    rate_hz: float
    trial_s: float
    unit: str
    bit_rate: float
    """That the level refers to; 1 for C/N0."""
    levels: tuple[float, ...]
    offsets_hz: tuple[float, ...]
    drifts_hz_s: tuple[float, ...]
    usual: tuple[float, float]
    """The offset and drift within which those of the level's curve lie."""
    messages: int = 1


_DSC_LEVELS = (2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 30)
RECIPES = {
    "beacon": Recipe(
        _beacon,
        "hex",
        48e3,
        1.3,
        "dB-Hz",
        1,
        (28, 29, 30, 30.5, 31, 32, 34, 40, 50, 60),
        (0, 5e3, 10e3, 20e3),
        (0, 50, 150, 300, 600),
        (8e3, 150),
    ),
    "sgb": Recipe(
        _sgb,
        "hex",
        128e3,
        1.4,
        "dB-Hz",
        1,
        (28, 29, 30, 31, 32, 34, 40, 50, 60),
        (0, 1200, 10e3, 25e3),
        (0, 10, 50, 100),
        (25e3, 1),
    ),
    "stdc": Recipe(
        _stdc,
        "text",
        24e3,
        4 * FRAME_S + 6,
        "dB",
        600,
        (2.5, 3, 3.5, 4, 4.5, 5, 6.5, 8, 12, 20),
        (0, 1e3, 5e3, 10e3),
        (0, 1, 3, 10),
        (6e3, 1),
        4,
    ),
    "dsc-vhf": Recipe(
        _call("vhf"), "symbols", 48e3, 0.9, "dB", 1200, _DSC_LEVELS, (0, 1500, 4e3, 8e3), (), (3e3, 0)
    ),
    "dsc-hf": Recipe(
        _call("hf"), "symbols", 8e3, 9.0, "dB", 100, _DSC_LEVELS, (0, 20, 300, 1100), (), (1100, 0)
    ),
}


def stimuli(signal: str, conditions: Conditions, count: int, seed: int, batch: int = 0) -> Iterator[Stimulus]:
    """Each `batch` has other messages and noise."""
    recipe, example = RECIPES[signal], SIGNALS[signal].example(signal)
    random = np.random.default_rng([seed, zlib.crc32(repr(conditions).encode(), batch)])
    trial_s = (
        recipe.trial_s
        if conditions.repeats == 1
        else 55.0 * conditions.repeats
        if signal == "beacon"
        else 1.1 * recipe.trial_s * conditions.repeats
    )
    # Alone in its stimulus, a continuous channel keeps the frequency that it was found on.
    for trials in batches(
        range(-(-count // recipe.messages)), 1e9 if recipe.messages > 1 else recipe.rate_hz * trial_s
    ):
        parts, expected = [], []
        for number, _ in enumerate(trials):
            offset_hz, drift = (
                random.uniform(-usual, usual) if given is None else given * (1, -1)[int(random.integers(2))]
                for given, usual in zip(
                    (conditions.offset_hz, conditions.drift_hz_s), recipe.usual, strict=True
                )
            )
            waveform, messages = recipe.make(random, drift, conditions.repeats)
            tones = waveform.audio if conditions.audio else None
            offset_hz *= not (tones and signal != "dsc-hf")
            start_s = number * trial_s + random.uniform(0, 0.25)
            for emission in (tones.waveform if tones else waveform).emissions:
                parts.append(
                    Part(
                        faded(emission, random) if conditions.fading else emission,
                        start_s + emission.start_s,
                        0.0,
                        offset_hz,
                    )
                )
            expected += [Expected(start_s + time_s, fields) for time_s, fields in messages]
        noise_db = -conditions.level_db - 10 * math.log10(recipe.bit_rate)
        made = Stimulus(
            signal,
            example.frequency_hz,
            recipe.rate_hz,
            tuple(parts),
            tuple(expected),
            noise_db,
            int(random.integers(1 << 32)),
            example.half_width_hz,
        )
        yield replace(
            made,
            audio_center_hz=example.audio.center_hz if conditions.audio and example.audio else None,
            full_scale_db=10.0 * conditions.fading,
        )


class Point(NamedTuple):
    exact: int
    sent: int
    wrong: int

    @property
    def share(self) -> float:
        return self.exact / self.sent

    def plus(self, other: "Point") -> "Point":
        return Point(*(a + b for a, b in zip(self, other, strict=True)))


def _is_wrong(heard: Heard, key: str, sent: list[Any]) -> bool:
    value = heard.get(key)
    if not value or heard.get("ecc_ok") is False or heard.get("complete") is False:
        return False
    # A beacon message may come without its second block.
    return value not in sent and not (
        key == "hex" and len(str(value)) == 28 and str(value)[:26] in (text[:26] for text in sent)
    )


def point(
    signal: str, conditions: Conditions, count: int, subject: Subject, seed: int = 0, batch: int = 0
) -> Point:
    key, exact, total, wrong = RECIPES[signal].key, 0, 0, 0
    for stimulus in stimuli(signal, conditions, count, seed, batch):
        sent = [each.fields[key] for each in stimulus.expected]
        heard = [
            each | {key: str(each.get(key) or "").upper()} if key == "hex" else each
            for each in with_sentences_resolved(stimulus.expected, subject.hear(stimulus))
        ]
        values = [each.get(key) for each in heard if each.get("ecc_ok") is not False]
        exact, total = exact + sum(value in values for value in sent), total + len(sent)
        wrong += sum(_is_wrong(each, key, sent) for each in heard)
    return Point(exact, total, wrong)
