"""Radiated power and the antenna, worked from a test site's table of readings."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
