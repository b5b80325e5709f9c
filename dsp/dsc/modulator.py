"""Continuous-phase frequency-shift keying (FSK), and on VHF the phase modulation of a carrier by its tones.

A 1 is the lower tone, called Y, and a 0 is the higher tone, called B. Everything here is a function of time,
with the first bit starting at 0. So the bit rate is exact at any sample rate, and any stretch can be made on
its own.
"""

import math
from dataclasses import dataclass
from typing import Literal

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
from ..arrays import Complexes, Floats, Samples, phasor
from ..jit import kernel

# ITU-R M.493: the middle of the two tones in audio, on every band.
AUDIO_CENTER_HZ = 1700.0
# ITU-R M.493: the peak swing of a VHF carrier's phase, in radians.
VHF_INDEX = 2.0
# Derived: three pairs of sidebands of the higher tone reach 6.3 kHz, and hold over 99 % of the power.
VHF_HALF_WIDTH_HZ = 7000.0
# Chosen: the power rises and falls over a bit or a few, so that switching makes no click on other channels.
RAMP_S = {"vhf": 0.003, "hf": 0.01}
# Chosen: how far beyond its tones a receiver needs the signal, in bit rates. That is most of the main lobe.
_LOBE_BIT_RATES = 0.75


@dataclass(frozen=True)
class Keying:
    """The numbers of a frequency-shift keying. `HF` and `VHF` are the standard's.

    Args:
        bit_rate: In bits a second.
        shift_hz: The distance between the two tones, in Hz.
        edge_bits: How long the frequency takes to move from one tone to the other, in bits.

    Example:
        >>> from dataclasses import replace
        >>> from gmdss.dsp.dsc import HF
        >>> replace(HF, bit_rate=100.5)
        Keying(bit_rate=100.5, shift_hz=170.0, edge_bits=0.1)
    """

    bit_rate: float
    """In bits a second."""
    shift_hz: float
    """The distance between the two tones."""
    edge_bits: float
    """How long the frequency takes to move from one tone to the other."""


# ITU-R M.493 gives the rate and the shift. Chosen: the edge, which is short but trims the far sidebands.
HF = Keying(bit_rate=100.0, shift_hz=170.0, edge_bits=0.1)
"""The keying on MF and HF: 100 bit/s, with the tones 170 Hz apart."""
# ITU-R M.493 gives the rate and the shift. Chosen: the edge, which keeps VHF out of the adjacent channel.
VHF = Keying(bit_rate=1200.0, shift_hz=800.0, edge_bits=0.25)
"""The keying on VHF: 1200 bit/s, with the tones 800 Hz apart."""


def require_band(band: str) -> None:
    if band not in ("vhf", "hf"):
        raise ValueError(f"the band is vhf or hf, not {band!r}")


def half_width_hz(keying: Keying) -> float:
    """How far from the middle of the two tones a receiver needs the signal."""
    return keying.shift_hz / 2 + keying.bit_rate * _LOBE_BIT_RATES


