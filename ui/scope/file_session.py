"""The scope's side of a capture file."""

import threading
from collections.abc import Callable
from typing import Any

from ...flowgraphs.captures.clips import Clip, clip_of
from ...flowgraphs.common.events import Event
from ...flowgraphs.receiving.inputs import decode_capture
from ...sdr.capture import Capture
from ..event_text import capture_summary


class FileSession:
    """`run` works in its own thread, and calls back from there."""

    def __init__(self, capture: Capture, settings: dict[str, Any], on_event: Callable[[Event], None]) -> None:
        self._capture, self._settings, self._on_event = capture, settings, on_event
        self._decoded_frames = 0

    def run(self, stop: threading.Event) -> None:
        def advance(frames: int) -> None:
            self._decoded_frames += frames
            if stop.is_set():
                raise InterruptedError

        for event in decode_capture(self._capture, progress=advance, **self._settings):
            self._on_event(event)

    def status(self, is_running: bool) -> str:
        share = self._decoded_frames / (self._capture.frame_count or 1)
        state = f"decoding, {share:.0%}" if is_running else "decoded"
        return f"{capture_summary(self._capture)}; {state}"

    def clip(self, event: Event) -> Clip:
        return clip_of(self._capture, event)
