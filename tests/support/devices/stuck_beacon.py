"""A beacon that sends one good burst, and whose carrier then sticks on."""

import numpy as np

from ..radios import Setup
from . import burst, shapes
from .burst import Burst
from .model import QUIET_S, Device

TARGETS = ("continuous_carrier",)
RAMP_S = 2e-3


def setup(random, target):
    return Setup((8e3,), (1e3, 2e3), (75, 90), (8e3,))


def make(random, aim, radio):
    rate_hz, shape, length_s = (
        radio.input_rate_hz,
        Burst.good(random, burst.QCVN),
        aim.near(random, burst.CONTINUOUS),
    )
    good = shape.samples(shapes.times_between(rate_hz, -QUIET_S[1], shape.length_s + random.uniform(1, 2)))
    stuck = shapes.gate(shapes.times_between(rate_hz, -RAMP_S, length_s + 1), length_s, RAMP_S)
    pieces = [(0.0, np.concatenate([good, stuck]))]
    truths = {"continuous_carrier": burst.CONTINUOUS.truth(length_s, leeway=RAMP_S)}
    carrier_hz = burst.CHANNEL_B.comfortable(random)
    return Device(burst.QCVN, "beacon", carrier_hz, pieces, truths, power_dbm=shape.power_dbm[0])
