"""Bits to samples and back, and estimators: Numba blocks on NumPy arrays.

Each signal has a subpackage: `beacon`, `sgb`, `dsc`, `homer` and `stdc`. Beside them stand the shared blocks.

For a stream there are `Downconverter`, `Decimator`, `Resampler`, `Discriminator` and `Blanker`. Give their
`process` one block of samples after another, cut wherever you like. Those that hold samples back have a
`flush`, which gives the rest at the end. For a whole stretch of samples there are `blanked` and the functions
of the modules `fir`, `notch`, `pulses`, `spectra` and `viterbi`.

The shared blocks convert samples of another type. They do not look for NaN among them, which would slow
them: it spoils the outputs that it reaches.

Public: the names in `__init__.pyi`. They load on first use.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
