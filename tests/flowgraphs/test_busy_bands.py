"""Cost is counted here in demodulations. The benchmark `cost` has the times."""

import numpy as np
import pytest

from gmdss.codec.beacon import compose
from gmdss.dsp.beacon import iq_demodulator
from gmdss.flowgraphs import Decoder, decode_samples
from gmdss.flowgraphs.common.budget import Allowance, Budget
from gmdss.flowgraphs.common.receiver import OVER_BUDGET
from gmdss.flowgraphs.sending.channel.neighbours import NEIGHBOURS, neighbour
from gmdss.sdr import open_capture
from gmdss.sdr.sample_format import unit_scale
from support.beacon import burst, flip, noisy, tone
from support.corpus import CORPUS, needs_corpus

RATE, SECONDS = 48e3, 30
HEX = compose(latitude=43.5, longitude=-1.25).hex


@pytest.fixture
def demodulations(monkeypatch):
    calls, real = [], iq_demodulator.demodulate_iq
    monkeypatch.setattr(iq_demodulator, "demodulate_iq", lambda *a, **k: calls.append(1) or real(*a, **k))
    return calls


def weak_bursts(rate, seconds, offset):
    """One every three seconds, 26 dB below a signal of unit power."""
    return np.resize(0.05 * burst(HEX, rate, 3, 2.0, offset), round(seconds * rate))


@pytest.mark.parametrize("name", NEIGHBOURS)
def test_a_neighbour_costs_few_demodulations_and_no_burst(name, demodulations):
    count = round(SECONDS * RATE)
    other = neighbour(name, count, RATE, np.random.default_rng(1)) * tone(count, RATE, 10e3)
    events = decode_samples(noisy(weak_bursts(RATE, SECONDS, -15e3) + other, RATE, 66), RATE)
    assert [event.message.hex for event in events] == [HEX] * 10
    assert len(demodulations) < 10 + SECONDS


@needs_corpus
def test_beside_a_real_radiosonde(demodulations):
    capture = open_capture(CORPUS / "interference" / "radiosonde_dfm_iq.wav", kind="iq")
    other = unit_scale(capture.read(0, 400_000)) @ np.array([1, 1j], np.complex64)
    samples = weak_bursts(100e3, 12, -25e3) * 4 + np.tile(other / other.std(), 3)
    assert [event.message.hex for event in decode_samples(noisy(samples, 100e3, 66), 100e3)] == [HEX] * 4
    assert len(demodulations) < 50


def test_a_damaged_burst_is_not_demodulated_again_for_each_sideband(demodulations):
    damaged = burst(flip(HEX, *range(30, 100, 7)), RATE)
    assert decode_samples(noisy(np.tile(damaged, 10), RATE, 70), RATE, signals=["beacon"]) == []
    assert 10 <= len(demodulations) < 15


def test_a_receiver_says_when_its_budget_is_reached_and_any_split_agrees():
    count = round(12 * RATE)
    samples = noisy(neighbour("carriers", count, RATE, np.random.default_rng(1)), RATE, 66)
    counts = []
    for pieces in (1, 47):
        decoder = Decoder(RATE)
        assert [event for part in np.array_split(samples, pieces) for event in decoder.process(part)] == []
        counts.append(decoder.rejections)
    assert counts[0] == counts[1]
    assert any(reason.startswith(f"beacon: {OVER_BUDGET}") for reason in counts[0])


def test_a_frequency_that_keeps_failing_leaves_the_budget_to_others():
    budget, tries = Budget(Allowance(at_once=10, a_second=1), near_hz=100), 0
    for time_s in np.arange(0, 100, 0.01):
        if budget.allows(time_s, 5000):
            budget.failed(time_s, 5000)
            tries += 1
        assert budget.allows(time_s, 0)
    assert 15 < tries < 30
    budget.forgive(5000)
    assert budget.allows(100, 5000)
