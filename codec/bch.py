"""Shortened binary BCH codes: parity, and correction up to the designed distance.

A word is an integer whose most significant bit is sent first: data, then parity.
"""

from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True)
class BchCode:
    length: int
    generator: int
    field_polynomial: int
    correctable: int

    @property
    def parity_bits(self) -> int:
        return self.generator.bit_length() - 1

    def remainder(self, word: int) -> int:
        """word(x) mod generator(x): zero for a code word."""
        while (excess := word.bit_length() - self.generator.bit_length()) >= 0:
            word ^= self.generator << excess
        return word

    def parity(self, data: int) -> int:
        return self.remainder(data << self.parity_bits)

    def correct(self, word: int) -> int | None:
        """The code word within `correctable` bits of `word`, or None."""
        remainder = self.remainder(word)
        if remainder == 0:
            return word
        syndromes = [self._evaluate(remainder, n) for n in range(1, 2 * self.correctable + 1)]
        locator = self._error_locator(syndromes)
        errors = [place for place in range(self.length) if self._is_root(locator, -place)]
        corrected = word ^ sum(1 << place for place in errors)
        return corrected if len(errors) <= self.correctable and self.remainder(corrected) == 0 else None

    @cached_property
    def bit_syndromes(self) -> tuple[int, ...]:
        """The remainder that each bit leaves alone, in order of transmission."""
        return tuple(self.remainder(1 << place) for place in reversed(range(self.length)))

    @cached_property
    def _powers(self) -> list[int]:
        size = 1 << (self.field_polynomial.bit_length() - 1)
        powers = [1]
        for _ in range(size - 2):
            doubled = powers[-1] << 1
            powers.append(doubled ^ self.field_polynomial if doubled & size else doubled)
        return powers

    @cached_property
    def _logs(self) -> dict[int, int]:
        return {element: exponent for exponent, element in enumerate(self._powers)}

    def _scaled(self, element: int, exponent: int) -> int:
        """element * alpha ** exponent."""
        return self._powers[(self._logs[element] + exponent) % len(self._powers)] if element else 0

    def _evaluate(self, polynomial: int, exponent: int) -> int:
        total = 0
        for degree in range(polynomial.bit_length()):
            total ^= self._scaled(polynomial >> degree & 1, degree * exponent)
        return total

    def _is_root(self, locator: list[int], exponent: int) -> bool:
        total = 0
        for degree, coefficient in enumerate(locator):
            total ^= self._scaled(coefficient, degree * exponent)
        return total == 0

    def _error_locator(self, syndromes: list[int]) -> list[int]:
        """Berlekamp-Massey; coefficients from degree 0 upward."""
        locator = [1] + [0] * len(syndromes)
        previous, previous_miss, order = locator, 1, 0
        for step in range(len(syndromes)):
            previous = [0, *previous[:-1]]
            miss = 0
            for degree in range(order + 1):
                if locator[degree]:
                    miss ^= self._scaled(syndromes[step - degree], self._logs[locator[degree]])
            if miss == 0:
                continue
            ratio = self._logs[miss] - self._logs[previous_miss]
            updated = [a ^ self._scaled(b, ratio) for a, b in zip(locator, previous, strict=True)]
            if 2 * order <= step:
                previous, previous_miss, order = locator, miss, step + 1 - order
            locator = updated
        return locator
