"""One call from its tones: the demodulator and the codec take turns, each improving on the other."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...codec.dsc.framing import character
from ...codec.dsc.soft import SoftCall, decode_slots
from ...codec.errors import Rejected
from ...dsp.arrays import Floats
from ...dsp.dsc.demodulator import Demodulator
from ...dsp.dsc.modulator import Keying
from .ears import PHASING_SIGNS, Tones

WORDS = np.array([character(symbol) for symbol in range(128)])


@dataclass(frozen=True)
class CallReading:
    soft: SoftCall
    chances: Floats
    demodulator: Demodulator
    tones: Tones

    @property
    def flaws(self) -> tuple[bool, int, bool]:
        """Sorts the better reading first."""
        call = self.soft.call
        return not call.ecc_ok, call.symbols.count(-1), call.expansion_ok is False

    @property
    def is_flawless(self) -> bool:
        return not any(self.flaws)

    @property
    def ebn0_db(self) -> float:
        return 10 * math.log10(min(max(self.demodulator.bit_snr, 1e-3), 1e9))


def read_call(
    versions: Iterable[Tones], keying: Keying, first_s: float, sign: int, more_to_come: bool
) -> CallReading:
    """The best reading of any version of the tones. Raises Rejected or NeedMore."""
    best, reason = None, "no phasing"
    for tones in versions:
        # A weak call can mislead the blind search for its bit rate.
        for clock_span, phasing in ((0.005, PHASING_SIGNS), (0.0, None)):
            first = first_s * tones.rate_hz
            demodulator = Demodulator(
                tones.samples, tones.rate_hz, keying, first, WORDS, sign, clock_span, phasing
            )
            was_nominal = demodulator.period == tones.rate_hz / keying.bit_rate
            try:
                reading = _read(demodulator, tones, more_to_come)
                if reading.is_flawless:
                    return reading
                best = reading if best is None or reading.flaws < best.flaws else best
            except Rejected as rejection:
                # Keeping the exception would tie this frame, and its samples, into a cycle.
                reason = str(rejection)
            if was_nominal:
                break
    if best is None:
        raise Rejected(reason)
    return best


def _read(demodulator: Demodulator, tones: Tones, more_to_come: bool) -> CallReading:
    soft = decode_slots(chances := demodulator.chances(), more_to_come, provisional=True)
    for _ in range(2):
        demodulator.train(WORDS[soft.sent].ravel())
        earlier, soft = soft, decode_slots(chances := demodulator.chances(), more_to_come, provisional=True)
        if soft.sent == earlier.sent:
            break
    return CallReading(decode_slots(chances, more_to_come), chances, demodulator, tones)
