"""From the samples of an acquired burst to soft bits.

Each bit is despread at many delays. The chip clock is the straight line through them with the most energy.
The carrier is the chirp that best fits the bits' squares, in which the data cancel.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft

from .. import fir
from ..arrays import Complexes, Floats, phasor, power_of, smooth
from ..floors import nonzero
from ..jit import fast_kernel
from ..losses import erased, lost_chances
from ..resampler import interpolate
from .modulator import BITS_A_BRANCH, CHIP_RATE, CHIPS, CHIPS_A_BIT, PREAMBLE_BITS, codes
from .whitening import whitened

# Derived: on either side of the burst. It holds the 6 chips of _REACH, Q's offset and the matched filter.
MARGIN_CHIPS = 8
_BIT_S = CHIPS_A_BIT / CHIP_RATE
# Counted in one branch's bits. The search's timing and frequency are true for this instant.
_PREAMBLE_MIDDLE = PREAMBLE_BITS / 4
# The middle of each bit, from the middle of the burst.
_TIMES_S = (np.arange(BITS_A_BRANCH) - BITS_A_BRANCH / 2 + 0.5) * _BIT_S

# Derived: a half-sine chip at four samples a chip, which is cos(pi / 4) on either side of its middle.
_MATCHED_TAPS = np.array([0.7071, 1, 0.7071], np.float32)
# Chosen: the delays tried in the preamble's middle, in quarter chips. The search's own step is two of them.
_LATES = np.arange(-3, 3.1, 0.25)
# Chosen: their growth over the burst, in quarter chips. 20 is a clock 130 ppm off, as a cheap radio's may be.
_SLOPES = np.arange(-20, 20.1, 0.5)
# Derived: the quarter chips despread either way: the greatest delay and growth, and one to interpolate.
_REACH = 24

# Chosen: about as much drift as the search's coherent check bears. A quarter of a hertz a second, which is
# the most that the steps miss by, bends the phase by only 0.2 rad.
_DRIFTS_HZ_S = np.arange(-110, 110.1, 0.5)
# Chosen: over three times a branch's 150 bits, which gives the carrier in steps of 0.15 Hz.
_CARRIER_SIZE = 512
# The squares come once a bit and turn twice as fast as the carrier, which leaves this much open: 75 Hz.
_AMBIGUITY_HZ = CHIP_RATE / CHIPS_A_BIT / 2
# Tuned on `sensitivity:beacon` and `channels:sgb-iq`: the bits over which the rest of the phase is smoothed.
# Fewer let a weak burst slip by half a turn, and more do not follow phase noise.
_PHASE_BITS = 15

# Tuned on `channels:sgb-iq`: a bit under this share of the median size is left out of the level and the
# noise. Higher takes noisy bits for lost ones, and lower takes a dropout for noise.
_LEAST_HEARD_SIZE = 0.45
# Tuned on `channels:sgb-iq`: that holds only from this signal-to-noise ratio on. Below, noise makes such bits
# too.
_LEAST_STRONG_SNR = 25.0
# Tuned on `sensitivity:beacon`: folding at zero narrows the spread of a weak burst's sizes. With less than
# this to make up for it, the soft bits are too sure.
_FOLDING_ALLOWANCE = 1.15
# Chosen: the noise is taken as at least this share of the power, so that no bit is infinitely sure.
_LEAST_NOISE_SHARE = 1e-5
# Chosen: the signal is taken as at least this share of the noise, so that noise alone has a level too.
_LEAST_SNR = 1e-3
# Chosen: a bound on what is reported, well above where each branch's noise to the other ends the estimate.
_MOST_CN0_DBHZ = 65.0


@dataclass(frozen=True)
class SoftBurst:
    """The estimates are on top of what the samples were already corrected for."""

    llrs: Floats
    """log(P(1) / P(0)) for each bit of the message."""
    lost: Floats
    """Each bit's chance of not having been heard."""
    late_chips: float
    """Of the burst's start, beyond where it was acquired."""
    chip_rate: float
    offset_hz: float
    """In the middle of the burst."""
    drift_hz_s: float
    cn0_dbhz: float


class _Clock(NamedTuple):
    delays: Floats
    """For each bit, in the rows of the despread sums."""
    late_chips: float
    chip_rate: float


def despread(samples: Complexes, self_test: bool) -> SoftBurst:
    """`samples` are at two a chip about the carrier, from MARGIN_CHIPS before the burst to as many after."""
    i_sums, q_sums = _bit_sums(_matched(whitened(samples)), self_test)
    clock = _fit_clock(power_of(i_sums) + power_of(q_sums))
    # A row for each pair of bits. Q is turned onto I's axis.
    pairs = np.column_stack([_along(i_sums, clock.delays), -1j * _along(q_sums, clock.delays)])

    offset_hz, drift_hz_s = _fit_chirp(pairs)
    pairs *= phasor(-offset_hz * _TIMES_S - drift_hz_s / 2 * _TIMES_S**2)[:, None]
    phases = np.unwrap(np.angle(smooth(_squares(pairs), _PHASE_BITS))) / 2
    values = (pairs * np.exp(-1j * phases)[:, None]).ravel()
    # The square leaves the sign open, which the preamble's zeros settle.
    values *= np.sign(np.real(values[:PREAMBLE_BITS].sum()))
    # The burst lasts a second, so the turns that were left are hertz.
    offset_hz += float(phases[-1] - phases[0]) / (2 * np.pi)

    level, variance = _heard_level_and_variance(values)
    llrs, lost = _soft_bits(np.real(values[PREAMBLE_BITS:]), level, variance)
    cn0_dbhz = min(10 * math.log10(level**2 / variance / _BIT_S), _MOST_CN0_DBHZ)
    return SoftBurst(llrs, lost, clock.late_chips, clock.chip_rate, offset_hz, drift_hz_s, cn0_dbhz)


