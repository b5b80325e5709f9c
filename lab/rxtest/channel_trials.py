"""Messages through the channel model: the share that is heard, and how many are shown wrong."""

import math
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...flowgraphs.common.errors import SettingError
from ...flowgraphs.sending.channel.impairments import IMPAIRMENTS, MOST_TUNING_ERROR, Part, Victim
from ...flowgraphs.sending.channel.neighbours import NEIGHBOURS, Random
from .channel_paths import PATHS, WRONG_BITS, Path, Sent
from .scoring import is_first_block_of, with_sentences_resolved
from .stimuli import Expected, Stimulus, batches
from .subjects import Heard, Subject

# Chosen: each trial's level is drawn from this far above the least, since damage misleads most when clear.
_LEVEL_SPREAD_DB = 20.0
# Chosen: trials are one to two times this far apart, so that each is heard on its own.
_GAP_S = 0.6
# Chosen: how far from its own frequency a neighbour needs room.
_NEIGHBOUR_REACH_HZ = 7e3
# Chosen: a rate of twice the reach, and a tenth more for the filters' edges.
_RATE_OVER_REACH = 2.2
# Chosen: rates are whole multiples of this, as those of sound cards are.
_RATE_STEP_HZ = 8e3
# Chosen: a small error of tuning in every trial, which all the paths have room for.
_MOST_USUAL_OFFSET_HZ = 500


def path_of(signal: str, audio: bool) -> Path:
    if (signal, audio) not in PATHS:
        raise SettingError(f"the channel model has no audio for {signal}; leave out --audio")
    return PATHS[signal, audio]


def _trial(path: Path, name: str, random: Random) -> tuple[list[Part], list[Sent]]:
    """Its parts from time 0, and the messages in it. The first is the one to be heard."""
    sent = [path.make(random, name == WRONG_BITS)]
    if name == "collision":
        sent.append(path.make(random, False))
    waveforms = [each.waveform for each in sent]
    if path.is_audio:
        waveforms = [waveform.audio.waveform if waveform.audio else waveform for waveform in waveforms]
    first, last = waveforms[0], waveforms[-1]
    victim = Victim(
        first.emissions[0],
        first.bit_rate or 1,
        first.frequency_hz,
        path.lead_s,
        path.clear_hz,
        last.emissions[0],
    )
    parts = IMPAIRMENTS[name].apply(victim, random) if name in IMPAIRMENTS else [Part(victim.emission)]
    earliest_s = min(part.start_s for part in parts)
    return [replace(part, start_s=part.start_s - earliest_s) for part in parts], sent


def stimuli(path: Path, name: str, count: int, seed: int, batch: int = 0) -> Iterator[Stimulus]:
    """A rival's message is expected as the case "rival". Each `batch` has other messages and noise."""
    key = zlib.crc32(f"{path.signal} {path.is_audio} {name}".encode(), batch)
    random = np.random.default_rng([seed, key])
    example = path.make(random, False).waveform
    rate_hz = _rate_hz(path, name, example.frequency_hz)
    tones = example.audio if path.is_audio else None
    # A continuous channel does not jump in level and frequency, so each frame has a stimulus to itself.
    frames_each = math.inf if path.signal == "stdc" else rate_hz * (2 * example.duration_s + _GAP_S)
    for trials in batches(range(count), frames_each):
        placed, expected = _in_turn(path, name, len(trials), random)
        yield Stimulus(
            path.signal,
            example.frequency_hz,
            rate_hz,
            tuple(placed),
            tuple(expected),
            -path.least_cn0_dbhz,
            int(random.integers(1 << 32)),
            example.half_width_hz,
            audio_center_hz=tones.center_hz if tones else None,
            is_fm_audio=path.is_audio and not tones,
        )


