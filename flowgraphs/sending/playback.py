"""A capture as a waveform, so that it can be sent."""

from ...dsp.arrays import Complexes
from ...dsp.decimator import to_complex
from ...dsp.resampler import interpolate
from ...sdr.capture import Capture
from ..common.errors import SettingError
from ..common.waveform import Emission, Waveform


def from_capture(capture: Capture) -> Waveform:
    """Make a waveform of an open IQ capture, so that it can be sent.

    The transmit guard cannot vouch for its content, and keeps it off the distress frequencies.

    Raises:
        SettingError: The capture is audio, or a pipe.
    """
    if capture.kind == "audio" or not capture.duration_s:
        raise SettingError(f"{capture.name}: only a file of IQ samples can be sent, not audio or a pipe")

    def read(start: int, stop: int) -> Complexes:
        samples = to_complex(capture.read(start, stop - start)[:, :2])
        return samples / abs(samples).clip(1)

    def render(rate_hz: float, start_s: float, count: int) -> Complexes:
        return interpolate(read, start_s * capture.rate_hz, capture.rate_hz / rate_hz, count)

    emission = Emission(0.0, capture.duration_s, render, None, f"samples from {capture.name}")
    return Waveform(
        "file", (emission,), capture.center_hz or 0.0, capture.rate_hz / 2, capture.rate_hz, capture.rate_hz
    )
