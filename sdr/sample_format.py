"""How samples are laid out in bytes.

Blocks keep the uint8, int8 or int16 of the file, which the front end converts as it filters.
Every other type becomes float32 with a full scale of 1.
"""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import CaptureError

Block = NDArray[Any]
"""Shape (frames, channels). I and Q count as two channels."""

MOST_CHANNELS = 16
"""Chosen: more than any recorder has. A header of any format that claims more is taken to be damaged."""
# Derived: the middle of 0 to 255, about which an RTL-SDR's bytes swing.
_UINT8_ZERO = 127.5
_NAME = re.compile(r"([cr]?)(u8|u16|u32|[si]8|[si]16|[si]24|[si]32|f32|f64)(?:_?([lb]e))?")


@dataclass(frozen=True)
class SampleFormat:
    code: str
    """"u", "i" or "f"."""
    width: int
    """Bytes in one value."""
    channels: int
    big_endian: bool = False
    gain: float = 1.0
    """For formats whose values fill only part of their width."""

    @classmethod
    def parse(cls, name: str) -> "SampleFormat":
        """From a name such as cu8, cs16, cf32 or SigMF's ci16_le; without the c, one real channel."""
        match = _NAME.fullmatch(name.strip().lower().lstrip("."))
        if not match:
            raise CaptureError(
                f"unknown sample format {name!r}: use cu8, cs8, cs16 or cf32 for IQ, s16 or f32 for audio"
            )
        kind, value, order = match.groups()
        code, bits = value[0].replace("s", "i"), int(value[1:])
        return cls(code, bits // 8, channels=2 if kind == "c" else 1, big_endian=order == "be")

    @property
    def frame_bytes(self) -> int:
        return self.width * self.channels

    @property
    def is_24_bit(self) -> bool:
        """Neither NumPy nor SigMF has such a type."""
        return self.width == 3

    @property
    def value_name(self) -> str:
        """Our name for the type of one value, such as s16."""
        order = "_be" if self.big_endian else ""
        return f"{self.code.replace('i', 's')}{8 * self.width}{order}"

    @property
    def sigmf_name(self) -> str:
        """SigMF's name for the type of a sample, such as ci16_le."""
        kind = "c" if self.channels == 2 else "r"
        name = f"{kind}{self.code}{8 * self.width}"
        if self.width == 1:
            return name
        return f"{name}_be" if self.big_endian else f"{name}_le"

    @property
    def _dtype(self) -> np.dtype[Any]:
        order = ">" if self.big_endian else "<"
        return np.dtype(f"{order}{self.code}{self.width}")

    def decode(self, data: bytes) -> Block:
        """The whole frames in `data`."""
        count = len(data) // self.frame_bytes * self.channels
        if self.is_24_bit:
            values = self._decode_24_bits(data, count)
        else:
            values = self._as_block_type(np.frombuffer(data, self._dtype, count))
        return values.reshape(-1, self.channels)

    def _decode_24_bits(self, data: bytes, count: int) -> NDArray[np.float32]:
        """Each value becomes the top three bytes of four."""
        padded = np.zeros((count, 4), np.uint8)
        triples = np.frombuffer(data, np.uint8, 3 * count).reshape(count, 3)
        padded[:, 1:] = triples[:, ::-1] if self.big_endian else triples
        return padded.view("<i4").astype(np.float32) / np.float32(half_range(4))

    def _as_block_type(self, values: NDArray[Any]) -> NDArray[Any]:
        if self.code == "f":
            with np.errstate(over="ignore", invalid="ignore"):
                return values.astype(np.float32, copy=False)
        if self.width == 1 or (self.code, self.width) == ("i", 2):
            return values.astype(self._dtype.newbyteorder("="), copy=False)
        scaled = values * (self.gain / half_range(self.width))
        if self.code == "u":
            scaled -= 1
        return scaled.astype(np.float32)

    def encode(self, samples: Block) -> bytes:
        """Complex or real samples with a full scale of 1, rounded and clipped."""
        sample_type = np.complex64 if self.channels == 2 else np.float32
        values = np.ascontiguousarray(samples, sample_type).view(np.float32)
        if self.code == "f":
            return values.astype(self._dtype).tobytes()
        full_scale = half_range(self.width)
        scaled = values.astype(np.float64 if self.width > 2 else np.float32) * full_scale
        # An unsigned type's zero lies between two steps.
        rounded = np.floor(scaled) if self.code == "u" else np.rint(scaled)
        whole = np.clip(rounded, -full_scale, full_scale - 1, out=rounded)
        if self.is_24_bit:
            triples = whole.astype("<i4").view(np.uint8).reshape(-1, 4)[:, :3]
            return (triples[:, ::-1] if self.big_endian else triples).tobytes()
        if self.code == "u":
            whole += full_scale
        return whole.astype(self._dtype).tobytes()


def half_range(width: int) -> int:
    """The full scale of an integer of `width` bytes."""
    return 2 ** (8 * width - 1)


def unit_scale(block: Block) -> NDArray[np.float32]:
    """A block's values as float32 with a full scale of 1."""
    if block.dtype.kind == "f":
        return block
    zero = _UINT8_ZERO if block.dtype.kind == "u" else 0
    return (block.astype(np.float32) - np.float32(zero)) / np.float32(half_range(block.dtype.itemsize))
