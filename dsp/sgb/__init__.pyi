from .demodulator import Demodulated as Demodulated, demodulate as demodulate
from .modulator import modulate as modulate
