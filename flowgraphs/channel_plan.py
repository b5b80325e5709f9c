"""The named channels, for a frequency axis."""

from ..codec.stdc.stations import NCS_CHANNELS, forward_hz
from .dsc.channels import CHANNEL_70_HZ, HF_DISTRESS_HZ, HF_FREQUENCIES_HZ
from .live.frequencies import HOMING_HZ

CHANNEL_PLAN: dict[float, str] = {
    **{406.022e6 + 3e3 * "ABCDEFGHIJKLMNOPQRS".index(letter): letter for letter in "ABCDFGS"},
    406.05e6: "SGB",
    **{hertz: "DSC distress" if hertz in HF_DISTRESS_HZ else "DSC" for hertz in HF_FREQUENCIES_HZ},
    CHANNEL_70_HZ: "70",
    156.8e6: "16",
    **dict.fromkeys(HOMING_HZ, "homer"),
    **{forward_hz(number): "NCS" for number in NCS_CHANNELS.values()},
}
