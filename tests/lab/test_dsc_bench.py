"""DSC faults that a mean hides, and what must not be taken for a fault."""

import numpy as np
import pytest
from scipy.io import wavfile

from gmdss.lab import Bench, measure, measure_samples
from support import dsc, lab
from support.beacon import noisy, tone
from support.corpus import CORPUS, rows

BENCH = Bench(0, 43, 0, 0.3, 0.01)
TO_COAST = dsc.sealed([120, 0, 20, 19, 99, 90, 108, 20, 19, 99, 99, 90, 118, *[126] * 7, 117])


def of_audio(tones, rate=24e3):
    return measure_samples(0.5 * noisy(tones, rate, 95).real, rate, "tcn-68-201", bench=BENCH)


def of_iq(samples, rate, center, bench=BENCH):
    return measure_samples(noisy(samples, rate, 95), rate, "tcn-68-201", center_hz=center, bench=bench)


def since_s(samples, rate):
    return np.maximum(np.arange(len(samples)) / rate - 0.2, 0)


def test_a_tone_that_settles_fails():
    tones = lab.keyed("vhf", 24e3, np.zeros(4800))
    tones = tones * np.exp(-2j * np.pi * 25 * 0.3 * np.exp(-since_s(tones, 24e3) / 0.3))
    result = of_audio(tones).result("tone_b")
    assert result.verdict == "fail" and result.value > 2115


def test_a_level_that_droops_fails():
    tones = lab.keyed("vhf", 24e3, np.arange(2400) % 2)
    result = of_audio(tones * 10 ** (-1.5 * since_s(tones, 24e3) / 20)).result("tone_balance")
    assert (result.verdict, result.value) == ("fail", pytest.approx(3, abs=0.3))


def test_a_sound_cards_agc_is_not_the_encoders_droop():
    tones = noisy(lab.keyed("vhf", 24e3, lab.steady_signals("vhf")), 24e3, 90)
    gains = 0.2 + 0.4 * np.exp(-since_s(tones, 24e3) / 0.1)
    result = measure_samples((gains * tones.real).astype(np.float32), 24e3, "tcn-68-201").result(
        "tone_balance"
    )
    assert (result.verdict, "AGC" in result.note) == ("inconclusive", True)


def test_a_keying_that_cannot_be_read_is_mentioned():
    noise_bits = np.random.default_rng(0).integers(2, size=600)
    tones = np.concatenate([lab.keyed("vhf", 24e3, bits) for bits in (dsc.call_bits(TO_COAST), noise_bits)])
    result = of_audio(tones).result("coding")
    assert (result.verdict, "could not be read" in result.note) == ("inconclusive", True)


@pytest.mark.parametrize("shift", [164, 167, 170, 173])
@pytest.mark.parametrize(("dots", "verdict"), [(20, "pass"), (6, "fail"), (200, "fail")])
def test_dots_are_counted(shift, dots, verdict):
    tones = dsc.fsk(dsc.call_bits(TO_COAST, dots=dots), "hf", 12e3, shift=shift)
    assert of_audio(tones, 12e3).result("coding").verdict == verdict


def of_vhf(bits, size=1.0, hertz=0.0):
    """`size` and `hertz` go from their first value to their last."""
    samples = dsc.phase_modulated(lab.keyed("vhf", 96e3, bits), 96e3, 12e3)
    along = np.clip(since_s(samples, 96e3) / (len(bits) / 1200), 0, 1)
    sizes, hertz = (np.interp(along, (0, 1), np.broadcast_to(ends, 2)) for ends in (size, hertz))
    return of_iq(
        (samples * sizes * np.exp(2j * np.pi * np.cumsum(hertz) / 96e3)).astype(np.complex64), 96e3, 156.513e6
    )


@pytest.mark.parametrize("drift_hz", [20, 45, 60])
def test_a_drift_is_no_fault_of_the_coding(drift_hz):
    assert of_vhf(dsc.call_bits(TO_COAST), hertz=(0, drift_hz)).result("coding").verdict == "pass"


def test_swapped_tones_fail_on_vhf():
    result = of_vhf(1 - dsc.call_bits(TO_COAST)).result("coding")
    assert (result.verdict, "swapped" in result.note) == ("fail", True)


def test_power_and_frequency_must_hold_throughout():
    report = of_vhf(np.zeros(2400), size=(1, 0.4), hertz=(0, 2000))
    assert [report.result(name).verdict for name in ("output_power", "frequency")] == ["fail", "fail"]


