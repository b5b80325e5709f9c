"""Makes the captures that are missing from this folder. All are test-coded, with made-up identities.

Then store their expectations with `gmdss replay captures --update`.
"""

from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from gmdss.codec import dsc, sgb, stdc
from gmdss.codec.beacon import compose
from gmdss.flowgraphs import Waveform, generate
from gmdss.flowgraphs.beacon import bursts
from gmdss.flowgraphs.dsc import calls
from gmdss.flowgraphs.homer import sweeps
from gmdss.flowgraphs.sgb import bursts as spread_bursts
from gmdss.flowgraphs.stdc import channel
from gmdss.sdr import CaptureWriter

Placed = tuple[Waveform, float, float, float]
"""A signal with its start in s, its offset in Hz and its C/N0 in dB-Hz."""


def cheap_radio(path: Path, rate_hz: float, center_hz: float, duration_s: float, *signals: Placed) -> None:
    """An 8-bit receiver with its noise, DC spike, spur, IQ imbalance and phase noise."""
    random = np.random.default_rng(1)
    count = round(duration_s * rate_hz)
    samples = random.standard_normal(2 * count).view(complex) / np.sqrt(2)
    for waveform, start_s, offset_hz, cn0_dbhz in signals:
        samples += np.sqrt(10 ** (cn0_dbhz / 10) / rate_hz) * waveform.render(
            rate_hz, -start_s, count, offset_hz
        )
    samples *= np.exp(1j * np.cumsum(random.standard_normal(count)) * np.sqrt(0.5 / rate_hz))
    samples += 0.01 * samples.conj() + 0.6 + 0.2 * np.exp(2j * np.pi * 0.317 * np.arange(count))
    start_utc = datetime(2026, 1, 1, 12, tzinfo=UTC)
    with CaptureWriter(path, rate_hz, center_hz=center_hz, start_utc=start_utc, format="cu8") as writer:
        writer.write(0.8 * samples / np.abs(samples).max())


def two_beacons(path: Path) -> None:
    strong = bursts(compose(latitude=43.5123, longitude=-1.2567, test_data="00C0DE"), bit_rate=401.3)
    weak = bursts(compose("national/test", serial=4242, latitude=-33.9, longitude=151.4), drift_hz_s=-40)
    cheap_radio(path, 250e3, 406.05e6, 1.4, (strong, 0.3, -22_810, 58), (weak, 0.55, -10_790, 34))


def beacon_audio(path: Path) -> None:
    self_test = bursts(compose("user/test-user", test_data="5E1F", self_test=True), deviation_rad=1.04)
    generate(self_test, path, audio=True, deemphasis=True, rate_hz=22_050, offset_hz=900, cn0_dbhz=54, seed=1)


def channel_70(path: Path) -> None:
    request, reply = dsc.compose("position"), dsc.compose("position-ack", latitude=43.5123, longitude=-1.2567)
    cheap_radio(path, 96e3, 156.5e6, 1.8, (calls(request), 0.1, 24_100, 60), (calls(reply), 0.9, 26_300, 43))


def hf_audio(path: Path) -> None:
    call = dsc.compose("individual", band="hf", rx_hz=8291e3, tx_hz=8291e3)
    generate(calls(call, "hf"), path, rate_hz=8000, offset_hz=-640, ebn0_db=9, seed=1)


def homer(path: Path) -> None:
    cheap_radio(path, 24e3, 121.655e6, 3.0, (sweeps(duration_s=2.5, sweep_rate_hz=2.6), 0.3, -4700, 55))


def inmarsat_c(path: Path) -> None:
    text = "TEST ONLY. LABORATORY EXERCISE, NOT A REAL WARNING.\n"
    messages = [stdc.compose(text * 12), stdc.compose(text, service=24, address="17S179W450")]
    cheap_radio(
        path, 9600, 1541.452e6, 18, (channel(messages, drift_hz_s=0.4, clock_ppm=150), 0.4, -2300, 35)
    )


def both_generations(path: Path) -> None:
    second = spread_bursts(
        sgb.compose(mmsi="201999999", latitude=43.5123, longitude=-1.2567), chip_rate=38_401.2
    )
    cheap_radio(path, 128e3, 406.04e6, 1.3, (second, 0.1, 12_400, 45), (bursts(), 0.5, -600, 52))


MAKERS: dict[str, Callable[[Path], None]] = {
    "both-generations.sigmf-meta": both_generations,
    "homer.sigmf-meta": homer,
    "stdc-egc.sigmf-meta": inmarsat_c,
    "dsc-vhf-position.sigmf-meta": channel_70,
    "dsc-hf-audio.wav": hf_audio,
    "two-beacons.sigmf-meta": two_beacons,
    "beacon-self-test-audio.wav": beacon_audio,
}

if __name__ == "__main__":
    for name, make in MAKERS.items():
        if not (path := Path(__file__).with_name(name)).exists():
            make(path)
