"""Band-limited interpolation at any ratio.

    y(t) = sum(x[k] * w(t - k))

w is a Kaiser-windowed sinc. A table holds it at 64 phases between two samples, and is read linearly.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from .arguments import require_positive
from .arrays import Complexes, Floats, Samples
from .downconverter import Downconverter
from .history import History
from .jit import fast_kernel

# Derived: a straight line between so many phases errs by at most (2 pi 0.4 / 64)^2 / 8, which is -74 dB.
_PHASES = 64
# Chosen: the response is flat to this share of the rate either side, and 80 dB down from 0.6.
_FLAT_SHARE = 0.4
# Derived: for that response, Kaiser's estimate asks for 26 taps.
_HALF_WIDTH_SAMPLES = 13
# Derived: about 0.1102 (80 - 8.7), Kaiser's shape for 80 dB.
_BETA = 7.9
# Chosen: bandwidths that agree to so many decimals share a table.
_BANDWIDTH_DECIMALS = 6
# Derived: a front end at this multiple of the output's rate is flat to half that rate: 0.5 / _FLAT_SHARE.
_FRONT_OVERSAMPLING = 1.25
# Chosen: samples that are held beyond the filter's half width, for the rounding of its place and length.
_SPARE_SAMPLES = 3
# Chosen: far above rounding error, so that an output that falls on the stream's very end is not made.
_COUNT_TOLERANCE = 1e-6


class Resampler:
    """Brings a stream to an exact sample rate, higher or lower, and may shift it in frequency too.

    A `Downconverter` shifts it and does most of any decimation, and a windowed sinc interpolates the rest.
    With x(t) the band-limited signal that the input's samples stand for:

        y[m] = x(t) * exp(-2j pi offset_hz t),  t = m / output_rate_hz

    The gain is 1 to 0.4 of the lower of the two rates either side, and what would alias into that band is at
    least 70 dB down. Another split of the input changes the output by some 90 dB less than its level.

    Args:
        rate_hz: The input's sample rate.
        output_rate_hz: The output's sample rate.
        offset_hz: The input's frequency that is moved to zero.

    Raises:
        ValueError: A rate is not above 0, or an argument is not finite.

    Example:
        >>> import numpy as np
        >>> from gmdss.dsp import Resampler
        >>> def tone(rate_hz):
        ...     return np.exp(2j * np.pi * 1000 * np.arange(rate_hz) / rate_hz)
        >>> resampler = Resampler(48_000, output_rate_hz=44_100)
        >>> output = np.concatenate([resampler.process(tone(48_000)), resampler.flush()])
        >>> len(output), np.allclose(output[20:-20], tone(44_100)[20:-20], atol=1e-3)
        (44100, True)
    """

    output_rate_hz: float
    """The output's sample rate."""

    def __init__(self, rate_hz: float, output_rate_hz: float, offset_hz: float = 0.0) -> None:
        require_positive("rate_hz", rate_hz)
        require_positive("output_rate_hz", output_rate_hz)
        self.output_rate_hz = output_rate_hz
        least_hz = min(_FRONT_OVERSAMPLING * output_rate_hz, rate_hz)
        self._front = Downconverter(rate_hz, offset_hz, _FLAT_SHARE * least_hz, least_hz)
        self._step = self._front.output_rate_hz / output_rate_hz
        self._reach = math.ceil(_HALF_WIDTH_SAMPLES * max(self._step, 1)) + _SPARE_SAMPLES
        self._held = History()
        self._made = 0

    def process(self, block: Samples) -> Complexes:
        """Take the stream's next block.

        Args:
            block: Complex or real samples, or I and Q in an array of shape (n, 2). The types uint8, int8 and
                int16 are scaled to a full scale of 1, and others are taken as they are.

        Returns:
            The outputs that this block completes, as complex64 also for real input. There may be none.

        Raises:
            ValueError: The block has another shape, or holds no numbers.
        """
        if self._step == 1:
            return self._front.process(block)
        self._held.append(self._front.process(block))
        return self._outputs_before(self._held.stop - self._reach)

    def flush(self) -> Complexes:
        """End the stream as if zeros followed. Another stream needs a new `Resampler`.

        Returns:
            The outputs still owed for the input so far.
        """
        if self._step == 1:
            return self._front.flush()
        self._held.append(self._front.flush())
        return self._outputs_before(self._held.stop)

    def _outputs_before(self, stop: int) -> Complexes:
        """Those not yet made that lie before the front end's sample `stop`."""
        due = math.ceil(stop / self._step - _COUNT_TOLERANCE)
        count = max(due - self._made, 0)
        result = interpolate(self._held.get, self._made * self._step, self._step, count)
        self._made += count
        self._held.forget_before(int(self._made * self._step) - self._reach)
        return result


def interpolate(
    read: Callable[[int, int], Complexes],
    first: float,
    step: float,
    count: int,
    bandwidth: float | None = None,
) -> Complexes:
    """The signal at `count` places `step` samples apart, from the place `first`.

    It keeps the share `bandwidth` of its band; by default, all that does not alias.
    `read(start, stop)` gives its samples; `start` is never negative, and what is missing at the end is zero.
    """
    kept_share = min(bandwidth or 1 / step, 1.0)
    table = _table(round(kept_share, _BANDWIDTH_DECIMALS))
    width = table.shape[1]
    start = math.floor(first) + 1 - width // 2
    samples = _read_padded(read, start, int(count * step) + width + 2)
    result = np.empty(count, np.complex64)
    _apply(samples.real.copy(), samples.imag.copy(), table, first % 1, step, result)
    return result


def _read_padded(read: Callable[[int, int], Complexes], start: int, count: int) -> Complexes:
    """`count` samples from `start`, with zeros where the signal has none."""
    samples = np.zeros(count, np.complex64)
    if start + count > 0:
        held = read(max(start, 0), start + count)
        lead = max(-start, 0)
        samples[lead : lead + len(held)] = held
    return samples


@lru_cache(maxsize=16)
def _table(bandwidth: float) -> Floats:
    """Row r holds the taps for a place r / _PHASES past a sample."""
    half = math.ceil(_HALF_WIDTH_SAMPLES / bandwidth)
    distances = np.arange(1 - half, half + 1) - np.arange(_PHASES + 1)[:, None] / _PHASES
    window = np.i0(_BETA * np.sqrt(np.clip(1 - (distances / half) ** 2, 0, 1)))
    taps = np.sinc(bandwidth * distances) * window
    return (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)


@fast_kernel
def _apply(
    real: Floats, imaginary: Floats, table: Floats, first: float, step: float, result: Complexes
) -> None:
    for m in range(len(result)):
        place = first + m * step
        start = int(place)
        phase = (place - start) * _PHASES
        low, high = table[int(phase)], table[int(phase) + 1]
        share = np.float32(phase - int(phase))
        i_values, q_values = real[start:], imaginary[start:]
        i, q = np.float32(0), np.float32(0)
        for k in range(len(low)):
            weight = low[k] + share * (high[k] - low[k])
            i += weight * i_values[k]
            q += weight * q_values[k]
        result[m] = complex(i, q)
