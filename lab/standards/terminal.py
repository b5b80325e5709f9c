"""Inmarsat-C ship earth stations: TCN 68-248."""

from dataclasses import dataclass

from ..results import Limit
from .model import Remark, Standard, table


@dataclass(frozen=True)
class Row:
    """The most EIRP in any measuring band between two frequencies. Both ends belong to it (8.1)."""

    low_hz: float
    high_hz: float
    limit_dbpw: float
    bandwidth_hz: float

    @property
    def is_in_band(self) -> bool:
        return (self.low_hz, self.high_hz) == TERMINAL_BAND_HZ


def _rows(*rows: tuple[float, float, float, float]) -> tuple[Row, ...]:
    """From MHz, MHz, dBpW and kHz."""
    return tuple(Row(round(1e6 * low), round(1e6 * high), dbpw, 1e3 * khz) for low, high, dbpw, khz in rows)


TERMINAL_BAND_HZ = (1626.5e6, 1645.5e6)
MOST_CALIBRATION_ERROR_DB = 1.0
"""Annex B.2."""
TERMINAL_IN_BAND = ((0, 117), (100e3, 104), (200e3, 84), (700e3, 74))
"""Table 2: dBpW in 3 kHz against the offset in Hz from the edge of the nominated bandwidth."""

# Table 1 and clause 8.3. Neighbours that have the same limit are joined.
TERMINAL_CARRIER_ON = _rows(
    (1000, 1600, 49, 100),
    (1600, 1626, 74, 100),
    (1626, 1626.5, 84, 3),
    (1626.5, 1645.5, 74, 3),  # Table 2 allows more near the carrier.
    (1645.5, 1645.6, 104, 3),
    (1645.6, 1646.1, 84, 3),
    (1646.1, 1661, 74, 3),
    (1661, 1690, 74, 100),
    (1690, 3253, 49, 100),
    (3253, 3291, 82, 100),  # Note 1
    (3291, 3400, 49, 100),
    (3400, 4879.5, 55, 100),
    (4879.5, 4936.5, 72, 100),  # Note 2
    (4936.5, 6506, 55, 100),
    (6506, 6582, 72, 100),  # Note 2
    (6582, 8132.5, 55, 100),
    (8132.5, 8227.5, 72, 100),  # Note 2
    (8227.5, 9759, 55, 100),
    (9759, 9873, 61, 100),  # Note 2
    (9873, 10700, 55, 100),
    (10700, 21200, 61, 100),
    (21200, 40000, 67, 100),
)
TERMINAL_CARRIER_OFF = _rows(
    (1000, 1525, 48, 100),
    (1525, 1559, 17, 3),
    (1559, 1626.5, 48, 100),
    (1626.5, 1661, 57, 3),
    (1661, 10700, 48, 100),
    (10700, 21200, 54, 100),
    (21200, 40000, 60, 100),
)

TCN_68_248 = Standard(
    "TCN 68-248: Inmarsat-C ship earth stations",
    {
        "stdc": table(
            Limit("in_band_emissions", "Margin in the band", "dB", 0, None, 4, "8.3"),
            Limit("out_of_band_emissions", "Margin outside the band", "dB", 0, None, 4, "8.2"),
            Limit("carrier_off_emissions", "Margin with the carrier off", "dB", 0, None, 4, "8.2, 8.3"),
            Limit("initial_burst_length", "Initial burst length", "s", None, 1, 0.05, "9.4"),
            Limit("initial_burst_duty", "Initial burst duty", "", None, 0.01, 0.002, "9.4"),
        )
    },
    ("terminal",),
    (
        Remark("5, 6, A", "environmental tests and general requirements"),
        Remark("7", "EGC reception (see gmdss transmit stdc --preset), position input and distress alerting"),
        Remark("8.2", "emissions below 1 GHz (EN 55022, class B)"),
        Remark("9.2, 9.3, 9.5, 9.6", "control and monitoring"),
    ),
    (
        Remark("8.2, 8.3, B", "only the captures' bands and channels are seen, and in one direction"),
        Remark("8.2, 8.3", "levels are means over unchanging spells; what lasts under 50 ms reads low"),
        Remark("8.2", "table 1's row from 1626.0 MHz ends at 1626.5 MHz, where 8.3 begins, not at 1645.5"),
        Remark("8.2", "note 2 allows 61 dBpW in every 100 kHz, as in Vietnamese; the English has only one"),
        Remark("8.2", "a class 0 receiver is judged above 21.2 GHz too, though note 3 does not ask for it"),
        Remark("8.3", "table 2 is interpolated linearly in dB, about the carrier as it was measured"),
        Remark("9.4", "every burst under 8 s is taken as an initial burst without distress priority"),
    ),
    "1, 2, 3, 4, 8.1, 9.1",
)
