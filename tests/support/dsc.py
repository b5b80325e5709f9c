"""DSC signals built apart from the product's framing and modulator, straight from the standard."""

import numpy as np

from .beacon import noise

BAUD = {"hf": 100, "vhf": 1200}
SHIFT = {"hf": 170, "vhf": 800}
ALERT = [112, 20, 19, 99, 99, 90, 105, 14, 33, 0, 1, 15, 12, 34, 100, 127]


def sealed(symbols):
    return (*symbols, int(np.bitwise_xor.reduce(symbols)))


def random_call(random):
    """An individual call of 22 symbols."""

    def pairs(count):
        return random.integers(100, size=count).tolist()

    return sealed([120, *pairs(4), 0, 100, *pairs(4), 0, 109, 126, 8, *pairs(2), 8, *pairs(2), 117])


def call_slots(symbols, expansion=None):
    dx = [125] * 6 + [symbols[0], *symbols, symbols[-2], symbols[-2]]
    rx = [111, 110, 109, 108, 107, 106, 105, 104, symbols[0], *symbols]
    if expansion:
        dx += [*expansion, expansion[-2], expansion[-2]]
        rx += [126, 126, *expansion]
    return np.column_stack([dx, rx]).ravel().tolist()


def slot_bits(slots, dots=20):
    words = [f"{slot:07b}"[::-1] for slot in slots]
    return np.array([0, 1] * (dots // 2) + [int(bit) for w in words for bit in f"{w}{w.count('0'):03b}"])


def call_bits(symbols, expansion=None, dots=20):
    return slot_bits(call_slots(symbols, expansion), dots)


def fsk(bits, band, rate, center=1700.0, lead_s=0.3, tail_s=0.3, baud=None, shift=None, continuous=True):
    """The analytic signal, with silence before and after."""
    baud, shift = baud or BAUD[band], shift or SHIFT[band]
    times = np.arange(round((lead_s + len(bits) / baud + tail_s) * rate)) / rate - lead_s
    tones = center + shift * (0.5 - np.asarray(bits))
    cycles = np.interp(times * baud, np.arange(len(bits) + 1), np.cumsum([0, *tones]) / baud)
    if not continuous:
        cycles = times * tones[np.clip((times * baud).astype(int), 0, len(bits) - 1)] * 1.003
    return (np.exp(2j * np.pi * cycles) * (times >= 0) * (times < len(bits) / baud)).astype(np.complex64)


def with_noise(samples, band, rate, ebn0_db, seed=0):
    return samples + noise(len(samples), rate, ebn0_db + 10 * np.log10(BAUD[band]), seed)


def audio(analytic, band, rate, ebn0_db=40, seed=0):
    """The real part, in white noise. It keeps half the power and half the bandwidth."""
    return with_noise(analytic, band, rate, ebn0_db + 10 * np.log10(2), seed).real.copy()


def phase_modulated(analytic, rate, offset=0.0, index=2.0):
    phase = index * analytic.imag + 2 * np.pi * offset / rate * np.arange(len(analytic)) + 0.4
    return (np.exp(1j * phase) * np.abs(analytic)).astype(np.complex64)


def faded(samples, rate, random, spread_hz=0.5, delay_s=0.001):
    """Two equal Rayleigh paths with Gaussian Doppler spectra: the moderate channel of ITU-R F.520."""
    knots = np.arange(0, len(samples) + rate / 50, rate / 50)
    kernel = np.exp(-((np.pi * spread_hz * np.arange(-150, 151) / 50) ** 2))
    total = 0
    for delay in (0, round(delay_s * rate)):
        white = random.standard_normal(2 * (len(knots) + 300)).view(complex)
        gains = np.convolve(white, kernel, "valid") / np.sqrt(4 * np.sum(kernel**2))
        total = total + np.roll(samples, delay) * np.interp(np.arange(len(samples)), knots, gains)
    return total.astype(np.complex64)
