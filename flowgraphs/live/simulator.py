"""A radio that needs no hardware: `sim`, or `sim:KEY=VALUE,...`.

    transmitter -> cable -> attenuator -> noise -> receive gain -> clipping

It runs by the wall clock, and hears every simulated transmitter on its cable. While there is none, it hears
the scene.
"""

import math
import time

import numpy as np

from ...dsp.arrays import Complexes, Samples, phasor
from ...dsp.resampler import interpolate
from ...sdr.errors import RadioError
from ...sdr.radios.cable import Cable, Ring
from ...sdr.radios.profiles import Profile
from ...sdr.radios.radio import BLOCK_S, Abilities, Chunk, Radio, Setting, Transmitter, key_values
from ..common.errors import check_range
from .scene import Scene

# Chosen: about what the common radios reach between them.
_FREQUENCIES_HZ = ((100e3, 6e9),)
# Chosen: from audio to more than the receivers need.
_RATES_HZ = ((8e3, 10e6),)
# Chosen: a usual range of receive gains.
_GAINS_DB = (0.0, 50.0)
# Chosen: and of transmit levels.
_LEVELS_DB = (-40.0, 0.0)
# Chosen: the usual receive gain. Behind as much attenuation, a sender's full scale is then the receiver's.
_USUAL_GAIN_DB = 30
# Chosen: each setting's default, least and most. Noise is in dBFS/Hz at the usual gain.
_NUMBERS = {
    "attenuation": (30, 0, 200),
    "noise": (-105, -200, -40),
    "ppm": (0, -500, 500),
    "speed": (1, 1, 1e6),
}
# Chosen: a transmitter writes this far ahead of the clock, so that another process finds its samples in time.
_LEAD_S = 0.25
# Chosen: with a margin, as the latency of its profile.
_LATENCY_S = _LEAD_S + 0.1
# Chosen: two stretches of this much noise are added, because fresh noise would cost more than the receivers
# do.
_NOISE_POOL = 1 << 20
# Chosen: a sender is not heard if it shares less than this of the narrower band.
_LEAST_SHARED = 0.02


