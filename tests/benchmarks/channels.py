"""Share heard, wrong messages and cost under each impairment. The trials are `rxtest --impairments`'s.

GMDSS_TRIALS sets the count for the impairments that can make a message wrong; the others get a twentieth.
"""

import os
import time

from gmdss.flowgraphs import Decoder
from gmdss.lab.rxtest.channel_trials import PATHS, Tally, score, stimuli

from ._tools import on_all_cores

DAMAGING = ("dropout", "cut", "collision", "lost_samples", "static", "wrong_bits")
TRIALS = int(os.environ.get("GMDSS_TRIALS", 1000))
TRIALS_A_JOB = 500


def one_job(key, name, count, seed):
    """The tally, and the CPU seconds and the seconds of samples that the receiver took."""
    total, cpu_s, heard_s = Tally(), 0.0, 0.0
    for stimulus in stimuli(PATHS[key], name, count, seed):
        blocks, started = list(stimulus.recording().blocks()), time.process_time()
        kind = "audio" if stimulus.is_audio else "iq"
        decoder = Decoder(
            stimulus.rate_hz, center_hz=stimulus.frequency_hz, kind=kind, signals=[stimulus.signal]
        )
        events = [event for block in blocks for event in decoder.process(block)] + decoder.finish()
        cpu_s += time.process_time() - started
        heard_s += sum(map(len, blocks)) / stimulus.rate_hz
        total = total.plus(score(stimulus, [event.as_dict() for event in events]))
    return total, cpu_s, heard_s


def report(key, name):
    count = TRIALS if name in DAMAGING else max(TRIALS // 20, 20)
    size = min(TRIALS_A_JOB, -(-count // os.cpu_count()))
    jobs = [(key, name, min(size, count - first), seed) for seed, first in enumerate(range(0, count, size))]
    tallies, cpus_s, heards_s = zip(*on_all_cores(one_job, *zip(*jobs, strict=True)), strict=True)
    total = Tally(*map(sum, zip(*tallies, strict=True)))
    print(
        f"{key[0]}{' audio' * key[1]}, {name}: of {total.sent}, {total.exact / total.sent:.1%} exact, "
        f"{total.partly / total.sent:.1%} in part, {total.warned} with a warning, {total.wrong} wrong; "
        f"{sum(heards_s) / sum(cpus_s):.0f} x real time",
        flush=True,
    )


def part(key):
    def run():
        # The workers inherit the loaded kernels.
        one_job(key, "cut", 2, 0)
        for name in PATHS[key].impairments:
            report(key, name)

    return run


PARTS = {f"{signal}-{'audio' if is_audio else 'iq'}": part((signal, is_audio)) for signal, is_audio in PATHS}