def test_good_steady_tones_do_not_excuse_a_call():
    tones = [
        lab.keyed("vhf", 24e3, lab.steady_signals("vhf")),
        lab.keyed("vhf", 24e3, dsc.call_bits(TO_COAST), b=2140),
    ]
    result = of_audio(np.concatenate(tones)).result("tone_b")
    assert (result.verdict, result.value) == ("fail", pytest.approx(2140, abs=2))


def test_hum_on_the_level_fails():
    tones = lab.keyed("vhf", 24e3, lab.steady_signals("vhf"))
    result = of_audio(tones * (1 + 0.1 * tone(len(tones), 24e3, 100).real)).result("tone_balance")
    assert (result.verdict, result.value) == ("fail", pytest.approx(1.74, abs=0.05))


@pytest.mark.parametrize(("left", "delay"), [(0.0, 0), (0.9, 3)])
def test_stereo_audio(tmp_path, left, delay):
    audio = 0.5 * noisy(lab.keyed("hf", 48e3, lab.steady_signals("hf")), 48e3, 95).real
    wavfile.write(
        tmp_path / "x.wav", 48_000, np.column_stack([left * np.roll(audio, delay), audio]).astype(np.float32)
    )
    assert measure(tmp_path / "x.wav", "tcn-68-201").result("tone_b").value == pytest.approx(1785, abs=0.1)


def test_an_unusual_channel_must_be_named():
    samples = noisy(dsc.phase_modulated(lab.keyed("vhf", 96e3, np.zeros(1200)), 96e3, 25e3), 96e3, 95)
    results = [
        measure_samples(
            samples, 96e3, "tcn-68-201", center_hz=156.775e6, bench=BENCH, frequency_hz=hertz
        ).result("frequency")
        for hertz in (None, 156.8e6)
    ]
    assert [result.verdict for result in results] == ["inconclusive", "pass"]


def test_a_tuning_carrier_is_no_tone():
    carrier = np.pad(tone(36_000, 12e3, 2000), 4000)
    report = of_iq(
        np.concatenate([carrier, lab.keyed("hf", 12e3, lab.steady_signals("hf"), center=2000)]),
        12e3,
        8412.5e3,
    )
    assert [report.result(name).verdict for name in ("tone_b", "tone_y")] == ["pass", "pass"]
    assert "taken for tuning" in report.notes[-1]


@pytest.mark.parametrize(("channel", "verdict"), [(2187.5e3, "fail"), (8414.5e3, "not-measured")])
def test_hf_power_has_a_limit_only_where_the_text_gives_one(channel, verdict):
    tones = lab.keyed("hf", 12e3, np.arange(200) % 2, center=2000)
    assert of_iq(tones, 12e3, channel - 2000).result("output_power").verdict == verdict


@pytest.mark.parametrize(("error_hz", "verdict"), [(0, "pass"), (150e3, "fail")])
def test_a_carrier_that_starts_far_off_the_channel(error_hz, verdict):
    hertz = 50e3 + error_hz * (np.arange(300_000) < 30_000)
    carrier = np.pad(np.exp(2j * np.pi * np.cumsum(hertz) / 1e6), 200_000).astype(np.complex64)
    assert of_iq(carrier, 1e6, 156.475e6).result("transient_frequency").verdict == verdict


@pytest.mark.parametrize("row", rows("dsc/recordings.json", "file")[::8])
def test_calls_off_the_air_get_no_false_failure(row):
    report = measure(next((CORPUS / "dsc").rglob(row["file"])), "tcn-68-201")
    failed = {result.id for result in report.results if result.verdict == "fail"}
    # Nothing is known of the recorders' clocks, and the synthetic files break M.493.
    assert failed <= ({"bit_rate"} if row["real_or_synthetic"] == "real" else {"coding"})


def of_carrier(phases=None, hertz=0.0, sizes=1.0):
    """A second of a VHF carrier with ramps of 5 ms. Each argument is a function of the times, or a number."""
    times = np.arange(96_000) / 96e3
    phases, hertz, sizes = (each(times) if callable(each) else each or 0 for each in (phases, hertz, sizes))
    ramps = np.sin(np.pi / 2 * np.clip(np.minimum(times, 1 - times) / 0.005, 0, 1)) ** 2
    cycles = np.cumsum(12e3 + hertz + 0 * times) / 96e3
    samples = np.pad(0.5**0.5 * sizes * ramps * np.exp(1j * phases + 2j * np.pi * cycles), 30_000)
    return of_iq(samples.astype(np.complex64), 96e3, 156.513e6)


