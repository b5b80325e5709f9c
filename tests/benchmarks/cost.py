"""What a neighbour costs `gmdss decode`, against a quiet band. Each capture holds a weak burst every 20 s."""

import tempfile
from pathlib import Path

import numpy as np
from scipy import signal
from scipy.io import wavfile

from gmdss.codec.beacon import compose
from gmdss.flowgraphs.sending.channel.neighbours import NEIGHBOURS, neighbour
from support.beacon import burst, noise, tone
from support.corpus import CORPUS

from ._tools import run_command

SECONDS, PIECE_S = 120, 20
BURST_DBHZ, NEIGHBOUR_DBHZ = 36, 65
# Clear of every neighbour, and of the image in the radiosonde's recording.
BURST_HZ = -22e3
RADIOSONDE = CORPUS / "interference" / "radiosonde_dfm_iq.wav"


def other_signal(name, count, rate):
    """About 1.5 kHz, where every blind search meets it. The radiosonde stays where it was recorded."""
    if name == "quiet":
        return 0
    if name != "radiosonde":
        return neighbour(name, count, rate, np.random.default_rng(0)) * tone(count, rate, 1500)
    recorded_rate, pairs = wavfile.read(RADIOSONDE)
    samples = signal.resample_poly((pairs - 127.5) @ [1, 1j], int(rate), recorded_rate)
    return np.resize(samples / samples.std(), count)


def write(path, name, rate):
    count = round(PIECE_S * rate)
    weak = burst(compose().hex, rate, PIECE_S, 10, BURST_HZ) * 10 ** ((BURST_DBHZ - NEIGHBOUR_DBHZ) / 20)
    signals = weak + other_signal(name, count, rate)
    with path.open("wb") as file:
        for seed in range(SECONDS // PIECE_S):
            (0.1 * (signals + noise(count, rate, NEIGHBOUR_DBHZ, seed))).astype(np.complex64).tofile(file)


def beside_neighbours(rate, *option_sets):
    quiet_s = {}
    with tempfile.TemporaryDirectory() as folder:
        for name in ("quiet", *NEIGHBOURS, *(["radiosonde"] if RADIOSONDE.exists() else [])):
            write(path := Path(folder, "band.cf32"), name, rate)
            for options in option_sets:
                runs = [
                    run_command("decode", path, "--rate", rate, "--json", *options.split()) for _ in range(3)
                ]
                cpu_s = min(run[1] for run in runs)
                print(
                    f"{rate / 1e3:g} kS/s, {options or 'no options'}, {name}: "
                    f"{SECONDS / cpu_s:.0f} x real time, "
                    f"{cpu_s / quiet_s.setdefault(options, cpu_s):.2f} x the quiet cost, "
                    f"{len(runs[0][0].splitlines())} of {SECONDS // PIECE_S} bursts",
                    flush=True,
                )


PARTS = {
    "narrow": lambda: beside_neighbours(48e3, ""),
    "wide": lambda: beside_neighbours(250e3, "", "--center 406.05M"),
}
