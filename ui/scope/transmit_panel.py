"""Composes a signal from the options of `gmdss transmit`, and sends it through the same guard."""

import queue
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import click
import pyqtgraph as pg
from PySide6.QtCore import Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QFormLayout,
    QLineEdit,
    QPlainTextEdit,
    QScrollArea,
    QToolBar,
    QWidget,
)

from ...flowgraphs.common.errors import Refused
from ...flowgraphs.common.waveform import Waveform
from ...flowgraphs.live.guard import Plan, Sent, transmit
from ...flowgraphs.signals import SIGNALS
from ...lab.results import Plot
from ...lab.views import preview
from ...sdr.radios.radio import Radio
from ..console import printable
from ..event_text import hertz, waveform_lines
from ..signal_options import SignalGroup, build_waveform
from .dialogs import ask_text
from .jobs import Jobs, error_text
from .radio_bar import number_field, typed_tuning
from .stop_watcher import StopWatcher
from .widgets import button, draw_plots, plain_label, stacked

GetRadio = Callable[[], tuple[AbstractContextManager[str | Radio], dict[str, Any]]]
"""Gives the radio, and the settings that it shares with the receiver."""
_OPTIONS = SignalGroup("transmit", "", lambda command: command, lambda *_: None)
# Chosen: while consent is awaited, STOP is looked for this often, far within the second that it may take.
_POLL_S = 0.05


def _field_for(option: click.Option) -> QLineEdit | QComboBox:
    """Each item of a list holds the words that it stands for on a command line."""
    flag = option.opts[0]
    choices = [flag, *option.secondary_opts] if option.is_flag else getattr(option.type, "choices", None)
    if not choices:
        return QLineEdit(placeholderText=option.help or "")
    field = QComboBox()
    field.addItem("", [])
    for choice in choices:
        field.addItem(choice.removeprefix("--"), [choice] if option.is_flag else [flag, choice])
    return field


