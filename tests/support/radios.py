"""Radios with the flaws of real ones, and the bench files that honestly describe them."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import fft, signal

from gmdss.lab import Bench

LEVEL_UNCERTAINTY_DB = 0.3
USUAL_PASSBAND = 0.8
NARROWEST_FILTER_HZ = 6e3
WANDER_STEP_S = 0.1
# Phase noise rises towards the carrier between these offsets, which adds about 1 dB at 1 kHz.
CLOSE_IN_HZ = (100.0, 500.0)
CLOSE_IN_EXCESS_DB = 1.5
AGC_STEP_S = 1e-3
AGC_MOST_STEPS = 4000


@dataclass(frozen=True)
class Setup:
    """What the documentation asks of a bench for one measurement."""

    rates_hz: tuple
    offsets_hz: tuple
    cn0_dbhz: tuple
    poor_rates_hz: tuple
    """What an ordinary radio may use instead."""
    least_input_rate_hz: float = 0.0
    """Below this the ideal signal would alias."""
    narrowest_filter_hz: float = NARROWEST_FILTER_HZ
    needs_range: bool = False
    """The clause needs 16 bits and a clean synthesiser."""
    is_audio: bool = False
    unserved: tuple = ()
    """IDs for which such a bench is not the documented one."""


@dataclass(frozen=True)
class Agc:
    attack_s: float
    release_s: float
    range_db: float
    """How much more gain it has in the quiet than on the signal."""


@dataclass(frozen=True)
class Radio:
    """By default it has no flaws. Levels in dBFS and dBc are those of an ideal signal of amplitude 1."""

    rate_hz: float
    seed: int = 0
    oversampling: int = 1
    is_audio: bool = False
    offset_hz: float = 0.0
    """Where the device's carrier lies in the capture."""
    ppm: float = 0.0
    wander: float = 0.0
    """The reference's fractional rms change from one 100 ms to the next."""
    phase_noise_dbc_hz: float | None = None
    loop_hz: float = 10e3
    spur: tuple | None = None
    """The offset in Hz and the dBc of a pair of sidebands."""
    cn0_dbhz: float | None = None
    bandwidth_hz: float | None = None
    filter_order: int | None = None
    """Of an analogue Butterworth filter. Otherwise the filter is flat, with linear phase."""
    level_dbfs: float = -6.0
    level_error_db: float = 0.0
    image_db: float | None = None
    dc_dbfs: float | None = None
    blocker_hz: float | None = None
    agc: Agc | None = None
    gain_step_db: float | None = None
    bits: int | None = None
    losses: tuple = ()
    """How many samples each loss takes."""
    fills_losses: bool = False
    is_calibrated: bool = True
    declared: dict = field(default_factory=dict)
    """Further keys of the bench file."""

    @property
    def input_rate_hz(self):
        """The true rate at which `receive` wants the ideal signal: the crystal moves the clock too."""
        return self.oversampling * self.rate_hz * (1 + 1e-6 * self.ppm)

    @property
    def view_hz(self):
        """The flat part of the passband, counted from the device's carrier."""
        half_hz = (self.bandwidth_hz or USUAL_PASSBAND * self.rate_hz) / 2
        if self.filter_order:
            half_hz *= 0.7
        return -half_hz - self.offset_hz, half_hz - self.offset_hz

    def center_hz(self, carrier_hz):
        """The frequency that the radio is set to, and believes."""
        if self.is_audio:
            return None
        return float(round((carrier_hz - self.offset_hz) / (1 + 1e-6 * self.ppm)))

    def bench(self, power_dbm, antenna_gain_dbi=None):
        """For a device whose amplitude of 1 is `power_dbm`."""
        keys = dict(self.declared)
        if self.is_calibrated and not self.is_audio:
            gain_db = self.level_dbfs + 20 * math.log10(abs(self._response(np.array([self.offset_hz]))[0]))
            keys["dbm_at_full_scale"] = -20.0
            keys["attenuation_db"] = power_dbm - gain_db + 20 + self.level_error_db
            keys["level_uncertainty_db"] = LEVEL_UNCERTAINTY_DB
        return Bench(antenna_gain_dbi=antenna_gain_dbi, **keys)

    def flaws(self):
        perfect = Radio(0.0)
        changed = {name: value for name, value in vars(self).items() if value != getattr(perfect, name)}
        return " ".join(f"{name}={_short(value)}" for name, value in changed.items() if name != "seed")

    def receive(self, ideal, carrier_hz=0.0, piece=0, piece_count=1):
        """`ideal` is at `input_rate_hz`, with `carrier_hz` at zero. For audio it is the analytic signal.

        A recording may come in pieces. Each has its own noise; a loss or a gain step falls in one of them.
        """
        fixed, random = np.random.default_rng(self.seed), np.random.default_rng([self.seed, piece + 1])
        image_turn, dc_turn = np.exp(2j * np.pi * fixed.random(2))
        step_piece, *loss_pieces = fixed.integers(piece_count, size=1 + len(self.losses))
        samples = self._filtered(self._mixed(ideal, carrier_hz, random), random)
        samples *= np.float32(10 ** (self.level_dbfs / 20))
        if self.image_db is not None:
            samples += np.complex64(10 ** (self.image_db / 20) * image_turn) * samples.conj()
        if self.dc_dbfs is not None:
            dc = np.complex64(10 ** (self.dc_dbfs / 20) * dc_turn)
        else:
            dc = np.complex64(0)
        # A blocker has long settled on the radio's own DC, so only what it does to the signal remains.
        samples = self._blocked(samples) if self.blocker_hz else samples + dc
        if self.agc:
            samples *= self._agc_gain(samples)
        busy = np.flatnonzero(ideal[:: self.oversampling]) if self.losses or self.gain_step_db else None
        if self.gain_step_db and piece >= step_piece:
            first = random.choice(busy) if piece == step_piece else 0
            samples[first:] *= np.float32(10 ** (self.gain_step_db / 20))
        samples = self._quantised(samples)
        for count, loss_piece in zip(self.losses, loss_pieces, strict=True):
            if loss_piece == piece:
                samples = self._with_loss(samples, random.choice(busy), count)
        return samples.real.copy() if self.is_audio else samples

    def _mixed(self, ideal, carrier_hz, random):
        if self.is_audio:
            return ideal
        rate, count = self.input_rate_hz, len(ideal)
        shift_hz = carrier_hz - self.center_hz(carrier_hz) * (1 + 1e-6 * self.ppm)
        times = np.arange(count) / rate
        cycles = shift_hz * times + random.random()
        if self.wander:
            knots = np.arange(0, times[-1] + WANDER_STEP_S, WANDER_STEP_S)
            errors_hz = random.normal(0, self.wander * carrier_hz, len(knots))
            cycles += np.cumsum(np.interp(times, knots, errors_hz)) / rate
        phase = _radians(cycles)
        if self.phase_noise_dbc_hz is not None:
            phase += self._phase_noise(count, random)
        if self.spur and self.spur[0] < rate / 2:
            phase += np.float32(2 * 10 ** (self.spur[1] / 20)) * np.sin(_radians(self.spur[0] * times))
        return ideal * _phasor(phase)

    def _phase_noise(self, count, random):
        """Flat from 1 kHz to the loop's bandwidth, and 20 dB a decade down beyond."""
        rate = self.input_rate_hz
        pole, zero, loop = np.exp(-2 * np.pi * np.array([*CLOSE_IN_HZ, self.loop_hz]) / rate)
        size = math.sqrt(rate * 10 ** (self.phase_noise_dbc_hz / 10)) * (1 - loop) * math.sqrt(pole / zero)
        white = random.standard_normal(count, np.float32)
        return signal.lfilter([size, -size * zero], np.poly([pole, loop]), white).astype(np.float32)

    def _response(self, hertz):
        if self.bandwidth_hz is None:
            return (np.abs(hertz) <= self.rate_hz / 2).astype(np.float32)
        edge_hz = self.bandwidth_hz / 2
        if self.filter_order:
            places, product = (1j * hertz / edge_hz).astype(np.complex64), np.complex64(1)
            for pole in signal.buttap(self.filter_order)[1]:
                product = product * (places - np.complex64(pole))
            return 1 / product
        # It is 10 dB down at half the rate.
        skirt_hz = min(self.rate_hz / 2 - edge_hz, edge_hz / 4)
        beyond = np.clip((np.abs(hertz) - edge_hz) / skirt_hz, 0, 2.3).astype(np.float32)
        return np.exp(np.float32(-1.15) * beyond**3)

    def _filtered(self, samples, random):
        """Thermal noise, the IF filter over both, and decimation."""
        count = len(samples) // self.oversampling
        size = fft.next_fast_len(count)
        wide = size * self.oversampling
        response = self._response(fft.fftfreq(wide, 1 / (self.rate_hz * self.oversampling)))
        spectrum = (fft.fft(samples, wide) * response).reshape(self.oversampling, size).mean(axis=0)
        if self.cn0_dbhz is not None:
            powers = (np.abs(response) ** 2).reshape(self.oversampling, size).sum(axis=0)
            spread = np.sqrt(powers * np.float32(size * self.rate_hz / 2 / 10 ** (self.cn0_dbhz / 10)))
            spectrum += spread * random.standard_normal(2 * size, np.float32).view(np.complex64)
        return fft.ifft(spectrum, overwrite_x=True)[:count].astype(np.complex64, copy=False)

    def _blocked(self, samples):
        pole = math.exp(-2 * math.pi * self.blocker_hz / self.rate_hz)
        gain = (1 + pole) / 2
        return signal.lfilter([gain, -gain], [1, -pole], samples).astype(np.complex64)

    def _agc_gain(self, samples):
        step = max(round(AGC_STEP_S * self.rate_hz), len(samples) // AGC_MOST_STEPS)
        blocks = np.abs(samples[: len(samples) // step * step]).reshape(-1, step)
        wanted_db = self.level_dbfs - 10 * np.log10(np.mean(blocks**2, axis=1) + 1e-20)
        attack, release = -np.expm1(-step / self.rate_hz / np.array([self.agc.attack_s, self.agc.release_s]))
        wanted_db = np.minimum(wanted_db, self.agc.range_db).tolist()
        gains_db = [wanted_db[0]]
        for wanted in wanted_db:
            speed = attack if wanted < gains_db[-1] else release
            gains_db.append(gains_db[-1] + speed * (wanted - gains_db[-1]))
        gains = 10 ** (np.array(gains_db) / 20)
        return np.interp(np.arange(len(samples)), step * np.arange(len(gains)), gains).astype(np.float32)

    def _quantised(self, samples):
        if self.bits is None:
            return samples
        steps = 2 ** (self.bits - 1)
        return (np.clip(np.rint(samples.view(np.float32) * steps), -steps, steps - 1) / steps).view(
            np.complex64
        )

    def _with_loss(self, samples, first, count):
        filling = np.zeros(len(samples[first : first + count]) if self.fills_losses else 0, samples.dtype)
        return np.concatenate([samples[:first], filling, samples[first + count :]])


def _radians(cycles):
    return (cycles - np.rint(cycles)).astype(np.float32) * np.float32(2 * np.pi)


def _phasor(phase):
    values = np.empty(len(phase), np.complex64)
    values.real, values.imag = np.cos(phase), np.sin(phase)
    return values


def _short(value):
    if isinstance(value, Agc):
        value = vars(value)
    if isinstance(value, dict):
        return "(" + ",".join(f"{name}:{_short(item)}" for name, item in value.items()) + ")"
    if isinstance(value, tuple):
        return "(" + ",".join(map(_short, value)) + ")"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _spread(random, low, high):
    """Evenly on a logarithmic scale."""
    return math.exp(random.uniform(math.log(low), math.log(high)))


def _sign(random):
    return float(random.choice((-1, 1)))


def _plain(random, setup, rates_hz):
    rate_hz = float(random.choice(rates_hz))
    oversampling = max(math.ceil(setup.least_input_rate_hz / rate_hz), 1)
    return Radio(rate_hz, int(random.integers(1 << 32)), oversampling, setup.is_audio)


def _as_sound_card(radio):
    declared = {name: value for name, value in radio.declared.items() if "dbc" not in name}
    return replace(
        radio, offset_hz=0.0, wander=0.0, phase_noise_dbc_hz=None, spur=None, image_db=None, declared=declared
    )


def ideal(random, setup):
    """The documented tuning with next to no flaws, to check truths by."""
    return replace(
        _plain(random, setup, setup.rates_hz),
        offset_hz=0.0 if setup.is_audio else _sign(random) * random.uniform(*setup.offsets_hz),
        cn0_dbhz=setup.cn0_dbhz[1] + 15,
        declared={"reference_accuracy_ppm": 0.001, "reference_stability": 1e-12},
    )


def documented(random, setup):
    """A bench that is used as the documentation says."""
    radio = _plain(random, setup, setup.rates_hz)
    accuracy_ppm, stability = random.uniform(0.01, 0.05), random.uniform(1e-11, 3e-11)
    if setup.needs_range:
        bits, phase_noise, spur_dbc = 16, random.uniform(-138, -128), random.uniform(-110, -95)
    else:
        bits, phase_noise = int(random.choice((8, 8, 12, 16))), random.uniform(-110, -95)
        spur_dbc = random.uniform(-90, -70)
    radio = replace(
        radio,
        offset_hz=_sign(random) * random.uniform(*setup.offsets_hz),
        ppm=random.uniform(-1, 1) * accuracy_ppm,
        wander=random.uniform(0.1, 0.5) * stability,
        phase_noise_dbc_hz=phase_noise,
        loop_hz=random.uniform(10e3, 30e3),
        spur=(_spread(random, 1e3, 100e3), spur_dbc),
        cn0_dbhz=random.uniform(*setup.cn0_dbhz),
        bandwidth_hz=random.uniform(USUAL_PASSBAND, 0.9) * radio.rate_hz,
        level_dbfs=random.uniform(-15, -6),
        level_error_db=random.uniform(-1, 1) * LEVEL_UNCERTAINTY_DB,
        image_db=random.uniform(-55, -35),
        dc_dbfs=random.uniform(-50, -25),
        bits=bits,
        declared={
            "reference_accuracy_ppm": accuracy_ppm,
            "reference_stability": stability,
            "phase_noise_dbc_hz": phase_noise + CLOSE_IN_EXCESS_DB,
            "spur_dbc": spur_dbc,
        },
    )
    return replace(_as_sound_card(radio), bits=16) if setup.is_audio else radio


def ordinary(random, setup):
    """Any radio, used in any way. Its bench file may be silent, but does not lie."""
    rates_hz = setup.poor_rates_hz if random.random() < 0.4 else setup.rates_hz
    radio = _plain(random, setup, rates_hz)
    for draw in (_tuning, _reference, _synthesiser, _front_end, _gain, _losses):
        radio = draw(random, setup, radio)
    return _as_sound_card(radio) if setup.is_audio else radio


def _tuning(random, setup, radio):
    bandwidth_hz, order, declared = random.uniform(USUAL_PASSBAND, 0.9) * radio.rate_hz, None, {}
    if random.random() < 0.3:
        bandwidth_hz = _spread(random, setup.narrowest_filter_hz, USUAL_PASSBAND * radio.rate_hz)
        if random.random() < 0.5:
            order = int(random.integers(4, 8))
        if random.random() < 0.25:
            declared = {"bandwidth_hz": bandwidth_hz}
    if random.random() < 0.4:
        offset_hz = _spread(random, 2, 1e3)
    else:
        offset_hz = random.uniform(1e3, max(min(0.3 * bandwidth_hz, setup.offsets_hz[1]), 1e3))
    return replace(
        radio,
        bandwidth_hz=bandwidth_hz,
        filter_order=order,
        offset_hz=_sign(random) * offset_hz,
        declared=declared,
    )


def _reference(random, setup, radio):
    if random.random() < 0.5:
        accuracy_ppm, stability = _spread(random, 0.5, 30), _spread(random, 1e-10, 5e-9)
    else:
        accuracy_ppm, stability = _spread(random, 0.01, 0.5), _spread(random, 1e-11, 1e-10)
    declared = dict(radio.declared)
    if random.random() < 0.6:
        declared["reference_accuracy_ppm"] = accuracy_ppm
    if random.random() < 0.6:
        declared["reference_stability"] = stability
    ppm, wander = random.uniform(-1, 1) * accuracy_ppm, random.uniform(0.1, 0.5) * stability
    return replace(radio, ppm=ppm, wander=wander, declared=declared)


def _synthesiser(random, setup, radio):
    if random.random() < 0.5:
        phase_noise = random.uniform(-95, -80)
    else:
        phase_noise = random.uniform(-135 if setup.needs_range else -110, -95)
    spur = (_spread(random, 1e3, 100e3), random.uniform(-80, -50)) if random.random() < 0.3 else None
    declared = dict(radio.declared)
    if random.random() < 0.3:
        declared["phase_noise_dbc_hz"] = phase_noise + CLOSE_IN_EXCESS_DB
        declared["spur_dbc"] = spur[1] if spur else -120.0
    loop_hz = random.uniform(10e3, 100e3)
    return replace(radio, phase_noise_dbc_hz=phase_noise, loop_hz=loop_hz, spur=spur, declared=declared)


def _front_end(random, setup, radio):
    level_dbfs = random.uniform(0.5, 6) if random.random() < 0.08 else random.uniform(-30, -3)
    weakening_db = random.uniform(0, 30) if random.random() < 0.4 else 0.0
    return replace(
        radio,
        level_dbfs=level_dbfs,
        cn0_dbhz=random.uniform(*setup.cn0_dbhz) - weakening_db,
        image_db=random.uniform(-50, -25) if random.random() < 0.8 else None,
        dc_dbfs=level_dbfs + random.uniform(-45, -15) if random.random() < 0.8 else None,
        blocker_hz=_spread(random, 1, 100) if random.random() < 0.3 else None,
        bits=int(random.choice((8, 8, 8, 12, 16))),
    )


def _gain(random, setup, radio):
    chance = random.random()
    if chance < 0.15:
        agc = Agc(_spread(random, 1e-3, 50e-3), _spread(random, 0.05, 1), random.uniform(3, 25))
        return replace(radio, agc=agc, is_calibrated=False)
    if chance < 0.25:
        return replace(radio, gain_step_db=_sign(random) * random.uniform(0.5, 6), is_calibrated=False)
    error_db = random.uniform(-1, 1) * LEVEL_UNCERTAINTY_DB
    return replace(radio, level_error_db=error_db, is_calibrated=random.random() < 0.8)


def _losses(random, setup, radio):
    if random.random() >= 0.2:
        return radio
    counts = tuple(round(_spread(random, 4, 4096)) for _ in range(random.integers(1, 4)))
    return replace(radio, losses=counts, fills_losses=random.random() < 0.4)
