"""Edges, ramps and tones."""

import math

import numpy as np

_PLACES = np.linspace(0, 1, 513)
_TANH = np.tanh(5 * (_PLACES - 0.5))
EDGES = {
    "straight": _PLACES,
    "cosine": np.sin(np.pi / 2 * _PLACES) ** 2,
    "quintic": _PLACES**3 * (10 - 15 * _PLACES + 6 * _PLACES**2),
    "tanh": (_TANH - _TANH[0]) / (_TANH[-1] - _TANH[0]),
}
RAMPS = EDGES | {
    "exponential": np.expm1(-5 * _PLACES) / math.expm1(-5),
    "quarter sine": np.sin(np.pi / 2 * _PLACES),
}


def pick(random, shapes):
    return str(random.choice(list(shapes)))


def height(shape, places):
    """From 0 at place 0 and before, to 1 at place 1 and after."""
    return np.interp(places, _PLACES, RAMPS[shape])


def place(shape, heights):
    return np.interp(heights, RAMPS[shape], _PLACES)


def step(places):
    """A cheap smooth step between places 0 and 1."""
    places = np.clip(places, 0, 1)
    return places * places * (3 - 2 * places)


def gate(times, length_s, ramp_s):
    """Half its height at 0 and at `length_s`."""
    return step((np.minimum(times, length_s - times) / ramp_s + 0.5).astype(np.float32))


def phasor(cycles):
    phase = (cycles - np.rint(cycles)).astype(np.float32) * np.float32(2 * np.pi)
    values = np.empty(len(phase), np.complex64)
    values.real, values.imag = np.cos(phase), np.sin(phase)
    return values


def times_between(rate_hz, first_s, last_s):
    return first_s + np.arange(round((last_s - first_s) * rate_hz)) / rate_hz


def padded(samples, rate_hz, before_s, after_s):
    return np.pad(
        samples.astype(np.complex64, copy=False), (round(before_s * rate_hz), round(after_s * rate_hz))
    )
