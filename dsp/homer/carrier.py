"""Follows a homer's carrier in short steps: whether it is there, and where."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..arrays import Floats, Samples, smooth

# A carrier that drifts or is pulled stays this near its mean.
_HOME_HZ = 300.0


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
        powers = smooth((samples - smooth(samples, width)) ** 2, width // 2)[width // 2 :: width]
        return Course(np.sqrt(np.maximum(powers, 0)), np.zeros(len(powers)), np.zeros(len(powers)))
    taper, hertz = np.hanning(width).astype(np.float32), np.fft.fftfreq(width, 1 / rate_hz)
    steps = samples[: len(samples) // width * width].reshape(-1, width)
    sizes = np.abs(np.asarray(fft.fft(steps * taper))) / taper.sum()
    at_home = sizes[:, np.abs(hertz) < _HOME_HZ].max(axis=1)
    size = size or float(np.quantile(at_home, 0.9)) + 1e-30
    # A neighbour is there while the carrier is at home, too.
    is_home = at_home > 0.5 * size
    away = np.maximum(sizes - 2 * np.median(sizes[is_home], axis=0), 0) if is_home.any() else sizes
    away = away * (np.abs(hertz - tuning_hz) > _HOME_HZ)
    tops = away.max(axis=1)
    has_left = (tops > 1.5 * at_home) & (np.abs(tops / size - 1) < 0.3)
    weights = (away * (away > 0.2 * tops[:, None])) ** 2
    away_hz = has_left * (weights @ hertz) / (weights.sum(axis=1) + 1e-30)
    return Course(np.where(has_left, tops, at_home), away_hz, tops)
