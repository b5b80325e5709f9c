"""The first-generation 406 MHz burst: biphase-L phase modulation after a plain carrier."""

from .modulator import BurstShape, modulate

__all__ = ["BurstShape", "modulate"]
