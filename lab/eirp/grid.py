"""The directions that the standards ask for, and how a table's points cover them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from ...flowgraphs.common.errors import SettingError
from .points import Point

# The same in ETS 300 066 11.2.2, TCN 68-198 10.2.2 and QCVN 108 3.2.15.
AZIMUTH_STEP_DEG = 30
AZIMUTHS_DEG = tuple(range(0, 360, AZIMUTH_STEP_DEG))
ELEVATIONS_DEG = (10, 20, 30, 40, 50)
TOLERANCE_DEG = 3
POSITION_COUNT = len(AZIMUTHS_DEG) * len(ELEVATIONS_DEG)

# Chosen: keeps the arithmetic's error from moving an angle over its tolerance.
_ANGLE_DIGITS = 6
# Chosen: half the standard's step, to group the elevations that lie between its own.
_BETWEEN_STEP_DEG = 5

Position = tuple[int, int]
"""Elevation and azimuth."""


def apart_deg(one_deg: float, other_deg: float) -> float:
    return round(abs((one_deg - other_deg + 180) % 360 - 180), _ANGLE_DIGITS)


def bearing_deg(point: Point) -> float:
    """The azimuth, from 0 up to 360."""
    return round(point.azimuth_deg % 360, _ANGLE_DIGITS)


def distinct(name: str, points: Sequence[Point]) -> tuple[list[Point], list[tuple[Point, Point]]]:
    """A row one turn after another closes the circle, and is no further point. Gives those pairs too."""
    kept: dict[tuple[float, float], Point] = {}
    closings: list[tuple[Point, Point]] = []
    seen: set[tuple[float, float]] = set()
    for point in sorted(points, key=lambda point: (point.elevation_deg, point.azimuth_deg)):
        if (point.elevation_deg, point.azimuth_deg) in seen:
            raise SettingError(f"{name} has {place_text(point)} twice")
        seen.add((point.elevation_deg, point.azimuth_deg))
        first = kept.setdefault((point.elevation_deg, bearing_deg(point)), point)
        if first is not point:
            closings.append((first, point))
    return list(kept.values()), closings


def place_text(point: Point) -> str:
    return f"azimuth {point.azimuth_deg:g}° at elevation {point.elevation_deg:g}°"


def angles_text(angles_deg: Iterable[float]) -> str:
    return ", ".join(f"{angle:g}°" for angle in angles_deg)


def nearest_position(point: Point) -> Position:
    step = int((point.azimuth_deg + AZIMUTH_STEP_DEG / 2) // AZIMUTH_STEP_DEG)
    elevation_deg = min(ELEVATIONS_DEG, key=lambda elevation: abs(elevation - point.elevation_deg))
    return elevation_deg, AZIMUTHS_DEG[step % len(AZIMUTHS_DEG)]


def missing_positions(points: Sequence[Point]) -> list[Position]:
    covered: set[Position] = set()
    for point in points:
        elevation, azimuth = nearest_position(point)
        off_deg = max(apart_deg(point.elevation_deg, elevation), apart_deg(point.azimuth_deg, azimuth))
        if off_deg <= TOLERANCE_DEG:
            covered.add((elevation, azimuth))
    everywhere = [(elevation, azimuth) for elevation in ELEVATIONS_DEG for azimuth in AZIMUTHS_DEG]
    return [position for position in everywhere if position not in covered]


def lack_text(missing: Sequence[Position]) -> str:
    """What is left to measure; empty if nothing is."""
    if not missing:
        return ""
    elevations_of: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for elevation in ELEVATIONS_DEG:
        if azimuths := tuple(azimuth for ring, azimuth in missing if ring == elevation):
            elevations_of[azimuths].append(elevation)
    parts: list[str] = []
    for azimuths, elevations in elevations_of.items():
        which = "every 30° of azimuth" if azimuths == AZIMUTHS_DEG else f"azimuth {angles_text(azimuths)}"
        parts.append(f"{which} at elevation {angles_text(elevations)}")
    return (
        f"the table lacks {len(missing)} of the {POSITION_COUNT} positions (±{TOLERANCE_DEG}°): "
        f"measure {' and '.join(parts)}"
    )


def rings(points: Sequence[Point]) -> dict[float, list[Point]]:
    """The turns in azimuth, by their elevation."""
    bands: dict[float, list[Point]] = defaultdict(list)
    for point in points:
        nominal_deg = nearest_position(point)[0]
        if apart_deg(point.elevation_deg, nominal_deg) > TOLERANCE_DEG:
            nominal_deg = _BETWEEN_STEP_DEG * round(point.elevation_deg / _BETWEEN_STEP_DEG)
        bands[nominal_deg].append(point)
    turns: dict[float, list[Point]] = defaultdict(list)
    for nominal_deg, band in bands.items():
        # Turns close above each other stay apart, or a slope in elevation would count as one in azimuth.
        is_one_turn = not repeats_an_azimuth(band)
        for point in sorted(band, key=bearing_deg):
            turns[nominal_deg if is_one_turn else point.elevation_deg].append(point)
    return dict(sorted(turns.items()))


def repeats_an_azimuth(points: Sequence[Point]) -> bool:
    return len(set(map(bearing_deg, points))) < len(points)


def twelve_steps(points: Sequence[Point]) -> tuple[list[Point], list[float]]:
    """The points at a homer's steps of 30°, which may start anywhere; and the azimuths that lack."""
    starts_deg = {
        round((point.azimuth_deg + shift_deg) % AZIMUTH_STEP_DEG, 1)
        for point in points
        for shift_deg in (0, -TOLERANCE_DEG, TOLERANCE_DEG)
    }
    at_points = {round(point.azimuth_deg % AZIMUTH_STEP_DEG, 1) for point in points}
    in_order = [0.0, *sorted(at_points), *sorted(starts_deg - at_points)]
    return min((_steps_from(start, points) for start in in_order), key=lambda steps: len(steps[1]))


def _steps_from(start_deg: float, points: Sequence[Point]) -> tuple[list[Point], list[float]]:
    found: list[Point] = []
    lacking_deg: list[float] = []
    for azimuth in (start_deg + step_deg for step_deg in AZIMUTHS_DEG):
        nearest = min(points, key=lambda point, azimuth=azimuth: apart_deg(point.azimuth_deg, azimuth))
        if apart_deg(nearest.azimuth_deg, azimuth) <= TOLERANCE_DEG:
            found.append(nearest)
        else:
            lacking_deg.append(azimuth)
    return found, lacking_deg
