"""A single burst of a first-generation beacon."""

import numpy as np

from ..radios import Setup
from . import analyser, burst, shapes
from .burst import QCVN, Burst
from .model import QUIET_S, Device, Limit, discrete

TARGETS = (
    "output_power",
    "frequency",
    "spectrum_mask",
    "phase_positive",
    "phase_negative",
    "modulation_sense",
    "rise_time",
    "fall_time",
    "symmetry",
    "transmission_time",
    "message_length",
    "preamble",
    "bit_rate",
    "carrier_rise_time",
    "coding",
)
MARGIN = Limit(0, None, 2)
MASK_OFFSETS_HZ = np.array([3e3, 7e3, 12e3, 24e3])
MASK_DBC = np.array([-20.0, -30.0, -35.0, -40.0])
MASK_LEEWAY_DB = 0.2
ANALYSER_RATE_HZ = 128e3
SPUR_OFFSETS_HZ = ((3.5e3, 6.5e3), (7.5e3, 11.5e3), (12.5e3, 22e3), (24.5e3, 30e3))
BAND_START_HZ = 406e6
PROTECTED_BITS = np.arange(26, 106)
RAMP_ROOM_S = 0.02
UNTOUCHED_BY_A_SPUR = ("modulation_sense",)


def setup(random, target):
    return Setup((250e3,), (10e3, 30e3), (75, 95), (24e3, 48e3, 96e3, 125e3), least_input_rate_hz=190e3)


def make(random, aim, radio):
    standard = QCVN if aim.id == "message_length" else str(random.choice(burst.STANDARDS))
    channel = _channel(random, aim, standard)
    carrier_hz = aim.value(random, "frequency", channel)
    shape = Burst.good(random, standard)
    _aim_modulation(random, aim, shape, standard)
    _aim_timing(random, aim, shape)
    flips = random.integers(1, 3) if aim.breaks("coding") else 0
    shape.bits[random.choice(PROTECTED_BITS, flips, replace=False)] ^= 1
    truths, spur = shape.truths(standard), None
    if aim.id == "spectrum_mask":
        spur = _spur(random, shape, carrier_hz, aim.near(random, MARGIN))
        truths = {name: truths[name] for name in UNTOUCHED_BY_A_SPUR}
    truths["frequency"] = channel.truth(carrier_hz)
    truths["coding"] = discrete(flips, 0)
    truths["spectrum_mask"] = _mask_truth(shape, spur)
    rate_hz = radio.input_rate_hz
    samples = shapes.padded(
        _samples(shape, spur, rate_hz, random.random()), rate_hz, *random.uniform(*QUIET_S, 2)
    )
    kept = ("continuous_carrier",)
    return Device(standard, "beacon", carrier_hz, [(0.0, samples)], truths, kept, shape.power_dbm[0])


def _channel(random, aim, standard):
    if standard != QCVN:
        return burst.CHANNEL_B
    # Channel C begins where B ends, so B has no outside there.
    channels = burst.LATER_CHANNELS if aim.id == "frequency" else (burst.CHANNEL_B, *burst.LATER_CHANNELS)
    return channels[random.integers(len(channels))]


def _changing(random, aim, limit, most_change, may_be_late):
    """An early and a late value. Half of the devices are near the limit in only a part of the burst."""
    value = aim.near(random, limit)
    if random.random() < 0.5:
        return value, value
    milder = value + np.sign(limit.middle - value) * min(
        random.uniform(0, most_change), abs(limit.middle - value)
    )
    return (milder, value) if may_be_late and random.random() < 0.5 else (value, milder)


