"""Tables 1 and 2 as limits on a view's bins."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...dsp.arrays import Floats
from ..standards.terminal import TERMINAL_CARRIER_OFF, TERMINAL_CARRIER_ON, TERMINAL_IN_BAND, Row
from .terminal_margins import Mask, row_bins
from .terminal_states import CHANNEL_HZ
from .terminal_views import Carrier, View

# Chosen: the analysis spreads the carrier this far beyond its own band.
_SPREAD_HZ = 750.0
# Chosen: unfiltered BPSK at 1200 symbols a second needs a nominated bandwidth of about this.
_WIDEST_USUAL_HZ = 10e3
_UNKNOWN_CHANNEL = "table 2 depends on the carrier, which is not in this capture: give --frequency"
_OFFSETS_HZ, _LIMITS_DBPW = np.array(TERMINAL_IN_BAND, float).T


@dataclass(frozen=True)
class Setting:
    """What places the limits on the captures' scales."""

    to_dbpw: float
    """From dBFS."""
    nominated_hz: float | None
    channels_hz: Sequence[float]
    reference_error: float
    reference_cure: str

    def power(self, dbpw: Floats | float) -> Floats:
        return 10 ** ((np.asarray(dbpw) - self.to_dbpw) / 10)


def off_masks(view: View, setting: Setting) -> list[Mask]:
    return list(_masks(view, TERMINAL_CARRIER_OFF, setting))


def on_masks(view: View, setting: Setting, carrier: Carrier | None) -> list[Mask]:
    masks = []
    for mask in _masks(view, TERMINAL_CARRIER_ON, setting):
        if mask.row.is_in_band:
            mask = _with_table_2(
                view, mask, setting, [carrier.frequency_hz] if carrier else setting.channels_hz
            )
        masks.append(_without_carrier(view, mask, setting, carrier.frequency_hz) if carrier else mask)
    return masks


def _masks(view: View, rows: Sequence[Row], setting: Setting) -> Iterator[Mask]:
    """The radio's reference may have moved a line across the edge of a row."""
    error_hz = setting.reference_error * view.tuning_hz
    limits = [math.inf, *(_most_dbpw(row) for row in rows), math.inf]
    for number, row in enumerate(rows):
        is_near = row_bins(view.hertz, row, error_hz, error_hz)
        if not is_near.any():
            continue
        limit = setting.power(row.limit_dbpw)
        nominal = np.where(row_bins(view.hertz, row), limit, math.inf)
        lenient = nominal.copy()
        for edge_hz, beyond_dbpw in ((row.low_hz, limits[number]), (row.high_hz, limits[number + 2])):
            at_edge = np.abs(view.hertz - edge_hz) < error_hz
            if error_hz > _SPREAD_HZ:
                lenient[at_edge] = np.maximum(lenient[at_edge], setting.power(beyond_dbpw))
        cause = f"the radio's reference may have moved this across a row's edge: {setting.reference_cure}"
        yield Mask(row, nominal, np.where(is_near, limit, math.inf), lenient, cause)


def _most_dbpw(row: Row) -> float:
    """The carrier itself may lie just inside the band."""
    return math.inf if row.is_in_band else row.limit_dbpw


def _with_table_2(view: View, mask: Mask, setting: Setting, channels_hz: Sequence[float]) -> Mask:
    half_hz = (setting.nominated_hz or CHANNEL_HZ) / 2
    limits = [np.interp(np.abs(view.hertz - hz) - half_hz, _OFFSETS_HZ, _LIMITS_DBPW) for hz in channels_hz]
    limits = limits or [np.full(len(view.hertz), dbpw) for dbpw in _LIMITS_DBPW]
    least, most = setting.power(np.min(limits, axis=0)), setting.power(np.max(limits, axis=0))
    return Mask(
        mask.row,
        np.maximum(mask.nominal, least),
        np.maximum(mask.strict, least),
        np.maximum(mask.lenient, most),
        _UNKNOWN_CHANNEL if len(limits) > 1 else mask.cause,
    )


def _without_carrier(view: View, mask: Mask, setting: Setting, carrier_hz: float) -> Mask:
    distances_hz = np.abs(view.hertz - carrier_hz)
    is_wanted = distances_hz < (setting.nominated_hz or CHANNEL_HZ) / 2
    reach_hz = (setting.nominated_hz or _WIDEST_USUAL_HZ) / 2 + _SPREAD_HZ
    return replace(
        mask,
        nominal=np.where(is_wanted, math.inf, mask.nominal),
        strict=np.where(is_wanted, math.inf, mask.strict),
        lenient=np.where(distances_hz < reach_hz, math.inf, mask.lenient),
        beside_carrier=distances_hz < reach_hz + mask.row.bandwidth_hz / 2,
    )
