"""Finds a repeating sweep in a few seconds of audio.

The spectrogram must repeat, and folded at its period it must show one tone that glides one way and jumps
back. Speech does not repeat, a steady tone does not glide, and a siren does not jump.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..arrays import (
    Complexes,
    Floats,
    fast_length,
    moving_sum,
    peak_offset,
    smooth,
    strongest_peaks,
    window,
)
from ..downconverter import Downconverter
from ..history import History
from ..jit import fast_kernel
from ..short_time import frame_spectra, mean_power

_CENTER_HZ, _PASS_HZ = 1100.0, 920.0
_HOP_S = 0.008
_PERIODS_S = (0.16, 0.8)
_LEAST_REPEAT = 0.06
_LEAST_RANGE_HZ = 250.0
_MOST_LINES = 12
_SKIRTS_HZ, _SIDEBANDS_HZ = (90.0, 240.0), (300.0, 1600.0)
_LEAST_LINE_OVER_SKIRTS = 3.0
# The mean sideband bin over the line: 0.01 for a homer, and this for one of a sixth of its depth.
_LEAST_SIDEBANDS = 3e-4
# A faint homer's sidebands are lost in the noise, which on one side can read this low.
_LEAST_OF_THE_FLOOR = 0.8


@dataclass(frozen=True)
class FoundSweep:
    rate_hz: float
    first_hz: float
    last_hz: float
    start_s: float
    stop_s: float
    quality: float


def tone_band(rate_hz: float) -> Downconverter:
    return Downconverter(rate_hz, _CENTER_HZ, _PASS_HZ, 2300, 1120, 60)


def strongest_carriers_hz(
    band: History, start: int, stop: int, rate_hz: float, watch_hz: float, only_am: bool = True
) -> list[float]:
    """The strongest first."""
    size = fast_length(rate_hz / 30)
    start, stop = max(start, band.start), min(stop, band.stop)
    if stop - start < size:
        return []
    firsts = np.linspace(start, stop - size, 10).astype(int)
    frames = np.array([band.get(first, first + size) for first in firsts.tolist()])
    frames *= window(np.blackman, size)
    power = np.fft.fftshift(mean_power(np.asarray(fft.fft(frames, overwrite_x=True))))
    reach = min(int(watch_hz / rate_hz * size), size // 2 - 1)
    seen = power[size // 2 - reach - 1 : size // 2 + reach + 2]
    floor = float(np.median(seen[:: max(len(seen) // 500, 3)]))
    least = max(5 * floor, 1e-5 * float(seen.max()))
    peaks = strongest_peaks(seen[1:-1], least, round(2500 / rate_hz * size), _MOST_LINES if only_am else 3)
    return [
        (n - reach + float(peak_offset(*np.log(seen[n : n + 3] + 1e-30)))) * rate_hz / size
        for n in peaks
        if not only_am or _looks_like_am(power, size // 2 - reach + n, rate_hz / size, floor)
    ]


def _looks_like_am(power: Floats, line: int, bin_hz: float, floor: float) -> bool:
    """A narrow line with sidebands, which lie clear of it and on both sides."""

    def sides(span_hz: tuple[float, float]) -> list[float]:
        steps = np.arange(round(span_hz[0] / bin_hz), round(span_hz[1] / bin_hz) + 1)
        return [float(power.take(line + sign * steps, mode="wrap").mean()) for sign in (-1, 1)]

    is_narrow = power[line] > _LEAST_LINE_OVER_SKIRTS * min(sides(_SKIRTS_HZ))
    sidebands = min(sides(_SIDEBANDS_HZ)) - _LEAST_OF_THE_FLOOR * floor
    return bool(is_narrow and sidebands > _LEAST_SIDEBANDS * power[line])


def against_carrier(samples: Complexes, rate_hz: float) -> Complexes:
    """Turned so that the carrier, which lies near 0 Hz, is real."""
    carrier = smooth(samples, round(0.015 * rate_hz))
    return (samples * carrier.conj() / (np.abs(carrier) + 1e-30)).astype(np.complex64)


def spectrogram(tones: Complexes, rate_hz: float) -> tuple[Floats, Floats, float]:
    """Of the output of `tone_band`: a row of powers for each frame, the bins' frequencies, and the hop."""
    hop = round(_HOP_S * rate_hz)
    size = fast_length(3.3 * hop)
    spectra = frame_spectra(np.pad(tones, (3 * hop // 2, 3 * hop - 1 - 3 * hop // 2)), 3 * hop, hop, size)
    bins = np.arange(-int(_PASS_HZ / rate_hz * size), int(_PASS_HZ / rate_hz * size) + 1)
    return _bin_powers(spectra, len(bins) // 2), _CENTER_HZ + bins * rate_hz / size, hop / rate_hz


@fast_kernel
def _bin_powers(spectra: Complexes, reach: int) -> Floats:
    """From bin -`reach` to bin `reach`."""
    power = np.empty((len(spectra), 2 * reach + 1), np.float32)
    for row in range(len(spectra)):
        below, above, target = spectra[row, spectra.shape[1] - reach :], spectra[row], power[row]
        for n in range(reach):
            target[n] = below[n].real ** 2 + below[n].imag ** 2
        for n in range(reach + 1):
            target[reach + n] = above[n].real ** 2 + above[n].imag ** 2
    return power


def _shares(power: Floats) -> tuple[Floats, Floats]:
    """A steady tone is held down to the level of the rest, and each frame counts the same.

    Also gives each bin's departure from its mean.
    """
    usual = power.sum(axis=0)
    gains = 1 / np.maximum(usual / (3 * np.sort(usual)[len(usual) // 2] + np.float32(1e-30)), 1)
    shares = power * gains
    means = shares @ np.full(len(gains), 1 / len(gains), np.float32)
    shares *= 1 / (means + np.float32(1e-3 * means.mean() + 1e-30))[:, None]
    return shares, shares - shares.mean(axis=0)


def find_sweep(tones: Complexes, rate_hz: float) -> FoundSweep | None:
    if len(tones) < 2.5 * _PERIODS_S[0] * rate_hz:
        return None
    power, frequencies_hz, hop_s = spectrogram(tones, rate_hz)
    shares, change = _shares(power)
    period = _period(change, hop_s)
    if period is None:
        return None
    count = round(period)
    places = np.rint(np.arange(len(shares)) % period * (count / period)).astype(int) % count
    folded = (places == np.arange(count)[:, None]).astype(np.float32) @ shares
    peaks = folded[:, 1:-1].argmax(axis=1) + 1
    offsets = [peak_offset(*np.log(row[n - 1 : n + 2] + 1e-9)) for row, n in zip(folded, peaks, strict=True)]
    glide = _glide(np.interp(peaks + np.array(offsets), np.arange(len(frequencies_hz)), frequencies_hz))
    if glide is None:
        return None
    on_track = shares[np.arange(len(shares)), peaks[places]]
    level = np.quantile(moving_sum(on_track, 25) / 25, 0.85)
    # The stretch with the greatest sum above half that level.
    totals = np.concatenate([[0], np.cumsum(on_track - (1 + level) / 2)])
    stop = int(np.argmax(totals - np.minimum.accumulate(totals)))
    start = int(np.argmin(totals[: stop + 1]))
    if level < 2.5 or stop - start < 2.4 * period:
        return None
    return FoundSweep(
        1 / float(period * hop_s), *glide, start * hop_s, stop * hop_s, float(level * (stop - start) ** 2)
    )


@fast_kernel
def _autocorrelation(rows: Floats, count: int) -> Floats:
    values, sums = rows.ravel(), np.zeros(count)
    for lag in range(count):
        later, total = values[lag * rows.shape[1] :], np.float32(0)
        for n in range(len(later)):
            total += later[n] * values[n]
        sums[lag] = total
    return sums


def _period(change: Floats, hop_s: float) -> float | None:
    first, last = round(_PERIODS_S[0] / hop_s), min(round(_PERIODS_S[1] / hop_s), len(change) // 2)
    repeats = _autocorrelation(change, last + 2)
    lag = first + int(np.argmax(repeats[first : last + 1]))
    if not repeats[lag] > _LEAST_REPEAT * repeats[0]:
        return None
    # A whole number of frames may fit a multiple of the period better.
    for parts in (4, 3, 2):
        near = round(lag / parts)
        if near >= first and repeats[near - 1 : near + 2].max() > 0.7 * repeats[lag]:
            return (lag + peak_offset(*repeats[lag - 1 : lag + 2])) / parts
    return lag + peak_offset(*repeats[lag - 1 : lag + 2])


def _glide(track_hz: Floats) -> tuple[float, float] | None:
    """The first and last tone, if the track is one smooth sweep."""
    best, count = None, len(track_hz)
    jumps = np.abs(track_hz - np.roll(track_hz, 1))
    # Most of a sweep moves in small steps; the track of noise or of keying does not.
    if not 0.5 < np.median(jumps) < 200:
        return None
    middles_hz = np.median([np.roll(track_hz, n) for n in range(-2, 3)], axis=0)
    places = (np.arange(count) + 0.5) / count
    basis = np.vander(places, 5)
    for start in np.argsort(-jumps)[:4]:
        track, middles = np.roll([track_hz, middles_hz], -start, axis=1)
        good = (np.abs(track - middles) < 120) & (np.abs(places - 0.5) < 0.5 - 1 / count)
        if np.ptp(track[good] if good.any() else 0) < _LEAST_RANGE_HZ / 1.5:
            continue
        curve = np.zeros(5)
        for tolerance_hz in (90, 50, 45):
            curve = np.linalg.lstsq(basis[good], track[good])[0]
            good = (np.abs(track - basis @ curve) < tolerance_hz) & (np.abs(places - 0.5) < 0.5 - 1 / count)
        first_hz, last_hz = float(curve[-1]), float(curve.sum())
        steps = np.diff(basis @ curve) * count / (last_hz - first_hz + 1e-9)
        is_sweep = abs(last_hz - first_hz) > _LEAST_RANGE_HZ and np.mean(steps > 0.1) > 0.9
        if is_sweep and good.sum() > 0.8 * (count - 2) and (best is None or good.sum() > best[0]):
            # The curve may not run far beyond what was seen.
            reach_hz = 2 * abs(last_hz - first_hz) / count
            ends_hz = np.clip([first_hz, last_hz], track[good].min() - reach_hz, track[good].max() + reach_hz)
            best = good.sum(), float(ends_hz[0]), float(ends_hz[1])
    return best and best[1:]
