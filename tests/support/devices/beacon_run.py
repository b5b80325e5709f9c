"""A run of 18 or 19 bursts at a low rate, each in a piece of its own."""

import numpy as np

from ..radios import Setup
from . import burst, shapes
from .burst import QCVN, Burst
from .model import QUIET_S, Device, Limit, discrete, worst

TARGETS = ("short_term_stability", "mean_slope", "residual_variation", "repetition_period")
SHORT_TERM = Limit(None, 2e-9, 1e-10)
SLOPE = Limit(-1e-9, 1e-9, 1e-10)
RESIDUAL = Limit(None, 3e-9, 1e-10)
PERIOD = Limit(47.5, 52.5, 0.01)
QCVN_SHORTEST = Limit(47.5, 48.0, 0.01)
QCVN_LONGEST = Limit(52.0, 52.5, 0.01)
WINDOW = 18
# From the first bit: S2 is over at 155 ms, and S3 starts at 170 ms.
STEP_S = 0.1625
NEED_A_WIDE_BAND = (
    "spectrum_mask",
    "rise_time",
    "fall_time",
    "symmetry",
    "phase_positive",
    "phase_negative",
    "carrier_rise_time",
)


def setup(random, target):
    return Setup((16e3,), (2e3, 3e3), (75, 90), (8e3, 12e3), 24e3, unserved=NEED_A_WIDE_BAND)


def make(random, aim, radio):
    standard = str(random.choice(burst.STANDARDS))
    count = WINDOW + 1 if standard == QCVN else WINDOW + random.integers(2)
    shape, carrier_hz = Burst.good(random, standard), burst.CHANNEL_B.comfortable(random)
    periods_s = _periods(random, aim, standard, count - 1)
    starts_s = 1 + np.cumsum([0, *periods_s])
    errors, steps = _frequencies(random, aim, starts_s / 60)
    pieces = []
    for start_s, error, step in zip(starts_s, errors, steps, strict=True):
        before_s, after_s = random.uniform(*QUIET_S, 2)
        times = shapes.times_between(radio.input_rate_hz, -before_s, shape.length_s + after_s)
        cycles = carrier_hz * (error * times + step * np.maximum(times - shape.preamble_s - STEP_S, 0))
        pieces.append((start_s - before_s, shape.samples(times, cycles + random.random())))
    slopes, residuals = _lines(starts_s / 60, errors)
    truths = shape.truths(standard) | {
        "frequency": burst.CHANNEL_B.truth(carrier_hz * (1 + errors.mean())),
        "short_term_stability": SHORT_TERM.truth(*_short_terms(steps)),
        "mean_slope": SLOPE.truth(*slopes),
        "residual_variation": RESIDUAL.truth(*residuals),
        "repetition_period": _period_truth(standard, periods_s),
        "coding": discrete(0, 0),
    }
    kept = ("spectrum_mask", "continuous_carrier")
    return Device(standard, "beacon", carrier_hz, pieces, truths, kept, shape.power_dbm[0])


def _periods(random, aim, standard, count):
    """Their mean, spread and standard deviation suit every standard."""
    shortest, longest = QCVN_SHORTEST.comfortable(random), QCVN_LONGEST.comfortable(random)
    if aim.id == "repetition_period":
        if random.random() < 0.5:
            shortest = aim.near(random, QCVN_SHORTEST, None if standard == QCVN else "low")
        else:
            longest = aim.near(random, QCVN_LONGEST, None if standard == QCVN else "high")
    return random.permutation([shortest, longest, *random.uniform(48.2, 51.8, count - 2)])


def _period_truth(standard, periods_s):
    if standard == QCVN:
        return worst([QCVN_SHORTEST.truth(periods_s.min()), QCVN_LONGEST.truth(periods_s.max())])
    return PERIOD.truth(*periods_s)


def _windows(count):
    return [slice(first, first + WINDOW) for first in range(count - WINDOW + 1)]


def _short_terms(steps):
    return [np.sqrt(np.mean(steps[window] ** 2) / 2) for window in _windows(len(steps))]


def _lines(minutes, errors):
    """Each window's slope, and its rms about the line."""
    slopes, residuals = [], []
    for window in _windows(len(minutes)):
        line = np.polyfit(minutes[window], errors[window], 1)
        slopes.append(line[0])
        residuals.append(np.std(errors[window] - np.polyval(line, minutes[window])))
    return np.array(slopes), np.array(residuals)


def _frequencies(random, aim, minutes):
    """Each burst's fractional error in S1 and S2, and its step from there to S3."""
    short_term, residual = random.uniform(0.1, 0.6, 2) * (SHORT_TERM.high, RESIDUAL.high)
    if aim.id == "short_term_stability":
        short_term = aim.near(random, SHORT_TERM)
    if aim.id == "residual_variation":
        residual = aim.near(random, RESIDUAL)
    slope = aim.value(random, "mean_slope", SLOPE)
    steps, errors = random.standard_normal((2, len(minutes)))
    if random.random() < 0.5:
        errors = np.cumsum(errors)
    errors *= residual / _lines(minutes, errors)[1].max()
    slopes = _lines(minutes, errors)[0]
    errors += (slope - (slopes.max() if slope > 0 else slopes.min())) * minutes
    return errors - errors.mean(), steps * short_term / max(_short_terms(steps))
