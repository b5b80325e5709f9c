"""The standards, as tables.

Where a standard allows no particular uncertainty, the figure here is about a fifth of the tolerance.
"""

from collections.abc import Mapping

from ...flowgraphs.common.errors import SettingError
from .beacons import ETS_300_066, QCVN_108, TCN_68_198
from .dsc import TCN_68_201
from .model import Standard
from .sgb import T_018
from .terminal import TCN_68_248

STANDARDS: Mapping[str, Standard] = {
    "ets-300-066": ETS_300_066,
    "tcn-68-198": TCN_68_198,
    "qcvn-108": QCVN_108,
    "t-018": T_018,
    "tcn-68-201": TCN_68_201,
    "tcn-68-248": TCN_68_248,
}
"""The standards that `measure` can judge by, each under the name that it takes."""


def standard(name: str) -> Standard:
    if name.lower() not in STANDARDS:
        raise SettingError(f"unknown standard {name!r}; choose from {', '.join(STANDARDS)}")
    return STANDARDS[name.lower()]
