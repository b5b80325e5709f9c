"""Where a stray signal does harm."""

from ..dsc.channels import HF_DISTRESS_HZ

BEACON_BAND_HZ = (406.0e6, 406.1e6)
HOMING_HZ = (121.5e6, 243.0e6)
HOMING_REACH_HZ = 25e3

_TELEPHONY_KHZ = (2182, 4125, 6215, 8291, 12290, 16420)
_MF_HF_KHZ = (
    *_TELEPHONY_KHZ,
    *(2174.5, 4177.5, 6268, 8376.5, 12520, 16695),  # telex
    *(490, 518, 4209.5, 4210, 6314, 8416.5, 12579, 16806.5, 19680.5, 22376, 26100.5),  # safety broadcasts
    *(500, 3023, 5680, 8364),  # search and rescue
)
_VHF_MHZ = {
    121.5: "121.5 MHz distress frequency",
    123.1: "123.1 MHz search and rescue frequency",
    156.3: "channel 6",
    156.525: "channel 70",
    156.65: "channel 13",
    156.8: "channel 16",
    161.975: "AIS 1",
    162.025: "AIS 2",
    243.0: "243 MHz distress frequency",
}
# Each with room for a radio's frequency error.
_PROTECTED = (
    *(
        (hertz - 5e3, hertz + 5e3, f"{hertz / 1e3:g} kHz distress and safety frequency")
        for hertz in (*HF_DISTRESS_HZ, *(1e3 * khz for khz in _MF_HF_KHZ))
    ),
    *((1e6 * mhz - 25e3, 1e6 * mhz + 25e3, name) for mhz, name in _VHF_MHZ.items()),
    (405.95e6, 406.15e6, "406 MHz beacon band"),
    (1517.9e6, 1559.1e6, "Inmarsat downlink"),
    (1626.4e6, 1675.1e6, "Inmarsat uplink"),
    (1616e6, 1626.5e6, "Iridium distress service"),
)


def protected_within(low_hz: float, high_hz: float) -> str | None:
    """The name of a distress, safety or Inmarsat frequency in or near this band."""
    return next((name for low, high, name in _PROTECTED if low <= high_hz and low_hz <= high), None)


# What a watchkeeper's receiver lets in: both sidebands on MF/HF, and on VHF the next channel's edge too.
_WATCHED = (
    *((1e3 * khz - 3e3, 1e3 * khz + 3e3, f"{khz} kHz") for khz in _TELEPHONY_KHZ),
    *((hertz - HOMING_REACH_HZ, hertz + HOMING_REACH_HZ, f"{hertz / 1e6:g} MHz") for hertz in HOMING_HZ),
    (156.775e6, 156.825e6, "channel 16"),
)
ISM_HZ = (433.92e6, 868.3e6, 2450e6, 40.68e6, 27.12e6)
"""Far from every distress frequency, and shared with devices that must bear interference."""


def watched_within(low_hz: float, high_hz: float) -> str | None:
    """The name of a frequency in this band on which people keep a listening watch."""
    return next((name for low, high, name in _WATCHED if low <= high_hz and low_hz <= high), None)
