"""The spectrum above the waterfall, with the channel plan and the events."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QRectF, Qt, QTimer, Signal

from ...flowgraphs.captures.selections import Selection
from ...flowgraphs.captures.waterfall import Picture
from ...flowgraphs.common.events import Event
from ...flowgraphs.common.frequency_plan import CHANNEL_PLAN
from ...lab.html_report import COLOURS
from ...sdr.capture import Capture
from . import widgets  # noqa: F401
from .axis import Axis
from .markers import Markers
from .selector import SelectingView

# Chosen: a picture is worked out again once the view has stood still this long, not at each step of a drag.
_SETTLING_MS = 80
# Chosen: the closest zoom in frequency shows one part in this many of the band.
_MOST_ZOOM = 5000
# Chosen: the closest zoom in time shows two bits of a beacon.
_LEAST_SPAN_S = 0.005
# Chosen: the spectrum goes this far below the darkest colour, so that the noise floor shows whole.
_FOOTROOM_DB = 8
# Chosen: it goes this share of the colours' range above the brightest, for the names of the channels.
_HEADROOM = 0.35
# Chosen: live colours are fitted again after this many frames, about a second, so that they do not flicker.
_FRAMES_A_FITTING = 25
# Chosen: the live mean is of this many of the newest rows, so that it follows a burst.
_LIVE_ROWS = 4
# Chosen: an event that is scrolled to stands this far down the view, which leaves room for its length.
_SHARE_ABOVE_AN_EVENT = 0.3
# Chosen: an event with no frequency of its own is marked at the middle of DSC's tones.
_USUAL_AUDIO_HZ = 1700


class SpectrumView(pg.GraphicsLayoutWidget):
    view_changed = Signal()
    event_clicked = Signal(object)
    selection_changed = Signal()
    drawn = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.setAcceptDrops(False)
        self._spectrum: Any = self.ci.addPlot(0, 0)
        self._selector = SelectingView()
        self._selector.box_changed.connect(self.selection_changed)
        self.waterfall: Any = self.ci.addPlot(1, 0, viewBox=self._selector)
        self.markers = Markers(self._spectrum, self.waterfall)
        self._lay_out_axes()
        self._add_items()
        self._plan: list[Any] = []
        self._settled = QTimer(self, singleShot=True, interval=_SETTLING_MS)
        self._settled.timeout.connect(self.view_changed)
        self.waterfall.sigRangeChanged.connect(lambda *_: self._settled.start())
        self.frames_drawn = 0
        self._fixed_range_db: tuple[float, float] | None = None
        self.prepare(Axis(), 48e3, None)

    def _lay_out_axes(self) -> None:
        grid: Any = self.ci.layout
        grid.setRowStretchFactor(0, 2)
        grid.setRowStretchFactor(1, 3)
        self._spectrum.setXLink(self.waterfall)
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

    def _add_items(self) -> None:
        self._peak, self._mean = (self._spectrum.plot(pen=colour) for colour in (COLOURS[1], COLOURS[0]))
        self._image = pg.ImageItem(colorMap="viridis")
        self._marks = pg.ScatterPlotItem(size=12, pen=pg.mkPen("w", width=1.5), brush=None, symbol="o")
        self._chosen = pg.ScatterPlotItem(size=20, pen=pg.mkPen(COLOURS[1], width=2), brush=None, symbol="s")
        self._breaks = pg.PlotDataItem(pen=pg.mkPen("w", style=Qt.PenStyle.DotLine))
        for item in (self._image, self._breaks, self._chosen, self._marks):
            self.waterfall.addItem(item)
        self._marks.sigClicked.connect(lambda item, points, click: self.event_clicked.emit(points[0].data()))

    def prepare_for(self, capture: Capture) -> None:
        self.prepare(
            Axis.of(capture), capture.rate_hz, capture.duration_s, "dBV" if capture.is_in_volts else "dBFS"
        )
        starts_s = [segment.start_frame / capture.rate_hz for segment in capture.segments[1:]]
        self._breaks.setData(np.tile(self._whole[0], len(starts_s)), np.repeat(starts_s, 2), connect="pairs")

    def prepare(self, axis: Axis, rate_hz: float, duration_s: float | None, level_unit: str = "dBFS") -> None:
        """`duration_s` is None for a radio."""
        self.axis = axis
        self.waterfall.setLabels(bottom=self.axis.label)
        self._spectrum.setLabels(left=f"mean, peak ({level_unit})")
        self.markers.prepare(self.axis, level_unit)
        self._selector.can_select = duration_s is not None
        self._selector.set_box(None)
        low, high = self.axis.x(0 if axis.is_audio else -rate_hz / 2), self.axis.x(rate_hz / 2)
        self._whole = (low, high), (0, duration_s or 1)
        for axes in (self._spectrum, self.waterfall):
            axes.setLimits(xMin=low, xMax=high, minXRange=(high - low) / _MOST_ZOOM)
        self.waterfall.setLimits(
            yMin=0 if duration_s else None, yMax=duration_s, minYRange=min(_LEAST_SPAN_S, duration_s or 1)
        )
        self.waterfall.setMouseEnabled(y=duration_s is not None)
        for item in (self._image, self._breaks, self._marks, self._chosen, self._peak, self._mean):
            item.clear()
        self._draw_channel_plan(low, high)
        self._fitting_range_db: tuple[float, float] | None = None
        self.show_all()

    def _draw_channel_plan(self, low: float, high: float) -> None:
        for line in self._plan:
            self._spectrum.removeItem(line)
        pen = pg.mkPen("#888", style=Qt.PenStyle.DotLine)
        inside = sorted(
            (hertz / self.axis.unit_hz, name)
            for hertz, name in CHANNEL_PLAN.items()
            if self.axis.center_hz and low < hertz / self.axis.unit_hz < high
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

    def show_all(self) -> None:
        self.waterfall.setRange(xRange=self._whole[0], yRange=self._whole[1], padding=0)

    def show_band(self, center_hz: float | None, width_hz: float) -> None:
        if center_hz and self.axis.center_hz:
            self.waterfall.setXRange(
                *((center_hz + side * width_hz / 2) / self.axis.unit_hz for side in (-1, 1)), padding=0
            )

    @property
    def is_settling(self) -> bool:
        return self._settled.isActive()

    def spans(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """What is in view, in s and in Hz from the centre."""
        (low, high), (start_s, stop_s) = self.waterfall.viewRange()
        return (start_s, stop_s), (self.axis.offset_hz(low), self.axis.offset_hz(high))

    @property
    def can_select(self) -> bool:
        """A radio's samples are not kept."""
        return self._selector.can_select

    @property
    def selection(self) -> Selection | None:
        if (box := self._selector.box) is None:
            return None
        return Selection(
            box.top(), box.bottom(), self.axis.offset_hz(box.left()), self.axis.offset_hz(box.right())
        )

    def set_selecting(self, is_on: bool) -> None:
        self._selector.is_selecting = is_on
        if not is_on:
            self._selector.set_box(None)

    @property
    def range_db(self) -> tuple[float, float]:
        """From the darkest colour to the brightest."""
        return self._fixed_range_db or self._fitting_range_db or (-100.0, 0.0)

    def fix_range(self, range_db: tuple[float, float] | None) -> None:
        """With None, it follows the picture."""
        self._fixed_range_db = range_db
        self._apply_range()
        self.view_changed.emit()

    def _apply_range(self) -> None:
        floor_db, top_db = self.range_db
        self._spectrum.setYRange(floor_db - _FOOTROOM_DB, top_db + _HEADROOM * (top_db - floor_db), padding=0)
        self._image.setLevels(self.range_db)

    def leaveEvent(self, ev: QEvent) -> None:
        self.markers.leave()
        super().leaveEvent(ev)

    def draw(self, picture: Picture, is_live: bool = False) -> None:
        self.frames_drawn += 1
        if not (is_live and self._fitting_range_db and self.frames_drawn % _FRAMES_A_FITTING):
            self._fitting_range_db = picture.range_db
            self._apply_range()
        start_s, stop_s = picture.span_s
        low, high = map(self.axis.x, picture.span_hz)
        view_low, view_high = self.waterfall.viewRange()[0]
        pixels = self._selector.width() * (high - low) / (view_high - view_low)
        self._image.setImage(
            picture.narrowed(round(pixels)), levels=self.range_db, autoDownsample=not is_live
        )
        self._image.setRect(QRectF(low, start_s, high - low, stop_s - start_s))
        x = (picture.frequencies_hz + self.axis.center_hz) / self.axis.unit_hz
        for curve, levels_db in zip(
            (self._mean, self._peak), picture.spectrum_db(_LIVE_ROWS if is_live else None), strict=True
        ):
            curve.setData(x, levels_db)
        if is_live:
            self.waterfall.getViewBox().setYRange(start_s, stop_s, padding=0)
            self._settled.stop()
        self.markers.show_picture(picture)
        self.drawn.emit(picture)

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
        (low, high), (start_s, stop_s) = self.waterfall.viewRange()
        if follows and not start_s <= time_s <= stop_s:
            span_s = stop_s - start_s
            top_s = time_s - _SHARE_ABOVE_AN_EVENT * span_s
            self.waterfall.setYRange(top_s, top_s + span_s, padding=0)
        if not low <= x <= high:
            self.waterfall.setXRange(x - (high - low) / 2, x + (high - low) / 2, padding=0)

    def _place(self, event: Event) -> tuple[float, float]:
        if event.frequency_hz and self.axis.center_hz:
            return event.frequency_hz / self.axis.unit_hz, event.time_s
        if event.offset_hz is not None:
            return self.axis.x(event.offset_hz), event.time_s
        audio_hz = event.details.get("audio_center_hz") or _USUAL_AUDIO_HZ
        return self.axis.x(float(str(audio_hz))), event.time_s
