"""First-generation beacons and their homers: ETS 300 066, TCN 68-198 and QCVN 108."""

from typing import NamedTuple

from ..results import Limit, Method
from .model import Remark, Standard, Table, coding_row, table

BURSTS = 18
NOMINAL_HZ = 406.025e6
HOMER_HZ = 121.5e6
BAND_HZ = (406.0e6, 406.1e6)
SHORT_MESSAGE_S = {"transmission_time": (0.4356, 0.4444), "message_length": (0.2772, 0.2828)}
BEACON_MASK = ((3e3, -20.0), (7e3, -30.0), (12e3, -35.0), (24e3, -40.0))
"""From each offset outwards, in dBc."""
BEACON_CHANNELS_HZ = tuple(406e6 + 1e3 * khz for khz in (25, 28, 31, 37, 40, 49, 52, 61, 64, 73, 76))
"""Of C/S T.012."""
_WARM_UP_S = 15 * 60.0


class _Quantity(NamedTuple):
    label: str
    unit: str
    low: float | None
    high: float | None
    most_uncertainty: float | None


# All three texts agree on these. The two lengths are a long message's: see SHORT_MESSAGE_S.
_QUANTITIES = {
    "output_power": _Quantity("Output power", "dBm", 35, 39, 0.5),
    "frequency": _Quantity("Frequency", "Hz", 406.023e6, 406.027e6, 100),
    "short_term_stability": _Quantity("Short-term stability", "", None, 2e-9, 1e-10),
    "mean_slope": _Quantity("Mean slope", "1/min", -1e-9, 1e-9, 1e-10),
    "residual_variation": _Quantity("Residual variation", "", None, 3e-9, 1e-10),
    "spectrum_mask": _Quantity("Margin to the mask", "dB", 0, None, 2),
    "phase_positive": _Quantity("Positive deviation", "rad", 1.0, 1.2, 0.04),
    "phase_negative": _Quantity("Negative deviation", "rad", -1.2, -1.0, 0.04),
    "modulation_sense": _Quantity("Modulation sense", "", 1, 1, None),
    "rise_time": _Quantity("Phase rise time", "s", 50e-6, 250e-6, 25e-6),
    "fall_time": _Quantity("Phase fall time", "s", 50e-6, 250e-6, 25e-6),
    "symmetry": _Quantity("Symmetry", "", None, 0.05, 0.01),
    "repetition_period": _Quantity("Repetition period", "s", 47.5, 52.5, 0.01),
    "transmission_time": _Quantity("Transmission time", "s", 0.5148, 0.5252, 1e-3),
    "message_length": _Quantity("Message length", "s", 0.3564, 0.3636, 1e-3),
    "preamble": _Quantity("Preamble", "s", 0.1584, 0.1616, 1e-3),
    "bit_rate": _Quantity("Bit rate", "bit/s", 396, 404, 0.6),
    "carrier_rise_time": _Quantity("Carrier rise time", "s", None, 5e-3, 0.5e-3),
    "continuous_carrier": _Quantity("Longest carrier", "s", None, 45, 1),
}
_MASK_DEVIATION = "the mask is that of C/S T.001; peaks are held, but not those of the capture's noise"
_WORDINGS = {"modulation_sense": "+1: a 1 is positive first"}


def _row(clause: str, name: str, method: Method = Method.EACH, least_count: int = 1) -> Limit:
    wording = _WORDINGS.get(name, "")
    return Limit(name, *_QUANTITIES[name], clause, wording=wording, method=method, least_count=least_count)


def _homer(n: str) -> Table:
    return table(
        Limit(
            "frequency",
            "Frequency",
            "Hz",
            HOMER_HZ - 6075,
            HOMER_HZ + 6075,
            1200,
            f"{n}.2",
            method=Method.ANY_TIME,
        ),
        Limit("sweep_high", "Top of the sweep", "Hz", 300, 1600, 50, f"{n}.1.2"),
        Limit("sweep_low", "Bottom of the sweep", "Hz", 300, 1600, 50, f"{n}.1.2"),
        Limit("sweep_range", "Range of the sweep", "Hz", 700, None, 70, f"{n}.1.2"),
        Limit(
            "sweep_direction", "Direction of the sweep", "", -1, -1, None, f"{n}.1.2", wording="-1: downward"
        ),
        Limit("sweep_rate", "Sweep rate", "Hz", 2, 4, 0.2, f"{n}.1.4"),
        Limit("duty_cycle", "Duty cycle", "", 0.33, 0.55, 0.02, f"{n}.3", method=Method.THREE_PLACES),
        Limit(
            "modulation_factor", "Modulation factor", "", 0.85, 1, 0.02, f"{n}.4", method=Method.THREE_PLACES
        ),
        Limit("interruption", "Longest interruption", "s", None, 2, 0.2, f"{n}.1.3"),
    )


