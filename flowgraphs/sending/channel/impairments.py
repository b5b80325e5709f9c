"""What can befall one transmission. Each impairment draws its own place and size."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ....dsp.arrays import Complexes, Floats, phasor
from ...common.waveform import Emission, Hazard
from .neighbours import NEIGHBOURS, Neighbour, Random, neighbour

# Chosen: a seed is drawn as 32 bits.
_SEED_COUNT = 1 << 32

# Chosen: from a loose contact's click to more than a code can fill in. Lengths are drawn evenly on a
# logarithmic scale.
_DROPOUT_BITS = (1.0, 30.0)
# Chosen: from a few samples to a whole buffer.
_LOST_BITS = (0.1, 30.0)
# Chosen: a cut that comes sooner leaves nothing that could be misread.
_CUT_SHARES = (0.6, 1.0)
# Chosen: a rival this close in level is neither captured nor ignored.
_COLLISION_DB = 6.0
# Chosen: and one this close in frequency is not filtered out.
_COLLISION_BIT_RATES = 1.0
# Chosen: as far as a beacon's bit rate may be off, which a bad sound card adds again.
MOST_CLOCK_ERROR = 0.01
# Chosen: several times a low satellite's Doppler rate at 406 MHz.
MOST_DRIFT_HZ_S = 500.0
# Chosen: the worst crystals.
MOST_TUNING_ERROR = 150e-6
# Chosen: strong enough that its skirts and products show.
_NEIGHBOUR_DB = 20.0
# Chosen: the neighbour is there before the signal and after it.
_NEIGHBOUR_MARGIN_S = 0.25
# ITU-R F.520, the moderate channel: the second path comes this much later.
_FADING_DELAY_S = 0.001
# ITU-R F.520, the moderate channel: a spread of 0.5 Hz is two standard deviations.
_FADING_SIGMA_HZ = 0.25
# Chosen: this many rays add up to nearly a Rayleigh path.
_FADING_RAYS = 24
# Derived: a path's gain is worked out this often, which is 100 times its spread, and interpolated.
_FADING_KNOTS_HZ = 50


@dataclass(frozen=True)
class Part:
    """An emission in its place among others."""

    emission: Emission
    start_s: float = 0.0
    level_db: float = 0.0
    offset_hz: float = 0.0


@dataclass(frozen=True)
class Victim:
    """A transmission, and what the impairments must know of it."""

    emission: Emission
    bit_rate: float
    frequency_hz: float
    lead_s: float
    """Its start, which only helps a receiver to find it."""
    clear_hz: float
    """A neighbour this far off leaves its channel clear."""
    rival: Emission
    """Another transmission of the same kind."""


@dataclass(frozen=True)
class Impairment:
    text: str
    apply: Callable[[Victim, Random], list[Part]]
    """The victim comes first. Times, levels and offsets count from those that it had."""


def _times_s(rate_hz: float, start_s: float, count: int) -> Floats:
    return start_s + np.arange(count) / rate_hz


def _scaled(emission: Emission, gain: Callable[[Floats], np.ndarray]) -> Emission:
    def render(rate_hz: float, start_s: float, count: int) -> Complexes:
        samples = emission.render(rate_hz, start_s, count) * gain(_times_s(rate_hz, start_s, count))
        return samples.astype(np.complex64)

    return replace(emission, render=render)


def silenced(emission: Emission, from_s: float, to_s: float) -> Emission:
    return _scaled(emission, lambda times_s: (times_s < from_s) | (times_s >= to_s))


def drifting(emission: Emission, drift_hz_s: float) -> Emission:
    """The frequency is unchanged in the middle."""
    return _scaled(
        emission, lambda times_s: phasor(drift_hz_s / 2 * (times_s - emission.duration_s / 2) ** 2)
    )


def hurried(emission: Emission, factor: float) -> Emission:
    """As recorded by a clock that is this much too slow."""

    def render(rate_hz: float, start_s: float, count: int) -> Complexes:
        return emission.render(rate_hz / factor, start_s * factor, count)

    return replace(emission, duration_s=emission.duration_s / factor, render=render)


def shortened(emission: Emission, at_s: float, lost_s: float, turn_cycles: float) -> Emission:
    """With `lost_s` taken out at `at_s`. A carrier that is off the centre turns meanwhile."""
    turn = np.complex64(np.exp(2j * np.pi * turn_cycles))

    def render(rate_hz: float, start_s: float, count: int) -> Complexes:
        before, after = (emission.render(rate_hz, start_s + skip_s, count) for skip_s in (0.0, lost_s))
        return np.where(_times_s(rate_hz, start_s, count) < at_s, before, after * turn)

    return replace(emission, duration_s=max(emission.duration_s - lost_s, at_s), render=render)


def faded(emission: Emission, random: Random) -> Emission:
    """Through two equal Rayleigh paths, each a sum of rays with their own Doppler shifts."""
    dopplers_hz = random.normal(0, _FADING_SIGMA_HZ, (2, _FADING_RAYS))
    weights = np.exp(2j * np.pi * random.random((2, _FADING_RAYS))) / np.sqrt(2 * _FADING_RAYS)

    def along(path: int, rate_hz: float, start_s: float, count: int) -> Complexes:
        times_s = _times_s(rate_hz, start_s, count)
        knots = np.arange(np.floor(start_s * _FADING_KNOTS_HZ), times_s[-1] * _FADING_KNOTS_HZ + 1)
        knots_s = knots / _FADING_KNOTS_HZ
        gains = np.exp(2j * np.pi * np.outer(knots_s, dopplers_hz[path])) @ weights[path]
        delayed = emission.render(rate_hz, start_s - _FADING_DELAY_S * path, count)
        return np.interp(times_s, knots_s, gains) * delayed

    def render(rate_hz: float, start_s: float, count: int) -> Complexes:
        return (along(0, rate_hz, start_s, count) + along(1, rate_hz, start_s, count)).astype(np.complex64)

    return replace(emission, render=render)


def _sampled(label: str, duration_s: float, make: Neighbour, random: Random) -> Emission:
    """An emission from something that is made in one piece."""
    seed = int(random.integers(_SEED_COUNT))

    @lru_cache(maxsize=1)
    def whole(rate_hz: float) -> Complexes:
        return make(math.ceil(duration_s * rate_hz), rate_hz, np.random.default_rng(seed))

    def render(rate_hz: float, start_s: float, count: int) -> Complexes:
        return whole(rate_hz).take(round(start_s * rate_hz) + np.arange(count), mode="wrap")

    return Emission(0.0, duration_s, render, None, label, hazard=Hazard.UNKNOWN)


def _log_uniform(limits: tuple[float, float], random: Random) -> float:
    return math.exp(random.uniform(*np.log(limits)))


def _signed(most: float, random: Random) -> float:
    """From half of the most to all of it, either way."""
    return most * random.uniform(0.5, 1) * float(random.choice([-1, 1]))


def _dropout(victim: Victim, random: Random) -> list[Part]:
    from_s = random.uniform(victim.lead_s, victim.emission.duration_s)
    length_s = _log_uniform(_DROPOUT_BITS, random) / victim.bit_rate
    return [Part(silenced(victim.emission, from_s, from_s + length_s))]


def _cut(victim: Victim, random: Random) -> list[Part]:
    from_s = random.uniform(*_CUT_SHARES) * victim.emission.duration_s
    return [Part(silenced(victim.emission, from_s, math.inf))]


def _late_start(victim: Victim, random: Random) -> list[Part]:
    return [Part(silenced(victim.emission, -math.inf, random.uniform(0.5, 1) * victim.lead_s))]


def _collision(victim: Victim, random: Random) -> list[Part]:
    start_s, level_db, offset_hz = random.uniform(-1, 1, 3) * (
        victim.emission.duration_s,
        _COLLISION_DB,
        _COLLISION_BIT_RATES * victim.bit_rate,
    )
    return [Part(victim.emission), Part(victim.rival, start_s, level_db, offset_hz)]


def _lost_samples(victim: Victim, random: Random) -> list[Part]:
    at_s = random.uniform(victim.lead_s, victim.emission.duration_s)
    lost_s = _log_uniform(_LOST_BITS, random) / victim.bit_rate
    return [Part(shortened(victim.emission, at_s, lost_s, random.random()))]


def _impulses(length_s: float, level_db: float, per_second: float) -> Callable[[Victim, Random], list[Part]]:
    """Bursts of white noise at random times. At least one hits."""

    def make(count: int, rate_hz: float, random: Random) -> Complexes:
        samples = np.zeros(count, np.complex64)
        for start in random.integers(count, size=max(random.poisson(per_second * count / rate_hz), 1)):
            crash = samples[start : start + math.ceil(length_s * rate_hz)]
            crash += random.normal(0, math.sqrt(0.5), 2 * len(crash)).view(complex)
        return samples

    def apply(victim: Victim, random: Random) -> list[Part]:
        crashes = _sampled("impulses", victim.emission.duration_s, make, random)
        return [Part(victim.emission), Part(crashes, level_db=level_db)]

    return apply


def _clock(victim: Victim, random: Random) -> list[Part]:
    return [Part(hurried(victim.emission, 1 + _signed(MOST_CLOCK_ERROR, random)))]


def _doppler(victim: Victim, random: Random) -> list[Part]:
    return [Part(drifting(victim.emission, _signed(MOST_DRIFT_HZ_S, random)))]


def _mistuning(victim: Victim, random: Random) -> list[Part]:
    error = _signed(MOST_TUNING_ERROR, random)
    return [Part(hurried(victim.emission, 1 + error), offset_hz=error * victim.frequency_hz)]


def _beside(name: str) -> Callable[[Victim, Random], list[Part]]:
    def make(count: int, rate_hz: float, random: Random) -> Complexes:
        return neighbour(name, count, rate_hz, random)

    def apply(victim: Victim, random: Random) -> list[Part]:
        other = _sampled(name, victim.emission.duration_s + 2 * _NEIGHBOUR_MARGIN_S, make, random)
        offset_hz = victim.clear_hz * float(random.choice([-1, 1]))
        return [Part(victim.emission), Part(other, -_NEIGHBOUR_MARGIN_S, _NEIGHBOUR_DB, offset_hz)]

    return apply


# Chosen: the impulses stand for distant lightning, an electric fence and an engine's spark plugs.
IMPAIRMENTS: Mapping[str, Impairment] = {
    "dropout": Impairment("The signal goes for 1 to 30 bits", _dropout),
    "cut": Impairment("It stops in its last 40 %", _cut),
    "late_start": Impairment("Half or all of what comes before the message is missing", _late_start),
    "collision": Impairment("Another overlaps it, within 6 dB and one bit rate", _collision),
    "lost_samples": Impairment("The recorder drops 0.1 to 30 bits", _lost_samples),
    "static": Impairment("Crashes of 30 ms, 30 dB up, 1.5 a second", _impulses(0.03, 30, 1.5)),
    "fence": Impairment("Clicks of 2 ms, 50 dB up, one a second", _impulses(0.002, 50, 1)),
    "ignition": Impairment("Clicks of 0.1 ms, 40 dB up, 50 a second", _impulses(1e-4, 40, 50)),
    "clock": Impairment("The sample clock is 0.5 to 1 % off", _clock),
    "doppler": Impairment("The carrier moves by 250 to 500 Hz/s", _doppler),
    "mistuning": Impairment("The radio is 75 to 150 ppm off", _mistuning),
    **{name: Impairment("A neighbour 20 dB up", _beside(name)) for name in NEIGHBOURS},
}
