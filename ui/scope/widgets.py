"""Small parts that the panels share. Foreign text goes only where Qt takes it as plain."""

import textwrap
from collections.abc import Callable, Iterable, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QResizeEvent
from PySide6.QtWidgets import (
    QHBoxLayout,
    QLabel,
    QPushButton,
    QTableView,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...lab.html_report import COLOURS, LIMIT_COLOUR
from ...lab.results import Plot, Trace
from ..console import printable

pg.setConfigOptions(background="w", foreground="k", imageAxisOrder="row-major")
MARKED, _NOTE_COLOUR = QColor("#ffe2b0"), QColor("#666666")
# Chosen: the pixels beside a cell's text.
_CELL_MARGIN = 12
# Chosen: no column takes more of a table's width, so that the last one keeps room to wrap in.
_WIDEST_PERCENT = 30
# Chosen: more than any message of ours, yet foreign text cannot fill the window.
_MOST_BANNER_CHARACTERS = 2000


def plain_label(text: str = "", wraps: bool = False) -> QLabel:
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(wraps)
    return label


def button(text: str, action: Callable[[], object]) -> QPushButton:
    made = QPushButton(text)
    made.clicked.connect(lambda: action())
    return made


def stacked(
    *parts: QWidget, across: bool = False, growing: QWidget | None = None, into: QWidget | None = None
) -> QWidget:
    box = into or QWidget()
    layout = QHBoxLayout(box) if across else QVBoxLayout(box)
    layout.setContentsMargins(2, 2, 2, 2)
    layout.setSpacing(3)
    for part in parts:
        layout.addWidget(part, 1 if part is growing else 0)
    return box


def make_compact(table: QTableView) -> None:
    table.verticalHeader().hide()
    table.verticalHeader().setDefaultSectionSize(table.fontMetrics().height() + 4)
    table.horizontalHeader().setStretchLastSection(True)
    table.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
    table.setEditTriggers(QTableView.EditTrigger.NoEditTriggers)
    table.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
    table.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
    table.setWordWrap(False)


class Banner(QWidget):
    """Stays until its button is pressed."""

    def __init__(self, colour: str, action: str) -> None:
        super().__init__(visible=False)
        self.label, self.button = plain_label(wraps=True), button(action, self.hide)
        self.label.setStyleSheet(f"background: {colour}; color: white; font-weight: bold; padding: 4px")
        stacked(self.label, self.button, across=True, growing=self.label, into=self)
        self._count = 0

    def tell(self, text: str) -> None:
        self._count = 1 if self.isHidden() else self._count + 1
        earlier = f" (and {self._count - 1} before)" if self._count > 1 else ""
        self.label.setText(textwrap.shorten(printable(text), _MOST_BANNER_CHARACTERS) + earlier)
        self.show()


class TableRow(NamedTuple):
    cells: Sequence[object]
    is_marked: bool
    note: str = ""
    """It stands below the cells, across the table."""


class TextTable(QTableWidget):
    """Its last column and its notes wrap."""

    def __init__(self) -> None:
        super().__init__()
        make_compact(self)
        self.setWordWrap(True)
        self.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.setVerticalScrollMode(QTableView.ScrollMode.ScrollPerPixel)

    def fill(self, headings: Sequence[str], rows: Iterable[TableRow]) -> None:
        self.setRowCount(0)
        self.clearSpans()
        self.setColumnCount(len(headings))
        self.setHorizontalHeaderLabels(list(headings))
        for row in rows:
            self._add(row.cells, row.is_marked)
            if row.note:
                self._add([row.note], row.is_marked).setForeground(_NOTE_COLOUR)
                self.setSpan(self.rowCount() - 1, 0, 1, len(headings))
        self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _add(self, cells: Sequence[object], is_marked: bool) -> QTableWidgetItem:
        """Returns the first cell."""
        self.insertRow(number := self.rowCount())
        items = [QTableWidgetItem(printable(str(cell))) for cell in cells]
        for column, item in enumerate(items):
            self.setItem(number, column, item)
            if is_marked:
                item.setBackground(MARKED)
                item.setForeground(QColor("black"))
        return items[0]

    def _fit(self) -> None:
        """Qt's own fitting takes no account of cells that span."""
        metrics, last = self.fontMetrics(), self.columnCount() - 1
        texts = [self._texts(row) for row in range(self.rowCount())]
        room = self.viewport().width()
        for column in range(last):
            heading = self.horizontalHeader().sectionSizeHint(column)
            widths = (metrics.horizontalAdvance(row[column]) + _CELL_MARGIN for row in texts if len(row) > 1)
            self.setColumnWidth(column, min(max(heading, *widths, 0), room * _WIDEST_PERCENT // 100))
        self.setColumnWidth(
            last,
            max(
                room - sum(map(self.columnWidth, range(last))), self.horizontalHeader().sectionSizeHint(last)
            ),
        )
        for number, row in enumerate(texts):
            widths = (
                list(map(self.columnWidth, range(last + 1)))
                if len(row) > 1
                else [self.horizontalHeader().length()]
            )
            boxes = (
                metrics.boundingRect(0, 0, width - _CELL_MARGIN + 1, 0, Qt.TextFlag.TextWordWrap, text)
                for text, width in zip(row, widths, strict=True)
            )
            self.setRowHeight(number, max(box.height() for box in boxes) + 4)

    def _texts(self, row: int) -> list[str]:
        return [item.text() for column in range(self.columnCount()) if (item := self.item(row, column))]


def draw_plots(canvas: Any, plots: Sequence[Plot]) -> None:
    """Two in a row. One that is left over below others gets the whole width."""
    canvas.clear()
    for number, plot in enumerate(plots):
        row, column = divmod(number, 2)
        is_wide = number == len(plots) - 1 and column == 0 and row > 0
        _draw_plot(canvas.addPlot(row, column, colspan=2 if is_wide else 1), plot)


def _draw_plot(axes: Any, plot: Plot) -> None:
    axes.setTitle(plot.title, size="9pt")
    axes.setLabels(bottom=plot.x_label, left=plot.y_label)
    axes.showGrid(True, True, 0.15)
    if sum(trace.style != "limit" for trace in plot.traces) > 1:
        axes.addLegend(offset=(-2, 25), verSpacing=-8)
    for side in ("left", "bottom"):
        axes.getAxis(side).enableAutoSIPrefix(False)
    _draw_traces(axes, plot.traces)
    for index, (place, name) in enumerate(plot.marks):
        # The names stand at the top and the bottom in turn, so that neighbours do not overlap.
        label = {"position": 0.05 if index % 2 else 0.95, "color": "k", "anchors": [(0, 0.5)] * 2}
        axes.addItem(pg.InfiniteLine(place, pen="#777", label=name, labelOpts=label))
    if plot.y_range:
        axes.setYRange(*plot.y_range, padding=0)


def _draw_traces(axes: Any, traces: Sequence[Trace]) -> None:
    colours = cycle(COLOURS)
    for trace in traces:
        x, y = np.asarray(trace.x, float), np.asarray(trace.y, float)
        if trace.style == "limit":
            axes.plot(x, y, pen=pg.mkPen(LIMIT_COLOUR, style=Qt.PenStyle.DashLine), connect="finite")
        elif trace.style == "points":
            dots = {"symbol": "o", "symbolSize": 3, "symbolPen": None, "symbolBrush": next(colours)}
            axes.plot(x, y, name=trace.label, connect="finite", pen=None, **dots)
        else:
            axes.plot(x, y, name=trace.label, connect="finite", pen=next(colours))
