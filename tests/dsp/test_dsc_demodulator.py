"""The demodulator against theory. Its input comes from the tests' own generator, not from the modulator."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pytest
from scipy import special

from gmdss.dsp.dsc import demodulate
from gmdss.dsp.dsc.finder import Finder
from gmdss.dsp.dsc.front_ends import HfFrontEnd, VhfAudioFrontEnd, VhfIqFrontEnd
from support import dsc as made
from support.beacon import discriminate, noise
from support.splits import random_blocks

CALL = made.random_call(np.random.default_rng(0))
BITS = made.call_bits(CALL)
DOTS = 20
RATES = {"hf audio": 4000, "hf iq": 1000, "vhf audio": 9600, "vhf iq": 19_200}


def band_of(form):
    return form.split()[0]


def signal(bits, form, ebn0_db, seed=0, offset=0.0, rate=None, **shape):
    band, rate = band_of(form), rate or RATES[form]
    if form.endswith("audio"):
        return made.audio(made.fsk(bits, band, rate, 1700 + offset, **shape), band, rate, ebn0_db, seed)
    if band == "hf":
        return made.with_noise(made.fsk(bits, band, rate, offset, **shape), band, rate, ebn0_db, seed)
    carrier = made.phase_modulated(made.fsk(bits, band, rate, **shape), rate, offset)
    return made.with_noise(carrier, band, rate, ebn0_db, seed)


def found_in(samples, form, **settings):
    return demodulate(samples, RATES[form], band_of(form), **settings)


class Trials(NamedTuple):
    is_wrong_bit: np.ndarray
    soft: np.ndarray
    is_wrong_character: np.ndarray
    ebn0_db: np.ndarray
    offset_errors_hz: np.ndarray
    start_errors_bits: np.ndarray


@cache
def trials(form, ebn0_db, count=12):
    """Transmissions of 180 random characters, each with its own start and offset."""
    random, rows = np.random.default_rng(1), []
    for seed in range(count):
        slots = made.call_slots(CALL)[:16] + random.integers(128, size=180).tolist()
        bits, lead_s = made.slot_bits(slots), random.uniform(0.2, 0.4)
        offset = 0 if form == "vhf audio" else random.uniform(-100, 100)
        [found] = found_in(signal(bits, form, ebn0_db, seed, offset, lead_s=lead_s), form)
        assert abs(len(found.bits) - 1960) <= 20
        rows.append(
            (
                found.bits[160:1940] != bits[DOTS:][160:1940],
                found.soft[160:1940],
                found.chances.argmax(axis=1)[16:194] != slots[16:194],
                found.ebn0_db,
                found.offset_hz - offset,
                (found.start_s - lead_s) * made.BAUD[band_of(form)] - DOTS,
            )
        )
    return Trials(*map(np.array, zip(*rows, strict=True)))


def loss_db(form, ebn0_db):
    """Against noncoherent detection of orthogonal tones, whose error rate is exp(-Eb / 2 N0) / 2."""
    return ebn0_db - 10 * np.log10(-2 * np.log(2 * trials(form, ebn0_db).is_wrong_bit.mean()))


@pytest.mark.parametrize("ebn0_db", [5, 7, 9])
@pytest.mark.parametrize("form", ["hf audio", "hf iq", "vhf audio"])
def test_the_bit_error_rate_is_that_of_noncoherent_fsk(form, ebn0_db):
    """The tones overlap a little, for which 0.6 dB is allowed.

    The filters let each bit see a little of its neighbours, whose phase is continuous. That may gain up to
    0.3 dB, which is far short of coherent detection.
    """
    assert -0.3 < loss_db(form, ebn0_db) < 0.6
    assert trials(form, ebn0_db).is_wrong_bit.mean() > special.ndtr(-(10 ** (ebn0_db / 20)))


@pytest.mark.parametrize("ebn0_db", [7, 9, 11])
def test_phase_modulation_costs_the_power_outside_its_first_sidebands(ebn0_db):
    due_db = -10 * np.log10(2 * special.j1(2) ** 2)
    assert -0.2 < loss_db("vhf iq", ebn0_db) - due_db < 0.7


def test_no_errors_come_back_at_the_discriminators_threshold():
    assert trials("vhf iq", 17, count=4).is_wrong_bit.sum() == 0


@pytest.mark.parametrize("form", ["hf iq", "vhf audio"])
def test_whole_characters_beat_their_bits_but_not_orthogonal_signals(form):
    """No 128 signals of equal energy do much better than orthogonal ones that are detected coherently."""
    result = trials(form, 5)
    by_bits = result.is_wrong_bit.reshape(-1, 10).any(axis=1).mean()
    outputs = np.linspace(-8, 8, 1601)
    wins = special.ndtr(outputs + np.sqrt(2 * 10 * 10**0.5)) ** 127
    bound = np.average(1 - wins, weights=np.exp(-(outputs**2) / 2))
    # Bits that were 4 dB stronger would leave this many characters wrong.
    with_4_db = 1 - (1 - np.exp(-(10**0.9) / 2) / 2) ** 10
    assert bound < result.is_wrong_character.mean() < with_4_db < by_bits


@pytest.mark.parametrize("form", RATES)
def test_soft_bits_tell_their_own_error_rate(form):
    result = trials(form, 9)
    assert special.expit(-np.abs(result.soft)).sum() == pytest.approx(result.is_wrong_bit.sum(), rel=0.2)


@pytest.mark.parametrize("form", ["hf audio", "hf iq"])
def test_the_estimates_on_hf(form):
    result = trials(form, 9)
    assert result.ebn0_db.mean() == pytest.approx(9, abs=0.4)
    assert np.abs(result.start_errors_bits).max() < 0.1
    # The Cramer-Rao bound for a tone that is coherent over 1960 bits. The detector compares only neighbouring
    # bits, and leaves an error of up to 0.2 Hz alone.
    bound_hz = 100 / (2 * np.pi) * np.sqrt(6 / (10**0.9 * 1960**3))
    assert bound_hz < np.sqrt(np.mean(result.offset_errors_hz**2)) < 0.4


def test_a_vhf_carrier_is_found_to_the_step_of_its_spectrum():
    """The squared sidebands' spectrum has steps of under 0.16 Hz of the carrier's frequency."""
    assert np.abs(trials("vhf iq", 9).offset_errors_hz).max() < 0.16


@pytest.mark.parametrize(
    ("form", "rate", "offset", "clock"),
    [
        ("hf audio", 11_025, -1100, 1.01),
        ("hf audio", 44_100, 1000, 1),
        ("hf iq", 500, 20, 0.99),
        ("hf iq", 12_000, -3700, 1),
        ("vhf audio", 6000, 0, 1),
        ("vhf audio", 44_100, 0, 0.99),
        ("vhf iq", 16_000, -600, 1),
        ("vhf iq", 250_000, 8000, 1.01),
    ],
)
def test_any_rate_offset_and_clock(form, rate, offset, clock):
    band = band_of(form)
    baud = clock * made.BAUD[band]
    [found] = demodulate(signal(BITS, form, 20, offset=offset, rate=rate, baud=baud), rate, band)
    assert found.bits.dtype == np.uint8
    assert np.array_equal(found.bits, BITS[DOTS:])
    assert np.array_equal(found.soft > 0, found.bits)
    assert found.offset_hz == pytest.approx(offset, abs=0.01 * baud)
    assert found.bit_rate == pytest.approx(baud, rel=5e-4)


def test_several_channels_either_sideband_and_a_span():
    upper = made.fsk(BITS, "hf", 4000, -900, lead_s=0.3, tail_s=0.5)
    lower = made.fsk(BITS, "hf", 4000, 600, lead_s=0.5, shift=-170)
    samples = made.with_noise(100 * upper + lower, "hf", 4000, 20)
    found = demodulate(samples, 4000, "hf")
    assert [(round(each.offset_hz), each.inverted) for each in found] == [(-900, False), (600, True)]
    assert all(np.array_equal(each.bits, BITS[DOTS:]) for each in found)
    assert [each.inverted for each in demodulate(samples, 4000, "hf", span_hz=(300, 900))] == [True]
    assert demodulate(samples, 4000, "hf", least_match=1) == []


@pytest.mark.parametrize("form", RATES)
def test_each_alert_of_an_attempt_runs_up_to_the_next_phasing(form):
    alert = made.call_bits(made.sealed(made.ALERT))
    found = found_in(signal(np.tile(alert, 3), form, 200), form)
    assert [len(each.bits) for each in found] == [540, 540, 520]
    assert np.array_equal(np.concatenate([each.bits for each in found]), np.tile(alert, 3)[DOTS:])


@pytest.mark.parametrize("ebn0_db", [15, 25])
def test_the_roar_of_an_fm_receiver_is_not_part_of_the_call(ebn0_db):
    for seed in range(5):
        audio = discriminate(signal(BITS, "vhf iq", ebn0_db, seed, rate=24_000, tail_s=1), 24_000, 7500)
        assert [len(each.bits) for each in demodulate(audio, 24_000)] == [620]


def test_a_call_that_fades_is_not_cut_short():
    samples = made.fsk(BITS, "hf", 1000, 0, tail_s=2)
    samples[3500:4000] = 0
    samples[5000:] *= 0.25
    [found] = demodulate(made.with_noise(samples, "hf", 1000, 25), 1000, "hf")
    assert np.array_equal(found.bits[400:], BITS[DOTS:][400:])


@pytest.mark.parametrize("form", RATES)
def test_nothing_is_found_without_a_phasing(form):
    others = signal(made.slot_bits(np.random.default_rng(2).integers(128, size=300)), form, 30)
    hiss = noise(len(others), RATES[form], 30)
    cut_short = signal(BITS[:150], form, 30, tail_s=0)
    for samples in (
        others,
        hiss if form.endswith("iq") else hiss.real,
        0 * others,
        others[:0],
        others[:1],
        cut_short,
    ):
        assert found_in(samples, form) == []


@pytest.mark.parametrize("form", RATES)
def test_the_bits_do_not_depend_on_where_the_stretch_is_cut(form):
    spare_s = 700 / made.BAUD[band_of(form)]
    samples = signal(BITS, form, 18, lead_s=spare_s, tail_s=spare_s)
    for first, last in np.random.default_rng(3).integers(1, spare_s * RATES[form], size=(6, 2)):
        [found] = found_in(samples[first:-last], form)
        assert np.array_equal(found.bits, BITS[DOTS:])
        start_bits = (found.start_s + first / RATES[form] - spare_s) * made.BAUD[band_of(form)]
        assert start_bits == pytest.approx(DOTS, abs=0.15)


@pytest.mark.parametrize(
    ("form", "front_end"),
    [
        ("hf audio", lambda: HfFrontEnd(48_000, 1600, 1200)),
        ("vhf audio", lambda: VhfAudioFrontEnd(48_000)),
        ("vhf iq", lambda: VhfIqFrontEnd(48_000, 500, 1000)),
    ],
)
def test_the_streaming_search_gives_the_same_for_any_split(form, front_end):
    def finds_in(blocks):
        finder, finds = Finder(front_end()), []
        for block in blocks:
            finder.take(block)
            while finder.search_due <= finder.stop:
                finds += finder.search()
            finder.forget(wanted=[])
        finder.flush()
        while finder.has_unsearched:
            finds += finder.search()
        return finds

    samples = signal(np.tile(BITS, 2), form, 10, rate=48_000)
    whole = finds_in([samples])
    assert len(whole) >= 2
    assert finds_in(random_blocks(samples, 4)) == whole


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"samples": np.zeros((9, 2))}, "one dimension"),
        ({"samples": ["a"]}, "numbers"),
        ({"samples": [0, np.nan]}, "NaN"),
        ({"rate_hz": 4000}, "at least 6000 Hz"),
        ({"samples": [1j], "rate_hz": 8000}, "at least 16000 Hz"),
        ({"rate_hz": np.nan}, "sample rate"),
        ({"band": "uhf"}, "vhf or hf"),
        ({"span_hz": (-10, 10)}, "does not apply"),
        ({"band": "hf", "span_hz": (10, -10)}, "must rise"),
        ({"band": "hf", "span_hz": (-2000, 0)}, "within -1700 to 22300 Hz"),
        ({"least_match": 2}, "least_match"),
    ],
)
def test_bad_arguments_are_refused(change, cause):
    with pytest.raises(ValueError, match=cause):
        demodulate(**{"samples": np.zeros(9), "rate_hz": 48_000} | change)
