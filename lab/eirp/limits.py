"""What each standard asks of the radiated power and the antenna."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from ...flowgraphs.common.errors import SettingError
from ..results import Limit, Method

Radiated = Literal["EIRP", "ERP"]

DIPOLE_GAIN_DBI = 2.15
"""A half-wave dipole's, by which EIRP exceeds ERP."""
ANTENNA_UNCERTAINTY_DB = 3.0
"""Allowed for an antenna measurement: ETS 5.13, TCN 4.13, QCVN 3.1.13."""
# QCVN 108 clause 3.1.13: allowed for a radiated power.
_QCVN_RADIATED_UNCERTAINTY_DB = 6.0
EXACT_DIGITS = 6
"""Of a level in dB: finer than any reading, and coarser than the arithmetic's own error."""


@dataclass(frozen=True)
class BeaconLimits:
    eirp: Limit
    gain: Limit
    variation: Limit
    polarisation: Limit
    linear_from_db: float
    """How far apart the two voltages are in a linear polarisation."""
    eirp_share: float | None = None
    """Of the points, where not all must hold the limit."""
    gain_share: Limit | None = None
    """Reported in place of `gain`, where not all points must hold that."""
    untested: tuple[str, ...] = ()
    deviations: tuple[str, ...] = ()


@dataclass(frozen=True)
class HomerLimits:
    quantity: Radiated
    median: Limit | None = None
    ratio: Limit | None = None
    mean: Limit | None = None
    greatest: Limit | None = None
    polarisation: Limit | None = None
    """Where the field must be vertical, and only its vertical part is measured."""
    least_range_m: float = 0.0
    untested: tuple[str, ...] = ()


@dataclass(frozen=True)
class Rules:
    name: str
    mast_clause: str
    beacon: BeaconLimits
    homer: HomerLimits


def dbm_of(power_mw: float) -> float:
    return round(10 * math.log10(power_mw), EXACT_DIGITS)


def _under(bound: float) -> float:
    """The bound itself breaks a limit that says "less than"."""
    return math.nextafter(bound, -math.inf)


def _over(bound: float) -> float:
    return math.nextafter(bound, math.inf)


def _epirb_eirp(clause: str) -> Limit:
    """From 5 dB under 5 W to 6 dB over it."""
    low_dbm, high_dbm = round(dbm_of(5000) - 5, 2), round(dbm_of(5000) + 6, 2)
    return Limit("eirp", "EIRP", "dBm", low_dbm, high_dbm, ANTENNA_UNCERTAINTY_DB, clause)


def _gain(clause: str) -> Limit:
    return Limit("antenna_gain", "Antenna gain", "dBi", -3, 4, ANTENNA_UNCERTAINTY_DB, clause)


def _variation(clause: str) -> Limit:
    label = "Gain variation in azimuth"
    return Limit("gain_variation", label, "dB", None, _under(3), None, clause, wording="under 3 dB")


def _polarisation(clause: str, wording: str = "linear or RHCP") -> Limit:
    label = "Polarisation: vertical over horizontal"
    return Limit("polarisation", label, "dB", None, None, None, clause, wording=wording)


def _epirb_homer(clause: str, site_clauses: str) -> HomerLimits:
    return HomerLimits(
        "ERP",
        median=Limit(
            "perp_median",
            "Median peak ERP",
            "dBm",
            dbm_of(25),
            dbm_of(100),
            ANTENNA_UNCERTAINTY_DB,
            f"{clause}.3",
            wording="13.98 to 20 dBm (25 to 100 mW)",
            method=Method.MEDIAN,
        ),
        ratio=Limit(
            "perp_ratio",
            "Spread of the 11 highest",
            "dB",
            None,
            6,
            None,
            f"{clause}.3",
            method=Method.ELEVEN_HIGHEST,
        ),
        untested=(
            f"{site_clauses}, {clause}.2: the site, the battery's 44 hours of use, and the search for the "
            "elevation of greatest gain",
            f"all clauses but {clause}",
        ),
    )


