"""The controls and read-outs under the waterfall."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QPushButton, QSpinBox, QWidget

from ...flowgraphs.captures.waterfall import FFT_SIZES, Picture
from ..event_text import hertz
from .spectrum import SpectrumView
from .widgets import button, plain_label, stacked

# Chosen: from below the noise of any capture to above the level of any analyser's.
_LEVELS_DB = (-200, 60)
_HINT = "Click for a marker; right-click clears them"


class PictureBar(QWidget):
    fft_size_changed = Signal()
    measure_wanted = Signal()
    save_wanted = Signal()

    def __init__(self, view: SpectrumView) -> None:
        super().__init__()
        self._view = view
        self.fft, self.is_automatic = QComboBox(), QCheckBox("Auto colours")
        self.is_automatic.setChecked(True)
        self.fft.addItem("FFT auto", None)
        for size in FFT_SIZES:
            self.fft.addItem(f"FFT {size}", size)
        self.floor, self.top = _level_box("The darkest level"), _level_box("The brightest level")
        self.select = QPushButton("Select")
        self.select.setCheckable(True)
        self.select.setToolTip("Drag a box; Shift and drag does the same")
        self.measure = button("Measure", self.measure_wanted.emit)
        self.save = button("Save...", self.save_wanted.emit)
        self.cursor_label, self.markers_label, self.resolution = plain_label(), plain_label(), plain_label()
        self._lay_out()
        self.fft.currentIndexChanged.connect(lambda: self.fft_size_changed.emit())
        self.is_automatic.toggled.connect(lambda: self._set_colours())
        for box in (self.floor, self.top):
            box.valueChanged.connect(lambda: self._take_typed_colours())
        self.select.toggled.connect(view.set_selecting)
        view.markers.changed.connect(self._show_readings)
        view.selection_changed.connect(self._show_selection)
        view.drawn.connect(self._show_picture)
        self._show_readings()
        self._show_selection()

    @property
    def fft_size(self) -> int | None:
        return self.fft.currentData()

    def _lay_out(self) -> None:
        gap = QWidget()
        controls = (
            self.fft,
            self.is_automatic,
            self.floor,
            self.top,
            gap,
            self.select,
            self.measure,
            self.save,
        )
        readings = (self.cursor_label, self.markers_label, self.resolution)
        for label in readings:
            # A longer reading must not move the splitter.
            label.setMinimumWidth(1)
        self.markers_label.setStyleSheet("font-weight: bold")
        above = stacked(self.cursor_label, self.resolution, across=True, growing=self.cursor_label)
        stacked(above, self.markers_label, stacked(*controls, across=True, growing=gap), into=self)

    def _show_readings(self) -> None:
        markers = self._view.markers
        self.cursor_label.setText(markers.cursor_text or _HINT)
        self.markers_label.setText(markers.markers_text)

    def _show_selection(self) -> None:
        self.select.setEnabled(self._view.can_select)
        if not self._view.can_select:
            self.select.setChecked(False)
        for each in (self.measure, self.save):
            each.setEnabled(self._view.selection is not None)

    def _show_picture(self, picture: Picture) -> None:
        self.resolution.setText(
            f"{picture.fft_size} points, RBW {hertz(float(f'{picture.resolution_hz:.3g}'))}"
        )
        if self.is_automatic.isChecked():
            for box, level_db in zip((self.floor, self.top), self._view.range_db, strict=True):
                box.blockSignals(True)
                box.setValue(round(level_db))
                box.blockSignals(False)

    def _take_typed_colours(self) -> None:
        self.is_automatic.setChecked(False)
        self._set_colours()

    def _set_colours(self) -> None:
        floor_db, top_db = sorted((self.floor.value(), self.top.value()))
        self._view.fix_range(None if self.is_automatic.isChecked() else (floor_db, max(top_db, floor_db + 1)))


def _level_box(tip: str) -> QSpinBox:
    box = QSpinBox(suffix=" dB")
    box.setToolTip(tip)
    box.setKeyboardTracking(False)
    box.setRange(*_LEVELS_DB)
    return box
