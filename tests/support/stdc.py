"""An Inmarsat-C channel built apart from the product's framing and modulator."""

import numpy as np

SCRAMBLER = f"{0x011C4B81926E415B5961F6F5D10D8F398B48A54E:0160b}"
WORD = [int(bit) for bit in f"{0x07EACDDA4E2F28C2:064b}"]


def symbols(frame):
    bits = [
        (byte >> n & 1) ^ int(SCRAMBLER[place // 4]) for place, byte in enumerate(frame) for n in range(8)
    ]
    coded = np.column_stack(
        [np.convolve(bits, taps)[:5120] % 2 for taps in ([1, 0, 1, 1, 0, 1, 1], [1, 1, 1, 1, 0, 0, 1])]
    )
    matrix = coded.reshape(160, 64).T
    return np.concatenate([[WORD[row], WORD[row], *matrix[39 * row % 64]] for row in range(64)])


def bpsk(frames, rate, offset=0.0, drift=0.0, ppm=0.0, lead_s=0.3, slips=(), roll_off=1.0):
    """Of unit power. The phase turns over at each symbol in `slips`."""
    levels = 1.0 - 2 * np.concatenate([symbols(frame) for frame in frames])
    for slip in slips:
        levels[slip:] *= -1
    pulses = np.zeros(16 * len(levels) + 1024)
    pulses[520::16][: len(levels)] = 16 * levels
    beyond = np.clip((np.fft.rfftfreq(len(pulses), 1 / 16) - (1 - roll_off) / 2) / roll_off, 0, 1)
    fine = np.fft.irfft(np.fft.rfft(pulses) * np.cos(np.pi / 2 * beyond))
    times = np.arange(round((lead_s + 8.64 * len(frames) + 0.3) * rate)) / rate - lead_s
    shaped = np.interp(times * 19_200 * (1 + 1e-6 * ppm) + 512, np.arange(len(fine)), fine, 0, 0)
    return (shaped * np.exp(2j * np.pi * (offset * times + drift * times**2 / 2 + 0.2))).astype(np.complex64)
