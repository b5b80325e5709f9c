"""The frequency plan: where each signal is sent and sought, and where a stray signal does harm.

Inmarsat-C's channel numbers are in `codec.stdc.stations`, because its packets carry them.
"""

from collections.abc import Iterable, Sequence

from ...codec.stdc.stations import NCS_CHANNELS, forward_hz

Band = tuple[float, float]
"""Its lowest and highest frequency, in Hz."""
Bands = Sequence[Band]

# 406 MHz beacons: C/S T.001 clause 2.3.1, and T.018 clause 2.3.1.1.
BEACON_BAND_HZ = (406.0e6, 406.1e6)
BEACON_BAND_MIDDLE_HZ = sum(BEACON_BAND_HZ) / 2
# Channel B, the only one of ETS 300 066.
BEACON_CHANNEL_HZ = 406.025e6
# The second generation's only channel.
SGB_HZ = 406.05e6
# The channels that beacons were given, by letter. They lie on a grid of 3 kHz.
_BEACON_CHANNELS_HZ = {
    "A": 406.022e6,
    "B": BEACON_CHANNEL_HZ,
    "C": 406.028e6,
    "D": 406.031e6,
    "F": 406.037e6,
    "G": 406.040e6,
    "S": 406.076e6,
}
# The band and 50 ppm either side, for a cheap radio's crystal; and the satellites' downlinks, which relay it.
BEACON_SEARCH_HZ: Bands = ((405.979e6, 406.121e6), (1544.0e6, 1545.0e6))
# About 60 ppm either side of its one channel.
SGB_SEARCH_HZ: Bands = ((406.025e6, 406.075e6),)
# A capture tuned in here is of beacons, even if it is too narrow to reach their band.
NEAR_BEACON_BAND_HZ = (405.9e6, 406.2e6)

# The homer: the aeronautical distress frequencies.
HOMING_HZ = (121.5e6, 243.0e6)
# One aeronautical channel.
HOMING_REACH_HZ = 25e3
# With the channels above 121.5 MHz on which homers are tried.
HOMER_SEARCH_HZ: Bands = ((121.45e6, 121.8e6), (242.95e6, 243.05e6))
# Off the distress frequency, so that a test disturbs no watch.
HOMER_TEST_HZ = 121.65e6
# Midway between the test channel and 121.5 MHz.
HOMER_VIEW_HZ = 121.575e6

# Marine VHF: Radio Regulations, appendix 18.
CHANNEL_16_HZ = 156.8e6
# For DSC alone.
CHANNEL_70_HZ = 156.525e6
# A working channel, for ATIS.
CHANNEL_10_HZ = 156.5e6
# Two runs of channels interleave: the numbers of each, and the frequency of its first.
_VHF_RUNS_HZ = {range(1, 29): 156.05e6, range(60, 89): 156.025e6}
# Within a run.
_VHF_STEP_HZ = 50e3
# Channel 70; and all other channels, for ATIS.
VHF_SEARCH_HZ: Bands = ((156.0e6, 162.05e6),)
# A little over 50 ppm.
VHF_WATCH_HZ = 8500.0

# DSC on MF/HF: Radio Regulations, appendices 15 and 17.
MF_HF_HZ = (1.605e6, 30e6)
# For distress, urgency and safety calls.
HF_DISTRESS_HZ = (2187.5e3, 4207.5e3, 6312e3, 8414.5e3, 12577e3, 16804.5e3)
# For routine calls between ships, and from the coast.
MF_CALLING_HZ = 2177e3
# For routine calls to the coast.
_MF_SHIP_TO_COAST_HZ = 2189.5e3
# For routine calls from ships, one in each HF band.
_SHIP_FIRST_CHOICES_KHZ = (4208, 6312.5, 8415, 12577.5, 16805, 18898.5, 22374.5, 25208.5)
# The same from the coast.
_COAST_FIRST_CHOICES_KHZ = (4219.5, 6331, 8436.5, 12657, 16903, 19703.5, 22444, 26121)
# The second and third choices lie just above each first one.
_HF_CALLING_HZ = tuple(
    1e3 * first_khz + step_hz
    for first_khz in _SHIP_FIRST_CHOICES_KHZ + _COAST_FIRST_CHOICES_KHZ
    for step_hz in (0, 500, 1000)
)
HF_FREQUENCIES_HZ = tuple(sorted([*HF_DISTRESS_HZ, MF_CALLING_HZ, _MF_SHIP_TO_COAST_HZ, *_HF_CALLING_HZ]))
# 50 ppm at 25 MHz; or a dial frequency taken for the centre of the tones.
HF_WATCH_HZ = 1900.0
HF_SEARCH_HZ: Bands = tuple((hertz - HF_WATCH_HZ, hertz + HF_WATCH_HZ) for hertz in HF_FREQUENCIES_HZ)

