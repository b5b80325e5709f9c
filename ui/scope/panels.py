"""The main window's panels, and where each stands. `window` gives them their work."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMainWindow, QSplitter, QTabWidget, QWidget

from ...lab.bench import Bench
from .collector import collect_on_this_thread
from .details import Details
from .event_list import EventList
from .jobs import Jobs
from .picture_bar import PictureBar
from .radio_bar import RadioBar
from .saver import Saver
from .spectrum import SpectrumView
from .transmit_panel import GetRadio, TransmitPanel
from .widgets import Banner, plain_label, stacked


class Panels(QMainWindow):
    """`get_inputs` gives the files that are being read, and `get_radio` what to send through."""

    def __init__(
        self,
        settings: dict[str, Any],
        bench: Bench | None,
        get_inputs: Callable[[], list[Path]],
        get_radio: GetRadio,
    ) -> None:
        super().__init__()
        collect_on_this_thread(self)
        self.jobs = Jobs(self)
        self.saver = Saver(self, self.jobs, get_inputs)
        self.alarm = Banner("#b33c00", "Acknowledge")
        self.message = Banner("#555555", "Dismiss")
        self.spectrum = SpectrumView()
        self.events = EventList()
        self.notes = plain_label(wraps=True)
        self.picture_bar = PictureBar(self.spectrum)
        self.details = Details(self.jobs, self.saver, bench, settings.get("position"))
        self.radio_bar = RadioBar(settings)
        self.transmitter = TransmitPanel(self.jobs, get_radio)
        self.status = plain_label()
        self._lay_out_tool_bars()
        self._lay_out_middle()
        self._lay_out_status_bar()
        self.resize(1350, 720)

    def _lay_out_tool_bars(self) -> None:
        files = self.addToolBar("File")
        self.open_action = files.addAction("Open...")
        self.open_action.setShortcut("Ctrl+O")
        files.addAction("Show all", self.spectrum.show_all)
        self.addToolBar(self.radio_bar)
        for bar in (files, self.radio_bar):
            bar.setMovable(False)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)

    def _lay_out_middle(self) -> None:
        self.tabs = QTabWidget()
        self.tabs.addTab(self.details, "Event")
        self.tabs.addTab(self.transmitter, "Transmit")
        picture = stacked(self.spectrum, self.picture_bar, growing=self.spectrum)
        left = _split(Qt.Orientation.Vertical, {picture: 520, self.events: 130})
        both = _split(Qt.Orientation.Horizontal, {left: 650, self.tabs: 700})
        self.setCentralWidget(stacked(self.alarm, self.message, both, self.notes, growing=both))
        self.notes.hide()

    def _lay_out_status_bar(self) -> None:
        self.status.setMinimumWidth(1)
        self.statusBar().addWidget(self.status, 1)
        self.statusBar().addPermanentWidget(self.transmitter.bar)


def _split(orientation: Qt.Orientation, pixels: dict[QWidget, int]) -> QSplitter:
    splitter = QSplitter(orientation)
    for part in pixels:
        splitter.addWidget(part)
    splitter.setSizes(list(pixels.values()))
    return splitter