def modulate(
    bits: ArrayLike,
    rate_hz: float,
    band: Literal["vhf", "hf"] = "vhf",
    *,
    audio: bool = False,
    offset_hz: float = 0.0,
    index: float | None = None,
    keying: Keying | None = None,
    start_s: float | None = None,
    count: int | None = None,
) -> Samples:
    """Turn bits into a DSC signal, as IQ or as audio.

    With c(t) the phase from `keyed_cycles`, and t = 0 at the start of the first bit:

        audio:      a(t) cos(2 pi (c(t) + (1700 + offset) t))
        MF/HF IQ:   a(t) exp(2j pi (c(t) + offset t))
        VHF IQ:     a(t) exp(j index sin(2 pi (c(t) + 1700 t)) + 2j pi offset t)

    The level a(t) is 1 during the bits. Before and after them it follows a half-cosine ramp, of 3 ms on VHF
    and 10 ms on MF/HF.

    Args:
        bits: All that is sent, each 0 (B, the higher tone) or 1 (Y, the lower). Nothing is added: see
            `preamble` for what `demodulate` needs at the start.
        rate_hz: The sample rate, in Hz.
        band: "vhf", or "hf" for MF and HF.
        audio: Give the real tones that go into a transmitter, in place of IQ.
        offset_hz: Moves the signal from 0 Hz in IQ, or from 1700 Hz in audio.
        index: The peak phase swing of VHF IQ, in radians. By default 2; ATIS uses 1.
        keying: An off-nominal bit rate or shift. By default the band's own.
        start_s: The time of the first sample, in seconds. By default the start of the rising ramp.
        count: How many samples to make. By default all up to the end of the falling ramp.

    Returns:
        Samples of amplitude 1: complex64, or float32 for audio. Beyond the ramps they are zero.

    Raises:
        ValueError: There are no bits, or one is not 0 or 1; the rate cannot hold the signal; the band is
            unknown; `index` is given for anything but VHF IQ; or a number is out of its range.

    Example:
        A run of ones on VHF is the lower tone.

        >>> import numpy as np
        >>> from gmdss.dsp.dsc import modulate
        >>> one_second = modulate(np.ones(1200), 8000, "vhf", audio=True, start_s=0, count=8000)
        >>> int(np.abs(np.fft.rfft(one_second)).argmax())
        1300
    """
    require_band(band)
    if keying is None:
        keying = VHF if band == "vhf" else HF
    values = _checked_bits(bits)
    is_phase_modulated = band == "vhf" and not audio
    if index is not None and not is_phase_modulated:
        raise ValueError("the modulation index applies only to VHF IQ")
    _check_numbers(keying, offset_hz=offset_hz, index=index, start_s=start_s, count=count)
    center_hz = AUDIO_CENTER_HZ + offset_hz if audio else offset_hz
    _check_room(rate_hz, center_hz, VHF_HALF_WIDTH_HZ if is_phase_modulated else half_width_hz(keying), audio)

    burst = Burst(values, keying, RAMP_S[band], VHF_INDEX if index is None else index)
    if start_s is None:
        start_s = -burst.ramp_s
    if count is None:
        count = max(round((burst.duration_s + burst.ramp_s - start_s) * rate_hz), 0)
    render = burst.phase_modulated if is_phase_modulated else burst.tones
    samples = render(rate_hz, start_s, count) * phasor(center_hz * (start_s + np.arange(count) / rate_hz))
    return samples.real.copy() if audio else samples


def _checked_bits(bits: ArrayLike) -> Floats:
    values = as_real_row("bits", bits)
    if not len(values):
        raise ValueError("there must be at least one bit")
    require_bits(values)
    return values.astype(float)


def _check_numbers(
    keying: Keying, offset_hz: float, index: float | None, start_s: float | None, count: int | None
) -> None:
    if not (0 < keying.bit_rate < math.inf and keying.shift_hz >= 0 and 0 <= keying.edge_bits <= 1):
        raise ValueError(f"{keying} needs a bit rate above 0, no negative shift, and an edge of 0 to 1 bit")
    for name, value in (("offset_hz", offset_hz), ("index", index), ("start_s", start_s)):
        if value is not None:
            require_finite(name, value)
    if count is not None:
        require_count("count", count, least=0)


def _check_room(rate_hz: float, center_hz: float, reach_hz: float, is_audio: bool) -> None:
    """The signal, `reach_hz` either side of its centre, must not fold over at either end of the spectrum."""
    if is_audio and center_hz < reach_hz:
        raise ValueError(f"audio about {center_hz:g} Hz would reach below 0 Hz; raise offset_hz")
    require_rate("this signal", rate_hz, 2 * (abs(center_hz) + reach_hz))


