"""The Inmarsat-C modem against theory. The demodulator is fed by the tests' own modulator."""

import numpy as np
import pytest
from scipy.special import erfc

from gmdss.codec.stdc import framing, packets
from gmdss.dsp.stdc import SYMBOL_RATE, UNIQUE_WORD, demodulate, modulate, parameters
from gmdss.dsp.stdc.channel import Channel
from gmdss.dsp.stdc.search import Carrier
from gmdss.dsp.stdc.stream import Stream
from support.beacon import noise, noisy, tone
from support.splits import random_blocks
from support.stdc import bpsk, symbols

RATE = 9600
FRAME_S = 8.64
FRAMES = [np.random.default_rng(seed).bytes(640) for seed in range(6)]
SENT = np.array([symbols(frame) for frame in FRAMES])
BITS = SENT[0, :4000]


def at_ebn0(samples, ebn0_db, seed=0, rate=RATE):
    return noisy(samples, rate, ebn0_db + 10 * np.log10(600), seed)


def ideal_error_rate(ebn0_db):
    """Of channel bits, which have half a data bit's energy."""
    return erfc(np.sqrt(10 ** (ebn0_db / 10) / 2)) / 2


def bits_of(found):
    return np.array([frame.bits for frame in found])


def test_the_modem_and_the_codec_agree_on_the_frame():
    assert np.array_equal(UNIQUE_WORD, framing.UNIQUE_WORD)
    assert (parameters.ROWS, parameters.ROW_SYMBOLS) == (framing.ROWS, framing.ROW_SYMBOLS)
    assert parameters.FRAME_S == packets.FRAME_S


@pytest.mark.parametrize("rate", [4000, 11_025, 48_000])
def test_the_modulator_follows_its_equation(rate):
    bits, start_s = BITS[:100], -0.0101
    samples = modulate(bits, rate, start_s=start_s, offset_hz=-321, drift_hz_s=90, clock_ppm=4000)
    times = start_s + np.arange(len(samples)) / rate
    x = 1204.8 * times[:, None] - np.arange(len(bits)) - 0.5
    pulses = 4 * np.cos(2 * np.pi * x) / (np.pi * (1 - 16 * x**2))
    expected = pulses @ (1 - 2.0 * bits) * np.exp(2j * np.pi * (-321 * times + 45 * times**2))
    # The tails that the taper takes off add up to 0.04 at most.
    assert np.abs(samples - expected).max() < 0.04
    assert times[-1] < len(bits) / 1204.8 <= times[-1] + 1 / rate


def test_the_spectrum_is_a_raised_cosine():
    """One symbol is turned over, so the difference is one pulse."""
    bits = np.zeros(64, int)
    pulse = (modulate(bits, RATE) - modulate(bits + (np.arange(64) == 32), RATE)) / 2
    density = np.abs(np.fft.fft(pulse) * SYMBOL_RATE / RATE) ** 2
    shares = np.abs(np.fft.fftfreq(len(pulse), 1 / RATE)) / SYMBOL_RATE
    assert density == pytest.approx(np.cos(np.pi / 2 * np.minimum(shares, 1)) ** 2, abs=0.005)
    assert density[shares > 1.25].max() < 10 ** (-50 / 10)
    assert np.mean(np.abs(modulate(BITS, RATE)) ** 2) == pytest.approx(1, abs=0.005)


def test_the_modulator_gives_the_same_samples_stretch_by_stretch():
    settings = {"offset_hz": 700.0, "drift_hz_s": 3.0, "clock_ppm": -250.0}
    whole = modulate(BITS, 11_025, **settings)
    pieces, first = [], 0
    for block in random_blocks(whole, 0):
        pieces.append(modulate(BITS, 11_025, start_s=first / 11_025, count=len(block), **settings))
        first += len(block)
    assert np.abs(np.concatenate(pieces) - whole).max() < 1e-6


@pytest.mark.parametrize("ebn0_db", [4, 6, 8])
def test_the_error_rate_is_within_a_quarter_of_a_decibel_of_ideal_bpsk(ebn0_db):
    found = demodulate(at_ebn0(bpsk(FRAMES, RATE, -1234, drift=0.5, ppm=200), ebn0_db, ebn0_db), RATE)
    # The unique word's own bits have a say in their polarity, so they could beat theory.
    is_wrong = (bits_of(found) != SENT).reshape(-1, 162)[:, 2:]
    ideal = ideal_error_rate(ebn0_db)
    chance = 3 * np.sqrt(ideal / is_wrong.size)
    assert ideal - chance < is_wrong.mean() < ideal_error_rate(ebn0_db - 0.25) + chance


def test_soft_bits_have_the_mean_and_the_noise_of_theory():
    found = demodulate(at_ebn0(0.1 * bpsk(FRAMES[:2], RATE, 500), 9 + 20), RATE)
    for frame, sent in zip(found, SENT[:2], strict=True):
        right_way = frame.soft * (2.0 * sent - 1)
        assert right_way.mean() == pytest.approx(1, abs=0.03)
        assert right_way.var() == pytest.approx(10 ** (-9 / 10), rel=0.08)
        assert frame.power == pytest.approx(0.01, rel=0.03)
        assert frame.ebn0_db == pytest.approx(9, abs=0.3)


