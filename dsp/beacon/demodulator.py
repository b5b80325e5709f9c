"""Whole bursts from samples, in one call. The stages are those of the receivers.

A receiver lets the error correction choose among a burst's readings. Here their sync and SNR choose.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arguments import as_finite_samples, require_rate
from ..arrays import Floats
from . import audio_finder, iq_demodulator
from .audio_finder import ONE_BURST_S, AudioFinder, Hop
from .iq_finder import Footprint, IqFinder
from .modulator import PREAMBLE_S
from .screen import Grade
from .search import Candidate
from .soft_bits import AMPLE_BIT_SNR, LEAST_BIT_SNR, SoftBurst
from .sync import sync_agreement

# Derived: where one bit in 30 is wrong, as at 30 dB-Hz, the 24 of the sync have more errors in under 1 %.
_MOST_SYNC_ERRORS = 3
# Derived: the nine bits of the frame sync alone give odds of up to 512, and a burst may lack the others.
_LEAST_SYNC_ODDS = 100.0
# Derived: two beacons' messages differ in at least 7 of 144 bits, the distance of the first BCH code.
# Readings that differ in a smaller share of their bits are of one burst.
_MOST_ECHO_DIFFERENCE = 0.045
# Tuned on tests/dsp/test_beacon_demodulator.py: audio has no carrier to vouch for a burst, so its bits must
# be clearer. Lower takes speech for a burst now and then; higher loses bursts that are full of FM clicks.
_LEAST_AUDIO_SNR = 5.0


@dataclass(frozen=True, eq=False)
class Demodulated:
    """A burst that was demodulated. Its bits are as they were heard, with no error corrected."""

    bits: NDArray[np.uint8]
    """Zeros and ones from bit 1 on, with the sync: 112 or 144 of them.

    Where the samples end before bit 144, there may be any number, and those after the burst are noise.
    """
    soft: Floats
    """ln(P(1) / P(0)) of each bit: positive for a 1, and near zero for a bit that was not heard."""
    start_s: float
    """When the carrier came on, from the first sample. It is taken to be 160 ms before the first bit."""
    first_bit_s: float
    """When bit 1 began, from the first sample."""
    bit_rate: float
    """In bits a second."""
    snr: float
    """The squared mean of the bits' matched values over their variance: a ratio, not in dB."""
    inverted: bool
    """The modulation had the wrong sense, as when I and Q are swapped. The bits allow for that."""
    offset_hz: float | None
    """The carrier's frequency at the first bit. None for audio."""
    drift_hz_s: float | None
    """How fast that frequency rises. None for audio."""
    power: float | None
    """The burst's mean squared size, on the scale of the samples. None for audio."""
    cn0_dbhz: float | None
    """That power over the noise in 1 Hz. None for audio."""


def demodulate(samples: ArrayLike, rate_hz: float, *, least_snr: float = LEAST_BIT_SNR) -> list[Demodulated]:
    """Find and demodulate the bursts in IQ samples.

    The whole band is searched for carriers that come on. Each is filtered out and its phase theta is
    followed. The value of bit k, which begins at t_k and lasts T, is then

        y_k = integral of Im(x(t) exp(-j theta(t))) p(t - t_k) dt,  p = +1 for T / 2, then -1 for T / 2

    At a deviation of 1.1 rad, the share of wrong bits is within about 1 dB of

        Q(sqrt(2 sin(1.1)^2 (C / N0) / 400))

    A burst must begin with the normal or the self-test sync, and have 385 to 415 bit/s. Bursts may overlap
    in time if their carriers are 3 kHz apart, unless one is some 20 dB weaker.

    No error check is made here, so other signals with bits can give results too, mostly with a low `snr`.
    Only `gmdss.codec.beacon.decode_soft` shows that a result is a beacon's.

    Args:
        samples: Complex samples in one dimension, at any level.
        rate_hz: Samples a second, at least 7900.
        least_snr: A burst whose `Demodulated.snr` is lower is left out.

    Returns:
        The bursts in the order of time. There are none for noise, silence or too few samples.

    Raises:
        ValueError: The rate is too low, or the samples are real, not finite or not in one dimension.

    Example:
        >>> from gmdss.dsp.beacon import demodulate, modulate
        >>> bits = [int(bit) for bit in f"{0xFFFE2F8C9E0000002BA02FD139B78020001B:b}"]
        >>> samples = modulate(bits, rate_hz=48_000, start_s=-0.25, count=48_000, offset_hz=-7000)
        >>> [burst] = demodulate(samples, 48_000)
        >>> burst.bits.tolist() == bits, round(burst.start_s, 3), round(burst.offset_hz)
        (True, 0.25, -7000)
    """
    require_rate("a burst", rate_hz, iq_demodulator.LEAST_RATE_HZ)
    values = as_finite_samples(samples)
    if len(values) and not np.iscomplexobj(values):
        raise ValueError("the samples are real, but IQ is complex: for FM audio, use demodulate_audio")
    finder = IqFinder(rate_hz, watch_hz=rate_hz / 2)
    heard: list[tuple[Footprint, Demodulated]] = []
    candidates = finder.finish(values.astype(np.complex64, copy=False))
    # The strongest go first, so that a burst is read before its own sidebands.
    for candidate in sorted(candidates, key=lambda candidate: -candidate.power):
        if candidate.grade is Grade.NO_DATA:
            continue
        if any(_is_sideband(candidate, footprint, rate_hz) for footprint, _ in heard):
            continue
        channel = finder.channel(candidate)
        if reading := _best(channel.readings(), least_snr):
            footprint = channel.footprint(reading)
            burst = _burst(reading, footprint.first_bit_s, footprint.offset_hz)
            if not any(_is_echo(footprint, burst, *earlier) for earlier in heard):
                heard.append((footprint, burst))
    return sorted((burst for _, burst in heard), key=lambda burst: burst.first_bit_s)


