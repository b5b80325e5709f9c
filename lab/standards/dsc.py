"""DSC transmitters and encoders: TCN 68-201."""

from ..results import Limit, Method
from .model import Remark, Standard, coding_row, table

REDUCED_POWER_DBM = (20.0, 30.0)
"""In place of the VHF power's bounds, with --reduced-power."""
HF_POWER_DBM = (((415e3, 526.5e3), (47.78, None)), ((1.6e6, 4e6), (47.78, 61.76)))
"""5.2.3: each band in Hz, and its limits. The text gives none for any other."""
ADJACENT_FILTER = ((0, 0), (5e3, -2), (8e3, -6), (9.25e3, -26), (13.25e3, -90))
"""Annex B: dB against the distance from the adjacent channel's centre."""
CHANNEL_SPACING_HZ, ADJACENT_REACH_HZ = 25e3, 33e3
TRANSIENT_HZ = {"t1": 25e3, "t2": 12.5e3, "t3": 25e3, "settled": 1500.0}
"""6.10: the limit in each period of table 3, and between them."""
RADIO_FREQUENCY_UNCERTAINTY = 1e-7
"""4.12.1: what is allowed, as a share of the assigned frequency."""
MOST_LEVEL_CHANGE_DB = 0.5
"""7.2.3.1 and 8.2.3.1."""


def _tones(clause: str, b_hz: float, y_hz: float, tolerance_hz: float) -> tuple[Limit, ...]:
    return tuple(
        Limit(
            f"tone_{name.lower()}",
            f"Tone {name}",
            "Hz",
            hertz - tolerance_hz,
            hertz + tolerance_hz,
            0.4 * tolerance_hz,
            clause,
            method=Method.ANY_TIME,
        )
        for name, hertz in (("B", b_hz), ("Y", y_hz))
    )


def _hf_rate(clause: str) -> Limit:
    return Limit("bit_rate", "Bit rate", "bit/s", 99.997, 100.003, 0.001, clause)


def _vhf_rate(clause: str) -> Limit:
    return Limit("bit_rate", "Bit rate", "bit/s", 1199.964, 1200.036, 0.012, clause)


def _residual(clause: str, most_db: float) -> Limit:
    return Limit("residual_modulation", "Residual modulation", "dB", None, most_db, 3, clause)


def _balance(clause: str) -> Limit:
    return Limit("tone_balance", "Tone balance", "dB", -0.5, 0.5, 0.5, clause)


TCN_68_201 = Standard(
    "TCN 68-201: DSC transmitters and encoders",
    {
        "dsc-hf": table(
            # From the assigned frequency.
            *_tones("5.1", 85, -85, 10),
            # The bounds depend on the band: change them in HF_POWER_DBM.
            Limit("output_power", "Output power", "dBm", *HF_POWER_DBM[-1][1], 0.75, "5.2"),
            _hf_rate("5.3"),
            _residual("5.4", -26),
            coding_row("5.6"),
        ),
        "dsc-vhf": table(
            Limit("frequency", "Carrier frequency", "Hz", -1500, 1500, 15.6, "6.1", method=Method.ANY_TIME),
            *_tones("6.2", 2100, 1300, 10),
            Limit("output_power", "Output power", "dBm", 37.78, 43.98, 0.75, "6.3", method=Method.ANY_TIME),
            Limit("modulation_index", "Modulation index", "", 1.8, 2.2, 0.1, "6.4", method=Method.ANY_TIME),
            _vhf_rate("6.5"),
            _residual("6.6", -26),
            Limit("adjacent_channel_power", "Adjacent channel power", "dB", None, -70, 5, "6.7"),
            # The bounds depend on the period: change them in TRANSIENT_HZ.
            Limit(
                "transient_frequency",
                "Transient frequency error",
                "Hz",
                -1500,
                1500,
                250,
                "6.10",
                method=Method.ANY_TIME,
            ),
            coding_row("6.9"),
        ),
        "dsc-hf audio": table(
            *_tones("7.1", 1785, 1615, 1),
            _balance("7.2"),
            _hf_rate("7.3"),
            _residual("7.6", -36),
            coding_row("7.5"),
        ),
        "dsc-vhf audio": table(
            *_tones("8.1", 2100, 1300, 10),
            _balance("8.2"),
            _vhf_rate("8.3"),
            _residual("8.6", -36),
            coding_row("8.5"),
        ),
    },
    ("dsc",),
    (
        Remark("3", "construction, controls and facilities"),
        Remark("4.2, 4.8", "the printer's output, and that the operator cannot reach the test signals"),
        Remark("4.10, 4.11", "extreme test conditions and environmental tests"),
        Remark("5.5, 7.4, 8.4", "the masks are not available, so the spectrum is shown without a verdict"),
        Remark("5.7, 5.8", "tuning time and protection"),
        Remark("6.8", "conducted spurious emissions"),
        Remark("9, 10, 11, 12", "receivers and decoders (see gmdss rxtest)"),
    ),
    (
        Remark(
            "5.1, 6.2, 7.1, 8.1", '"at any time" is read as in every gate of 0.1 s or, in noise, a longer one'
        ),
        Remark(
            "5.6, 6.9, 7.5, 8.5", "calls are checked against M.493, not against what the operator entered"
        ),
        Remark("5.6, 6.9, 7.5, 8.5", "of annex A, only the calls that every class must send are required"),
        Remark("5.1", "the band that was recorded is judged, which need not be the highest"),
        Remark("5.2, 5.3, 6.5, 7.3, 8.3", "calls are judged as well as dots, and may stand in for them"),
        Remark(
            "6.1, 6.10", "keyings with tones are judged as well as a bare carrier, and may stand in for it"
        ),
        Remark(
            "5.4", "the demodulator takes 1.2 kHz either side; lines out to 4 kHz can only prevent a pass"
        ),
        Remark("6.4", "the index is that of the tone itself, without its harmonics"),
        Remark("6.2", "B is 2100 Hz and Y is 1300 Hz, as in 8.1; the text swaps them"),
        Remark("6.3", "one setting of the power is judged, and not against the rated figure"),
        Remark("7.2, 8.2", "the tones' balance and steadiness are judged, but not the voltage or its range"),
        Remark("7.6", "a steady tone is compared with dots, as in 5.4"),
    ),
    "1, 2, 4.1, 4.3, 4.4, 4.5, 4.6, 4.7, 4.9, 4.12",
    warm_up_s=60.0,
)