@pytest.mark.parametrize(
    ("rate", "offset_hz", "ppm"), [(3600, 100, 0), (11_025, -3000, 9000), (48_000, 20_000, -9000)]
)
def test_start_frequency_and_clock_need_not_be_known(rate, offset_hz, ppm):
    samples = bpsk(FRAMES[:3], rate, offset_hz, drift=2, ppm=ppm, lead_s=0.7)
    found = demodulate(at_ebn0(samples, 20, rate=rate), rate)
    assert np.array_equal(bits_of(found), SENT[:3])
    frame_s = FRAME_S / (1 + 1e-6 * ppm)
    for number, frame in enumerate(found):
        assert frame.start_s == pytest.approx(0.7 + number * frame_s, abs=0.1 / SYMBOL_RATE)
        assert frame.stop_s == pytest.approx(0.7 + (number + 1) * frame_s, abs=0.1 / SYMBOL_RATE)
        assert frame.offset_hz == pytest.approx(offset_hz + 2 * (number + 0.5) * frame_s, abs=0.5)


def test_each_carrier_is_found_unless_the_span_leaves_it_out():
    samples = bpsk(FRAMES[:1], 24e3, 5000, lead_s=0.31)[:220_000] + bpsk(FRAMES[1:2], 24e3, -5000)[:220_000]
    assert np.array_equal(bits_of(demodulate(samples, 24e3)), SENT[[1, 0]])
    assert np.array_equal(bits_of(demodulate(samples, 24e3, span_hz=(0, 12e3))), SENT[:1])


@pytest.mark.parametrize("rate", [4000, 48_000])
def test_frames_that_fill_the_samples_keep_their_first_and_last_bits(rate):
    assert np.array_equal(bits_of(demodulate(modulate(SENT[:2].ravel(), rate), rate)), SENT[:2])


def test_audio_can_be_given_as_complex_samples():
    audio = at_ebn0(bpsk(FRAMES[:1], RATE, 2000), 20).real
    assert np.array_equal(bits_of(demodulate(audio.astype(complex), RATE, span_hz=(0, 4000))), SENT[:1])


def test_a_start_that_is_one_symbol_off_is_no_frame():
    """The first window of starts ends at 1.54 s. Just past it, a frame matches with half of its word."""
    for lead_s in 1.54 + np.arange(-4, 4) / SYMBOL_RATE:
        found = demodulate(at_ebn0(bpsk(FRAMES[:1], 4800, lead_s=lead_s), 20, rate=4800), 4800)
        assert np.array_equal(bits_of(found), SENT[:1])


def test_the_unique_word_undoes_a_phase_slip():
    (frame,) = demodulate(at_ebn0(bpsk(FRAMES[:1], RATE, slips=[30 * 162 + 80]), 16), RATE)
    is_wrong = (frame.bits != SENT[0]).reshape(64, 162)
    assert not np.delete(is_wrong, 30, axis=0).any()
    assert np.abs(frame.soft.reshape(64, 162)[30]).max() < 0.1


@pytest.mark.parametrize("cut_s", [0.3, 2.5, 5.88, 5.9, 8.9])
def test_the_same_bits_wherever_the_stretch_is_cut(cut_s):
    samples = at_ebn0(bpsk(FRAMES[:3], RATE, 900), 16)
    found = demodulate(samples[round(cut_s * RATE) : round((18 + cut_s / 4) * RATE)], RATE)
    first = 0 if cut_s <= 0.3 else 1
    assert np.array_equal(bits_of(found), SENT[first:2])
    assert found[-1].start_s + cut_s == pytest.approx(0.3 + FRAME_S, abs=2e-4)


def test_a_channel_cuts_the_same_stretches_for_any_split():
    samples = at_ebn0(bpsk(FRAMES[:2], 24e3, 900), 10, rate=24e3)

    def stretches(blocks):
        stream, seen = Stream(24e3), []
        channel = Channel(stream, 900)
        for step in (step for block in blocks for step in stream.steps(block)):
            if step.has_search:
                channel.sight(Carrier(900, 1.0), step.stop, keeps_clock=False)
            if channel.is_awake:
                list(channel.frames(lambda stretch, *_: seen.append(stretch), step.stop, 3.0, is_end=False))
        return np.concatenate(seen)

    assert np.array_equal(stretches(random_blocks(samples, 1)), stretches([samples]))


@pytest.mark.parametrize(
    "make",
    [
        list,
        lambda: np.zeros(12 * RATE, complex),
        lambda: noise(12 * RATE, RATE, 40),
        lambda: tone(12 * RATE, RATE, 300),
        lambda: bpsk(FRAMES[:1], RATE)[: 3 * RATE],
        lambda: modulate(np.random.default_rng(0).integers(2, size=20_000), RATE),
    ],
    ids=["nothing", "silence", "noise", "a tone", "too little", "no unique word"],
)
def test_no_frame_gives_an_empty_list(make):
    assert demodulate(make(), RATE) == []


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: modulate([0, 2], RATE), "0 or 1"),
        (lambda: modulate([[0, 1]], RATE), "one row"),
        (lambda: modulate([0, 1], 2000), "too low"),
        (lambda: modulate([0, 1], RATE, offset_hz=4000), "too low"),
        (lambda: modulate([0, 1], RATE, start_s=np.nan), "finite"),
        (lambda: modulate([0, 1], RATE, clock_ppm=-1e6), "no symbol rate"),
        (lambda: modulate([0, 1], RATE, count=-1), "count"),
        (lambda: demodulate([1j], 3000), "3600"),
        (lambda: demodulate([1j], np.nan), "3600"),
        (lambda: demodulate([1.0], RATE), "complex"),
        (lambda: demodulate([[1j]], RATE), "one row"),
        (lambda: demodulate([1j, np.nan], RATE), "NaN"),
        (lambda: demodulate([1j], RATE, span_hz=(5, -5)), "empty"),
    ],
)
def test_bad_arguments_are_refused_with_their_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
