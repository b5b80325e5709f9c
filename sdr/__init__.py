"""Where samples come from and go to: capture files, pipes and radios.

`open_capture` reads a capture of any known format, and `CaptureWriter` writes one.

Public: the names in `__init__.pyi`. They load on first use, which keeps NumPy out of `gmdss --help`.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
