"""Speech-like audio, made up: a gliding pitch through moving formants, in syllables, over hiss."""

from typing import NamedTuple

import numpy as np

from ....dsp.arrays import Floats


class _Wander(NamedTuple):
    """A value that is drawn afresh between two limits, so many times a second."""

    low: float
    high: float
    per_second: float


# Chosen: a speaker's usual pitch, from a man's to a woman's.
_PITCH_HZ = (100, 260)
# Chosen: the pitch glides over an octave.
_INTONATION = _Wander(0.7, 1.4, 5)
# Chosen: the usual ranges of the first three formants.
_FORMANTS_HZ = (_Wander(300, 850, 7), _Wander(850, 2200, 7), _Wander(2200, 3000, 7))
# Chosen: a formant's half width.
_FORMANT_WIDTH_HZ = 90
# Chosen: enough for a low voice to reach the third formant.
_HARMONICS = 23
# Chosen: the voice's level, with a pause wherever this is negative.
_SYLLABLES = _Wander(-0.3, 1, 8)
# Chosen: the same for the hiss of consonants, which is on for a fifth of the time.
_CONSONANTS = _Wander(-2, 0.5, 6)
# Chosen: the hiss that is always there.
_ROOM_NOISE = 0.02
# Chosen: keeps most peaks within full scale.
_LEVEL = 0.2


def speech(count: int, rate_hz: float, random: np.random.Generator) -> Floats:
    def wandering(wander: _Wander) -> Floats:
        knots = random.uniform(wander.low, wander.high, int(count / rate_hz * wander.per_second) + 2)
        places = np.arange(count) / rate_hz * wander.per_second
        return np.interp(places, np.arange(len(knots)), knots).astype(np.float32)

    pitch_hz = wandering(_INTONATION) * np.float32(random.uniform(*_PITCH_HZ))
    phase = (2 * np.pi * (np.cumsum(pitch_hz, dtype=float) / rate_hz % 1)).astype(np.float32)
    formants_hz = [wandering(formant) for formant in _FORMANTS_HZ]
    voice = sum(
        np.sin(harmonic * phase) * _formant_gain(harmonic * pitch_hz, formants_hz)
        for harmonic in range(1, _HARMONICS + 1)
    )
    hiss = random.standard_normal(count) * (_ROOM_NOISE + wandering(_CONSONANTS).clip(0))
    return (_LEVEL * (voice * wandering(_SYLLABLES).clip(0) + hiss)).astype(np.float32)


def _formant_gain(tone_hz: Floats, formants_hz: list[Floats]) -> Floats:
    return np.sum([1 / (1 + ((tone_hz - hertz) / _FORMANT_WIDTH_HZ) ** 2) for hertz in formants_hz], axis=0)