class TransmitPanel(QWidget):
    """`get_radio` gives what to send through, from any thread."""

    noticed = Signal(str)

    def __init__(self, jobs: Jobs, get_radio: GetRadio) -> None:
        super().__init__()
        self._jobs, self._get_radio = jobs, get_radio
        self.signal = QComboBox()
        self.frequency = number_field("usual frequency", 120)
        self.level = number_field("lowest level, dB", 120)
        self.signal.addItems(list(SIGNALS))
        self.fields: dict[str, QLineEdit | QComboBox] = {}
        self._form = QScrollArea(widgetResizable=True)
        self.text = QPlainTextEdit(readOnly=True)
        self.canvas = pg.GraphicsLayoutWidget()
        self.text.setFixedHeight(95)
        self.canvas.setFixedHeight(190)
        self.preview, self.send = button("Preview", self._preview), button("Send", self._send)
        top = stacked(self.signal, self.frequency, self.level, self.preview, self.send, across=True)
        stacked(top, self._form, self.text, self.canvas, growing=self._form, into=self)
        self._question: QDialog | None = None
        self._build_bar(jobs)
        self.signal.currentTextChanged.connect(lambda: self._build_form())
        self._build_form()

    def _build_bar(self, jobs: Jobs) -> None:
        """The window keeps it in view, whichever panel is shown."""
        self.bar = QToolBar("Transmitter")
        self.dummy_load = QCheckBox("Output ends in a dummy load")
        self.state = plain_label(" off ")
        self.stop = button("STOP", lambda: jobs.stop("transmit"))
        self.stop.setStyleSheet("background: #b33c00; color: white; font-weight: bold")
        # The button must not move when the state changes.
        self.state.setMinimumWidth(self.fontMetrics().horizontalAdvance(" SENDING "))
        self.stop.setToolTip("Esc does the same")
        self._watcher = StopWatcher(self.stop, lambda: jobs.stop("transmit"))
        self._watcher.blocked.connect(
            lambda: self.noticed.emit("sending was stopped: a message was in the way of STOP")
        )
        self.dummy_load.toggled.connect(lambda: jobs.stop("transmit"))
        for widget in (self.dummy_load, self.stop, self.state):
            self.bar.addWidget(widget)

    def _command(self) -> click.Command:
        command = _OPTIONS.get_command(click.Context(_OPTIONS), self.signal.currentText())
        assert command
        return command

    def _build_form(self) -> None:
        page, self.fields = QWidget(), {}
        layout = QFormLayout(page, verticalSpacing=2)
        for option in self._command().params:
            if not isinstance(option, click.Option) or not option.expose_value:
                continue
            field = self.fields[option.opts[0]] = _field_for(option)
            changed = field.currentIndexChanged if isinstance(field, QComboBox) else field.textChanged
            changed.connect(lambda: self._forget_preview())
            field.setToolTip(option.help or "")
            layout.addRow(option.opts[0].removeprefix("--").replace("-", " "), field)
        self._form.setWidget(page)
        self._forget_preview()

    def _forget_preview(self) -> None:
        """Also one that is still being made. What is being sent stays on show."""
        if self._jobs.is_running("preview"):
            self._jobs.start("preview", lambda stop: None)
        draw_plots(self.canvas, [])
        if not self._jobs.is_running("transmit"):
            self.text.clear()

    def _composer(self) -> Callable[[], Waveform]:
        arguments: list[str] = []
        for flag, field in self.fields.items():
            if isinstance(field, QComboBox):
                arguments += field.currentData()
            elif field.text().strip():
                arguments.append(f"{flag}={field.text()}")
        name, command = self.signal.currentText(), self._command()

        def compose() -> Waveform:
            values = command.make_context(name, arguments).params
            return build_waveform(
                name, None, values, lambda text: self._jobs.post(lambda: self.noticed.emit(text))
            )

        return compose

    def _preview(self) -> None:
        compose = self._composer()
        self._jobs.start(
            "preview", lambda stop: (waveform := compose(), preview(waveform)), self._show_preview
        )

    def _show_preview(self, result: tuple[Waveform, list[Plot]] | None) -> None:
        self.text.setPlainText("\n".join(map(printable, waveform_lines(result[0]))) if result else "")
        draw_plots(self.canvas, result[1] if result else [])

    def _send(self) -> None:
        try:
            settings: dict[str, Any] = typed_tuning(self.frequency, self.level)
        except click.ClickException as error:
            self._jobs.failed.emit(error_text(error))
            return
        compose = self._composer()
        radio, shared = self._get_radio()
        is_loaded = self.dummy_load.isChecked()

        def work(stop: threading.Event) -> Sent:
            waveform = compose()
            with radio as device:
                return transmit(
                    waveform,
                    device,
                    dummy_load=is_loaded,
                    confirm=lambda plan: self._await_consent(plan, stop),
                    stop=stop,
                    announce=lambda plan: self._jobs.post(lambda: self._announce(plan)),
                    **shared,
                    **settings,
                )

        self.send.setEnabled(False)
        self._watcher.watch(True)
        self._jobs.start("transmit", work, self._finished)

    def _announce(self, plan: Plan) -> None:
        self.state.setText(" SENDING ")
        where = f"{plan.duration_s:.1f} s on {hertz(plan.frequency_hz)} through {plan.device}"
        self.text.setPlainText("\n".join(map(printable, [where, *waveform_lines(plan.waveform)])))

    def _await_consent(self, plan: Plan, stop: threading.Event) -> bool:
        """Runs in the sending thread, while the GUI thread asks. Raises Refused for all but a yes."""
        answers: queue.Queue[bool] = queue.Queue()
        self._jobs.post(lambda: self._ask_for_consent(plan, answers.put))
        while answers.empty() and not stop.wait(_POLL_S):
            pass
        if stop.is_set() or not answers.get():
            raise Refused(f"nothing was sent: {plan.concern}, and it was not confirmed")
        return True

    def _ask_for_consent(self, plan: Plan, answer: Callable[[bool], None]) -> None:
        def answered(text: str | None) -> None:
            self._question = None
            self.state.setText(" SENDING ")
            answer((text or "").strip().upper() == "DISTRESS")

        self.state.setText(" waiting ")
        self._question = ask_text(
            self,
            "Second consent",
            f"Take care: {plan.concern}.\nIf radiated, it starts a real search.\nType DISTRESS to send it:",
            answered,
        )

    def _finished(self, sent: Sent | None) -> None:
        self._watcher.watch(False)
        if self._question:
            self._question.reject()
        self.send.setEnabled(True)
        self.state.setText(" off ")
        if sent:
            for line in (*sent.notes, f"{sent.outcome}; logged in {sent.plan.log}"):
                self.text.appendPlainText(printable(line))
