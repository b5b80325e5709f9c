"""The three ways to a call's tones: an SSB channel, VHF audio, and VHF IQ."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ...codec.dsc.framing import PHASING, character
from ...dsp.arrays import Complexes, Floats
from ...dsp.downconverter import Downconverter
from ...dsp.dsc import phase_modulation
from ...dsp.dsc.gate import busy_span_hz
from ...dsp.dsc.modulator import HF, VHF, Keying
from ...dsp.dsc.search import HF_REACH_HZ, PHASING_BITS, Find, Pattern, search_hf, search_vhf
from ...dsp.fir import COARSE_ATTENUATION_DB, DEEP_ATTENUATION_DB
from ...dsp.notch import remove_tones, steady_lines_hz
from ..common.budget import Allowance, Budget
from ..common.receiver import OVER_BUDGET

# In searches of a second or third carrier. Each costs as much as a quiet second.
_ALLOWANCE, _SAME_CARRIER_HZ = Allowance(at_once=20, a_second=0.5), 4000.0

_Method = Callable[[Complexes, float], tuple[Floats, float]]
_METHODS = (phase_modulation.by_projection, phase_modulation.by_discriminator)


def _phasing_signs() -> Floats:
    signs = np.zeros((PHASING_BITS // 10, 10))
    for slot, symbol in PHASING.items():
        signs[slot] = 2.0 * np.array(character(symbol)) - 1
    return signs.ravel()


PHASING_SIGNS = _phasing_signs()
_PATTERN = Pattern(PHASING_SIGNS)


@dataclass(frozen=True)
class Tones:
    """A call's two tones about 0 Hz."""

    samples: Complexes
    rate_hz: float
    carrier_hz: float = 0.0
    """How far a VHF carrier lies from where it was found."""


class Ear(Protocol):
    keying: Keying
    front: Downconverter
    """From the capture to the band that is watched."""
    hop_bits: int
    apart_hz: float
    """Calls closer than this are one call."""

    def search(self, samples: Complexes, stop: int) -> list[Find]: ...

    def tones(self, samples: Complexes, find: Find) -> Iterator[Tones]:
        """Versions of the call, to be tried in turn."""
        ...


def _carriers_hz(samples: Complexes, rate_hz: float) -> list[float]:
    """Steady lines, but for a pair one shift apart: those are a call keyed between two oscillators."""
    lines_hz = steady_lines_hz(samples, rate_hz)
    return [a for a in lines_hz if not any(abs(abs(a - b) - HF.shift_hz) < 6 for b in lines_hz)]


class SidebandEar:
    keying, hop_bits, apart_hz = HF, 220, 300.0

    def __init__(self, rate_hz: float, center_hz: float, watch_hz: float) -> None:
        self._watch_hz = watch_hz
        pass_hz = watch_hz + HF_REACH_HZ / 2
        self.front = Downconverter(
            rate_hz, center_hz, pass_hz, 2.4 * pass_hz, attenuation_db=DEEP_ATTENUATION_DB
        )

    def search(self, samples: Complexes, stop: int) -> list[Find]:
        rate_hz = self.front.output_rate_hz
        # A narrow band may hold nothing but the call, and so no floor to set it against.
        span_hz = (-self._watch_hz, self._watch_hz)
        if self._watch_hz > HF_REACH_HZ and not (span_hz := busy_span_hz(samples, rate_hz, self._watch_hz)):
            return []
        cleaned = remove_tones(samples, rate_hz, _carriers_hz(samples, rate_hz), 0.3)
        return search_hf(cleaned, rate_hz, _PATTERN, stop, span_hz)

    def tones(self, samples: Complexes, find: Find) -> Iterator[Tones]:
        channel = Downconverter(self.front.output_rate_hz, find.offset_hz, 200, 800, 380, DEEP_ATTENUATION_DB)
        narrow, rate_hz = channel.whole(samples), channel.output_rate_hz
        if lines_hz := _carriers_hz(narrow, rate_hz):
            yield Tones(remove_tones(narrow, rate_hz, lines_hz, 0.6), rate_hz)
        yield Tones(narrow, rate_hz)


