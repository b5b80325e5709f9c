"""A radio frequency as people give it: 406.025 is in MHz, 8414.5 in kHz, and 70 is a channel."""

import re
from typing import NamedTuple

from ...codec.errors import QuantityError
from ...codec.quantities import HERTZ, Written, parse_quantity, plain_text, read_written
from .frequency_plan import MF_HF_HZ, USUAL_BANDS_HZ, Bands, vhf_channel_hz

# Radio Regulations: the spectrum is allocated from about here up.
_LEAST_RADIO_HZ = 9e3
# Chosen: below this, a bare number may well be an intermediate frequency in hertz, but the user should hear
# of it.
LEAST_CARRIER_HZ = 100e3


class Frequency(NamedTuple):
    hertz: float
    guess: str = ""
    """How a bare number was taken, where the user should be told."""


def read_frequency(text: str, bands_hz: Bands = USUAL_BANDS_HZ) -> Frequency:
    """A bare number has the one meaning that lies in `bands_hz`. Raises QuantityError."""
    if named := re.fullmatch(r"ch(?:annel|\.)? ?(\d{1,4})", plain_text(text), re.ASCII):
        if (hertz := vhf_channel_hz(int(named[1]))) is None:
            raise QuantityError(f"{text!r} is no VHF channel: those are 1 to 28 and 60 to 88")
        return Frequency(hertz)
    written = read_written(text)
    if written and not written.unit and 0 < written.number < MF_HF_HZ[0]:
        return _from_bare(written, bands_hz)
    if written and written.unit in HERTZ.units and written.may_be_grouped and written.mark == ",":
        usual_hz = [hertz for hertz in written.sensible_values(HERTZ) if _lies_in(hertz, bands_hz)]
        if len(usual_hz) == 1:
            return Frequency(usual_hz[0])
    return Frequency(parse_quantity(text, HERTZ))


def _from_bare(written: Written, bands_hz: Bands) -> Frequency:
    number = written.number.normalize()
    meanings = {f"{number:f} MHz": float(number * 1_000_000), f"{number:f} kHz": float(number * 1000)}
    if written.text.isdigit() and (channel_hz := vhf_channel_hz(int(number))):
        meanings[f"ch {number:f}"] = channel_hz
    usual = {name: hertz for name, hertz in meanings.items() if _lies_in(hertz, bands_hz)}
    if len(usual) == 1:
        [(name, hertz)] = usual.items()
        return Frequency(hertz, f"VHF {name}, {hertz / 1e6:g} MHz" if name.startswith("ch") else name)
    if usual or number < _LEAST_RADIO_HZ:
        choices = [name.replace(" ", "") for name in usual or (*meanings, f"{number:f} Hz")]
        raise QuantityError(f"{written.text!r} needs its unit: write {' or '.join(choices)}")
    return Frequency(float(number), f"{number:f} Hz" if number < LEAST_CARRIER_HZ else "")


def _lies_in(hertz: float, bands_hz: Bands) -> bool:
    return any(low <= hertz <= high for low, high in bands_hz)
