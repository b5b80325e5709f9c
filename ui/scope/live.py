"""The scope's side of a running radio."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...flowgraphs.captures.clips import Clip
from ...flowgraphs.common.errors import USER_ERRORS, SettingError
from ...flowgraphs.common.events import Event
from ...flowgraphs.live.clocks import Piece
from ...flowgraphs.live.listener import Listener
from ...flowgraphs.live.recording import Tape
from ...flowgraphs.live.waterfall import LiveWaterfall
from ...sdr.recorder import Recorder
from ..radio_options import tuning_text

# Chosen: bounds the memory for the samples of past events, of which the oldest go first.
_MOST_CLIP_BYTES = 400 << 20


class LiveSession:
    """`run` works in its own thread, and calls back from there."""

    def __init__(
        self,
        device: str,
        settings: dict[str, Any],
        on_event: Callable[[Event], None],
        on_notice: Callable[[str], None],
    ) -> None:
        self.device, self._settings, self._on_event, self._on_notice = device, settings, on_event, on_notice
        self.listener: Listener | None = None
        self.waterfall: LiveWaterfall | None = None
        self.fft_size: int | None = None
        """The window may change it at any time."""
        self._clips: dict[int, Clip] = {}
        self._tape: Tape | None = None
        self._has_ended = False
        self.recorded_path: Path | None = None

    def run(self, stop: threading.Event) -> None:
        with Listener(self.device, keep_samples=True, notify=self._on_notice, **self._settings) as listener:
            # It must stop also while the radio is lost and gives nothing.
            threading.Thread(target=lambda: (stop.wait(), listener.stop()), daemon=True).start()
            self.listener = listener
            drawn_size = None
            try:
                for heard in listener.steps():
                    if self.waterfall is None or drawn_size != self.fft_size:
                        drawn_size = self.fft_size
                        self.waterfall = LiveWaterfall(listener.reception.setting.rate_hz, drawn_size)
                    self.waterfall.add(heard.piece.samples, heard.piece.first)
                    self._write_to_tape(heard.piece)
                    for event in heard.events:
                        self._keep(listener.clip(event))
                        self._on_event(event)
            finally:
                self._tape, self._has_ended = None, True
                stop.set()

    def status(self, is_running: bool) -> str:
        return tuning_text(self.listener.reception) if self.listener else "starting"

    @property
    def is_recording(self) -> bool:
        return self._tape is not None

    def record(self, path: Path, overwrite: bool) -> None:
        """Start recording the decoded band."""
        if not (listener := self.listener) or self._has_ended:
            raise SettingError(f"the radio has stopped, so {path} is not recorded")
        recorder = Recorder(path, overwrite=overwrite)
        self.recorded_path = recorder.path
        self._tape = Tape(recorder, listener.reception, listener.band_center_hz, listener.band_rate_hz)

    def end_recording(self) -> None:
        self._tape = None

    def clip(self, event: Event) -> Clip:
        if (clip := self._clips.get(id(event))) is None:
            raise SettingError("this event's samples are no longer held")
        return clip

    def _write_to_tape(self, piece: Piece) -> None:
        """A full disk ends the recording, and not the watch."""
        try:
            if tape := self._tape:
                tape.write(piece)
        except USER_ERRORS as error:
            self._tape = None
            self._on_notice(str(error))

    def _keep(self, clip: Clip) -> None:
        self._clips[id(clip.event)] = clip
        while (
            sum(kept.samples.nbytes for kept in self._clips.values()) > _MOST_CLIP_BYTES
            and len(self._clips) > 1
        ):
            del self._clips[next(iter(self._clips))]
