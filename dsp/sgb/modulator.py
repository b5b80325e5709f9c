"""The spreading codes, and the burst as a function of time.

50 zero bits and then the message alternate between the branches I and Q. Each bit multiplies 256 chips of
its branch's code.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import (
    as_real_row,
    require_bits,
    require_count,
    require_finite,
    require_positive,
    require_rate,
)
from ..arrays import Complexes, Floats, phasor, shifted
from ..pulses import pulse_table, shaped

# T.018 clause 2.3.1.2: in chips a second on each branch.
CHIP_RATE = 38_400.0
# T.018 clause 2.2.2: a burst lasts one second, which is this many chips on each branch.
CHIPS = 38_400
# T.018: the spreading factor.
CHIPS_A_BIT = 256
# T.018: the zero bits before the message, of both branches together.
PREAMBLE_BITS = 50
# T.018: 202 bits of information and 48 of parity.
MESSAGE_BITS = 250
PREAMBLE_CHIPS = PREAMBLE_BITS // 2 * CHIPS_A_BIT
BITS_A_BRANCH = CHIPS // CHIPS_A_BIT
# Derived: it holds ±50 kHz, which is as far as the mask of T.018 clause 2.3.2 goes.
LEAST_RATE_HZ = 100e3

# T.018: the shift register is x^23 + x^18 + 1.
_CELLS = 23
# Derived: so each chip is the XOR of those 23 and 23 - 18 before it.
_SHORT_LAG = 5
# T.018: the register's first state for I and for Q, with cell 0 as the lowest bit.
_NORMAL_SEEDS = (0x000001, 0x1AC1FC)
# T.018: the same for a self-test, which nothing else marks.
_SELF_TEST_SEEDS = (0x52C9F0, 0x3CE928)


class Pulse(NamedTuple):
    roll_off: float | None
    """Of a root-raised cosine. None stands for a half sine."""
    reach_chips: int
    """How far from its middle the pulse is worked out."""


# T.018: its two shapes, and the roll-off. The reach of 5 is chosen: the tails have died away there.
PULSES = {"half-sine": Pulse(None, 1), "rrc": Pulse(0.8, 5)}


@dataclass(frozen=True)
class Shape:
    """How chips become a signal. `modulate` explains each field."""

    pulse: str = "half-sine"
    chip_rate: float = CHIP_RATE
    offset_chips: float = 0.5
    balance: float = 1.0
    drift_hz_s: float = 0.0


def modulate(
    bits: ArrayLike,
    rate_hz: float,
    *,
    self_test: bool | None = False,
    pulse: str = "half-sine",
    chip_rate: float = CHIP_RATE,
    offset_chips: float = 0.5,
    balance: float = 1.0,
    offset_hz: float = 0.0,
    drift_hz_s: float = 0.0,
    start_s: float = 0.0,
    count: int | None = None,
) -> Complexes:
    """Make one second-generation burst.

    The preamble of 50 zeros is put before the bits. Bits 1, 3, 5, ... then go on I and the others on Q, with
    0 as +1 and 1 as -1. With the codes c, the bits d, the pulse p and u = chip_rate * t:

        I(u) = sum(cI[k] dI[k // 256] p(u - k - 1/2)),  and Q(u) likewise
        s(t) = (I(u) + j balance Q(u - offset_chips)) / sqrt(1 + balance^2) * exp(2j pi phase(t))
        phase(t) = offset t + drift (t - 1/2)^2 / 2

    The burst is a function of time, so any stretch of it can be made on its own.

    Args:
        bits: The message's 250 bits, each 0 or 1, in the order sent. No parity is added.
        rate_hz: The sample rate, at least 100 kHz.
        self_test: Spread with the codes that mark a self-test.
        pulse: The chips' shape: "half-sine", or "rrc" for a root-raised cosine with a roll-off of 0.8.
        chip_rate: In chips a second on each branch.
        offset_chips: How far Q lags I, in chips.
        balance: Q's amplitude over I's.
        offset_hz: The carrier's frequency. The chips reach some 50 kHz to each side of it.
        drift_hz_s: The carrier's drift in Hz a second. It passes `offset_hz` half a second into the burst.
        start_s: The time of the first sample, in seconds from the burst's start. A negative one puts
            silence before the burst.
        count: How many samples to make. By default they end with Q's last chip.

    Returns:
        Complex64 samples, with a mean power of 1 during the burst.

    Raises:
        ValueError: The bits are not 250 zeros and ones, the rate is too low, or a setting is impossible.

    Example:
        Half-sine chips give a constant envelope.

        >>> import numpy as np
        >>> from gmdss.dsp.sgb import modulate
        >>> samples = modulate([1, 0] * 125, 192e3)
        >>> len(samples)
        192003
        >>> print(f"{np.abs(samples[5:-5]).min():.2f} to {np.abs(samples[5:-5]).max():.2f}")
        1.00 to 1.00
    """
    require_rate("a burst", rate_hz, LEAST_RATE_HZ)
    shape = Shape(pulse, chip_rate, offset_chips, balance, drift_hz_s)
    _check_shape(shape)
    require_finite("start_s", start_s)
    if count is None:
        stop_s = (CHIPS + offset_chips) / chip_rate
        count = max(math.ceil((stop_s - start_s) * rate_hz), 0)
    require_count("count", count, least=0)
    samples = render(spread(_checked_bits(bits), bool(self_test)), shape, rate_hz, start_s, count)
    return shifted(samples, offset_hz, rate_hz, start_s)


@cache
def codes(self_test: bool) -> Floats:
    """+1 and -1, in a row for I and a row for Q. Do not write to it."""
    seeds = _SELF_TEST_SEEDS if self_test else _NORMAL_SEEDS
    bits = np.zeros((2, CHIPS), np.uint8)
    bits[:, :_CELLS] = [[seed >> cell & 1 for cell in range(_CELLS)] for seed in seeds]
    # The recurrence holds for each doubling of its lags, which lets ever longer stretches be made at once.
    made = _CELLS
    while made < CHIPS:
        doublings = (made // _CELLS).bit_length() - 1
        long_lag, short_lag = _CELLS << doublings, _SHORT_LAG << doublings
        count = min(short_lag, CHIPS - made)
        bits[:, made : made + count] = (
            bits[:, made - long_lag :][:, :count] ^ bits[:, made - short_lag :][:, :count]
        )
        made += count
    return 1 - 2 * bits.astype(np.float32)


def spread(bits: Iterable[int], self_test: bool) -> Floats:
    """The chips of the preamble and of these bits, in a row for I and a row for Q."""
    levels = 1 - 2 * np.array([*[0] * PREAMBLE_BITS, *bits], np.float32)
    branches = levels.reshape(-1, 2).T
    return codes(self_test) * np.repeat(branches, CHIPS_A_BIT, axis=1)


def render(chips: Floats, shape: Shape, rate_hz: float, start_s: float, count: int) -> Complexes:
    """`count` samples of unit power, the first of them `start_s` into the burst."""
    table = pulse_table(*PULSES[shape.pulse])
    first_chip = start_s * shape.chip_rate
    step_chips = shape.chip_rate / rate_hz
    in_phase = shaped(np.ascontiguousarray(chips[0]), table, first_chip, step_chips, count)
    quadrature = shaped(
        np.ascontiguousarray(chips[1]), table, first_chip - shape.offset_chips, step_chips, count
    )
    samples = in_phase + np.complex64(1j * shape.balance) * quadrature
    samples /= np.float32(np.hypot(1, shape.balance))
    if not shape.drift_hz_s:
        return samples
    from_middle_s = start_s - 0.5 + np.arange(count) / rate_hz
    return samples * phasor(shape.drift_hz_s / 2 * from_middle_s**2)


def _check_shape(shape: Shape) -> None:
    if shape.pulse not in PULSES:
        raise ValueError(f"the pulse is {' or '.join(PULSES)}, not {shape.pulse!r}")
    require_positive("chip_rate", shape.chip_rate)
    require_finite("offset_chips", shape.offset_chips)
    require_finite("balance", shape.balance)
    require_finite("drift_hz_s", shape.drift_hz_s)


def _checked_bits(bits: ArrayLike) -> list[int]:
    values = as_real_row("bits", bits)
    if len(values) != MESSAGE_BITS:
        raise ValueError(f"a message has {MESSAGE_BITS} bits, not {len(values)}")
    require_bits(values)
    return values.tolist()
