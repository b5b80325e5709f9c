"""The main window: it joins the panels to a file or a radio."""

from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import click
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication

from ...flowgraphs.captures.selections import save_selection
from ...flowgraphs.captures.waterfall import file_picture, picture_notes
from ...flowgraphs.common.events import Event
from ...flowgraphs.common.receiver_options import ReceiverOptions
from ...flowgraphs.receiving.exports import export_events
from ...lab.bench import Bench
from ...sdr.capture import Capture
from ...sdr.capture_names import capture_files, dialog_choices, written_files
from ...sdr.radios.radio import Radio
from ..console import counted, printable
from .dialogs import ask_first, ask_which
from .file_session import FileSession
from .jobs import error_text
from .live import LiveSession
from .live_picture import LivePicture
from .opener import Opener
from .panels import Panels

# Chosen: 30 frames a second look smooth. The benchmark `scope` shows whether they are reached.
_FRAME_MS = 33
# Chosen: only the newest events are marked on the waterfall, so that a long watch does not slow drawing.
_MOST_MARKS = 2000
# Chosen: long enough to read where a file was saved.
_SAVED_MS = 5000
_READING = ("rate_hz", "center_hz", "format", "kind")
_LISTENING = (*_READING, "antenna", "ppm", "bias_tee", "duration_s")

Session = FileSession | LiveSession


class Window(Panels):
    def __init__(
        self, settings: dict[str, Any] | None = None, bench: Bench | None = None, asks: bool = True
    ) -> None:
        """`settings` are the command's options. Without `asks`, no dialog opens."""
        super().__init__(settings or {}, bench, self._inputs, self._radio_to_send)
        self.setWindowTitle("gmdss")
        self.setAcceptDrops(True)
        self._settings, self._asks = dict(settings or {}), asks
        self.capture: Capture | None = None
        self.live: LiveSession | None = None
        self.last_error: str | None = None
        self._source: Session | None = None
        self._marked = self._first_marked = 0
        self._opener = Opener(self, self.jobs, asks, self._show_file)
        self._live_picture = LivePicture(self.spectrum, self.radio_bar)
        self._connect()
        self._timer = QTimer(self, interval=_FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self._timer.start()

    def _connect(self) -> None:
        self.jobs.failed.connect(self._fail)
        self.open_action.triggered.connect(lambda: ask_which(self, "Open a capture", self.open_file))
        self.saver.saved.connect(lambda text: self.statusBar().showMessage(printable(text), _SAVED_MS))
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

    @property
    def is_idle(self) -> bool:
        return not (
            self.jobs.is_running() or self.spectrum.is_settling or self._marked != len(self.events.events)
        )

    def open_file(self, name: str, ppm: float | None = None) -> None:
        """`ppm` is the error of the radio that recorded it."""
        # With a radio, these options are its own.
        reading = {key: self._settings[key] for key in _READING if key in self._settings and not self.live}
        reading["ppm"] = ppm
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
        session: FileSession = FileSession(
            capture, self._chosen("signals"), lambda event: self._post_event(session, event)
        )
        self._change_source(session)
        self.capture = capture
        self.setWindowTitle(f"{printable(capture.name)} - gmdss")
        self.spectrum.prepare_for(capture)
        self._redraw_file()
        self.jobs.start("source", session.run)

    def start_radio(self) -> None:
        try:
            settings = self._chosen(*_LISTENING) | self.radio_bar.settings()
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
        self.live = live
        self._live_picture.restart()
        self.radio_bar.start.setChecked(True)
        self.setWindowTitle(f"{printable(live.device)} - gmdss")
        self.jobs.start("source", live.run, lambda _: self.radio_bar.start.setChecked(False))

    def _chosen(self, *names: str) -> dict[str, Any]:
        return {
            key: value
            for key, value in self._settings.items()
            if key in (*names, *ReceiverOptions.__dataclass_fields__)
        }

    def _change_source(self, source: Session, keeps_events: bool = False) -> None:
        self.jobs.stop("transmit")
        if self.live and self.live.is_recording:
            self.message.tell(f"the recording {self.live.recorded_path} has ended, as its source has changed")
        self._source = source
        self.capture = self.live = None
        self._first_marked = len(self.events.events) if keeps_events else 0
        self.radio_bar.start.setChecked(False)
        self.radio_bar.level.clear()
        if not keeps_events:
            self.events.replace([])
            self.details.clear()
            self._marked = 0

    def _post_event(self, source: Session, event: Event) -> None:
        def add() -> None:
            if source is self._source:
                self.events.add(event, follows=source is self.live)
            if event.message.is_alert:
                self.alarm.tell(f"ALARM: {event.signal}: {event.headline}")
                QApplication.beep()

        self.jobs.post(add)

    def _select(self, event: Event) -> None:
        assert self._source
        self.spectrum.point_at(event, follows=self.capture is not None)
        self.details.show_event(event, partial(self._source.clip, event))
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
        live, is_running = self.live, self.jobs.is_running("source")
        self._show_status(is_running)
        self.radio_bar.record.setEnabled(bool(live and live.listener and is_running))
        self.radio_bar.record.setChecked(bool(live and live.is_recording))
        if live:
            self._live_picture.draw(live)
        if self._marked != len(self.events.events):
            self._marked = len(self.events.events)
            self.spectrum.mark(self.events.events[self._first_marked :][-_MOST_MARKS:])

    def _show_status(self, is_running: bool) -> None:
        status = "Open or drop a capture, or press Listen"
        if self._source:
            status = f"{self._source.status(is_running)}; {counted(len(self.events.events), 'event')}"
        self.status.setText(printable(status))
        notes = [*self.capture.notes, *picture_notes(self.capture)] if self.capture else []
        self.notes.setText("\n".join(printable(f"note: {note}") for note in notes))
        self.notes.setVisible(bool(notes))

    def _radio_to_send(self) -> tuple[AbstractContextManager[str | Radio], dict[str, Any]]:
        device, live = self.radio_bar.device.text(), self.live
        shared = {"ppm": self._settings["ppm"]} if "ppm" in self._settings else {}
        # A real radio is open once, and stops listening meanwhile. The simulated one hears itself.
        is_real = not device.lower().startswith("sim")
        if is_real and live and live.listener and live.device == device and self.jobs.is_running("source"):
            return live.listener.reception.lent(), shared
        return nullcontext(device), shared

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
            filters = ";;".join(f"{title} (*{ending})" for title, ending in dialog_choices().items())
            self.saver.ask("Save the selection", filters, partial(save_selection, capture, box))

    def _inputs(self) -> list[Path]:
        if self.live and self.live.is_recording and self.live.recorded_path:
            return written_files(self.live.recorded_path)
        return capture_files(Path(self.capture.name)) if self.capture else []

    def _record(self, wanted: bool) -> None:
        if live := self.live:
            if wanted:
                self.saver.ask("Record to", "SigMF (*.sigmf-meta)", live.record, "recording to")
            else:
                live.end_recording()

    def _export(self) -> None:
        filters = "JSON lines (*.json);;CSV (*.csv);;GeoJSON (*.geojson)"
        self.saver.ask("Export the events shown", filters, partial(export_events, list(self.events.shown)))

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
