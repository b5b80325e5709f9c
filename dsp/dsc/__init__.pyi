from .characters import preamble as preamble
from .demodulator import Demodulated as Demodulated, demodulate as demodulate
from .modulator import (
    HF as HF,
    VHF as VHF,
    Keying as Keying,
    keyed_cycles as keyed_cycles,
    modulate as modulate,
)
