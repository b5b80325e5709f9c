"""The types of options that take a quantity, a frequency or a position."""

from collections.abc import Callable
from typing import Any

import click

from ..codec import quantities
from ..codec.errors import CodecError, FieldError
from ..codec.positions import parse_angle, parse_position
from ..codec.quantities import Dimension, parse_quantity
from ..flowgraphs.common.frequency_plan import MF_HF_HZ, USUAL_BANDS_HZ, Bands
from ..flowgraphs.common.frequency_text import LEAST_CARRIER_HZ, read_frequency
from .console import inform


class Parsed(click.ParamType):
    """Text that a function of the codec reads."""

    def __init__(self, name: str, parse: Callable[[str], Any]) -> None:
        self.name, self._parse = name, parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(str(value))
        except CodecError as error:
            self.fail(f"{error.reason if isinstance(error, FieldError) else error}.", param, ctx)


def quantity(name: str, dimension: Dimension) -> Parsed:
    return Parsed(name, lambda text: parse_quantity(text, dimension))


class RadioFrequency(Parsed):
    """Says how it took a bare number."""

    def __init__(self, bands_hz: Bands) -> None:
        super().__init__("FREQ", lambda text: read_frequency(text, bands_hz))

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        center_hz = ctx.params.get("center_hz") if ctx else None
        if isinstance(center_hz, float) and center_hz < LEAST_CARRIER_HZ:
            # Beside a centre of 0 Hz, 1700 is a tone.
            return HERTZ.convert(value, param, ctx)
        hertz, guess = super().convert(value, param, ctx)
        if guess and param:
            inform(f"note: {param.opts[0]} {value} is taken as {guess}")
        return hertz


def _read_area(text: str) -> list[float]:
    """With semicolons between them, the numbers may have decimal commas."""
    return [parse_quantity(part, quantities.DEGREES) for part in text.split(";" if ";" in text else ",")]


FREQUENCY, MF_HF_FREQUENCY = RadioFrequency(USUAL_BANDS_HZ), RadioFrequency([MF_HF_HZ])
HERTZ = quantity("HZ", quantities.HERTZ)
SAMPLE_RATE = quantity("RATE", quantities.SAMPLE_RATE)
BIT_RATE = quantity("RATE", quantities.BIT_RATE)
DRIFT = quantity("HZ/S", quantities.DRIFT)
SECONDS = quantity("TIME", quantities.SECONDS)
NUMBER = quantity("NUMBER", quantities.NUMBER)
SHARE = quantity("SHARE", quantities.SHARE)
PPM = quantity("PPM", quantities.PPM)
DECIBELS = quantity("DB", quantities.DECIBELS)
SEED = click.IntRange(0)
POSITION = Parsed("LAT,LON", parse_position)
LATITUDE = Parsed("ANGLE", lambda text: parse_angle(text, "NS"))
LONGITUDE = Parsed("ANGLE", lambda text: parse_angle(text, "EW"))
AREA = Parsed("N,W,H,W", _read_area)
