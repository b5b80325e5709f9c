from .demodulator import SweptTone as SweptTone, demodulate as demodulate
from .modulator import modulate as modulate
