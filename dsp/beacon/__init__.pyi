from .demodulator import (
    Demodulated as Demodulated,
    demodulate as demodulate,
    demodulate_audio as demodulate_audio,
)
from .modulator import BurstShape as BurstShape, modulate as modulate
