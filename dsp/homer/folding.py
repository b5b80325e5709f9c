"""Finds a repeating sweep in a few seconds of audio.

The spectrogram must repeat, and folded at its period it must show one tone that glides one way and jumps
back. Speech does not repeat, a steady tone does not glide, and a siren does not jump.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Floats, moving_sum, peak_offset
from ..floors import nonzero
from ..jit import fast_kernel
from .detector import spectrogram
from .glide import fit_glide

# Chosen: 6.25 sweeps a second, well over the 4 of the standards, so that a faulty homer is heard too.
_SHORTEST_PERIOD_S = 0.16
# Derived: three such sweeps fill the receiver's window. It is 1.25 a second, where the standards ask for 2.
_LONGEST_PERIOD_S = 0.8
# Chosen: a self-test may have only three sweeps. This leaves room for a part of them to be missed.
_LEAST_SWEEPS = 2.4
# Chosen: samples shorter than this many of the shortest periods cannot hold those, and are not looked at.
_LEAST_PERIODS_HELD = 2.5

# Tuned on tests/flowgraphs/test_homer.py: a bin's mean is held to this many times the median bin's. With
# more, a steady tone hides the sweep; with less, a narrow sweep holds itself down.
_MOST_BIN_OVER_MEDIAN = 3
# Chosen: a frame 30 dB under the mean one counts as silent, and is not raised to the level of the rest.
_SILENT_SHARE = 1e-3
# Chosen: keeps the logarithm of an empty bin finite. Shares are about 1, whatever the scale of the samples.
_LEAST_SHARE = 1e-9

# Tuned on tests/flowgraphs/test_homer.py and `false_alarms`: the autocorrelation at the period, as a share of
# that at no lag. Higher loses weak homers, and lower sends more noise on to the fit.
_LEAST_REPEAT = 0.06
# Tuned on tests/flowgraphs/test_homer.py: a whole fraction of the best lag is the period if it repeats this
# share as well. Higher reports half the sweep rate, or nothing.
_LEAST_FRACTION_REPEAT = 0.7

# Chosen: the level on the track is averaged over this many frames, 0.2 s, to steady it.
_LEVEL_FRAMES = 25
# Chosen: it is read at this quantile, because the homer may fill only a part of the window.
_LEVEL_QUANTILE = 0.85
# Tuned on tests/flowgraphs/test_homer.py and `false_alarms`: over the mean bin. Higher loses weak homers, and
# lower lets noise through.
_LEAST_LEVEL = 2.5


@dataclass(frozen=True)
class FoundSweep:
    rate_hz: float
    """Sweeps a second."""
    first_hz: float
    last_hz: float
    start_s: float
    """From the first sample to where the sweeping begins."""
    stop_s: float
    quality: float
    """Greater for a stronger and longer one, whose figures are better."""


class _Track(NamedTuple):
    tones_hz: Floats
    """The strongest tone at each place in the period."""
    shares: Floats
    """What each frame holds at the tone of its place."""


class _Stretch(NamedTuple):
    """The frames in which a track is there."""

    start: int
    stop: int
    level: float
    """Over the mean bin."""


def find_sweep(tones: Complexes, rate_hz: float, least_level: float = _LEAST_LEVEL) -> FoundSweep | None:
    """In the output of `tone_band`. The tone must have `least_level` times the power of the mean bin."""
    if len(tones) < _LEAST_PERIODS_HELD * _SHORTEST_PERIOD_S * rate_hz:
        return None
    power, frequencies_hz, hop_s = spectrogram(tones, rate_hz)
    shares = _shares(power)
    period = _period(shares - shares.mean(axis=0), hop_s)
    if period is None:
        return None
    track = _fold(shares, period, frequencies_hz)
    glide = fit_glide(track.tones_hz)
    if glide is None:
        return None
    start, stop, level = _stretch(track.shares)
    if level < least_level or stop - start < _LEAST_SWEEPS * period:
        return None
    return FoundSweep(
        rate_hz=1 / float(period * hop_s),
        first_hz=glide.first_hz,
        last_hz=glide.last_hz,
        start_s=start * hop_s,
        stop_s=stop * hop_s,
        quality=float(level * (stop - start) ** 2),
    )


def _shares(power: Floats) -> Floats:
    """Each bin over its frame's mean, so that each frame counts the same. Steady tones are held down."""
    totals = power.sum(axis=0)
    most = nonzero(_MOST_BIN_OVER_MEDIAN * np.sort(totals)[len(totals) // 2])
    gains = 1 / np.maximum(totals / most, 1)
    shares = power * gains
    means = shares @ np.full(len(gains), 1 / len(gains), np.float32)
    shares *= 1 / (means + nonzero(_SILENT_SHARE * means.mean()))[:, None]
    return shares


def _period(change: Floats, hop_s: float) -> float | None:
    """In frames. `change` is each bin's departure from its own mean."""
    first = round(_SHORTEST_PERIOD_S / hop_s)
    last = min(round(_LONGEST_PERIOD_S / hop_s), len(change) // 2)
    repeats = _autocorrelation(change, last + 2)
    lag = first + int(np.argmax(repeats[first : last + 1]))
    if not repeats[lag] > _LEAST_REPEAT * repeats[0]:
        return None
    fine_lag = lag + peak_offset(*repeats[lag - 1 : lag + 2])
    # A whole number of frames may fit a multiple of the period better.
    for parts in (4, 3, 2):
        near = round(lag / parts)
        if near >= first and repeats[near - 1 : near + 2].max() > _LEAST_FRACTION_REPEAT * repeats[lag]:
            return fine_lag / parts
    return fine_lag


@fast_kernel
def _autocorrelation(rows: Floats, count: int) -> Floats:
    """Along the rows and summed over the columns, for the first `count` lags."""
    values = rows.ravel()
    sums = np.zeros(count)
    for lag in range(count):
        later = values[lag * rows.shape[1] :]
        total = np.float32(0)
        for n in range(len(later)):
            total += later[n] * values[n]
        sums[lag] = total
    return sums


def _fold(shares: Floats, period: float, frequencies_hz: Floats) -> _Track:
    """Adds up the frames that have the same place in the period."""
    count = round(period)
    frames = np.arange(len(shares))
    places = np.rint(frames % period * (count / period)).astype(int) % count
    folded = (places == np.arange(count)[:, None]).astype(np.float32) @ shares
    peaks = folded[:, 1:-1].argmax(axis=1) + 1
    offsets = [
        peak_offset(*np.log(row[n - 1 : n + 2] + _LEAST_SHARE)) for row, n in zip(folded, peaks, strict=True)
    ]
    tones_hz = np.interp(peaks + np.array(offsets), np.arange(len(frequencies_hz)), frequencies_hz)
    return _Track(tones_hz, shares[frames, peaks[places]])


def _stretch(on_track: Floats) -> _Stretch:
    """The one with the greatest sum above halfway from the level of noise, 1, to that of the track."""
    level = np.quantile(moving_sum(on_track, _LEVEL_FRAMES) / _LEVEL_FRAMES, _LEVEL_QUANTILE)
    totals = np.concatenate([[0], np.cumsum(on_track - (1 + level) / 2)])
    stop = int(np.argmax(totals - np.minimum.accumulate(totals)))
    start = int(np.argmin(totals[: stop + 1]))
    return _Stretch(start, stop, float(level))
