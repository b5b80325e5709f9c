"""Work off the GUI thread."""

import threading
from collections.abc import Callable
from typing import Any

import click
from PySide6.QtCore import QObject, Qt, Signal

from ...flowgraphs.common.errors import USER_ERRORS

# Chosen: time for a radio to close or a file to be finished, yet a stuck job cannot hold up the exit.
_CLOSING_S = 8


def error_text(error: BaseException) -> str:
    if isinstance(error, click.ClickException):
        return error.format_message()
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return (
        str(error)
        if isinstance(error, (*USER_ERRORS, OSError))
        else f"unexpected {type(error).__name__}: {error}"
    )


class Jobs(QObject):
    """Jobs of one name run one at a time, and only the latest reports back."""

    failed = Signal(str)
    _posted = Signal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._posted.connect(self._call, Qt.ConnectionType.QueuedConnection)
        self._latest: dict[str, tuple[threading.Thread, threading.Event]] = {}

    def start(
        self, name: str, work: Callable[[threading.Event], Any], done: Callable[[Any], None] | None = None
    ) -> None:
        """`work` gets an event that asks it to stop. `done` gets its result, or None on an error."""
        earlier = self._latest.get(name)
        stop = threading.Event()
        self.stop(name)

        def run() -> None:
            result, problem = None, None
            try:
                if earlier:
                    earlier[0].join()
                result = None if stop.is_set() else work(stop)
            except Exception as error:
                problem = error_text(error)
            self.post(lambda: finish(result, problem))

        def finish(result: Any, problem: str | None) -> None:
            if self._latest.get(name, (None, None))[1] is stop:
                del self._latest[name]
                if problem:
                    self.failed.emit(problem)
                if done:
                    done(result)

        self._latest[name] = threading.Thread(target=run, name=f"gmdss-{name}", daemon=True), stop
        self._latest[name][0].start()

    def post(self, call: Callable[[], object]) -> None:
        """Have the GUI thread call this."""
        self._posted.emit(call)

    def stop(self, name: str) -> None:
        if name in self._latest:
            self._latest[name][1].set()

    def is_running(self, name: str | None = None) -> bool:
        return name in self._latest if name else bool(self._latest)

    def close(self) -> None:
        running, self._latest = list(self._latest.values()), {}
        for _, stop in running:
            stop.set()
        for thread, _ in running:
            thread.join(_CLOSING_S)

    def _call(self, call: Callable[[], object]) -> None:
        call()
