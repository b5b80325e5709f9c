"""The standards' limits, as data.

Where a standard allows no particular uncertainty, the figure here is about a fifth of the tolerance.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from ..flowgraphs.errors import SettingError
from .results import Limit

Table = Mapping[str, Limit]


@dataclass(frozen=True)
class Standard:
    title: str
    tables: Mapping[str, Table]
    """By signal. An encoder's table, for audio, is under the signal's name and " audio"."""
    meters: tuple[str, ...]
    """Modules of `lab.meters`."""
    untested: tuple[str, ...]


def _table(limits: tuple[Limit, ...], clauses: str, *changes: Limit) -> Table:
    """`clauses` reads "id id=clause; id=clause", and picks the limits that apply."""
    known = {limit.id: limit for limit in (*limits, *changes)}
    parts = (part.split("=") for part in clauses.split(";"))
    return {name: replace(known[name], clause=clause) for names, clause in parts for name in names.split()}


_CODING = Limit("coding", "Coding faults", "", None, 0, wording="none")
_BEACON = (
    Limit("output_power", "Output power", "dBm", 35, 39, 0.5, needs_linear=True),
    Limit("frequency", "Frequency", "Hz", 406.023e6, 406.027e6, 100),
    Limit("short_term_stability", "Short-term stability", "", None, 2e-9, 1e-10),
    Limit("mean_slope", "Mean slope", "1/min", -1e-9, 1e-9, 1e-10),
    Limit("residual_variation", "Residual variation", "", None, 3e-9, 1e-10),
    Limit("spectrum_mask", "Margin to the mask", "dB", 0, None, 2, needs_linear=True),
    Limit("phase_positive", "Positive deviation", "rad", 1.0, 1.2, 0.04, needs_linear=True),
    Limit("phase_negative", "Negative deviation", "rad", -1.2, -1.0, 0.04, needs_linear=True),
    Limit("modulation_sense", "Modulation sense", "", 1, 1, wording="+1: a 1 is positive first"),
    Limit("rise_time", "Phase rise time", "s", 50e-6, 250e-6, 25e-6, needs_linear=True),
    Limit("fall_time", "Phase fall time", "s", 50e-6, 250e-6, 25e-6, needs_linear=True),
    Limit("symmetry", "Symmetry", "", None, 0.05, 0.01, needs_linear=True),
    Limit("repetition_period", "Repetition period", "s", 47.5, 52.5, 0.01),
    Limit("transmission_time", "Transmission time", "s", 0.5148, 0.5252, 1e-3),
    Limit("message_length", "Message length", "s", 0.3564, 0.3636, 1e-3),
    Limit("preamble", "Preamble", "s", 0.1584, 0.1616, 1e-3),
    Limit("bit_rate", "Bit rate", "bit/s", 396, 404, 0.6),
    Limit("carrier_rise_time", "Carrier rise time", "s", None, 5e-3, 0.5e-3, needs_linear=True),
    Limit("continuous_carrier", "Longest carrier", "s", None, 45, 1),
    _CODING,
)
SHORT_MESSAGE_S = {"transmission_time": (0.4356, 0.4444), "message_length": (0.2772, 0.2828)}
BEACON_MASK = ((3e3, -20.0), (7e3, -30.0), (12e3, -35.0), (24e3, -40.0))
"""From each offset outwards, in dBc."""
BEACON_CHANNELS_HZ = tuple(406e6 + 1e3 * khz for khz in (25, 28, 31, 37, 40, 49, 52, 61, 64, 73, 76))

_HOMER = (
    Limit("frequency", "Frequency", "Hz", 121.5e6 - 6075, 121.5e6 + 6075, 1200),
    Limit("sweep_high", "Top of the sweep", "Hz", 300, 1600, 50),
    Limit("sweep_low", "Bottom of the sweep", "Hz", 300, 1600, 50),
    Limit("sweep_range", "Range of the sweep", "Hz", 700, None, 70),
    Limit("sweep_direction", "Direction of the sweep", "", -1, -1, wording="-1: downward"),
    Limit("sweep_rate", "Sweep rate", "Hz", 2, 4, 0.2),
    Limit("duty_cycle", "Duty cycle", "", 0.33, 0.55, 0.02, needs_linear=True),
    Limit("modulation_factor", "Modulation factor", "", 0.85, 1, 0.02, needs_linear=True),
    Limit("interruption", "Longest interruption", "s", None, 2, 0.2),
)


def _homer(clause: str) -> Table:
    return _table(
        _HOMER,
        f"frequency={clause}.2; sweep_high sweep_low sweep_range sweep_direction={clause}.1.2; "
        f"sweep_rate={clause}.1.4; duty_cycle={clause}.3; modulation_factor={clause}.4; "
        f"interruption={clause}.1.3",
    )


def _epirb(title: str, n: int) -> Standard:
    """TCN 68-198 is ETS 300 066 with each clause one lower. `n` is the transmitter's."""
    beacon = _table(
        _BEACON,
        f"output_power={n}.1; frequency={n}.2; short_term_stability={n}.3; mean_slope "
        f"residual_variation={n}.4, {n}.5; "
        f"spectrum_mask={n}.6; phase_positive phase_negative modulation_sense={n}.7; rise_time "
        f"fall_time={n}.8; "
        f"symmetry={n}.9; repetition_period={n + 1}.2; transmission_time={n + 1}.3; preamble={n + 1}.4; "
        f"bit_rate={n + 1}.5; carrier_rise_time=C/S T.001; coding={n + 2}",
    )
    untested = (
        f"{n - 3}: construction, controls, labelling and the power source",
        f"{n - 1}: environmental tests; and the extreme temperatures at which clauses {n} and {n + 1} apply",
        f"{n + 3}.1, {n + 3}.2: the light and the battery",
        f"{n + 3}.3.5, {n + 4}: radiated power and the antenna (see gmdss eirp)",
        f"{n + 3}.3.6: the homer's spurious emissions",
        f"{n + 5}: the release mechanism",
    )
    return Standard(title, {"beacon": beacon, "homer": _homer(f"{n + 3}.3")}, ("beacon", "homer"), untested)


