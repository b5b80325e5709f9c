"""Runs the real SoapySDR driver modules and the real rtl_tcp on stand-ins for the vendors' C libraries.

The stand-ins are in vendors/. They follow the vendors' sources and run in real time. The dynamic loader
finds them only in a process that a `Bench` starts, so everything under test runs as a subprocess:

    with Bench(built, tmp_path, "hackrf", "rtlsdr", clock_ppm={"rtlsdr": 30}) as bench:
        bench.play(samples, 48e3, 406.04e6)
        bench.run(["gmdss", ..., "--device", bench.device("rtlsdr")], check=True)
        assert bench.values("rtlsdr", "bias_tee") == [1, 0]
"""

import contextlib
import math
import os
import shutil
import socket
import struct
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

SOURCES = Path(__file__).with_name("vendors")
LOOPBACK = "127.0.0.1"
START_TIMEOUT_S = 20

# These three follow vendors/bench.c and vendors/bench.h.
AIR_HEADER = struct.Struct("=dddq")
SENT_HEADER = struct.Struct("=ddd")
DAC_FULL_SCALE = 16384


class Vendor(NamedTuple):
    library: str
    header: str
    header_package: str


VENDORS = {
    "rtlsdr": Vendor("librtlsdr.so.0", "rtl-sdr.h", "librtlsdr-dev"),
    "hackrf": Vendor("libhackrf.so.0", "libhackrf/hackrf.h", "libhackrf-dev"),
    "airspy": Vendor("libairspy.so.0", "libairspy/airspy.h", "libairspy-dev"),
    "bladerf": Vendor("libbladeRF.so.2", "libbladeRF.h", "libbladerf-dev"),
}
MODULE_FILES = {
    "rtlsdr": "librtlsdrSupport.so",
    "hackrf": "libHackRFSupport.so",
    "airspy": "libairspySupport.so",
    "bladerf": "libbladeRFSupport.so",
    "remote": "libremoteSupport.so",
}
PROGRAM_PACKAGES = {
    "gcc": "gcc",
    "ldd": "libc-bin",
    "rtl_tcp": "rtl-sdr",
    "SoapySDRServer": "soapyremote-server",
    "ip": "iproute2",
    "nsenter": "util-linux",
    "setpriv": "util-linux",
    "unshare": "util-linux",
}
REMOTE_DRIVERS = {"remote-rtlsdr": "rtlsdr", "remote-hackrf": "hackrf"}
RADIOS = (*VENDORS, "rtl_tcp", *REMOTE_DRIVERS)
TRANSMITTERS = ("hackrf", "bladerf", "remote-hackrf")

# Levels are in air amplitudes, so the receive gain scales them.
DEFAULT_FAULTS = {
    "clock_ppm": 0,  # the true sample rate is higher by this, in both directions
    "lo_ppm": 0,  # and the true frequency by this
    "lose_at_s": 0,  # this long after each start of receiving,
    "lose_s": 0,  # this much vanishes
    "dc": 0.02,
    "noise": 0.02,  # rms over the whole sampled band
    "image_db": -300,  # a receiver's mirror image, against the signal: -30 is poor
    "cable_db": 0,  # how strongly a receiver hears a transmitter: at 0, full scale is an air amplitude of 1
    "keep": True,  # whether what is sent is written down
    "keep_hz": 0,  # if set, only about 50 kHz around this radio frequency is
}


class Call(NamedTuple):
    time: float
    call: str
    value: float


class Transmission(NamedTuple):
    time: float
    samples: np.ndarray
    rate_hz: float
    center_hz: float


@dataclass(frozen=True)
class Built:
    folder: Path

    @property
    def libraries(self):
        return self.folder / "libraries"

    @property
    def server_libraries(self):
        return self.folder / "server-libraries"

    @property
    def empty_root(self):
        return self.folder / "empty"

    def module_folder(self, driver):
        return self.folder / "modules" / driver


