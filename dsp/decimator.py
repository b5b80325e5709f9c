"""One stage of a front end: convert, mix, filter and decimate in a single pass.

    y[m] = sum(h[k] * x[m D + k - c] * exp(-2j pi f (m D + k - c) / rate)),  c = (len(h) - 1) / 2

Output m is centred on input m D, so time needs no correction. Input goes through a buffer that fits
the first-level cache. The output is the same to the bit however the input is split.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from .arrays import Complexes, Floats, Samples, phasor
from .jit import kernel

_CHUNK = 2048
# Floats in a vector register. Numba keeps its cache apart for each kind of processor.
_LANES = 16 if binding.get_host_cpu_features().get("avx512f") else 8
# Enough sums in flight to hide the latency of a multiply-add.
_OUTPUTS_AT_ONCE = 8
# Zero and full scale of the integer types that radios and files deliver.
_INTEGER_SCALES = {
    np.dtype(np.uint8): (127.5, 128.0),
    np.dtype(np.int8): (0.0, 128.0),
    np.dtype(np.int16): (0.0, 32768.0),
}


def interleaved(block: Samples) -> tuple[Samples, float, float]:
    """A block as flat I, Q, I, Q values, with their zero and full scale.

    Takes complex samples, real samples, or an array of shape (n, 2) that holds I and Q.
    """
    if block.ndim == 2 and block.dtype in _INTEGER_SCALES:
        return np.ascontiguousarray(block).reshape(-1), *_INTEGER_SCALES[block.dtype]
    if block.ndim == 2:
        return np.ascontiguousarray(block, np.float32).reshape(-1), 0.0, 1.0
    zero, full_scale = _INTEGER_SCALES.get(block.dtype, (0.0, 1.0))
    return (
        np.ascontiguousarray(block - zero if zero else block, np.complex64).view(np.float32),
        0.0,
        full_scale,
    )


def to_complex(block: Samples) -> Complexes:
    """Any block that `interleaved` takes, as new complex64 samples with a full scale of 1."""
    values, zero, full_scale = interleaved(block)
    result = np.empty(len(values), np.float32)
    _convert(values, np.float32(zero), np.float32(1 / full_scale), result)
    return result.view(np.complex64)


def to_real(block: Samples) -> Floats:
    """One channel of audio, in single precision with a full scale of 1."""
    zero, full_scale = _INTEGER_SCALES.get(block.dtype, (0.0, 1.0))
    return (block.astype(np.float32) - np.float32(zero)) * np.float32(1 / full_scale)


class Decimator:
    """Shifts `cycles_per_sample` down to zero, filters with real `taps` and keeps one sample in `factor`."""

    def __init__(self, taps: Floats, factor: int, cycles_per_sample: float = 0.0) -> None:
        self._factor = factor
        self._tap_count = len(taps)
        self._taps = np.zeros(-(-2 * len(taps) // _LANES) * _LANES, np.float32)
        self._taps[: 2 * len(taps)] = np.repeat(taps, 2)
        self._mixes = cycles_per_sample != 0
        rotation = phasor(-cycles_per_sample * np.arange(_CHUNK))
        self._cos, self._sin = rotation.real.copy(), rotation.imag.copy()
        # A 64-bit phase accumulator wraps exactly, so the phase holds over days.
        self._phase_per_chunk = np.uint64(round(Fraction(-cycles_per_sample) * _CHUNK * 2**64) % 2**64)
        self._buffer = np.zeros(len(self._taps) + 2 * (_CHUNK + (_OUTPUTS_AT_ONCE + 1) * factor), np.float32)
        self.reset()

    @property
    def delay(self) -> int:
        """How many input samples must follow an output's centre before it appears."""
        return self._tap_count // 2

    def reset(self) -> None:
        self._buffer[:] = 0
        self._held = self.delay
        self._consumed = 0

    def process(self, block: Samples) -> Complexes:
        values, zero, full_scale = interleaved(block)
        count = len(values) // 2
        produced = max((self._held + count - self._tap_count) // self._factor + 1, 0)
        output = np.empty(2 * (produced + _OUTPUTS_AT_ONCE), np.float32)
        mixer = (self._mixes, self._cos, self._sin, self._phase_per_chunk, self._consumed)
        fir = (self._taps, self._tap_count, self._factor)
        scaling = (np.float32(zero), np.float32(1 / full_scale))
        self._held = _run(values, *scaling, *mixer, *fir, self._buffer, self._held, output)
        self._consumed += count
        return output[: 2 * produced].view(np.complex64)


@intrinsic
def _filter_group(
    _typing: Any, taps: Any, samples: Any, first: Any, step: Any, output: Any, place: Any
) -> Any:
    """Eight outputs at `place`, whose inputs start at `first` and lie `step` values apart.

    Spelt out in vectors: LLVM leaves short sums scalar.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        tap_array, sample_array, output_array = (
            context.make_array(signature.args[n])(context, builder, arguments[n]) for n in (0, 1, 4)
        )
        vector = ir.VectorType(ir.FloatType(), _LANES)

        def index(value: int) -> Any:
            return context.get_constant(types.intp, value)

        def address(array: Any, offset: Any, lanes: int = _LANES) -> Any:
            pointer = ir.VectorType(ir.FloatType(), lanes).as_pointer()
            return builder.bitcast(builder.gep(array.data, [offset]), pointer)

        def fold(a: Any, b: Any, first: list[int], distance: int) -> Any:
            picks = (
                ir.Constant(ir.VectorType(ir.IntType(32), 8), [n + d for n in first]) for d in (0, distance)
            )
            return builder.fadd(*(builder.shuffle_vector(a, b, pick) for pick in picks))

        def in_eight_lanes(total: Any) -> Any:
            return total if _LANES == 8 else fold(total, total, list(range(8)), 8)

        sums = [
            cgutils.alloca_once_value(builder, ir.Constant(vector, None)) for _ in range(_OUTPUTS_AT_ONCE)
        ]
        with cgutils.for_range_slice(builder, index(0), tap_array.nitems, index(_LANES)) as (offset, _):
            weights = builder.load(address(tap_array, offset), align=4)
            for n, total in enumerate(sums):
                start = builder.add(builder.add(offset, arguments[2]), builder.mul(arguments[3], index(n)))
                values = builder.load(address(sample_array, start), align=4)
                product = builder.fmul(weights, values, flags=["contract"])
                builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        halves = [0, 1, 2, 3, 8, 9, 10, 11]
        for n in range(0, _OUTPUTS_AT_ONCE, 4):
            a, b, c, d = (in_eight_lanes(builder.load(total)) for total in sums[n : n + 4])
            result = fold(fold(a, c, halves, 4), fold(b, d, halves, 4), [0, 1, 8, 9, 4, 5, 12, 13], 2)
            builder.store(result, address(output_array, builder.add(arguments[5], index(2 * n)), 8), align=4)

    return types.void(taps, samples, types.intp, types.intp, output, types.intp), generate


@intrinsic
def _move_to_front(_typing: Any, values: Any, first: Any, count: Any) -> Any:
    """A loop over places that may overlap would stay scalar."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        cgutils.raw_memmove(builder, data, builder.gep(data, [arguments[1]]), arguments[2], 4)

    return types.void(values, types.intp, types.intp), generate


@kernel
def _convert(values: Samples, zero: np.float32, gain: np.float32, output: Floats) -> None:
    for n in range(len(values)):
        output[n] = (np.float32(values[n]) - zero) * gain


@kernel
def _mix(
    values: Samples,
    zero: np.float32,
    turn_re: np.float32,
    turn_im: np.float32,
    cos: Floats,
    sin: Floats,
    out: Floats,
) -> None:
    for n in range(len(cos)):
        i = np.float32(values[2 * n]) - zero
        q = np.float32(values[2 * n + 1]) - zero
        re = cos[n] * turn_re - sin[n] * turn_im
        im = cos[n] * turn_im + sin[n] * turn_re
        out[2 * n] = i * re - q * im
        out[2 * n + 1] = i * im + q * re


@kernel
def _run(
    values: Samples,
    zero: np.float32,
    gain: np.float32,
    mixes: bool,
    cos: Floats,
    sin: Floats,
    phase_per_chunk: np.uint64,
    consumed: int,
    taps: Floats,
    tap_count: int,
    factor: int,
    buffer: Floats,
    held: int,
    output: Floats,
) -> int:
    done = 0
    written = 0
    while done < len(values) // 2:
        chunk, place = divmod(consumed + done, _CHUNK)
        count = min(_CHUNK - place, len(values) // 2 - done)
        source = values[2 * done : 2 * (done + count)]
        if mixes:
            angle = float(np.uint64(chunk) * phase_per_chunk) * (2 * math.pi / 2.0**64)
            turn_re, turn_im = np.float32(gain * math.cos(angle)), np.float32(gain * math.sin(angle))
            span = slice(place, place + count)
            _mix(source, zero, turn_re, turn_im, cos[span], sin[span], buffer[2 * held :])
        else:
            _convert(source, zero, gain, buffer[2 * held :])
        done += count
        held += count
        ready = max((held - tap_count) // factor + 1, 0)
        for m in range(0, ready, _OUTPUTS_AT_ONCE):
            _filter_group(taps, buffer, 2 * m * factor, 2 * factor, output, 2 * (written + m))  # pyright: ignore[reportCallIssue]
        written += ready
        held -= ready * factor
        _move_to_front(buffer, 2 * ready * factor, 2 * held)  # pyright: ignore[reportCallIssue]
    return held
