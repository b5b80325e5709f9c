"""The demodulators against theory. The bursts come from the tests' own generator, with straight edges."""

from typing import NamedTuple

import numpy as np
import pytest
from scipy.special import ndtri

from gmdss.dsp.beacon import Demodulated, demodulate, demodulate_audio, modulate
from gmdss.dsp.beacon.audio_finder import AudioFinder
from gmdss.dsp.beacon.iq_finder import IqFinder
from gmdss.flowgraphs.sending.channel.speech import speech
from support.beacon import burst, discriminate, noise, noisy, tone
from support.splits import random_blocks

RATE = 16e3
TEXT = "FFFE2F8C9E0000002BA02FD139B78020001B"
SELF_TEST = "FFFED056E6804002202009655250"
DATA_SHARE = np.sin(1.1) ** 2


def bits_of(text):
    return np.array([int(bit) for bit in f"{int(text, 16):b}"])


def texts(bursts):
    return [np.packbits(each.bits).tobytes().hex().upper() for each in bursts]


class Trial(NamedTuple):
    sent: np.ndarray
    truth: dict
    heard: Demodulated


def trials(cn0_dbhz, count):
    """Random bits, at an unknown time, frequency, drift, phase and bit rate. Each must be found once."""
    random, done = np.random.default_rng(cn0_dbhz), []
    for seed in range(count):
        text = "FFFE2F" + random.bytes(15).hex()
        at_s, offset, drift, phase, bit_rate = random.uniform(
            (0.3, -4e3, -100, 0, 396), (0.6, 4e3, 100, 7, 404)
        )
        samples = burst(text, RATE, 1.2, at_s, offset, drift, phase, bit_rate=bit_rate)
        [heard] = demodulate(noisy(samples, RATE, cn0_dbhz, seed), RATE)
        truth = {"first_bit_s": at_s, "offset_hz": offset, "drift_hz_s": drift, "bit_rate": bit_rate}
        done.append(Trial(bits_of(text)[: len(heard.bits)], truth, heard))
    return done


@pytest.fixture(scope="module")
def at_level():
    return {level: trials(level, count) for level, count in ((31, 50), (33, 90), (40, 40))}


@pytest.mark.parametrize("cn0_dbhz", [31, 33])
def test_error_rate_is_near_that_of_antipodal_signals(at_level, cn0_dbhz):
    """Q(sqrt(2 Eb/N0)). The edges alone cost about 0.4 dB, and 1 dB in all is allowed."""
    wrong = np.concatenate([each.heard.bits != each.sent for each in at_level[cn0_dbhz]])
    loss_db = 10 * np.log10(2 * DATA_SHARE * 10 ** (cn0_dbhz / 10) / 400 / ndtri(wrong.mean()) ** 2)
    assert 0 < loss_db < 1


def test_soft_values_are_log_likelihood_ratios(at_level):
    """A bit whose value is L is wrong with the chance 1 / (1 + e^|L|)."""
    sizes = np.concatenate([np.abs(each.heard.soft) for each in at_level[31]])
    wrong = np.concatenate([(each.heard.soft > 0) != each.sent for each in at_level[31]])
    assert wrong.sum() == pytest.approx(np.sum(1 / (1 + np.exp(sizes))), rel=0.25)


def errors(some_trials, name):
    return np.array([getattr(each.heard, name) - each.truth[name] for each in some_trials])


@pytest.mark.parametrize(("name", "term"), [("offset_hz", 1), ("drift_hz_s", 2)])
def test_the_carrier_is_estimated_near_the_cramer_rao_bound(at_level, name, term):
    """With known bits, the phase is a parabola in white noise of the density 1 / (2 C/N0)."""
    times, step_s = np.linspace(-0.16, 0.36, 1000, retstep=True)
    slopes = np.column_stack([np.ones(1000), 2 * np.pi * times, np.pi * times**2])
    bound = np.sqrt(np.linalg.inv(2 * 1e4 * step_s * slopes.T @ slopes)[term, term])
    assert 0.75 < np.sqrt(np.mean(errors(at_level[40], name) ** 2)) / bound < 2


def test_timing_level_and_noise_are_estimated(at_level):
    heard = [each.heard for each in at_level[40]]
    assert np.abs(errors(at_level[40], "first_bit_s")).max() < 0.04 / 400
    assert np.abs(errors(at_level[40], "bit_rate")).max() < 0.2
    assert np.mean([each.cn0_dbhz for each in heard]) == pytest.approx(40, abs=0.3)
    assert np.mean([each.power for each in heard]) == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize("rate", [8000, 11_025, 48_000, 250e3])
@pytest.mark.parametrize("text", [TEXT, SELF_TEST])
def test_our_own_burst_with_no_noise_and_nothing_about_it(rate, text):
    for offset in (0, 123, -0.3 * rate):
        [heard] = demodulate(modulate(bits_of(text), rate_hz=rate, offset_hz=offset), rate)
        assert texts([heard]) == [text]
        assert (heard.bits.dtype, heard.offset_hz) == (np.uint8, pytest.approx(offset, abs=1))
    audio = np.diff(np.unwrap(np.angle(modulate(bits_of(text), rate_hz=rate))))
    assert texts(demodulate_audio(audio, rate)) == [text]


@pytest.mark.parametrize("offset", [123, -2400])
def test_aliased_sidebands_are_no_bursts(offset):
    [heard] = demodulate(
        modulate(bits_of(TEXT), rate_hz=8000, start_s=-0.4, count=10_400, offset_hz=offset), 8000
    )
    assert heard.offset_hz == pytest.approx(offset, abs=1)


