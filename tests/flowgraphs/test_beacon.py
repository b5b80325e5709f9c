import numpy as np
import pytest

from gmdss.codec.beacon import compose
from gmdss.flowgraphs import Decoder, SettingError, decode_file, decode_samples, generate_samples
from gmdss.flowgraphs.beacon import bursts
from support.beacon import burst, discriminate, flip, noise, noisy, random_message, tone
from support.corpus import CORPUS, rows

HEX = compose(latitude=43.5123, longitude=-1.2567, test_data="ABCDEF").hex
OTHER = compose("national/test", serial=77).hex
SHORT = compose("user/test-user", test_data="123").hex


def heard(samples, rate, **settings):
    return [event.message.as_dict().get("hex") for event in decode_samples(samples, rate, **settings)]


@pytest.mark.parametrize("row", rows("beacon/recordings.json", "file"))
def test_real_recordings(row):
    rate = row["sample_rate"] if row["file"].endswith(".cf32") else None
    events = decode_file(CORPUS / "beacon" / row["file"], rate_hz=rate)
    assert len(events) == len(row["expected"])
    for event, expected in zip(events, sorted(row["expected"], key=lambda e: e["first_bit_s"]), strict=True):
        # The last six bits of a short message have no protection.
        digits = 36 if len(expected["hex"]) == 36 else 26
        assert event.message.hex[:digits] == expected["hex"][:digits]
        if expected["first_bit_s"] is not None:
            assert event.details["first_bit_s"] == pytest.approx(expected["first_bit_s"], abs=0.01)


@pytest.mark.parametrize("rate", [8000, 11_025, 37_500, 250e3, 1_024_001, 2.4e6, 20e6])
def test_any_rate(rate):
    offset = min(0.3 * rate, 60e3)
    samples = noisy(burst(HEX, rate, 0.62, 0.2, offset), rate, 45)
    [event] = decode_samples(samples, rate, center_hz=406.05e6)
    assert event.message.hex == HEX
    assert event.frequency_hz == pytest.approx(406.05e6 + offset, abs=3)
    assert event.time_s == pytest.approx(0.04, abs=0.001)
    assert event.details["cn0_dbhz"] == pytest.approx(45, abs=1.5)


@pytest.mark.parametrize("frequency", [405.9798e6, 406.1202e6])
def test_the_band_edges_through_a_radio_50_ppm_off(frequency):
    samples = noisy(burst(HEX, 1e6, offset=frequency - 406.3e6), 1e6, 40)
    assert heard(samples, 1e6, center_hz=406.3e6) == [HEX]


def test_weak_bursts_with_drift_and_unknown_bit_rate():
    random, exact = np.random.default_rng(1), 0
    for seed in range(60):
        text = random_message(random).hex
        where = {"offset": random.uniform(-8e3, 8e3), "drift": random.uniform(-150, 150)}
        samples = burst(
            text, 24_000, 1.3, random.uniform(0.3, 0.8), bit_rate=random.uniform(390, 410), **where
        )
        exact += heard(noisy(samples, 24_000, 32, seed), 24_000) == [text]
    assert exact >= 54


def test_overlapping_bursts():
    samples = burst(HEX, 48e3, offset=-3000) + 0.2 * burst(OTHER, 48e3, first_bit_s=0.6, offset=3000)
    assert heard(noisy(samples, 48e3, 55), 48e3) == [HEX, OTHER]


@pytest.mark.parametrize("offset", [0, 40, 400, 1000, 9000])
def test_dc_spike_and_spurs(offset):
    samples = burst(HEX, 48e3, 2.5, 1.2, offset) + 5 + 10 * tone(120_000, 48e3, 10_200)
    assert heard(noisy(samples, 48e3, 45), 48e3) == [HEX]


def test_swapped_i_and_q():
    samples = noisy(burst(HEX, 1e6, offset=225e3), 1e6, 45)
    [event] = decode_samples(1j * samples.conj(), 1e6, center_hz=405.8e6)
    assert event.frequency_hz == pytest.approx(406.025e6, abs=5)
    assert "swapped" in event.notes[0]


