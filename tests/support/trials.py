"""One seeded trial: a device near a limit, through a radio, into a meter."""

import json
import tempfile
import zlib
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from gmdss.lab import measure, measure_samples

from . import radios
from .devices import beacon, beacon_run, dsc_direct, dsc_vhf, homer, second_generation, stuck_beacon, terminal
from .devices.model import Aim, Device

MAKERS = {
    "beacon": beacon,
    "beacon-run": beacon_run,
    "beacon-stuck": stuck_beacon,
    "homer": homer,
    "dsc-vhf": dsc_vhf,
    "dsc-hf": dsc_direct.HF_TRANSMITTER,
    "dsc-vhf-audio": dsc_direct.VHF_ENCODER,
    "dsc-hf-audio": dsc_direct.HF_ENCODER,
    "sgb": second_generation,
    "terminal": terminal,
}
FAMILIES = {"documented": radios.documented, "ordinary": radios.ordinary, "ideal": radios.ideal}
EPOCH = datetime(2025, 1, 1, tzinfo=UTC)


@dataclass
class Trial:
    family: str
    aim: Aim
    setup: radios.Setup
    radio: radios.Radio
    device: Device
    captured: list
    """Each piece's start by the radio's clock, and its samples."""
    report: object = None

    @property
    def truths(self):
        return self.device.truths

    @property
    def bench(self):
        return self.radio.bench(self.device.power_dbm, self.device.antenna_gain_dbi)

    @property
    def center_hz(self):
        return self.radio.center_hz(self.device.carrier_hz)


def prepared(meter, seed, family=None):
    """A trial without its report. Even seeds have a documented bench; each pair takes the next target."""
    maker, key = MAKERS[meter], zlib.crc32(meter.encode())
    family = family or ("ordinary" if seed % 2 else "documented")
    for_device, for_radio = (np.random.default_rng([key, seed, n]) for n in range(2))
    aim = Aim(maker.TARGETS[seed // 2 % len(maker.TARGETS)], for_device.random() < 0.5)
    setup = maker.setup(for_device, aim.id)
    radio = FAMILIES[family](for_radio, setup)
    device = maker.make(for_device, aim, radio)
    captured = [
        (start_s * (1 + 1e-6 * radio.ppm), radio.receive(ideal, device.carrier_hz, n, len(device.pieces)))
        for n, (start_s, ideal) in enumerate(device.pieces)
    ]
    return Trial(family, aim, setup, radio, device, captured)


def trial(meter, seed, family=None):
    made = prepared(meter, seed, family)
    made.report = measured(made)
    return made


def measured(made):
    device, rate_hz = made.device, made.radio.rate_hz
    options = {"bench": made.bench, "signals": [device.signal], **device.options}
    if len(made.captured) == 1:
        samples = made.captured[0][1]
        return measure_samples(samples, rate_hz, device.standard, center_hz=made.center_hz, **options)
    with tempfile.TemporaryDirectory() as folder:
        return measure(write_sigmf(made, Path(folder, "run.sigmf-meta")), device.standard, **options)


def write_sigmf(made, path):
    """One segment with a time stamp for each piece of IQ."""
    segments, first = [], 0
    for start_s, samples in made.captured:
        stamp = f"{EPOCH + timedelta(seconds=start_s):%Y-%m-%dT%H:%M:%S.%fZ}"
        segments.append(
            {"core:sample_start": first, "core:frequency": made.center_hz, "core:datetime": stamp}
        )
        first += len(samples)
    whole = {"core:datatype": "cf32_le", "core:sample_rate": made.radio.rate_hz, "core:version": "1.0.0"}
    path.write_text(json.dumps({"global": whole, "captures": segments, "annotations": []}))
    np.concatenate([samples for _, samples in made.captured]).tofile(path.with_suffix(".sigmf-data"))
    return path
