"""The sample clock, on made-up arrival times."""

import time

import numpy as np
import pytest

from gmdss.flowgraphs import Event
from gmdss.flowgraphs.live.clocks import ArrivalClock, SampleClock
from gmdss.flowgraphs.live.hindsight import Timeline, with_pauses
from gmdss.sdr.radios.radio import Chunk

RATE, BLOCK = 10_000, 500


class Run:
    """Each sample holds the time at which it was taken, counted from tuning."""

    def __init__(self, seed=0, settling_s=0.0):
        self.losses, self.notices, self.pieces = [], [], []
        self.clock = SampleClock(RATE, settling_s, self.losses.append, self.notices.append)
        self.random, self.tuned_s = np.random.default_rng(seed), time.monotonic()
        self.taken_s = self.arrived_s = 0.0
        self.clock.restart(self.tuned_s)

    def flow(self, duration_s, ppm=0, not_before_s=0.0, every=None, **first):
        for _ in range(round(duration_s * RATE / BLOCK)):
            samples = self.taken_s + np.arange(BLOCK) / RATE / (1 + 1e-6 * ppm)
            self.taken_s += BLOCK / RATE / (1 + 1e-6 * ppm)
            delay_s = self.random.exponential(0.003) + (self.random.random() < 0.02) * 0.15
            self.arrived_s = max(self.taken_s + delay_s, not_before_s, self.arrived_s + 1e-4)
            chunk, first = Chunk(samples, **(every or {}), **first), {}
            self.pieces += self.clock.place(chunk, self.tuned_s + self.arrived_s)

    def errors_s(self):
        """Of each piece's UTC."""
        tuned_unix_s = self.tuned_s + time.time() - time.monotonic()
        return np.array([p.epoch_s + p.first / RATE - tuned_unix_s - p.samples[0] for p in self.pieces])

    def gaps(self):
        ends = [piece.first + len(piece.samples) for piece in self.pieces]
        return [
            piece.first - end for piece, end in zip(self.pieces[1:], ends, strict=False) if piece.first != end
        ]


@pytest.mark.parametrize("ppm", [0, 120, -120])
def test_an_hour_of_a_healthy_radio_keeps_time_and_loses_nothing(ppm):
    run = Run()
    run.flow(3600, ppm)
    assert (run.losses, run.notices, run.gaps()) == ([], [], [])
    assert np.abs(run.errors_s()).max() < 0.01


@pytest.mark.parametrize("jump", [BLOCK, 7, -7])
def test_stamps_that_always_jump_are_ignored(jump):
    run = Run()
    run.flow(20, every={"stamp_jump": jump})
    assert (run.losses, run.gaps()) == ([], [])
    assert sum(len(piece.samples) for piece in run.pieces) == 20 * RATE


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("claim", "tolerance"),
    [
        ({"stamp_jump": 7000}, 0),
        ({"overflowed": True, "stamp_jump": 7000}, 0),
        ({"overflowed": True}, 100),
        ({"overflowed": True, "stamp_jump": 14_500}, 100),
    ],
)
def test_a_gap_is_sized_right_though_a_backlog_follows_it(claim, tolerance, seed):
    run = Run(seed)
    run.flow(5)
    run.taken_s += 0.7
    run.flow(5, not_before_s=7.5, **claim)
    assert run.gaps() == [pytest.approx(7000, abs=tolerance)]
    assert len(run.losses) == 1
    assert np.abs(run.errors_s()).max() < 0.015


def test_an_overflow_that_is_flagged_after_its_stamps_counts_once():
    run = Run()
    run.flow(3)
    run.taken_s += 0.5
    run.flow(0.1, stamp_jump=5000)
    run.flow(3, overflowed=True)
    assert [loss.frames for loss in run.losses] == [5000]


@pytest.mark.parametrize(("backlog_s", "settling_s"), [(17, 0), (0.3, 0), (2, 0.5), (0, 0.5)])
def test_nothing_from_before_tuning_gets_through(backlog_s, settling_s):
    run = Run(settling_s=settling_s)
    run.taken_s = -backlog_s
    run.flow(backlog_s + 3)
    assert run.pieces[0].first == 0
    assert run.pieces[0].samples[0] == pytest.approx(settling_s, abs=0.01)
    assert np.abs(run.errors_s()).max() < 0.01


def test_a_silent_loss_is_found_and_later_times_are_right():
    run = Run()
    run.flow(5)
    run.taken_s += 0.13
    run.flow(10)
    assert [loss.frames for loss in run.losses] == [pytest.approx(1300, abs=50)]
    assert abs(run.errors_s()[-1]) < 0.01


def test_a_radio_that_is_far_too_fast_is_said_and_never_dates_the_future():
    run = Run()
    run.flow(30, ppm=100_000)
    assert "faster" in run.notices[0]
    assert run.errors_s().max() < 0.3


def test_a_loss_just_before_the_end_is_said():
    run = Run()
    run.flow(2.5)
    run.taken_s += 0.5
    run.flow(0.8)
    assert run.losses == []
    run.clock.finish()
    assert [loss.frames for loss in run.losses] == [pytest.approx(5000, abs=100)]


def piped(arrivals_s):
    """Pieces of 0.05 s."""
    clock, now_s = ArrivalClock(RATE, print), time.monotonic()
    return [clock.place(Chunk(np.zeros(BLOCK)), now_s + arrived_s)[0] for arrived_s in arrivals_s]


TAKEN_S = 0.05 * np.arange(1, 401)


@pytest.mark.parametrize("start_s", [10.1, 9.9])
def test_an_event_after_a_pause_has_its_own_time_though_the_squelch_opened_late(start_s):
    timeline = Timeline(RATE)
    for piece in piped(TAKEN_S + 50 * (TAKEN_S > 10.01)):
        timeline.add(piece)
    before, after = (timeline.utc(Event("beacon", None, time_s, 0.52)) for time_s in (9, start_s))
    assert (after - before).total_seconds() == pytest.approx(start_s - 9 + 50, abs=0.01)


@pytest.mark.parametrize(
    ("arrivals_s", "pauses_s"),
    [
        (TAKEN_S + 0.6 * (TAKEN_S > 5.01) + 0.15 * (TAKEN_S > 5.51) + 30 * (TAKEN_S > 9.01), [0.6, 0.15, 30]),
        (np.where(TAKEN_S > 5, np.maximum(TAKEN_S, 9), TAKEN_S), []),
        (np.where(TAKEN_S > 5, np.maximum(TAKEN_S, 8 + (TAKEN_S - 5) / 1.5), TAKEN_S), []),
        (np.ceil(TAKEN_S / 0.5 - 1e-6) * 0.5, []),
        (TAKEN_S / 1000, []),
    ],
    ids=["squelch", "held up", "catching up slowly", "bursts", "a file"],
)
def test_a_pause_is_a_gap_and_a_delay_is_not(arrivals_s, pauses_s):
    pieces = list(with_pauses(piped(arrivals_s), RATE))
    assert [piece.first for piece in pieces] == list(range(0, 400 * BLOCK, BLOCK))
    paused_s = [0, *(piece.unplaced_s for piece in pieces if piece.is_after_gap)]
    assert np.diff(paused_s) == pytest.approx(pauses_s, abs=0.01)
