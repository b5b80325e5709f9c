"""Messages through the channel model: the share that is heard, and how many are shown wrong."""

import math
import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...codec import beacon, dsc, sgb, stdc
from ...codec.beacon.frame import FIRST_BLOCK, SECOND_BLOCK
from ...codec.bits import Bits
from ...codec.dsc import framing
from ...codec.sgb.message import CODE, SgbMessage
from ...flowgraphs.beacon import bursts
from ...flowgraphs.common.errors import SettingError
from ...flowgraphs.common.waveform import Waveform
from ...flowgraphs.dsc.sending import keyed
from ...flowgraphs.sending.channel.impairments import IMPAIRMENTS, MOST_TUNING_ERROR, Part, Victim
from ...flowgraphs.sending.channel.neighbours import NEIGHBOURS, Random
from ...flowgraphs.sgb import bursts as spread_bursts
from ...flowgraphs.stdc import channel
from .curves import random_position, random_text
from .scoring import with_sentences_resolved
from .stimuli import Expected, Stimulus, batches
from .subjects import Heard, Subject

CLEAR, WRONG_BITS = "clear", "wrong_bits"
TEXTS = {
    CLEAR: "White noise alone",
    **{name: impairment.text for name, impairment in IMPAIRMENTS.items()},
    WRONG_BITS: "The transmitter sends up to twice as many wrong bits as its code can correct",
}
# Each trial's level is drawn from this far above the least.
_LEVEL_SPREAD_DB = 20.0
_GAP_S = 0.6
_NEIGHBOUR_REACH_HZ = 7e3
# A position reply is an acknowledgement, which has the short dot pattern on MF/HF too.
_DOTS = 20
_DSC_MOST_WRONG_BITS = 12


class Sent(NamedTuple):
    waveform: Waveform
    fields: dict[str, Any]
    """As `--json` should have them."""


def _flipped(bits: Bits, first: int, last: int, most: int, random: Random) -> Bits:
    for number in random.choice(np.arange(first, last + 1), random.integers(1, most + 1), replace=False):
        bits = bits.put(int(number), int(number), 1 - bits.get(int(number), int(number)))
    return bits


def _beacon(random: Random, is_faulty: bool) -> Sent:
    message = beacon.compose(test_data=int(random.integers(1 << 24)), **random_position(random))
    bits = message.bits
    if is_faulty:
        block = (FIRST_BLOCK, SECOND_BLOCK)[int(random.integers(2))]
        bits = _flipped(bits, block.first, block.last, 2 * block.code.correctable, random)
    return Sent(bursts(bits.hex, bit_rate=random.uniform(396, 404)), {"hex": message.hex})


def _sgb(random: Random, is_faulty: bool) -> Sent:
    message = sgb.compose(serial=int(random.integers(1 << 14)), **random_position(random))
    bits = message.bits
    if is_faulty:
        bits = _flipped(bits, 1, bits.length, 2 * CODE.correctable, random)
    return Sent(spread_bursts(SgbMessage(bits)), {"hex": message.hex})


def _call(band: str) -> Callable[[Random, bool], Sent]:
    def make(random: Random, is_faulty: bool) -> Sent:
        sender = f"201{random.integers(1_000_000):06}"
        call = dsc.compose("position-ack", band=band, sender=sender, **random_position(random))
        bits = Bits.of(framing.bits(call.symbols, call.expansion, _DOTS))
        if is_faulty:
            bits = _flipped(bits, _DOTS + 1, bits.length, _DSC_MOST_WRONG_BITS, random)
        fields = {"symbols": list(call.symbols), "expansion": list(call.expansion or ())}
        return Sent(keyed(list(bits), band, call, "position reply"), fields)

    return make


def _stdc(random: Random, is_faulty: bool) -> Sent:
    text = random_text(random)
    return Sent(channel([stdc.compose(text, number=int(random.integers(1 << 16)))]), {"text": text})