def _aim_modulation(random, aim, shape, standard):
    if aim.id == "output_power":
        shape.power_dbm = _changing(random, aim, burst.POWER, 0.3, True)
    elif aim.id == "phase_positive":
        shape.positive = _changing(random, aim, burst.POSITIVE, 0.06, standard != QCVN)
    elif aim.id == "phase_negative":
        shape.negative = _changing(random, aim, burst.NEGATIVE, 0.06, standard != QCVN)
    elif aim.id == "rise_time":
        shape.rise_s = max(aim.near(random, burst.EDGE), 20e-6)
    elif aim.id == "fall_time":
        shape.fall_s = max(aim.near(random, burst.EDGE), 20e-6)
    elif aim.id == "symmetry":
        shape.asymmetry = random.choice((-1, 1)) * aim.near(random, burst.SYMMETRY)
    elif aim.breaks("modulation_sense"):
        shape.sense = -1


def _aim_timing(random, aim, shape):
    """A burst cannot be too short unless its clock is fast, which may break the neighbouring limits too."""
    count = len(shape.bits)
    if aim.id == "bit_rate":
        shape.bit_rate = _changing(random, aim, burst.BIT_RATE, 2, False)
    elif aim.id == "preamble":
        shape.preamble_s = aim.near(random, burst.PREAMBLE)
    elif aim.id == "carrier_rise_time":
        shape.carrier_rise_s = aim.near(random, burst.CARRIER_RISE)
    elif aim.id == "transmission_time":
        length_s = aim.near(random, burst.TRANSMISSION[count])
        shape.preamble_s = 0.16 + 0.2 * (length_s - burst.TRANSMISSION[count].middle)
        _fit_message(random, shape, length_s - shape.preamble_s)
    elif aim.id == "message_length":
        _fit_message(random, shape, aim.near(random, burst.MESSAGE[count]))


def _fit_message(random, shape, length_s):
    spare_s = length_s - len(shape.bits) / shape.bit_rate[0]
    if spare_s > 0 and random.random() < 0.5:
        shape.tail_s = spare_s
    else:
        shape.bit_rate = (len(shape.bits) / (length_s - shape.tail_s),) * 2


def _times(shape, rate_hz, late=0.0):
    return shapes.times_between(rate_hz, late / rate_hz - RAMP_ROOM_S, shape.length_s + RAMP_ROOM_S)


def _samples(shape, spur, rate_hz, late=0.0):
    times = _times(shape, rate_hz, late)
    samples = shape.samples(times)
    if spur:
        offset_hz, size = spur
        samples += np.float32(size) * np.abs(samples) * shapes.phasor(offset_hz * times)
    return samples


def _mask_dbc(offsets_hz):
    return MASK_DBC[np.searchsorted(MASK_OFFSETS_HZ, np.abs(offsets_hz), "right") - 1]


def _spur(random, shape, carrier_hz, margin_db):
    """The offset and size of a line that, with the modulation's own skirt, leaves this margin."""
    offset_hz = random.uniform(*SPUR_OFFSETS_HZ[random.integers(len(SPUR_OFFSETS_HZ))])
    if random.random() < 0.5 and carrier_hz - offset_hz > BAND_START_HZ + 500:
        offset_hz = -offset_hz
    times = _times(shape, ANALYSER_RATE_HZ)
    skirt = analyser.filtered_at_zero(shape.samples(times, -offset_hz * times), ANALYSER_RATE_HZ)
    wanted = 10 ** ((_mask_dbc(offset_hz) - margin_db) / 20)
    sizes = np.linspace(0, wanted, 200)
    peaks = np.abs(skirt + sizes[:, None]).max(axis=1)
    return offset_hz, sizes[np.argmin(np.abs(peaks - wanted))]


def _mask_truth(shape, spur):
    hertz, powers = analyser.swept(_samples(shape, spur, ANALYSER_RATE_HZ), ANALYSER_RATE_HZ, "peak")
    places = np.concatenate([hertz[np.abs(hertz) >= MASK_OFFSETS_HZ[0]], MASK_OFFSETS_HZ, -MASK_OFFSETS_HZ])
    margins = _mask_dbc(places) - np.interp(places, hertz, analyser.decibels(powers))
    return MARGIN.truth(margins.min(), leeway=MASK_LEEWAY_DB)
