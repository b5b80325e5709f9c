"""Speech-like audio: a gliding pitch through moving formants, in syllables, over hiss."""

import numpy as np


def speech(count, rate, random):
    def wandering(low, high, per_second):
        knots = random.uniform(low, high, int(count / rate * per_second) + 2)
        return np.interp(np.arange(count) / rate * per_second, np.arange(len(knots)), knots).astype(
            np.float32
        )

    pitch = wandering(0.7, 1.4, 5) * np.float32(random.uniform(100, 260))
    phase = (2 * np.pi * (np.cumsum(pitch, dtype=float) / rate % 1)).astype(np.float32)
    formants = [wandering(low, high, 7) for low, high in ((300, 850), (850, 2200), (2200, 3000))]
    voice = sum(
        np.sin(n * phase) * sum(1 / (1 + ((n * pitch - formant) / 90) ** 2) for formant in formants)
        for n in range(1, 24)
    )
    hiss = random.standard_normal(count) * (0.02 + wandering(-2, 0.5, 6).clip(0))
    return (0.2 * (voice * wandering(-0.3, 1, 8).clip(0) + hiss)).astype(np.float32)
