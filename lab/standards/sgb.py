"""Second-generation beacons: C/S T.018, cited by chapter."""

from ..results import Limit
from .model import Remark, Standard, coding_row, table

SGB_HZ = 406.05e6
SGB_MASK = ((40e3, -20.0), (40e3 + 1, -35.0), (50e3, -40.0))
"""dBc against the offset."""

T_018 = Standard(
    "C/S T.018: second-generation beacons",
    {
        "sgb": table(
            Limit("frequency", "Frequency", "Hz", SGB_HZ - 1200, SGB_HZ + 1200, 100, "2"),
            Limit("burst_length", "Burst length", "s", 0.999, 1.001, 0.4e-3, "2"),
            Limit("chip_rate", "Chip rate", "chips/s", 38_399.4, 38_400.6, 0.15, "2"),
            Limit("iq_offset", "I-Q offset", "chips", 0.49, 0.51, 0.003, "2"),
            Limit("iq_balance", "I-Q balance", "", 0.85, 1.15, 0.03, "2"),
            Limit("evm", "Error vector magnitude", "", None, 0.025, 0.005, "2"),
            Limit("spectrum_mask", "Margin to the mask", "dB", 0, None, 2, "2"),
            coding_row("3"),
        )
    },
    ("sgb",),
    (
        Remark("2", "power and EIRP, short-term stability, power ramps, power out of band, and the schedule"),
        Remark("4", "environmental and operational requirements"),
    ),
    framework="1",
)
