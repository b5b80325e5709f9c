import av
import numpy as np
import pytest
from scipy.io import wavfile

from gmdss.flowgraphs import SIGNALS, generate_samples
from gmdss.flowgraphs.sending.channel.speech import speech
from gmdss.sdr import open_capture
from support.beacon import noise

RATE = 48_000
VOICE = speech(3 * RATE, RATE, np.random.default_rng(0))
STEREO = {
    "copy": np.column_stack([VOICE, VOICE]),
    "panned, with hiss": np.column_stack([VOICE, 0.5 * VOICE])
    + 2e-3 * noise(len(VOICE), 2, 0).view("f4").reshape(-1, 2),
    "one channel louder": np.column_stack([VOICE, 0.2 * VOICE[::-1]]),
}


def written(path, values):
    values = (values * (0.5 / np.abs(values).max())).astype(np.float32)
    if path.suffix == ".wav":
        wavfile.write(path, RATE, values)
        return path
    with av.open(str(path), "w") as container:
        stream = container.add_stream({".flac": "flac", ".m4a": "aac"}[path.suffix], RATE, layout="stereo")
        frame = av.AudioFrame.from_ndarray(values.reshape(1, -1), "flt", "stereo")
        frame.sample_rate = RATE
        container.mux([*stream.encode(frame), *stream.encode(None)])
    return path


@pytest.mark.parametrize("suffix", [".wav", ".flac", ".m4a"])
@pytest.mark.parametrize("kind", STEREO)
def test_plain_stereo_is_not_searched_as_iq(tmp_path, kind, suffix):
    assert open_capture(written(tmp_path / f"a{suffix}", STEREO[kind])).kind == "audio"


@pytest.mark.parametrize("suffix", [".wav", ".flac"])
@pytest.mark.parametrize("cn0_dbhz", [None, 45, 90])
@pytest.mark.parametrize("name", ["beacon", "dsc-vhf", "dsc-hf"])
def test_iq_at_the_very_centre_still_is(tmp_path, name, cn0_dbhz, suffix):
    samples = generate_samples(SIGNALS[name].example(name), rate_hz=RATE, cn0_dbhz=cn0_dbhz, seed=1)
    assert open_capture(written(tmp_path / f"a{suffix}", samples.view("f4").reshape(-1, 2))).kind == "either"