@dataclass(frozen=True, eq=False)
class Burst:
    """Some bits on the air. Each method gives `count` samples about 0 Hz, from `start_s` on."""

    bits: Floats
    keying: Keying
    ramp_s: float
    index: float

    @property
    def duration_s(self) -> float:
        return len(self.bits) / self.keying.bit_rate

    def envelope(self, rate_hz: float, start_s: float, count: int) -> Floats:
        """1 during the bits, with a half-cosine ramp beyond each end."""
        times_s = start_s + np.arange(count) / rate_hz
        inside_s = np.minimum(times_s, self.duration_s - times_s)
        progress = np.clip(1 + inside_s / self.ramp_s, 0, 1).astype(np.float32)
        return 0.5 - 0.5 * np.cos(np.float32(np.pi) * progress)

    def tones(self, rate_hz: float, start_s: float, count: int) -> Complexes:
        """The two tones: the IQ of MF/HF, and the audio of either band before it is moved up."""
        cycles = keyed_cycles(self.bits, self.keying, rate_hz, start_s, count)
        return phasor(cycles) * self.envelope(rate_hz, start_s, count)

    def phase_modulated(self, rate_hz: float, start_s: float, count: int) -> Complexes:
        """The IQ of VHF: a carrier whose phase is the audio."""
        cycles = keyed_cycles(self.bits, self.keying, rate_hz, start_s, count)
        audio = phasor(cycles + AUDIO_CENTER_HZ * (start_s + np.arange(count) / rate_hz)).imag
        return phasor(audio * (self.index / (2 * np.pi))) * self.envelope(rate_hz, start_s, count)


def keyed_cycles(bits: Samples, keying: Keying, rate_hz: float, start_s: float, count: int) -> Floats:
    """The phase of continuous-phase FSK about its centre frequency, in cycles.

        cycles(t) = integral from 0 to t of f,    f = -shift / 2 during a 1, and +shift / 2 during a 0

    At each change of tone, f moves along a half cosine that lasts `keying.edge_bits`. The first and the last
    tone carry on beyond the bits.

    Args:
        bits: An array of zeros and ones.
        keying: The bit rate, the shift and the length of an edge.
        rate_hz: The sample rate, in Hz.
        start_s: The time of the first sample, in seconds from the start of the first bit.
        count: How many samples to make.

    Returns:
        The phase at each sample, in cycles, as float64.

    Raises:
        ValueError: There are no bits, or the rate is not above 0.

    Example:
        On MF/HF, a bit of B gains 85 Hz / 100 bit/s = 0.85 cycles.

        >>> import numpy as np
        >>> from gmdss.dsp.dsc import HF, keyed_cycles
        >>> keyed_cycles(np.zeros(3), HF, 100.0, 0.0, 4).round(2).tolist()
        [0.0, 0.85, 1.7, 2.55]
    """
    if not len(bits):
        raise ValueError("there must be at least one bit")
    require_positive("the sample rate", rate_hz)
    gains = (1 - 2.0 * bits) * keying.shift_hz / (2 * keying.bit_rate)
    starts = np.cumsum(gains) - gains
    cycles = np.empty(count)
    _integrate(gains, starts, keying.edge_bits, start_s * keying.bit_rate, keying.bit_rate / rate_hz, cycles)
    return cycles


@kernel
def _integrate(
    gains: Floats, starts: Floats, edge_bits: float, first: float, stride: float, cycles: Floats
) -> None:
    """Each bit begins at the phase `starts` and adds `gains` to it. `first` and `stride` are in bits."""
    for n in range(len(cycles)):
        position = first + n * stride
        bit = min(max(math.floor(position), 0), len(gains) - 1)
        cycles[n] = starts[bit] + (position - bit) * gains[bit]
        edge = round(position)
        distance = abs(position - edge)
        if 0 < edge < len(gains) and distance < edge_bits / 2:
            # The integral of the half cosine, less that of a sharp step.
            rounding = (
                edge_bits / 2 - distance - edge_bits / math.pi * math.cos(math.pi * distance / edge_bits)
            )
            cycles[n] += (gains[edge] - gains[edge - 1]) * rounding / 2
