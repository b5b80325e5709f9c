"""What a stretch of a radio's stream shows, in bounded memory."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...dsp.arrays import Complexes, Floats
from ...dsp.decimator import to_complex
from ...dsp.spectra import decibels
from ...flowgraphs.live.clipping import is_clipped
from ...flowgraphs.live.clocks import Piece

# Chosen: the size of a look's spectrum, fine enough to set a signal apart from the floor.
_BINS = 1024
# Chosen: about so many looks are taken of each piece, which bounds the cost at any rate.
_LOOKS_A_PIECE = 16
# Chosen: so many bins are left out on each side, as DC and the noise that surrounds it are their own mirror
# image.
_DC_BINS = 4
# Chosen: a bin this far over the median, about 15 dB, holds a signal.
_SIGNAL_OVER_FLOOR = 30.0
# Chosen: even the coarsest noise does not repeat a stretch this long by chance.
_FINGERPRINT_FRAMES = 256
# Chosen: a stretch with fewer different values is too plain to tell.
_LEAST_FINGERPRINT_VALUES = 8
# Chosen: the least lag in each window of this length counts, since some piece in it comes without a delay.
_WINDOW_S = 0.5
# Chosen: fewer windows show no line and its scatter.
_LEAST_WINDOWS = 4
# Chosen: a window's least lag is seldom further than this from the line through the others, on a busy
# machine.
_LEAST_STEP_S = 0.012
# Chosen: a step must also stand this many standard deviations over the lag's usual changes.
_STEP_DEVIATIONS = 4
# Chosen: the lags are not trusted more closely than this, however well they fit.
_LEAST_JITTER_S = 0.0005
# Chosen: the rate's uncertainty is this many standard deviations of the lag, over the whole run.
_PACE_DEVIATIONS = 3
# Derived: Gaussian noise has a standard deviation of about this many times its median distance from the
# middle.
_DEVIATION_PER_MEDIAN = 1.48


@dataclass(frozen=True)
class Pace:
    error_ppm: float
    """Of the true sample rate, against the computer's clock."""
    uncertainty_ppm: float
    missing_s: float
    """Sudden and lasting delays, which only lost samples make."""


