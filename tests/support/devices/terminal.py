"""An Inmarsat-C terminal: a burst in a wide capture for its emissions, or a narrow capture for its timing."""

import numpy as np
from scipy import ndimage

from ..radios import Setup
from . import analyser, shapes
from .model import QUIET_S, Device, Limit

EMISSIONS = ("in_band_emissions", "out_of_band_emissions", "carrier_off_emissions")
TARGETS = (*EMISSIONS, "initial_burst_length", "initial_burst_duty")
MARGIN = Limit(0, None, 4)
LENGTH = Limit(None, 1, 0.05)
DUTY = Limit(None, 0.01, 0.002)
BAND_HZ = (1626.5e6, 1645.5e6)
MID_BAND_HZ = (1630e6, 1642e6)
# All levels are dBpW in 3 kHz.
IN_BAND = ((0, 100e3, 200e3, 700e3), (117, 104, 84, 74))
"""Against the offset from the edge of the nominated bandwidth."""
JUST_ABOVE_HZ, JUST_ABOVE_DBPW, NEAR_THE_BAND_DBPW = 100e3, 104, 84
"""A capture reaches less than 500 kHz beyond the band, where the next limits begin."""
CARRIER_OFF_DBPW = 57
MEASURING_HZ = 3e3
DBPW_OF_1_MW = 90
# Table 2 slopes by up to 0.3 dB across half of the measuring bandwidth.
LEEWAY_DB = 0.3
CLEARANCE_HZ = 6e3
SYMBOL_RATES = (600, 1200)


def setup(random, target):
    if target not in EMISSIONS:
        return Setup((8e3,), (1e3, 1.5e3), (75, 95), (8e3,), unserved=EMISSIONS)
    # Below the band, the limit with the carrier off is beyond 16 bits.
    unserved = ("carrier_off_emissions",) if target == "out_of_band_emissions" else ()
    return Setup(
        (800e3, 1e6),
        (100e3, 250e3),
        (125, 138),
        (250e3, 500e3),
        narrowest_filter_hz=150e3,
        needs_range=True,
        unserved=unserved,
    )


def make(random, aim, radio):
    eirp_dbpw, gain_dbi = random.uniform(132, 136), random.uniform(0, 3)
    nominated_hz = float(random.choice((5e3, 10e3)))
    if aim.id in EMISSIONS:
        carrier_hz, samples, truths = _emissions(random, aim, radio, eirp_dbpw, nominated_hz)
        kept = ()
    else:
        carrier_hz, kept = random.uniform(*MID_BAND_HZ), EMISSIONS
        samples, truths = _timing(random, aim, radio.input_rate_hz)
    power_dbm, options = eirp_dbpw - DBPW_OF_1_MW - gain_dbi, {"nominated_bandwidth_hz": nominated_hz}
    return Device(
        "tcn-68-248", "stdc", carrier_hz, [(0.0, samples)], truths, kept, power_dbm, gain_dbi, options
    )


def _burst(random, length_s, rate_hz):
    """Times, the gate, BPSK whose phase turns smoothly, and the ramp. The length is at half height."""
    ramp_s, symbol_rate = random.uniform(1e-3, 3e-3), random.choice(SYMBOL_RATES)
    times = shapes.times_between(rate_hz, -ramp_s, length_s + ramp_s)
    places = (times + ramp_s) * symbol_rate
    numbers = places.astype(np.int32)
    turns = random.integers(2, size=numbers[-1] + 1) * random.choice((-0.5, 0.5), numbers[-1] + 1)
    cycles = (np.cumsum(turns) - turns)[numbers] + turns[numbers] * shapes.step(places - numbers)
    gate = shapes.gate(times, length_s, ramp_s)
    return times, gate, gate * shapes.phasor(cycles), ramp_s


def _timing(random, aim, rate_hz):
    before_s, after_s = random.uniform(*QUIET_S, 2)
    if aim.id == "initial_burst_length":
        length_s = aim.near(random, LENGTH)
        *_, samples, ramp_s = _burst(random, length_s, rate_hz)
        truths = {"initial_burst_length": LENGTH.truth(length_s, leeway=ramp_s)}
        return shapes.padded(samples, rate_hz, before_s, after_s), truths
    length_s = random.uniform(0.1, 0.25)
    period_s = length_s / aim.near(random, DUTY)
    *_, samples, ramp_s = _burst(random, length_s, rate_hz)
    first = shapes.padded(samples, rate_hz, before_s, period_s - len(samples) / rate_hz)
    second = shapes.padded(samples, rate_hz, 0, max(after_s, length_s / DUTY.high - period_s))
    truths = {
        "initial_burst_length": LENGTH.truth(length_s, leeway=ramp_s),
        "initial_burst_duty": DUTY.truth(length_s / period_s, leeway=ramp_s / period_s),
    }
    return np.concatenate([first, second]), truths


