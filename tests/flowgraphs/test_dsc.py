import numpy as np
import pytest

from gmdss.codec.dsc import compose
from gmdss.flowgraphs import Decoder, decode_file, decode_samples, generate_samples
from gmdss.flowgraphs.dsc import calls, steady
from gmdss.flowgraphs.dsc.attempts import fold_attempts
from support import dsc as made
from support.beacon import discriminate, noise, tone
from support.corpus import CORPUS, rows

CALL = made.random_call(np.random.default_rng(0))
OTHER = made.random_call(np.random.default_rng(1))
BITS = made.call_bits(CALL)
ALERT = made.sealed(made.ALERT)


def heard(samples, rate, **settings):
    return [event.message.symbols for event in decode_samples(samples, rate, **settings)]


@pytest.mark.parametrize("row", rows("dsc/recordings.json", "file"))
def test_recordings(row):
    events = decode_file(next((CORPUS / "dsc").rglob(row["file"])))
    good = [event for event in events if event.message.ecc_ok]
    for call in row["expected"]:
        found = [event for event in good if abs(event.time_s - call["time"]) < 0.15]
        if found or call["tier"] == "firm":
            [event] = found
            assert (event.signal, list(event.message.symbols)) == (f"dsc-{row['band']}", call["symbols"])
            assert call["expansion"] in (None, event.as_dict()["expansion"])
            good.remove(event)
    assert good == []


@pytest.mark.parametrize("band", ["vhf", "hf"])
def test_weak_calls(band):
    random, exact = np.random.default_rng(2), 0
    for seed in range(30):
        call = made.random_call(random)
        samples = made.audio(made.fsk(made.call_bits(call), band, 8000), band, 8000, 7, seed)
        exact += heard(samples, 8000) == [call]
    assert exact >= 27


@pytest.mark.parametrize("sideband", [1, -1])
@pytest.mark.parametrize("center", [400, 1234, 2800])
def test_hf_finds_its_centre_and_sideband(center, sideband):
    samples = made.audio(made.fsk(BITS, "hf", 11_025, center, shift=170 * sideband), "hf", 11_025, 12)
    [event] = decode_samples(samples, 11_025)
    assert (event.message.symbols, event.details["inverted"]) == (CALL, sideband < 0)
    assert event.details["audio_center_hz"] == pytest.approx(center, abs=3)


@pytest.mark.parametrize("carrier", [1200, 1640, 1950])
def test_hf_beside_a_strong_carrier(carrier):
    signal = made.fsk(BITS, "hf", 8000)
    assert heard(made.audio(signal + 20 * tone(len(signal), 8000, carrier), "hf", 8000, 14), 8000) == [CALL]


def test_hf_in_fading():
    random = np.random.default_rng(3)
    faded = (made.faded(made.fsk(BITS, "hf", 8000), 8000, random) for _ in range(10))
    assert sum(heard(made.audio(signal, "hf", 8000, 18), 8000) == [CALL] for signal in faded) >= 9


@pytest.mark.parametrize("band", ["vhf", "hf"])
@pytest.mark.parametrize("flaw", [{"continuous": False}, {"baud": 1.003}])
def test_poor_transmitters(band, flaw):
    flaw = {"baud": flaw["baud"] * made.BAUD[band]} if "baud" in flaw else flaw
    assert heard(made.audio(made.fsk(BITS, band, 8000, **flaw), band, 8000, 14), 8000) == [CALL]


def test_wide_iq_watches_every_frequency_at_once():
    samples = made.fsk(BITS, "hf", 96e3, 8414.5e3 - 8420e3) + 30 * made.fsk(
        made.call_bits(OTHER), "hf", 96e3, 8436.5e3 - 8420e3
    )
    events = decode_samples(made.with_noise(samples, "hf", 96e3, 12), 96e3, center_hz=8420e3)
    assert {(event.message.symbols, round(event.frequency_hz, -1)) for event in events} == {
        (CALL, 8414.5e3),
        (OTHER, 8436.5e3),
    }


@pytest.mark.parametrize(("offset", "ebn0"), [(-8000, 30), (0, 10), (8000, 10)])
def test_vhf_iq_off_frequency_and_below_the_fm_threshold(offset, ebn0):
    samples = made.phase_modulated(made.fsk(BITS, "vhf", 250e3), 250e3, 25e3 + offset)
    [event] = decode_samples(made.with_noise(samples, "vhf", 250e3, ebn0), 250e3, center_hz=156.5e6)
    assert event.message.symbols == CALL
    assert event.frequency_hz == pytest.approx(156.525e6 + offset, abs=30)


