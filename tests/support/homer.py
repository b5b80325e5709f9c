"""A homer built apart from the product's modulator: a clipped sine keys the carrier."""

import numpy as np


def envelope(
    rate,
    duration_s=5.0,
    first=1450.0,
    last=450.0,
    sweeps=2.7,
    duty=0.45,
    factor=0.9,
    gap=(0, 0),
    curve=1.0,
    steps=None,
    return_s=0.0,
):
    times = np.arange(round(duration_s * rate)) / rate
    shares = times * sweeps % 1
    if return_s:
        shares = np.interp(shares, (0, 1 - return_s * sweeps, 1), (0, 1, 0))
    if steps:
        shares = np.floor(shares * steps) / (steps - 1)
    tone = last + (first - last) * (1 - shares) ** curve
    wave = np.cos(2 * np.pi * np.cumsum(tone) / rate) - np.cos(np.pi * duty)
    pulses = np.clip(0.5 + wave * min(rate / 8, 4000) / tone, 0, 1)
    least = (1 - factor) / (1 + factor)
    return ((least + (1 - least) * pulses) * ~((times >= gap[0]) & (times < gap[0] + gap[1]))).astype(
        np.float32
    )
