"""A true centre hides nothing."""

import numpy as np
import pytest

from gmdss.codec.beacon import compose
from gmdss.flowgraphs import SIGNALS, Decoder, decode_samples, generate_samples
from gmdss.flowgraphs.receiving import visits
from gmdss.flowgraphs.sending.channel.neighbours import neighbour
from support import dsc
from support.beacon import burst, noise, noisy, tone

HEX = compose(latitude=43.5, longitude=-1.25).hex
CALL = dsc.random_call(np.random.default_rng(0))
ATIS = dsc.sealed([121, 92, 1, 26, 99, 99, 127])
CENTERS_HZ = {
    "beacon": 156.8e6,
    "sgb": 121.5e6,
    "dsc-vhf": 406.05e6,
    "dsc-hf": 1541.45e6,
    "homer": 406.1e6,
    "stdc": 243e6,
}
WEAK_DBHZ = {"beacon": 34, "sgb": 35, "dsc-vhf": 41, "dsc-hf": 29, "homer": 42, "stdc": 35}


@pytest.fixture
def after_the_start(monkeypatch):
    """The blind searches end at once, as they have later in a stream."""
    monkeypatch.setattr(visits, "_BLIND_S", 0.1)


def example(name, rate, offset_hz, cn0_dbhz, pad_s=0.25):
    waveform = SIGNALS[name].example(name)
    return generate_samples(
        waveform, rate_hz=rate, offset_hz=offset_hz, cn0_dbhz=cn0_dbhz, pad_s=pad_s, seed=1
    )


def vhf(symbols, rate, offset, index=2.0, lead_s=2.0):
    return dsc.phase_modulated(
        dsc.fsk(dsc.call_bits(symbols), "vhf", rate, lead_s=lead_s), rate, offset, index
    )


@pytest.mark.parametrize("name", SIGNALS)
def test_a_weak_signal_that_decodes_with_no_centre_decodes_with_any(name):
    samples = example(name, 128e3, 1500, WEAK_DBHZ[name])
    [blind], [tuned] = (
        decode_samples(samples, 128e3),
        decode_samples(samples, 128e3, center_hz=CENTERS_HZ[name]),
    )
    assert (tuned.signal, tuned.time_s) == (name, pytest.approx(blind.time_s, abs=1e-3))
    assert tuned.frequency_hz == pytest.approx(CENTERS_HZ[name] + 1500, abs=30)


@pytest.mark.parametrize("name", SIGNALS)
@pytest.mark.usefixtures("after_the_start")
def test_later_a_strong_one_is_visited_anywhere_in_view(name):
    samples = example(name, 400e3, -141e3, 60, pad_s=2)
    [event] = decode_samples(samples, 400e3, center_hz=CENTERS_HZ[name])
    [expected] = decode_samples(example(name, 128e3, 0, 60, pad_s=2), 128e3, signals=[name])
    assert (event.signal, event.time_s) == (
        name,
        pytest.approx(expected.time_s, abs=SIGNALS[name].tolerances["time_s"]),
    )
    assert (event.whole, event.offset_hz) == (True, pytest.approx(-141e3, abs=30))


def test_audio_is_searched_for_every_signal_whatever_the_dial():
    audio = dsc.audio(dsc.fsk(dsc.call_bits(CALL), "vhf", 8e3), "vhf", 8e3)
    assert [event.message.symbols for event in decode_samples(audio, 8e3, center_hz=406.025e6)] == [CALL]


@pytest.mark.usefixtures("after_the_start")
def test_a_weak_relayed_beacon_needs_no_visit():
    samples = noisy(burst(HEX, 48e3, 4, 3, 3e3), 48e3, 33)
    assert [
        event.message.hex for event in decode_samples(samples, 48e3, center_hz=1544.1e6, visits=False)
    ] == [HEX]