def test_vhf_from_a_flat_discriminator():
    samples = made.phase_modulated(made.fsk(BITS, "vhf", 48e3), 48e3, 900)
    assert heard(discriminate(made.with_noise(samples, "vhf", 48e3, 20), 48e3, 7500), 48e3) == [CALL]


def test_atis_without_dots_on_the_tuned_channel():
    atis = made.sealed([121, 92, 1, 26, 99, 99, 127])
    samples = made.phase_modulated(made.fsk(made.call_bits(atis, dots=0), "vhf", 48e3), 48e3, index=1)
    assert heard(made.with_noise(samples, "vhf", 48e3, 20), 48e3, center_hz=156.65e6) == [atis]


@pytest.mark.parametrize("band", ["vhf", "hf"])
def test_a_wrong_ecc_is_shown_and_never_repaired(band):
    for miss in (1, 3, 64):
        wrong = (*CALL[:-1], CALL[-1] ^ miss)
        [event] = decode_samples(
            made.audio(made.fsk(made.call_bits(wrong), band, 8000), band, 8000, 14), 8000
        )
        assert (event.message.symbols, event.message.ecc_ok, event.whole) == (wrong, False, False)


def test_one_copy_is_enough_and_a_symbol_with_none_is_lost():
    def with_dropouts(*slots):
        samples = made.fsk(BITS, "hf", 8000, lead_s=0)
        for slot in slots:
            samples[1600 + 800 * slot :][:800] = 0
        return heard(made.audio(samples, "hf", 8000, 20), 8000)

    assert with_dropouts(20, 21, 22, 23) == [CALL]
    assert with_dropouts(20, 25) == [(*CALL[:3], -1, *CALL[4:])]


@pytest.mark.parametrize("band", ["vhf", "hf"])
def test_an_attempt_is_five_alerts_and_then_the_expansion(band):
    call = compose("distress-alert", band=band, latitude=-43.51234, longitude=1.25)
    events = decode_samples(generate_samples(calls(call, band), audio=True, rate_hz=8000), 8000)
    assert np.diff([e.time_s for e in events]) == pytest.approx(
        [0.45 if band == "vhf" else 7.2] * 4, abs=2e-3
    )
    assert [event.message.expansion for event in events] == [None] * 4 + [call.expansion]
    [entry] = fold_attempts(events)
    assert (entry.message, entry.time_s) == (call, events[0].time_s)


def test_any_split_gives_the_same_events():
    samples = made.audio(made.fsk(np.tile(made.call_bits(ALERT), 3), "vhf", 8000), "vhf", 8000, 8)
    decoder = Decoder(8000, kind="audio")
    cuts = np.sort(np.random.default_rng(0).integers(len(samples), size=60))
    events = [
        event for block in np.split(samples, cuts) for event in decoder.process(block)
    ] + decoder.finish()
    assert len(events) == 3
    assert events == decode_samples(samples, 8000)


@pytest.mark.parametrize("band", ["vhf", "hf"])
def test_noise_and_random_keying_give_nothing(band):
    bits = np.random.default_rng(0).integers(2, size=60 * made.BAUD[band])
    assert heard(made.audio(made.fsk(bits, band, 8000), band, 8000, 15), 8000) == []
    assert heard(noise(60 * 8000, 8000, 30).real.copy(), 8000) == []


@pytest.mark.parametrize("band", ["vhf", "hf"])
def test_the_modulator_agrees_with_a_separate_one(band):
    call = compose(band=band)
    ours = generate_samples(calls(call, band), audio=True, rate_hz=44_100, pad_s=0)
    theirs = made.fsk(made.call_bits(call.symbols), band, 44_100, lead_s=0)[: len(ours)]
    assert abs(np.vdot(theirs, ours)) / np.linalg.norm(ours) / np.linalg.norm(theirs) > 0.995 / np.sqrt(2)


@pytest.mark.parametrize(("kind", "hertz"), [("b", 2100), ("y", 1300)])
def test_vhf_test_signals_have_their_tone_and_index_2(kind, hertz):
    phase = np.angle(generate_samples(steady(kind, duration_s=1), pad_s=0))
    assert 2 * abs(np.fft.rfft(phase)[hertz]) / len(phase) == pytest.approx(2, abs=0.005)


def test_a_weak_call_just_after_a_strong_one():
    random = np.random.default_rng(0)
    sent = [made.random_call(random) for _ in range(40)]
    parts = [
        made.fsk(made.call_bits(call), "hf", 8e3, lead_s=random.uniform(0, 0.3), tail_s=0.1) * (1, 0.1)[n % 2]
        for n, call in enumerate(sent)
    ]
    events = decode_samples(made.audio(np.concatenate(parts), "hf", 8e3, 60), 8e3, signals=["dsc-hf"])
    assert [event.message.symbols for event in events] == sent
