import numpy as np
import pytest

from gmdss.codec import beacon
from gmdss.codec.sgb import compose
from gmdss.dsp.sgb import acquisition
from gmdss.dsp.sgb.modulator import codes
from gmdss.dsp.sgb.search import search
from gmdss.flowgraphs import Decoder, Refused, decode_file, decode_samples, generate_samples, transmit
from gmdss.flowgraphs.sgb import bursts
from gmdss.lab import measure_samples
from support import beacon as first
from support.beacon import flip, noise, noisy, tone
from support.corpus import CORPUS, rows
from support.lab import BENCH
from support.sgb import burst

HEX = compose(latitude=43.5, longitude=-1.25).hex


def heard(samples, rate, **settings):
    return [event.message.hex for event in decode_samples(samples, rate, **settings)]


def test_the_codes_have_their_check_values():
    ends = [
        np.packbits(np.concatenate([row[:64], row[-64:]]) < 0).tobytes().hex().upper()
        for row in (codes(False)[0], codes(True)[1])
    ]
    assert ends == ["80000108421284A1F16CA4C4FEBC6AA8", "14973DC716CDE12447857D642BA7F7E8"]


@pytest.mark.parametrize("row", rows("second-generation/recordings.json", "file"))
def test_the_recording(row):
    assert [event.message.hex for event in decode_file(CORPUS / "second-generation" / row["file"])] == [
        row["expected"][0]["hex"]
    ]


def test_weak_bursts_from_a_cheap_radio():
    random, exact = np.random.default_rng(0), 0
    for seed in range(12):
        start, offset, chip_rate = random.uniform((0, -25e3, 38_398), (0.3, 25e3, 38_402))
        samples = burst(HEX, 125e3, start, offset=offset, chip_rate=chip_rate, square=seed % 2)
        exact += heard(noisy(samples, 125e3, 32, seed), 125e3, signals=["sgb"]) == [HEX]
    assert exact >= 11


@pytest.mark.parametrize(("rate", "center"), [(100e3, 406.05e6), (1.024e6, 406.3e6)])
def test_time_frequency_and_self_test(rate, center):
    text = compose(self_test=True).hex
    [event] = decode_samples(
        noisy(burst(text, rate, 0, 1, 406.0432e6 - center), rate, 40), rate, center_hz=center
    )
    assert (event.message.hex, event.message.self_test) == (text, True)
    assert (event.time_s, event.frequency_hz) == (
        pytest.approx(0, abs=1e-4),
        pytest.approx(406.0432e6, abs=1),
    )
    assert event.details["cn0_dbhz"] == pytest.approx(40, abs=1.5)


def test_under_a_strong_first_generation_burst():
    other = beacon.compose().hex
    samples = burst(HEX, 250e3) + 40 * first.burst(other, 250e3, 1.4, 0.35, -13e3) + 3
    assert heard(noisy(samples, 250e3, 36), 250e3, center_hz=406.05e6) == [other, HEX]


def test_two_at_once_swapped_iq_and_any_split():
    other = compose(serial=5).hex
    samples = noisy(burst(HEX, 125e3) + 0.5 * burst(other, 125e3, 0.31, offset=900), 125e3, 45).conj()
    decoder = Decoder(125e3, signals=["sgb"])
    events = [
        event for block in np.array_split(samples, 41) for event in decoder.process(block)
    ] + decoder.finish()
    assert [event.message.hex for event in events] == [HEX, other]
    assert events == decode_samples(samples, 125e3, signals=["sgb"])


def test_noise_and_a_bare_code_give_nothing():
    assert heard(noise(2_000_000, 100e3, 40) + tone(2_000_000, 100e3, 3e3), 100e3, signals=["sgb"]) == []
    assert heard(noisy(burst("0" * 63, 100e3), 100e3, 50), 100e3, signals=["sgb"]) == []


def test_the_modulator_agrees_with_a_separate_one():
    theirs = burst(HEX, 192e3, 0.25, 1.5)
    assert abs(np.vdot(generate_samples(bursts(HEX)), theirs)) / 192e3 == pytest.approx(0.7, abs=0.002)


@pytest.mark.parametrize("message", [compose(test=False, self_test=True), flip(HEX, 45)])
def test_only_test_coding_goes_to_a_radio(message):
    with pytest.raises(Refused, match="test-coded"):
        transmit(bursts(message), "sim", dummy_load=True, allow_distress=True)


@pytest.mark.parametrize(
    ("name", "setting", "inside", "outside", "zero"),
    [
        ("frequency", "offset", 1190, -1210, 406.05e6),
        ("burst_length", "extra_s", 0.0008, 0.0013, 1),
        ("chip_rate", "chip_rate", 38_400.55, 38_399.35, 0),
        ("iq_offset", "late", 0.508, 0.488, 0),
        ("iq_balance", "balance", 1.14, 0.84, 0),
        ("evm", "errors", 0.022, 0.028, 0),
    ],
)
def test_measurements_just_inside_and_just_outside(name, setting, inside, outside, zero):
    for value, verdict in ((inside, "pass"), (outside, "fail")):
        samples = noisy(burst(HEX, 400e3, **{setting: value}), 400e3, 85)
        result = measure_samples(samples, 400e3, "t-018", center_hz=406.05e6, bench=BENCH).result(name)
        assert (result.value, result.verdict) == (
            pytest.approx(zero + value, abs=result.limit.most_uncertainty / 2),
            verdict,
        )


@pytest.mark.parametrize("pulse", ["half-sine", "rrc"])
def test_our_own_generator_passes_and_a_spur_fails(pulse):
    samples = generate_samples(bursts(pulse=pulse), rate_hz=250e3)
    report = measure_samples(samples, 250e3, "t-018", center_hz=406.05e6, bench=BENCH)
    assert [result for result in report.results if result.verdict != "pass"] == []
    spur = 0.03 * np.abs(samples) * tone(len(samples), 250e3, 45e3)
    assert (
        measure_samples(samples + spur, 250e3, "t-018", center_hz=406.05e6, bench=BENCH)
        .result("spectrum_mask")
        .verdict
        == "fail"
    )


@pytest.mark.parametrize("gain", [1, 0.9, 3])
def test_unasked_a_weak_burst_is_found_late_in_a_capture_whose_gain_changes(gain, monkeypatch):
    searches = []
    monkeypatch.setattr(acquisition, "search", lambda samples: searches.append(1) or search(samples))
    samples = noisy(burst(HEX, 125e3, 18, 20, 900), 125e3, 33) + 100 * tone(2_500_000, 125e3, 7e3)
    samples[17 * 125_000 :] *= gain
    decoder = Decoder(125e3, center_hz=406.05e6)
    events = [event for block in np.array_split(samples, 97) for event in decoder.process(block)]
    assert [event.message.hex for event in events + decoder.finish()] == [HEX]
    assert len(searches) < 45
