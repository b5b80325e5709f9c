"""From samples to the bits of each burst: the receiver's own stages, run over one whole stretch."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arguments import as_complex_row, as_finite_samples, require_rate
from ..arrays import Floats
from ..downconverter import Downconverter
from .acquisition import BURST, LEAD, LEAST_HELD, Candidate, better_twin, is_ghost, search_hop, still_on
from .band import LEAST_BAND_RATE_HZ, PASS_HZ, Band
from .despreading import MARGIN_CHIPS, despread
from .modulator import CHIP_RATE, CHIPS, LEAST_RATE_HZ
from .search import HOP, RATE_HZ


@dataclass(frozen=True, eq=False)
class Demodulated:
    """One burst's 250 message bits, before error correction, and what was estimated on the way."""

    bits: NDArray[np.uint8]
    """The hard decisions, 0 or 1, in the order sent. The preamble is left out."""
    soft: Floats
    """Each bit's log-likelihood ratio, ln(P(1) / P(0)): positive for a 1, and at most about 21 in size."""
    lost: Floats
    """Each bit's chance, from 0 to 1, that a dropout or the end of the samples took it."""
    start_s: float
    """The start of the preamble, in seconds from the first sample. Negative if it began before that."""
    offset_hz: float
    """The carrier's frequency in the middle of the burst, in Hz from 0 Hz of the samples."""
    drift_hz_s: float
    """The carrier's drift in Hz a second, as it is once swapped I and Q are put right."""
    chip_rate: float
    """In chips a second on each branch, in steps of an eighth."""
    cn0_dbhz: float
    """The burst's power over the noise in 1 Hz, in dB-Hz. It levels off near 52."""
    self_test: bool
    """It was spread with the codes that mark a self-test."""
    is_mirrored: bool
    """I and Q are swapped in the samples. The bits have been put right."""


def demodulate(samples: ArrayLike, rate_hz: float, *, near_hz: float = 0.0) -> list[Demodulated]:
    """Find the second-generation bursts in IQ samples, and give their soft and hard bits.

    A burst is found by its preamble, with either code, at any time and within 25 kHz of `near_hz`. Its chip
    clock may be 130 ppm off, its I and Q swapped, and narrow signals may lie on top of it. Each bit is then
    despread coherently. With the chips y after the matched filter, the code c, the carrier's phase phi, and
    the bits' amplitude A and noise variance v:

        z[n] = Re(exp(-j phi[n]) sum(c[k] y[k])),  over the 256 chips k of bit n
        soft[n] = -2 A z[n] / v

    In white noise the error rate is close to that of BPSK, Q(sqrt(2 Eb/N0)), with Eb/N0 = C/N0 / 300 Hz.
    Most bursts are found from 30 dB-Hz on. The bits are not checked, so a burst whose clock or drift is out
    of range can give wrong ones. `gmdss.flowgraphs.decode_samples` adds the error correction, and a second
    try for such bursts.

    A burst 25 to 63 kHz from `near_hz` can pass for a mirrored one that is a chip rate nearer. Its bits are
    right, but its `offset_hz` is 38.4 kHz off. So doubt the frequency wherever `is_mirrored` is unexpected.

    Args:
        samples: One row of complex samples, at any scale.
        rate_hz: Their rate, at least 100 kHz.
        near_hz: Where to search, in Hz from 0 Hz of the samples.

    Returns:
        One result for each burst, in order of time. Noise, silence or too few samples give none.

    Raises:
        ValueError: The samples are real, not one row or not finite; the rate is too low; or `near_hz` lies
            outside the sampled band.

    Example:
        A burst that starts 0.1 s in, 7 kHz off, and 10 dB below the noise:

        >>> import numpy as np
        >>> from gmdss.dsp.sgb import demodulate, modulate
        >>> random = np.random.default_rng(0)
        >>> bits = random.integers(2, size=250)
        >>> sent = modulate(bits, 128e3, start_s=-0.1, count=160_000)
        >>> carrier = np.exp(2j * np.pi * 7000 / 128e3 * np.arange(160_000))
        >>> noise = random.normal(scale=5**0.5, size=(160_000, 2)) @ [1, 1j]
        >>> [burst] = demodulate(sent * carrier + noise, 128e3)
        >>> print(f"{burst.start_s:.3f} s, {burst.offset_hz:.0f} Hz, {np.sum(burst.bits != bits)} errors")
        0.100 s, 7000 Hz, 0 errors
    """
    require_rate("a burst", rate_hz, LEAST_RATE_HZ)
    if not abs(near_hz) <= rate_hz / 2:
        raise ValueError(f"near_hz is {near_hz:g}, outside the sampled band of ±{rate_hz / 2:g} Hz")
    front = Downconverter(rate_hz, near_hz, PASS_HZ, LEAST_BAND_RATE_HZ)
    band = Band(front.output_rate_hz)
    band.append(front.whole(as_finite_samples(as_complex_row("samples", samples))))

    firsts = range(-LEAD, math.floor(band.stop - LEAST_HELD) + 1, HOP)
    waiting = [candidate for first in firsts for candidate in search_hop(band, first)]
    heard: list[Candidate] = []
    while waiting:
        candidate = waiting.pop(0)
        if not is_ghost(candidate, still_on(heard, candidate.place), waiting):
            heard.append(better_twin(band, candidate))
    bursts = [read_burst(band, candidate, near_hz) for candidate in heard]
    return sorted(bursts, key=lambda burst: burst.start_s)


def read_burst(band: Band, candidate: Candidate, band_hz: float) -> Demodulated:
    """Despreads a candidate, and adds the fine estimates to its own. `band_hz` is the band's middle."""
    acquired = candidate.acquired
    first = candidate.place - 2 * MARGIN_CHIPS / candidate.clock
    samples = band.about_carrier(first, BURST, acquired.offset_hz, candidate.drift_hz_s, candidate.clock)
    fine = despread(samples.conj() if acquired.is_mirrored else samples, acquired.self_test)

    sign = -1 if acquired.is_mirrored else 1
    chip_rate = fine.chip_rate * candidate.clock
    duration_s = CHIPS / chip_rate
    middle_hz = acquired.offset_hz + candidate.drift_hz_s * duration_s / 2
    return Demodulated(
        bits=(fine.llrs > 0).astype(np.uint8),
        soft=fine.llrs,
        lost=fine.lost,
        start_s=candidate.place / RATE_HZ + fine.late_chips / CHIP_RATE,
        offset_hz=middle_hz + sign * fine.offset_hz + band_hz,
        drift_hz_s=fine.drift_hz_s + sign * candidate.drift_hz_s,
        chip_rate=chip_rate,
        cn0_dbhz=fine.cn0_dbhz,
        self_test=acquired.self_test,
        is_mirrored=acquired.is_mirrored,
    )