@pytest.mark.parametrize("lead_s", [0.03, 0.09, 0.1, 0.12])
def test_tones_that_begin_after_the_carrier_are_no_transient_and_no_slip(lead_s):
    report = of_carrier(lambda t: 2 * np.sin(2 * np.pi * 2100 * np.clip(t - lead_s, 0, 0.8)))
    assert [report.result(name).verdict for name in ("transient_frequency", "tone_b")] == ["pass", "pass"]


@pytest.mark.parametrize(("hertz", "length_s"), [(25e3, 0.05), (2e3, 0.004), (-20e3, 0.1)])
def test_a_carrier_that_leaves_its_channel_for_a_moment_fails(hertz, length_s):
    result = of_carrier(hertz=lambda t: hertz * np.exp(-((2 * (t - 0.5) / length_s) ** 4))).result(
        "transient_frequency"
    )
    assert (result.verdict, result.value) == ("fail", pytest.approx(hertz, rel=0.02))


@pytest.mark.parametrize(("at_s", "size"), [(0.02, 1.9), (0.5, 0.3), (0.5, 0.0)])
def test_power_that_breaks_its_limit_for_a_moment_does_not_pass(at_s, size):
    report = of_carrier(sizes=lambda t: np.where(abs(t - at_s) < 0.015, size, 1))
    assert report.result("output_power").verdict == "inconclusive"


def of_hf_tone(change):
    tones = lab.keyed("hf", 12e3, np.zeros(200), center=3000)
    return of_iq((tones * change(since_s(tones, 12e3))).astype(np.complex64), 12e3, 8411.5e3)


@pytest.mark.parametrize("hertz", [40, 200, -170])
def test_a_steady_tone_that_jumps_and_returns_fails(hertz):
    report = of_hf_tone(
        lambda t: np.exp(2j * np.pi * np.cumsum(hertz * np.exp(-(((t - 1) / 0.025) ** 8))) / 12e3)
    )
    assert report.result("tone_b").verdict == "fail"


@pytest.mark.parametrize(("offset_hz", "verdict"), [(400, "fail"), (-1785, "inconclusive")])
def test_a_keyed_line_beside_a_steady_tone(offset_hz, verdict):
    report = of_hf_tone(lambda t: 1 + 0.05 * np.exp(2j * np.pi * offset_hz * t))
    assert report.result("residual_modulation").verdict == verdict


def test_the_uncertainty_allowed_at_radio_frequency_follows_the_channel():
    result = of_hf_tone(lambda t: 1).result("tone_b")
    assert (result.verdict, result.limit.most_uncertainty) == ("pass", pytest.approx(0.84145))


@pytest.mark.parametrize(("band", "b_hz"), [("hf", 1785), ("vhf", 2100)])
def test_an_encoders_harmonics_are_no_fault_of_its_tones(band, b_hz):
    tones = lab.keyed(band, 24e3, lab.steady_signals(band))
    report = of_audio(tones + 0.02 * tones**2 + 0.3 * tones**3)
    assert report.result("tone_b").value == pytest.approx(b_hz, abs=0.1)
    assert report.result("residual_modulation").verdict == "pass"


def test_dots_on_a_slow_ramp_are_not_called_missing():
    samples = dsc.phase_modulated(lab.keyed("vhf", 96e3, dsc.call_bits(TO_COAST)), 96e3, 12e3)
    report = of_iq(
        (samples * -np.expm1(-since_s(samples, 96e3) / 0.03)).astype(np.complex64), 96e3, 156.513e6
    )
    assert (report.result("coding").verdict, "slow rise" in report.result("coding").note) == (
        "inconclusive",
        True,
    )


@pytest.mark.parametrize(("tones_hz", "verdict"), [((1300, 1000), "pass"), ((1000,), "fail")])
def test_a_test_tone_beside_a_right_y_is_not_taken_for_it(tones_hz, verdict):
    report = of_audio(np.concatenate([lab.keyed("vhf", 24e3, np.ones(900), y=hertz) for hertz in tones_hz]))
    assert (report.result("tone_y").verdict, report.overall) == (
        verdict,
        "fail" if verdict == "fail" else "incomplete",
    )
    assert bool(report.reservations) == (verdict == "pass")
