"""One stage of a front end, which converts, mixes, filters and decimates in a single pass."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .arguments import as_block, as_real_row, require_count, require_finite
from .arrays import Complexes, Floats, Samples, phasor
from .decimator_kernels import CHUNK_SAMPLES, LANES, OUTPUTS_AT_ONCE, PHASE_STEPS, convert, decimate

# Derived: the zero and the full scale of the integer types that radios and files deliver.
_INTEGER_SCALES = {
    np.dtype(np.uint8): (127.5, 128.0),
    np.dtype(np.int8): (0.0, 128.0),
    np.dtype(np.int16): (0.0, 32768.0),
}
# Chosen: every other type is taken at its face value.
_UNSCALED = (0.0, 1.0)


class Interleaved(NamedTuple):
    values: Samples
    """I, Q, I, Q and so on."""
    zero: float
    full_scale: float


def interleaved(block: Samples) -> Interleaved:
    """A block as flat values, without a copy where that can be done.

    It takes complex samples, real samples, or an array of shape (n, 2) that holds I and Q.
    """
    zero, full_scale = _INTEGER_SCALES.get(block.dtype, _UNSCALED)
    if block.ndim == 2:
        dtype = block.dtype if block.dtype in _INTEGER_SCALES else np.float32
        return Interleaved(np.ascontiguousarray(block, dtype).reshape(-1), zero, full_scale)
    # Real samples get a Q of 0, so their own zero must be taken off first.
    about_zero = block - zero if zero else block
    return Interleaved(np.ascontiguousarray(about_zero, np.complex64).view(np.float32), 0.0, full_scale)


def to_complex(block: Samples) -> Complexes:
    """Any block that `interleaved` takes, as new complex64 samples with a full scale of 1."""
    values, zero, full_scale = interleaved(block)
    result = np.empty(len(values), np.float32)
    convert(values, np.float32(zero), np.float32(1 / full_scale), result)
    return result.view(np.complex64)


def to_real(block: Samples) -> Floats:
    """One channel of audio, in single precision with a full scale of 1."""
    zero, full_scale = _INTEGER_SCALES.get(block.dtype, _UNSCALED)
    return (block.astype(np.float32) - np.float32(zero)) * np.float32(1 / full_scale)


class Decimator:
    """Shifts a stream in frequency, filters it with your own taps, and keeps one sample in `factor`.

    With the taps h, the factor D and the shift f:

        y[m] = sum(h[k] * x[n] * exp(-2j pi f n)),  n = m D + k - c,  c = len(h) // 2

    Output m is centred on input m D, so time needs no correction. The first tap weighs the oldest sample:
    reverse an impulse response that is not symmetric. The output is the same to the bit however the input
    is split. `Downconverter` chains these stages, and designs their taps for you.

    Args:
        taps: The filter's real weights at the input's rate, such as those of `fir.lowpass`.
        factor: How many input samples there are to one output.
        cycles_per_sample: The frequency that is moved to zero, divided by the input's rate.

    Raises:
        ValueError: The taps are empty, complex or not finite, the factor is not a whole number from 1 up, or
            the frequency is not finite.

    Example:
        A tone at 10 kHz comes out at 0 Hz, and at a quarter of the rate.

        >>> import numpy as np
        >>> from gmdss.dsp import Decimator, fir
        >>> decimator = Decimator(fir.lowpass(48e3, 4e3, 8e3), factor=4, cycles_per_sample=10e3 / 48e3)
        >>> tone = np.exp(2j * np.pi * 10e3 / 48e3 * np.arange(4800))
        >>> output = np.concatenate([decimator.process(tone), decimator.flush()])
        >>> len(output), np.allclose(output[10:-10], 1, atol=1e-3)
        (1200, True)
    """

    def __init__(self, taps: Floats, factor: int, cycles_per_sample: float = 0.0) -> None:
        require_count("factor", factor)
        require_finite("cycles_per_sample", cycles_per_sample)
        self._factor = int(factor)
        self._set_taps(_usable_taps(taps, self._factor))
        self._set_mixer(float(cycles_per_sample))
        # The last group of outputs is worked out whole, so it reads past the samples that are held.
        overhang = (OUTPUTS_AT_ONCE + 1) * self._factor
        self._buffer = np.zeros(len(self._taps) + 2 * (CHUNK_SAMPLES + overhang), np.float32)
        self.reset()

    def _set_taps(self, taps: Floats) -> None:
        """Each tap stands twice, for I and for Q, and zeros fill the last vector."""
        self._tap_count = len(taps)
        vectors = -(-2 * len(taps) // LANES)
        self._taps = np.zeros(vectors * LANES, np.float32)
        self._taps[: 2 * len(taps)] = np.repeat(taps, 2)

    def _set_mixer(self, cycles_per_sample: float) -> None:
        """A table holds the rotation within a chunk, and an exact phase that of the chunk's start."""
        self._mixes = cycles_per_sample != 0
        rotation = phasor(-cycles_per_sample * np.arange(CHUNK_SAMPLES))
        self._cos, self._sin = rotation.real.copy(), rotation.imag.copy()
        cycles_per_chunk = Fraction(-cycles_per_sample) * CHUNK_SAMPLES
        self._phase_per_chunk = np.uint64(round(cycles_per_chunk * PHASE_STEPS) % PHASE_STEPS)

    @property
    def delay(self) -> int:
        """How many input samples must follow an output's centre before it appears."""
        return self._tap_count // 2

    def reset(self) -> None:
        """Forget the input so far, to begin a new stream."""
        self._buffer[:] = 0
        self._held = self.delay
        self._consumed = 0

    def process(self, block: Samples) -> Complexes:
        """Take the stream's next block.

        Args:
            block: Complex or real samples, or I and Q in an array of shape (n, 2). The types uint8, int8 and
                int16 are scaled to a full scale of 1, and others are taken as they are.

        Returns:
            The outputs that this block completes, as complex64. There may be none.

        Raises:
            ValueError: The block has another shape, or holds no numbers.
        """
        values, zero, full_scale = interleaved(as_block(block))
        count = len(values) // 2
        produced = max((self._held + count - self._tap_count) // self._factor + 1, 0)
        output = np.empty(2 * (produced + OUTPUTS_AT_ONCE), np.float32)
        self._held = decimate(
            values,
            np.float32(zero),
            np.float32(1 / full_scale),
            self._mixes,
            self._cos,
            self._sin,
            self._phase_per_chunk,
            self._consumed,
            self._taps,
            self._tap_count,
            self._factor,
            self._buffer,
            self._held,
            output,
        )
        self._consumed += count
        return output[: 2 * produced].view(np.complex64)

    def flush(self) -> Complexes:
        """End the stream as if zeros followed. Call `reset` before any further input.

        Returns:
            The outputs still owed for the input so far.
        """
        return self.process(np.zeros(self.delay, np.complex64))


def _usable_taps(taps: Floats, factor: int) -> Floats:
    """The same filter with an odd number of taps, and at least `factor`: the kernel cannot skip samples."""
    taps = as_real_row("taps", taps)
    if not len(taps) or not np.isfinite(taps).all():
        raise ValueError("taps must be one or more finite numbers")
    count = max(len(taps), factor) | 1
    if count == len(taps):
        return taps
    before = count // 2 - len(taps) // 2
    return np.pad(taps, (before, count - len(taps) - before))