# Inmarsat's downlink in L band.
STDC_SEARCH_HZ: Bands = ((1525e6, 1559e6),)
# The common channel of the eastern Atlantic and of the Pacific.
STDC_VIEW_HZ = 1541.45e6

# Far from every distress frequency, and shared with devices that must bear interference.
ISM_HZ = (433.92e6, 868.3e6, 2450e6, 40.68e6, 27.12e6)

# The maritime bands of the Radio Regulations, appendix 17, and the part of MF about 2182 kHz.
_MARITIME_KHZ = (
    *((2000, 2850), (4000, 4438), (6200, 6525), (8100, 8815), (12230, 13200), (16360, 17410)),
    *((18780, 18900), (19680, 19800), (22000, 22855), (25070, 25210), (26100, 26175)),
)
# Air and marine VHF, 243 and 406 MHz, and Inmarsat.
_DISTRESS_MHZ = ((118, 137), (156, 163), (242, 244), (405, 407), (1518, 1560), (1616, 1675))
# The free bands in which tests are sent.
_FREE_MHZ = ((26.957, 27.283), (40.66, 40.7), (430, 440), (863, 870), (2400, 2500))
USUAL_BANDS_HZ: Bands = (
    *((1e3 * low, 1e3 * high) for low, high in _MARITIME_KHZ),
    *((1e6 * low, 1e6 * high) for low, high in _DISTRESS_MHZ + _FREE_MHZ),
)
"""Where a frequency that a user writes without its unit may lie."""

CHANNEL_PLAN: dict[float, str] = {
    **{hertz: letter for letter, hertz in _BEACON_CHANNELS_HZ.items()},
    SGB_HZ: "SGB",
    **{hertz: "DSC distress" if hertz in HF_DISTRESS_HZ else "DSC" for hertz in HF_FREQUENCIES_HZ},
    CHANNEL_70_HZ: "70",
    CHANNEL_16_HZ: "16",
    **dict.fromkeys(HOMING_HZ, "homer"),
    **{forward_hz(number): "NCS" for number in NCS_CHANNELS.values()},
}
"""The named channels, for a frequency axis."""

# Distress and safety frequencies: Radio Regulations, appendix 15.
_TELEPHONY_KHZ = (2182, 4125, 6215, 8291, 12290, 16420)
# All of those on MF/HF but DSC's.
_MF_HF_KHZ = (
    *_TELEPHONY_KHZ,
    *(2174.5, 4177.5, 6268, 8376.5, 12520, 16695),  # telex
    *(490, 518, 4209.5, 4210, 6314, 8416.5, 12579, 16806.5, 19680.5, 22376, 26100.5),  # safety broadcasts
    *(500, 3023, 5680, 8364),  # search and rescue
)
# Those at VHF and above, with the names that a refusal gives.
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
# What a watchkeeper's receiver lets in: both sidebands on MF/HF, and on VHF the next channel's edge too.
_WATCHED = (
    *((1e3 * khz - 3e3, 1e3 * khz + 3e3, f"{khz} kHz") for khz in _TELEPHONY_KHZ),
    *((hertz - HOMING_REACH_HZ, hertz + HOMING_REACH_HZ, f"{hertz / 1e6:g} MHz") for hertz in HOMING_HZ),
    (156.775e6, 156.825e6, "channel 16"),
)


def vhf_channel_hz(channel: int) -> float | None:
    """On which a ship sends."""
    for numbers, first_hz in _VHF_RUNS_HZ.items():
        if channel in numbers:
            return first_hz + numbers.index(channel) * _VHF_STEP_HZ
    return None


def protected_within(low_hz: float, high_hz: float) -> str | None:
    """The name of a distress, safety or Inmarsat frequency in or near this band."""
    return _first_within(_PROTECTED, low_hz, high_hz)


def watched_within(low_hz: float, high_hz: float) -> str | None:
    """The name of a frequency in this band on which people keep a listening watch."""
    return _first_within(_WATCHED, low_hz, high_hz)


def _first_within(bands: Iterable[tuple[float, float, str]], low_hz: float, high_hz: float) -> str | None:
    return next((name for low, high, name in bands if low <= high_hz and low_hz <= high), None)