_ETS_300_066 = Rules(
    "ETS 300 066",
    "5.9",
    BeaconLimits(
        eirp=_epirb_eirp("11.2.3"),
        gain=_gain("11.3.3"),
        gain_share=Limit(
            "antenna_gain",
            "Share with a gain of -3 to +4 dBi",
            "",
            0.9,
            None,
            None,
            "11.3.3",
            method=Method.MOST_POINTS,
        ),
        variation=_variation("11.3.3"),
        polarisation=_polarisation("11.3.3"),
        linear_from_db=20,  # 11.3.2: a factor of 10 in voltage
        untested=(
            "5.6 to 5.8, 11.1: the site, the set-up and the receiver's calibration",
            "11.3.3: the hemispherical pattern and the standing wave ratio",
            "all clauses but 11",
        ),
        deviations=("11.3.3: 90 % of the region is counted in points, not in solid angle",),
    ),
    _epirb_homer("10.3.5", "5.6"),
)

_TCN_68_198 = Rules(
    "TCN 68-198",
    "4.9",
    BeaconLimits(
        eirp=_epirb_eirp("10.2.3"),
        gain=_gain("10.3.3"),
        variation=_variation("10.3.3"),
        polarisation=_polarisation("10.3.3"),
        linear_from_db=10,  # 10.3.2 in Vietnamese, which the foreword makes the binding text
        untested=(
            "4.6 to 4.8, 10.1: the site, the set-up and the receiver's calibration",
            "10.3.3: the hemispherical pattern and the standing wave ratio",
            "all clauses but 10",
        ),
        deviations=(
            "10.3.2: linear is 10 dB apart, as in the binding Vietnamese text, not the English factor of 10",
        ),
    ),
    _epirb_homer("9.3.5", "4.6"),
)

_QCVN_HOMER = Limit("", "", "dBm", None, None, _QCVN_RADIATED_UNCERTAINTY_DB, "2.8.5.2")
_QCVN_108 = Rules(
    "QCVN 108:2016",
    "3.1.9",
    BeaconLimits(
        eirp=Limit(
            "eirp",
            "EIRP",
            "dBm",
            32,
            43,
            _QCVN_RADIATED_UNCERTAINTY_DB,
            "2.7.2.2",
            wording="32 to 43 dBm at 90 %",
            method=Method.MOST_POINTS,
        ),
        eirp_share=0.9,
        gain=_gain("2.7.1.2"),
        variation=_variation("2.7.1.2"),
        polarisation=_polarisation("2.7.1.2"),
        linear_from_db=10,  # 3.2.14
        untested=(
            "3.1.6 to 3.1.8: the site, the set-up and the receiver's calibration",
            "2.7.1.2: the hemispherical pattern and the standing wave ratio",
            "all clauses but 2.7",
        ),
    ),
    HomerLimits(
        "EIRP",
        mean=replace(
            _QCVN_HOMER,
            id="perp_mean",
            label="Mean peak EIRP",
            low=_over(dbm_of(25)),
            wording="over 13.98 dBm (25 mW)",
            method=Method.MEAN,
        ),
        greatest=replace(
            _QCVN_HOMER,
            id="perp_max",
            label="Greatest peak EIRP",
            high=_under(dbm_of(100)),
            wording="under 20 dBm (100 mW)",
        ),
        polarisation=_polarisation("2.8.5.1", "vertical"),
        least_range_m=5,  # 3.2.19, notes 1 and 2
        untested=(
            "3.2.19: the site, the battery's 20 hours of use, and the search for the elevation of "
            "greatest gain",
            "all clauses but 2.8.5",
        ),
    ),
)

RULES: Mapping[str, Rules] = {"ets-300-066": _ETS_300_066, "tcn-68-198": _TCN_68_198, "qcvn-108": _QCVN_108}
DEFAULT_STANDARD = "ets-300-066"


def rules_of(standard: str) -> Rules:
    if standard.lower() not in RULES:
        raise SettingError(f"no limits of radiated power for {standard!r}; choose from {', '.join(RULES)}")
    return RULES[standard.lower()]
