"""Samples are freed at once. In a cycle they would pile up: the collector counts objects, not bytes."""

import gc
from types import FrameType

import numpy as np
import pytest

from gmdss.flowgraphs import SIGNALS, Decoder, generate_samples
from support.beacon import noise

RATE = 128_000


def decode(samples):
    decoder = Decoder(RATE)
    for block in np.array_split(samples, 60):
        decoder.process(block)
    decoder.finish()
    return decoder


@pytest.mark.parametrize("name", SIGNALS)
def test_decoding_leaves_no_cycle_that_holds_samples(name):
    signal = generate_samples(SIGNALS[name].example(name), rate_hz=RATE, cn0_dbhz=45, seed=1)
    samples = np.concatenate([signal, noise(15 * RATE, RATE, 45, 1)])
    # The compiler has cycles of its own.
    assert decode(samples).rejections
    gc.collect()
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        decode(samples)
        gc.collect()
        held = [each for each in gc.get_referents(*gc.garbage) if isinstance(each, np.ndarray | FrameType)]
    finally:
        gc.set_debug(0)
        gc.garbage.clear()
    assert not held
