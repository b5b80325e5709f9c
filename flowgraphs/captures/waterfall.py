"""Spectra against time, of a file of any length."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ...dsp.arrays import Floats, Samples, fast_length, power_of
from ...dsp.decimator import to_complex
from ...dsp.spectra import decibels
from ...sdr.capture import Capture

# Chosen: about a window's width in pixels.
COLUMNS = 1024
# Chosen: about a waterfall's height in pixels.
ROWS = 400
# Tuned on `scope`: the spectra that are averaged for a row. More are smoother, and slower to read.
_LOOKS = 4
# Chosen: the sizes that a user may pick, from 128 to 65,536.
FFT_SIZES = tuple(1 << power for power in range(7, 17))
# Chosen: a frame spans at most this many rows, or a burst's edges would smear.
_MOST_ROWS_A_FRAME = 6
# Derived: the noise bandwidth of Blackman's window.
BLACKMAN_NOISE_BINS = 1.727
# Derived: `decibels` gives this for silence.
SILENCE_DB = -200.0
# Chosen: the colours start at this quantile of the levels, which is noise unless the band is full.
_NOISE_QUANTILE = 0.3
# Chosen: every third row and column is enough to find it.
_NOISE_STRIDE = 3
# Chosen: the colours span at least this, so that noise alone looks dark.
_LEAST_RANGE_DB = 25
# Chosen: and at most this, so that a clean file's rounding does not show.
_MOST_RANGE_DB = 90


@dataclass(frozen=True)
class Picture:
    levels_db: Floats
    """dBFS, with a row for each time."""
    span_s: tuple[float, float]
    span_hz: tuple[float, float]
    """From the centre."""
    fft_size: int
    resolution_hz: float
    """The noise bandwidth of a bin."""

    @property
    def frequencies_hz(self) -> Floats:
        edges = np.linspace(*self.span_hz, self.levels_db.shape[1] + 1)
        return (edges[1:] + edges[:-1]) / 2

    def narrowed(self, columns: int) -> Floats:
        """To at most this many, each the peak of its bins: a screen would drop a thin line."""
        have = self.levels_db.shape[1]
        if not 0 < columns < have:
            return self.levels_db
        return np.maximum.reduceat(self.levels_db, np.arange(columns) * have // columns, axis=1)

    def row_at(self, time_s: float) -> Floats | None:
        start_s, stop_s = self.span_s
        if not start_s <= time_s < stop_s:
            return None
        return self.levels_db[int((time_s - start_s) / (stop_s - start_s) * len(self.levels_db))]

    def spectrum_db(self, rows: int | None = None) -> tuple[Floats, Floats]:
        """The mean of the last `rows`, and the peak of all."""
        recent_db = self.levels_db[-rows:] if rows else self.levels_db
        return decibels((10 ** (recent_db / 10)).mean(axis=0)), self.levels_db.max(axis=0)

    @property
    def range_db(self) -> tuple[float, float]:
        """From the noise to the strongest signal."""
        floor_db = top_db = float(self.levels_db.max())
        least_heard_db = SILENCE_DB + 1
        if top_db > least_heard_db:
            seen_db = self.levels_db[::-_NOISE_STRIDE, ::_NOISE_STRIDE]
            noise_db = float(np.quantile(seen_db[seen_db > least_heard_db], _NOISE_QUANTILE))
            floor_db = max(noise_db, top_db - _MOST_RANGE_DB)
        return floor_db, max(top_db, floor_db + _LEAST_RANGE_DB)


def picture_notes(capture: Capture) -> list[str]:
    notes = []
    if len(capture.segments) > 1:
        notes.append("dotted lines part its segments, and the time axis leaves out the gaps between them")
    if capture.kind == "audio" and capture.channels > 1:
        notes.append(f"the picture shows the loudest of its {capture.channels} channels at each point")
    return notes


def shifted_power(frames: Samples, is_audio: bool) -> Floats:
    """A full-scale carrier is 1; so is a full-scale sine in audio, which has half its size on each side."""
    window = np.blackman(frames.shape[-1]).astype(np.float32)
    window *= (2 if is_audio else 1) / window.sum()
    spectra = np.asarray(fft.fft(frames * window, overwrite_x=True))
    return np.fft.fftshift(power_of(spectra), axes=-1)


def file_picture(
    capture: Capture, span_s: tuple[float, float], span_hz: tuple[float, float], fft_size: int | None = None
) -> Picture:
    """Reads only what it shows, so a burst shorter than a row can be missed until the view is closer."""
    rate_hz, total = capture.rate_hz, capture.frame_count or 0
    start = int(np.clip(span_s[0] * rate_hz, 0, max(total - 1, 0)))
    stop = int(np.clip(span_s[1] * rate_hz, start + 1, max(total, 1)))
    lowest_hz = 0.0 if capture.kind == "audio" else -rate_hz / 2
    low_hz, high_hz = np.clip(span_hz, lowest_hz, rate_hz / 2)
    row_frames = (stop - start) / ROWS
    size = fft_size or _usual_size(rate_hz, high_hz - low_hz, row_frames)
    looks = int(np.clip(row_frames / size, 1, _LOOKS))
    middles = start + (np.arange(ROWS * looks) + 0.5) * row_frames / looks
    firsts = (middles - size / 2).clip(0, max(total - size, 0)).astype(int)
    bins = _shown_bins(low_hz / rate_hz, high_hz / rate_hz, size)
    powers = np.empty((len(firsts), len(bins)), np.float32)
    for row, block in zip(powers, capture.excerpts(firsts.tolist(), size), strict=True):
        power = _excerpt_power(block, size, capture.kind == "audio")
        row[:] = power[bins.start : bins.stop].reshape(-1, bins.step).max(axis=1)
    low_edge_hz, high_edge_hz = (
        (edge - size // 2 - 0.5) * rate_hz / size for edge in (bins.start, bins.stop)
    )
    return Picture(
        decibels(powers.reshape(ROWS, looks, -1).mean(axis=1)),
        (start / rate_hz, stop / rate_hz),
        (low_edge_hz, high_edge_hz),
        size,
        BLACKMAN_NOISE_BINS * rate_hz / size,
    )


def _usual_size(rate_hz: float, width_hz: float, row_frames: float) -> int:
    """A bin for each column, unless that takes too long a frame."""
    size = min(COLUMNS * rate_hz / max(width_hz, 1), _MOST_ROWS_A_FRAME * row_frames)
    return fast_length(np.clip(size, FFT_SIZES[0], FFT_SIZES[-1]))


def _shown_bins(low_share: float, high_share: float, size: int) -> range:
    """Each column's first bin, between two frequencies that are given as shares of the rate."""
    first = int(np.clip(low_share * size + size // 2, 0, size - 2))
    stop = int(np.clip(high_share * size + size // 2 + 2, first + 2, size))
    group = max((stop - first) // COLUMNS, 1)
    return range(first, stop - (stop - first) % group, group)


def _excerpt_power(block: Samples, size: int, is_audio: bool) -> Floats:
    """Of the IQ, or of the loudest channel of audio in each bin."""
    parts = [*block.T] if is_audio else [block[:, :2]]
    frames = np.zeros((len(parts), size), np.complex64)
    frames[:, : len(block)] = [to_complex(np.ascontiguousarray(part)) for part in parts]
    return shifted_power(frames, is_audio).max(axis=0)
