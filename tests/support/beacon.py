"""Beacon signals built apart from the product's modulator, straight from the standard's description."""

import numpy as np

from gmdss.codec.beacon import compose
from gmdss.flowgraphs import decode_samples


def random_message(random):
    """A long, test-coded message with a random identity and position."""
    return compose(
        "standard/test",
        test_data=int(random.integers(1 << 24)),
        latitude=random.uniform(-89, 89),
        longitude=random.uniform(-179, 179),
    )


def flip(hex_text, *bit_numbers):
    length = 4 * len(hex_text)
    return f"{int(hex_text, 16) ^ sum(1 << (length - n) for n in bit_numbers):0{len(hex_text)}X}"


def burst_phase(hex_text, since_first_bit_s, bit_rate=400.0, deviation=1.1, edge_s=150e-6):
    """Straight edges that take `edge_s` between their 0.9 points."""
    bits = [int(digit) for digit in f"{int(hex_text, 16):0{4 * len(hex_text)}b}"]
    levels = [0.0] + [deviation * sign for bit in bits for sign in ((1, -1) if bit else (-1, 1))]
    edges = np.arange(len(levels) - 1) / (2 * bit_rate)
    knots = np.column_stack([edges - edge_s / 1.8, edges + edge_s / 1.8]).ravel()
    return np.interp(since_first_bit_s, knots, np.column_stack([levels[:-1], levels[1:]]).ravel())


def burst(
    hex_text,
    rate,
    duration_s=1.2,
    first_bit_s=0.5,
    offset=0.0,
    drift=0.0,
    phase=0.7,
    preamble_s=0.16,
    **shape,
):
    since = np.arange(round(duration_s * rate)) / rate - first_bit_s
    on = (since >= -preamble_s) & (since < 4 * len(hex_text) / shape.get("bit_rate", 400.0))
    samples = np.zeros(len(since), np.complex64)
    since = since[on]
    carrier = phase + 2 * np.pi * (offset * since + drift * since**2 / 2)
    samples[on] = np.exp(1j * (carrier + burst_phase(hex_text, since, **shape)))
    return samples


def noise(count, rate, cn0_dbhz, seed=0):
    """Complex white noise at `cn0_dbhz` below a carrier of amplitude 1."""
    values = np.random.default_rng(seed).standard_normal(2 * count, np.float32)
    return values.view(np.complex64) * np.float32(np.sqrt(rate / 2 / 10 ** (cn0_dbhz / 10)))


def noisy(samples, rate, cn0_dbhz, seed=0):
    return samples + noise(len(samples), rate, cn0_dbhz, seed)


def tone(count, rate, offset):
    return np.exp(2j * np.pi * offset / rate * np.arange(count)).astype(np.complex64)


def discriminate(samples, rate, half_width=6000.0):
    """A plain FM receiver."""
    spectrum = np.fft.fft(samples) * (np.abs(np.fft.fftfreq(len(samples), 1 / rate)) < half_width)
    channel = np.fft.ifft(spectrum)
    return (np.angle(channel[1:] * channel[:-1].conj()) / np.pi).astype(np.float32)


def strongest_burst(samples, rate, center):
    """In what a DAC gave. With no noise to hide them, its rounding spurs can be decoded too."""
    events = decode_samples(samples, rate, center_hz=center, signals=["beacon"])
    return max(events, key=lambda event: event.details["level_dbfs"])
