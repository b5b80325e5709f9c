"""An immutable string of bits, numbered from 1 in order of transmission as the standards do."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class Bits:
    """An immutable string of bits, numbered from 1 in order of transmission.

    Iterating gives each bit as 0 or 1, which is what a modulator takes.

    Example:
        >>> from gmdss.codec import Bits
        >>> bits = Bits.from_hex("A5")
        >>> list(bits), bits.get(1, 4)
        ([1, 0, 1, 0, 0, 1, 0, 1], 10)
    """

    value: int
    """All the bits as one number. The first that is sent is the most significant."""
    length: int
    """How many bits there are."""

    @classmethod
    def from_hex(cls, digits: str) -> "Bits":
        """Four bits for each hex digit.

        Args:
            digits: Hex digits and nothing else.
        """
        return cls(int(digits, 16), 4 * len(digits))

    @classmethod
    def of(cls, bits: Iterable[object]) -> "Bits":
        """A one for each item that is true, and a zero for each other.

        Args:
            bits: The items, in order of transmission.
        """
        text = "".join("1" if bit else "0" for bit in bits)
        return cls(int(text or "0", 2), len(text))

    def get(self, first: int, last: int) -> int:
        """Some of the bits, as an unsigned number.

        Args:
            first: The number of the first, counted from 1.
            last: The number of the last, which is included.
        """
        return (self.value >> (self.length - last)) & ((1 << (last - first + 1)) - 1)

    def put(self, first: int, last: int, value: int) -> "Bits":
        """A copy with some of the bits replaced.

        Args:
            first: The number of the first, counted from 1.
            last: The number of the last, which is included.
            value: The new bits, as an unsigned number that fits in them.
        """
        change = (self.get(first, last) ^ value) << (self.length - last)
        return Bits(self.value ^ change, self.length)

    def resized(self, length: int) -> "Bits":
        """A copy that is cut, or filled with zeros, at the end.

        Args:
            length: How many bits it is to have.
        """
        return Bits((self.value << length) >> self.length, length)

    def differences(self, other: "Bits") -> tuple[int, ...]:
        """The numbers of the bits that differ, as far as both reach.

        Args:
            other: The bits to compare with.
        """
        return tuple(n for n, (a, b) in enumerate(zip(self, other, strict=False), 1) if a != b)

    @property
    def hex(self) -> str:
        """The bits as upper-case hex digits, with zeros in front where a digit is not full."""
        return f"{self.value:0{(self.length + 3) // 4}X}"

    def __iter__(self) -> Iterator[int]:
        return ((self.value >> shift) & 1 for shift in reversed(range(self.length)))
