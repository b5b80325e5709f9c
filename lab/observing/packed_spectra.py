"""A spectrum as a short text: tenths of a dB in little-endian 16-bit numbers, deflated, in Base64."""

import base64
import zlib

import numpy as np

from ...dsp.arrays import Floats

# Chosen: tenths of a dB are far finer than the allowance of any limit.
_STEPS_PER_BEL = 100
# Chosen: digital silence is stored as -250 dBFS, under the noise of any converter.
LEAST_POWER = 1e-25
# Chosen: no level is 400 dB from full scale, unless the record is damaged.
_MOST_BELS = 40
# Chosen: four times what the fastest radio fills. A damaged record must not unpack to gigabytes.
_MOST_BYTES = 1 << 23


def packed(power: Floats) -> str:
    steps = np.rint(_STEPS_PER_BEL * np.log10(np.maximum(power, LEAST_POWER))).astype("<i2")
    return base64.b64encode(zlib.compress(steps.tobytes())).decode()


def unpacked(text: str) -> Floats:
    """Raises ValueError."""
    inflater = zlib.decompressobj()
    try:
        steps = np.frombuffer(inflater.decompress(base64.b64decode(text, validate=True), _MOST_BYTES), "<i2")
    except zlib.error as error:
        raise ValueError(error) from None
    if not inflater.eof or not len(steps) or np.abs(steps.astype(int)).max() > _MOST_BELS * _STEPS_PER_BEL:
        raise ValueError("a spectrum is damaged")
    return 10.0 ** (steps / _STEPS_PER_BEL)