def test_a_burst_cut_by_the_end_gives_its_first_block_and_says_so():
    [event] = decode_samples(noisy(burst(HEX, 48e3, 0.5 + 120 / 400), 48e3, 50), 48e3)
    assert event.message.hex[:26] == HEX[:26]
    assert (event.whole, event.message.position_resolution) == (False, "coarse")
    assert "of 144 bits" in event.notes[0]
    assert heard(noisy(burst(HEX, 48e3, 0.5 + 70 / 400), 48e3, 50), 48e3) == []


def test_short_and_self_test_messages():
    self_test = compose(self_test=True).hex[:28]
    for text in (SHORT, self_test):
        [event] = decode_samples(noisy(burst(text, 48e3), 48e3, 45), 48e3)
        assert (event.message.hex, event.message.self_test) == (text, text == self_test)


def test_wrong_bits_are_corrected_and_counted():
    [event] = decode_samples(noisy(burst(flip(HEX, 30, 61, 99, 115, 140), 48e3), 48e3, 50), 48e3)
    assert (event.message.hex, event.as_dict()["corrected_bits"]) == (HEX, 5)


def test_noise_and_bare_carriers_give_nothing():
    samples = noise(480_000, 16e3, 40)
    for start in range(0, 450_000, 20_000):
        samples[start : start + 8300] += tone(8300, 16e3, start / 100)
    decoder = Decoder(16e3)
    assert decoder.process(samples) + decoder.finish() == []
    assert decoder.rejections["beacon: a line with no data"] > 10


@pytest.mark.parametrize("shape", ["plain", "inverted", "de-emphasised", "clipped"])
def test_receiver_audio(shape):
    audio = discriminate(noisy(burst(HEX, 44_100, offset=1500), 44_100, 55), 44_100)
    audio = {
        "plain": audio,
        "inverted": -audio,
        "de-emphasised": np.convolve(audio, 0.97 ** np.arange(300))[: len(audio)].astype(np.float32),
        "clipped": np.clip(30 * (audio - 1500 / 22_050), -1, 1),
    }[shape]
    assert heard(audio, 44_100) == [HEX]


def test_a_burst_on_both_stereo_channels_is_one_event():
    audio = discriminate(noisy(burst(HEX, 48e3), 48e3, 55), 48e3)
    assert heard(np.column_stack([audio, audio]), 48e3, kind="either") == [HEX]


@pytest.mark.parametrize("kind", ["iq", "audio"])
def test_any_split_gives_the_same_events(kind):
    samples = noisy(burst(HEX, 48e3, 3, 0.4, 900) + burst(OTHER, 48e3, 3, 2.1, -700), 48e3, 52)
    samples = samples if kind == "iq" else discriminate(samples, 48e3)
    decoder = Decoder(48e3, kind=kind)
    cuts = np.sort(np.random.default_rng(4).integers(0, len(samples), 300))
    events = [event for part in np.split(samples, cuts) for event in decoder.process(part)] + decoder.finish()
    assert len(events) == 2
    assert [e.as_dict() for e in events] == [e.as_dict() for e in decode_samples(samples, 48e3)]


def test_a_train_has_random_periods_within_the_limits():
    periods = np.diff([emission.start_s for emission in bursts(count=18, seed=1).emissions])
    assert 47.5 < periods.min() < 48 and 52 < periods.max() < 52.5


def test_the_generator_impairs_as_asked():
    waveform = bursts(HEX, bit_rate=395, drift_hz_s=80)
    samples = generate_samples(waveform, offset_hz=-4321, cn0_dbhz=42, pad_s=1, seed=2)
    quiet, on = np.mean(np.abs(samples[:40_000]) ** 2), np.mean(np.abs(samples[49_000:72_000]) ** 2)
    assert 10 * np.log10((on - quiet) / quiet * 48e3) == pytest.approx(42, abs=0.4)
    [event] = decode_samples(samples, 48e3)
    assert (event.offset_hz, event.details["bit_rate"]) == pytest.approx((-4321, 395), abs=1)
    assert event.details["drift_hz_s"] == pytest.approx(80, abs=5)


def test_a_carrier_outside_the_capture_is_refused():
    with pytest.raises(SettingError, match="from the centre"):
        generate_samples(bursts(), offset_hz=30e3)
