"""The spreading codes, and the burst as a function of time.

    s(t) = (I(t) + j Q(t - 1/2 chip)) / sqrt(2)

50 zero bits and then the message alternate between I and Q, with 256 chips to a bit.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..arrays import Complexes, Floats
from ..pulses import pulse_table, shaped

CHIP_RATE = 38_400.0
CHIPS, CHIPS_A_BIT, PREAMBLE_CHIPS = 38_400, 256, 6400
PREAMBLE_BITS = 50
PULSES = {"half-sine": (None, 1), "rrc": (0.8, 5)}
"""The roll-off, and the reach in chips."""
_SEEDS = {False: (0x000001, 0x1AC1FC), True: (0x52C9F0, 0x3CE928)}


@dataclass(frozen=True)
class Shape:
    pulse: str = "half-sine"
    chip_rate: float = CHIP_RATE
    offset_chips: float = 0.5
    balance: float = 1.0
    """Q's size over I's."""


@cache
def codes(self_test: bool) -> Floats:
    """+1 and -1, in a row for I and a row for Q. The register is x^23 + x^18 + 1."""
    bits = np.zeros((2, CHIPS + 23), np.uint8)
    bits[:, :23] = [[seed >> n & 1 for n in range(23)] for seed in _SEEDS[self_test]]
    # The recurrence holds for each doubling of its lags, which lets ever longer stretches be made at once.
    made = 23
    while made < CHIPS:
        scale = 1 << (made // 23).bit_length() - 1
        count = min(5 * scale, CHIPS - made)
        bits[:, made : made + count] = (
            bits[:, made - 23 * scale :][:, :count] ^ bits[:, made - 5 * scale :][:, :count]
        )
        made += count
    return 1 - 2 * bits[:, :CHIPS].astype(np.float32)


def spread(bits: Iterable[int], self_test: bool) -> Floats:
    levels = 1 - 2 * np.array([*[0] * PREAMBLE_BITS, *bits], np.float32)
    return codes(self_test) * np.repeat(levels.reshape(-1, 2).T, CHIPS_A_BIT, axis=1)


def modulate(chips: Floats, shape: Shape, rate_hz: float, start_s: float, count: int) -> Complexes:
    """Of unit power."""
    table, first, step = (
        pulse_table(*PULSES[shape.pulse]),
        start_s * shape.chip_rate,
        shape.chip_rate / rate_hz,
    )
    in_phase = shaped(np.ascontiguousarray(chips[0]), table, first, step, count)
    quadrature = shaped(np.ascontiguousarray(chips[1]), table, first - shape.offset_chips, step, count)
    return (
        (in_phase + np.complex64(1j * shape.balance) * quadrature) / np.float32(np.hypot(1, shape.balance))
    ).astype(np.complex64)
