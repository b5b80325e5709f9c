"""An FM receiver's audio from IQ."""

import math

import numpy as np

from .arguments import as_complex_row, require_positive
from .arrays import Complexes, Floats
from .jit import kernel

# Chosen: de-emphasis keeps the level at the frequency of the usual test tone.
_REFERENCE_HZ = 1000


class Discriminator:
    """Turns a stream of IQ into its instantaneous frequency, as an FM receiver does.

    Each output is the phase step from the sample before, so it stands for a time half a sample earlier:

        audio[n] = angle(x[n] * conj(x[n - 1])) * rate_hz / (2 pi full_scale_hz)

    De-emphasis is a one-pole lowpass, with a gain g that keeps the level at 1 kHz:

        y[n] = p y[n - 1] + (1 - p) g audio[n],  p = exp(-1 / (rate_hz * deemphasis_s))

    Filter the channel first, with a `Downconverter`: the strongest signal in the band captures the output.
    Another split of the input changes the output only by rounding.

    Args:
        rate_hz: The sample rate.
        full_scale_hz: The deviation that gives an output of 1.
        deemphasis_s: The time constant of the de-emphasis, or 0 for none.

    Raises:
        ValueError: The rate or the full scale is not above 0, or the time constant is negative.

    Example:
        >>> import numpy as np
        >>> from gmdss.dsp import Discriminator
        >>> carrier = np.exp(2j * np.pi * 2500 / 48e3 * np.arange(4))
        >>> audio = Discriminator(48e3, full_scale_hz=5000).process(carrier)
        >>> [round(value, 3) for value in audio.tolist()]
        [0.0, 0.5, 0.5, 0.5]
    """

    def __init__(self, rate_hz: float, full_scale_hz: float, deemphasis_s: float = 0.0) -> None:
        require_positive("rate_hz", rate_hz)
        require_positive("full_scale_hz", full_scale_hz)
        self._gain = rate_hz / (2 * math.pi * full_scale_hz)
        self._pole = 0.0
        if deemphasis_s:
            require_positive("deemphasis_s", deemphasis_s)
            self._pole = math.exp(-1 / (rate_hz * deemphasis_s))
            self._gain *= math.hypot(1, 2 * math.pi * _REFERENCE_HZ * deemphasis_s)
        self.reset()

    def reset(self) -> None:
        """Forget the input so far, to begin a new stream."""
        self._previous = np.zeros(1, np.complex64)
        self._level = 0.0

    def process(self, block: Complexes) -> Floats:
        """Take the stream's next block.

        Args:
            block: Complex samples. After a NaN, de-emphasis gives nothing else until `reset`.

        Returns:
            One float32 for each sample. The stream's first is 0, since it has no sample before it.

        Raises:
            ValueError: The block is real, or has not one dimension.
        """
        joined = np.concatenate([self._previous, as_complex_row("a block", block)], dtype=np.complex64)
        self._previous = joined[-1:]
        # Adding zero clears negative zeros, whose angle would be half a turn.
        steps = joined[1:] * joined[:-1].conj() + 0
        audio = np.angle(steps) * np.float32(self._gain)
        if self._pole:
            self._level = _one_pole(audio, self._pole, self._level)
        return audio


@kernel
def _one_pole(audio: Floats, pole: float, level: float) -> float:
    """Filters in place, and returns the last output."""
    for n in range(len(audio)):
        level = pole * level + (1 - pole) * audio[n]
        audio[n] = level
    return level
