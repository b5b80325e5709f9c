"""One event or selection: its fields, its measurements and its plots."""

import html
import threading
from collections.abc import Callable, Sequence

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QLabel, QPlainTextEdit, QSplitter, QTabWidget, QWidget

from ...codec.layout import Reading
from ...codec.positions import OwnPosition, format_position
from ...flowgraphs.captures.clips import Clip
from ...flowgraphs.captures.selections import Selection, selected_power_dbfs
from ...flowgraphs.common.events import Event
from ...flowgraphs.signals import SIGNALS
from ...lab.bench import Bench
from ...lab.html_report import html_page
from ...lab.standards import STANDARDS
from ...lab.views import EventView, standards_for, view_of, view_of_selection
from ...sdr.capture import DBM_AT_ONE_VOLT, Capture
from ...sdr.output_files import write_text
from ..console import printable, shortened
from ..event_text import WIDEST_BITS, course_text, event_lines, meaning_text, position_of, span_text
from .jobs import Jobs
from .saver import Saver
from .widgets import TableRow, TextTable, button, draw_plots, plain_label, stacked

Analysis = Callable[[str, threading.Event], tuple[Clip | None, EventView]]
"""From a standard, and an event that asks it to stop."""
_MAP = "https://www.openstreetmap.org/?mlat={0:.5f}&mlon={1:.5f}#map=9/{0:.5f}/{1:.5f}"
# Chosen: two rows of two, as more would be too small to read.
_MOST_PLOTS = 4


def _sent_text(field: Reading, corrected: tuple[int, ...]) -> str:
    """A corrected bit stands in brackets."""
    if not any(field.first <= number <= field.last for number in corrected):
        return shortened(field.bits, WIDEST_BITS)
    return "".join(
        f"[{bit}]" if number in corrected else bit for number, bit in enumerate(field.bits, field.first)
    )


def _field_row(field: Reading, corrected: tuple[int, ...]) -> TableRow:
    sent = _sent_text(field, corrected)
    is_corrected = "[" in sent
    meaning = f"{meaning_text(field)} (corrected)" if is_corrected else meaning_text(field)
    return TableRow((span_text(field), field.label, sent, meaning), is_corrected or bool(field.problem))


def _place_html(event: Event, own: OwnPosition) -> str:
    """Only numbers from the air go into it."""
    if (position := position_of(event)) is None:
        return ""
    link = html.escape(_MAP.format(*position))
    parts = [f'<a href="{link}">{html.escape(format_position(*position))}</a>', course_text(event, own)]
    return "; ".join(filter(None, parts))


def _power_text(capture: Capture, power_dbfs: float | None) -> str:
    if power_dbfs is None:
        return "no power"
    if capture.is_in_volts:
        return f"mean power {power_dbfs + DBM_AT_ONE_VOLT:.1f} dBm at the analyser"
    return f"mean power {power_dbfs:.1f} dBFS"


