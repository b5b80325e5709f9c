"""The sample clock, on made-up arrival times."""

import time

import numpy as np
import pytest

from gmdss.flowgraphs.live.clocks import ArrivalClock, SampleClock, Timeline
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


def test_each_side_of_a_pause_in_a_pipe_has_its_own_time():
    clock, timeline, now_s = ArrivalClock(RATE, print, may_pause=True), Timeline(RATE), time.monotonic()
    for arrived_s in (0.55, 1.0, 1.6, 60.5, 61.2, 61.5):
        [piece] = clock.place(Chunk(np.zeros(RATE // 2)), now_s + arrived_s)
        assert piece.is_after_gap == (arrived_s == 60.5)
        timeline.add(piece)
    times_s = [timeline.utc(time_s).timestamp() - time.time() for time_s in (0.1, 1.6)]
    assert times_s[1] - times_s[0] == pytest.approx(60, abs=0.01)
