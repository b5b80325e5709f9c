"""The DSC demodulator in one call: the receiver's stages, run over a whole stretch of samples.

The receiver lets the codec say where a call ends and which bits were sent. There is no codec here, so a
transmission ends where its tones do, and the detector is trained on its own decisions.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arguments import as_finite_samples, require_rate
from ..arrays import Floats
from ..blanker import CLICKS, blanked
from . import phase_modulation
from .characters import (
    CHARACTER_BITS,
    LONGEST_CALL_BITS,
    PHASING_BITS,
    PHASING_SYMBOLS,
    SHORTEST_CALL_BITS,
    Bits,
)
from .detector import Detector, detectors
from .finder import Finder
from .front_ends import HF_AUDIO_SPAN_HZ, FrontEnd, HfFrontEnd, VhfAudioFrontEnd, VhfIqFrontEnd
from .modulator import AUDIO_CENTER_HZ, require_band
from .search import LEAST_LIKELY_MATCH, Find

# Chosen: one tone of a call can pass for the other tone of a swapped call, one shift further off. The
# tone that is missing there has far less than this share of its level.
_LEAST_TONE_BALANCE = 0.3
# Chosen: the least sample rates, by band, at which a call about the usual centre fits with its filters.
_LEAST_AUDIO_RATE_HZ = {"vhf": 6000.0, "hf": 4000.0}
# Chosen: the same for IQ.
_LEAST_IQ_RATE_HZ = {"vhf": phase_modulation.LEAST_RATE_HZ, "hf": 500.0}
# Chosen: how far from 0 Hz a call is sought in IQ by default, as in the receiver.
_IQ_REACH_HZ = {"vhf": 8500.0, "hf": 4000.0}
# ITU-R M.493: three right characters are enough for phasing. Here they must be of those that count down, as
# the others also fit a find that is some slots early or late.
_LEAST_RIGHT_CHARACTERS = 3
# Tuned on tests/dsp/test_dsc_demodulator.py: a later version of the tones must seem 6 dB better than the
# first. With less, a discriminator wins near its threshold, where its clicks make errors but little noise.
_LATER_VERSION_HANDICAP = 4.0


@dataclass(frozen=True, eq=False)
class Demodulated:
    """One transmission that `demodulate` found."""

    bits: NDArray[np.uint8]
    """The hard bits, from the first of the phasing on, in whole characters of ten. Each is decided on its
    own, so they need not be valid characters. 1 is Y, also when the tones were swapped."""
    soft: Floats
    """For each bit, ln(P(1) / P(0)): positive for a 1. It is limited as if Eb/N0 were at most 20 dB."""
    chances: Floats
    """A row for each ten bits, with the probability of each of the 128 symbols. For a real call, the
    likeliest symbol is right far more often than the hard bits are."""
    start_s: float
    """When the first phasing bit starts, from the first sample. The dots come before that."""
    offset_hz: float
    """Where the signal lies: from 0 Hz in IQ, and from 1700 Hz in audio."""
    bit_rate: float
    """In bits a second."""
    ebn0_db: float
    """The energy of a bit over the noise density, in the tones. For VHF IQ that is behind the phase
    demodulator, and not the figure at radio frequency."""
    inverted: bool
    """The tones were swapped, as in the lower sideband. Only MF/HF is sought both ways."""


def demodulate(
    samples: ArrayLike,
    rate_hz: float,
    band: Literal["vhf", "hf"] = "vhf",
    *,
    span_hz: tuple[float, float] | None = None,
    least_match: float = LEAST_LIKELY_MATCH,
) -> list[Demodulated]:
    """Find the DSC transmissions in some samples, and give their bits.

    A transmission is found by its phasing (see `preamble`). Its start, frequency, level and bit rate (within
    1 %) are estimated. With u the correlation of a bit with a tone, A that tone's level and N the noise:

        L(tone) = ln I0(2 A |u| / N) - A^2 / N
        soft = L(Y) - L(B)

    The bits run until the tones end or the next phasing on that channel starts, and for 2200 bits at most.
    So they take in the dots of a call that follows at once, and a deep fade at the end may shorten them.
    The estimates are made for transmissions of at least 340 bits, which every call is. In VHF IQ, a steady
    carrier of like strength in the channel, such as a radio's DC, pulls the frequency or hides the call.

    Args:
        samples: One row. Real samples are a receiver's audio, and complex ones are IQ.
        rate_hz: The sample rate, in Hz. VHF needs 6000 for audio and 16,000 for IQ; MF/HF 4000 and 500.
        band: "vhf", or "hf" for MF and HF.
        span_hz: The lowest and the highest `offset_hz` to look at, in Hz. By default ±8500 for VHF IQ, ±4000
            for MF/HF IQ, and centres from 380 to 2820 Hz for MF/HF audio. VHF audio has none.
        least_match: How well the phasing must match, from 0 to 1. Noise reaches 0.27, and a clear call 0.7
            or more.

    Returns:
        One result for each transmission, in the order of their starts. None is found in noise, in silence, or
        in samples too few to hold a phasing, and then the list is empty.

    Raises:
        ValueError: The samples are not one row of finite numbers, the rate is too low, the band is unknown,
            or the span is empty, lies outside the samples' band or is given for VHF audio.

    Example:
        >>> import numpy as np
        >>> from gmdss.dsp.dsc import demodulate, modulate, preamble
        >>> data = np.random.default_rng(1).integers(2, size=300)
        >>> bits = np.concatenate([preamble(dots=20), data])
        >>> samples = modulate(bits, 8000, "hf", offset_hz=-730, start_s=-1.0, count=56_000)
        >>> [found] = demodulate(samples, 8000, "hf")
        >>> round(found.start_s, 2), round(found.offset_hz), round(found.bit_rate)
        (1.2, -730, 100)
        >>> np.array_equal(found.bits[160:], data)
        True
    """
    require_band(band)
    values = as_finite_samples(samples)
    is_iq = np.iscomplexobj(values)
    _check_settings(rate_hz, band, is_iq, least_match)
    front_end, middle_hz = _front_end(rate_hz, band, is_iq, span_hz)

    finder = Finder(front_end)
    finder.take(blanked(values, rate_hz, CLICKS))
    finder.flush()
    transmissions = _transmissions(finder, _finds(finder, least_match))
    results = []
    for number, transmission in enumerate(transmissions):
        room_bits = _room_bits(finder, transmission.find, transmissions[number + 1 :])
        bit_count = transmission.detector.transmitted_bits(most=room_bits)
        detector = _best_detector(finder, transmission, bit_count)
        results.append(_result(finder, transmission.find, detector, bit_count, middle_hz))
    # At the band's edge, the search meets a call again one sample rate further on.
    return [result for result in results if abs(result.offset_hz) <= rate_hz / 2]


def _check_settings(rate_hz: float, band: str, is_iq: bool, least_match: float) -> None:
    least_hz = _LEAST_IQ_RATE_HZ[band] if is_iq else _LEAST_AUDIO_RATE_HZ[band]
    kind = "IQ" if is_iq else "audio"
    require_rate(f"{band} {kind}", rate_hz, least_hz)
    if not 0 <= least_match <= 1:
        raise ValueError(f"least_match must be from 0 to 1, not {least_match}")


def _front_end(
    rate_hz: float, band: str, is_iq: bool, span_hz: tuple[float, float] | None
) -> tuple[FrontEnd, float]:
    """The front end for these samples, and the `offset_hz` of the middle of its band."""
    if band == "vhf" and not is_iq:
        if span_hz is not None:
            raise ValueError("span_hz does not apply to VHF audio, whose tones do not move with the tuning")
        return VhfAudioFrontEnd(rate_hz), 0.0
    low_hz, high_hz = _watched_hz(rate_hz, band, is_iq, span_hz)
    center_hz = (low_hz + high_hz) / 2
    kind = VhfIqFrontEnd if band == "vhf" else HfFrontEnd
    front_end = kind(rate_hz, center_hz, (high_hz - low_hz) / 2)
    return front_end, center_hz if is_iq else center_hz - AUDIO_CENTER_HZ


def _watched_hz(
    rate_hz: float, band: str, is_iq: bool, span_hz: tuple[float, float] | None
) -> tuple[float, float]:
    """The lowest and the highest centre, as frequencies in the samples."""
    if span_hz is None:
        low_hz, high_hz = (-_IQ_REACH_HZ[band], _IQ_REACH_HZ[band]) if is_iq else HF_AUDIO_SPAN_HZ
        return max(low_hz, -rate_hz / 2), min(high_hz, rate_hz / 2)
    origin_hz = 0.0 if is_iq else AUDIO_CENTER_HZ
    least_hz = -rate_hz / 2 if is_iq else -AUDIO_CENTER_HZ
    most_hz = rate_hz / 2 - origin_hz
    if not least_hz <= span_hz[0] < span_hz[1] <= most_hz:
        raise ValueError(f"span_hz must rise, and lie within {least_hz:g} to {most_hz:g} Hz, not {span_hz}")
    return origin_hz + span_hz[0], origin_hz + span_hz[1]


def _finds(finder: Finder, least_match: float) -> list[Find]:
    finds: list[Find] = []
    while finder.has_unsearched:
        finds += [find for find in finder.search() if find.match > least_match]
    return finds


class _Transmission(NamedTuple):
    find: Find
    detector: Detector
    """The first that showed its phasing. It was given the time of the longest call."""


def _transmissions(finder: Finder, finds: list[Find]) -> list[_Transmission]:
    """The finds that prove true, in the order of their starts. Only such a find may hide a weaker one."""
    proven: list[_Transmission] = []
    for find in sorted(finds, key=lambda find: -find.strength):
        if any(finder.hides(other, find) or _is_same_place(finder, other, find) for other, _ in proven):
            continue
        stop = round(find.sample + LONGEST_CALL_BITS * finder.bit) + finder.margin
        if detector := next(_phased_detectors(finder, find, stop, SHORTEST_CALL_BITS), None):
            proven.append(_Transmission(find, detector))
    return sorted(proven, key=lambda transmission: transmission.find.sample)


def _is_same_place(finder: Finder, one: Find, other: Find) -> bool:
    """Neighbouring hops share a margin, and may both find one call with the very same strength."""
    is_same_time = abs(one.sample - other.sample) < finder.margin
    return is_same_time and finder.is_same_channel(one.offset_hz, other.offset_hz)


def _phased_detectors(finder: Finder, find: Find, stop: int, trained_bits: int) -> Iterator[Detector]:
    """A trained detector for each version of the tones that shows the phasing."""
    first_s = (find.sample - finder.start_of(find)) / finder.rate_hz
    for baseband in finder.basebands(find, stop):
        for detector in detectors(baseband, finder.front_end.keying, first_s, find.sign):
            detector.train(_hard_bits(detector.bit_logs())[:trained_bits])
            if _has_phasing(detector.chances()) and detector.tone_balance > _LEAST_TONE_BALANCE:
                yield detector


def _room_bits(finder: Finder, find: Find, later: list[_Transmission]) -> int:
    """The most bits that a transmission can have, before the next phasing on its channel."""
    for other, _ in later:
        if finder.is_same_channel(other.offset_hz, find.offset_hz):
            slots = round((other.sample - find.sample) / finder.bit / CHARACTER_BITS)
            return min(CHARACTER_BITS * slots, LONGEST_CALL_BITS)
    return LONGEST_CALL_BITS


def _best_detector(finder: Finder, transmission: _Transmission, bit_count: int) -> Detector:
    """Detect again without what follows, which biases the estimates, and keep the best version."""
    find, first_detector = transmission
    stop = round(find.sample + bit_count * finder.rate_hz / first_detector.bit_rate) + finder.margin
    candidates = list(_phased_detectors(finder, find, stop, bit_count))

    def merit(detector: Detector) -> float:
        is_first_version = detector.baseband is candidates[0].baseband
        return detector.bit_snr if is_first_version else detector.bit_snr / _LATER_VERSION_HANDICAP

    return max(candidates, key=merit, default=first_detector)


def _hard_bits(logs: Floats) -> Bits:
    return np.argmax(logs, axis=0)


def _has_phasing(chances: Floats) -> bool:
    heard = chances.argmax(axis=1)[1::2]
    right = sum(symbol == due for symbol, due in zip(heard, PHASING_SYMBOLS[1::2], strict=False))
    return CHARACTER_BITS * len(chances) >= PHASING_BITS and right >= _LEAST_RIGHT_CHARACTERS


def _result(finder: Finder, find: Find, detector: Detector, bit_count: int, middle_hz: float) -> Demodulated:
    chances = detector.chances()[: bit_count // CHARACTER_BITS]
    logs = detector.bit_logs()[:, : CHARACTER_BITS * len(chances)]
    # In VHF IQ the tones' own error is the encoder's, and says nothing of the carrier.
    is_carrier = isinstance(finder.front_end, VhfIqFrontEnd)
    rest_hz = detector.baseband.carrier_hz if is_carrier else detector.offset_hz
    return Demodulated(
        bits=_hard_bits(logs).astype(np.uint8),
        soft=logs[1] - logs[0],
        chances=chances,
        start_s=finder.start_of(find) / finder.rate_hz + detector.clock.first / detector.baseband.rate_hz,
        offset_hz=float(middle_hz + find.offset_hz + rest_hz),
        bit_rate=detector.bit_rate,
        ebn0_db=detector.ebn0_db,
        inverted=find.sign < 0,
    )
