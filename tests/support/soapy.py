"""Builds and drives the stand-in SoapySDR driver. No other driver is loaded."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from gmdss.sdr import RadioError
from gmdss.sdr.radios.soapy_binding import binding


def install(folder):
    (folder / "empty").mkdir()
    os.environ.update(SOAPY_SDR_ROOT=str(folder / "empty"), SOAPY_SDR_PLUGIN_PATH=str(folder))
    try:
        binding()
    except RadioError as error:
        pytest.skip(str(error))
    if not (shutil.which("g++") and Path("/usr/include/SoapySDR").is_dir()):
        pytest.skip("the stand-in driver needs g++ and libsoapysdr-dev")
    source = Path(__file__).with_name("soapy_driver.cpp")
    build = ["g++", "-std=c++17", "-O1", "-shared", "-fPIC", "-w", source, "-lSoapySDR"]
    subprocess.run([*build, "-o", folder / "libStandIn.so"], check=True)


class StandIn:
    rate = 500e3

    def __init__(self, folder):
        self.folder = folder

    def device(self, **script):
        return ",".join(
            [f"soapy:driver=standin,folder={self.folder}", *(f"{k}={v}" for k, v in script.items())]
        )

    def play(self, samples, frequency, **script):
        samples.astype(np.complex64).tofile(self.folder / "air.cf32")
        return self.device(**({"air": frequency} if frequency else {}), **script)

    @property
    def calls(self):
        """Time, name and value of each."""
        path = self.folder / "calls.txt"
        lines = path.read_text().split("\n")[:-1] if path.exists() else []
        return [(float(time), name, float(value)) for time, name, value in map(str.split, lines)]

    def values(self, name):
        return [value for _, called, value in self.calls if called == name]

    def sent(self):
        """Samples, rate and centre."""
        return (
            np.fromfile(self.folder / "sent.cf32", np.complex64),
            self.values("rate")[-1],
            self.values("frequency")[-1],
        )

    @property
    def was_opened(self):
        return bool(self.values("open_tx"))

    @property
    def is_sending(self):
        return (self.folder / "sent.cf32").exists()

    @property
    def stalled_at(self):
        return next(time for time, name, _ in self.calls if name == "stalled")

    @property
    def off_at(self):
        assert self.values("gain")[-1] == -12
        [closed_at] = [time for time, name, _ in self.calls if name == "close"]
        return closed_at
