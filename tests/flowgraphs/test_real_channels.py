"""Damaged and faulty signals, built apart from the channel model and from the product's modulators."""

import numpy as np
import pytest

from gmdss.codec import beacon, sgb, stdc
from gmdss.codec.beacon.frame import FIRST_BLOCK
from gmdss.codec.bits import Bits
from gmdss.flowgraphs import decode_samples, generate_samples
from gmdss.flowgraphs.stdc import channel
from support import dsc, sgb as spread
from support.beacon import burst, discriminate, flip, noise, noisy, random_message, tone

RATE = 24e3
HEX = beacon.compose(latitude=43.5123, longitude=-1.2567, test_data="ABCDEF").hex
SPREAD_HEX = sgb.compose(latitude=43.5, longitude=-1.25).hex
CALL = dsc.random_call(np.random.default_rng(0))


def at_bit(number):
    """The sample at which this bit of `burst`'s starts."""
    return round((0.5 + (number - 1) / 400) * RATE)


def beacons(samples, as_audio=False, cn0_dbhz=58, seed=0):
    samples = noisy(samples, RATE, cn0_dbhz, seed)
    return decode_samples(discriminate(samples, RATE) if as_audio else samples, RATE, signals=["beacon"])


def cut(samples, random):
    samples[at_bit(random.uniform(112, 143)) :] = 0
    return samples


def dropout(samples, random):
    first = random.uniform(112, 140)
    samples[at_bit(first) : at_bit(first + random.uniform(3, 11))] = 0
    return samples


def lost_samples(samples, random):
    first = random.uniform(110, 140)
    return np.delete(samples, slice(at_bit(first), at_bit(first + random.integers(1, 8) / 2)))


@pytest.mark.parametrize("as_audio", [False, True])
@pytest.mark.parametrize("damage", [cut, dropout, lost_samples])
def test_a_damaged_second_block_gives_the_right_position_or_the_coarse_one(damage, as_audio):
    random = np.random.default_rng(1)
    sent = [random_message(random).hex for _ in range(60)]
    train = np.concatenate(
        [damage(burst(text, RATE, offset=random.uniform(-400, 400)), random) for text in sent]
    )
    events = beacons(train, as_audio)
    assert [event.message.hex[:26] for event in events] == [text[:26] for text in sent]
    for event, text in zip(events, sent, strict=True):
        assert event.message.hex == text or event.message.position_resolution == "coarse"


@pytest.mark.parametrize("as_audio", [False, True])
def test_bits_that_were_not_heard_are_filled_in_and_named(as_audio):
    samples = burst(HEX, RATE)
    samples[at_bit(50) : at_bit(58)] = 0
    [event] = beacons(samples, as_audio)
    assert (event.message.hex, event.doubts) == (HEX, ())
    assert set(range(51, 57)) <= set(event.details["lost_bit_numbers"]) <= set(range(48, 61))
    assert event.notes[0].startswith("not heard: bits")


@pytest.mark.parametrize("as_audio", [False, True])
def test_a_dropout_in_the_frame_sync_does_not_turn_a_self_test_into_an_alert(as_audio):
    text = beacon.compose("standard/epirb-serial", self_test=True).hex
    samples = burst(text, RATE)
    samples[at_bit(16.5) : at_bit(26)] = 0
    assert all(event.message.self_test for event in beacons(np.tile(samples, 40), as_audio))


@pytest.mark.parametrize(("bits", "doubts"), [((70,), ("identity", "position")), ((120, 131), ("position",))])
def test_sure_bits_that_were_corrected_leave_doubt(bits, doubts):
    [event] = beacons(burst(flip(HEX, *bits), RATE))
    assert (event.message.hex, event.doubts, event.as_dict()["doubts"]) == (HEX, doubts, list(doubts))
    assert "the transmitter sent" in event.notes[0] and "IN DOUBT" in event.headline


def test_a_weak_burst_that_noise_has_hit_leaves_no_doubt():
    events = beacons(np.tile(burst(HEX, RATE), 30), cn0_dbhz=31.5)
    assert sum(bool(event.message.corrected) for event in events) > 5
    assert [event.doubts for event in events] == [()] * len(events)


def test_correction_does_not_turn_a_test_into_an_alert():
    alert = FIRST_BLOCK.sealed(Bits.from_hex(HEX).put(37, 40, 0b0110))
    assert beacon.parse_hex(flip(alert.hex, 37, 60, 70)).is_alert
    assert beacons(burst(flip(alert.hex, 37, 60, 70), RATE)) == []
    [event] = beacons(burst(flip(alert.hex, 50, 60, 70), RATE))
    assert event.message.is_alert and "identity" in event.doubts


