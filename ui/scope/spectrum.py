"""The spectrum above the waterfall, with the channel plan and the events."""

from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt, QTimer, Signal

from ...flowgraphs.channel_plan import CHANNEL_PLAN
from ...flowgraphs.events import Event
from ...flowgraphs.waterfall import Picture
from ...lab.html_report import COLOURS
from . import widgets  # noqa: F401


class SpectrumView(pg.GraphicsLayoutWidget):
    view_changed = Signal()
    event_clicked = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.setAcceptDrops(False)
        self._spectrum: Any = self.ci.addPlot(0, 0)
        self.waterfall: Any = self.ci.addPlot(1, 0)
        grid: Any = self.ci.layout
        grid.setRowStretchFactor(0, 2)
        grid.setRowStretchFactor(1, 3)
        self._spectrum.setXLink(self.waterfall)
        self._spectrum.setLabels(left="mean, peak (dBFS)")
        self._spectrum.setMouseEnabled(y=False)
        self._spectrum.getAxis("bottom").setStyle(showValues=False)
        self._spectrum.showGrid(False, True, 0.15)
        self.waterfall.setLabels(left="time (s)")
        self.waterfall.invertY()
        for axes in (self._spectrum, self.waterfall):
            axes.getAxis("left").setWidth(52)
            axes.setMenuEnabled(False)
            axes.hideButtons()
            for side in ("left", "bottom"):
                axes.getAxis(side).enableAutoSIPrefix(False)
        self._peak, self._mean = (self._spectrum.plot(pen=colour) for colour in (COLOURS[1], COLOURS[0]))
        self._image = pg.ImageItem(colorMap="viridis")
        self._marks = pg.ScatterPlotItem(size=12, pen=pg.mkPen("w", width=1.5), brush=None, symbol="o")
        self._chosen = pg.ScatterPlotItem(size=20, pen=pg.mkPen(COLOURS[1], width=2), brush=None, symbol="s")
        for item in (self._image, self._chosen, self._marks):
            self.waterfall.addItem(item)
        self._marks.sigClicked.connect(lambda item, points, click: self.event_clicked.emit(points[0].data()))
        self._plan: list[Any] = []
        self._settled = QTimer(self, singleShot=True, interval=80)
        self._settled.timeout.connect(self.view_changed)
        self.waterfall.sigRangeChanged.connect(lambda *_: self._settled.start())
        self.frames_drawn = 0
        self.prepare(None, 48e3, False, 1.0)

    def prepare(
        self, center_hz: float | None, rate_hz: float, is_audio: bool, duration_s: float | None
    ) -> None:
        """`duration_s` is None for a radio."""
        self._center_hz = 0.0 if is_audio else center_hz or 0.0
        self._unit_hz, unit = (1e6, "MHz") if self._center_hz >= 30e6 else (1e3, "kHz")
        self.waterfall.setLabels(
            bottom=f"{'frequency' if self._center_hz or is_audio else 'offset'} ({unit})"
        )
        low, high = self._x(0 if is_audio else -rate_hz / 2), self._x(rate_hz / 2)
        self._whole = (low, high), (0, duration_s or 1)
        for axes in (self._spectrum, self.waterfall):
            axes.setLimits(xMin=low, xMax=high, minXRange=(high - low) / 5000)
        self.waterfall.setLimits(
            yMin=0 if duration_s else None, yMax=duration_s, minYRange=min(0.005, duration_s or 1)
        )
        self.waterfall.setMouseEnabled(y=duration_s is not None)
        for item in (self._image, self._marks, self._chosen, self._peak, self._mean):
            item.clear()
        for line in self._plan:
            self._spectrum.removeItem(line)
        pen = pg.mkPen("#888", style=Qt.PenStyle.DotLine)
        inside = sorted(
            (hertz / self._unit_hz, name)
            for hertz, name in CHANNEL_PLAN.items()
            if self._center_hz and low < hertz / self._unit_hz < high
        )
        self._plan = [
            pg.InfiniteLine(
                x,
                pen=pen,
                label=name,
                labelOpts={"position": 0.94 - 0.1 * (n % 3), "color": "k", "anchors": [(0.5, 0.5)] * 2},
            )
            for n, (x, name) in enumerate(inside)
        ]
        for line in self._plan:
            self._spectrum.addItem(line)
        self._range_db: tuple[float, float] | None = None
        self.show_all()

    def show_all(self) -> None:
        self.waterfall.setRange(xRange=self._whole[0], yRange=self._whole[1], padding=0)

    def show_band(self, center_hz: float | None, width_hz: float) -> None:
        if center_hz and self._center_hz:
            self.waterfall.setXRange(
                *((center_hz + side * width_hz / 2) / self._unit_hz for side in (-1, 1)), padding=0
            )

    @property
    def is_settling(self) -> bool:
        return self._settled.isActive()

    def spans(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """What is in view, in s and in Hz from the centre."""
        (low, high), (start_s, stop_s) = self.waterfall.viewRange()
        return (start_s, stop_s), (
            low * self._unit_hz - self._center_hz,
            high * self._unit_hz - self._center_hz,
        )

    def draw(self, picture: Picture, is_live: bool = False) -> None:
        self.frames_drawn += 1
        if not (is_live and self._range_db and self.frames_drawn % 25):
            self._range_db = floor_db, top_db = picture.range_db
            self._spectrum.setYRange(floor_db - 8, top_db + 0.35 * (top_db - floor_db), padding=0)
        (start_s, stop_s), (low, high) = picture.span_s, map(self._x, picture.span_hz)
        self._image.setImage(picture.levels_db, levels=self._range_db, autoDownsample=not is_live)
        self._image.setRect(QRectF(low, start_s, high - low, stop_s - start_s))
        x = (picture.frequencies_hz + self._center_hz) / self._unit_hz
        for curve, levels_db in zip(
            (self._mean, self._peak), picture.spectrum_db(4 if is_live else None), strict=True
        ):
            curve.setData(x, levels_db)
        if is_live:
            self.waterfall.getViewBox().setYRange(start_s, stop_s, padding=0)
            self._settled.stop()

    def mark(self, events: list[Event]) -> None:
        self._marks.setData(
            [
                {"pos": self._place(e), "data": e, "symbol": "t1" if e.message.is_alert else "o"}
                for e in events
            ]
        )

    def point_at(self, event: Event, follows: bool) -> None:
        x, time_s = self._place(event)
        self._chosen.setData([x], [time_s])
        (start_s, stop_s), (low, high) = self.spans()[0], self.waterfall.viewRange()[0]
        if follows and not start_s <= time_s <= stop_s:
            self.waterfall.setYRange(
                time_s - 0.3 * (stop_s - start_s), time_s + 0.7 * (stop_s - start_s), padding=0
            )
        if not low <= x <= high:
            self.waterfall.setXRange(x - (high - low) / 2, x + (high - low) / 2, padding=0)

    def _x(self, offset_hz: float) -> float:
        return (self._center_hz + offset_hz) / self._unit_hz

    def _place(self, event: Event) -> tuple[float, float]:
        if event.frequency_hz and self._center_hz:
            return event.frequency_hz / self._unit_hz, event.time_s
        offset_hz = (
            event.details.get("audio_center_hz") or 1700 if event.offset_hz is None else event.offset_hz
        )
        return self._x(float(str(offset_hz))), event.time_s
