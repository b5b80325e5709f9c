"""The 406 MHz burst as a function of time, so that timing is exact at any sample rate."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..arguments import as_row, require_bits, require_count, require_finite, require_positive
from ..arrays import Complexes, Floats
from ..jit import kernel

# T.001 clause 2.2.4.
BIT_RATE = 400.0
# T.001: the plain carrier before the first bit.
PREAMBLE_S = 0.160
# T.001: the phase lies this far either side of the plain carrier's.
DEVIATION_RAD = 1.1

# Derived: the share of a half-sine edge between its 0.9 points, which define the rise time.
_EDGE_SHARE = 2 * math.asin(0.9) / math.pi
# Derived: how far into a raised-cosine amplitude ramp the power passes 10 % and 90 %.
_RAMP_AT_10, _RAMP_AT_90 = (math.acos(1 - 2 * math.sqrt(power)) / math.pi for power in (0.1, 0.9))
# Chosen: an edge or a ramp of no length takes this long, which no sample rate can show.
_INSTANT_S = 1e-12

# Chosen: a quarter of the nominal rate to 2.5 times it, so that a badly faulty beacon can be made.
_BIT_RATE_RANGE = (100, 1000)
# Chosen: ten times what T.001 allows.
_LONGEST_POWER_RISE_S = 0.05
# Chosen: room for a carrier that is on for far too long.
_LONGEST_PREAMBLE_S = 10
# Chosen: some thirty times what a satellite in low orbit adds.
_MOST_DRIFT_HZ_S = 5000


@dataclass(frozen=True)
class BurstShape:
    """A burst's waveform. The defaults are the nominal values of C/S T.001.

    Values outside the standard are allowed, so that a receiver or a meter can be tried on a faulty beacon.

    Raises:
        ValueError: A field is outside the range that is given for it.

    Example:
        >>> from gmdss.dsp.beacon import BurstShape
        >>> round(BurstShape(bit_rate=396).duration_s(144), 4)
        0.5236
    """

    bit_rate: float = BIT_RATE
    """In bits a second, from 100 to 1000."""
    deviation_rad: float = DEVIATION_RAD
    """How far the phase lies either side of the plain carrier's, from 0 to pi."""
    # T.001: the middle of the 50 to 250 µs that it allows, for this and the next.
    rise_s: float = 150e-6
    """Of a rising phase edge, between its 0.9 points. The whole edge must fit into half a bit."""
    fall_s: float = 150e-6
    """The same, of a falling edge."""
    preamble_s: float = PREAMBLE_S
    """The plain carrier, from 90 % power to the first bit. Up to 10 s."""
    # Chosen: inside the 2 ms that T.001 clause 2.3.2 allows the strictest kind of beacon.
    power_rise_s: float = 1e-3
    """From 10 % to 90 % power, up to 50 ms. The power falls as quickly."""
    drift_hz_s: float = 0.0
    """How fast the carrier's frequency rises, up to 5000 Hz/s either way."""

    def __post_init__(self) -> None:
        longest_edge_s = _EDGE_SHARE * 0.5 / self.bit_rate if self.bit_rate > 0 else 0.0
        for name, value, low, high, unit in (
            ("bit rate", self.bit_rate, *_BIT_RATE_RANGE, "bit/s"),
            ("deviation", self.deviation_rad, 0, math.pi, "rad"),
            ("rise time", self.rise_s * 1e6, 0, longest_edge_s * 1e6, "µs"),
            ("fall time", self.fall_s * 1e6, 0, longest_edge_s * 1e6, "µs"),
            ("preamble", self.preamble_s, 0, _LONGEST_PREAMBLE_S, "s"),
            ("power rise time", self.power_rise_s, 0, _LONGEST_POWER_RISE_S, "s"),
            ("drift", self.drift_hz_s, -_MOST_DRIFT_HZ_S, _MOST_DRIFT_HZ_S, "Hz/s"),
        ):
            if not low <= value <= high:
                raise ValueError(f"{name}: {value:g} is outside {low:g} to {high:.4g} {unit}")

    @property
    def ramp_s(self) -> float:
        """The whole length of each power ramp, in seconds."""
        return self.power_rise_s / (_RAMP_AT_90 - _RAMP_AT_10)

    def duration_s(self, bit_count: int) -> float:
        """The length of a burst between its 90 % power points.

        Args:
            bit_count: 112 for a short message, and 144 for a long one.

        Returns:
            The length in seconds.
        """
        return self.preamble_s + bit_count / self.bit_rate


_NOMINAL = BurstShape()


