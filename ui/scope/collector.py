"""Garbage collection on the GUI thread alone.

Python collects in whichever thread is running. A widget destroyed in a worker can deadlock with Qt.
"""

import gc

from PySide6.QtCore import QObject, QTimer

# Chosen: often enough that little garbage gathers, and seldom beside the frames that are drawn.
_PERIOD_MS = 500
# Chosen: collections of each younger generation between those of the next. The oldest takes a tenth of a
# second, which the user sees.
_YOUNG_RUNS, _MIDDLE_RUNS = 10, 30


def collect_on_this_thread(owner: QObject) -> None:
    """Automatic collection stays off after `owner` has gone, since its widgets are garbage by then."""
    gc.disable()
    timer = QTimer(owner)
    timer.timeout.connect(_collect)
    timer.start(_PERIOD_MS)


def _collect() -> None:
    _, young_runs, middle_runs = gc.get_count()
    if middle_runs >= _MIDDLE_RUNS:
        gc.collect(2)
    elif young_runs >= _YOUNG_RUNS:
        gc.collect(1)
    else:
        gc.collect(0)
