"""CPU time and memory of the whole command, start-up included."""

import tempfile
from pathlib import Path

from ._tools import run_command


def beacon():
    with tempfile.TemporaryDirectory() as folder:
        for count in (2, 11):
            path = Path(folder, f"{count}.cu8")
            train = f"beacon --count {count} --period 50 --rate 2.4M --center 406.3M --cn0 45"
            run_command("generate", *train.split(), "-o", path)
            duration_s = path.stat().st_size / 4.8e6
            for title, options in (("centre known", ("--center", "406.3M")), ("centre unknown", ())):
                output, cpu_s, _, megabytes = run_command(
                    "decode", path, "--rate", "2.4M", "--json", *options
                )
                assert len(output.splitlines()) == count
                print(
                    f"2.4 MS/s cu8, {duration_s:.0f} s, {title}: {duration_s / cpu_s:.0f} x real time, "
                    f"{megabytes:.0f} MB"
                )


def audio():
    with tempfile.TemporaryDirectory() as folder:
        for signal in ("dsc-vhf", "dsc-hf"):
            path = Path(folder, f"{signal}.wav")
            run_command(
                "generate",
                signal,
                *["--count", "60", "--period", "60", "--rate", "48k", "--ebn0", "15"],
                "-o",
                path,
            )
            duration_s = path.stat().st_size / 96e3
            for title, options in ((signal, ("--signal", signal)), ("every signal", ())):
                output, cpu_s, _, megabytes = run_command("decode", path, "--json", *options)
                assert len(output.splitlines()) == 60
                print(
                    f"an hour of 48 kHz {signal} audio, {title}: {duration_s / cpu_s:.0f} x real time, "
                    f"{megabytes:.0f} MB"
                )


def stdc():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "hours.sigmf-meta")
        run_command(
            "generate",
            *[
                "stdc",
                "--frames",
                "1250",
                "--rate",
                "9600",
                "--ebn0",
                "8",
                "--offset",
                "300",
                "--format",
                "cs16",
            ],
            "-o",
            path,
        )
        output, cpu_s, _, megabytes = run_command("decode", path, "--frames", "--json")
    assert len(output.splitlines()) == 1251
    print(f"three hours of Inmarsat-C at 9.6 kS/s: {1250 * 8.64 / cpu_s:.0f} x real time, {megabytes:.0f} MB")


PARTS = {"beacon": beacon, "audio": audio, "stdc": stdc}
