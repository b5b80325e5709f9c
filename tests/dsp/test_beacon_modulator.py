from dataclasses import fields

import numpy as np
import pytest

from gmdss.codec.beacon import compose
from gmdss.dsp.beacon import BurstShape, modulate
from gmdss.flowgraphs.beacon import BurstKeywords
from support.beacon import burst_phase
from support.splits import random_blocks

MESSAGE = compose(latitude=12.3, longitude=45.6, test_data="5A17C3")


@pytest.mark.parametrize("rate", [8000, 44_100, 123_456.7, 2.4e6])
def test_phase_follows_the_standard_at_any_rate(rate):
    times = np.arange(round(0.519 * rate)) / rate
    samples = modulate(MESSAGE.bits, BurstShape(), rate, 0, len(times))
    # The reference has straight edges with the same 0.9 points.
    assert np.abs(np.angle(samples) - burst_phase(MESSAGE.hex, times - 0.16)).max() < 0.13
    assert np.median(np.abs(np.angle(samples[times > 0.16]))) == pytest.approx(1.1, abs=1e-4)


def test_power_and_edge_timing():
    samples = modulate(MESSAGE.bits, BurstShape(), 1e6, -0.01, 540_000)
    on = np.flatnonzero(np.abs(samples) ** 2 >= 0.9)
    assert (on[0], on[-1]) == pytest.approx((10_000, 530_000), abs=2)
    assert np.sum(np.abs(np.angle(samples[171_000:171_500])) < 0.99) == pytest.approx(150, abs=2)
    assert samples[0] == samples[-1] == 0


def test_spectrum_is_inside_the_mask():
    rate = 200_000
    samples = modulate(MESSAGE.bits, BurstShape(), rate, -0.02, 112_000)
    window = np.hanning(3000)  # 100 Hz of noise bandwidth
    frames = np.lib.stride_tricks.sliding_window_view(samples, 3000)[::500] * window / window.sum()
    peak_db = 20 * np.log10(np.abs(np.fft.fft(frames)).max(axis=0) + 1e-12)
    offsets = np.abs(np.fft.fftfreq(3000, 1 / rate))
    for beyond, limit in ((3e3, -20), (7e3, -30), (12e3, -35), (24e3, -40)):
        assert peak_db[offsets >= beyond].max() < limit - 3


def test_samples_follow_the_equation():
    """Each edge and ramp is built here from the definition of its time."""
    shape = BurstShape(390, 0.9, 100e-6, 220e-6, 0.05, 3e-3, drift_hz_s=-300)
    bits, times = [1, 1, 0, 1, 0, 0], np.arange(-1000, 8000) / 1e5
    since = times - 0.05
    levels = 0.9 * np.array([0, 1, -1, 1, -1, -1, 1, 1, -1, -1, 1, -1, 1])
    phase = 2 * np.pi * (1234 * since - 150 * since**2)
    for number, step in enumerate(np.diff(levels)):
        speed = 2 * np.arcsin(0.9) / (100e-6 if step > 0 else 220e-6)
        phase += step / 2 * (1 + np.sin(np.clip(speed * (since - number / 780), -np.pi / 2, np.pi / 2)))
    at_10, at_90 = 2 * np.arcsin(np.array([0.1, 0.9]) ** 0.25)
    inside = np.minimum(times, 0.05 + 6 / 390 - times)
    amplitude = np.sin(np.clip(at_90 + (at_90 - at_10) * inside / 3e-3, 0, np.pi) / 2) ** 2
    samples = modulate(bits, shape, 1e5, -0.01, 9000, offset_hz=1234)
    assert np.abs(samples - amplitude * np.exp(1j * phase)).max() < 1e-5


def test_spectrum_is_a_line_and_that_of_manchester_code():
    """The line has cos^2 b of the power. The rest is sin^2 b T sinc^2(f T / 2) sin^2(pi f T / 2)."""
    bits = np.random.default_rng(1).integers(2, size=16_000)
    square = BurstShape(rise_s=0, fall_s=0)
    samples = modulate(bits, square, 16_000, 0.16 + 0.5 / 16_000, 640_000).reshape(-1, 800)
    power = np.mean(np.abs(np.fft.fft(samples) / 800) ** 2, axis=0)
    assert power[0] == pytest.approx(np.cos(1.1) ** 2, rel=1e-3)
    cycles = np.arange(1, 81) * 20 / 400
    theory = np.sin(1.1) ** 2 * 20 / 400 * (np.sinc(cycles / 2) * np.sin(np.pi * cycles / 2)) ** 2
    assert power[1:81].reshape(8, 10).sum(axis=1) == pytest.approx(
        theory.reshape(8, 10).sum(axis=1), rel=0.06
    )


def test_stretch_by_stretch_gives_the_same_samples():
    rate, shape = 32_768, BurstShape(drift_hz_s=100)
    whole = modulate(MESSAGE.bits, shape, rate, -1 / 64, 18_000, 777)
    parts, done = [], 0
    for block in random_blocks(whole, seed=1):
        parts.append(modulate(MESSAGE.bits, shape, rate, -1 / 64 + done / rate, len(block), 777))
        done += len(block)
    assert np.array_equal(np.concatenate(parts), whole)


def test_the_defaults_give_the_whole_burst_and_no_more():
    samples = modulate(MESSAGE.bits, rate_hz=100_000)
    padded = modulate(MESSAGE.bits, BurstShape(), 100_000, -0.1, 80_000)
    assert np.sum(np.abs(samples) ** 2) == pytest.approx(np.sum(np.abs(padded) ** 2), rel=1e-5)
    assert len(samples) == pytest.approx(np.count_nonzero(padded), abs=2)
    assert len(modulate(MESSAGE.bits)) == pytest.approx(0.48 * len(samples), abs=1)


@pytest.mark.parametrize(
    ("bits", "settings", "cause"),
    [
        ([0, 2], {}, "0 or 1"),
        ([1, -1], {}, "0 or 1"),
        ("0101", {}, "0 or 1"),
        ([1], {"rate_hz": 0}, "rate_hz"),
        ([1], {"start_s": np.nan}, "start_s"),
        ([1], {"offset_hz": np.inf}, "offset_hz"),
    ],
)
def test_bad_arguments_are_refused(bits, settings, cause):
    with pytest.raises(ValueError, match=cause):
        modulate(bits, **settings)


def test_a_rate_in_place_of_the_shape_is_explained():
    with pytest.raises(TypeError, match="rate_hz="):
        modulate([1, 0], 48_000)


def test_the_options_of_bursts_are_the_fields_of_the_shape():
    assert list(BurstKeywords.__annotations__) == [field.name for field in fields(BurstShape)]