def build(folder):
    """Compiles the stand-ins and gives each Soapy module a folder of its own. Skips without the packages."""
    modules = {driver: _installed_module(driver) for driver in MODULE_FILES}
    missing = {f"soapysdr0.8-module-{driver}" for driver, path in modules.items() if path is None}
    for program, package in PROGRAM_PACKAGES.items():
        if not shutil.which(program):
            missing.add(package)
    for vendor in VENDORS.values():
        if not Path("/usr/include", vendor.header).exists():
            missing.add(vendor.header_package)
    if missing:
        pytest.skip(f"the real drivers need these Debian packages: {' '.join(sorted(missing))}")

    built = Built(Path(folder).resolve())
    built.libraries.mkdir(parents=True)
    built.server_libraries.mkdir()
    built.empty_root.mkdir()
    for driver, path in modules.items():
        built.module_folder(driver).mkdir(parents=True)
        (built.module_folder(driver) / path.name).symlink_to(path)

    # Only the sample loops get -ffast-math. Settings must round exactly, and linking with it would change
    # the arithmetic of the program that loads the library.
    compiler = ["gcc", "-std=gnu11", "-O3", "-march=native", "-Wall", "-fPIC", "-pthread", "-c"]
    subprocess.run([*compiler, "-ffast-math", SOURCES / "bench.c"], cwd=built.folder, check=True)
    subprocess.run([*compiler, *(SOURCES / f"{name}.c" for name in VENDORS)], cwd=built.folder, check=True)
    for name, vendor in VENDORS.items():
        linker = ["gcc", "-shared", "-pthread", f"-Wl,-soname,{vendor.library},--no-undefined"]
        output = built.libraries / vendor.library
        subprocess.run([*linker, "bench.o", f"{name}.o", "-lm", "-o", output], cwd=built.folder, check=True)
    avahi = built.server_libraries / "libavahi-client.so.3"
    subprocess.run(["gcc", "-std=gnu11", "-shared", "-fPIC", SOURCES / "avahi.c", "-o", avahi], check=True)
    return built


def _installed_module(driver):
    return next(Path("/usr/lib").glob(f"*/SoapySDR/modules0.8/{MODULE_FILES[driver]}"), None)


def _free_port():
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return probe.getsockname()[1]


def _is_listening(pid, port):
    """Asks the kernel, because a trial connection would set rtl_tcp streaming."""
    listening = "0A"
    for line in Path(f"/proc/{pid}/net/tcp").read_text().splitlines()[1:]:
        _, local_address, _, state, *_ = line.split()
        if state == listening and local_address.endswith(f":{port:04X}"):
            return True
    return False


def _stop(process):
    """Kills outright, because rtl_tcp with a client takes SIGTERM to mean only "drop the client"."""
    process.kill()
    process.wait()


