"""An hour of input that holds no message, through every receiver. The right count is zero."""

import numpy as np

from gmdss.flowgraphs import Decoder
from gmdss.flowgraphs.sending.channel.speech import speech
from support import dsc
from support.beacon import discriminate, noise, tone

RATE = 48_000


def listen_for_an_hour(title, ten_seconds, kind, rate=RATE, **options):
    decoder, random, events = Decoder(rate, kind=kind, **options), np.random.default_rng(1), []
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


def beacon_band():
    """The second generation needs a wider capture."""

    def wide(random):
        keyed = tone(1_280_000, 128e3, random.uniform(-3e4, 3e4)) * (np.arange(1_280_000) % 256_000 < 66_000)
        return noise(len(keyed), 128e3, random.uniform(26, 40), random.integers(1 << 32)) + keyed

    listen_for_an_hour(
        "both generations, --combine",
        wide,
        "iq",
        128e3,
        center_hz=406.05e6,
        signals=["beacon", "sgb"],
        combine=True,
    )


def speech_audio():
    listen_for_an_hour(
        "speech-like audio", lambda random: speech(10 * 16_000, 16_000, random), "audio", 16_000
    )


def other_keying(random):
    """Teleprinter, NAVTEX and packet; and DSC's own tones with random bits or random valid characters."""
    baud, shift = [(45.45, 170), (100, 170), (100, 170), (300, 200), (1200, 1000), (1200, 800)][
        random.integers(6)
    ]
    count = int(10 * baud)
    characters = dsc.slot_bits(random.integers(128, size=count // 10))[:count]
    bits = characters if random.random() < 0.5 else random.integers(2, size=count)
    tones = dsc.fsk(bits, "hf", 16_000, lead_s=0, tail_s=0, baud=baud, shift=shift)
    return dsc.audio(tones, "hf", 16_000, random.uniform(5, 40), random.integers(1 << 32))


def keying():
    listen_for_an_hour("other FSK", other_keying, "audio", 16_000)


PARTS = {"carriers": noise_and_carriers, "beacons": beacon_band, "speech": speech_audio, "fsk": keying}
