"""The modems of digital selective calling (DSC), for MF/HF and VHF, as audio or as IQ.

`modulate` turns bits into samples. `demodulate` finds the transmissions in some samples and returns their
bits. Both are made of the stages that the transmitter and the receiver use.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
