import av
import pytest

from gmdss.flowgraphs import decode_file, generate_samples
from gmdss.flowgraphs.dsc import calls
from gmdss.sdr import CaptureError


@pytest.mark.parametrize(
    ("name", "codec"), [("x.mp3", "mp3"), ("x.FLAC", "flac"), ("x.ogg", "libopus"), ("x.m4a", "aac")]
)
def test_a_call_at_the_very_end_is_read(tmp_path, name, codec):
    waveform = calls(count=2)
    samples = generate_samples(waveform, audio=True, pad_s=0.02)
    with av.open(str(tmp_path / name), "w") as file:
        stream = file.add_stream(codec, rate=48_000, layout="mono")
        frame = av.AudioFrame.from_ndarray(samples[None], "flt", "mono")
        frame.sample_rate = 48_000
        file.mux([*stream.encode(frame), *stream.encode(None)])
    assert [event.message for event in decode_file(tmp_path / name)] == waveform.messages * 2


def test_rubbish_is_refused(tmp_path):
    (tmp_path / "x.mp3").write_text("not audio at all\n" * 100)
    with pytest.raises(CaptureError):
        decode_file(tmp_path / "x.mp3")
