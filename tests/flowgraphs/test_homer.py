import numpy as np
import pytest

from gmdss.flowgraphs import Decoder, Refused, decode_file, decode_samples, generate_samples, transmit
from gmdss.flowgraphs.homer import sweeps
from gmdss.flowgraphs.sending.channel.speech import speech
from support.beacon import noise, noisy, tone
from support.corpus import CORPUS, needs_corpus
from support.homer import envelope


def figures(event):
    return event.message.rate_hz, event.message.high_hz, event.message.low_hz


@needs_corpus
def test_the_recording():
    [event] = decode_file(CORPUS / "homer" / "flightsim_elt.wav")
    assert figures(event) == pytest.approx((2.3, 1520, 650), rel=0.08)
    assert event.message.downward


@pytest.mark.parametrize("cn0", [38, 90])
@pytest.mark.parametrize(("rate", "first", "last"), [(2, 1600, 900), (4, 1600, 300), (3.1, 300, 1000)])
def test_iq_anywhere_in_the_limits(rate, first, last, cn0):
    signal = np.pad(envelope(96e3, 12, first, last, rate, gap=(5, 1.9)), 96_000)
    samples = noisy(signal * tone(len(signal), 96e3, -24e3), 96e3, cn0) + 2
    [event] = decode_samples(samples, 96e3, center_hz=121.52e6)
    assert figures(event)[1:] == pytest.approx((max(first, last), min(first, last)), abs=35)
    assert event.message.rate_hz == pytest.approx(rate, abs=0.02)
    assert (event.time_s, event.duration_s) == pytest.approx((1, 12), abs=0.25)
    assert event.frequency_hz == pytest.approx(121.496e6, abs=10)
    assert (event.message.is_alert, event.message.downward) == (True, first > last)


def test_a_self_test_of_three_sweeps_under_a_steady_tone():
    audio = np.pad(envelope(8e3, 1, sweeps=3) - 0.5, 20_000)
    [event] = decode_samples(noisy(audio + tone(len(audio), 8e3, 1000), 8e3, 50).real.copy(), 8e3)
    assert event.duration_s == pytest.approx(1, abs=0.1)


def test_speech_tones_alarms_and_sirens_do_not_trip_it():
    times = np.arange(80_000) / 8e3
    tracks = [
        1000 + 0 * times,
        1300 + 400 * (times % 0.5 < 0.25),
        1000 + 400 * np.sin(6 * np.pi * times),
        500 + 300 * (times * 9 % 3 // 1),
    ]
    sounds = [np.sin(2 * np.pi * np.cumsum(track) / 8e3) for track in tracks] + [
        speech(480_000, 8e3, np.random.default_rng(0))
    ]
    for sound in sounds:
        assert decode_samples(sound + noise(len(sound), 8e3, 60).real, 8e3, signals=["homer"]) == []


def test_live_it_is_announced_before_it_ends():
    decoder = Decoder(48e3, live=True)
    [begun] = decoder.process(generate_samples(sweeps(duration_s=7, morse="p"), cn0_dbhz=60))
    [ended] = decoder.finish()
    assert (begun.details["ongoing"], ended.details["ongoing"]) == (True, False)


@pytest.mark.parametrize(
    "settings",
    [{"frequency_hz": 121.5e6}, {"offset_hz": -126e3}, {"frequency_hz": 243.02e6}, {"center_hz": 121.575e6}],
)
def test_on_a_distress_frequency_it_needs_a_second_consent(soapy, settings):
    with pytest.raises(Refused, match="allow-distress"):
        transmit(sweeps(), soapy.device(), dummy_load=True, **settings)
    assert not soapy.was_opened
