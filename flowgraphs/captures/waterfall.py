"""Spectra against time, of a file of any length."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ...dsp.arrays import Floats, Samples, fast_length, power_of
from ...dsp.decimator import to_complex
from ...dsp.spectra import decibels
from ...sdr.capture import Capture

COLUMNS = 1024
ROWS, _LOOKS, _LONGEST_FRAME = 400, 4, 1 << 16
FFT_SIZES = tuple(1 << power for power in range(7, 17))
BLACKMAN_NOISE_BINS = 1.727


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
        return decibels((10 ** (self.levels_db[-(rows or 0) :] / 10)).mean(axis=0)), self.levels_db.max(
            axis=0
        )

    @property
    def range_db(self) -> tuple[float, float]:
        """From the noise to the strongest signal."""
        top = float(self.levels_db.max())
        seen = self.levels_db[::-3, ::3]
        floor = max(float(np.quantile(seen[seen > -199], 0.3)) if top > -199 else top, top - 90)
        return floor, max(top, floor + 25)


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
    return np.fft.fftshift(
        power_of(
            np.asarray(fft.fft(frames * (window * ((2 if is_audio else 1) / window.sum())), overwrite_x=True))
        ),
        axes=-1,
    )


def file_picture(
    capture: Capture, span_s: tuple[float, float], span_hz: tuple[float, float], fft_size: int | None = None
) -> Picture:
    """Reads only what it shows, so a burst shorter than a row can be missed until the view is closer."""
    rate_hz, total = capture.rate_hz, capture.frame_count or 0
    start = int(np.clip(span_s[0] * rate_hz, 0, max(total - 1, 0)))
    stop = int(np.clip(span_s[1] * rate_hz, start + 1, max(total, 1)))
    low_hz, high_hz = np.clip(span_hz, -rate_hz / 2 * (capture.kind != "audio"), rate_hz / 2)
    row_frames = (stop - start) / ROWS
    size = fft_size or fast_length(
        np.clip(min(COLUMNS * rate_hz / max(high_hz - low_hz, 1), 6 * row_frames), 128, _LONGEST_FRAME)
    )
    looks = int(np.clip(row_frames / size, 1, _LOOKS))
    firsts = (
        (start + (np.arange(ROWS * looks) + 0.5) * row_frames / looks - size / 2)
        .clip(0, max(total - size, 0))
        .astype(int)
    )
    first_bin = int(np.clip(low_hz / rate_hz * size + size // 2, 0, size - 2))
    last_bin = int(np.clip(high_hz / rate_hz * size + size // 2 + 2, first_bin + 2, size))
    group = max((last_bin - first_bin) // COLUMNS, 1)
    last_bin -= (last_bin - first_bin) % group
    rows = np.empty((len(firsts), (last_bin - first_bin) // group), np.float32)
    for row, block in zip(rows, capture.excerpts(firsts.tolist(), size), strict=True):
        parts = [*block.T] if capture.kind == "audio" else [block[:, :2]]
        frames = np.zeros((len(parts), size), np.complex64)
        frames[:, : len(block)] = [to_complex(np.ascontiguousarray(part)) for part in parts]
        power = shifted_power(frames, capture.kind == "audio").max(axis=0)
        row[:] = power[first_bin:last_bin].reshape(-1, group).max(axis=1)
    edges_hz = ((first_bin - size // 2 - 0.5) * rate_hz / size, (last_bin - size // 2 - 0.5) * rate_hz / size)
    return Picture(
        decibels(rows.reshape(ROWS, looks, -1).mean(axis=1)),
        (start / rate_hz, stop / rate_hz),
        edges_hz,
        size,
        BLACKMAN_NOISE_BINS * rate_hz / size,
    )
