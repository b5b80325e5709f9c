"""One call from its tones: the detector and the codec take turns, each improving on the other."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from ...codec.dsc.framing import LOST
from ...codec.dsc.soft import SoftCall, decode_slots
from ...codec.errors import Rejected
from ...dsp.arrays import Floats
from ...dsp.dsc.characters import CHARACTERS
from ...dsp.dsc.detector import Detector, detectors
from ...dsp.dsc.front_ends import Baseband
from ...dsp.dsc.modulator import Keying

# Tuned on `sensitivity:dsc`: how often the detector is trained on the codec's best guess, at most. Each
# round costs a weighing of the whole call.
_MOST_ROUNDS = 2


class Flaws(NamedTuple):
    """What is wrong with a reading, the worst first. So the better of two readings sorts first."""

    fails_ecc: bool
    lost_symbols: int
    fails_expansion: bool


@dataclass(frozen=True)
class CallReading:
    soft: SoftCall
    chances: Floats
    """The probability of each symbol in each slot."""
    detector: Detector

    @property
    def flaws(self) -> Flaws:
        call = self.soft.call
        return Flaws(not call.ecc_ok, call.symbols.count(LOST), call.expansion_ok is False)


def read_call(
    versions: Iterable[Baseband], keying: Keying, first_s: float, sign: int, more_to_come: bool
) -> CallReading:
    """The first flawless reading of a version of the tones, else the best. Raises Rejected or NeedMore."""
    best = None
    reason = "no phasing"
    for baseband in versions:
        for detector in detectors(baseband, keying, first_s, sign):
            try:
                reading = _read(detector, more_to_come)
            except Rejected as rejection:
                # Keeping the exception would tie this frame, and its samples, into a cycle.
                reason = str(rejection)
                continue
            if not any(reading.flaws):
                return reading
            if best is None or reading.flaws < best.flaws:
                best = reading
    if best is None:
        raise Rejected(reason)
    return best


def _read(detector: Detector, more_to_come: bool) -> CallReading:
    chances = detector.chances()
    guess = decode_slots(chances, more_to_come, provisional=True).sent
    for _ in range(_MOST_ROUNDS):
        detector.train(CHARACTERS[guess].ravel())
        chances = detector.chances()
        next_guess = decode_slots(chances, more_to_come, provisional=True).sent
        if next_guess == guess:
            break
        guess = next_guess
    return CallReading(decode_slots(chances, more_to_come), chances, detector)
