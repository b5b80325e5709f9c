"""The Inmarsat-C modem: BPSK at 1200 symbols a second, with a root-raised-cosine pulse of roll-off 1.

`modulate` turns channel bits into samples, and `demodulate` finds the frames in samples. A frame is 64 rows
of 162 bits, and each row opens with its bit of `UNIQUE_WORD`, twice. The scrambler, the convolutional code
and the interleaver that fill the rest of the rows belong to `gmdss.codec.stdc`.

Public: the names in `__init__.pyi`. They load on first use.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
