from .demodulator import DemodulatedBurst as DemodulatedBurst, demodulate as demodulate
from .modulator import modulate as modulate