_DSC = (
    Limit("frequency", "Carrier frequency", "Hz", -1500, 1500, 15.6),
    Limit("modulation_index", "Modulation index", "", 1.8, 2.2, 0.1, needs_linear=True),
    Limit("residual_modulation", "Residual modulation", "dB", None, -26, 3, needs_linear=True),
    Limit("tone_balance", "Tone balance", "dB", -0.5, 0.5, 0.5, needs_linear=True),
    Limit("adjacent_channel_power", "Adjacent channel power", "dB", None, -70, 5, needs_linear=True),
    Limit("transient_frequency", "Transient frequency error", "Hz", -1500, 1500, 250),
    _CODING,
)
_VHF = (
    Limit("tone_b", "Tone B", "Hz", 2090, 2110, 4),
    Limit("tone_y", "Tone Y", "Hz", 1290, 1310, 4),
    Limit("bit_rate", "Bit rate", "bit/s", 1199.964, 1200.036, 0.012),
    Limit("output_power", "Output power", "dBm", 37.78, 43.98, 0.75, needs_linear=True),
)
# At RF these count from the assigned frequency.
_HF = (
    Limit("tone_b", "Tone B", "Hz", 75, 95, 2),
    Limit("tone_y", "Tone Y", "Hz", -95, -75, 2),
    Limit("bit_rate", "Bit rate", "bit/s", 99.997, 100.003, 0.001),
    Limit("output_power", "Output power", "dBm", 47.78, 61.76, 0.75, needs_linear=True),
)
_HF_ENCODER = (
    Limit("tone_b", "Tone B", "Hz", 1784, 1786, 0.4),
    Limit("tone_y", "Tone Y", "Hz", 1614, 1616, 0.4),
)
_ENCODER_RESIDUAL = replace(_DSC[2], high=-36)
REDUCED_POWER_DBM = (20.0, 30.0)
ADJACENT_FILTER = ((0, 0), (5e3, -2), (8e3, -6), (9.25e3, -26), (13.25e3, -90))
"""Annex B: dB against the distance from the adjacent channel's centre."""


def _encoder(n: int, *limits: Limit) -> Table:
    clauses = (
        f"tone_b tone_y={n}.1; tone_balance={n}.2; bit_rate={n}.3; residual_modulation={n}.6; coding={n}.5"
    )
    return _table(_DSC, clauses, *limits, _ENCODER_RESIDUAL)


_TERMINAL = (
    Limit("in_band_emissions", "Margin in the band", "dB", 0, None, 4, needs_linear=True),
    Limit("out_of_band_emissions", "Margin outside the band", "dB", 0, None, 4, needs_linear=True),
    Limit("carrier_off_emissions", "Margin with the carrier off", "dB", 0, None, 4),
    Limit("initial_burst_length", "Initial burst length", "s", None, 1, 0.05),
    Limit("initial_burst_duty", "Initial burst duty", "", None, 0.01, 0.002),
)
TERMINAL_BAND_HZ = (1626.5e6, 1645.5e6)
TERMINAL_IN_BAND = ((0, 117), (100e3, 104), (200e3, 84), (700e3, 74))
"""Table 2: dBpW in 3 kHz against the offset from the edge of the nominated bandwidth."""
TERMINAL_SPANS = (
    (1000, (49, 100), (48, 100)),
    (1525, (49, 100), (17, 3)),
    (1559, (49, 100), (48, 100)),
    (1600, (74, 100), (48, 100)),
    (1626, (84, 3), (48, 100)),
    (1626.5, None, (57, 3)),
    (1645.5, (104, 3), (57, 3)),
    (1645.6, (84, 3), (57, 3)),
    (1646.1, (74, 3), (57, 3)),
    (1661, (74, 100), (48, 100)),
    (1690, (49, 100), (48, 100)),
)
"""Table 1 and clause 8.3: from each frequency in MHz, dBpW and kHz with the carrier on and off."""

