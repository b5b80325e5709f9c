"""Builds the stimuli of the DSC tests."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, islice, product
from typing import Any

import numpy as np

from ...codec.dsc import DscCall, compose
from ...codec.dsc.compose import SHIP
from ...dsp.dsc.modulator import AUDIO_CENTER_HZ
from ...flowgraphs.common.frequency_plan import CHANNEL_70_HZ
from ...flowgraphs.dsc.sending import calls, dot_count
from ...flowgraphs.sending.channel.impairments import Part
from .dsc_tests import WANTED_DBUV, Case, LevelTest
from .stimuli import DBUV_AT_0_DBM, Expected, Stimulus, batches, interferer

CONTROL, WRONG_ECC, DISTRESS = "control", "wrong ECC", "distress"
"""The cases of the error check, and the one that counts in scanning."""
_THERMAL_DBM = -174.0
_STRONG_DBUV = 40.0
# The six distress frequencies do not fit into one stream, so these of the 8 MHz band stand for them.
_SCANNED_HZ = (8414.5e3, 8415e3, 8416e3, 8436.5e3, 8437e3, 8437.5e3)
_SCAN_CENTER_HZ = 8426e3
# Clauses 9.1.2 and 11.2.2: the calls that a scan must not stop for.
_OTHER_CALL_DOTS = 20


@dataclass(frozen=True)
class Slot:
    call: DscCall
    level_dbuv: float
    offset_hz: float = 0.0
    case: str = ""
    unwanted: tuple[tuple[float, bool, float], ...] = ()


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
        working: dict[str, Any] = (
            {"channel": int(random.integers(1, 29))}
            if self.band == "vhf"
            else dict.fromkeys(("rx_hz", "tx_hz"), int(random.integers(20_000, 250_000)) * 100)
        )
        return compose(
            "individual", band=self.band, sender=f"20199{random.integers(10_000):04}", to=self.mmsi, **working
        )

    def _part(
        self, slot: Slot, start_s: float, is_audio: bool, dots: int | None = None
    ) -> tuple[Part, Expected]:
        dots = dot_count(slot.call, self.band) if dots is None else dots
        waveform = calls(
            slot.call, self.band, dots=dots, alerts=1 if slot.call.type == "distress_alert" else None
        )
        emission = (waveform.audio.waveform if is_audio and waveform.audio else waveform).emissions[0]
        fields = {"symbols": list(slot.call.symbols), "ecc_ok": bool(slot.call.ecc_ok)}
        return Part(emission, start_s, slot.level_dbuv, slot.offset_hz), Expected(
            start_s + dots / (waveform.bit_rate or 1), fields, slot.case
        )

    def _stimulus(
        self,
        parts: list[Part],
        expected: list[Expected],
        rate_hz: float,
        is_audio: bool,
        random: np.random.Generator,
    ) -> Stimulus:
        frequency_hz = self.frequency_hz or (CHANNEL_70_HZ if self.band == "vhf" else 2177e3)
        half_hz = 7000.0 if self.band == "vhf" else 200.0
        return Stimulus(
            f"dsc-{self.band}",
            frequency_hz,
            rate_hz,
            tuple(parts),
            tuple(expected),
            self.noise_dbuv,
            int(random.integers(1 << 32)),
            half_hz,
            AUDIO_CENTER_HZ if is_audio else None,
        )

    def in_turn(
        self, slots: Sequence[Slot], rate_hz: float, random: np.random.Generator, is_audio: bool = False
    ) -> Iterator[Stimulus]:
        """One call after another. The unwanted signals stay on through all calls that share them."""
        gap_s = 0.1 if self.band == "vhf" else 0.4
        for batch in batches(slots, rate_hz * (0.7 if self.band == "vhf" else 7)):
            parts, expected, time_s, since_s = [], [], 0.0, 0.0
            for slot, following in zip(batch, [*batch[1:], None], strict=True):
                part, sent = self._part(slot, time_s + gap_s * random.uniform(0.8, 1.2), is_audio)
                parts, expected, time_s = (
                    [*parts, part],
                    [*expected, sent],
                    part.start_s + part.emission.duration_s,
                )
                if slot.unwanted and (following is None or following.unwanted != slot.unwanted):
                    time_s += gap_s
                    parts += [
                        Part(interferer(time_s - since_s, is_modulated), since_s, level, offset)
                        for offset, is_modulated, level in slot.unwanted
                    ]
                    time_s = since_s = time_s + gap_s
            yield self._stimulus(parts, expected, rate_hz, is_audio, random)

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
                tuple((*signal, wanted + level) for signal in case.unwanted),
            )
            for case in ((only,) if only else test.cases)
            for _ in range(count)
        ]
        return self.in_turn(slots, test.rate_hz, random)

    def _plain_rate_hz(self, is_audio: bool) -> float:
        return 48e3 if self.band == "vhf" or is_audio else 8e3

    def dynamic_range(self, count: int) -> Iterator[Stimulus]:
        random = self.random("dynamic_range")
        return self.in_turn(
            [Slot(self.routine_call(random), 100.0 * (1 - n % 2)) for n in range(count)], 48e3, random
        )

    def decoder_dynamic_range(self, count: int) -> Iterator[Stimulus]:
        random = self.random("decoder_dynamic_range")
        corners = cycle(product((20, -20), (10, -10)))
        slots = [
            Slot(self.routine_call(random), _STRONG_DBUV + step_db, offset_hz)
            for offset_hz, step_db in islice(corners, count)
        ]
        return self.in_turn(slots, 48e3, random, is_audio=True)

    def these(self, sent: Sequence[DscCall], is_audio: bool) -> Iterator[Stimulus]:
        slots = [Slot(call, 20.0, case=f"{number}: {call.headline}") for number, call in enumerate(sent, 1)]
        return self.in_turn(slots, self._plain_rate_hz(is_audio), self.random("call_types"), is_audio)

    def wrong_ecc(self, count: int, is_audio: bool) -> Iterator[Stimulus]:
        """Each call with a wrong ECC follows a sound one, which shows that the receiver is listening."""
        random = self.random("error_check")
        slots = []
        for _ in range(count):
            *symbols, ecc = self.routine_call(random).symbols
            wrong = DscCall((*symbols, ecc ^ int(random.integers(1, 128))))
            slots += [Slot(self.routine_call(random), 20.0, case=CONTROL), Slot(wrong, 20.0, case=WRONG_ECC)]
        return self.in_turn(slots, self._plain_rate_hz(is_audio), random, is_audio)

    def scanning(self, count: int, is_audio: bool) -> Iterator[Stimulus]:
        """Single distress calls 2.5 to 4 s apart. Others fill another frequency, or the gaps in audio."""
        random = self.random("scanning")
        for batch in batches(range(count), 48e3 * 17):
            parts, expected, time_s, other_s = [], [], 0.0, 0.0
            busy_hz, *free_hz = (0.0, 0.0) if is_audio else random.permutation(_SCANNED_HZ) - _SCAN_CENTER_HZ
            for _ in batch:
                alert = compose("distress-alert", band="hf", sender=f"20199{random.integers(10_000):04}")
                part, sent = self._part(
                    Slot(alert, 20.0, float(random.choice(free_hz)), DISTRESS),
                    time_s + random.uniform(2.5, 4),
                    is_audio,
                )
                parts, expected, time_s = (
                    [*parts, part],
                    [*expected, sent],
                    part.start_s + part.emission.duration_s,
                )
                while other_s < time_s:
                    part, sent = self._part(
                        Slot(self.routine_call(random), 20.0, float(busy_hz), "other"),
                        max(other_s, time_s * is_audio) + 0.2,
                        is_audio,
                        _OTHER_CALL_DOTS,
                    )
                    parts, expected, other_s = (
                        [*parts, part],
                        [*expected, sent],
                        part.start_s + part.emission.duration_s,
                    )
                time_s = other_s if is_audio else time_s
            yield replace(
                self._stimulus(parts, expected, 48e3, is_audio, random), frequency_hz=_SCAN_CENTER_HZ
            )
