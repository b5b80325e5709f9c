"""Starts Qt, and ends it."""

import os
import sys
from pathlib import Path
from typing import Any

from PySide6.QtCore import QBuffer, QCoreApplication, QTimer, qInstallMessageHandler
from PySide6.QtWidgets import QApplication

from ...flowgraphs.common.errors import SettingError
from ...lab.bench import Bench
from ...sdr.output_files import whole_file
from ..console import inform
from ..radio_options import stopped_by_signals
from .window import Window

# Chosen: long enough for the simulated radio to show several events.
_SCREENSHOT_S = 10.0
# Chosen: Ctrl-C takes effect within this time, which feels immediate.
_TICK_MS = 100


def run(
    file: str | None,
    device: str | None,
    settings: dict[str, Any],
    bench: Bench | None,
    screenshot: Path | None,
    overwrite: bool,
) -> None:
    application = _start_qt(needs_display=not screenshot)
    if screenshot and device:
        settings.setdefault("duration_s", _SCREENSHOT_S)
    window = _open_window(file, device, settings, bench, asks=not screenshot)
    picture = QBuffer()

    def tick() -> None:
        """Python sees a signal only while it runs, which this also sees to."""
        if screenshot and window.is_idle:
            if window.events.events and not window.details.event_shown:
                window.events.select_first()
            else:
                timer.stop()
                window.grab().save(picture, "PNG")
                window.close()

    timer = QTimer(window, interval=_TICK_MS)
    timer.timeout.connect(tick)
    timer.start()
    with stopped_by_signals(lambda: QTimer.singleShot(0, window.close)):
        application.exec()
    timer.stop()
    if screenshot:
        _save(picture, window.last_error, screenshot, overwrite)


def _start_qt(needs_display: bool) -> QCoreApplication:
    has_display = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")))
    if sys.platform == "linux" and not has_display:
        if needs_display:
            raise SettingError("there is no display; --screenshot works without one")
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    qInstallMessageHandler(lambda kind, context, text: None if "propagateSizeHints" in text else inform(text))
    return QApplication.instance() or QApplication(["gmdss"])


def _open_window(
    file: str | None, device: str | None, settings: dict[str, Any], bench: Bench | None, asks: bool
) -> Window:
    # A recorder's error says nothing of a radio that is started later, nor a radio's of a file.
    recorder_ppm = settings.pop("ppm", None) if file else None
    window = Window(settings, bench, asks)
    window.show()
    if file:
        window.open_file(file, ppm=recorder_ppm)
    elif device:
        window.radio_bar.device.setText(device)
        window.start_radio()
    return window


def _save(picture: QBuffer, error: str | None, path: Path, overwrite: bool) -> None:
    if error:
        raise SettingError(error)
    if picture.size():
        with whole_file(path, overwrite) as output:
            output.write(picture.data().data())
