"""How often a stated uncertainty covers the true error; and the cost of measuring bursts."""

import json
import tempfile
from collections import defaultdict
from datetime import timedelta
from pathlib import Path

import numpy as np

from gmdss.lab import Bench, measure_samples
from support import dsc, homer, lab
from support.beacon import noisy, tone
from support.trials import EPOCH

from ._tools import on_all_cores, run_command

TRIALS = 100
LONG_RATE_HZ = 96e3


def beacon(random):
    ranges = {
        "phase_positive": (1.0, 1.2),
        "phase_negative": (-1.2, -1.0),
        "rise_time": (60e-6, 250e-6),
        "fall_time": (60e-6, 250e-6),
        "bit_rate": (396, 404),
        "preamble": (0.158, 0.162),
        "carrier_rise_time": (0.5e-3, 5e-3),
        "skew_s": (0, 60e-6),
        "offset_hz": (-2000, 2000),
    }
    shape = {name: random.uniform(*ends) for name, ends in ranges.items()}
    samples = noisy(
        lab.burst(96e3, start_s=random.uniform(0.2, 0.4), **shape),
        96e3,
        random.uniform(48, 80),
        random.integers(1 << 32),
    )
    return (
        measure_samples(samples, 96e3, "ets-300-066", center_hz=406.025e6),
        "beacon",
        lab.burst_truth(**shape) | {"output_power": 0},
    )


def beacon_train(random):
    periods, offsets, steps = (
        random.uniform(47.5, 52.5, 17),
        random.normal(0, 0.8, 18),
        random.normal(0, 0.8, 18),
    )
    samples = np.concatenate(
        list(lab.train(8e3, periods, offsets, steps, random.uniform(50, 70), random.integers(1 << 30)))
    )
    minutes = np.cumsum([0, *periods]) / 60
    line = np.polyfit(minutes, offsets / 406.025e6, 1)
    truth = {
        "short_term_stability": np.sqrt(np.mean(steps**2) / 2) / 406.025e6,
        "mean_slope": line[0],
        "residual_variation": np.std(offsets / 406.025e6 - np.polyval(line, minutes)),
    }
    return (
        measure_samples(samples, 8e3, "ets-300-066", center_hz=406.025e6, bench=Bench(reference_stability=0)),
        "beacon",
        truth,
    )


def sweep(random):
    first, last, rate, duty, factor, offset = random.uniform(
        (1300, 300, 2, 0.33, 0.85, -5e3), (1600, 600, 4, 0.55, 1, 5e3)
    )
    signal = homer.envelope(48e3, 5, first, last, rate, duty, factor)
    samples = noisy(
        signal * tone(len(signal), 48e3, offset), 48e3, random.uniform(62, 85), random.integers(1 << 32)
    )
    truth = {
        "sweep_high": first,
        "sweep_low": last,
        "sweep_rate": rate,
        "duty_cycle": duty,
        "modulation_factor": factor,
        "frequency": 121.5e6 + offset,
    }
    return measure_samples(samples, 48e3, "ets-300-066", center_hz=121.5e6), "homer", truth


def vhf(random):
    b, y, baud, index, offset = random.uniform(
        (2090, 1290, 1199.96, 1.8, -1500), (2110, 1310, 1200.04, 2.2, 1500)
    )
    bits = lab.steady_signals("vhf", 0.6) if random.random() < 0.5 else dsc.call_bits(dsc.random_call(random))
    carrier = dsc.phase_modulated(lab.keyed("vhf", 96e3, bits, b, y, baud), 96e3, offset, index)
    samples = noisy(carrier, 96e3, random.uniform(58, 85), random.integers(1 << 32))
    truth = {
        "tone_b": b,
        "tone_y": y,
        "bit_rate": baud,
        "modulation_index": index,
        "frequency": 156.525e6 + offset,
    }
    return measure_samples(samples, 96e3, "tcn-68-201", center_hz=156.525e6), "dsc-vhf", truth


