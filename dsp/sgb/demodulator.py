"""From an acquired burst to soft bits.

Each bit is despread at many delays. The chip clock is the straight line through them with the most energy.
The carrier is the chirp that best fits the bits' squares.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from .. import fir
from ..arrays import Complexes, Floats, phasor, power_of, smooth
from ..jit import fast_kernel
from ..losses import erased, lost_chances
from ..resampler import interpolate
from .modulator import CHIP_RATE, CHIPS, CHIPS_A_BIT, PREAMBLE_BITS, codes
from .search import whitened

# Quarter chips either way: enough for a clock 130 ppm off.
_REACH = 24
MARGIN_CHIPS = 8
_BITS = CHIPS // CHIPS_A_BIT
_BIT_S = CHIPS_A_BIT / CHIP_RATE
_DRIFTS_HZ_S = np.arange(-110, 110.1, 0.5)
_MOST_CN0_DBHZ = 65.0
# From this signal-to-noise ratio on, a bit under this share of the usual size is a lost one, not a noisy one.
_LEAST_STRONG_SNR, _LEAST_HEARD_SIZE = 25.0, 0.45


@dataclass(frozen=True)
class SoftBurst:
    llrs: Floats
    lost: Floats
    """Each bit's chance of not having been heard."""
    late_chips: float
    """Of the burst's start, beyond where it was acquired."""
    chip_rate: float
    offset_hz: float
    """In the middle of the burst."""
    drift_hz_s: float
    cn0_dbhz: float
    points: Complexes
    """I's bits on the real axis, and Q's on the imaginary one."""


def demodulate(samples: Complexes, self_test: bool) -> SoftBurst:
    """`samples` are at two a chip about the carrier, from MARGIN_CHIPS before the burst to as many after."""
    clean = whitened(samples)
    fine = interpolate(lambda start, stop: clean[start:stop], 0.0, 0.5, 2 * len(clean))
    taps = np.array([0.7071, 1, 0.7071], np.float32)
    matched = fir.centred(np.real(fine).copy(), taps) + np.complex64(1j) * fir.centred(
        np.imag(fine).copy(), taps
    )
    # A chip's middle lies two samples into it, and Q's half a chip later.
    sums = np.array(
        [
            _despread(matched, codes(self_test)[branch], 4 * MARGIN_CHIPS + 2 + 2 * branch - _REACH)
            for branch in (0, 1)
        ]
    )
    bits = np.arange(_BITS)
    lates, slopes = np.meshgrid(np.arange(-3, 3.1, 0.25), np.arange(-20, 20.1, 0.5))
    lines = _REACH + lates.reshape(-1, 1) + slopes.reshape(-1, 1) * (bits - PREAMBLE_BITS / 4) / _BITS
    best = int(np.argmax(_along(power_of(sums).sum(axis=0), lines).sum(axis=1)))
    values = np.column_stack([_along(sums[0], lines[best]), -1j * _along(sums[1], lines[best])])

    times_s = (bits - _BITS / 2 + 0.5) * _BIT_S
    squares = (values**2).sum(axis=1) * phasor(-np.outer(_DRIFTS_HZ_S, times_s**2))
    row, column = divmod(
        int(np.argmax(power_of(np.asarray(fft.fft(squares.astype(np.complex64), 512))))), 512
    )
    drift_hz_s, offset_hz = float(_DRIFTS_HZ_S[row]), float(np.fft.fftfreq(512, _BIT_S)[column]) / 2
    # The square leaves 75 Hz open, which the preamble settles: it was acquired at 0 Hz.
    offset_hz -= 75 * round((offset_hz + drift_hz_s * times_s[PREAMBLE_BITS // 4]) / 75)
    values *= phasor(-offset_hz * times_s - drift_hz_s / 2 * times_s**2)[:, None]
    turns = np.unwrap(np.angle(smooth((values**2).sum(axis=1), 15))) / 2
    values = (values * np.exp(-1j * turns)[:, None]).ravel()
    values *= np.sign(np.real(values[:PREAMBLE_BITS].sum()))

    sizes = np.abs(np.real(values))
    level, spread = _level_and_spread(values[sizes >= _LEAST_HEARD_SIZE * np.median(sizes)])
    if level**2 < _LEAST_STRONG_SNR * spread:
        level, spread = _level_and_spread(values)
    # A bit that was not heard has only noise where its value should be.
    lost = lost_chances(level * (level - 2 * sizes[PREAMBLE_BITS:]) / (2 * spread))
    llrs = erased(-2 * level / spread * np.real(values[PREAMBLE_BITS:]).astype(float), lost)
    cn0_dbhz = min(10 * math.log10(level**2 / spread / _BIT_S), _MOST_CN0_DBHZ)
    slope = float(slopes.ravel()[best]) / 4
    return SoftBurst(
        llrs,
        lost,
        float(lates.ravel()[best]) / 4 - slope * PREAMBLE_BITS / 4 / _BITS,
        CHIP_RATE * (1 - slope / CHIPS),
        offset_hz + float(turns[-1] - turns[0]) / (2 * np.pi),
        drift_hz_s,
        cn0_dbhz,
        (values * np.resize([1, 1j], len(values)) / level).astype(np.complex64),
    )


def _level_and_spread(values: Complexes) -> tuple[float, float]:
    # Under the real part lies only noise; the imaginary part holds the other branch too.
    sizes = np.abs(np.real(values))
    power = float(np.mean(sizes**2))
    spread = min(float(np.var(sizes)) * 1.15, float(np.mean(np.imag(values) ** 2))) + 1e-5 * power + 1e-30
    return math.sqrt(max(power - spread, 1e-3 * spread)), spread


def _along(table: np.ndarray, lines: Floats) -> np.ndarray:
    """`table` has a row for each delay; `lines` has a delay for each bit."""
    low, bits = np.clip(lines.astype(int), 0, len(table) - 2), np.arange(table.shape[1])
    return table[low, bits] + (lines - low) * (table[low + 1, bits] - table[low, bits])


@fast_kernel
def _despread(matched: Complexes, code: Floats, first: int) -> Complexes:
    sums = np.zeros((_BITS, 2 * (2 * _REACH + 1)), np.float32)
    values = matched.view(np.float32)
    for chip in range(len(code)):
        row, source, sign = sums[chip // CHIPS_A_BIT], values[2 * (first + 4 * chip) :], code[chip]
        for n in range(len(row)):
            row[n] += sign * source[n]
    return sums.view(np.complex64).T.copy()
