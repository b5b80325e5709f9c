import numpy as np
import pytest

from gmdss.flowgraphs import SIGNALS, decode_samples, generate_samples


@pytest.mark.parametrize("name", SIGNALS)
def test_floats_with_the_scale_of_32_bit_integers(name):
    """Every receiver hears each signal, and an overflow in any of them would be an error here."""
    waveform = SIGNALS[name].example(name)
    samples = generate_samples(waveform, cn0_dbhz=65, seed=1)
    [usual], [huge] = (
        decode_samples(samples * np.float32(scale), waveform.default_rate_hz) for scale in (1, 2**31)
    )
    assert huge.message.describe() == usual.message.describe()
    assert huge.offset_hz == pytest.approx(usual.offset_hz, abs=0.1)