@pytest.mark.parametrize("as_audio", [False, True])
@pytest.mark.parametrize("how", ["squelch", "file"])
def test_a_burst_without_its_preamble_and_bit_sync(how, as_audio):
    samples = noisy(burst(HEX, RATE, offset=300), RATE, 62)
    samples = discriminate(samples, RATE) if as_audio else samples
    samples[: at_bit(15)] = 0
    [event] = decode_samples(samples[at_bit(15) if how == "file" else 0 :], RATE, signals=["beacon"])
    assert (event.message.hex, event.doubts) == (HEX, ())


@pytest.mark.parametrize("as_audio", [False, True])
@pytest.mark.parametrize("first_bit", [25, 106, 107])
def test_repeated_samples_that_shift_a_code_word_into_another(first_bit, as_audio):
    random = np.random.default_rng(4)
    sent = [random_message(random).hex for _ in range(40)]
    clear = [burst(text, RATE) for text in sent]
    train = [
        np.concatenate([each[: at_bit(first_bit)], each[at_bit(first_bit - 1 - n % 2) :]])
        for n, each in enumerate(clear)
    ]
    for event in beacons(np.concatenate(train), as_audio):
        shown = event.message.hex[: 36 if len(event.message.hex) == 36 else 26]
        assert event.doubts or any(text.startswith(shown) for text in sent)


@pytest.mark.parametrize("as_audio", [False, True])
@pytest.mark.parametrize("step_db", [-20, -6, 9])
@pytest.mark.parametrize("bit", [45, 80, 120])
def test_a_gain_step_within_a_strong_burst(bit, step_db, as_audio):
    samples = noisy(burst(HEX, RATE), RATE, 70)
    samples = discriminate(samples, RATE) if as_audio else samples
    samples[at_bit(bit) :] *= 10 ** (step_db / 20)
    [event] = decode_samples(samples, RATE, signals=["beacon"])
    assert (event.message.hex, event.doubts) == (HEX, ())


def test_a_delayed_copy_is_no_second_event():
    samples = spread.burst(SPREAD_HEX, 128e3)
    assert len(spread_bursts(samples + 0.7 * np.roll(samples, 3500))) == 1


@pytest.mark.parametrize("drift", [-500, 300, 500])
def test_a_burst_in_fast_doppler(drift):
    [event] = beacons(burst(HEX, RATE, offset=3e3, drift=drift), cn0_dbhz=45)
    assert (event.message.hex, event.details["drift_hz_s"]) == (HEX, pytest.approx(drift, abs=5))


def test_both_sidebands_of_a_phase_modulated_relay_are_one_event():
    relayed = np.exp(0.5j * burst(HEX, 96e3, offset=20e3).real).astype(np.complex64)
    events = decode_samples(noisy(relayed, 96e3, 62), 96e3, center_hz=1544.5e6)
    assert [event.message.hex for event in events] == [HEX]


def test_spurs_of_a_noiseless_quantised_burst_are_no_events():
    samples = (burst(HEX, 1e6, offset=-275e3).view(np.float32) * 40).round().astype(np.int8).reshape(-1, 2)
    [event] = decode_samples(samples, 1e6, center_hz=406.3e6)
    assert event.frequency_hz == pytest.approx(406.025e6, abs=5)


def spread_bursts(samples, cn0_dbhz=55):
    return decode_samples(noisy(samples.astype(np.complex64), 128e3, cn0_dbhz), 128e3, center_hz=406.05e6)


@pytest.mark.parametrize("clock", [0.99, 1.01])
@pytest.mark.parametrize("is_mirrored", [False, True])
def test_a_second_generation_burst_with_a_wrong_clock_fast_drift_and_no_preamble(clock, is_mirrored):
    samples = spread.burst(SPREAD_HEX, 128e3, offset=4e3, chip_rate=38_400 * clock)
    times_s = np.arange(len(samples)) / 128e3
    samples = samples * np.exp(1j * np.pi * 500 * (times_s - 0.7) ** 2) * (times_s > 0.36)
    [event] = spread_bursts(samples.conj() if is_mirrored else samples)
    assert (event.message.hex, event.time_s) == (SPREAD_HEX, pytest.approx(0.2, abs=1e-3))
    assert event.details["chip_rate"] == pytest.approx(38_400 * clock, abs=1)
    assert (abs(event.offset_hz), event.details["drift_hz_s"]) == pytest.approx((4e3, 500), abs=6)


def test_a_second_generation_burst_with_a_dropout_or_with_wrong_bits():
    samples = spread.burst(SPREAD_HEX, 128e3)
    samples[90_000:98_000] = 0
    [event] = spread_bursts(samples, 45)
    assert (event.message.hex, event.doubts) == (SPREAD_HEX, ())
    assert 16 <= len(event.details["lost_bit_numbers"]) <= 24
    [event] = spread_bursts(spread.burst(flip(SPREAD_HEX, 60, 61, 100), 128e3), 45)
    assert (event.message.hex, event.doubts) == (SPREAD_HEX, ("identity", "position"))


