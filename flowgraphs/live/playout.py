"""Feeds a transmitter until its last sample has left, and turns it off whatever happens.

One thread makes the samples and another writes them, while the caller's thread watches both.
"""

import atexit
import math
import queue
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

import numpy as np

from ...dsp.arrays import Samples
from ...sdr.errors import RadioError
from ...sdr.radios.profiles import Profile
from ...sdr.radios.radio import BLOCK_S, STALL_S, Transmitter, stall_s
from ..sending.generator import Recording
from .interruptions import Flag
from .strays import LONGEST_TAIL_S

# Chosen: the blocks that are made in advance, so that a pause of the interpreter leaves no gap.
_QUEUED_BLOCKS = 10
# Derived: with the lead, a stalled producer leaves the transmitter off within the 1 s of transmit rule 6.
_PRODUCER_STALL_S = 0.3
# Chosen: how soon a waiting thread sees that it should stop.
_TICK_S = 0.02
# Tuned on `drivers`: what a radio is given in advance, beside two transfers. Less leaves gaps; and some
# radios would take minutes, and send them after STOP.
_LEAD_S = 0.3
# Chosen: no radio's clock is further than this from the computer's.
_CLOCK_ERROR = 150e-6
# Chosen: how often the radio is asked for underflows. Each question takes a driver's time.
_STATUS_EVERY_S = 0.05
# Chosen: we wait this much longer than the driver does, so that its own account of a stall comes first.
_EXTRA_PATIENCE_S = 0.15
# The rest of the tail is for the last transfer, and for closing.
_LONGEST_SILENCE_S = LONGEST_TAIL_S - 1


class _Schedule:
    """When the samples given to a radio will have left it, by the clock alone.

    That a write has returned says nothing: it may have gone into a queue of any length.
    """

    def __init__(self) -> None:
        self.started_s = self._due_s = self._dry_s = self._returned_s = time.monotonic()
        self._deepest_s = 0.0

    @property
    def ahead_s(self) -> float:
        """How much the radio holds, if its clock is fast."""
        return self._due_s - time.monotonic()

    @property
    def has_run_dry(self) -> bool:
        """Even if its clock is slow."""
        return time.monotonic() > self._dry_s

    def add(self, duration_s: float, offered_s: float) -> None:
        self._due_s = max(self._due_s, offered_s) + duration_s * (1 - _CLOCK_ERROR)
        self._returned_s = time.monotonic()
        self._deepest_s = max(self._deepest_s, self._due_s - self._returned_s)
        # The allowance for a slow clock must not pile up beyond what the radio has shown that it holds.
        slow_s = max(self._dry_s, offered_s) + duration_s * (1 + _CLOCK_ERROR)
        self._dry_s = min(slow_s, self._returned_s + self._deepest_s)

    @property
    def empty_s(self) -> float:
        """If its clock is slow; or if it stalled meanwhile, and is as full as it has ever been."""
        slow_s = self._due_s + 2 * _CLOCK_ERROR * (self._due_s - self.started_s)
        return max(slow_s, self._returned_s + self._deepest_s)


class _GapWatch:
    """Counts the gaps from the signal's first sample to its last, by the radio's word and by the clock."""

    def __init__(self, transmitter: Transmitter, schedule: _Schedule, filling_s: float) -> None:
        self._transmitter, self._schedule, self._filling_s = transmitter, schedule, filling_s
        self._filled_s = self._asked_s = self._signal_ends_s = float("inf")
        self.count = 0

    def begin(self) -> None:
        """The radio has its first transfer. What it flags for a moment yet is only of its start."""
        if self._filled_s == float("inf"):
            self._asked_s = time.monotonic()
            self._filled_s = self._asked_s + self._filling_s

    def end(self) -> None:
        """The radio has been given the signal's last sample."""
        self._signal_ends_s = time.monotonic() + max(self._schedule.ahead_s, 0) + _STATUS_EVERY_S

    def look(self, is_feeding: bool) -> None:
        now_s = time.monotonic()
        if now_s < self._asked_s or self._asked_s > self._signal_ends_s:
            return
        has_run_dry = is_feeding and self._schedule.has_run_dry and self._transmitter.is_real_time
        is_filling = self._asked_s < self._filled_s
        if has_run_dry or is_filling or now_s > min(self._asked_s + _STATUS_EVERY_S, self._signal_ends_s):
            is_flagged = self._transmitter.underflows() > 0 and not is_filling
            if has_run_dry or is_flagged:
                self.count += 1
            self._asked_s = now_s


