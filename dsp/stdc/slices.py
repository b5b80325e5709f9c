"""A terminal's output as a row of short mean spectra."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..arrays import Complexes, Floats, fast_length, phasor, power_of

# Chosen: a twelfth of the narrowest measuring band, which then holds all of a line.
_BIN_HZ = 250.0
# Chosen: even at the lowest rate there are then two bands.
_LEAST_BINS = 32
# Derived: a Kaiser window with this shape has sidelobes of about -90 dB.
_KAISER_BETA = 12.0
# Derived: under that window a line spreads over sqrt(1 + (beta / pi)^2) bins on each side, about this many.
LINE_BINS = 4
# Derived: under that window, about this many neighbouring bins of noise are worth one independent one.
BINS_PER_LOOK = 2.8
# Chosen: the frames in a slice. They overlap by half, so it lasts about 16 ms.
FRAMES = 8
# Derived: 3 kHz, the narrowest measuring band.
BAND_BINS = 12
# Chosen: no radio's image is stronger. Two equal sidebands about the tuning are coherent too, and must stay.
_STRONGEST_IMAGE = 10 ** (-15 / 10)
# Chosen: of the rate, on each side. It lies beyond any radio's passband.
_RIM_SHARE = 0.02
# Chosen: it bounds the memory of the transforms, however long a block is.
_BATCH_SAMPLES = 1 << 17
_NEAR_DC = np.arange(-LINE_BINS, LINE_BINS + 1)


@dataclass(frozen=True, slots=True)
class Slice:
    power: Floats
    """In the transform's order, with the radio's tuning in bin 0. A line's bins add up to its power."""
    mirrored: Complexes
    """The mean product of each bin above the tuning and its mirror image."""
    bands: Floats
    """Sums over about 3 kHz."""
    dc: complex
    """The mean of the samples, under the window."""
    near_dc: Complexes
    """The mean of the bins that the DC reaches. It would hide what is beside it, so `power` lacks it."""
    peak: float
    """The largest size of I or Q."""
    totals: Floats
    """Each frame's power."""
    floors: Floats
    """Each frame's median band."""
    rims: Floats
    """Each frame's power at the ends of the rate, where the radio's filter leaves little but clicks."""


class Slicer:
    """Cuts a stream into slices. `tuning_hz` is where the radio's own centre lies in the samples."""

    def __init__(self, rate_hz: float, tuning_hz: float) -> None:
        self.size = fast_length(max(rate_hz / _BIN_HZ, _LEAST_BINS))
        self.hop = self.size // 2
        window = np.kaiser(self.size, _KAISER_BETA)
        self._window = (window / math.sqrt(self.size * window @ window)).astype(np.float32)
        self._dc_shape = np.fft.fft(self._window.astype(float))[_NEAR_DC]
        end_bin = round((0.5 - tuning_hz / rate_hz) * self.size)
        rim_bins = max(round(_RIM_SHARE * self.size), 1)
        self._rim = (end_bin + np.arange(-rim_bins, rim_bins + 1)) % self.size
        self._cycles_per_sample = -tuning_hz / rate_hz
        self._rest = np.zeros(0, np.complex64)
        self._taken = 0

    def process(self, samples: Complexes) -> Iterator[Slice]:
        if self._cycles_per_sample:
            samples = samples * phasor((self._taken + np.arange(len(samples))) * self._cycles_per_sample)
        self._taken += len(samples)
        self._rest = np.concatenate([self._rest, samples])
        step = FRAMES * self.hop
        most = max(_BATCH_SAMPLES // step, 1)
        while (count := min((len(self._rest) - self.hop) // step, most)) > 0:
            batch = self._rest[: count * step + self.hop]
            self._rest = self._rest[count * step :]
            yield from self._slices(batch, count)

    def mean_of(self, slices: Sequence[Slice]) -> tuple[Floats, float]:
        """The mean spectrum without the radio's image and without a constant, and that constant's power."""
        power = _mean_without_image(slices)
        dc = sum(each.dc for each in slices) / len(slices)
        beside_dc = np.array([each.near_dc for each in slices]) - dc * self._dc_shape
        power[_NEAR_DC] += power_of(beside_dc).mean(axis=0)
        return power, abs(dc) ** 2

    def _spectra(self, samples: Complexes, count: int) -> Complexes:
        """Slice by frame by bin."""
        frames = np.lib.stride_tricks.sliding_window_view(samples, self.size)[:: self.hop] * self._window
        return np.asarray(fft.fft(frames, overwrite_x=True)).reshape(count, FRAMES, self.size)

    def _slices(self, samples: Complexes, count: int) -> Iterator[Slice]:
        spectra = self._spectra(samples, count)
        near_dc = spectra[..., _NEAR_DC].mean(axis=1)
        dc = near_dc[:, LINE_BINS] / self._dc_shape[LINE_BINS]
        power_at_dc = power_of(spectra[..., _NEAR_DC]).sum(axis=2)
        spectra[..., _NEAR_DC] -= near_dc[:, None]

        power = power_of(spectra)
        means = power.mean(axis=1)
        mirrored = (spectra[..., 1 : self.hop] * spectra[..., : self.hop : -1]).mean(axis=1)
        frame_bands = _bands_of(power)
        bands = frame_bands.mean(axis=1)
        totals = frame_bands.sum(axis=2) - power[..., _NEAR_DC].sum(axis=2) + power_at_dc
        floors = np.median(frame_bands, axis=2)
        rims = power[..., self._rim].sum(axis=2)
        peaks = np.abs(samples[: -self.hop].view(np.float32)).reshape(count, -1).max(axis=1)
        for n in range(count):
            yield Slice(
                power=means[n],
                mirrored=mirrored[n],
                bands=bands[n],
                dc=complex(dc[n]),
                near_dc=near_dc[n],
                peak=float(peaks[n]),
                totals=totals[n],
                floors=floors[n],
                rims=rims[n],
            )


def _bands_of(power: Floats) -> Floats:
    return np.add.reduceat(power, np.arange(0, power.shape[-1] - BAND_BINS + 1, BAND_BINS), axis=-1)


def _mean_without_image(slices: Sequence[Slice]) -> Floats:
    """The mean spectrum, less what follows the conjugate of a far stronger signal across the tuning."""
    power = sum((each.power for each in slices), np.zeros(len(slices[0].power))) / len(slices)
    mirrored = sum((each.mirrored for each in slices), np.zeros(len(slices[0].mirrored), complex))
    shared = power_of(mirrored / len(slices))
    half = len(power) // 2
    frames = FRAMES * len(slices)
    upper, lower = power[1:half], power[:half:-1]
    for weak, strong in ((upper, lower), (lower, upper)):
        is_image = weak < _STRONGEST_IMAGE * strong
        rest = weak[is_image] - shared[is_image] / strong[is_image]
        # The fit takes one frame's worth of whatever else is there.
        weak[is_image] = np.maximum(rest, 0) * frames / (frames - 1)
    return power
