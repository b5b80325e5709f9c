"""`listen` at 2.4 MS/s for ten minutes, through SoapySDR and a stand-in radio that runs in real time."""

import json
import subprocess
import tempfile
import time
from datetime import datetime
from pathlib import Path

import numpy as np

from gmdss.flowgraphs import SIGNALS, generate_samples
from support import soapy
from support.cli import COMMAND

from ._tools import usage

RATE, DURATION_S = 2_400_000, 600


def listen():
    with tempfile.TemporaryDirectory() as folder:
        soapy.install(Path(folder))
        samples = generate_samples(
            SIGNALS["beacon"].example("beacon"), rate_hz=RATE, offset_hz=-275e3, cn0_dbhz=50, pad_s=2.24
        )
        device = soapy.StandIn(Path(folder)).play(samples, None, rate=RATE, most=131072)
        line = f"listen --device {device} --center 406.3M --duration {DURATION_S} --json"
        process = subprocess.Popen([*COMMAND, *line.split()], stdout=subprocess.PIPE, text=True)
        rows = []
        for event in map(json.loads, process.stdout):
            ended = datetime.fromisoformat(event["utc"]).timestamp() + event["duration_s"]
            rows.append((time.time(), time.time() - ended, *usage(process.pid)))
        process.wait()
    times, delays, cpu, megabytes = np.array(rows).T
    print(
        f"{len(rows)} of {DURATION_S // 5} bursts; {(cpu[-1] - cpu[0]) / (times[-1] - times[0]):.1%} of "
        f"a core; "
        f"{megabytes[5]:.0f} MB at the start and {megabytes[-1]:.0f} MB at the end; events at most "
        f"{delays.max():.2f} s late"
    )


PARTS = {"listen": listen}