class SimulatedRadio(Radio):
    profile = Profile(
        "simulator", receive_gain=_USUAL_GAIN_DB, latency_s=_LATENCY_S, latency_transfers=0, images=0
    )
    has_sample_clock = False
    confirms_gain = True
    receiving = Abilities(_FREQUENCIES_HZ, _RATES_HZ, _GAINS_DB, ("cable",))
    sending = Abilities(_FREQUENCIES_HZ, _RATES_HZ, _LEVELS_DB, ("cable",))

    def __init__(self, address: str = "") -> None:
        self.name = f"sim:{address}".rstrip(":")
        given = key_values(address.lower())
        if unknown := given.keys() - {*_NUMBERS, "cable", "scene"}:
            raise RadioError(
                f"sim has no setting {min(unknown)!r}; it has cable, scene, {', '.join(_NUMBERS)}"
            )
        self._numbers: dict[str, float] = {}
        for key, (default, least, most) in _NUMBERS.items():
            try:
                self._numbers[key] = float(given.get(key, str(default)))
            except ValueError:
                raise RadioError(f"sim's {key} must be a number, not {given[key]!r}") from None
            check_range(f"sim's {key}", self._numbers[key], least, most)
        if (scene := given.get("scene", "off" if "cable" in given else "on")) not in ("on", "off"):
            raise RadioError(f"sim's scene is on or off, not {scene!r}")
        self._has_scene = scene == "on"
        self._cable = Cable(given.get("cable", "bench"))
        self._scale = 1 + 1e-6 * self._numbers["ppm"]
        self._random = np.random.default_rng()

    def start(self, setting: Setting) -> Setting:
        self._center_hz, self._rate_hz = setting.center_hz * self._scale, setting.rate_hz * self._scale
        self._gain = 10 ** (((setting.gain_db or 0) - _USUAL_GAIN_DB) / 20)
        self._scene = Scene(self._center_hz, self._rate_hz) if self._has_scene else None
        size = math.sqrt(10 ** (self._numbers["noise"] / 10) * self._rate_hz / 2)
        unit_noise = self._random.standard_normal(2 * _NOISE_POOL, np.float32).view(np.complex64)
        self._noise = unit_noise * np.float32(size)
        # Loads the kernel before the clock starts.
        interpolate(lambda start, stop: self._noise[start:stop], 0.0, 1.0, 1)
        self._start_s, self._frames = time.time(), 0
        return setting

    def read(self) -> Chunk:
        count, since_s = round(BLOCK_S * self._rate_hz), self._frames / self._rate_hz
        self._frames += count
        time.sleep(max(self._start_s + (since_s + BLOCK_S) / self._numbers["speed"] - time.time(), 0))
        samples = self._fresh_noise(count)
        rings = self._cable.rings(self._start_s + since_s)
        cable_gain = np.float32(10 ** ((_USUAL_GAIN_DB - self._numbers["attenuation"]) / 20))
        for ring in rings:
            samples += self._hear(ring, since_s, count) * cable_gain
        if self._scene and not rings:
            self._scene.add(samples, since_s)
        values = samples.view(np.float32)
        values *= self._gain
        return Chunk(values.clip(-1, 1, out=values).view(np.complex64))

    def stop(self) -> None:
        self._scene = None

    def tune_transmitter(self, setting: Setting, calibration_hz: float) -> Setting:
        return setting

    def unguarded_transmitter(self, setting: Setting) -> Transmitter:
        ring = self._cable.plug_in(
            time.time() + _LEAD_S, setting.center_hz * self._scale, setting.rate_hz * self._scale
        )
        return _SimulatedTransmitter(ring, setting.gain_db or 0.0, self._numbers["speed"] == 1)

    def _fresh_noise(self, count: int) -> Complexes:
        first, second = self._random.integers(_NOISE_POOL - count, size=2)
        total = self._noise[first : first + count] + self._noise[second : second + count][::-1]
        return total * np.float32(0.5**0.5)

    def _hear(self, ring: Ring, since_s: float, count: int) -> Complexes:
        """The part of its band that lies in ours."""
        low_hz = max(ring.center_hz - ring.rate_hz / 2, self._center_hz - self._rate_hz / 2)
        high_hz = min(ring.center_hz + ring.rate_hz / 2, self._center_hz + self._rate_hz / 2)
        if high_hz - low_hz < _LEAST_SHARED * min(ring.rate_hz, self._rate_hz):
            return np.zeros(count, np.complex64)
        middle_hz = (low_hz + high_hz) / 2

        def read(start: int, stop: int) -> Complexes:
            held = ring.read(start, stop)
            return held * phasor(
                (start + np.arange(len(held))) * ((ring.center_hz - middle_hz) / ring.rate_hz)
            )

        first = (self._start_s - ring.start_s + since_s) * ring.rate_hz
        shared = interpolate(
            read, first, ring.rate_hz / self._rate_hz, count, (high_hz - low_hz) / ring.rate_hz
        )
        return shared * phasor((since_s + np.arange(count) / self._rate_hz) * (middle_hz - self._center_hz))


class _SimulatedTransmitter:
    transfer_s = BLOCK_S

    def __init__(self, ring: Ring, level_db: float, is_real_time: bool) -> None:
        self._ring, self.is_real_time = ring, is_real_time
        self.level_db: float | None = level_db
        self._gain = np.float32(10 ** (level_db / 20))
        self._underflows = 0

    def write(self, samples: Samples) -> None:
        if self._ring.end_s < time.time():
            self._underflows += 1
        self._ring.write(samples * self._gain)

    def end_burst(self) -> None:
        """Nothing is kept back."""

    def underflows(self) -> int:
        count, self._underflows = self._underflows, 0
        return count

    def mute(self) -> None:
        self._gain = np.float32(0)

    def close(self) -> None:
        self._ring.cut_at(time.time())
        self._ring.remove()
