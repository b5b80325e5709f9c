"""Builds the stimuli of the DSC tests."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import cycle, islice, product
from typing import Any, NamedTuple

import numpy as np

from ...codec.dsc import DscCall, compose
from ...codec.dsc.compose import SHIP
from ...codec.dsc.framing import SYMBOL_COUNT
from ...dsp.dsc.modulator import AUDIO_CENTER_HZ
from ...flowgraphs.common.frequency_plan import CHANNEL_70_HZ, MF_CALLING_HZ
from ...flowgraphs.dsc.sending import calls, dot_count
from ...flowgraphs.sending.channel.impairments import Part
from .dsc_tests import WANTED_DBUV, Case, LevelTest
from .stimuli import DBUV_AT_0_DBM, Expected, Stimulus, batches, interferer

CONTROL, WRONG_ECC, DISTRESS = "control", "wrong ECC", "distress"
"""The cases of the error check, and the one that counts in scanning."""
# Derived: about kT in 1 Hz at 290 K.
_THERMAL_DBM = -174.0
# TCN 68-201 clause 9.1.2: the level in scanning. It also serves for the tests whose clauses name none.
_CLEAR_DBUV = 20.0
# Chosen: stands for a decoder's nominal input, so far above the noise that 10 dB less is still clear.
_STRONG_DBUV = 40.0
# TCN 68-201 clause 10.6.2: the calls alternate between these levels.
_ALTERNATING_DBUV = (100.0, 0.0)
# TCN 68-201 clause 11.3.2: a decoder's input is this far off in frequency.
_DECODER_OFFSETS_HZ = (20, -20)
# TCN 68-201 clause 11.3.2: and this far off in level.
_DECODER_STEPS_DB = (10, -10)
# Chosen: the usual rate of a sound card. It also holds all the scanned frequencies.
_USUAL_RATE_HZ = 48e3
# Chosen: a gap is this much shorter or longer at random, so that calls keep no step with a receiver.
_GAP_FACTORS = (0.8, 1.2)
# Chosen: a routine call on VHF names one of the channels 1 to 28.
_WORKING_CHANNELS = (1, 29)
# Chosen: one on MF/HF names a frequency from 2 to 25 MHz, in steps of 100 Hz.
_WORKING_HECTOHERTZ = (20_000, 250_000)
# Chosen: the six distress frequencies do not fit into one stream, so these of the 8 MHz band stand for them.
_SCANNED_HZ = (8414.5e3, 8415e3, 8416e3, 8436.5e3, 8437e3, 8437.5e3)
# Derived: midway between the outer two.
_SCAN_CENTER_HZ = 8426e3
# TCN 68-201 clause 9.1.2: the time between distress calls.
_ALERT_GAPS_S = (2.5, 4)
# TCN 68-201 clauses 9.1.2 and 11.2.2: the calls that a scan must not stop for.
_OTHER_CALL_DOTS = 20
# Chosen: those calls follow each other closely, so that their frequency is nearly always busy.
_OTHER_CALL_GAP_S = 0.2
# Chosen: about a distress call, its gap and one other call. It only sizes the batches.
_SCAN_TURN_S = 17


class _Band(NamedTuple):
    frequency_hz: float
    half_width_hz: float
    rate_hz: float
    """Of IQ that holds nothing but the calls."""
    gap_s: float
    """Between two calls."""
    turn_s: float
    """About a call and its gap. It only sizes the batches."""


# Chosen: the gaps are short, so that a test takes little longer than its calls.
_BANDS = {
    "vhf": _Band(CHANNEL_70_HZ, half_width_hz=7000.0, rate_hz=_USUAL_RATE_HZ, gap_s=0.1, turn_s=0.7),
    "hf": _Band(MF_CALLING_HZ, half_width_hz=200.0, rate_hz=8e3, gap_s=0.4, turn_s=7),
}


class Unwanted(NamedTuple):
    offset_hz: float
    is_modulated: bool
    level_dbuv: float


@dataclass(frozen=True)
class Slot:
    call: DscCall
    level_dbuv: float
    offset_hz: float = 0.0
    case: str = ""
    unwanted: tuple[Unwanted, ...] = ()


@dataclass
class _Sequence:
    """The signals of one stimulus as they are placed, and what a receiver should make of them."""

    band: str
    is_audio: bool
    parts: list[Part] = field(default_factory=list)
    expected: list[Expected] = field(default_factory=list)

    def add_call(self, slot: Slot, start_s: float, dots: int | None = None) -> float:
        """Returns the time at which the call ends."""
        dots = dot_count(slot.call, self.band) if dots is None else dots
        alerts = 1 if slot.call.type == "distress_alert" else None
        waveform = calls(slot.call, self.band, dots=dots, alerts=alerts)
        emission = (waveform.audio.waveform if self.is_audio and waveform.audio else waveform).emissions[0]
        fields = {"symbols": list(slot.call.symbols), "ecc_ok": bool(slot.call.ecc_ok)}
        self.parts.append(Part(emission, start_s, slot.level_dbuv, slot.offset_hz))
        self.expected.append(Expected(start_s + dots / (waveform.bit_rate or 1), fields, slot.case))
        return start_s + emission.duration_s

    def add_unwanted(self, signals: Sequence[Unwanted], start_s: float, stop_s: float) -> None:
        for each in signals:
            emission = interferer(stop_s - start_s, each.is_modulated)
            self.parts.append(Part(emission, start_s, each.level_dbuv, each.offset_hz))


def _random_ship(random: np.random.Generator) -> str:
    return f"20199{random.integers(10_000):04}"


@dataclass(frozen=True)
class Builder:
    band: str
    noise_figure_db: float
    seed: int
    mmsi: str = SHIP
    frequency_hz: float | None = None
    batch: int = 0
    """Each has other calls and noise."""

    @property
    def noise_dbuv(self) -> float:
        return _THERMAL_DBM + self.noise_figure_db + DBUV_AT_0_DBM

    def random(self, *keys: object) -> np.random.Generator:
        """Each stimulus has its own, so that leaving out a test changes no other."""
        return np.random.default_rng([self.seed, zlib.crc32(repr(keys).encode(), self.batch)])

    def routine_call(self, random: np.random.Generator) -> DscCall:
        """The calls differ, so that a decoder cannot pass by repeating itself."""
        working: dict[str, Any]
        if self.band == "vhf":
            working = {"channel": int(random.integers(*_WORKING_CHANNELS))}
        else:
            working = dict.fromkeys(("rx_hz", "tx_hz"), int(random.integers(*_WORKING_HECTOHERTZ)) * 100)
        return compose("individual", band=self.band, sender=_random_ship(random), to=self.mmsi, **working)

    def _stimulus(self, sequence: _Sequence, rate_hz: float, random: np.random.Generator) -> Stimulus:
        band = _BANDS[self.band]
        return Stimulus(
            f"dsc-{self.band}",
            self.frequency_hz or band.frequency_hz,
            rate_hz,
            tuple(sequence.parts),
            tuple(sequence.expected),
            noise_db=self.noise_dbuv,
            seed=int(random.integers(1 << 32)),
            half_width_hz=band.half_width_hz,
            audio_center_hz=AUDIO_CENTER_HZ if sequence.is_audio else None,
        )

    def in_turn(
        self, slots: Sequence[Slot], rate_hz: float, random: np.random.Generator, is_audio: bool = False
    ) -> Iterator[Stimulus]:
        """One call after another. The unwanted signals stay on through all calls that share them."""
        band = _BANDS[self.band]
        for batch in batches(slots, rate_hz * band.turn_s):
            sequence = _Sequence(self.band, is_audio)
            time_s = since_s = 0.0
            for slot, following in zip(batch, [*batch[1:], None], strict=True):
                time_s = sequence.add_call(slot, time_s + band.gap_s * random.uniform(*_GAP_FACTORS))
                if slot.unwanted and (following is None or following.unwanted != slot.unwanted):
                    time_s += band.gap_s
                    sequence.add_unwanted(slot.unwanted, since_s, time_s)
                    time_s = since_s = time_s + band.gap_s
            yield self._stimulus(sequence, rate_hz, random)

    def at_level(
        self, test: LevelTest, level: float, count: int, only: Case | None = None
    ) -> Iterator[Stimulus]:
        """`count` calls for each of the test's cases, or for `only` one."""
        random = self.random(test.limit.id, level, only.name) if only else self.random(test.limit.id, level)
        wanted = WANTED_DBUV[self.band]
        slots = [
            Slot(
                self.routine_call(random),
                wanted if case.unwanted else level,
                case.wanted_offset_hz,
                case.name,
                tuple(Unwanted(*signal, wanted + level) for signal in case.unwanted),
            )
            for case in ((only,) if only else test.cases)
            for _ in range(count)
        ]
        return self.in_turn(slots, test.rate_hz, random)

    def _plain_rate_hz(self, is_audio: bool) -> float:
        return _USUAL_RATE_HZ if is_audio else _BANDS[self.band].rate_hz

    def dynamic_range(self, count: int) -> Iterator[Stimulus]:
        random = self.random("dynamic_range")
        slots = [Slot(self.routine_call(random), level) for level in islice(cycle(_ALTERNATING_DBUV), count)]
        return self.in_turn(slots, _USUAL_RATE_HZ, random)

    def decoder_dynamic_range(self, count: int) -> Iterator[Stimulus]:
        random = self.random("decoder_dynamic_range")
        corners = cycle(product(_DECODER_OFFSETS_HZ, _DECODER_STEPS_DB))
        slots = [
            Slot(self.routine_call(random), _STRONG_DBUV + step_db, offset_hz)
            for offset_hz, step_db in islice(corners, count)
        ]
        return self.in_turn(slots, _USUAL_RATE_HZ, random, is_audio=True)

    def these(self, sent: Sequence[DscCall], is_audio: bool) -> Iterator[Stimulus]:
        slots = [
            Slot(call, _CLEAR_DBUV, case=f"{number}: {call.headline}") for number, call in enumerate(sent, 1)
        ]
        return self.in_turn(slots, self._plain_rate_hz(is_audio), self.random("call_types"), is_audio)

    def wrong_ecc(self, count: int, is_audio: bool) -> Iterator[Stimulus]:
        """Each call with a wrong ECC follows a sound one, which shows that the receiver is listening."""
        random = self.random("error_check")
        slots = []
        for _ in range(count):
            *symbols, ecc = self.routine_call(random).symbols
            wrong = DscCall((*symbols, ecc ^ int(random.integers(1, SYMBOL_COUNT))))
            slots.append(Slot(self.routine_call(random), _CLEAR_DBUV, case=CONTROL))
            slots.append(Slot(wrong, _CLEAR_DBUV, case=WRONG_ECC))
        return self.in_turn(slots, self._plain_rate_hz(is_audio), random, is_audio)

    def scanning(self, count: int, is_audio: bool) -> Iterator[Stimulus]:
        """Single distress calls 2.5 to 4 s apart. Others fill another frequency, or the gaps in audio."""
        random = self.random("scanning")
        for batch in batches(range(count), _USUAL_RATE_HZ * _SCAN_TURN_S):
            sequence = self._scanned(len(batch), is_audio, random)
            yield replace(self._stimulus(sequence, _USUAL_RATE_HZ, random), frequency_hz=_SCAN_CENTER_HZ)

    def _scanned(self, count: int, is_audio: bool, random: np.random.Generator) -> _Sequence:
        sequence = _Sequence(self.band, is_audio)
        busy_hz, *free_hz = (0.0, 0.0) if is_audio else random.permutation(_SCANNED_HZ) - _SCAN_CENTER_HZ
        time_s = other_s = 0.0
        for _ in range(count):
            alert = compose("distress-alert", band="hf", sender=_random_ship(random))
            slot = Slot(alert, _CLEAR_DBUV, float(random.choice(free_hz)), DISTRESS)
            time_s = sequence.add_call(slot, time_s + random.uniform(*_ALERT_GAPS_S))
            while other_s < time_s:
                slot = Slot(self.routine_call(random), _CLEAR_DBUV, float(busy_hz), "other")
                # Audio holds one signal at a time, so there the two kinds of call take turns.
                free_s = time_s if is_audio else other_s
                other_s = sequence.add_call(slot, free_s + _OTHER_CALL_GAP_S, _OTHER_CALL_DOTS)
            if is_audio:
                time_s = other_s
        return sequence