def _matched(samples: Complexes) -> Complexes:
    """At four samples a chip, through the filter matched to a half-sine chip."""
    fine = interpolate(lambda start, stop: samples[start:stop], 0.0, 0.5, 2 * len(samples))
    real = fir.centred(np.real(fine).copy(), _MATCHED_TAPS)
    imaginary = fir.centred(np.imag(fine).copy(), _MATCHED_TAPS)
    return real + np.complex64(1j) * imaginary


def _bit_sums(matched: Complexes, self_test: bool) -> tuple[Complexes, Complexes]:
    """For I and for Q: a row for each delay, and a column for each bit."""
    i_code, q_code = codes(self_test)
    # A chip's middle lies two samples into it, and Q's half a chip later.
    first = 4 * MARGIN_CHIPS + 2 - _REACH
    return _correlate(matched, i_code, first), _correlate(matched, q_code, first + 2)


@fast_kernel
def _correlate(matched: Complexes, code: Floats, first: int) -> Complexes:
    """Real and imaginary parts are summed as one row of floats, which vectorises."""
    sums = np.zeros((BITS_A_BRANCH, 2 * (2 * _REACH + 1)), np.float32)
    values = matched.view(np.float32)
    for chip in range(len(code)):
        row = sums[chip // CHIPS_A_BIT]
        source = values[2 * (first + 4 * chip) :]
        sign = code[chip]
        for n in range(len(row)):
            row[n] += sign * source[n]
    return sums.view(np.complex64).T.copy()


def _fit_clock(energies: Floats) -> _Clock:
    """The straight line with the most energy. `energies` has a row for each delay."""
    lates, slopes = (grid.ravel() for grid in np.meshgrid(_LATES, _SLOPES))
    bits_on = np.arange(BITS_A_BRANCH) - _PREAMBLE_MIDDLE
    lines = _REACH + lates[:, None] + slopes[:, None] * bits_on / BITS_A_BRANCH
    best = int(np.argmax(_along(energies, lines).sum(axis=1)))
    slope_chips = float(slopes[best]) / 4
    late_chips = float(lates[best]) / 4 - slope_chips * _PREAMBLE_MIDDLE / BITS_A_BRANCH
    return _Clock(lines[best].copy(), late_chips, CHIP_RATE * (1 - slope_chips / CHIPS))


def _along(table: np.ndarray, delays: Floats) -> np.ndarray:
    """Each bit's value at its own delay, between the two nearest rows of `table`."""
    low = np.clip(delays.astype(int), 0, len(table) - 2)
    bits = np.arange(table.shape[1])
    return table[low, bits] + (delays - low) * (table[low + 1, bits] - table[low, bits])


def _squares(pairs: Complexes) -> Complexes:
    return (pairs**2).sum(axis=1)


def _fit_chirp(pairs: Complexes) -> tuple[float, float]:
    """The carrier's offset in the middle of the burst, in Hz, and its drift in Hz a second."""
    steadied = _squares(pairs) * phasor(-np.outer(_DRIFTS_HZ_S, _TIMES_S**2))
    powers = power_of(np.asarray(fft.fft(steadied.astype(np.complex64), _CARRIER_SIZE)))
    row, column = divmod(int(np.argmax(powers)), _CARRIER_SIZE)
    drift_hz_s = float(_DRIFTS_HZ_S[row])
    offset_hz = float(np.fft.fftfreq(_CARRIER_SIZE, _BIT_S)[column]) / 2
    # The preamble was acquired at 0 Hz, which settles what the square leaves open.
    preamble_hz = offset_hz + drift_hz_s * _TIMES_S[int(_PREAMBLE_MIDDLE)]
    return offset_hz - _AMBIGUITY_HZ * round(preamble_hz / _AMBIGUITY_HZ), drift_hz_s


def _heard_level_and_variance(values: Complexes) -> tuple[float, float]:
    """A strong burst's are taken without the bits that it lost."""
    sizes = np.abs(np.real(values))
    level, variance = _level_and_variance(values[sizes >= _LEAST_HEARD_SIZE * np.median(sizes)])
    if level**2 < _LEAST_STRONG_SNR * variance:
        return _level_and_variance(values)
    return level, variance


def _level_and_variance(values: Complexes) -> tuple[float, float]:
    """A bit's amplitude, and the variance of the noise on it."""
    sizes = np.abs(np.real(values))
    power = float(np.mean(sizes**2))
    # Under the real part lies only noise; the imaginary part holds the other branch too.
    along = float(np.var(sizes)) * _FOLDING_ALLOWANCE
    across = float(np.mean(np.imag(values) ** 2))
    variance = nonzero(min(along, across) + _LEAST_NOISE_SHARE * power)
    return math.sqrt(max(power - variance, _LEAST_SNR * variance)), variance


def _soft_bits(values: Floats, level: float, variance: float) -> tuple[Floats, Floats]:
    """Each bit's log-likelihood ratio in Gaussian noise, and its chance of not having been heard."""
    # A bit that was not heard has only noise where its value should be.
    lost = lost_chances(level * (level - 2 * np.abs(values)) / (2 * variance))
    return erased(-2 * level / variance * values.astype(float), lost), lost
