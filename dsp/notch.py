"""Finding and removing steady tones (spurs, a DC spike) around a burst."""

import numpy as np
from scipy import fft

from .arrays import Complexes, fast_length, peak_offset, phasor, power_of, smooth, strongest_peaks, window
from .short_time import frame_spectra

__all__ = ["remove_tones", "steady_tones_hz"]

_MOST_TONES = 6


def steady_tones_hz(samples: Complexes, rate_hz: float, piece_s: float = 0.1) -> list[float]:
    """The frequencies of tones that stand above the noise in every `piece_s` of the samples."""
    size = round(piece_s * rate_hz)
    count = len(samples) // size
    if count < 3:
        return []
    starts = np.linspace(0, len(samples) - size, count).astype(int)
    pieces = samples[starts[:, None] + np.arange(size)] * window(np.hanning, size)
    power = np.abs(np.fft.fft(pieces, fast_length(size))) ** 2
    least = power.min(axis=0)
    # The upper quartile, because a channel filter leaves much of the spectrum empty.
    floor = max(float(np.quantile(power, 0.75, axis=1).min()), 1e-7 * float(least.max()))
    is_peak = (least >= np.roll(least, 1)) & (least >= np.roll(least, -1))
    bins = strongest_peaks(least * is_peak, 4 * floor, spacing=2, most=_MOST_TONES)
    return _refined_hz(samples, rate_hz, bins, power.shape[1])


def _refined_hz(samples: Complexes, rate_hz: float, bins: list[int], bin_count: int) -> list[float]:
    if not bins:
        return []
    length = fast_length(2 * len(samples))
    fine = np.abs(np.asarray(fft.fft(samples * window(np.hanning, len(samples)), length)))
    scale = length / bin_count
    tones = []
    for coarse in bins:
        near = np.arange(round((coarse - 1) * scale), round((coarse + 1) * scale) + 1)
        top = int(near[np.argmax(fine[near % length])])
        cycles = (top + peak_offset(*fine[np.arange(top - 1, top + 2) % length])) / length
        tones.append((cycles - round(cycles)) * rate_hz)
    return tones


def remove_tones(
    samples: Complexes, rate_hz: float, tones_hz: list[float], span_s: float = 0.12
) -> Complexes:
    """Subtract each tone, following its level and phase over about 2 * `span_s`."""
    for tone_hz in tones_hz:
        tone = phasor(np.arange(len(samples)) * (tone_hz / rate_hz))
        samples = samples - smooth(samples * tone.conj(), round(span_s * rate_hz)) * tone
    return samples


def steady_lines_hz(samples: Complexes, rate_hz: float) -> list[float]:
    """Carriers that last through seconds of samples, also where they lie inside a modulated signal."""
    size = len(samples) // 3
    if size < 0.5 * rate_hz:
        return []
    length = fast_length(size)
    power = power_of(frame_spectra(samples[: 3 * size], size, size, length))
    least = power.min(axis=0)
    groups = np.take(power.mean(axis=0), np.arange(-(-length // 32) * 32).reshape(-1, 32), mode="wrap")
    around = np.repeat(np.partition(groups, 16, axis=1)[:, 16], 32)[:length]
    around = np.maximum(np.maximum(np.roll(around, 8), np.roll(around, -8)), 1e-9 * least.max())
    bins = strongest_peaks(least * (least > 5 * around), 0.0, spacing=6, most=_MOST_TONES)
    return _refined_hz(samples, rate_hz, bins, length)
