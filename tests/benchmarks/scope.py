"""The window's frame rate on a radio at 2.4 MS/s, offscreen, with each frame really painted."""

import os
import time


def live():
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    from PySide6.QtCore import QEvent, QObject
    from PySide6.QtWidgets import QApplication

    from gmdss.ui.scope.window import Window

    class Paints(QObject):
        frames = frozenset()

        def eventFilter(self, watched, event):
            if event.type() == QEvent.Type.Paint:
                self.frames |= {window.spectrum.frames_drawn}
            return False

    application = QApplication.instance() or QApplication([])
    window, paints = Window({"rate_hz": 2.4e6}), Paints()
    window.spectrum.viewport().installEventFilter(paints)
    window.show()
    window.start_radio()

    def run_until(condition):
        while not condition():
            application.processEvents()
            time.sleep(0.002)

    run_until(lambda: window.spectrum.frames_drawn > 25)
    first, started, cpu_s = len(paints.frames), time.monotonic(), time.process_time()
    run_until(lambda: time.monotonic() > started + 60)
    print(
        f"{(len(paints.frames) - first) / 60:.1f} frames a second, "
        f"{window.live.listener.reception.lost_frames} samples lost, "
        f"{len(window.events.events)} events, {(time.process_time() - cpu_s) / 60:.0%} of a core with "
        f"the simulator"
    )
    window.close()


PARTS = {"live": live}
