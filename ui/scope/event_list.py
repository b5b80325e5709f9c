"""The list of events, with its filter."""

from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QLineEdit, QTableView, QWidget

from ...flowgraphs.common.events import Event
from ..console import printable
from ..event_text import hertz
from .widgets import MARKED, button, make_compact, stacked

# Chosen: bounds the memory of a long watch. Beyond it, the oldest tenth is dropped.
MOST_EVENTS = 100_000
_HEADINGS = ("Time", "Signal", "Frequency", "Message")
_TOP = QModelIndex()


def _cells(event: Event) -> tuple[str, ...]:
    when = f"{event.utc:%H:%M:%S} UTC" if event.utc else f"{event.time_s:.3f} s"
    if event.frequency_hz:
        where = hertz(round(event.frequency_hz))
    else:
        where = "" if event.offset_hz is None else f"{event.offset_hz:+.0f} Hz"
    return when, event.signal, where, printable(event.headline)


class _Model(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.shown: list[Event] = []

    def rowCount(self, parent: QModelIndex | QPersistentModelIndex = _TOP) -> int:
        return 0 if parent.isValid() else len(self.shown)

    def columnCount(self, parent: QModelIndex | QPersistentModelIndex = _TOP) -> int:
        return len(_HEADINGS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        return (
            _HEADINGS[section]
            if role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
            else None
        )

    def data(self, index: QModelIndex | QPersistentModelIndex, role: int = 0) -> Any:
        event = self.shown[index.row()]
        if role == Qt.ItemDataRole.DisplayRole:
            return _cells(event)[index.column()]
        colours: dict[int, QColor] = {
            Qt.ItemDataRole.BackgroundRole: MARKED,
            Qt.ItemDataRole.ForegroundRole: QColor("black"),
        }
        return colours.get(role) if role in colours and event.message.is_alert else None


class EventList(QWidget):
    selected = Signal(object)
    export_wanted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.events: list[Event] = []
        self._model, self.table = _Model(), QTableView()
        self.filter = QLineEdit(placeholderText="Filter: any words of a message", clearButtonEnabled=True)
        self.export = button("Export...", self.export_wanted.emit)
        self.table.setModel(self._model)
        self.table.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        make_compact(self.table)
        for column, sample in enumerate(("00:00:00 UTC", "dsc-vhf", "1541.451234 MHz")):
            self.table.setColumnWidth(column, self.fontMetrics().horizontalAdvance(sample) + 16)
        stacked(stacked(self.filter, self.export, across=True), self.table, into=self)
        self.filter.textChanged.connect(lambda: self.replace(self.events))
        self.table.selectionModel().currentRowChanged.connect(self._on_row)
        self._follows, self._is_at_end = False, True
        self.table.verticalScrollBar().valueChanged.connect(self._on_scroll)
        self.table.verticalScrollBar().rangeChanged.connect(self._on_range)

    @property
    def shown(self) -> list[Event]:
        return self._model.shown

    def replace(self, events: list[Event]) -> None:
        self._model.beginResetModel()
        self.events, self._model.shown = events, [event for event in events if self._matches(event)]
        self._model.endResetModel()

    def add(self, event: Event, follows: bool = False) -> None:
        """With `follows`, the newest stays in view, unless the user has scrolled back."""
        self._follows = follows
        if len(self.events) >= MOST_EVENTS:
            self.replace(self.events[MOST_EVENTS // 10 :])
        self.events.append(event)
        if self._matches(event):
            self._model.beginInsertRows(_TOP, len(self.shown), len(self.shown))
            self.shown.append(event)
            self._model.endInsertRows()

    def select_first(self) -> None:
        self.table.selectRow(0)

    def select(self, wanted: Event) -> None:
        for row in (row for row, event in enumerate(self.shown) if event is wanted):
            self.table.selectRow(row)

    def _matches(self, event: Event) -> bool:
        words = self.filter.text().lower().split()
        text = " ".join([*_cells(event), *event.message.describe()]).lower() if words else ""
        return all(word in text for word in words)

    def _on_scroll(self, value: int) -> None:
        self._is_at_end = value == self.table.verticalScrollBar().maximum()

    def _on_range(self, least: int, most: int) -> None:
        """The end moves with each new row, and also when a banner or the user resizes the list."""
        bar = self.table.verticalScrollBar()
        if self._follows and self._is_at_end:
            bar.setValue(most)
        self._is_at_end = bar.value() >= most

    def _on_row(self, index: QModelIndex) -> None:
        if index.isValid():
            self.selected.emit(self.shown[index.row()])
