"""Spectra against time, of a live radio."""

import threading

import numpy as np

from ...dsp.arrays import Samples, fast_length
from ...dsp.decimator import to_complex
from ...dsp.spectra import decibels
from ...sdr.radios.radio import BLOCK_S
from ..captures.waterfall import BLACKMAN_NOISE_BINS, COLUMNS, ROWS, SILENCE_DB, Picture, shifted_power
from .clipping import live_peak_and_clipping

# Tuned on `scope`: the most spectra that are averaged for a row.
_LIVE_LOOKS = 16
# Tuned on `scope`: a live picture is drawn whole 30 times a second, which bounds its width.
_LONGEST_LIVE_FRAME = 1 << 13
# Chosen: the usual resolution, which parts a beacon's carrier from its sidebands.
_USUAL_BIN_HZ = 60
# Chosen: a slow stream still gets this many columns.
_SHORTEST_LIVE_FRAME = 64
# Chosen: the peak meter falls about as an audio meter does, 20 dB in 1.5 s.
_PEAK_FALL_DB_S = 13.0
# Derived: the size of SILENCE_DB.
_SILENT_PEAK = 1e-10


class LiveWaterfall:
    """One thread adds blocks, and another takes pictures."""

    def __init__(self, rate_hz: float, fft_size: int | None = None) -> None:
        usual_size = min(fast_length(max(rate_hz / _USUAL_BIN_HZ, _SHORTEST_LIVE_FRAME)), 2 * COLUMNS)
        self._rate_hz, self._size = rate_hz, min(fft_size or usual_size, _LONGEST_LIVE_FRAME)
        self._rows = np.full((ROWS, self._size), SILENCE_DB, np.float32)
        self._lock, self._times_s = threading.Lock(), (0.0, 1.0)
        self._row_frames = max(round(BLOCK_S * rate_hz), self._size)
        self._rest = np.zeros(0, np.complex64)
        self.row_count = 0
        self.peak_dbfs, self.clipped_s = SILENCE_DB, -np.inf

    def add(self, block: Samples, first: int) -> None:
        """Blocks may have any length. Each row stands for the same time."""
        if not len(block):
            return
        held, stop = np.concatenate([self._rest, to_complex(block)]), first + len(block)
        rows = held[: len(held) - len(held) % self._row_frames].reshape(-1, self._row_frames)
        self._rest = held[rows.size :]
        stop_s = (stop - len(self._rest)) / self._rate_hz
        for row in rows:
            self._add_row(row, stop_s, is_audio=block.ndim == 1 and not np.iscomplexobj(block))
        peak, is_clipped = live_peak_and_clipping(block)
        peak_dbfs = 20 * np.log10(peak + _SILENT_PEAK)
        self.peak_dbfs = max(peak_dbfs, self.peak_dbfs - _PEAK_FALL_DB_S * len(block) / self._rate_hz)
        if is_clipped:
            self.clipped_s = stop / self._rate_hz

    def _add_row(self, samples: Samples, stop_s: float, is_audio: bool) -> None:
        count = min(len(samples) // self._size, _LIVE_LOOKS)
        row = decibels(shifted_power(samples[: count * self._size].reshape(count, -1), is_audio).mean(axis=0))
        with self._lock:
            self._rows[self.row_count % ROWS] = row
            self._times_s = (stop_s - ROWS * self._row_frames / self._rate_hz, stop_s)
            self.row_count += 1

    def picture(self) -> Picture:
        with self._lock:
            half_hz, bin_hz = self._rate_hz / 2, self._rate_hz / self._size
            return Picture(
                np.roll(self._rows, -self.row_count, axis=0),
                self._times_s,
                (-half_hz - bin_hz / 2, half_hz - bin_hz / 2),
                self._size,
                BLACKMAN_NOISE_BINS * bin_hz,
            )