class Playout:
    def __init__(self, recording: Recording, profile: Profile, stops: Sequence[Flag]) -> None:
        self._recording, self._rate_hz, self._profile = recording, recording.sample_rate_hz, profile
        self._halt, self._primed = threading.Event(), threading.Event()
        self._stops = [self._halt, *stops]
        self._blocks: queue.Queue[Samples | None] = queue.Queue(_QUEUED_BLOCKS)
        self._error: BaseException | None = None
        self._sent_s = 0.0
        self._writing_since_s: float | None = None
        self.complete = False
        """All of it has left the radio."""
        self.underflows = 0
        self.level_db: float | None = None

    def play(
        self, open_transmitter: Callable[[], Transmitter], progress: Callable[[float, float], None] | None
    ) -> None:
        try:
            threading.Thread(target=self._produce, name="gmdss-produce", daemon=True).start()
            while not (self._primed.wait(_TICK_S) or self._is_halted):
                pass
            if not self._is_halted:
                self._watch(open_transmitter(), progress)
        finally:
            self._halt.set()
        if self._error:
            raise self._error

    @property
    def _is_halted(self) -> bool:
        return any(stop.is_set() for stop in self._stops)

    def _fail(self, error: BaseException) -> None:
        if not self._is_halted:
            self._error = error
        self._halt.set()

    def _produce(self) -> None:
        try:
            for block in self._recording.blocks(round(BLOCK_S * self._rate_hz)):
                if not self._put(block):
                    return
            self._put(None)
        except BaseException as error:
            self._fail(error)
        finally:
            self._primed.set()

    def _put(self, block: Samples | None) -> bool:
        while not self._is_halted:
            with suppress(queue.Full):
                self._blocks.put(block, timeout=_TICK_S)
                return True
            self._primed.set()
        return False

    def _watch(self, transmitter: Transmitter, progress: Callable[[float, float], None] | None) -> None:
        writer = threading.Thread(target=self._send, args=(transmitter,), name="gmdss-transmit", daemon=True)
        self.level_db = transmitter.level_db
        patience_s = stall_s(transmitter.transfer_s) + _EXTRA_PATIENCE_S

        def turn_off() -> None:
            self._halt.set()
            if writer.is_alive():
                transmitter.mute()
                writer.join(4 * STALL_S + patience_s)

        atexit.register(turn_off)
        try:
            writer.start()
            while writer.is_alive() and not self._is_halted:
                writer.join(_TICK_S)
                since_s = self._writing_since_s
                if since_s and time.monotonic() > since_s + patience_s:
                    self._fail(RadioError("the radio stopped taking samples, so it was turned off"))
                elif progress:
                    progress(self._sent_s, self._recording.frame_count / self._rate_hz)
        finally:
            turn_off()
            atexit.unregister(turn_off)

    def _send(self, transmitter: Transmitter) -> None:
        schedule = _Schedule()
        gaps = _GapWatch(transmitter, schedule, self._profile.filling_s)
        try:
            self._send_signal(transmitter, schedule, gaps)
            self._push_out(transmitter, schedule, gaps)
            self.complete = not self._is_halted
        except queue.Empty:
            cause = "the samples did not come in time, so the transmitter was turned off; try a lower --rate"
            self._fail(RadioError(cause))
        except BaseException as error:
            self._fail(error)
        finally:
            self.underflows = gaps.count
            transmitter.close()

    def _send_signal(self, transmitter: Transmitter, schedule: _Schedule, gaps: _GapWatch) -> None:
        while not self._is_halted and (block := self._blocks.get(timeout=_PRODUCER_STALL_S)) is not None:
            self._write(transmitter, schedule, gaps, block)
            self._sent_s += len(block) / self._rate_hz
            if self._sent_s > self._transfer_s(transmitter) + BLOCK_S:
                gaps.begin()
        gaps.end()

    def _push_out(self, transmitter: Transmitter, schedule: _Schedule, gaps: _GapWatch) -> None:
        """Silence follows for as long as the radio can delay a sample, and so clears every buffer."""
        if transmitter.is_real_time:
            transfers_s = self._profile.latency_transfers * self._transfer_s(transmitter)
            latency_s = self._profile.latency_s + transfers_s
            silence = np.zeros(round(BLOCK_S * self._rate_hz), np.complex64)
            for _ in range(math.ceil(min(latency_s, _LONGEST_SILENCE_S) / BLOCK_S)):
                self._write(transmitter, schedule, gaps, silence)
        if self._is_halted:
            return
        with self._writing():
            transmitter.end_burst()
        if transmitter.is_real_time:
            self._wait_until(schedule.empty_s, gaps)

    def _write(self, transmitter: Transmitter, schedule: _Schedule, gaps: _GapWatch, block: Samples) -> None:
        if transmitter.is_real_time:
            lead_s = _LEAD_S + 2 * self._transfer_s(transmitter)
            self._wait_until(time.monotonic() + schedule.ahead_s - lead_s, gaps)
        if self._is_halted:
            return
        gaps.look(is_feeding=True)
        offered_s = time.monotonic()
        with self._writing():
            transmitter.write(block)
        schedule.add(len(block) / self._rate_hz, offered_s)

    def _transfer_s(self, transmitter: Transmitter) -> float:
        return max(transmitter.transfer_s, self._profile.transfer_frames / self._rate_hz)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        self._writing_since_s = time.monotonic()
        yield
        self._writing_since_s = None

    def _wait_until(self, moment_s: float, gaps: _GapWatch) -> None:
        while not self._is_halted and (left_s := moment_s - time.monotonic()) > 0:
            time.sleep(min(left_s, _TICK_S))
            gaps.look(is_feeding=False)
