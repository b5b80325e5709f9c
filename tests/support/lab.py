"""Signals with known faults for the meters, built apart from the product's modulators."""

import numpy as np

from gmdss.codec.beacon import compose
from gmdss.lab import Bench

from . import dsc
from .beacon import noisy

HEX = compose(latitude=43.5, longitude=-1.25).hex
# 0 dBFS is 37 dBm.
BENCH = Bench(-20, 57, 0, 0.3, 0.01, 2e-11)
NOMINAL = {
    "phase_positive": 1.1,
    "phase_negative": -1.1,
    "rise_time": 150e-6,
    "fall_time": 150e-6,
    "bit_rate": 400.0,
    "preamble": 0.16,
    "carrier_rise_time": 1e-3,
    "skew_s": 0.0,
    "tail_s": 0.0,
    "offset_hz": 0.0,
    "late_step_hz": 0.0,
}


def burst(rate, text=HEX, start_s=0.3, length_s=1.2, **changes):
    """Straight phase edges, and a ramp that is straight in amplitude. Rising edges come `skew_s` early."""
    shape = NOMINAL | changes
    bits = [int(digit) for digit in f"{int(text, 16):0{4 * len(text)}b}"]
    high, low, half_s = shape["phase_positive"], shape["phase_negative"], 0.5 / shape["bit_rate"]
    levels = np.array([0.0] + [level for bit in bits for level in ((high, low) if bit else (low, high))])
    rises = np.diff(levels) > 0
    edges = half_s * np.arange(len(rises)) + shape["skew_s"] * ~rises
    reaches = np.where(rises, shape["rise_time"], shape["fall_time"]) / 1.8
    knots = np.column_stack([edges - reaches, edges + reaches]).ravel()
    times = np.arange(round(length_s * rate)) / rate - start_s
    since = times - shape["preamble"]
    phase = np.interp(since, knots, np.column_stack([levels[:-1], levels[1:]]).ravel())
    phase += 2 * np.pi * (shape["offset_hz"] * times + shape["late_step_hz"] * (since - 0.1625).clip(0)) + 1
    end_s = shape["preamble"] + 2 * half_s * len(bits) + shape["tail_s"]
    slope = (0.9**0.5 - 0.1**0.5) / shape["carrier_rise_time"]
    return (np.clip(0.9**0.5 + slope * np.minimum(times, end_s - times), 0, 1) * np.exp(1j * phase)).astype(
        np.complex64
    )


def burst_truth(text=HEX, **changes):
    shape = NOMINAL | changes
    high, low, half_s = shape["phase_positive"], shape["phase_negative"], 0.5 / shape["bit_rate"]
    # Each edge passes 0.1 of a peak a little off its middle.
    slant = (shape["rise_time"] + shape["fall_time"]) / 0.9 / (high - low)
    wide = half_s + shape["skew_s"] - slant * (0.1 * high - (high + low) / 2)
    narrow = half_s - shape["skew_s"] + slant * (0.1 * low - (high + low) / 2)
    return {name: value for name, value in shape.items() if not name.endswith(("_s", "_hz"))} | {
        "frequency": 406.025e6 + shape["offset_hz"],
        "symmetry": abs(wide - narrow) / (wide + narrow),
        "transmission_time": shape["preamble"] + 4 * len(text) / shape["bit_rate"] + shape["tail_s"],
    }


def train(rate, periods_s, offsets_hz, steps_hz, cn0_dbhz=75, seed=0):
    """Blocks of a long recording. Only the seconds about each burst hold noise, which keeps it quick."""
    starts_s = 1.3 + np.cumsum([0, *periods_s])
    made = 0
    for number, (start_s, offset, step) in enumerate(zip(starts_s, offsets_hz, steps_hz, strict=True)):
        first = int((start_s - 0.3) * rate)
        yield np.zeros(first - made, np.complex64)
        yield noisy(
            burst(rate, start_s=start_s - first / rate, offset_hz=offset, late_step_hz=step),
            rate,
            cn0_dbhz,
            seed + number,
        )
        made = first + round(1.2 * rate)


def keyed(band, rate, bits, b=None, y=None, baud=None, balance_db=0.0, hum_hz=0.0, center=1700.0):
    """The analytic tones, with `hum_hz` of peak deviation at 70 Hz."""
    b, y = b or 1700 + dsc.SHIFT[band] / 2, y or 1700 - dsc.SHIFT[band] / 2
    bits, baud = np.asarray(bits), baud or dsc.BAUD[band]
    tones = dsc.fsk(
        bits, band, rate, (b + y) / 2 + center - 1700, baud=baud, shift=b - y, lead_s=0.2, tail_s=0.2
    )
    times = np.arange(len(tones)) / rate
    sizes = np.interp((times - 0.2) * baud, np.arange(len(bits)) + 0.5, 10 ** (balance_db / 20 * (1 - bits)))
    return tones * sizes * np.exp(1j * hum_hz / 70 * np.sin(2 * np.pi * 70 * times))


def steady_signals(band, seconds=1.5):
    """Steady B, steady Y and dots, one after another."""
    count = round(seconds * dsc.BAUD[band])
    return np.concatenate([np.zeros(count), np.ones(count), np.arange(2 * count) % 2])
