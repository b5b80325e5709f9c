"""The compiled insides of `Decimator`. Samples are flat here: I, Q, I, Q.

The input goes through a small buffer a chunk at a time. Each chunk is converted and mixed into the buffer,
filtered from there, and what the next outputs still need is moved to the buffer's front.
"""

import math
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from .arrays import Floats, Samples
from .jit import kernel

# Derived: 16 kB of complex64, and as much again for the mixer's tables, fit a first-level cache of 32 kB.
CHUNK_SAMPLES = 2048
# Derived: the floats in a vector register. Numba keeps its cache apart for each kind of processor.
LANES = 16 if binding.get_host_cpu_features().get("avx512f") else 8
# Chosen: enough sums in flight to hide the latency of a multiply-add. It must be a multiple of 4.
OUTPUTS_AT_ONCE = 8
# Derived: one turn of the mixer's phase. A 64-bit integer wraps exactly there, so the phase holds over days.
PHASE_STEPS = 2**64
# Derived: as a float, since Numba has no integer that holds PHASE_STEPS.
_RADIANS_A_STEP = 2 * math.pi / PHASE_STEPS

# `_fold` numbers the lanes of two vectors of eight from 0 to 15.
# Derived: the lower half of each, to which the upper half, 4 lanes on, is added.
_LOWER_HALVES = (0, 1, 2, 3, 8, 9, 10, 11)
# Derived: the first I, Q pair of each half, in the outputs' order. The other pair lies 2 lanes on.
_FIRST_PAIRS = (0, 1, 8, 9, 4, 5, 12, 13)
# Derived: LLVM wants lane numbers as 32-bit integers.
_LANE_NUMBERS = ir.VectorType(ir.IntType(32), 8)


def _fold(builder: Any, a: Any, b: Any, lanes: tuple[int, ...], distance: int) -> Any:
    """Eight sums: each of these lanes of `a` and `b`, and the lane `distance` further on."""
    near = builder.shuffle_vector(a, b, ir.Constant(_LANE_NUMBERS, list(lanes)))
    far = builder.shuffle_vector(a, b, ir.Constant(_LANE_NUMBERS, [lane + distance for lane in lanes]))
    return builder.fadd(near, far)


def _four_outputs(builder: Any, sums: list[Any]) -> Any:
    """Adds up the I lanes and the Q lanes of each of four sums, into one vector of four I, Q pairs."""
    vectors = [builder.load(total) for total in sums]
    if LANES > 8:
        vectors = [_fold(builder, vector, vector, tuple(range(8)), 8) for vector in vectors]
    a, b, c, d = vectors
    even = _fold(builder, a, c, _LOWER_HALVES, 4)
    odd = _fold(builder, b, d, _LOWER_HALVES, 4)
    return _fold(builder, even, odd, _FIRST_PAIRS, 2)


def _vector_at(builder: Any, array: Any, offset: Any, lanes: int = LANES) -> Any:
    """A pointer to `lanes` floats of an array."""
    pointer = ir.VectorType(ir.FloatType(), lanes).as_pointer()
    return builder.bitcast(builder.gep(array.data, [offset]), pointer)


@intrinsic
def _filter_group(
    _typing: Any, taps: Any, samples: Any, first: Any, step: Any, output: Any, place: Any
) -> Any:
    """OUTPUTS_AT_ONCE outputs at `place`, whose inputs start at `first` and lie `step` values apart.

    It is spelt out in vectors, because LLVM leaves short sums scalar.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def array(number: int) -> Any:
            return context.make_array(signature.args[number])(context, builder, arguments[number])

        def index(value: int) -> Any:
            return context.get_constant(types.intp, value)

        tap_array, sample_array, output_array = array(0), array(1), array(4)
        _, _, first, step, _, place = arguments
        zeros = ir.Constant(ir.VectorType(ir.FloatType(), LANES), None)
        sums = [cgutils.alloca_once_value(builder, zeros) for _ in range(OUTPUTS_AT_ONCE)]
        with cgutils.for_range_slice(builder, index(0), tap_array.nitems, index(LANES)) as (offset, _):
            weights = builder.load(_vector_at(builder, tap_array, offset), align=4)
            for n, total in enumerate(sums):
                start = builder.add(builder.add(offset, first), builder.mul(step, index(n)))
                values = builder.load(_vector_at(builder, sample_array, start), align=4)
                product = builder.fmul(weights, values, flags=["contract"])
                builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        for n in range(0, OUTPUTS_AT_ONCE, 4):
            target = _vector_at(builder, output_array, builder.add(place, index(2 * n)), 8)
            builder.store(_four_outputs(builder, sums[n : n + 4]), target, align=4)

    return types.void(taps, samples, types.intp, types.intp, output, types.intp), generate


@intrinsic
def _move_to_front(_typing: Any, values: Any, first: Any, count: Any) -> Any:
    """C's `memmove` on floats. A loop over places that may overlap would stay scalar."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        cgutils.raw_memmove(builder, data, builder.gep(data, [arguments[1]]), arguments[2], 4)

    return types.void(values, types.intp, types.intp), generate


@kernel
def convert(values: Samples, zero: np.float32, gain: np.float32, output: Floats) -> None:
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
    """Multiplies by the table `cos` + j `sin`, and by `turn`: the gain and the chunk's first phase."""
    for n in range(len(cos)):
        i = np.float32(values[2 * n]) - zero
        q = np.float32(values[2 * n + 1]) - zero
        re = cos[n] * turn_re - sin[n] * turn_im
        im = cos[n] * turn_im + sin[n] * turn_re
        out[2 * n] = i * re - q * im
        out[2 * n + 1] = i * im + q * re


@kernel
def decimate(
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
    """Fills `output`, and returns how many samples `buffer` holds afterwards.

    Chunks are counted from the stream's start, `consumed` samples ago, so no split changes the output.
    """
    done = 0
    written = 0
    while done < len(values) // 2:
        chunk, place = divmod(consumed + done, CHUNK_SAMPLES)
        count = min(CHUNK_SAMPLES - place, len(values) // 2 - done)
        source = values[2 * done : 2 * (done + count)]
        if mixes:
            angle = float(np.uint64(chunk) * phase_per_chunk) * _RADIANS_A_STEP
            turn_re = np.float32(gain * math.cos(angle))
            turn_im = np.float32(gain * math.sin(angle))
            span = slice(place, place + count)
            _mix(source, zero, turn_re, turn_im, cos[span], sin[span], buffer[2 * held :])
        else:
            convert(source, zero, gain, buffer[2 * held :])
        done += count
        held += count
        ready = max((held - tap_count) // factor + 1, 0)
        for m in range(0, ready, OUTPUTS_AT_ONCE):
            _filter_group(taps, buffer, 2 * m * factor, 2 * factor, output, 2 * (written + m))  # pyright: ignore[reportCallIssue]
        written += ready
        held -= ready * factor
        _move_to_front(buffer, 2 * ready * factor, 2 * held)  # pyright: ignore[reportCallIssue]
    return held
