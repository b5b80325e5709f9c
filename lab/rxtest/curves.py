"""The share of messages that come out exact, against level, offset and drift."""

import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...flowgraphs.sending.channel.impairments import Part, faded
from ...flowgraphs.signals import SIGNALS
from .recipes import RECIPES, Random
from .scoring import is_first_block_of, with_sentences_resolved
from .stimuli import Expected, Stimulus, batches
from .subjects import Heard, Subject

# Chosen: more than the longest period of a beacon, which is 52.5 s.
_BURST_SLOT_S = 55.0
# Chosen: an alert of an attempt gets a tenth more time than a single call.
_ALERT_SLOTS = 1.1
# Chosen: each trial starts up to this late, so that none keeps step with a receiver's blocks.
_MOST_DELAY_S = 0.25
# Chosen: a Rayleigh fade exceeds its mean power by this much only once in 22,000 times, so it seldom clips.
_FADING_HEADROOM_DB = 10.0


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


def stimuli(signal: str, conditions: Conditions, count: int, seed: int, batch: int = 0) -> Iterator[Stimulus]:
    """Each `batch` has other messages and noise."""
    recipe = RECIPES[signal]
    example = SIGNALS[signal].example(signal)
    random = np.random.default_rng([seed, zlib.crc32(repr(conditions).encode(), batch)])
    trial_s = _trial_s(signal, conditions.repeats)
    # Alone in its stimulus, a continuous channel keeps the frequency that it was found on.
    frames_each = math.inf if recipe.messages > 1 else recipe.rate_hz * trial_s
    for trials in batches(range(math.ceil(count / recipe.messages)), frames_each):
        parts: list[Part] = []
        expected: list[Expected] = []
        for number in range(len(trials)):
            its_parts, its_messages = _trial(signal, conditions, number * trial_s, random)
            parts += its_parts
            expected += its_messages
        yield Stimulus(
            signal,
            example.frequency_hz,
            recipe.rate_hz,
            tuple(parts),
            tuple(expected),
            noise_db=-conditions.level_db - 10 * math.log10(recipe.bit_rate),
            seed=int(random.integers(1 << 32)),
            half_width_hz=example.half_width_hz,
            audio_center_hz=example.audio.center_hz if conditions.audio and example.audio else None,
            full_scale_db=_FADING_HEADROOM_DB if conditions.fading else 0.0,
        )


def _trial_s(signal: str, repeats: int) -> float:
    if repeats == 1:
        return RECIPES[signal].trial_s
    if signal == "beacon":
        return _BURST_SLOT_S * repeats
    return _ALERT_SLOTS * RECIPES[signal].trial_s * repeats


def _drawn(given: float | None, usual: float, random: Random) -> float:
    """The given size with either sign, or else any value within the usual one."""
    if given is None:
        return random.uniform(-usual, usual)
    return -given if random.integers(2) else given


def _trial(
    signal: str, conditions: Conditions, earliest_s: float, random: Random
) -> tuple[list[Part], list[Expected]]:
    recipe = RECIPES[signal]
    offset_hz = _drawn(conditions.offset_hz, recipe.usual_offset_hz, random)
    drift_hz_s = _drawn(conditions.drift_hz_s, recipe.usual_drift_hz_s, random)
    waveform, messages = recipe.make(random, drift_hz_s, conditions.repeats)
    if conditions.audio and waveform.audio:
        waveform = waveform.audio.waveform
        # Only the tones of MF/HF DSC are moved with the tuning.
        if signal != "dsc-hf":
            offset_hz = 0.0
    start_s = earliest_s + random.uniform(0, _MOST_DELAY_S)
    parts = [
        Part(faded(each, random) if conditions.fading else each, start_s + each.start_s, 0.0, offset_hz)
        for each in waveform.emissions
    ]
    return parts, [Expected(start_s + time_s, fields) for time_s, fields in messages]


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
    is_partly_right = key == "hex" and any(is_first_block_of(str(value), text) for text in sent)
    return value not in sent and not is_partly_right


def point(
    signal: str, conditions: Conditions, count: int, subject: Subject, seed: int = 0, batch: int = 0
) -> Point:
    key = RECIPES[signal].key
    total = Point(0, 0, 0)
    for stimulus in stimuli(signal, conditions, count, seed, batch):
        sent = [each.fields[key] for each in stimulus.expected]
        heard = [
            each | {key: str(each.get(key) or "").upper()} if key == "hex" else each
            for each in with_sentences_resolved(stimulus.expected, subject.hear(stimulus))
        ]
        values = [each.get(key) for each in heard if each.get("ecc_ok") is not False]
        exact = sum(value in values for value in sent)
        wrong = sum(_is_wrong(each, key, sent) for each in heard)
        total = total.plus(Point(exact, len(sent), wrong))
    return total