def _homer_deviations(n: str) -> tuple[Remark, ...]:
    return (
        Remark(f"{n}.1.1", "full-carrier AM is taken as shown once the sweep is read from the envelope"),
        Remark(f"{n}.1.3", "gaps must be a repetition period apart; their 406 MHz bursts are not seen"),
    )


def _numbered(chapter: int, *numbers: int) -> str:
    return ", ".join(f"{chapter}.{number}" for number in numbers)


def _epirb(
    title: str,
    lower: int,
    framework: str,
    own_omissions: tuple[Remark, ...] = (),
    own_deviations: tuple[Remark, ...] = (),
) -> Standard:
    """TCN 68-198 is ETS 300 066 with each chapter one `lower`."""
    general, conditions, environment, sender, signal, coding, other, radiation, release = (
        chapter - lower for chapter in range(4, 13)
    )
    beacon = table(
        _row(f"{sender}.1", "output_power", Method.EXTREMES),
        _row(f"{sender}.2", "frequency", Method.WINDOWS, BURSTS),
        _row(f"{sender}.3", "short_term_stability", Method.WINDOWS, BURSTS),
        _row(f"{sender}.4", "mean_slope", Method.WINDOWS, BURSTS),
        _row(f"{sender}.4", "residual_variation", Method.WINDOWS, BURSTS),
        _row(f"{sender}.6", "spectrum_mask"),
        _row(f"{sender}.7", "phase_positive", Method.EXTREMES),
        _row(f"{sender}.7", "phase_negative", Method.EXTREMES),
        _row(f"{sender}.7", "modulation_sense"),
        _row(f"{sender}.8", "rise_time", Method.EXTREMES),
        _row(f"{sender}.8", "fall_time", Method.EXTREMES),
        _row(f"{sender}.9", "symmetry"),
        _row(f"{signal}.2", "repetition_period", Method.EACH, BURSTS - 1),
        _row(f"{signal}.3", "transmission_time", Method.EACH, BURSTS),
        _row(f"{signal}.4", "preamble", Method.EACH, BURSTS),
        _row(f"{signal}.5", "bit_rate", Method.FIRST_15_BITS, BURSTS),
        _row(f"{coding}.1", "message_length"),
        _row("C/S T.001", "carrier_rise_time"),
        coding_row(f"{coding}"),
    )
    omissions = (
        Remark(
            _numbered(general, 2, 3, 4, 5, 6, 7, 9, 10, 11, 12, 13),
            "construction, controls, labelling, the power source and the delay before the first burst",
        ),
        Remark(_numbered(conditions, 2, 11, 12), "the performance check, and extreme test conditions"),
        Remark(f"{environment}", "environmental tests"),
        Remark(f"{sender}.5", "the temperature gradient"),
        Remark(_numbered(other, 1, 2), "the light and the battery"),
        Remark(f"{other}.3.5, {radiation}", "radiated power and the antenna (see gmdss eirp)"),
        Remark(f"{other}.3.6", "the homer's spurious emissions"),
        Remark(f"{release}", "the release mechanism"),
        *own_omissions,
    )
    deviations = (
        Remark(
            f"{general}.8", "a self-test must have its sync pattern and be one burst, but may last 520 ms"
        ),
        Remark(
            f"{sender}.4", "the slope is per minute, and the line is the least-squares one, as in C/S T.001"
        ),
        Remark(f"{sender}.6", _MASK_DEVIATION),
        Remark(_numbered(sender, 8, 9), "edges are averaged over each burst, or each quarter of it"),
        Remark(f"{coding}", "any protocol that C/S T.001 gives an EPIRB is accepted, not only the test user"),
        Remark(f"{coding}", "the hyphen and the digit 3, which table 7 misprints, are those of C/S T.001"),
        *_homer_deviations(f"{other}.3"),
        Remark(f"{other}.3.1.2", "a Morse letter in place of the sweep is passed over"),
        Remark(f"{other}.3.4", "the factor is (A-B)/(A+B), which the text prints upside down"),
        *own_deviations,
    )
    framework += f", {general}.1, {_numbered(conditions, 1, 3, 4, 5, 6, 7, 8, 9, 10, 13, 14)}, {signal}.1"
    tables = {"beacon": beacon, "homer": _homer(f"{other}.3")}
    return Standard(title, tables, ("beacon", "homer"), omissions, deviations, framework, _WARM_UP_S)


