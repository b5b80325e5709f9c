"""Says when a live stream runs into its converter's rails."""

import numpy as np

from ...dsp.arrays import Samples
from ...dsp.levels import peak_and_clipping
from ...sdr.radios.radio import Radio

# Chosen: below this share of full scale, a flat top is only the coarse steps of an 8-bit converter.
_LEAST_RAIL = 0.4
# Chosen: often enough to be seen, and too seldom to drown the events.
_REMINDER_S = 60.0


def live_peak_and_clipping(samples: Samples) -> tuple[float, bool]:
    """As `peak_and_clipping`, for a stream whose full scale is the converter's."""
    peak, is_flat = peak_and_clipping(samples)
    return peak, is_flat and peak > _LEAST_RAIL


def is_clipped(samples: Samples) -> bool:
    return live_peak_and_clipping(samples)[1]


def cure_for_clipping(radio: Radio) -> str:
    if radio.is_pipe or radio.is_audio:
        return "lower the level at its source"
    return f"{'raise' if radio.profile.gain_is_reduction else 'lower'} --gain, or add attenuation"


class ClippingWatch:
    def __init__(self, radio: Radio) -> None:
        self._notice = (
            f"the samples clip, which can spoil messages and measurements: {cure_for_clipping(radio)}"
        )
        self.clipped_s = 0.0
        """The length of all blocks that clipped."""
        self._due_s = 0.0
        # Loads the kernels before samples start to queue.
        is_clipped(np.ones(2, np.complex64))
        is_clipped(np.zeros((2, 2), np.uint8))

    def notice(self, samples: Samples, time_s: float, rate_hz: float) -> str | None:
        if not is_clipped(samples):
            return None
        self.clipped_s += len(samples) / rate_hz
        if time_s < self._due_s:
            return None
        self._due_s = time_s + _REMINDER_S
        return self._notice
