"""From the thread that reads a radio to the one that uses its samples, in bounded memory."""

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from .clocks import Loss, Piece

# Chosen: 256 MB of complex samples.
_MOST_FRAMES = 32 << 20
# Chosen: a stuck consumer must not fill the memory with notices.
_MOST_ITEMS = 10_000
# Chosen: how soon a waiting thread sees that it should stop.
_TICK_S = 0.05


class PieceQueue:
    """Holds pieces, and in their order the notices and the error that came between them."""

    def __init__(self, notify: Callable[[str], None]) -> None:
        self._notify = notify
        self._items: deque[Piece | str | BaseException] = deque()
        self._changed = threading.Condition()
        self._is_dropping = self.is_closed = False
        self.frames = self.overflows = self.lost_frames = 0

    @property
    def is_empty(self) -> bool:
        return not self._items

    def put(self, piece: Piece, room_frames: float, can_wait: Callable[[Piece], bool]) -> None:
        """Once full, it drains to half before it takes more, so that the gaps are few."""
        room_frames = min(room_frames, _MOST_FRAMES)
        with self._changed:
            while self.frames > room_frames and can_wait(piece) and not self.is_closed:
                self._changed.wait(_TICK_S)
            if self.is_closed:
                return
            was_dropping = self._is_dropping
            self._is_dropping = self.frames > (room_frames / 2 if was_dropping else room_frames)
            if not self._is_dropping:
                self.frames += len(piece.samples)
                self._append(replace(piece, is_after_gap=True) if was_dropping else piece)
            elif was_dropping:
                self.lost_frames += len(piece.samples)
            else:
                self.lose(Loss(len(piece.samples), "samples are not taken fast enough, and some are dropped"))

    def lose(self, loss: Loss) -> None:
        self.overflows, self.lost_frames = self.overflows + 1, self.lost_frames + loss.frames
        self.tell(f"overflow {self.overflows}: {loss.cause}")

    def tell(self, notice: str) -> None:
        if len(self._items) < _MOST_ITEMS:
            self._append(notice)

    def fail(self, error: BaseException) -> None:
        self._append(error)

    def take(self) -> Piece | None:
        """None after a moment without any. Notices are passed on, and an error raised, in this thread."""
        while True:
            with self._changed:
                if not self._changed.wait_for(lambda: self._items, _TICK_S):
                    return None
                item = self._items.popleft()
                if isinstance(item, Piece):
                    self.frames -= len(item.samples)
                    self._changed.notify_all()
                    return item
            if isinstance(item, BaseException):
                raise item
            self._notify(item)

    def pass_on_last_notices(self) -> None:
        with self._changed:
            items, self._items, self.frames = self._items, deque(), 0
        for item in items:
            if isinstance(item, str):
                self._notify(item)

    def _append(self, item: Piece | str | BaseException) -> None:
        with self._changed:
            self._items.append(item)
            self._changed.notify_all()
