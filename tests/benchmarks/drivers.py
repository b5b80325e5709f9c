"""Ten minutes through each real driver, in each direction, and how soon a stalled pipe's event comes.

The baseline is what was put on the air: one beacon burst every two seconds.
"""

import json
import os
import socket
import subprocess
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from gmdss.codec.beacon import compose
from gmdss.flowgraphs import SIGNALS, decode_samples, generate_samples
from support import drivers, iiod
from support.beacon import burst, noisy
from support.cli import COMMAND

from ._tools import usage

DURATION_S = int(os.environ.get("GMDSS_BENCH_SECONDS", "600"))
PERIOD_S, CHANNEL, HEX = 2, 406.037e6, compose().hex
BURSTS = DURATION_S // PERIOD_S
# Each run takes a fraction of a core.
AT_ONCE = 2 * os.cpu_count()
# The first burst may begin before the radio has settled, so it is not counted.
LISTEN = f"listen --signal beacon --duration {DURATION_S + 2 * PERIOD_S} --json"


def air(rate):
    return burst(HEX, rate, PERIOD_S, 0.36, 0)


def watch(process):
    """The cost of a process until it ends, from 20 s on."""
    rows = []
    while process.poll() is None:
        cpu_s, megabytes = usage(process.pid)
        rows += [(time.monotonic(), cpu_s, megabytes)] if megabytes else []
        time.sleep(1)
    times, cpu, megabytes = np.array(rows[20:-2]).T
    share = (cpu[-1] - cpu[0]) / (times[-1] - times[0])
    return f"{share:.0%} of a core; {megabytes[0]:.0f} MB at the start, {megabytes[-1]:.0f} MB at the end"


def heard(popen, device, folder, *options):
    with (folder / "events").open("w+") as events, (folder / "said").open("w+") as said:
        cost = watch(popen([*COMMAND, *LISTEN.split(), "-d", device, *options], stdout=events, stderr=said))
    times_s = [
        e["time_s"] for e in map(json.loads, (folder / "events").read_text().splitlines()) if e["hex"] == HEX
    ]
    turns = {round((time_s - times_s[0]) / PERIOD_S) for time_s in times_s}
    summary = (folder / "said").read_text().splitlines()[-1].partition(", ")[2]
    return f"{len(turns & set(range(BURSTS)))} of {BURSTS} bursts, {summary}; {cost}"


def receive(built, radio, folder):
    if radio == "pluto":
        with iiod.StandIn() as pluto:
            device = pluto.play(0.1 * noisy(air(pluto.rate), pluto.rate, 65), CHANNEL)
            return heard(subprocess.Popen, device, folder)
    if radio == "udp":
        return receive_datagrams(folder)
    with drivers.Bench(built, folder, radio) as bench:
        bench.play(air(48e3), 48e3, CHANNEL)
        return heard(bench.popen, bench.device(radio), folder)


def receive_datagrams(folder):
    """cs16 at 192 kS/s, 2 ms a datagram."""
    data = np.round(3e3 * noisy(air(192e3), 192e3, 65).view(np.float32)).astype("<i2").reshape(1000, -1)
    place, ended = ("127.0.0.1", drivers._free_port()), threading.Event()

    def send():
        started, count = time.monotonic(), 0
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            while not ended.wait(max(started + count / 500 - time.monotonic(), 0)):
                sender.sendto(data[count % 1000].tobytes(), place)
                count += 1

    threading.Thread(target=send).start()
    try:
        options = f"--format cs16 --rate 192k --center {CHANNEL}".split()
        return heard(subprocess.Popen, f"udp:{place[0]}:{place[1]}", folder, *options)
    finally:
        ended.set()


def send(built, radio, folder):
    line = (
        f"transmit beacon --frequency {CHANNEL} --count {BURSTS} --period {PERIOD_S} --dummy-load --log log"
    )
    with drivers.Bench(built, folder, radio, keep_hz=CHANNEL) as bench:
        process = bench.popen(
            [*COMMAND, *line.split(), "-d", bench.device(radio)], stdout=subprocess.PIPE, cwd=folder
        )
        cost = watch(process)
        samples, rate, _ = bench.sent(radio)
    outcome = process.stdout.read().decode().splitlines()[-1].partition(",")[0]
    events = decode_samples(noisy(samples, rate, 70), rate, signals=["beacon"])
    times_s = np.array(
        [event.time_s for event in events if event.message.hex == HEX and not event.message.corrected]
    )
    slip_s = np.abs(np.diff(times_s) - PERIOD_S).max()
    return f"{len(times_s)} of {BURSTS} bursts, {outcome!r}, periods within {1e6 * slip_s:.0f} µs; {cost}"


def each(job, radios, at_once):
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(at_once) as pool:
        built = drivers.build(Path(scratch, "built"))
        folders = [Path(tempfile.mkdtemp(dir=scratch)) for _ in radios]
        for radio, result in zip(radios, pool.map(job, [built] * len(radios), radios, folders), strict=True):
            print(f"{job.__name__:8}{radio:15}{result}", flush=True)


def stalls():
    """From the last write of a message to its event, with no --center and no --signal."""
    for name, signal in SIGNALS.items():
        waveform, delays = signal.example(name), []
        data = generate_samples(waveform, cn0_dbhz=60, pad_s=0.02).view(np.uint8)
        options = f"--format cf32 --rate {waveform.default_rate_hz} --json"
        for command in (["decode", "-"], ["listen", "-d", "stdin"]):
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
            with subprocess.Popen([*COMMAND, *command, *options.split()], bufsize=0, **pipes) as process:
                time.sleep(6)
                delays.append(event_delay_s(process, data, waveform.default_rate_hz))
                process.kill()
        print(f"{name:8} decode - {delays[0]:+.2f} s, listen {delays[1]:+.2f} s", flush=True)


def event_delay_s(process, data, rate):
    """The samples are written in real time, and then no more."""
    arrived = []
    reader = threading.Thread(target=lambda: arrived.append(process.stdout.readline() and time.monotonic()))
    reader.start()
    started, step = time.monotonic(), 8 * round(0.02 * rate)
    for first in range(0, len(data), step):
        time.sleep(max(started + first / 8 / rate - time.monotonic(), 0))
        process.stdin.write(data[first : first + step].tobytes())
    ended = time.monotonic()
    reader.join()
    return arrived[0] - ended


PARTS = {
    "receive": lambda: each(receive, [*drivers.RADIOS, "pluto", "udp"], AT_ONCE + 1),
    "send": lambda: each(send, drivers.TRANSMITTERS, AT_ONCE),
    "stalls": stalls,
}
