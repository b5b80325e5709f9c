"""The share of messages that come out exact, against the signal's level."""

import numpy as np

from gmdss.flowgraphs import decode_samples
from support import beacon as signals

from ._tools import on_all_cores, plot_curves

TRIALS = 1000


def beacon_point(cn0_dbhz):
    random, exact, wrong = np.random.default_rng(round(10 * cn0_dbhz)), 0, 0
    for _ in range(TRIALS):
        text = signals.random_message(random).hex
        start, offset, drift, rate = random.uniform((0.3, -8e3, -150, 390), (0.8, 8e3, 150, 410))
        samples = signals.burst(text, 24e3, 1.3, start, offset, drift, bit_rate=rate)
        samples = signals.noisy(samples, 24e3, cn0_dbhz, random.integers(1 << 32))
        for event in decode_samples(samples, 24e3, signals=["beacon"]):
            exact += event.message.hex == text
            wrong += event.message.hex != text if event.whole else event.message.hex[:26] != text[:26]
    return exact / TRIALS, wrong


def beacon():
    levels = [28, 29, 30, 30.5, 31, 32, 34, 40]
    shares, wrong = zip(*on_all_cores(beacon_point, levels), strict=True)
    for row in zip(levels, shares, wrong, strict=True):
        print("beacon {:4} dB-Hz: {:6.1%} exact, {} wrong".format(*row))
    plot_curves("beacon-sensitivity", "C/N0 (dB-Hz)", {"gmdss": (levels, shares)}, {"dec406": 50})


PARTS = {"beacon": beacon}