_SGB = (
    Limit("frequency", "Frequency", "Hz", 406.05e6 - 1200, 406.05e6 + 1200, 100),
    Limit("burst_length", "Burst length", "s", 0.999, 1.001, 0.4e-3),
    Limit("chip_rate", "Chip rate", "chips/s", 38_399.4, 38_400.6, 0.15),
    Limit("iq_offset", "I-Q offset", "chips", 0.49, 0.51, 0.003),
    Limit("iq_balance", "I-Q balance", "", 0.85, 1.15, 0.03, needs_linear=True),
    Limit("evm", "Error vector magnitude", "", None, 0.025, 0.005, needs_linear=True),
    Limit("spectrum_mask", "Margin to the mask", "dB", 0, None, 2, needs_linear=True),
    _CODING,
)
SGB_MASK = ((40e3, -20), (40e3 + 1, -35), (50e3, -40))
"""dBc against the offset."""

STANDARDS: Mapping[str, Standard] = {
    "ets-300-066": _epirb("ETS 300 066: float-free satellite EPIRBs", 7),
    "tcn-68-198": _epirb("TCN 68-198: float-free satellite EPIRBs", 6),
    "qcvn-108": Standard(
        "QCVN 108:2016: personal locator beacons",
        {
            "beacon": _table(
                _BEACON,
                "output_power=2.3.2; frequency=2.3.1; short_term_stability mean_slope "
                "residual_variation=C/S T.001; "
                "spectrum_mask=2.3.3; phase_positive phase_negative=2.3.5; modulation_sense=2.3.4; "
                "rise_time fall_time symmetry=2.3.5; continuous_carrier=2.3.7; "
                "repetition_period=2.4.2, 3.2.8; "
                "transmission_time=2.4.3; bit_rate=2.4.4; preamble=2.4.5; message_length=2.4.6; "
                "carrier_rise_time=C/S T.001; coding=2.5",
            ),
            "homer": _homer("2.8"),
        },
        ("beacon", "homer"),
        (
            "2.1: construction, controls and labelling",
            "2.2: environmental tests; and the extreme temperatures at which the measurements apply",
            "2.3.6: standing wave ratio; 2.3.7 under a forced fault",
            "2.6: the battery",
            "2.7, 2.8.5: radiated power and the antenna",
            "2.8.6: the homer's spurious emissions",
        ),
    ),
    "t-018": Standard(
        "C/S T.018: second-generation beacons",
        {
            "sgb": _table(
                _SGB, "frequency burst_length chip_rate iq_offset iq_balance evm spectrum_mask=2; coding=3"
            )
        },
        ("sgb",),
        (
            "2: power and EIRP, short-term stability, power ramps, power out of band, and the schedule",
            "4: environmental and operational requirements",
        ),
    ),
    "tcn-68-201": Standard(
        "TCN 68-201: DSC transmitters and encoders",
        {
            "dsc-hf": _table(
                _DSC,
                "tone_b tone_y=5.1; output_power=5.2; bit_rate=5.3; residual_modulation=5.4; coding=5.6",
                *_HF,
            ),
            "dsc-vhf": _table(
                _DSC,
                "frequency=6.1; tone_b tone_y=6.2; output_power=6.3; modulation_index=6.4; bit_rate=6.5; "
                "residual_modulation=6.6; adjacent_channel_power=6.7; transient_frequency=6.10; coding=6.9",
                *_VHF,
            ),
            "dsc-hf audio": _encoder(7, *_HF, *_HF_ENCODER),
            "dsc-vhf audio": _encoder(8, *_VHF),
        },
        ("dsc",),
        (
            "3: construction, controls and facilities; and the extreme conditions of 4.10",
            "5.5, 7.4, 8.4: the masks are not available, so the spectrum is shown without a verdict",
            "5.7, 5.8: tuning time and protection",
            "6.3: power against the rated figure; 6.8: conducted spurious emissions",
            "7.2, 8.2: the output voltage and its range",
            "9 to 12: receivers and decoders (see gmdss rxtest)",
        ),
    ),
    "tcn-68-248": Standard(
        "TCN 68-248: Inmarsat-C ship earth stations",
        {
            "stdc": _table(
                _TERMINAL,
                "in_band_emissions=8.3; out_of_band_emissions=8.2; carrier_off_emissions=8.2, 8.3; "
                "initial_burst_length initial_burst_duty=9.4",
            )
        },
        ("terminal",),
        (
            "5, 6: environmental tests and general requirements",
            "7: EGC reception (see gmdss transmit stdc --preset), position input and distress alerting",
            "8.2, 8.3: emissions beyond the capture's band, and in other directions",
            "9.2, 9.3, 9.5, 9.6: control and monitoring",
        ),
    ),
}


def standard(name: str) -> Standard:
    if name.lower() not in STANDARDS:
        raise SettingError(f"unknown standard {name!r}; choose from {', '.join(STANDARDS)}")
    return STANDARDS[name.lower()]
