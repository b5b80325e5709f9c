"""The share of messages that come out exact, against the signal's level."""

import numpy as np

from gmdss.flowgraphs import decode_samples
from support import beacon as signals
from support import dsc as calls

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


def dsc_point(channel, ebn0_db):
    band, random, exact, wrong = channel.split()[0].lower(), np.random.default_rng(round(10 * ebn0_db)), 0, 0
    rate = 24e3 if "IQ" in channel else 8e3
    for _ in range(TRIALS):
        call, seed = calls.random_call(random), random.integers(1 << 32)
        center = 1700 if band == "vhf" else random.uniform(400, 2800)
        tones = calls.fsk(calls.call_bits(call), band, rate, center, lead_s=random.uniform(0.2, 0.6))
        if "IQ" in channel:
            carrier = calls.phase_modulated(tones, rate, random.uniform(-3e3, 3e3))
            samples = calls.with_noise(carrier, band, rate, ebn0_db, seed)
        else:
            tones = calls.faded(tones, rate, random) if "fading" in channel else tones
            samples = calls.audio(tones, band, rate, ebn0_db, seed)
        for event in decode_samples(samples, rate, signals=[f"dsc-{band}"]):
            exact += event.message.symbols == call
            wrong += event.message.symbols != call and event.message.ecc_ok
    return exact / TRIALS, wrong


def dsc():
    channels = {
        "VHF audio": [1, 2, 3, 4, 5, 6, 7, 8],
        "HF audio": [1, 2, 3, 4, 5, 6, 7, 8],
        "VHF IQ": [3, 4, 5, 6, 7, 8],
        "HF audio, fading": [6, 8, 10, 12, 14, 16, 20],
    }
    curves = {}
    for channel, levels in channels.items():
        shares, wrong = zip(*on_all_cores(dsc_point, [channel] * len(levels), levels), strict=True)
        curves[channel] = levels, shares
        for row in zip(levels, shares, wrong, strict=True):
            print("{} {:4} dB: {:6.1%} exact, {} wrong".format(channel, *row))
    plot_curves("dsc-sensitivity", "Eb/N0 (dB)", curves, {"SDRangel, HF": 12.6, "PA2OHH, VHF": 11.4})


PARTS = {"beacon": beacon, "dsc": dsc}