class Observation:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._ends_s: list[float] = []
        self._arrivals_s: list[float] = []
        self._rest = np.zeros(0, np.complex64)
        self._power, self._mirrored = np.zeros(_BINS), np.zeros(_BINS, complex)
        self._sum, self._looks = 0j, 0
        self.duration_s = self.clipped_s = self.peak = 0.0
        self._flat_looks = self._pieces = self._repeating_pieces = 0
        self._previous = self._rest

    def add(self, piece: Piece) -> None:
        piece_s = len(piece.samples) / self._rate_hz
        self.duration_s += piece_s
        if is_clipped(piece.samples):
            self.clipped_s += piece_s
        self._ends_s.append(piece.first / self._rate_hz + piece_s)
        self._arrivals_s.append(piece.arrived_s)
        samples = to_complex(piece.samples)
        self.peak = max(self.peak, float(np.abs(samples.view(np.float32)).max()))
        self._pieces += 1
        if _ends_as_before(self._previous, samples):
            self._repeating_pieces += 1
        self._previous = samples
        held = np.concatenate([self._rest, samples])
        looks = held[: len(held) // _BINS * _BINS].reshape(-1, _BINS)
        self._rest = held[looks.size :]
        self._add_looks(looks[:: max(len(looks) // _LOOKS_A_PIECE, 1)].astype(complex))

    @property
    def dc_dbfs(self) -> float:
        return _decibels(abs(self._sum / max(self._looks, 1)) ** 2)

    @property
    def level_dbfs(self) -> float:
        """Without the DC."""
        return _decibels(self._spectrum.sum())

    @property
    def floor_dbfs(self) -> float:
        """Of the noise, over the whole band."""
        return _decibels(float(np.median(self._spectrum)) * _BINS)

    @property
    def flat_share(self) -> float:
        """Of the time in which the samples do not change at all."""
        return self._flat_looks / max(self._looks, 1)

    @property
    def is_frozen(self) -> bool:
        """Noise that repeats is one buffer, given again and again."""
        return self._repeating_pieces > self._pieces / 2 and not self.has_signal

    @property
    def has_signal(self) -> bool:
        return bool(self._signal_bins.any())

    @property
    def image_db(self) -> float:
        """From x + k conj(x): a bin and its mirror bin are correlated by c = 2|k| / (1 + |k|^2)."""
        bins = self._signal_bins if self.has_signal else self._spectrum > 0
        bins = bins | _mirror(bins)
        correlation = min(abs(self._mirrored[bins].sum()) / self._power[bins].sum(), 1.0)
        return _decibels((correlation / (1 + np.sqrt(1 - correlation**2))) ** 2)

    def pace(self) -> Pace | None:
        """None if there is too little to tell."""
        ends_s, lags_s = self._least_lags()
        if len(ends_s) < _LEAST_WINDOWS:
            return None
        steps_s = _steps_s(ends_s, lags_s)
        lags_s = lags_s - np.cumsum(steps_s)
        slope = _median_slope(ends_s, lags_s)
        scatter_s = max(_scatter_s(lags_s - slope * ends_s), _LEAST_JITTER_S)
        # Each step was sized from two windows, whose errors it brings in.
        uncertainty = (
            _PACE_DEVIATIONS * scatter_s * np.sqrt(1 + 2 * np.count_nonzero(steps_s)) / float(np.ptp(ends_s))
        )
        return Pace(1e6 * (1 / max(1 + slope, 1e-6) - 1), 1e6 * float(uncertainty), float(steps_s.sum()))

    def _add_looks(self, looks: NDArray[Any]) -> None:
        window = np.hanning(_BINS)
        spectra = np.fft.fft(looks * window) / np.sqrt(_BINS * np.sum(window**2))
        self._power += (np.abs(spectra) ** 2).sum(axis=0)
        self._mirrored += (spectra * _mirror(spectra)).sum(axis=0)
        self._sum += complex(looks.mean(axis=1).sum())
        self._looks += len(looks)
        self._flat_looks += int(np.count_nonzero((looks == looks[:, :1]).all(axis=1)))

    @property
    def _spectrum(self) -> Floats:
        spectrum = self._power / max(self._looks, 1)
        spectrum[:_DC_BINS] = spectrum[-_DC_BINS + 1 :] = 0
        return spectrum

    @property
    def _signal_bins(self) -> NDArray[np.bool_]:
        return self._spectrum > _SIGNAL_OVER_FLOOR * np.median(self._spectrum)

    def _least_lags(self) -> tuple[Floats, Floats]:
        ends_s = np.array(self._ends_s)
        lags_s = np.array(self._arrivals_s) - ends_s
        windows = ends_s // _WINDOW_S
        best = [np.argmin(np.where(windows == window, lags_s, np.inf)) for window in np.unique(windows)]
        return ends_s[best], lags_s[best]


def _ends_as_before(previous: Complexes, samples: Complexes) -> bool:
    """Whether the last samples have come before, to the bit, in this piece or the one before it."""
    ending = samples[-_FINGERPRINT_FRAMES:]
    if len(np.unique(ending)) < _LEAST_FINGERPRINT_VALUES:
        return False
    return ending.tobytes() in previous.tobytes() + samples[:-1].tobytes()


def _steps_s(ends_s: Floats, lags_s: Floats) -> Floats:
    """The sudden rise of the lag at each window, where it lasts; else 0."""
    level_s = lags_s - np.median(np.diff(lags_s) / np.diff(ends_s)) * ends_s
    # A delay that goes again was only the computer being busy. The last window cannot show that.
    lasting_s = np.minimum.accumulate(level_s[::-1])[::-1]
    steps_s = np.concatenate([[0], np.diff(lasting_s)[:-1], [0]])
    return np.where(steps_s > max(_LEAST_STEP_S, _STEP_DEVIATIONS * _scatter_s(np.diff(level_s))), steps_s, 0)


def _median_slope(times: Floats, values: Floats) -> float:
    """Theil and Sen's, over pairs half the run apart."""
    half = len(times) // 2
    return float(np.median((values[half:] - values[:-half]) / (times[half:] - times[:-half])))


def _scatter_s(values_s: Floats) -> float:
    """As a standard deviation, but deaf to outliers."""
    return _DEVIATION_PER_MEDIAN * float(np.median(np.abs(values_s - np.median(values_s))))


def _mirror(spectra: NDArray[Any]) -> NDArray[Any]:
    """Bin -k in the place of bin k."""
    return np.roll(spectra[..., ::-1], 1, axis=-1)


def _decibels(power: float) -> float:
    return float(decibels(np.array(power)))
