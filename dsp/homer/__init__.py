"""The 121.5 MHz homer: a carrier keyed by a swept tone (the class of emission A3X).

It carries no bits. `modulate` takes a sweep's settings, and `demodulate` gives the sweeps that it finds.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