def demodulate_audio(
    samples: ArrayLike, rate_hz: float, *, least_snr: float = _LEAST_AUDIO_SNR
) -> list[Demodulated]:
    """Find and demodulate the bursts in the audio of an FM receiver.

    A discriminator gives the rate of change of the burst's phase phi, so each edge is a pulse:

        a(t) = gain (d phi / dt) + a level that comes from mistuning

    The level is taken out. Four filters then suit audio that is flat, de-emphasised or cut to the voice
    band, and the best reading is kept. The audio may have either polarity, and may be clipped. A
    discriminator needs a far stronger burst than `demodulate` does. No error check is made here, so speech or
    a tone that sweeps through 400 Hz can give results too. `gmdss.codec.beacon.decode_soft` rejects those.

    Args:
        samples: Real samples of one channel, at any level.
        rate_hz: Samples a second, at least 7900.
        least_snr: A burst whose `Demodulated.snr` is lower is left out.

    Returns:
        The bursts in the order of time, with no frequency, power or C/N0. There are none for noise, silence
        or too few samples.

    Raises:
        ValueError: The rate is too low, or the samples are complex, not finite or not in one dimension.

    Example:
        >>> import numpy as np
        >>> from gmdss.dsp.beacon import demodulate_audio, modulate
        >>> bits = [int(bit) for bit in f"{0xFFFE2F8C9E0000002BA02FD139B78020001B:b}"]
        >>> iq = modulate(bits, rate_hz=48_000, start_s=-0.25, count=48_000)
        >>> audio = np.diff(np.unwrap(np.angle(iq)))
        >>> [burst] = demodulate_audio(audio, 48_000)
        >>> burst.bits.tolist() == bits, round(burst.start_s, 3)
        (True, 0.25)
    """
    require_rate("a burst", rate_hz, audio_finder.LEAST_RATE_HZ)
    values = as_finite_samples(samples)
    if np.iscomplexobj(values):
        raise ValueError("the samples are complex, but audio is real: for IQ, use demodulate")
    bursts: list[Demodulated] = []

    def busy_until_s() -> float:
        return bursts[-1].first_bit_s + ONE_BURST_S if bursts else -math.inf

    def take(readings: Iterable[SoftBurst], start_s: float) -> None:
        new = (reading for reading in readings if start_s + reading.first_bit_s > busy_until_s())
        if reading := _best(new, least_snr):
            bursts.append(_burst(reading, start_s + reading.first_bit_s, offset_hz=None))

    for hop in _hops(values, rate_hz):
        for readings in hop.bursts():
            take(readings, hop.start_s)
        # The next hop may yet find the bit sync of a burst in the margin.
        take(filter(hop.owns, hop.late_readings(busy_until_s())), hop.start_s)
    return bursts


def _hops(audio: Floats, rate_hz: float) -> Iterator[Hop]:
    finder = AudioFinder(rate_hz)
    yield from finder.process(audio)
    yield from finder.finish()


def _is_sideband(candidate: Candidate, burst: Footprint, rate_hz: float) -> bool:
    """Sidebands that pass one end of the band come in at the other."""
    apart_hz = math.remainder(candidate.offset_hz - burst.offset_hz, rate_hz)
    return burst.accounts_for(candidate.sample / rate_hz, burst.offset_hz + apart_hz, candidate.power)


def _best(readings: Iterable[SoftBurst], least_snr: float) -> SoftBurst | None:
    """A clock that is off by half a bit blurs the bits, and one that is off by whole bits spoils the sync."""
    best, best_merit = None, 0.0
    for reading in readings:
        agreement = sync_agreement(reading.bits.llrs)
        if reading.bits.snr < least_snr or not _could_be_sync(agreement):
            continue
        merit = min(reading.bits.snr, AMPLE_BIT_SNR) * round(float(agreement.sum()))
        if merit > best_merit:
            best, best_merit = reading, merit
    return best


def _could_be_sync(agreement: Floats) -> bool:
    """Noise makes unsure errors. A sure one shows other data that happen to look like the sync."""
    odds_over_random_bits = np.prod(1 + agreement)
    return bool(np.sum(agreement < 0) <= _MOST_SYNC_ERRORS and odds_over_random_bits > _LEAST_SYNC_ODDS)


def _is_echo(
    footprint: Footprint, burst: Demodulated, earlier_footprint: Footprint, earlier: Demodulated
) -> bool:
    """The same burst again; or its harmonic, alias or mirror image."""
    if not footprint.shares_time(earlier_footprint):
        return False
    count = min(len(burst.bits), len(earlier.bits))
    difference = float(np.mean(burst.bits[:count] != earlier.bits[:count]))
    return footprint.shares_carrier(earlier_footprint) or difference < _MOST_ECHO_DIFFERENCE


def _burst(reading: SoftBurst, first_bit_s: float, offset_hz: float | None) -> Demodulated:
    return Demodulated(
        bits=(reading.bits.llrs > 0).astype(np.uint8),
        soft=reading.bits.llrs,
        start_s=float(first_bit_s - PREAMBLE_S),
        first_bit_s=float(first_bit_s),
        bit_rate=float(reading.bit_rate),
        snr=reading.bits.snr,
        inverted=reading.inverted,
        offset_hz=offset_hz,
        drift_hz_s=reading.drift_hz_s,
        power=None if offset_hz is None else reading.power,
        cn0_dbhz=reading.cn0_dbhz,
    )
