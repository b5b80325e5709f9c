"""The levels against azimuth, with their limits."""

from collections.abc import Callable, Sequence

from ..results import Limit, Plot, Trace, limit_lines
from . import grid
from .beacon import antenna_region, eirp_region
from .limits import BeaconLimits, HomerLimits
from .points import Point

_AZIMUTH = "azimuth (degrees)"
# The limits span the whole circle, so that a gap in the points shows.
_CIRCLE_DEG = (0, 360)


def beacon_plots(limits: BeaconLimits, points: Sequence[Point]) -> list[Plot]:
    traces = _ring_traces(eirp_region(points), lambda point: point.eirp_dbm, limits.eirp)
    plots = [Plot("EIRP at each elevation", _AZIMUTH, "EIRP (dBm)", traces)]
    if points[0].gain_dbi is not None:
        traces = _ring_traces(antenna_region(points), lambda point: point.gain_dbi, limits.gain)
        plots.append(Plot("Gain at each elevation", _AZIMUTH, "gain (dBi)", traces))
    return plots


def homer_plot(limits: HomerLimits, points: Sequence[Point]) -> Plot:
    name = f"peak {limits.quantity}"
    levels_dbm = [point.level_dbm(limits.quantity) for point in points]
    traces = [Trace(name, [grid.bearing_deg(point) for point in points], levels_dbm, "points")]
    for limit in filter(None, (limits.median, limits.mean, limits.greatest)):
        traces += limit_lines(_CIRCLE_DEG, limit.low, limit.high)
    limited = "median" if limits.median else "mean and greatest"
    return Plot(f"Homer: the limits are for the {limited}", _AZIMUTH, f"{name} (dBm)", tuple(traces))


def _ring_traces(
    points: Sequence[Point], level: Callable[[Point], float | None], limit: Limit
) -> tuple[Trace, ...]:
    traces = [
        Trace(f"{elevation:g}°", list(map(grid.bearing_deg, ring)), list(map(level, ring)))
        for elevation, ring in grid.rings(points).items()
    ]
    return (*traces, *limit_lines(_CIRCLE_DEG, limit.low, limit.high))
