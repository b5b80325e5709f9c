"""The main window: it joins the panels to a file or a radio."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import click
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import (
    QApplication,
    QMainWindow,
    QSplitter,
    QTabWidget,
)

from ...flowgraphs.captures.clips import Clip, clip_of
from ...flowgraphs.captures.selections import save_selection
from ...flowgraphs.captures.waterfall import file_picture, picture_notes
from ...flowgraphs.common.events import Event
from ...flowgraphs.common.receiver_options import ReceiverOptions
from ...flowgraphs.receiving.decoder import decode_capture
from ...flowgraphs.receiving.exports import export_events
from ...lab.bench import Bench
from ...sdr.capture import Capture
from ...sdr.capture_names import capture_files, written_files
from ...sdr.radios.radio import Radio
from ..console import counted, printable
from ..event_text import capture_summary
from ..radio_options import tuning_text
from .axis import Axis
from .collector import collect_on_this_thread
from .details import Details
from .dialogs import ask_first, ask_which
from .event_list import EventList
from .jobs import Jobs, error_text
from .live import LiveSession
from .opener import Opener
from .picture_bar import PictureBar
from .radio_bar import RadioBar
from .saver import Saver
from .spectrum import SpectrumView
from .transmit_panel import TransmitPanel
from .widgets import Banner, plain_label, stacked

_FRAME_MS = 33
_MOST_MARKS = 2000
_SAVED_MS = 5000
_READING = ("rate_hz", "center_hz", "format", "kind")


class Window(QMainWindow):
    def __init__(
        self, settings: dict[str, Any] | None = None, bench: Bench | None = None, asks: bool = True
    ) -> None:
        """`settings` are the command's options. Without `asks`, no dialog opens."""
        super().__init__()
        collect_on_this_thread(self)
        self.setWindowTitle("gmdss")
        self.setAcceptDrops(True)
        self._settings, self._asks = dict(settings or {}), asks
        self.capture: Capture | None = None
        self.live: LiveSession | None = None
        self.last_error: str | None = None
        self._source: object = None
        self._status: Callable[[], str] = lambda: "Open or drop a capture, or press Listen"
        self._marked, self._first_marked, self._rows_drawn = 0, 0, -1

        self.jobs = Jobs(self)
        self.jobs.failed.connect(self._fail)
        self.alarm, self.message = Banner("#b33c00", "Acknowledge"), Banner("#555555", "Dismiss")
        self._opener, self._saver = (
            Opener(self, self.jobs, asks, self._show_file),
            Saver(self, self.jobs, self._inputs),
        )
        self.spectrum, self.events, self.notes = SpectrumView(), EventList(), plain_label(wraps=True)
        self.picture_bar = PictureBar(self.spectrum)
        self.details = Details(self.jobs, self._saver, bench, self._settings.get("position"))
        self.radio_bar, self.transmitter, self.status = (
            RadioBar(self._settings),
            TransmitPanel(self.jobs, self._radio_to_send),
            plain_label(),
        )
        self._lay_out()
        self._connect()
        self._timer = QTimer(self, interval=_FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self._timer.start()

    def _connect(self) -> None:
        self._saver.saved.connect(lambda text: self.statusBar().showMessage(printable(text), _SAVED_MS))
        self.transmitter.noticed.connect(self.message.tell)
        self.picture_bar.fft_size_changed.connect(self._change_fft_size)
        self.picture_bar.measure_wanted.connect(self._measure_selection)
        self.picture_bar.save_wanted.connect(self._save_selection)
        self.spectrum.view_changed.connect(self._redraw_file)
        self.spectrum.event_clicked.connect(self.events.select)
        self.events.selected.connect(self._select)
        self.events.export_wanted.connect(self._export)
        bar = self.radio_bar
        bar.start.clicked.connect(lambda checked: self.start_radio() if checked else self.jobs.stop("source"))
        bar.record.clicked.connect(self._record)
        for changed in (
            bar.band.activated,
            bar.gain.returnPressed,
            bar.frequency.returnPressed,
            bar.device.returnPressed,
        ):
            changed.connect(lambda *_: self.start_radio() if bar.start.isChecked() else None)

    def _lay_out(self) -> None:
        files = self.addToolBar("File")
        files.addAction("Open...", self._ask_for_file).setShortcut("Ctrl+O")
        files.addAction("Show all", self.spectrum.show_all)
        self.addToolBar(self.radio_bar)
        for bar in (files, self.radio_bar):
            bar.setMovable(False)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.tabs, left, both = QTabWidget(), QSplitter(Qt.Orientation.Vertical), QSplitter()
        self.tabs.addTab(self.details, "Event")
        self.tabs.addTab(self.transmitter, "Transmit")
        for splitter, parts, sizes in (
            (
                left,
                (stacked(self.spectrum, self.picture_bar, growing=self.spectrum), self.events),
                [520, 130],
            ),
            (both, (left, self.tabs), [650, 700]),
        ):
            for part in parts:
                splitter.addWidget(part)
            splitter.setSizes(sizes)
        self.setCentralWidget(stacked(self.alarm, self.message, both, self.notes, growing=both))
        self.notes.hide()
        self.status.setMinimumWidth(1)
        self.statusBar().addWidget(self.status, 1)
        self.statusBar().addPermanentWidget(self.transmitter.bar)
        self.resize(1350, 720)

    @property
    def is_idle(self) -> bool:
        return not (
            self.jobs.is_running() or self.spectrum.is_settling or self._marked != len(self.events.events)
        )

    def open_file(self, name: str, **asked: Any) -> None:
        # With a radio, these options are its own.
        reading = {key: self._settings[key] for key in _READING if key in self._settings and not self.live}
        reading |= asked
        losses = []
        if self.live and self.events.events:
            losses.append(
                f"drops the {counted(len(self.events.events), 'event')} heard, which Export would keep"
            )
        if self.live and self.live.is_recording:
            losses.append("ends the recording")
        if losses and self._asks:
            question = f"Opening a file {', and it '.join(losses)}. Open it all the same?"
            ask_first(self, "Open a capture", question, lambda: self._opener.open(name, reading))
        else:
            self._opener.open(name, reading)

    def _show_file(self, capture: Capture) -> None:
        if self.live is None:
            # They described this file, not the next one.
            self._settings = {key: value for key, value in self._settings.items() if key not in _READING}
        self._change_source(capture)
        self.capture, done = capture, [0]
        self.setWindowTitle(f"{printable(capture.name)} - gmdss")
        self.spectrum.prepare_for(capture)
        self._redraw_file()

        def decode(stop: threading.Event) -> None:
            def advance(frames: int) -> None:
                done[0] += frames
                if stop.is_set():
                    raise InterruptedError

            for event in decode_capture(capture, progress=advance, **self._chosen("signals")):
                self._post_event(capture, event)

        def status() -> str:
            state = (
                f"decoding, {done[0] / (capture.frame_count or 1):.0%}"
                if self.jobs.is_running("source")
                else "decoded"
            )
            return "; ".join([capture_summary(capture), state, counted(len(self.events.events), "event")])

        self._status = status
        self.jobs.start("source", decode)

    def start_radio(self) -> None:
        try:
            settings = (
                self._chosen(
                    "center_hz", "rate_hz", "antenna", "ppm", "bias_tee", "format", "kind", "duration_s"
                )
                | self.radio_bar.settings()
            )
        except click.ClickException as error:
            self.radio_bar.start.setChecked(self.jobs.is_running("source") and self.live is not None)
            return self._fail(error_text(error))
        live: LiveSession = LiveSession(
            self.radio_bar.device.text(),
            settings,
            lambda event: self._post_event(live, event),
            lambda text: self.jobs.post(lambda: self.message.tell(text)),
        )
        live.fft_size = self.picture_bar.fft_size
        # A change of gain or band must not lose what was heard.
        self._change_source(live, keeps_events=self.live is not None)
        self.live, self._rows_drawn = live, -1
        self.radio_bar.start.setChecked(True)
        self.setWindowTitle(f"{printable(live.device)} - gmdss")
        self._status = lambda: (
            f"{tuning_text(live.listener.reception) if live.listener else 'starting'}; "
            f"{counted(len(self.events.events), 'event')}"
        )
        self.jobs.start("source", live.run, lambda _: self.radio_bar.start.setChecked(False))

    def _chosen(self, *names: str) -> dict[str, Any]:
        return {
            key: value
            for key, value in self._settings.items()
            if key in (*names, *ReceiverOptions.__dataclass_fields__)
        }

    def _change_source(self, source: object, keeps_events: bool = False) -> None:
        self.jobs.stop("transmit")
        if self.live and self.live.is_recording:
            self.message.tell(f"the recording {self.live.recorded_path} has ended, as its source has changed")
        self._source, self.capture, self.live = source, None, None
        self._first_marked = len(self.events.events) * keeps_events
        self.radio_bar.start.setChecked(False)
        self.radio_bar.level.clear()
        if not keeps_events:
            self.events.replace([])
            self.details.clear()
            self._marked = 0

    def _post_event(self, source: object, event: Event) -> None:
        def add() -> None:
            if source is self._source:
                self.events.add(event, follows=source is self.live)
            if event.message.is_alert:
                self.alarm.tell(f"ALARM: {event.signal}: {event.headline}")
                QApplication.beep()

        self.jobs.post(add)

    def _select(self, event: Event) -> None:
        capture, live = self.capture, self.live

        def get_clip() -> Clip:
            assert capture or live
            return clip_of(capture, event) if capture else live.clip(event)  # pyright: ignore[reportOptionalMemberAccess]

        self.spectrum.point_at(event, follows=capture is not None)
        self.details.show_event(event, get_clip)
        self.tabs.setCurrentWidget(self.details)

    def _redraw_file(self) -> None:
        if capture := self.capture:
            spans, fft_size = self.spectrum.spans(), self.picture_bar.fft_size
            self.jobs.start(
                "picture",
                lambda stop: file_picture(capture, *spans, fft_size),
                lambda picture: self.spectrum.draw(picture) if picture and capture is self.capture else None,
            )

    def _tick(self) -> None:
        self.status.setText(printable(self._status()))
        notes = [*self.capture.notes, *picture_notes(self.capture)] if self.capture else []
        self.notes.setText("\n".join(printable(f"note: {note}") for note in notes))
        self.notes.setVisible(bool(notes))
        live, is_running = self.live, self.jobs.is_running("source")
        self.radio_bar.record.setEnabled(bool(live and live.listener and is_running))
        self.radio_bar.record.setChecked(bool(live and live.is_recording))
        if (
            live
            and live.listener
            and (waterfall := live.waterfall)
            and waterfall.row_count not in (0, self._rows_drawn)
        ):
            reception = live.listener.reception
            if self._rows_drawn < 0:
                is_audio = reception.radio.is_audio
                axis = Axis(0.0 if is_audio else reception.setting.center_hz, is_audio)
                self.spectrum.prepare(axis, reception.setting.rate_hz, None)
                self.spectrum.show_band(live.listener.band_center_hz, live.listener.band_rate_hz)
            self._rows_drawn, picture = waterfall.row_count, waterfall.picture()
            self.spectrum.draw(picture, is_live=True)
            self.radio_bar.show_level(
                waterfall.peak_dbfs, waterfall.clipped_s > picture.span_s[1] - 3, reception.overflows
            )
        if self._marked != len(self.events.events):
            self._marked = len(self.events.events)
            self.spectrum.mark(self.events.events[self._first_marked :][-_MOST_MARKS:])

    def _radio_to_send(self) -> tuple[AbstractContextManager[str | Radio], dict[str, Any]]:
        device, shared = (
            self.radio_bar.device.text(),
            {key: self._settings[key] for key in ("ppm",) if key in self._settings},
        )
        # A real radio is open once, and stops listening meanwhile. The simulated one hears itself.
        listener = (
            self.live.listener
            if self.live and self.live.device == device and self.jobs.is_running("source")
            else None
        )
        return listener.reception.lent() if listener and not device.lower().startswith(
            "sim"
        ) else nullcontext(device), shared

    def _change_fft_size(self) -> None:
        if self.live:
            self.live.fft_size = self.picture_bar.fft_size
        self._redraw_file()

    def _measure_selection(self) -> None:
        if self.capture and (box := self.spectrum.selection):
            band = " to ".join(map(self.spectrum.axis.text, (box.low_hz, box.high_hz)))
            self.events.table.clearSelection()
            self.events.table.selectionModel().clearCurrentIndex()
            self.details.show_selection(self.capture, box, list(filter(box.holds, self.events.events)), band)
            self.tabs.setCurrentWidget(self.details)

    def _save_selection(self) -> None:
        if (capture := self.capture) and (box := self.spectrum.selection):
            filters = "SigMF (*.sigmf-meta);;WAV (*.wav);;R&S waveform (*.wv)"
            self._saver.ask("Save the selection", filters, partial(save_selection, capture, box))

    def _inputs(self) -> list[Path]:
        if self.live and self.live.is_recording and self.live.recorded_path:
            return written_files(self.live.recorded_path)
        return capture_files(Path(self.capture.name)) if self.capture else []

    def _record(self, wanted: bool) -> None:
        if live := self.live:
            if wanted:
                self._saver.ask("Record to", "SigMF (*.sigmf-meta)", live.record, "recording to")
            else:
                live.end_recording()

    def _export(self) -> None:
        filters = "JSON lines (*.json);;CSV (*.csv);;GeoJSON (*.geojson)"
        self._saver.ask("Export the events shown", filters, partial(export_events, list(self.events.shown)))

    def _ask_for_file(self) -> None:
        ask_which(self, "Open a capture", self.open_file)

    def _fail(self, text: str) -> None:
        self.last_error = text
        self.message.tell(text)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(any(url.isLocalFile() for url in event.mimeData().urls()))

    def dropEvent(self, event: QDropEvent) -> None:
        self.open_file(next(url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile()))

    def closeEvent(self, event: QCloseEvent) -> None:
        self._timer.stop()
        self.capture = None
        self.jobs.close()
        event.accept()