def test_overlapping_and_inverted_bursts_come_in_order():
    weak = 0.2 * burst(SELF_TEST, RATE, first_bit_s=0.4, offset=1500).conj()
    heard = demodulate(noisy(weak + burst(TEXT, RATE, offset=1500), RATE, 55), RATE)
    assert texts(heard) == [SELF_TEST, TEXT]
    assert [(each.inverted, round(each.offset_hz)) for each in heard] == [(True, -1500), (False, 1500)]


def test_bits_that_were_not_heard_have_no_weight():
    samples = burst(TEXT, RATE)
    samples[round((0.5 + 60 / 400) * RATE) : round((0.5 + 70 / 400) * RATE)] = 0
    [heard] = demodulate(noisy(samples, RATE, 50), RATE)
    assert np.flatnonzero(np.abs(heard.soft) < 1).tolist() == list(range(60, 70))


def test_audio_error_rate_is_near_that_of_a_matched_filter():
    """Fully de-emphasised audio is the phase itself. In white noise, the bound is Q(sqrt(2 Eb/N0))."""
    random, wrong = np.random.default_rng(5), []
    for _ in range(60):
        text = "FFFE2F" + random.bytes(15).hex()
        phase = np.angle(burst(text, 8e3, 1.0, random.uniform(0.2, 0.5), phase=0))
        # Each bit has 20 samples of 1.1, so 2 Eb/N0 is 9.
        audio = phase + random.normal(0, 1.1 * np.sqrt(20 / 9), len(phase))
        for heard in demodulate_audio(audio, 8e3, least_snr=3):
            wrong.append(heard.bits != bits_of(text)[: len(heard.bits)])
    assert len(wrong) >= 55
    loss_db = 10 * np.log10(9 / ndtri(np.concatenate(wrong).mean()) ** 2)
    assert 0 < loss_db < 1.5


@pytest.mark.parametrize("sign", [1, -1])
def test_a_discriminator_above_its_threshold_gives_every_bit(sign):
    """In the 12 kHz of this one, 52 dB-Hz is 11 dB, where it no longer clicks."""
    audio = sign * discriminate(noisy(burst(TEXT, 48e3, offset=800, bit_rate=397), 48e3, 52), 48e3)
    [heard] = demodulate_audio(audio, 48e3)
    assert (texts([heard]), heard.inverted, heard.offset_hz) == ([TEXT], sign < 0, None)
    assert (heard.start_s, heard.bit_rate) == (pytest.approx(0.34, abs=1e-4), pytest.approx(397, abs=0.1))


@pytest.fixture(scope="module")
def two_bursts():
    return noisy(burst(TEXT, 48e3, 3, 0.9, 900) + burst(SELF_TEST, 48e3, 3, 2.1, -700), 48e3, 55)


@pytest.mark.parametrize("is_audio", [False, True])
def test_wherever_the_stretch_is_cut_the_bits_are_the_same(two_bursts, is_audio):
    """Each cut leaves room for a long message, so that the end of the short one shows."""
    samples = discriminate(two_bursts, 48e3) if is_audio else two_bursts
    for first, spare in np.random.default_rng(6).integers((35_000, 25_000), size=(8, 2)):
        heard = (demodulate_audio if is_audio else demodulate)(samples[first : len(samples) - spare], 48e3)
        assert texts(heard) == [TEXT, SELF_TEST]
        assert [each.first_bit_s + first / 48e3 for each in heard] == pytest.approx([0.9, 2.1], abs=1e-4)


def test_the_iq_finder_gives_the_same_channels_for_any_split(two_bursts):
    def channels(blocks):
        finder, found = IqFinder(48e3, 24e3), []
        for block in blocks:
            found += map(finder.channel, finder.process(block))
            finder.forget()
        found += map(finder.channel, finder.finish(two_bursts[:0]))
        return [(each.candidate, each.start_s, each.samples.tobytes()) for each in found]

    assert len(whole := channels([two_bursts])) >= 2
    assert channels(random_blocks(two_bursts, seed=7)) == whole


def test_the_audio_finder_gives_the_same_readings_for_any_split(two_bursts):
    def readings(blocks):
        finder = AudioFinder(48e3)
        hops = [*(hop for block in blocks for hop in finder.process(block)), *finder.finish()]
        return [(hop.start_s, group[0].bits.llrs.tobytes()) for hop in hops for group in hop.bursts()]

    audio = discriminate(two_bursts, 48e3)
    assert len(whole := readings([audio])) >= 2
    assert readings(random_blocks(audio, seed=8)) == whole


def test_noise_silence_carriers_and_speech_give_nothing():
    keyed = tone(160_000, RATE, 900) * (np.arange(160_000) % 24_000 < 8000)
    for samples in (noisy(keyed, RATE, 40), noise(160_000, RATE, 30), np.zeros(20_000, complex)):
        for count in (0, 1, 700, len(samples)):
            assert demodulate(samples[:count], RATE) == []
            assert demodulate_audio(samples[:count].real, RATE) == []
    assert demodulate_audio(speech(round(60 * RATE), RATE, np.random.default_rng(9)), RATE) == []


@pytest.mark.parametrize(
    ("function", "samples", "rate", "cause"),
    [
        (demodulate, np.ones(9, complex), 4000, "at least 7900"),
        (demodulate, np.ones(9), RATE, "real"),
        (demodulate, np.ones((9, 2), complex), RATE, "one dimension"),
        (demodulate, np.full(9, np.nan, complex), RATE, "NaN"),
        (demodulate_audio, np.ones(9), np.nan, "at least 7900"),
        (demodulate_audio, np.ones(9, complex), RATE, "complex"),
        (demodulate_audio, np.full(9, np.inf), RATE, "infinity"),
    ],
)
def test_bad_arguments_are_refused(function, samples, rate, cause):
    with pytest.raises(ValueError, match=cause):
        function(samples, rate)
