"""Acquires a strong burst without its preamble, whatever its drift and its clock.

The square of an offset-QPSK signal has two lines, at twice the carrier plus and minus the chip rate. They
give both, and the carrier's drift. Any few hundred chips then show their own place in the spreading code.
It needs about 47 dB-Hz.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..arrays import Complexes, Floats, fast_length, peak_offset, power_of
from ..floors import fit_to_square, nonzero
from ..short_time import frame_spectra
from .modulator import CHIP_RATE, CHIPS, CHIPS_A_BIT, codes

# Derived: the lines move by about one bin in such a frame at a drift of 300 Hz/s.
_FRAME_S = 0.04
# Chosen: a frame is padded to at least this many times its length, so that a parabola fits a line's top.
_PADDING = 1.5
# Chosen: as a share. It is what the other signals' second tries allow for a recorder's wrong sample rate.
_MOST_CLOCK_ERROR = 0.013
# Chosen: like the first generation's second try, far more than a sound beacon or radio drifts.
_MOST_DRIFT_HZ_S = 700.0
# Tuned on tests/flowgraphs/test_real_channels.py: over the median bin. Noise gives such a pair once in a
# million frames, and higher needs a stronger burst.
_LEAST_LINE = 20.0
# Chosen: one bin in this many gives the median well enough.
_MEDIAN_STRIDE = 7
# Chosen: twice the points that a straight line needs, so that a stray frame does not make a track.
_LEAST_FRAMES = 4
# Chosen: the strongest lines that are tried in pairs. It leaves room for a few neighbours' lines.
_MOST_LINES = 8
# Derived: half a bit, so that at most one of two pieces in a row holds a change of sign.
_PIECE_CHIPS = CHIPS_A_BIT // 2
# Chosen: with this many pieces, at least two are free of such a change.
_PIECES = 4
PROBE = 2 * _PIECE_CHIPS * _PIECES
"""The samples that `find_place` needs, at two a chip."""
# Tuned on tests/flowgraphs/test_real_channels.py: over the mean of all places. Noise reaches 6, and higher
# needs a stronger burst.
_LEAST_MATCH = 9.0


@dataclass(frozen=True)
class Track:
    """A burst's carrier and clock."""

    at_s: float
    """The middle of the stretch in which the lines were seen."""
    offset_hz: float
    """At that time."""
    drift_hz_s: float
    chip_rate: float


class PlaceInCode(NamedTuple):
    sample: int
    """From the burst's start, at two a chip."""
    self_test: bool


class _Pair(NamedTuple):
    lower_hz: float
    """The lower line, folded into the band."""
    spacing_hz: float
    """From it to the upper line."""


def has_lines(samples: Complexes, rate_hz: float) -> bool:
    """A quick look at the last frame."""
    [power] = _square_spectra(samples[-round(_FRAME_S * rate_hz) :], rate_hz)
    return _find_pair(power, rate_hz) is not None


def find_track(samples: Complexes, rate_hz: float) -> Track | None:
    """Of the burst that fills the start of these samples."""
    width = round(_FRAME_S * rate_hz)
    pairs = [_find_pair(power, rate_hz) for power in _square_spectra(samples, rate_hz)]
    seen = [((n + 0.5) * width / rate_hz, *pair) for n, pair in enumerate(pairs) if pair]
    if len(seen) < _LEAST_FRAMES:
        return None
    times_s, lower_hz, spacings_hz = np.array(seen).T
    # The lines may cross the edge of the band.
    lower_hz = lower_hz[0] + (lower_hz - lower_hz[0] + rate_hz / 2) % rate_hz - rate_hz / 2
    is_own = _is_same_pair(times_s, lower_hz, spacings_hz)
    if is_own.sum() < _LEAST_FRAMES:
        return None
    at_s = float(times_s[is_own].mean())
    carriers_hz = (lower_hz + spacings_hz / 2)[is_own] / 2
    drift_hz_s, offset_hz = np.polyfit(times_s[is_own] - at_s, carriers_hz, 1)
    chip_rate = float(spacings_hz[is_own].mean()) / 2
    return Track(at_s, _unfolded_hz(samples, rate_hz, float(offset_hz)), float(drift_hz_s), chip_rate)