class AudioEar:
    keying, hop_bits, apart_hz = VHF, 700, 1.0

    def __init__(self, rate_hz: float) -> None:
        self.front = phase_modulation.tones_of_audio(rate_hz)

    def search(self, samples: Complexes, stop: int) -> list[Find]:
        return search_vhf(samples, self.front.output_rate_hz, _PATTERN, stop)

    def tones(self, samples: Complexes, find: Find) -> Iterator[Tones]:
        yield Tones(samples, self.front.output_rate_hz)


class CarrierEar:
    keying, hop_bits, apart_hz = VHF, 400, 9000.0

    def __init__(
        self, rate_hz: float, center_hz: float, watch_hz: float, is_coarse: bool, rejections: Counter[str]
    ) -> None:
        self._watch_hz, self._rejections, self._searched_s = watch_hz, rejections, 0.0
        self._budget = Budget(_ALLOWANCE, _SAME_CARRIER_HZ)
        attenuation_db = COARSE_ATTENUATION_DB if is_coarse else DEEP_ATTENUATION_DB
        pass_hz = watch_hz + phase_modulation.PASS_HZ
        self.front = Downconverter(rate_hz, center_hz, pass_hz, 2.6 * pass_hz, 1.35 * pass_hz, attenuation_db)

    def search(self, samples: Complexes, stop: int) -> list[Find]:
        rate_hz, finds = self.front.output_rate_hz, []
        self._searched_s += stop / rate_hz
        carriers = phase_modulation.find_carriers(samples, rate_hz, self._watch_hz)
        # A call may follow speech with no gap, so the strongest is searched however often it has held none.
        if carriers:
            finds += self._search_carrier(samples, stop, carriers[0])
        for carrier in carriers[1:]:
            if not self._budget.allows(self._searched_s, carrier.offset_hz):
                self._rejections[f"dsc-vhf: {OVER_BUDGET} weaker carriers were not searched"] += 1
            elif found := self._search_carrier(samples, stop, carrier):
                finds += found
            else:
                self._budget.failed(self._searched_s, carrier.offset_hz)
        return finds

    def _search_carrier(self, samples: Complexes, stop: int, carrier: phase_modulation.Carrier) -> list[Find]:
        offset_hz = carrier.offset_hz
        for tones in self._versions(samples, offset_hz, _METHODS[1:] if carrier.is_strong else _METHODS):
            scale = self.front.output_rate_hz / tones.rate_hz
            if finds := search_vhf(tones.samples, tones.rate_hz, _PATTERN, round(stop / scale)):
                # One scale for both versions, so that their finds can be ranked.
                size = float(np.sqrt(np.mean(np.abs(tones.samples) ** 2))) + 1e-30
                return [
                    replace(
                        f,
                        sample=f.sample * scale,
                        offset_hz=offset_hz + tones.carrier_hz,
                        strength=f.strength / size,
                    )
                    for f in finds
                ]
        return []

    def tones(self, samples: Complexes, find: Find) -> Iterator[Tones]:
        return self._versions(samples, find.offset_hz, _METHODS)

    def _versions(self, samples: Complexes, offset_hz: float, methods: Sequence[_Method]) -> Iterator[Tones]:
        limits = (phase_modulation.PASS_HZ, phase_modulation.LEAST_RATE_HZ, phase_modulation.STOP_HZ)
        channel = Downconverter(self.front.output_rate_hz, offset_hz, *limits)
        narrow, rate_hz = channel.whole(samples), channel.output_rate_hz
        for method in methods:
            audio, carrier_hz = method(narrow, rate_hz)
            converter = phase_modulation.tones_of_audio(rate_hz)
            yield Tones(converter.whole(audio), converter.output_rate_hz, carrier_hz)
