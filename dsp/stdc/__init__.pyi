from .demodulator import demodulate as demodulate
from .frames import Demodulated as Demodulated
from .modulator import modulate as modulate
from .parameters import SYMBOL_RATE as SYMBOL_RATE, UNIQUE_WORD as UNIQUE_WORD
