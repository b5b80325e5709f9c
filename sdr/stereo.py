"""Tells two channels of audio from I and Q.

I and Q are alike in power and at right angles, so that Z(f) Z(-f) has a mean of zero at every frequency that
holds noise. In stereo it has not: one channel is louder, or both hold the same sound.
"""

import numpy as np
from numpy.typing import NDArray

from .capture import Capture
from .sample_format import unit_scale

_EXCERPTS, _EXCERPT_FRAMES, _SIZE = 48, 4096, 256
# Compressed audio is decoded from its start, so only this much of it is looked at.
_MOST_DECODED_S = 30.0
# The weaker axis over the stronger, for a silent channel or a copy.
_MOST_FOR_ONE_SIGNAL = 0.003
# |mean of Z(f) Z(-f)| over the power there. A radio with an image only 20 dB down has 0.2.
_LEAST_IMPROPRIETY, _LEAST_FRAMES = 0.6, 32
# Below this share of the strongest bin there is only rounding.
_LEAST_BIN = 1e-7
# A noiseless carrier at the centre looks improper, but has a mean or a steady size, which sound has not.
_MOST_MEAN_SHARE, _LEAST_SIZE_SPREAD = 0.05, 0.15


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
    loud = sizes[sizes > 0.2 * sizes.max()]
    has_a_mean = abs(samples.mean()) ** 2 > _MOST_MEAN_SHARE * np.mean(sizes**2)
    return bool(has_a_mean or loud.std() < _LEAST_SIZE_SPREAD * loud.mean())


def _is_improper(samples: NDArray[np.complex128]) -> bool:
    """At nearly every frequency that holds anything."""
    frames = samples[: len(samples) // _SIZE * _SIZE].reshape(-1, _SIZE)
    if len(frames) < _LEAST_FRAMES:
        return False
    spectra = np.fft.fft(frames * np.blackman(_SIZE))
    above, below = spectra[:, 1 : _SIZE // 2], spectra[:, : _SIZE // 2 : -1]
    power = np.mean(np.abs(above) ** 2 + np.abs(below) ** 2, axis=0) / 2
    is_used = power > _LEAST_BIN * power.max()
    impropriety = np.abs(np.mean(above * below, axis=0))[is_used] / power[is_used]
    return bool(is_used.any() and np.quantile(impropriety, 0.25) > _LEAST_IMPROPRIETY)
