"""An hour of input that holds no message, through every receiver. The right count is zero."""

import numpy as np

from gmdss.flowgraphs import Decoder
from support.beacon import discriminate, noise, tone

RATE = 48_000


def listen_for_an_hour(title, ten_seconds, kind, rate=RATE):
    decoder, random, events = Decoder(rate, kind=kind), np.random.default_rng(1), []
    for _ in range(360):
        events += decoder.process(ten_seconds(random))
    events += decoder.finish()
    print(f"{title}: {len(events)} events; turned down: {dict(decoder.rejections)}")
    for event in events:
        print("   ", event.as_dict())


def carriers(random):
    samples = noise(10 * RATE, RATE, 30, random.integers(1 << 32)) + tone(10 * RATE, RATE, 5000)
    for _ in range(8):
        start, count = random.integers(8 * RATE), round(random.uniform(0.1, 2) * RATE)
        samples[start : start + count] += 10 ** random.uniform(-0.5, 2) * tone(
            count, RATE, random.uniform(-2e4, 2e4)
        )
    return samples


def noise_and_carriers():
    listen_for_an_hour("IQ, noise and bare carriers", carriers, "iq")
    listen_for_an_hour("FM audio of the same", lambda random: discriminate(carriers(random), RATE), "audio")


PARTS = {"carriers": noise_and_carriers}