@dataclass(frozen=True)
class Path:
    """A signal, and the form in which it reaches the receiver."""

    signal: str
    make: Callable[[Random, bool], Sent]
    rate_hz: float
    least_cn0_dbhz: float
    """About 6 dB above what white noise alone needs."""
    lead_s: float
    clear_hz: float
    """Where a neighbour is put."""
    is_audio: bool = False
    left_out: tuple[str, ...] = ()

    @property
    def impairments(self) -> list[str]:
        left_out = {*self.left_out, *(("mistuning", *NEIGHBOURS) if self.is_audio else ())}
        return [name for name in TEXTS if name not in left_out]


# A DSC receiver needs the last three phasing characters, which start in this bit.
_DSC_LEAD_BITS = _DOTS + 90
PATHS: Mapping[tuple[str, bool], Path] = {
    (path.signal, path.is_audio): path
    for path in (
        # The lead is the carrier and the bit sync.
        Path("beacon", _beacon, 16e3, 36, 0.197, 25e3),
        Path("beacon", _beacon, 48e3, 50, 0.197, 0, True),
        Path("sgb", _sgb, 128e3, 37, 0.166, 60e3),
        Path("dsc-vhf", _call("vhf"), 24e3, 43, _DSC_LEAD_BITS / 1200, 25e3),
        Path("dsc-vhf", _call("vhf"), 8e3, 41, _DSC_LEAD_BITS / 1200, 0, True, ("doppler",)),
        Path("dsc-hf", _call("hf"), 8e3, 31, _DSC_LEAD_BITS / 100, 8e3, False, ("doppler",)),
        Path("dsc-hf", _call("hf"), 8e3, 31, _DSC_LEAD_BITS / 100, 0, True, ("doppler",)),
        Path("stdc", _stdc, 9600, 37, 0, 15e3, False, ("late_start", "collision", "doppler", WRONG_BITS)),
    )
}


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
    rate_hz, tones = _rate_hz(path, name, example.frequency_hz), example.audio if path.is_audio else None
    # A continuous channel does not jump in level and frequency, so each frame has a stimulus to itself.
    frames_each = math.inf if path.signal == "stdc" else rate_hz * (2 * example.duration_s + _GAP_S)
    for trials in batches(range(count), frames_each):
        placed, expected, start_s = [], [], 0.0
        for _ in trials:
            parts, sent = _trial(path, name, random)
            level_db, offset_hz = random.uniform(0, _LEVEL_SPREAD_DB), _usual_offset_hz(path, random)
            placed += [
                Part(
                    part.emission,
                    start_s + part.start_s,
                    level_db + part.level_db,
                    offset_hz + part.offset_hz,
                )
                for part in parts
            ]
            expected += [
                Expected(start_s + part.start_s, each.fields, case)
                for part, each, case in zip(parts, sent, ("", "rival"), strict=False)
            ]
            start_s += max(part.start_s + part.emission.duration_s for part in parts)
            start_s += _GAP_S + random.uniform(0, _GAP_S)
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


def _rate_hz(path: Path, name: str, frequency_hz: float) -> float:
    """Wide enough for a neighbour or a mistuned signal."""
    if name == "mistuning":
        reach_hz = MOST_TUNING_ERROR * frequency_hz + path.rate_hz / 2
    elif name in NEIGHBOURS:
        reach_hz = path.clear_hz + _NEIGHBOUR_REACH_HZ
    else:
        return path.rate_hz
    return math.ceil(2.2 * reach_hz / 8e3) * 8e3


def _usual_offset_hz(path: Path, random: Random) -> float:
    """VHF tones do not move with the tuning."""
    return 0.0 if path.is_audio and path.signal == "dsc-vhf" else random.uniform(-500, 500)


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


# The digits of a beacon message that its first block protects, and those of the sync.
_FIRST_BLOCK_DIGITS, _SHORT_DIGITS = 26, 28


def _likeness(heard: Heard, fields: Mapping[str, Any]) -> str | None:
    """Gives "exact", "partly", or None for another message."""
    if all(heard.get(key) == value for key, value in fields.items()):
        return "exact"
    text = str(heard.get("hex") or "")
    if (
        len(text) == _SHORT_DIGITS
        and text[:_FIRST_BLOCK_DIGITS] == fields.get("hex", "")[:_FIRST_BLOCK_DIGITS]
    ):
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
