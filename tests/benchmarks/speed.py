"""CPU time and memory. The peer is GNU Radio from the system's packages."""

import os
import subprocess
import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np

from gmdss.dsp import Downconverter, fir
from support.beacon import noise

from ._tools import run_command

PASS_HZ = 16e3


@cache
def gnu_radio(shift_hz=0.0):
    """MS/s; None where it is not installed."""
    script = Path(__file__).with_name("_gnu_radio.py")
    line = ["/usr/bin/python3", "-I", script, *map(str, (PASS_HZ, shift_hz, fir.DEFAULT_ATTENUATION_DB))]
    result = subprocess.run(line, capture_output=True, text=True)
    if "No module named 'gnuradio'" in result.stderr:
        return None
    assert result.returncode == 0, result.stderr
    return float(result.stdout.split()[-1])


def beside_peer(speed, shift_hz=0.0):
    if peer := gnu_radio(shift_hz):
        return f"{speed:.0f} MS/s, {speed / peer:.2f} x GNU Radio's {peer:.0f}"
    return f"{speed:.0f} MS/s (for the peer: apt install gnuradio)"


def front_end():
    samples = 0.1 * noise(1 << 16, 2.4e6, 64)
    as_bytes = (128 * samples.view(np.float32) + 128).astype(np.uint8).reshape(-1, 2)
    for shift_hz in (0.0, 300e3):
        for name, block in (("cf32", samples), ("cu8", as_bytes)):
            front, times_s = Downconverter(2.4e6, shift_hz, PASS_HZ, 48e3), []
            assert front.output_rate_hz == 48e3
            for _ in range(4):
                started = time.process_time()
                for _ in range(2000):
                    front.process(block)
                times_s.append(time.process_time() - started)
            speed = 2000 * len(block) / min(times_s) / 1e6
            print(f"2.4 MS/s {name} to 48 kS/s, shift {shift_hz:g} Hz: {beside_peer(speed, shift_hz)}")


def generated(folder, name, line):
    run_command("generate", *line.split(), "-o", path := Path(folder, name))
    return path


def decoded(path, options, count):
    """CPU seconds and MB of the whole command, at the best of three runs."""
    runs = [run_command("decode", path, "--json", *options.split()) for _ in range(3)]
    assert all(len(output.splitlines()) == count for output, *_ in runs)
    return min((cpu_s, megabytes) for _, cpu_s, _, megabytes in runs)


def wide():
    jobs = {
        "beacon --center 406.3M --cn0 45": [
            "--center 406.3M --signal beacon",
            "--center 406.3M",
            "--center 406.3M --signal beacon --signal sgb",
            "",
            "--signal beacon",
        ],
        "dsc-vhf --center 156.525M --ebn0 20": ["--center 156.525M"],
        "dsc-vhf --center 156.8M --ebn0 20": ["--center 156.8M"],
    }
    for signal, choices in jobs.items():
        with tempfile.TemporaryDirectory() as folder:
            paths = {
                count: generated(
                    folder, f"{count}.cu8", f"{signal} --rate 2.4M --count {count} --period 50 --pad 25"
                )
                for count in (1, 10)
            }
            for options in choices:
                (short_s, short_mb), (long_s, long_mb) = (
                    decoded(path, f"--rate 2.4M {options}", count) for count, path in paths.items()
                )
                print(
                    f"{options or 'no centre'}: 50 s of cu8 take {short_s:.1f} s and {short_mb:.0f} MB, "
                    f"500 s take {long_s:.1f} s and {long_mb:.0f} MB; "
                    f"less the start-up, {beside_peer(2.4 * 450 / (long_s - short_s))}"
                )


def audio():
    with tempfile.TemporaryDirectory() as folder:
        for signal in ("dsc-vhf", "dsc-hf"):
            path = generated(folder, f"{signal}.wav", f"{signal} --count 60 --period 60 --rate 48k --ebn0 15")
            for options in (f"--signal {signal}", ""):
                cpu_s, megabytes = decoded(path, options, 60)
                print(
                    f"an hour of 48 kHz {signal} audio, {options or 'every signal'}: "
                    f"{path.stat().st_size / 96e3 / cpu_s:.0f} x real time, {megabytes:.0f} MB"
                )


def stdc():
    with tempfile.TemporaryDirectory() as folder:
        line = "stdc --frames 1250 --rate 9600 --ebn0 8 --offset 300 --format cs16"
        cpu_s, megabytes = decoded(generated(folder, "hours.sigmf-meta", line), "--frames", 1251)
    print(f"three hours of Inmarsat-C at 9.6 kS/s: {1250 * 8.64 / cpu_s:.0f} x real time, {megabytes:.0f} MB")


def start_up():
    with tempfile.TemporaryDirectory() as folder:
        jobs = {
            "--help": ["--help"],
            "explain": ["explain", "193C000000FFBFF"],
            "decode, 1 s of IQ": ["decode", generated(folder, "a.sigmf-meta", "beacon --cn0 45")],
            "decode, 1 s of audio": ["decode", generated(folder, "a.wav", "dsc-vhf --ebn0 15")],
            "decode, 1 s at 2.4 MS/s with no centre": [
                "decode",
                generated(folder, "a_2400k.cu8", "beacon --cn0 45 --rate 2.4M"),
            ],
        }
        for title, arguments in jobs.items():
            print(f"{title}: {np.median([run_command(*arguments)[2] for _ in range(7)]):.2f} s elapsed")


def jobs():
    with tempfile.TemporaryDirectory() as folder:
        first = generated(folder, "0.wav", "dsc-vhf --count 5 --period 60 --rate 48k --ebn0 15")
        for number in range(1, 24):
            os.link(first, first.with_stem(str(number)))
        for count in (1, os.cpu_count()):
            elapsed_s = run_command("decode", *Path(folder).iterdir(), "--jobs", count)[2]
            print(f"24 files, --jobs {count}: {elapsed_s:.1f} s elapsed")


PARTS = {"front": front_end, "wide": wide, "audio": audio, "stdc": stdc, "start": start_up, "jobs": jobs}
