"""Acquires a strong burst without its preamble, whatever its drift and its clock.

The square of an offset-QPSK signal has two lines, at twice the carrier plus and minus the chip rate. They
give both, and the carrier's drift. Any few hundred chips then show their own place in the spreading code.
It needs about 47 dB-Hz.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import fft

from ..arrays import Complexes, Floats, fast_length, peak_offset, power_of
from ..short_time import frame_spectra
from .modulator import CHIP_RATE, CHIPS, codes

# The lines move by one bin in a frame at 300 Hz/s.
_FRAME_S = 0.04
_MOST_CLOCK_ERROR, _MOST_DRIFT_HZ_S = 0.013, 700.0
# Over the median bin. Noise gives such a pair once in a million frames.
_LEAST_LINE = 20.0
_LEAST_FRAMES = 4
_MOST_LINES = 8
# Half a bit, so that at most one of two pieces in a row holds a change of sign.
_PIECE_CHIPS, _PIECES = 128, 4
PROBE = 2 * _PIECE_CHIPS * _PIECES
"""The samples that `find_place` needs, at two a chip."""
# Over the mean of all places. Noise reaches 6.
_LEAST_MATCH = 9.0


@dataclass(frozen=True)
class Track:
    at_s: float
    """The middle of the stretch in which the lines were seen."""
    offset_hz: float
    drift_hz_s: float
    chip_rate: float


def has_lines(samples: Complexes, rate_hz: float) -> bool:
    """A quick look at the last frame."""
    return _pair_hz(_square_spectra(samples[-round(_FRAME_S * rate_hz) :], rate_hz)[0], rate_hz) is not None


def find_track(samples: Complexes, rate_hz: float) -> Track | None:
    """Of the burst that fills the start of these samples."""
    pairs = [_pair_hz(power, rate_hz) for power in _square_spectra(samples, rate_hz)]
    seen = [((n + 0.5) * round(_FRAME_S * rate_hz) / rate_hz, *pair) for n, pair in enumerate(pairs) if pair]
    if len(seen) < _LEAST_FRAMES:
        return None
    times_s, lower_hz, spacings_hz = np.array(seen).T
    # The lines may cross the edge of the band, and a frame may have caught another pair.
    lower_hz = lower_hz[0] + (lower_hz - lower_hz[0] + rate_hz / 2) % rate_hz - rate_hz / 2
    is_near = np.abs(lower_hz - np.median(lower_hz)) < 2 * _MOST_DRIFT_HZ_S * np.ptp(times_s) + 1 / _FRAME_S
    is_near &= np.abs(spacings_hz - np.median(spacings_hz)) < 1 / _FRAME_S
    if is_near.sum() < _LEAST_FRAMES:
        return None
    at_s, middles_hz = float(times_s[is_near].mean()), (lower_hz + spacings_hz / 2)[is_near] / 2
    drift_hz_s, offset_hz = np.polyfit(times_s[is_near] - at_s, middles_hz, 1)
    chip_rate = float(spacings_hz[is_near].mean()) / 2
    return Track(at_s, _unfolded_hz(samples, rate_hz, float(offset_hz)), float(drift_hz_s), chip_rate)


def find_place(probe: Complexes) -> tuple[int, bool] | None:
    """Which sample of its burst `probe` starts at, and whether that is a self-test. It lies about 0 Hz."""
    size, width = len(_code_spectrum(False)), 2 * _PIECE_CHIPS
    pieces = np.zeros((_PIECES, size), np.complex64)
    for n, piece in enumerate(pieces):
        piece[n * width : (n + 1) * width] = probe[n * width : (n + 1) * width]
    spectra, best = np.asarray(fft.fft(pieces, overwrite_x=True)).conj(), (_LEAST_MATCH, None)
    for self_test in (False, True):
        matches = power_of(np.asarray(fft.ifft(spectra * _code_spectrum(self_test)))).sum(axis=0)[: 2 * CHIPS]
        if (match := float(matches.max() / (matches.mean() + 1e-30))) > best[0]:
            best = match, (int(np.argmax(matches)), self_test)
    return best[1]


@cache
def _code_spectrum(self_test: bool) -> Complexes:
    """Of the I branch, whose chips have their middles at the odd samples."""
    chips = np.zeros(fast_length(2 * CHIPS + PROBE), np.float32)
    chips[1 : 2 * CHIPS : 2] = codes(self_test)[0]
    return np.asarray(fft.fft(chips))


def _square_spectra(samples: Complexes, rate_hz: float) -> Floats:
    width = round(_FRAME_S * rate_hz)
    return power_of(frame_spectra(samples * samples, width, width, fast_length(1.5 * width)))


def _pair_hz(power: Floats, rate_hz: float) -> tuple[float, float] | None:
    """The lower line, folded into the band, and the distance to the upper."""
    is_peak = (
        (power > _LEAST_LINE * np.median(power[::7]))
        & (power >= np.roll(power, 1))
        & (power > np.roll(power, -1))
    )
    bins = np.flatnonzero(is_peak)
    bins = bins[np.argsort(-power[bins])[:_MOST_LINES]]
    sizes = np.log(power.take(bins[:, None] + np.arange(-1, 2), mode="wrap") + 1e-30)
    lines_hz = [(n + peak_offset(*row)) * rate_hz / len(power) for n, row in zip(bins, sizes, strict=True)]
    for lower_hz in lines_hz:
        for upper_hz in lines_hz:
            error_hz = (upper_hz - lower_hz - 2 * CHIP_RATE + rate_hz / 2) % rate_hz - rate_hz / 2
            if abs(error_hz) < 2 * CHIP_RATE * _MOST_CLOCK_ERROR and upper_hz != lower_hz:
                return lower_hz, 2 * CHIP_RATE + error_hz
    return None


def _unfolded_hz(samples: Complexes, rate_hz: float, offset_hz: float) -> float:
    """The square leaves half the sample rate open. The turn from sample to sample settles it."""
    rough_hz = float(np.angle(np.vdot(samples[:-1], samples[1:]))) / (2 * np.pi) * rate_hz
    return offset_hz + round((rough_hz - offset_hz) / (rate_hz / 2)) * rate_hz / 2