class Bench:
    """Radios that hear the same air and each other. Each name is a radio of its own.

    A fault is one value for every radio, or a dictionary of values by radio. See DEFAULT_FAULTS.
    """

    def __init__(self, built, folder, *radios, **faults):
        unknown = (set(radios) - set(RADIOS)) | (set(faults) - set(DEFAULT_FAULTS))
        for value in faults.values():
            if isinstance(value, dict):
                unknown |= set(value) - set(radios)
        if unknown:
            raise ValueError(f"no such radio or fault: {', '.join(sorted(unknown))}")
        self.built = built
        self.folder = Path(folder).resolve()
        self.radios = radios
        self.servers = {}  # each server's Popen, by radio
        self._faults = faults
        self._ports = {}
        self._enter_namespace = []
        self._cleanup = contextlib.ExitStack()

    def __enter__(self):
        self.folder.mkdir(parents=True, exist_ok=True)
        if any(self.folder.glob("*.settings")):
            raise ValueError(f"{self.folder} has held a bench before")
        epoch_s = math.floor(time.monotonic())
        for name in self.radios:
            self._write_settings(name, epoch_s)
            if name in TRANSMITTERS:
                (self.folder / f"{name}.cable").touch()
        try:
            if any(name in REMOTE_DRIVERS for name in self.radios):
                self._make_namespace()
            for name in self.radios:
                self._check_stand_in_is_loaded(name)
                if name not in VENDORS:
                    self._start_server(name)
        except BaseException:
            self._cleanup.close()
            raise
        return self

    def __exit__(self, *exception):
        self._cleanup.close()

    def device(self, name):
        """The text for gmdss's --device."""
        self._check_name(name)
        if name == "rtl_tcp":
            return f"rtl_tcp:{LOOPBACK}:{self._ports[name]}"
        if name in REMOTE_DRIVERS:
            server = f"tcp://{LOOPBACK}:{self._ports[name]}"
            return f"soapy:driver=remote,remote={server},remote:driver={REMOTE_DRIVERS[name]}"
        return f"soapy:driver={name}"

    def play(self, samples, rate_hz, frequency_hz):
        """Loops the samples on the air, in place of any before, from when a receiver next streams."""
        samples = np.asarray(samples, np.complex64)
        if not samples.size:
            raise ValueError("there is nothing to play")
        not_started = -1
        draft = self.folder / "air.draft"
        with draft.open("wb") as file:
            file.write(AIR_HEADER.pack(rate_hz, frequency_hz, not_started, samples.size))
            samples.tofile(file)
        draft.replace(self.folder / "air")

    def popen(self, argv, *, env=None, **keywords):
        """The process is the program itself, not a wrapper. It is killed with the bench if it still runs."""
        process = subprocess.Popen(self._command(argv), env=self._client_environment(env), **keywords)
        self._cleanup.callback(_stop, process)
        return process

    def run(self, argv, *, env=None, **keywords):
        return subprocess.run(self._command(argv), env=self._client_environment(env), **keywords)

    def calls(self, name):
        """What the radio was told, with time.time() and the value that really took effect.

        A call that the radio refused or ignored is named refused_CALL and has the value asked for. What
        the radio changes by itself is here too. The value of stop_tx is the number of samples, zeros
        aside, that the vendor's library had taken and never sent.
        """
        self._check_name(name)
        path = self.folder / f"{name}.calls"
        if not path.exists():
            return []
        rows = (line.split() for line in path.read_text().splitlines())
        return [Call(float(when), call, float(value)) for when, call, value in rows]

    def values(self, name, call):
        return [entry.value for entry in self.calls(name) if entry.call == call]

    def transmissions(self, name):
        """What left the DAC, full scale 1: one entry for each start of the stream, retune or new rate."""
        self._check_name(name)
        found = []
        for path in sorted(self.folder.glob(f"{name}.sent.*")):
            data = path.read_bytes()
            pairs = (len(data) - SENT_HEADER.size) // 4
            if pairs > 0:
                when, rate_hz, center_hz = SENT_HEADER.unpack_from(data)
                parts = np.frombuffer(data, np.int16, 2 * pairs, SENT_HEADER.size).astype(np.float32)
                parts /= DAC_FULL_SCALE
                found.append(Transmission(when, parts.view(np.complex64), rate_hz, center_hz))
        return found

    def sent(self, name):
        """All the transmissions end to end, as (samples, rate_hz, center_hz). Both are None for none."""
        transmissions = self.transmissions(name)
        if not transmissions:
            return np.zeros(0, np.complex64), None, None
        tunings = {(each.rate_hz, each.center_hz) for each in transmissions}
        if len(tunings) > 1:
            raise ValueError(f"{name} sent with several tunings, so ask for its transmissions: {tunings}")
        return np.concatenate([each.samples for each in transmissions]), *tunings.pop()

    def server_output(self, name):
        return (self.folder / f"{name}.output").read_text(errors="replace")

    def _check_name(self, name):
        if name not in self.radios:
            raise ValueError(f"{name} is not on this bench")

    def _write_settings(self, name, epoch_s):
        lines = [f"epoch_s {epoch_s}\n"]
        for fault, default in DEFAULT_FAULTS.items():
            value = self._faults.get(fault, default)
            if isinstance(value, dict):
                value = value.get(name, default)
            lines.append(f"{fault} {float(value)!r}\n")
        (self.folder / f"{name}.settings").write_text("".join(lines))

    def _command(self, argv):
        return [*self._enter_namespace, *argv]

    def _environment(self, drivers, base=None):
        """The bench's variables come last, so that no caller can bring a real library back."""
        environment = dict(os.environ if base is None else base)
        library_path = [str(self.built.libraries), environment.get("LD_LIBRARY_PATH")]
        environment.update(
            LD_LIBRARY_PATH=os.pathsep.join(filter(None, library_path)),
            SOAPY_SDR_ROOT=str(self.built.empty_root),
            SOAPY_SDR_PLUGIN_PATH=os.pathsep.join(str(self.built.module_folder(each)) for each in drivers),
            GMDSS_STAND_IN_FOLDER=str(self.folder),
            # SoapyRemote also searches through Avahi, whose socket a network namespace leaves open.
            DBUS_SYSTEM_BUS_ADDRESS=f"unix:path={self.built.empty_root / 'no-bus'}",
        )
        return environment

    def _client_environment(self, base):
        drivers = [name for name in self.radios if name in VENDORS]
        if self._enter_namespace:
            drivers.append("remote")
        return self._environment(drivers, base)

    def _check_stand_in_is_loaded(self, name):
        """Asks the dynamic loader itself which library it would take, and whether it lacks a function."""
        if name == "rtl_tcp":
            driver = "rtlsdr"
            user = shutil.which("rtl_tcp")
        else:
            driver = REMOTE_DRIVERS.get(name, name)
            user = self.built.module_folder(driver) / MODULE_FILES[driver]
        library = VENDORS[driver].library
        loader = self.run(["ldd", "-r", user], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        stand_in = f"{library} => {self.built.libraries / library} "
        if stand_in not in loader.stdout or "undefined symbol" in loader.stdout:
            raise RuntimeError(f"{user} would not run on the stand-in for {library}:\n{loader.stdout}")

    def _make_namespace(self):
        """SoapySDRServer announces itself by multicast, so it gets a network with nothing but loopback."""
        unshare = ["unshare", "--net"]
        nsenter = ["nsenter", "--net"]
        if os.geteuid() != 0:
            unshare.append("--map-root-user")
            nsenter += ["--user", "--preserve-credentials"]
        # cat holds the namespace open, and ends when its input does: with this process at the latest.
        holder = subprocess.Popen(
            [*unshare, "sh", "-c", "ip link set lo up && echo ready && exec cat"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        self._cleanup.enter_context(holder)
        answer = holder.stdout.readline().strip()
        if answer != "ready":
            pytest.skip(f"SoapySDRServer needs a private network namespace: {answer}")
        self._enter_namespace = [*nsenter, f"--target={holder.pid}", "--"]

    def _start_server(self, name):
        port = self._ports[name] = _free_port()
        if name == "rtl_tcp":
            argv = ["rtl_tcp", "-a", LOOPBACK, "-p", str(port)]
            environment = self._environment([])
        else:
            argv = ["SoapySDRServer", f"--bind={LOOPBACK}:{port}"]
            environment = self._environment([REMOTE_DRIVERS[name]])
            environment["LD_LIBRARY_PATH"] += f"{os.pathsep}{self.built.server_libraries}"
        environment["GMDSS_STAND_IN_NAME"] = name
        # A server must not outlive a test run that is killed.
        command = self._command(["setpriv", "--pdeathsig", "KILL", *argv])
        with (self.folder / f"{name}.output").open("w") as output:
            server = subprocess.Popen(
                command, env=environment, stdin=subprocess.DEVNULL, stdout=output, stderr=subprocess.STDOUT
            )
        self.servers[name] = server
        self._cleanup.callback(_stop, server)
        deadline = time.monotonic() + START_TIMEOUT_S
        while server.poll() is None and time.monotonic() < deadline:
            if _is_listening(server.pid, port):
                return
            time.sleep(0.01)
        raise RuntimeError(f"the server for {name} did not start:\n{self.server_output(name)}")