def _carrier_hz(random, aim, view_hz):
    """For emissions outside the band, an edge of the band lies on the roomier side of the view."""
    if aim.id != "out_of_band_emissions":
        return random.uniform(*MID_BAND_HZ)
    reach_hz = max(view_hz, key=abs)
    return BAND_HZ[int(reach_hz > 0)] - random.uniform(0.3, 0.6) * reach_hz


def _limits(offsets_hz, carrier_hz, nominated_hz):
    """For each ID, the limit at each offset. It is infinite where the ID does not apply."""
    hertz, beyond_hz = carrier_hz + offsets_hz, np.abs(offsets_hz) - nominated_hz / 2
    is_in_band = (hertz >= BAND_HZ[0]) & (hertz <= BAND_HZ[1])
    is_just_above = (hertz > BAND_HZ[1]) & (hertz < BAND_HZ[1] + JUST_ABOVE_HZ)
    is_clear = is_in_band & (beyond_hz >= MEASURING_HZ / 2)
    outside = np.where(is_just_above, JUST_ABOVE_DBPW, NEAR_THE_BAND_DBPW)
    return {
        "in_band_emissions": np.where(is_clear, np.interp(beyond_hz, *IN_BAND), np.inf),
        "out_of_band_emissions": np.where(is_in_band, np.inf, outside),
        "carrier_off_emissions": np.where(is_clear, CARRIER_OFF_DBPW, np.inf),
    }


def _line(random, aim, name, offsets_hz, limits_dbpw):
    """The offset and dBpW of a line that lies clear of every step in its limit."""
    size = 2 * round(CLEARANCE_HZ / (offsets_hz[1] - offsets_hz[0])) + 1
    highest = ndimage.maximum_filter1d(limits_dbpw, size, mode="constant", cval=np.inf)
    place = random.choice(np.flatnonzero(highest < ndimage.minimum_filter1d(limits_dbpw, size) + 5))
    margin_db = aim.near(random, MARGIN) if name == aim.id else random.uniform(10, 20)
    return offsets_hz[place], limits_dbpw[place] - margin_db


def _emissions(random, aim, radio, eirp_dbpw, nominated_hz):
    rate_hz, length_s = radio.input_rate_hz, random.uniform(0.12, 0.25)
    carrier_hz = _carrier_hz(random, aim, radio.view_hz)
    times, gate, burst, ramp_s = _burst(random, length_s, rate_hz)
    offsets_hz = np.arange(*radio.view_hz, 100.0)
    lines = {
        name: _line(random, aim, name, offsets_hz, limits_dbpw)
        for name, limits_dbpw in _limits(offsets_hz, carrier_hz, nominated_hz).items()
        if np.isfinite(limits_dbpw).any()
    }

    def tone(name, times):
        offset_hz, level_dbpw = lines[name]
        return np.float32(10 ** ((level_dbpw - eirp_dbpw) / 20)) * shapes.phasor(offset_hz * times)

    burst += gate * sum(tone(name, times) for name in lines if name != "carrier_off_emissions")
    before_s, after_s = random.uniform(*QUIET_S, 2)
    samples = shapes.padded(burst, rate_hz, before_s, after_s)
    samples += tone("carrier_off_emissions", np.arange(len(samples)) / rate_hz)
    truths = {"initial_burst_length": LENGTH.truth(length_s, leeway=ramp_s)}
    on = _levels(samples, rate_hz, before_s + 2 * ramp_s, before_s + length_s)
    off = _levels(samples, rate_hz, 0, 0.05)
    for name in lines:
        hertz, levels_dbc = off if name == "carrier_off_emissions" else on
        # A line further from the carrier than half the rate wraps round, and the radio's mixer unwraps it.
        hertz = (hertz + radio.offset_hz + rate_hz / 2) % rate_hz - rate_hz / 2 - radio.offset_hz
        margins_db = _limits(hertz, carrier_hz, nominated_hz)[name] - eirp_dbpw - levels_dbc
        truths[name] = MARGIN.truth(margins_db.min(), leeway=LEEWAY_DB)
    return carrier_hz, samples, truths


def _levels(samples, rate_hz, first_s, last_s):
    """Frequencies, and the dBc in 3 kHz about each."""
    hertz, powers = analyser.mean_spectrum(
        samples[round(first_s * rate_hz) : round(last_s * rate_hz)], rate_hz
    )
    width = round(MEASURING_HZ / (hertz[1] - hertz[0]))
    return hertz, analyser.decibels(np.convolve(powers, np.ones(width), "same"))