ETS_300_066 = _epirb(
    "ETS 300 066: float-free satellite EPIRBs",
    0,
    "1, 2, 3",
    own_omissions=(Remark("A", "EPIRBs that are not float-free"),),
)
TCN_68_198 = _epirb(
    "TCN 68-198: float-free satellite EPIRBs",
    1,
    "1, 2",
    own_deviations=(
        Remark("7.2", "the periods must spread by more than 1 s, as in English; the Vietnamese has less"),
    ),
)

QCVN_108 = Standard(
    "QCVN 108:2016: personal locator beacons",
    {
        "beacon": table(
            _row("2.3.2", "output_power", Method.EXTREMES),
            _row("2.3.1", "frequency", Method.WINDOWS, BURSTS),
            _row("C/S T.001", "short_term_stability", Method.WINDOWS, BURSTS),
            _row("C/S T.001", "mean_slope", Method.WINDOWS, BURSTS),
            _row("C/S T.001", "residual_variation", Method.WINDOWS, BURSTS),
            _row("2.3.3", "spectrum_mask"),
            _row("2.3.5", "phase_positive", Method.EXTREMES),
            _row("2.3.5", "phase_negative", Method.EXTREMES),
            _row("2.3.4", "modulation_sense"),
            _row("2.3.5", "rise_time", Method.FIRST_15_BITS),
            _row("2.3.5", "fall_time", Method.FIRST_15_BITS),
            _row("2.3.5", "symmetry", Method.FIRST_15_BITS),
            _row("2.3.7", "continuous_carrier"),
            _row("2.4.2, 3.2.8", "repetition_period", Method.EACH, BURSTS),
            _row("2.4.3", "transmission_time", Method.EACH, BURSTS),
            _row("2.4.4", "bit_rate", Method.FIRST_15_BITS, BURSTS),
            _row("2.4.5", "preamble", Method.EACH, BURSTS),
            _row("2.4.6", "message_length", Method.EACH, BURSTS),
            _row("C/S T.001", "carrier_rise_time"),
            coding_row("2.5"),
        ),
        "homer": _homer("2.8"),
    },
    ("beacon", "homer"),
    (
        Remark(
            "2.1.1, 2.1.2, 2.1.3, 2.1.4, 2.1.5, 2.1.7, 2.1.8, 2.1.9, 2.1.10",
            "construction, controls, labelling and the delay before the first burst",
        ),
        Remark("2.2", "environmental tests"),
        Remark("2.3.6, 3.2.6", "standing wave ratio"),
        Remark("2.6, 3.2.13", "the battery"),
        Remark("2.7, 2.8.5, 3.2.14, 3.2.15, 3.2.19", "radiated power and the antenna (see gmdss eirp)"),
        Remark("2.8.6, 3.2.20", "the homer's spurious emissions"),
        Remark("3.1.2, 3.1.11, 3.1.12", "the performance check, and extreme test conditions"),
    ),
    (
        Remark("2.1.6", "of a self-test, only its coding and that it is one burst are checked"),
        Remark("2.3.1", "the tolerance is that on leaving the factory, not that over five years"),
        Remark("2.3.3", _MASK_DEVIATION),
        Remark("2.3.7, 3.2.7", "no fault is forced: the longest carrier in the recording is judged"),
        Remark("3.2.4, 3.2.5", "the deviation's extremes are judged, which is stricter than its mean"),
        Remark(
            "3.2.8", "of a longer run, the best 18 periods in a row count, unless others are nearly fixed"
        ),
        Remark("2.5", "a self-test with a position is inconclusive, as it may be a GNSS self-test"),
        Remark("2.5", "the default longitude of B.3.3 has ten ones, where the text prints nine"),
        Remark("2.5", "how often national data change is not checked"),
        *_homer_deviations("2.8"),
    ),
    "1, 2.4.1, 3.1.1, 3.1.3, 3.1.4, 3.1.5, 3.1.6, 3.1.7, 3.1.8, 3.1.9, 3.1.10, 3.1.13, "
    "3.2.1, 3.2.2, 3.2.3, 3.2.9, 3.2.10, 3.2.11, 3.2.12, 3.2.16, 3.2.17, 3.2.18, 4, 5, 6",
    _WARM_UP_S,
)
