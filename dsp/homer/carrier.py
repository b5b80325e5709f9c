"""Follows a homer's carrier in short steps: whether it is there, and where."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..arrays import Complexes, Floats, Samples, smooth
from ..floors import nonzero

# Chosen: a carrier that drifts or is pulled stays this near its mean, and the lowest tone lies no nearer.
_HOME_HZ = 300.0
# Chosen: a carrier's size is first read at this quantile, because it may be off for most of the samples.
_SIZE_QUANTILE = 0.9
# Chosen: it is at home while more than this share of its size is there.
_LEAST_HOME_SHARE = 0.5
# Tuned on tests/lab/test_homer.py: only what is over this many times a bin's usual size is new. With less,
# noise and the sweeping sidebands are.
_NEW_OVER_USUAL = 2
# Tuned on tests/lab/test_homer.py: the carrier has left if a new line is this many times what remains at
# home.
_LEAST_OVER_HOME = 1.5
# Tuned on tests/lab/test_homer.py: that line must have the carrier's own size to within this share. Looser
# takes a neighbour in a gap for the carrier.
_SAME_SIZE_SHARE = 0.3
# Chosen: its frequency is the centre of the bins over this share of its top, which leaves out the noise.
_LEAST_LINE_SHARE = 0.2


@dataclass(frozen=True)
class Course:
    """One value a step."""

    sizes: Floats
    """Of the carrier, or for audio of the tone."""
    away_hz: Floats
    """Where it is, if it has left 0 Hz."""
    elsewhere: Floats
    """The size of all that is new beside its usual spectrum."""


def follow_carrier(samples: Samples, rate_hz: float, step_s: float, size: float, tuning_hz: float) -> Course:
    """`size` is the carrier's so far, or 0. At `tuning_hz` lies DC, which an AGC lifts in a gap."""
    width = round(step_s * rate_hz)
    if not np.iscomplexobj(samples):
        return _audio_course(samples, width)
    sizes = _step_spectra(samples, width)
    hertz = np.fft.fftfreq(width, 1 / rate_hz)
    at_home = sizes[:, np.abs(hertz) < _HOME_HZ].max(axis=1)
    if not size:
        size = nonzero(float(np.quantile(at_home, _SIZE_QUANTILE)))
    new = _new_sizes(sizes, at_home > _LEAST_HOME_SHARE * size) * (np.abs(hertz - tuning_hz) > _HOME_HZ)
    tops = new.max(axis=1)
    has_left = (tops > _LEAST_OVER_HOME * at_home) & (np.abs(tops / size - 1) < _SAME_SIZE_SHARE)
    weights = (new * (new > _LEAST_LINE_SHARE * tops[:, None])) ** 2
    centres_hz = (weights @ hertz) / nonzero(weights.sum(axis=1))
    return Course(np.where(has_left, tops, at_home), np.where(has_left, centres_hz, 0.0), tops)


def _audio_course(audio: Floats, width: int) -> Course:
    """Audio has no carrier, so the tone's root mean square stands for it."""
    tone = audio - smooth(audio, width)
    powers = smooth(tone**2, width // 2)[width // 2 :: width]
    return Course(np.sqrt(np.maximum(powers, 0)), np.zeros(len(powers)), np.zeros(len(powers)))


def _step_spectra(samples: Complexes, width: int) -> Floats:
    """A row of amplitudes for each step."""
    taper = np.hanning(width).astype(np.float32)
    steps = samples[: len(samples) // width * width].reshape(-1, width)
    return np.abs(np.asarray(fft.fft(steps * taper))) / taper.sum()


def _new_sizes(sizes: Floats, is_home: np.ndarray) -> Floats:
    """Without the neighbours, which are there while the carrier is at home, too."""
    if not is_home.any():
        return sizes
    return np.maximum(sizes - _NEW_OVER_USUAL * np.median(sizes[is_home], axis=0), 0)
