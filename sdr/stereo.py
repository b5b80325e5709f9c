"""Tells two channels of audio from I and Q.

I and Q are alike in power and at right angles, so that Z(f) Z(-f) has a mean of zero at every frequency that
holds noise. In stereo it has not: one channel is louder, or both hold the same sound.
"""

import numpy as np
from numpy.typing import NDArray

from .capture import Capture
from .sample_format import unit_scale

# Chosen: enough excerpts, spread over the file, to meet a burst or two without reading it all.
_EXCERPTS = 48
# Chosen: a multiple of the transform's length, so that no transform spans two excerpts.
_EXCERPT_FRAMES = 4096
# Chosen: short, so that there are many transforms to average.
_FFT_SIZE = 256
# Chosen: compressed audio is decoded from its start, so only this much of it is looked at.
_MOST_DECODED_S = 30.0
# Chosen: the power on the weaker axis over that on the stronger, -25 dB. Less is a silent channel or a copy.
_MOST_FOR_ONE_SIGNAL = 0.003
# Chosen: |mean of Z(f) Z(-f)| over the power there. A radio with an image only 20 dB down has 0.2, and
# one sound in both channels has 1.
_LEAST_IMPROPRIETY = 0.6
# Chosen: this share of the bins may fall short of that.
_MOST_PROPER_SHARE = 0.25
# Chosen: noise alone gives about 1 / sqrt(transforms), which must stay well below that impropriety.
_LEAST_TRANSFORMS = 32
# Chosen: below this share of the strongest bin's power there is only rounding.
_LEAST_BIN = 1e-7
# Chosen: a noiseless carrier at the centre looks improper. But it has this share of its power in its mean,
# which sound has not.
_MOST_MEAN_SHARE = 0.05
# Chosen: or it has a steady size, whose deviation over its mean is less than this.
_LEAST_SIZE_SPREAD = 0.15
# Chosen: samples below this share of the peak are pauses, and do not count towards that deviation.
_PAUSE_SHARE = 0.2


def is_plainly_audio(capture: Capture) -> bool:
    """A pipe cannot be looked into beforehand."""
    if capture.is_pipe:
        return False
    values = _excerpts(capture)
    if not len(values) or not np.ptp(values, axis=0).any():
        return False
    samples = values[:, 0] + 1j * values[:, 1]
    return _holds_one_signal(values) or (not _is_a_carrier(samples) and _is_improper(samples))


def _excerpts(capture: Capture) -> NDArray[np.float64]:
    if not capture.is_seekable or capture.frame_count is None:
        block = capture.read(0, round(_MOST_DECODED_S * capture.rate_hz))
        return np.concatenate(
            [unit_scale(block[start:][:_EXCERPT_FRAMES]) for start in _starts(len(block))], dtype=np.float64
        )
    parts = [unit_scale(capture.read(start, _EXCERPT_FRAMES)) for start in _starts(capture.frame_count)]
    return np.concatenate(parts, dtype=np.float64)


def _starts(frame_count: int) -> list[int]:
    return np.unique(np.linspace(0, max(frame_count - _EXCERPT_FRAMES, 0), _EXCERPTS).astype(int)).tolist()


def _holds_one_signal(values: NDArray[np.float64]) -> bool:
    # With and without the mean: a noiseless burst at zero offset passes either test alone.
    spreads = (np.linalg.eigvalsh(part.T @ part) for part in (values, values - values.mean(axis=0)))
    return all(weak < _MOST_FOR_ONE_SIGNAL * strong for weak, strong in spreads)


def _is_a_carrier(samples: NDArray[np.complex128]) -> bool:
    sizes = np.abs(samples)
    loud = sizes[sizes > _PAUSE_SHARE * sizes.max()]
    has_a_mean = abs(samples.mean()) ** 2 > _MOST_MEAN_SHARE * np.mean(sizes**2)
    return bool(has_a_mean or loud.std() < _LEAST_SIZE_SPREAD * loud.mean())


def _is_improper(samples: NDArray[np.complex128]) -> bool:
    """At nearly every frequency that holds anything."""
    frames = samples[: len(samples) // _FFT_SIZE * _FFT_SIZE].reshape(-1, _FFT_SIZE)
    if len(frames) < _LEAST_TRANSFORMS:
        return False
    spectra = np.fft.fft(frames * np.blackman(_FFT_SIZE))
    above, below = spectra[:, 1 : _FFT_SIZE // 2], spectra[:, : _FFT_SIZE // 2 : -1]
    power = np.mean(np.abs(above) ** 2 + np.abs(below) ** 2, axis=0) / 2
    is_used = power > _LEAST_BIN * power.max()
    impropriety = np.abs(np.mean(above * below, axis=0))[is_used] / power[is_used]
    return bool(is_used.any() and np.quantile(impropriety, _MOST_PROPER_SHARE) > _LEAST_IMPROPRIETY)