def test_a_homer_on_an_exercise_frequency_is_no_alert():
    [event] = decode_samples(example("homer", 1e6, -125e3, 55), 1e6, center_hz=121.5e6)
    assert (event.frequency_hz, event.message.is_alert) == (pytest.approx(121.375e6, abs=30), False)


@pytest.mark.parametrize("ppm", [-150, -70, 150])
@pytest.mark.parametrize("signals", [(), ("dsc-vhf",)])
@pytest.mark.usefixtures("after_the_start")
def test_channel_70_through_a_radio_that_is_far_off(ppm, signals):
    samples = noisy(vhf(CALL, 240e3, ppm * 156.525), 240e3, 60)
    [event] = decode_samples(samples, 240e3, center_hz=156.525e6, signals=signals)
    assert (event.message.symbols, event.offset_hz) == (CALL, pytest.approx(ppm * 156.525, abs=30))


@pytest.mark.usefixtures("after_the_start")
def test_atis_at_the_end_of_speech_on_two_channels_and_any_split():
    talk = neighbour("fm_speech", 6 * 240_000, 240e3, np.random.default_rng(1))
    keyed = np.concatenate([np.zeros(240_000), talk, vhf(ATIS, 240e3, 0, 1.0, lead_s=0), np.zeros(480_000)])
    count = len(keyed)
    samples = keyed * tone(count, 240e3, -50e3) + np.roll(keyed, 200_000) * tone(count, 240e3, 75e3)
    samples = (samples + noise(count, 240e3, 65)).astype(np.complex64)
    decoder = Decoder(240e3, center_hz=156.65e6)
    events = [
        event for part in np.array_split(samples, 83) for event in decoder.process(part)
    ] + decoder.finish()
    assert [(event.message.symbols, round(event.frequency_hz, -3)) for event in events] == [
        (ATIS, 156.6e6),
        (ATIS, 156.725e6),
    ]
    assert events == decode_samples(samples, 240e3, center_hz=156.65e6)


@pytest.mark.parametrize("name", ["beacon", "dsc-vhf", "dsc-hf", "homer", "stdc"])
def test_a_strong_signal_and_its_image_are_one_event(name):
    samples, center_hz = example(name, 96e3, 21e3, 85), SIGNALS[name].view_hz[0] - 21e3
    [event] = decode_samples(samples + 0.06 * samples.conj(), 96e3, center_hz=center_hz)
    assert (event.whole, event.offset_hz) == (True, pytest.approx(21e3, abs=30))


@pytest.mark.parametrize("cn0_dbhz", [65, 90])
def test_a_call_straight_after_long_speech_on_channel_70(cn0_dbhz):
    random = np.random.default_rng(2)
    talks = [neighbour("fm_speech", int(random.uniform(3, 6) * 48e3), 48e3, random) for _ in range(12)]
    call = vhf(CALL, 48e3, 0, lead_s=0)[:-14_400]
    samples = noisy(np.concatenate([part for talk in talks for part in (talk, call)]), 48e3, cn0_dbhz)
    events = decode_samples(samples, 48e3, center_hz=156.525e6, signals=["dsc-vhf"])
    assert [event.message.symbols for event in events] == [CALL] * 12


@pytest.mark.parametrize("lead_s", [0.9, 1.0, 1.13])
def test_the_skirts_of_a_strong_call_off_its_channel_are_no_calls(lead_s):
    [event] = decode_samples(noisy(vhf(CALL, 240e3, 50e3, lead_s=lead_s), 240e3, 85), 240e3)
    assert (event.message.symbols, event.offset_hz) == (CALL, pytest.approx(50e3, abs=30))


@pytest.mark.usefixtures("after_the_start")
def test_a_long_train_off_its_band_is_not_starved():
    samples = noisy(np.tile(burst(HEX, 48e3, 3, 2, 15e3), 25), 48e3, 50)
    assert [event.message.hex for event in decode_samples(samples, 48e3, center_hz=156.8e6)] == [HEX] * 25