def _in_turn(path: Path, name: str, count: int, random: Random) -> tuple[list[Part], list[Expected]]:
    """One trial after another, each at a level and an offset of its own."""
    placed: list[Part] = []
    expected: list[Expected] = []
    start_s = 0.0
    for _ in range(count):
        parts, sent = _trial(path, name, random)
        level_db = random.uniform(0, _LEVEL_SPREAD_DB)
        offset_hz = _usual_offset_hz(path, random)
        placed += [
            Part(part.emission, start_s + part.start_s, level_db + part.level_db, offset_hz + part.offset_hz)
            for part in parts
        ]
        expected += [
            Expected(start_s + part.start_s, each.fields, case)
            for part, each, case in zip(parts, sent, ("", "rival"), strict=False)
        ]
        start_s += max(part.start_s + part.emission.duration_s for part in parts)
        start_s += _GAP_S + random.uniform(0, _GAP_S)
    return placed, expected


def _rate_hz(path: Path, name: str, frequency_hz: float) -> float:
    """Wide enough for a neighbour or a mistuned signal."""
    if name == "mistuning":
        reach_hz = MOST_TUNING_ERROR * frequency_hz + path.rate_hz / 2
    elif name in NEIGHBOURS:
        reach_hz = path.clear_hz + _NEIGHBOUR_REACH_HZ
    else:
        return path.rate_hz
    return math.ceil(_RATE_OVER_REACH * reach_hz / _RATE_STEP_HZ) * _RATE_STEP_HZ


def _usual_offset_hz(path: Path, random: Random) -> float:
    """VHF tones do not move with the tuning."""
    if path.is_audio and path.signal == "dsc-vhf":
        return 0.0
    return random.uniform(-_MOST_USUAL_OFFSET_HZ, _MOST_USUAL_OFFSET_HZ)


class Tally(NamedTuple):
    sent: int = 0
    exact: int = 0
    partly: int = 0
    """The identity came out right, without the position or the finer part of it."""
    warned: int = 0
    """Wrong, and shown as in doubt or as failing its check."""
    wrong: int = 0
    """Wrong, and shown as good."""

    @property
    def heard(self) -> int:
        return self.exact + self.partly + self.warned

    def plus(self, other: "Tally") -> "Tally":
        return Tally(*(a + b for a, b in zip(self, other, strict=True)))


def _likeness(heard: Heard, fields: Mapping[str, Any]) -> str | None:
    """Gives "exact", "partly", or None for another message."""
    if all(heard.get(key) == value for key, value in fields.items()):
        return "exact"
    if is_first_block_of(str(heard.get("hex") or ""), fields.get("hex", "")):
        return "partly"
    if "symbols" in fields and heard.get("symbols") == fields["symbols"] and not heard.get("expansion_ok"):
        return "partly"
    return None


def _is_warned_of(heard: Heard) -> bool:
    failed = heard.get("ecc_ok") is False or heard.get("complete") is False
    return bool(failed or heard.get("doubts"))


def score(stimulus: Stimulus, events: list[Heard]) -> Tally:
    best: dict[int, str] = {}
    warned = wrong = 0
    for heard in with_sentences_resolved(stimulus.expected, events):
        heard = heard | {"hex": str(heard.get("hex") or "").upper()}
        matches = {
            n: kind for n, each in enumerate(stimulus.expected) if (kind := _likeness(heard, each.fields))
        }
        for number, kind in matches.items():
            best[number] = min(kind, best.get(number, kind))
        if not matches and _is_warned_of(heard):
            warned += 1
        elif not matches:
            wrong += 1
    kinds = [best.get(number) for number, each in enumerate(stimulus.expected) if not each.case]
    return Tally(len(kinds), kinds.count("exact"), kinds.count("partly"), warned, wrong)


def tally(path: Path, name: str, count: int, subject: Subject, seed: int = 0, batch: int = 0) -> Tally:
    total = Tally()
    for stimulus in stimuli(path, name, count, seed, batch):
        total = total.plus(score(stimulus, subject.hear(stimulus)))
    return total