def modulate(
    bits: Iterable[int],
    shape: BurstShape = _NOMINAL,
    rate_hz: float = 48_000.0,
    start_s: float | None = None,
    count: int | None = None,
    offset_hz: float = 0.0,
) -> Complexes:
    """Make the IQ samples of one burst, or of any stretch of it.

    Sample n is the value of this function at t = start_s + n / rate_hz:

        s(t) = a(t) exp(j phi(u) + j 2 pi (offset u + drift u^2 / 2)),  u = t - preamble

    The phase phi is zero in the preamble. A 1 is then +deviation for half a bit and -deviation for the other
    half, and a 0 is the reverse. The edges are half sines. The amplitude a is 1 between two raised-cosine
    ramps: the power rises through 90 % at t = 0, and falls through 90 % as the last bit ends.

    Nothing is filtered, so at a low rate the far sidebands alias.

    Args:
        bits: Zeros and ones from bit 1 on, with the 24 bits of sync.
        shape: The timing, deviation and drift. By default they are nominal.
        rate_hz: Samples a second.
        start_s: The time of the first sample. By default it is where the power begins to rise.
        count: How many samples to make. By default they last until the power has gone.
        offset_hz: The carrier's frequency at the first bit.

    Returns:
        The samples, as complex64. They are zero before and after the burst.

    Raises:
        ValueError: A bit is not 0 or 1, the rate is not positive, or a number is not finite.
        TypeError: `shape` is not a `BurstShape`, as when the rate is given in its place.

    Example:
        >>> import numpy as np
        >>> from gmdss.dsp.beacon import modulate
        >>> samples = modulate([1, 0], rate_hz=8000, start_s=0)
        >>> # The end of the preamble, and then the middle of each half-bit.
        >>> [round(float(phase), 2) for phase in np.angle(samples[1275:1320:10])]
        [0.0, 1.1, -1.1, -1.1, 1.1]
    """
    _check_settings(shape, rate_hz, start_s, offset_hz)
    signs = _signs(bits)
    outer_ramp_s = _RAMP_AT_90 * shape.ramp_s
    if start_s is None:
        start_s = -outer_ramp_s
    if count is None:
        count = max(math.ceil((shape.duration_s(len(signs)) + outer_ramp_s - start_s) * rate_hz), 0)
    require_count("count", count, least=0)

    halves = np.column_stack([signs, -signs]).ravel()
    # The preamble comes first, and the last half-bit lasts through the falling ramp.
    phases_rad = shape.deviation_rad * np.concatenate([[0.0], halves, halves[-1:]])
    output = np.zeros(count, np.complex64)
    _render(
        phases_rad,
        half_bit_s=0.5 / shape.bit_rate,
        preamble_s=float(shape.preamble_s),
        ramp_s=shape.ramp_s,
        rise_s=shape.rise_s / _EDGE_SHARE,
        fall_s=shape.fall_s / _EDGE_SHARE,
        offset_hz=float(offset_hz),
        drift_hz_s=float(shape.drift_hz_s),
        start_s=float(start_s),
        rate_hz=float(rate_hz),
        output=output,
    )
    return output


def _check_settings(shape: object, rate_hz: float, start_s: float | None, offset_hz: float) -> None:
    if not isinstance(shape, BurstShape):
        raise TypeError(f"shape must be a BurstShape, not {shape!r}: give a rate as rate_hz=...")
    require_positive("rate_hz", rate_hz)
    if start_s is not None:
        require_finite("start_s", start_s)
    require_finite("offset_hz", offset_hz)


def _signs(bits: Iterable[int]) -> Floats:
    values = np.array(list(bits))
    require_bits(values)
    return 2.0 * as_row("bits", values) - 1


@kernel
def _step(progress: float) -> float:
    """A half cosine from 0 to 1 as `progress` goes from 0 to 1."""
    if progress <= 0:
        return 0.0
    if progress >= 1:
        return 1.0
    return 0.5 - 0.5 * math.cos(math.pi * progress)


@kernel
def _render(
    phases_rad: Floats,
    half_bit_s: float,
    preamble_s: float,
    ramp_s: float,
    rise_s: float,
    fall_s: float,
    offset_hz: float,
    drift_hz_s: float,
    start_s: float,
    rate_hz: float,
    output: Complexes,
) -> None:
    """`rise_s` and `fall_s` are the whole lengths of the edges."""
    half_count = len(phases_rad) - 2
    end_s = preamble_s + half_count * half_bit_s
    for n in range(len(output)):
        time_s = start_s + n / rate_hz
        amplitude = _step(_RAMP_AT_90 + min(time_s, end_s - time_s) / max(ramp_s, _INSTANT_S))
        if amplitude == 0:
            continue
        since_s = time_s - preamble_s
        edge = min(max(round(since_s / half_bit_s), 0), half_count)
        change = phases_rad[edge + 1] - phases_rad[edge]
        edge_s = max(rise_s if change > 0 else fall_s, _INSTANT_S)
        phase = phases_rad[edge] + change * _step(0.5 + (since_s - edge * half_bit_s) / edge_s)
        phase += 2 * math.pi * since_s * (offset_hz + 0.5 * drift_hz_s * since_s)
        output[n] = complex(amplitude * math.cos(phase), amplitude * math.sin(phase))
