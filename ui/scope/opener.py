"""Opens a capture off the GUI thread, and asks for what a raw file does not say."""

from collections.abc import Callable
from typing import Any

import click
from PySide6.QtWidgets import QWidget

from ...flowgraphs.common.errors import SettingError
from ...sdr.capture import Capture
from ...sdr.errors import RateUnknown, naming
from ...sdr.reader import open_capture
from ..value_types import FREQUENCY, SAMPLE_RATE
from .dialogs import ask_text
from .jobs import Jobs

_QUESTIONS = {
    "rate_hz": ("Sample rate", SAMPLE_RATE, "This file does not say its sample rate. Such as 2.4M:"),
    "center_hz": (
        "Centre frequency",
        FREQUENCY,
        "This file does not say its centre frequency.\nSuch as 406.05M; leave it empty if you do not know:",
    ),
}


class Opener:
    def __init__(self, window: QWidget, jobs: Jobs, asks: bool, opened: Callable[[Capture], None]) -> None:
        self._window, self._jobs, self._asks, self._opened = window, jobs, asks, opened

    def open(self, name: str, reading: dict[str, Any]) -> None:
        """`reading` holds arguments of `open_capture`."""

        def done(found: Capture | str | None) -> None:
            if isinstance(found, Capture):
                self._opened(found)
            elif found:
                self._ask(name, reading, found)

        self._jobs.start("open", lambda stop: self._try(name, reading), done)

    def _try(self, name: str, reading: dict[str, Any]) -> Capture | str:
        """The capture, or the argument that it lacks."""
        try:
            with naming(name):
                capture = open_capture(name, **reading)
        except RateUnknown:
            if self._asks:
                return "rate_hz"
            raise
        if capture.is_pipe or not capture.frame_count:
            raise SettingError(f"{name}: the scope needs a file of a known length, not a pipe")
        lacks_center = capture.container == "raw" and capture.kind == "iq" and capture.center_hz is None
        return "center_hz" if self._asks and lacks_center and "center_hz" not in reading else capture

    def _ask(self, name: str, reading: dict[str, Any], key: str, complaint: str = "") -> None:
        title, kind, question = _QUESTIONS[key]

        def answered(text: str | None) -> None:
            if text is None:
                return
            try:
                is_unknown = key == "center_hz" and not text.strip()
                value = 0.0 if is_unknown else kind.convert(text, None, None)
            except click.BadParameter as error:
                self._ask(name, reading, key, f"{error.message}\n")
            else:
                self.open(name, reading | {key: value})

        ask_text(self._window, title, complaint + question, answered)
