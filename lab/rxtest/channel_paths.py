"""For each signal: a random message, and the forms in which the channel model brings it to a receiver."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...codec import dsc, stdc
from ...codec.beacon.frame import FIRST_BLOCK, SECOND_BLOCK
from ...codec.bits import Bits
from ...codec.dsc import framing
from ...codec.sgb.message import CODE, SgbMessage
from ...flowgraphs.beacon import bursts
from ...flowgraphs.common.waveform import Waveform
from ...flowgraphs.dsc.sending import keyed
from ...flowgraphs.sending.channel.impairments import IMPAIRMENTS
from ...flowgraphs.sending.channel.neighbours import NEIGHBOURS, Random
from ...flowgraphs.sgb import bursts as spread_bursts
from ...flowgraphs.stdc import channel
from .recipes import random_beacon_message, random_bit_rate, random_position, random_sgb_message, random_text

CLEAR, WRONG_BITS = "clear", "wrong_bits"
TEXTS = {
    CLEAR: "White noise alone",
    **{name: impairment.text for name, impairment in IMPAIRMENTS.items()},
    WRONG_BITS: "The transmitter sends up to twice as many wrong bits as its code can correct",
}
# ITU-R M.493: a position reply is an acknowledgement, which has the short dot pattern on MF/HF too.
_DOTS = 20
# Chosen: as many as a second-generation beacon gets at most. DSC's code has no such figure of its own.
_DSC_MOST_WRONG_BITS = 12


class Sent(NamedTuple):
    waveform: Waveform
    fields: dict[str, Any]
    """As `--json` should have them."""


def _flipped(bits: Bits, first: int, last: int, most: int, random: Random) -> Bits:
    for number in random.choice(np.arange(first, last + 1), random.integers(1, most + 1), replace=False):
        bits = bits.put(int(number), int(number), 1 - bits.get(int(number), int(number)))
    return bits


def _beacon(random: Random, is_faulty: bool) -> Sent:
    message = random_beacon_message(random)
    bits = message.bits
    if is_faulty:
        block = SECOND_BLOCK if random.integers(2) else FIRST_BLOCK
        bits = _flipped(bits, block.first, block.last, 2 * block.code.correctable, random)
    return Sent(bursts(bits.hex, bit_rate=random_bit_rate(random)), {"hex": message.hex})


def _sgb(random: Random, is_faulty: bool) -> Sent:
    message = random_sgb_message(random)
    bits = message.bits
    if is_faulty:
        bits = _flipped(bits, 1, bits.length, 2 * CODE.correctable, random)
    return Sent(spread_bursts(SgbMessage(bits)), {"hex": message.hex})


def _call(band: str) -> Callable[[Random, bool], Sent]:
    def make(random: Random, is_faulty: bool) -> Sent:
        sender = f"201{random.integers(1_000_000):06}"
        call = dsc.compose("position-ack", band=band, sender=sender, **random_position(random))
        bits = Bits.of(framing.bits(call.symbols, call.expansion, _DOTS))
        if is_faulty:
            bits = _flipped(bits, _DOTS + 1, bits.length, _DSC_MOST_WRONG_BITS, random)
        fields = {"symbols": list(call.symbols), "expansion": list(call.expansion or ())}
        return Sent(keyed(list(bits), band, call, "position reply"), fields)

    return make


def _stdc(random: Random, is_faulty: bool) -> Sent:
    text = random_text(random)
    return Sent(channel([stdc.compose(text, number=int(random.integers(1 << 16)))]), {"text": text})


@dataclass(frozen=True)
class Path:
    """A signal, and the form in which it reaches the receiver."""

    signal: str
    make: Callable[[Random, bool], Sent]
    rate_hz: float
    least_cn0_dbhz: float
    """About 6 dB above what white noise alone needs."""
    lead_s: float
    """Its start, which only helps a receiver to find it."""
    clear_hz: float
    """Where a neighbour is put."""
    is_audio: bool = False
    left_out: tuple[str, ...] = ()

    @property
    def impairments(self) -> list[str]:
        left_out = set(self.left_out)
        if self.is_audio:
            left_out |= {"mistuning", *NEIGHBOURS}
        return [name for name in TEXTS if name not in left_out]


# Derived: a DSC receiver needs the last three phasing characters, which start in this bit.
_DSC_LEAD_BITS = _DOTS + 90
# Derived: at each band's bit rate.
_VHF_LEAD_S, _HF_LEAD_S = _DSC_LEAD_BITS / 1200, _DSC_LEAD_BITS / 100
# Derived: about the 160 ms of carrier and the 15 bits of bit sync.
_BEACON_LEAD_S = 0.197
# Derived: about the preamble, which is 6400 chips.
_SGB_LEAD_S = 0.166
_NOT_FOR_A_CONTINUOUS_CHANNEL = ("late_start", "collision", "doppler", WRONG_BITS)
# Chosen: each path has a low rate that holds its signal, and a neighbour where another station could be.
PATHS: Mapping[tuple[str, bool], Path] = {
    (path.signal, path.is_audio): path
    for path in (
        Path("beacon", _beacon, rate_hz=16e3, least_cn0_dbhz=36, lead_s=_BEACON_LEAD_S, clear_hz=25e3),
        Path(
            "beacon",
            _beacon,
            rate_hz=48e3,
            least_cn0_dbhz=50,
            lead_s=_BEACON_LEAD_S,
            clear_hz=0,
            is_audio=True,
        ),
        Path("sgb", _sgb, rate_hz=128e3, least_cn0_dbhz=37, lead_s=_SGB_LEAD_S, clear_hz=60e3),
        Path("dsc-vhf", _call("vhf"), rate_hz=24e3, least_cn0_dbhz=43, lead_s=_VHF_LEAD_S, clear_hz=25e3),
        Path(
            "dsc-vhf",
            _call("vhf"),
            rate_hz=8e3,
            least_cn0_dbhz=41,
            lead_s=_VHF_LEAD_S,
            clear_hz=0,
            is_audio=True,
            left_out=("doppler",),
        ),
        Path(
            "dsc-hf",
            _call("hf"),
            rate_hz=8e3,
            least_cn0_dbhz=31,
            lead_s=_HF_LEAD_S,
            clear_hz=8e3,
            left_out=("doppler",),
        ),
        Path(
            "dsc-hf",
            _call("hf"),
            rate_hz=8e3,
            least_cn0_dbhz=31,
            lead_s=_HF_LEAD_S,
            clear_hz=0,
            is_audio=True,
            left_out=("doppler",),
        ),
        Path(
            "stdc",
            _stdc,
            rate_hz=9600,
            least_cn0_dbhz=37,
            lead_s=0,
            clear_hz=15e3,
            left_out=_NOT_FOR_A_CONTINUOUS_CHANNEL,
        ),
    )
}
