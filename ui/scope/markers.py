"""What lies under the cursor, and two markers with their difference."""

from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QObject, QPointF, Qt, Signal

from ...flowgraphs.captures.waterfall import Picture
from ...lab.html_report import LIMIT_COLOUR
from .axis import Axis

# Chosen: a click is moved to the strongest bin this near, as nobody can hit a peak to the pixel.
_SNAP_PIXELS = 5


class Reading(NamedTuple):
    offset_hz: float
    time_s: float | None
    """None on the spectrum, which is read on its upper curve."""
    level_db: float


class Markers(QObject):
    changed = Signal()

    def __init__(self, spectrum: Any, waterfall: Any) -> None:
        super().__init__()
        self._spectrum, self._waterfall = spectrum, waterfall
        self._axis, self._picture, self._level_unit = Axis(), None, "dBFS"
        self._cursor: QPointF | None = None
        self.placed: list[Reading] = []
        self._items: list[tuple[Any, Any]] = []
        waterfall.scene().sigMouseMoved.connect(self._move)
        waterfall.scene().sigMouseClicked.connect(self._click)

    def prepare(self, axis: Axis, level_unit: str) -> None:
        self._axis, self._picture, self._level_unit = axis, None, level_unit
        self.clear()

    def show_picture(self, picture: Picture) -> None:
        self._picture = picture
        if self._cursor is not None:
            self.changed.emit()

    def clear(self) -> None:
        for plot, item in self._items:
            plot.removeItem(item)
        self.placed, self._items = [], []
        self.changed.emit()

    def leave(self) -> None:
        self._cursor = None
        self.changed.emit()

    @property
    def cursor_text(self) -> str:
        reading = None if self._cursor is None else self._read(self._cursor, 0)
        return self._text(reading) if reading else ""

    @property
    def markers_text(self) -> str:
        if len(self.placed) < 2:
            return "".join(f"M1: {self._text(reading)}" for reading in self.placed)
        first, second = self.placed
        apart_hz = second.offset_hz - first.offset_hz
        parts = []
        if first.time_s is not None and second.time_s is not None:
            apart_hz += self._axis.at(second.time_s).center_hz - self._axis.at(first.time_s).center_hz
            parts.append(f"{second.time_s - first.time_s:+.4f} s")
        parts.insert(0, f"{apart_hz:+.0f} Hz")
        parts.append(f"{second.level_db - first.level_db:+.1f} dB")
        return f"M1: {self._text(first)};  M2 - M1: {', '.join(parts)}"

    def _text(self, reading: Reading) -> str:
        time = "" if reading.time_s is None else f"{reading.time_s:.4f} s, "
        frequency = self._axis.at(reading.time_s).text(reading.offset_hz)
        return f"{frequency}, {time}{reading.level_db:.1f} {self._level_unit}"

    def _read(self, place: QPointF, snap_pixels: int) -> Reading | None:
        plots = (self._spectrum, self._waterfall)
        plot = next((each for each in plots if each.vb.sceneBoundingRect().contains(place)), None)
        if plot is None or self._picture is None:
            return None
        point = plot.vb.mapSceneToView(place)
        time_s = point.y() if plot is self._waterfall else None
        levels_db = self._picture.levels_db.max(axis=0) if time_s is None else self._picture.row_at(time_s)
        if levels_db is None:
            return None
        frequencies_hz = self._picture.frequencies_hz
        distances_hz = np.abs(frequencies_hz - self._axis.offset_hz(point.x()))
        reach_hz = snap_pixels * plot.vb.viewPixelSize()[0] * self._axis.unit_hz
        near = np.flatnonzero(distances_hz <= max(reach_hz, distances_hz.min()))
        column = near[np.argmax(levels_db[near])]
        return Reading(float(frequencies_hz[column]), time_s, float(levels_db[column]))

    def _move(self, place: QPointF) -> None:
        self._cursor = place
        self.changed.emit()

    def _click(self, click: Any) -> None:
        """The third starts again. One on an event's circle is the event's."""
        if click.button() == Qt.MouseButton.RightButton:
            self.clear()
        elif not click.isAccepted() and (reading := self._read(click.scenePos(), _SNAP_PIXELS)):
            if len(self.placed) == 2:
                self.clear()
            self.placed.append(reading)
            self._draw(reading)
            self.changed.emit()

    def _draw(self, reading: Reading) -> None:
        is_on_spectrum = reading.time_s is None
        plot, colour = (self._spectrum, LIMIT_COLOUR) if is_on_spectrum else (self._waterfall, "w")
        x = self._axis.x(reading.offset_hz)
        y = reading.level_db if reading.time_s is None else reading.time_s
        cross = pg.ScatterPlotItem([x], [y], symbol="+", size=14, pen=LIMIT_COLOUR, brush=colour)
        name = pg.TextItem(f"M{len(self.placed)}", color=colour, anchor=(-0.2, 0.5))
        name.setPos(x, y)
        for item in (cross, name):
            plot.addItem(item, ignoreBounds=True)
            self._items.append((plot, item))
