"""Receivers that share a front end hear what they would hear alone."""

import numpy as np
import pytest

from gmdss.flowgraphs import SIGNALS, Decoder, decode_samples, generate_samples
from gmdss.flowgraphs.common.fronts import Fronts

RATE = 1_024_000


def example(name, offset_hz):
    return generate_samples(SIGNALS[name].example(name), rate_hz=RATE, offset_hz=offset_hz, cn0_dbhz=60)


@pytest.mark.parametrize(
    ("name", "offset_hz"),
    [("sgb", 9e3), ("dsc-vhf", -4e3), ("dsc-hf", 1700), ("homer", -98e3), ("stdc", 45e3)],
)
def test_with_no_centre_a_wide_capture_gives_what_naming_the_signal_gives(name, offset_hz):
    samples = example(name, offset_hz)
    [blind], [named] = decode_samples(samples, RATE), decode_samples(samples, RATE, signals=[name])
    assert blind.signal == name
    assert blind.time_s == pytest.approx(named.time_s, abs=SIGNALS[name].tolerances["time_s"])
    assert blind.offset_hz == pytest.approx(offset_hz, abs=25)


def test_both_generations_are_heard_through_one_buffer_that_the_caller_fills_again():
    samples = np.concatenate([example("beacon", -200e3), example("sgb", -200e3)])
    decoder, buffer, events = Decoder(RATE, center_hz=406.25e6), np.empty(4096, np.complex64), []
    for block in np.resize(samples, (len(samples) // 4096, 4096)):
        buffer[:] = block
        events += decoder.process(buffer)
    assert [event.signal for event in events + decoder.finish()] == ["beacon", "sgb"]


def test_a_front_end_is_shared_only_where_it_fits():
    fronts = Fronts(RATE)
    first = fronts.front(5e3, 70e3, 180e3)
    assert fronts.front(5e3, 58e3, 130e3) is first
    assert all(
        fronts.front(offset, width, 200e3) is not first
        for offset, width in [(0, 58e3), (5e3, 80e3), (5e3, 9e3)]
    )