def hf(random):
    b, y, baud, balance = random.uniform((1784, 1614, 99.997, -0.5), (1786, 1616, 100.003, 0.5))
    bits = lab.steady_signals("hf", 3) if random.random() < 0.5 else dsc.call_bits(dsc.random_call(random))
    samples = noisy(
        lab.keyed("hf", 12e3, bits, b, y, baud, balance),
        12e3,
        random.uniform(50, 75),
        random.integers(1 << 32),
    )
    return (
        measure_samples(0.5 * samples.real, 12e3, "tcn-68-201"),
        "dsc-hf",
        {"tone_b": b, "tone_y": y, "bit_rate": baud, "tone_balance": balance},
    )


def trial(make, seed):
    report, signal, truth = make(np.random.default_rng(seed))
    results = {name: report.result(name, signal) for name in truth}
    return {
        f"{signal} {name}": r.value is not None and abs(r.value - truth[name]) <= r.uncertainty
        for name, r in results.items()
    }


def coverage():
    covered = defaultdict(list)
    for make, count in ((beacon, TRIALS), (beacon_train, 30), (sweep, TRIALS), (vhf, TRIALS), (hf, TRIALS)):
        for outcome in on_all_cores(trial, [make] * count, range(count)):
            for name, is_covered in outcome.items():
                covered[name].append(is_covered)
    for name, outcomes in covered.items():
        print(f"{name:32} {np.mean(outcomes):4.0%} of {len(outcomes)}")
    print(f"all: {np.mean(np.concatenate(list(covered.values()))):.1%}")


def cost():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "train.sigmf-meta")
        line = "generate beacon --count 18 --rate 250k --center 406.05M --cn0 70 --pad 25 --format cs16"
        run_command(*line.split(), "-o", path)
        output, cpu_s, elapsed_s, megabytes = run_command("measure", path, "--standard", "qcvn-108", "--json")
    assert '"count": 18' in output
    print(f"15 minutes at 250 kS/s: {elapsed_s:.1f} s, {cpu_s:.1f} s of CPU, {megabytes:.0f} MB")


def write_run(path, count):
    """Two days of bursts take 3,500 segments of 1.2 s. The pauses between them are not stored."""
    random, segments = np.random.default_rng(0), []
    burst = 0.4 * lab.burst(LONG_RATE_HZ, offset_hz=-10e3)
    with path.with_suffix(".sigmf-data").open("wb") as data:
        for number, start_s in enumerate(np.cumsum(random.uniform(47.6, 52.4, count))):
            stamp = f"{EPOCH + timedelta(seconds=start_s):%Y-%m-%dT%H:%M:%S.%fZ}"
            segments.append(
                {
                    "core:sample_start": number * len(burst),
                    "core:frequency": 406.035e6,
                    "core:datetime": stamp,
                }
            )
            (32767 * noisy(burst, LONG_RATE_HZ, 85, number).view(np.float32)).astype("<i2").tofile(data)
    whole = {"core:datatype": "ci16_le", "core:sample_rate": LONG_RATE_HZ, "core:version": "1.0.0"}
    path.write_text(json.dumps({"global": whole, "captures": segments, "annotations": []}))


def long_runs():
    for count in (35, 350, 3500):
        with tempfile.TemporaryDirectory() as folder:
            path, stored = Path(folder, "run.sigmf-meta"), Path(folder, "run.jsonl")
            write_run(path, count)
            options = ("--standard", "ets-300-066", "--signal", "beacon", "--json")
            output, cpu_s, _, megabytes = run_command("measure", path, *options, "--observations", stored)
            _, again_s, _, _ = run_command("measure", stored, *options)
            assert len(json.loads(output)["tables"]["bursts"]) == count
            print(
                f"{count} bursts: {cpu_s:.1f} s of CPU, {megabytes:.0f} MB; "
                f"{stored.stat().st_size / 1e6:.1f} MB stored, judged again in {again_s:.1f} s"
            )


PARTS = {"coverage": coverage, "cost": cost, "long": long_runs}
