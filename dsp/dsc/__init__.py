"""The DSC modems: continuous-phase FSK, on MF/HF as it is and on VHF as phase modulation."""

from .modulator import HF, VHF, Keying, keyed_cycles

__all__ = ["HF", "VHF", "Keying", "keyed_cycles"]