def find_place(probe: Complexes, least_match: float = _LEAST_MATCH) -> PlaceInCode | None:
    """Where in its burst `probe` starts. Its carrier lies about 0 Hz.

    The best place must match `least_match` times as well as the mean one.
    """
    width = 2 * _PIECE_CHIPS
    pieces = np.zeros((_PIECES, len(_code_spectrum(False))), np.complex64)
    for n, piece in enumerate(pieces):
        piece[n * width : (n + 1) * width] = probe[n * width : (n + 1) * width]
    spectra = np.asarray(fft.fft(pieces, overwrite_x=True)).conj()
    best = None
    for self_test in (False, True):
        # The pieces add as powers, because their bits are unknown.
        matches = power_of(np.asarray(fft.ifft(spectra * _code_spectrum(self_test)))).sum(axis=0)[: 2 * CHIPS]
        match = float(matches.max() / nonzero(matches.mean()))
        if match > least_match:
            least_match = match
            best = PlaceInCode(int(np.argmax(matches)), self_test)
    return best


def _square_spectra(samples: Complexes, rate_hz: float) -> Floats:
    """The power spectrum of each frame's square."""
    width = round(_FRAME_S * rate_hz)
    samples = fit_to_square(samples)
    return power_of(frame_spectra(samples * samples, width, width, fast_length(_PADDING * width)))


def _find_pair(power: Floats, rate_hz: float) -> _Pair | None:
    """The strongest two lines that lie twice the chip rate apart."""
    lines_hz = _strongest_lines_hz(power, rate_hz)
    for lower_hz in lines_hz:
        for upper_hz in lines_hz:
            error_hz = (upper_hz - lower_hz - 2 * CHIP_RATE + rate_hz / 2) % rate_hz - rate_hz / 2
            if abs(error_hz) < 2 * CHIP_RATE * _MOST_CLOCK_ERROR and upper_hz != lower_hz:
                return _Pair(lower_hz, 2 * CHIP_RATE + error_hz)
    return None


def _strongest_lines_hz(power: Floats, rate_hz: float) -> list[float]:
    is_high = power > _LEAST_LINE * np.median(power[::_MEDIAN_STRIDE])
    bins = np.flatnonzero(is_high & (power >= np.roll(power, 1)) & (power > np.roll(power, -1)))
    bins = bins[np.argsort(-power[bins])[:_MOST_LINES]]
    tops = np.log(nonzero(power.take(bins[:, None] + np.arange(-1, 2), mode="wrap")))
    return [(n + peak_offset(*top)) * rate_hz / len(power) for n, top in zip(bins, tops, strict=True)]


def _is_same_pair(times_s: Floats, lower_hz: Floats, spacings_hz: Floats) -> np.ndarray:
    """Which frames agree with most of them. A frame may have caught another pair."""
    bin_hz = 1 / _FRAME_S
    is_near = np.abs(lower_hz - np.median(lower_hz)) < 2 * _MOST_DRIFT_HZ_S * np.ptp(times_s) + bin_hz
    return is_near & (np.abs(spacings_hz - np.median(spacings_hz)) < bin_hz)


def _unfolded_hz(samples: Complexes, rate_hz: float, offset_hz: float) -> float:
    """The square leaves half the sample rate open. The turn from sample to sample settles it."""
    rough_hz = float(np.angle(np.vdot(samples[:-1], samples[1:]))) / (2 * np.pi) * rate_hz
    return offset_hz + round((rough_hz - offset_hz) / (rate_hz / 2)) * rate_hz / 2


@cache
def _code_spectrum(self_test: bool) -> Complexes:
    """Of the I branch, whose chips have their middles at the odd samples."""
    chips = np.zeros(fast_length(2 * CHIPS + PROBE), np.float32)
    chips[1 : 2 * CHIPS : 2] = codes(self_test)[0]
    return np.asarray(fft.fft(chips))