class Details(QWidget):
    def __init__(self, jobs: Jobs, saver: Saver, bench: Bench | None, own: OwnPosition) -> None:
        super().__init__()
        self._jobs, self._saver, self._bench, self._own = jobs, saver, bench, own
        self.event_shown: Event | None = None
        self.clip: Clip | None = None
        self.view = EventView()
        self._analysis: Analysis | None = None
        self.headline = plain_label(wraps=True)
        self.headline.setStyleSheet("font-weight: bold")
        self.place = QLabel(openExternalLinks=True, wordWrap=True)
        self.place.setTextFormat(Qt.TextFormat.RichText)
        self.notes = plain_label(wraps=True)
        self.standard = QComboBox()
        self.standard.activated.connect(lambda: self._analyse())
        self.save_samples = button("Save IQ...", self._save_samples)
        self.save_report = button("Save report...", self._save_report)
        self.text = QPlainTextEdit(readOnly=True)
        self.canvas = pg.GraphicsLayoutWidget()
        self.fields, self.copies, self.results = TextTable(), TextTable(), TextTable()
        self.tabs = QTabWidget()
        self._lay_out()
        self._show_heading("Select an event")
        self._show_view(None)

    def _lay_out(self) -> None:
        for page, name in (
            (self.fields, "Fields"),
            (self.text, "Message"),
            (self.copies, "Copies"),
            (self.results, "Measurements"),
        ):
            self.tabs.addTab(page, name)
        split = QSplitter(Qt.Orientation.Vertical)
        split.addWidget(self.tabs)
        split.addWidget(self.canvas)
        split.setSizes([220, 400])
        top = stacked(
            self.headline,
            self.standard,
            self.save_samples,
            self.save_report,
            across=True,
            growing=self.headline,
        )
        stacked(top, self.place, self.notes, split, growing=split, into=self)

    def clear(self) -> None:
        self._jobs.start("view", lambda stop: None, self._show_view)
        self.event_shown = self._analysis = None
        self._show_heading("Select an event")
        self.text.clear()
        self.fields.setRowCount(0)

    def show_event(self, event: Event, get_clip: Callable[[], Clip]) -> None:
        is_new_kind = not self.event_shown or self.event_shown.signal != event.signal
        self.event_shown = event
        self._analysis = lambda standard, stop: (clip := get_clip(), view_of(clip, standard, self._bench))
        self._show_heading(f"{event.signal}: {event.headline}", _place_html(event, self._own), event.notes)
        self.text.setPlainText("\n".join(map(printable, event_lines(event, self._own))))
        corrected = getattr(event.message, "corrected", ())
        rows = [_field_row(field, corrected) for field in event.message.readings]
        self.fields.fill((SIGNALS[event.signal].unit.capitalize(), "Field", "As sent", "Meaning"), rows)
        if is_new_kind:
            self.standard.clear()
            self.standard.addItems(standards_for(event.signal))
            self.tabs.setCurrentWidget(self.text if event.signal in ("stdc", "homer") else self.fields)
        self._analyse()

    def show_selection(self, capture: Capture, box: Selection, events: list[Event], band: str) -> None:
        """`events` are those in the box, and `band` is its frequencies in words."""
        self.clear()
        title = f"{box.start_s:.3f} to {box.stop_s:.3f} s, {band}"
        self._show_heading(title)
        suited = [name for event in events for name in standards_for(event.signal)]
        self.standard.clear()
        self.standard.addItems(list(dict.fromkeys([*suited, *STANDARDS])))
        self.tabs.setCurrentWidget(self.results)

        def analyse(standard: str, stop: threading.Event) -> tuple[None, EventView]:
            def check() -> None:
                if stop.is_set():
                    raise InterruptedError

            power = _power_text(capture, selected_power_dbfs(capture, box, check))
            self._jobs.post(lambda: None if stop.is_set() else self._show_heading(f"{title}: {power}"))
            return None, view_of_selection(capture, box, events, standard, self._bench, check)

        self._analysis = analyse
        self._analyse()

    def _show_heading(self, headline: str, place_html: str = "", notes: Sequence[str] = ()) -> None:
        self.headline.setText(printable(headline))
        for label, text in ((self.place, place_html), (self.notes, "\n".join(map(printable, notes)))):
            label.setText(text)
            label.setVisible(bool(text))

    def _analyse(self) -> None:
        if analysis := self._analysis:
            standard = self.standard.currentText()
            self._show_view(None)
            self._jobs.start("view", lambda stop: analysis(standard, stop), self._show_view)

    def _show_view(self, result: tuple[Clip | None, EventView] | None) -> None:
        self.clip, self.view = result or (None, EventView())
        results = self.view.report.results if self.view.report else []
        self.results.fill(
            ("Quantity", "Value", "Limit", "Verdict"),
            (
                TableRow((r.limit.label, r.texts()[0], r.limit.text, r.verdict), r.verdict == "fail", r.note)
                for r in results
            ),
        )
        rows = (
            TableRow((n, *("lost" if s < 0 else s for s in symbols)), len(set(symbols)) > 1)
            for n, symbols in enumerate(self.view.copies, 1)
        )
        self.copies.fill(("Symbol", "Decided", "DX copy", "RX copy"), rows)
        self.tabs.setTabVisible(2, bool(self.event_shown and self.event_shown.signal.startswith("dsc")))
        self.standard.setVisible(self.standard.count() > 1)
        self.save_samples.setEnabled(self.clip is not None)
        self.save_report.setEnabled(bool(results))
        draw_plots(self.canvas, self.view.plots[:_MOST_PLOTS])

    def _save_samples(self) -> None:
        if clip := self.clip:
            self._saver.ask("Save the event's samples", "SigMF (*.sigmf-meta)", clip.save)

    def _save_report(self) -> None:
        if report := self.view.report:
            self._saver.ask(
                "Save the report",
                "HTML (*.html)",
                lambda path, overwrite: write_text(path, html_page(report), overwrite),
            )
