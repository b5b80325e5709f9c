"""The public blocks convert what they are given, or refuse it with the cause."""

import math

import numpy as np
import pytest

from gmdss import dsp

GENERATORS = (0x6D, 0x4F)
TABLE = dsp.pulses.pulse_table(0.5, 4)


def streamed(block, samples):
    return np.concatenate([block.process(samples), block.flush()])


TAKE_IQ = {
    "Discriminator": lambda samples: dsp.Discriminator(8e3, 1e3, 1e-3).process(samples),
    "steady_tones_hz": lambda samples: dsp.notch.steady_tones_hz(samples, 1e3),
    "remove_tones": lambda samples: dsp.notch.remove_tones(samples, 1e3, [50.0]),
}
TAKE_REAL = {
    "centred": lambda values: dsp.fir.centred(values, [1, 2, 3]),
    "shaped": lambda values: dsp.pulses.shaped(values, TABLE, 0, 0.3, 3 * np.size(values)),
    "viterbi": lambda values: dsp.viterbi.decode(values, GENERATORS),
}
TAKE_EITHER = {
    "Decimator": lambda samples: streamed(dsp.Decimator([1, 2, 1], 2, 0.1), samples),
    "Downconverter": lambda samples: dsp.Downconverter(48e3, 1e3, 2e3, 8e3).whole(samples),
    "Downconverter without stages": lambda samples: dsp.Downconverter(8e3, 0, 2e3, 8e3).whole(samples),
    "Resampler": lambda samples: streamed(dsp.Resampler(48e3, 44.1e3), samples),
    "Blanker": lambda samples: streamed(dsp.Blanker(8e3), samples),
    "blanked": lambda samples: dsp.blanked(samples, 8e3, dsp.CLICKS),
    "analyser_frames": lambda samples: dsp.spectra.analyser_frames(samples, 8e3, 500)[1],
}
CALLS = TAKE_IQ | TAKE_REAL | TAKE_EITHER


@pytest.mark.parametrize("name", CALLS)
def test_a_list_another_type_or_a_view_gives_the_same(name):
    values = np.random.default_rng(0).integers(1, 9, 600).astype(np.float32)
    values = values + 1j * values[::-1] if name in TAKE_IQ else values
    wide = np.result_type(values, np.float64)
    others = [values.tolist(), values.astype(wide), values.astype(wide.newbyteorder()), values.repeat(2)[::2]]
    if name not in TAKE_IQ:
        others.append(values.astype(np.int32))
    for other in others:
        np.testing.assert_allclose(CALLS[name](other), CALLS[name](values), atol=1e-4)


@pytest.mark.parametrize("name", CALLS)
def test_nothing_gives_nothing(name):
    assert len(CALLS[name]([])) == 0


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize(
    "wrong", [1.0, np.ones((8, 1)), np.ones((8, 3)), np.ones((8, 2), complex), np.ones((2, 2, 2)), ["a", "b"]]
)
def test_a_wrong_shape_or_type_is_refused(name, wrong):
    with pytest.raises(ValueError, match=r"one dimension|hold numbers"):
        CALLS[name](wrong)


@pytest.mark.parametrize("name", TAKE_IQ | TAKE_REAL)
def test_real_and_complex_are_not_taken_for_each_other(name):
    with pytest.raises(ValueError, match="complex"):
        CALLS[name](np.ones(8, float if name in TAKE_IQ else complex))


@pytest.mark.parametrize(
    ("call", "arguments", "cause"),
    [
        (dsp.Decimator, ([], 2), "taps"),
        (dsp.Decimator, ([1j], 2), "taps must be real"),
        (dsp.Decimator, ([math.nan], 2), "taps"),
        (dsp.Decimator, ([1], 0), "factor"),
        (dsp.Decimator, ([1], 2.5), "factor"),
        (dsp.Decimator, ([1], 2, math.inf), "cycles_per_sample"),
        (dsp.Downconverter, (0, 0, 1e3, 8e3), "rate_hz"),
        (dsp.Downconverter, (48e3, math.nan, 1e3, 8e3), "offset_hz"),
        (dsp.Downconverter, (48e3, 0, 4e3, 8e3), "cannot hold"),
        (dsp.Downconverter, (48e3, 0, 1e3, 8e3, 1e3), "passband"),
        (dsp.Resampler, (48e3, 0), "output_rate_hz"),
        (dsp.Discriminator, (48e3, 0), "full_scale_hz"),
        (dsp.Discriminator, (48e3, 5e3, -1), "deemphasis_s"),
        (dsp.Blanker, (math.nan,), "rate_hz"),
        (dsp.Impulses, (0.01, 4, -1), "median_cells"),
        (dsp.fir.tap_count, (48e3, 0), "transition_hz"),
        (dsp.fir.lowpass, (-1, 1e3, 2e3), "rate_hz"),
        (dsp.fir.centred, ([1], []), "tap"),
        (dsp.notch.steady_tones_hz, ([1j], 10), "piece_s"),
        (dsp.notch.remove_tones, ([1j], 8e3, [0], -1), "span_s"),
        (dsp.notch.remove_tones, ([1j], 8e3, [math.nan]), "frequency"),
        (dsp.pulses.root_raised_cosine, ([0], 1.5), "roll_off"),
        (dsp.pulses.pulse_table, (0.5, 0), "reach"),
        (dsp.pulses.shaped, ([1], TABLE[:9], 0, 0.1, 9), "pulse_table"),
        (dsp.pulses.shaped, ([1], TABLE, math.nan, 0.1, 9), "finite"),
        (dsp.pulses.shaped, ([1], TABLE, 0, 1e300, 9), "finite"),
        (dsp.pulses.shaped, ([1], TABLE, 0, 0.1, -1), "count"),
        (dsp.spectra.analyser_frames, ([1], 8e3, 0), "resolution_hz"),
        (dsp.viterbi.decode, ([1, 1, 1], GENERATORS), "two soft values"),
        (dsp.viterbi.decode, ([1, math.nan], GENERATORS), "finite"),
        (dsp.viterbi.decode, (np.ones(2, np.uint8), GENERATORS), "sign"),
        (dsp.viterbi.decode, ([1, 1], (0x6D,)), "two generators"),
        (dsp.viterbi.decode, ([1, 1], (171, 133)), "seven bits"),
        (dsp.viterbi.decode, ([1, 1], (0x6C, 0x4F)), "both ends"),
    ],
)
def test_a_wrong_setting_is_refused(call, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        call(*arguments)
