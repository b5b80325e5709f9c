"""The modem's receiving side in one call: carrier search, a channel for each carrier, frames, soft bits."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import as_finite_samples
from ..arrays import Complexes
from .channel import HOP_S, Channel, channel_at
from .frames import Demodulated, locate_frame, measured, soft_bits, word_agreement
from .search import bpsk_carrier, humps_hz
from .stream import Stream
from .symbols import STEADY_SPAN_SYMBOLS

# Chosen: the search needs some floor beside a hump that is 2400 Hz wide.
_LEAST_RATE_HZ = 3600.0
# Chosen: no checksum vouches for a frame here, so its unique word must. This lies half-way between a true
# frame's 1 and the 1/2 of a start that is one symbol off.
_LEAST_WORD_AGREEMENT = 0.75
# Chosen: this much silence, several times a channel filter's delay, brings the last symbols out of it.
_FLUSH_S = 0.02


def demodulate(
    samples: ArrayLike, rate_hz: float, *, span_hz: tuple[float, float] | None = None
) -> list[Demodulated]:
    """Finds the frames of every Inmarsat-C carrier in some samples, and gives their channel bits.

    The carriers' frequencies and the frames' starts need not be known. The symbol rate may be 0.3 % off, or
    1 % for a strong carrier.

    With z the matched filter's output, the symbols' times t[k] come from the line in |z|^2, and the carrier's
    phase and its size A from the line in z^2. The unique word gives each row's polarity P, from -1 to 1:

        soft[k] = -P A[k] Re(z(t[k]) exp(-j phase[k])) / mean(A)^2

    In white noise the share of wrong bits is close to that of ideal BPSK, erfc(sqrt(Es / N0)) / 2, where Es
    is half of Eb. No error is corrected. A frame is still given if the samples lack its first 1.5 s or its
    last 0.3 s, with soft bits near zero there.

    Args:
        samples: Complex samples in one row, with a full scale of about 1.
        rate_hz: Samples a second, 3600 or more.
        span_hz: The lowest and the highest offset at which to look for carriers, in Hz. By default, all.

    Returns:
        One result for each frame, in the order of their starts. A radio's mirror image of a carrier counts as
        a carrier. The list is empty for noise, for silence and for much less than a frame's 8.64 s.

    Raises:
        ValueError: The samples are not one row of finite complex numbers, the rate is too low, or the span
            is empty or outside the sampled band.

    Example:
        >>> import numpy as np
        >>> from gmdss.dsp.stdc import UNIQUE_WORD, demodulate, modulate
        >>> rows = np.random.default_rng(1).integers(2, size=(64, 162))
        >>> rows[:, 0] = rows[:, 1] = UNIQUE_WORD
        >>> samples = modulate(rows.ravel(), 9600, start_s=-0.25, offset_hz=1500)
        >>> (frame,) = demodulate(samples, 9600)
        >>> round(frame.start_s, 3), round(frame.offset_hz), np.array_equal(frame.bits, rows.ravel())
        (0.25, 1500, True)
    """
    if not _LEAST_RATE_HZ <= rate_hz < math.inf:
        raise ValueError(f"the rate must be {_LEAST_RATE_HZ:g} samples a second or more, not {rate_hz:g}")
    low_hz, high_hz = (-rate_hz / 2, rate_hz / 2) if span_hz is None else span_hz
    if not low_hz < high_hz:
        raise ValueError(f"the span from {low_hz:g} to {high_hz:g} Hz is empty")
    if low_hz > rate_hz / 2 or high_hz < -rate_hz / 2:
        raise ValueError(f"the span lies outside the sampled band of ±{rate_hz / 2:g} Hz")
    stream = Stream(rate_hz)
    channels: list[Channel] = []
    found: list[Demodulated] = []
    for step in stream.steps(_checked_samples(samples)):
        if step.has_search:
            _search(stream, step.stop, low_hz, high_hz, channels)
        found += _frames(channels, step.stop, is_end=False)
    stream.raw.append(np.zeros(round(_FLUSH_S * rate_hz), np.complex64))
    found += _frames(channels, stream.raw.stop, is_end=True)
    return sorted(found, key=lambda frame: frame.start_s)


def _checked_samples(samples: ArrayLike) -> Complexes:
    array = np.asarray(samples)
    if array.ndim != 1:
        raise ValueError(f"the samples must be one row, not of the shape {array.shape}")
    if len(array) and not np.iscomplexobj(array):
        raise ValueError("the samples must be complex; for audio, use astype(complex) and a span above 0 Hz")
    return as_finite_samples(array).astype(np.complex64, copy=False)


def _search(stream: Stream, stop: int, low_hz: float, high_hz: float, channels: list[Channel]) -> None:
    """Adds a channel for each new carrier."""
    for hump_hz in humps_hz(stream.raw, stop, stream.rate_hz, low_hz, high_hz):
        if carrier := bpsk_carrier(stream.tested_pieces(stop), stream.rate_hz, hump_hz):
            channel = channel_at(channels, hump_hz)
            if channel is None:
                channel = Channel(stream, carrier.offset_hz)
                channels.append(channel)
            channel.sight(carrier, stop, keeps_clock=False)


def _frames(channels: list[Channel], stop: int, is_end: bool) -> list[Demodulated]:
    found = []
    for channel in channels:
        if channel.is_awake:
            for frame in channel.frames(_read, stop, HOP_S, is_end):
                channel.take_clock(frame)
                found.append(frame)
    return found


def _read(stretch: Complexes, rate_hz: float, offset_hz: float) -> Demodulated | None:
    located = locate_frame(stretch, rate_hz, offset_hz, STEADY_SPAN_SYMBOLS)
    if located is None:
        return None
    soft = soft_bits(located)
    return measured(located, soft) if word_agreement(soft) > _LEAST_WORD_AGREEMENT else None
