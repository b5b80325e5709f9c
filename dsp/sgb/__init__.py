"""The second-generation 406 MHz modem: spread offset QPSK at 38,400 chips a second on each of I and Q.

`modulate` turns a message's 250 bits into a burst, and `demodulate` finds bursts and gives their bits back.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
