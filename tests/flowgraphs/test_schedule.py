"""When a transmitter's samples leave, over runs too long to play in a test."""

from types import SimpleNamespace

import pytest

from gmdss.flowgraphs.live import playout

BLOCK_S = 0.03


@pytest.mark.parametrize("ppm", [-100, 0, 100])
@pytest.mark.parametrize("queue_s", [0.065, 1e9])
def test_an_hour_has_no_false_gap_ends_after_its_last_sample_and_still_sees_a_true_gap(
    monkeypatch, ppm, queue_s
):
    clock = SimpleNamespace(now_s=0.0, monotonic=lambda: clock.now_s)
    monkeypatch.setattr(playout, "time", clock)
    schedule, leaves_s = playout._Schedule(), 0.0
    for number in range(120_000):
        clock.now_s += max(schedule.ahead_s - 0.3, 0)
        assert number == 0 or (clock.now_s < leaves_s and not schedule.has_run_dry)
        offered_s, leaves_s = clock.now_s, leaves_s + BLOCK_S / (1 + 1e-6 * ppm)
        clock.now_s = max(clock.now_s, leaves_s - queue_s)
        schedule.add(BLOCK_S, offered_s)
    assert leaves_s - 1e-3 < schedule.empty_s < leaves_s + 1.5
    clock.now_s = leaves_s + 0.01
    assert schedule.has_run_dry