def good_calls(samples, rate=12e3):
    return [event.message.symbols for event in decode_samples(samples, rate) if event.whole]


@pytest.mark.parametrize(("length_s", "level_db", "count"), [(0.03, 30, 12), (0.002, 50, 8), (1e-4, 45, 300)])
def test_an_hf_call_through_static_fences_and_ignition(length_s, level_db, count):
    random, size = np.random.default_rng(2), round(length_s * 12e3)
    exact = 0
    for seed in range(10):
        audio = dsc.audio(dsc.fsk(dsc.call_bits(CALL), "hf", 12e3), "hf", 12e3, 22, seed)
        for start in random.integers(len(audio) - size, size=count):
            audio[start : start + size] += 10 ** (level_db / 20) * random.standard_normal(size)
        exact += good_calls(audio) == [CALL]
    # Now and then, crashes take the same bits of both copies of a symbol.
    assert exact >= 9


@pytest.mark.parametrize("band", ["vhf", "hf"])
@pytest.mark.parametrize("clock", [0.99, 0.993, 0.996, 1.005, 1.007, 1.01])
def test_a_call_from_a_sound_card_with_a_wrong_clock(band, clock):
    assert good_calls(dsc.audio(dsc.fsk(dsc.call_bits(CALL), band, 12e3 * clock), band, 12e3, 22)) == [CALL]


@pytest.mark.parametrize("band", ["vhf", "hf"])
@pytest.mark.parametrize("missing_bits", [24, 60, 110])
def test_a_stream_that_begins_inside_the_phasing(band, missing_bits):
    samples = dsc.fsk(dsc.call_bits(CALL)[missing_bits:], band, 12e3, lead_s=0)
    assert good_calls(dsc.audio(samples, band, 12e3, 22)) == [CALL]


@pytest.mark.parametrize("first_slot", range(14, 22))
def test_a_lost_00_which_the_ecc_cannot_see_gives_no_good_call(first_slot):
    call = dsc.sealed([120, 0, *CALL[2:-1]])
    slots = dsc.call_slots(call)
    del slots[first_slot : first_slot + 2]
    assert good_calls(dsc.audio(dsc.fsk(dsc.slot_bits(slots), "vhf", 12e3), "vhf", 12e3, 22)) in ([], [call])


@pytest.mark.parametrize("first_slot", [60, 61, 62])
@pytest.mark.parametrize("lost_bits", [3, 15, 47])
def test_lost_samples_do_not_turn_two_like_symbols_into_the_end_of_a_good_call(first_slot, lost_bits):
    # A position reply with no time, whose ECC happens to equal its EOS.
    call = dsc.sealed(
        [120, 0, 20, 19, 99, 90, 108, 20, 19, 32, 13, 40, 121, 126, 6, 83, 51, 54, 1, 126, 88, 88, 122]
    )
    assert call[-1] == call[-2]
    bits = dsc.call_bits(call, dsc.sealed([100, 39, 22, 36, 90, 122]), dots=20)
    bits = np.delete(bits, 20 + 10 * first_slot + np.arange(lost_bits))
    assert good_calls(dsc.audio(dsc.fsk(bits, "vhf", 12e3), "vhf", 12e3, 22)) in ([], [call])


def test_an_unassigned_end_that_was_sent_so_is_shown():
    call = dsc.sealed([*CALL[:-2], 88])
    assert good_calls(dsc.audio(dsc.fsk(dsc.call_bits(call), "vhf", 12e3), "vhf", 12e3, 22)) == [call]


@pytest.mark.parametrize("clock", [0.99, 0.998, 1.002, 1.01])
def test_inmarsat_c_with_a_wrong_clock(clock):
    texts = [f"TEST {number} " * 70 for number in range(3)]
    waveform = channel([stdc.compose(text, number=n) for n, text in enumerate(texts)])
    samples = generate_samples(waveform, rate_hz=9600 * clock, offset_hz=700, ebn0_db=14, seed=1)
    assert [event.message.text for event in decode_samples(samples, 9600)] == texts


def test_inmarsat_c_that_began_before_the_stream():
    samples = generate_samples(channel([stdc.compose("TEST")]), rate_hz=9600, ebn0_db=14, pad_s=0, seed=1)
    assert [event.message.text for event in decode_samples(samples[9600:], 9600)] == ["TEST"]


def test_a_beacon_through_ignition_in_a_wide_capture():
    samples = burst(HEX, 1e6, offset=-275e3) + noise(1_200_000, 1e6, 42) + tone(1_200_000, 1e6, 0)
    for start in np.random.default_rng(3).integers(len(samples) - 20, size=100):
        samples[start : start + 20] += 3000
    assert [event.message.hex for event in decode_samples(samples, 1e6, center_hz=406.3e6)] == [HEX]
