"""The second-generation modem against theory. The demodulator is fed by the tests' own generator."""

import numpy as np
import pytest
from scipy import signal, special

from gmdss.dsp import Downconverter
from gmdss.dsp.sgb import demodulate, modulate
from gmdss.dsp.sgb.band import LEAST_BAND_RATE_HZ, PASS_HZ, Band
from gmdss.dsp.sgb.gate import Gate, Sign
from gmdss.dsp.sgb.strong import find_track
from support.beacon import noise, noisy, tone
from support.sgb import burst
from support.splits import random_blocks

CHIP_RATE = 38_400
WEAK_DBHZ = 30
WEAK_EBN0_DB = WEAK_DBHZ - 10 * np.log10(300)
BITS = np.random.default_rng(0).integers(2, size=250)


def their_burst(bits, rate, *, self_test=False, **settings):
    value = int("".join(map(str, bits)), 2) | self_test << 251
    return burst(f"{value:063X}", rate, **settings)


def decibels(ratio):
    return 10 * np.log10(ratio)


@pytest.mark.parametrize(
    ("self_test", "chip_rate", "late", "balance", "drift"),
    [(False, 38_400, 0.5, 1, 0), (True, 38_123, 0.3, 1.5, 200)],
)
def test_the_modulator_follows_its_equation(self_test, chip_rate, late, balance, drift):
    shape = {"self_test": self_test, "chip_rate": chip_rate, "balance": balance}
    ours = modulate(BITS, 125e3, offset_chips=late, drift_hz_s=drift, start_s=-0.2, count=175_000, **shape)
    times = np.arange(175_000) / 125e3 - 0.2
    # Their carrier starts at 0.3 turns, and their power is (1 + balance^2) / 2.
    carrier = np.exp(1j * np.pi * (drift * (times - 0.5) ** 2 - 0.6))
    theirs = their_burst(BITS, 125e3, late=late, **shape) * carrier * np.sqrt(2 / (1 + balance**2))
    assert np.abs(ours - theirs).max() < 1e-3


def msk_density(chip_rates):
    return 8 / np.pi**2 * (np.cos(np.pi * chip_rates) / (1 - 4 * chip_rates**2)) ** 2


def raised_cosine_density(chip_rates):
    return np.cos(np.pi / 2 * np.clip((np.abs(chip_rates) - 0.1) / 0.8, 0, 1)) ** 2


@pytest.mark.parametrize(("pulse", "density"), [("half-sine", msk_density), ("rrc", raised_cosine_density)])
def test_the_spectrum_has_its_closed_form_and_keeps_the_mask(pulse, density):
    samples = modulate(BITS, 500e3, pulse=pulse)
    hertz, measured = signal.welch(samples, 500e3, nperseg=500, detrend=False, return_onesided=False)
    expected = density(hertz / CHIP_RATE) / CHIP_RATE
    is_main = expected > 0.03 * expected.max()
    assert np.abs(decibels(measured[is_main] / expected[is_main])).max() < 0.6
    # T.018 clause 2.3.2, in 100 Hz.
    mask_dbc = np.where(np.abs(hertz) < 40e3, -20, np.interp(np.abs(hertz), (40e3, 50e3), (-35, -40)))
    assert (decibels(100 * measured) < mask_dbc).all()


@pytest.mark.parametrize("pulse", ["half-sine", "rrc"])
def test_the_modulator_gives_the_same_samples_stretch_by_stretch(pulse):
    def stretch(first, count):
        return modulate(BITS, 125e3, pulse=pulse, drift_hz_s=90, start_s=first / 125e3 - 0.01, count=count)

    counts = [len(block) for block in random_blocks(np.zeros(130_000), 1)]
    pieces = [stretch(first, count) for first, count in zip(np.cumsum([0, *counts]), counts, strict=False)]
    assert np.abs(np.concatenate(pieces) - stretch(0, 130_000)).max() < 1e-5


@pytest.fixture(scope="module")
def weak():
    """Each burst that was found, with the bits, the start and the offset that it was sent with."""
    random, found = np.random.default_rng(30), []
    for seed in range(40):
        bits, start, offset = random.integers(2, size=250), random.uniform(0, 0.05), random.uniform(-9e3, 9e3)
        chip_rate = CHIP_RATE * (1 + random.uniform(-50e-6, 50e-6))
        sent = their_burst(bits, 128e3, start_s=start, length_s=1.06, offset=offset, chip_rate=chip_rate)
        results = demodulate(noisy(sent, 128e3, WEAK_DBHZ, seed), 128e3)
        assert len(results) <= 1
        found += [(result, bits, start, offset) for result in results]
    assert len(found) > 25
    return found


def test_the_error_rate_is_within_a_decibel_of_bpsk(weak):
    def bpsk(ebn0_db):
        return special.erfc(np.sqrt(10 ** (ebn0_db / 10))) / 2

    errors = np.array([result.bits != bits for result, bits, _, _ in weak])
    # Some 50 errors are due, so chance moves the count by as much as 0.3 dB does.
    assert bpsk(WEAK_EBN0_DB + 0.3) < errors.mean() < bpsk(WEAK_EBN0_DB - 1)


def test_soft_bits_are_log_likelihood_ratios(weak):
    """In white noise, those of BPSK have a mean of 4 Eb/N0 and twice that variance."""
    toward_truth = np.array([result.soft * (2 * bits - 1) for result, bits, _, _ in weak])
    # Quartiles, because the surest bits are capped.
    low, middle = np.quantile(toward_truth, (0.25, 0.5))
    deviation = (middle - low) / 0.6745
    assert -0.1 < WEAK_EBN0_DB - decibels(middle / 4) < 0.6
    assert deviation**2 / middle == pytest.approx(2, rel=0.15)


def test_the_estimates_come_near_their_cramer_rao_bounds(weak):
    """For a burst of one second. The half-sine's mean square bandwidth is (chip rate / 2)^2."""
    cn0 = 10 ** (WEAK_DBHZ / 10)
    frequency_bound = np.sqrt(6 / cn0) / (2 * np.pi)
    # The start of a straight line is known half as well as its middle.
    start_bound = 2 / (2 * np.pi * CHIP_RATE / 2 * np.sqrt(2 * cn0))
    errors = np.array([(found.offset_hz - offset, found.start_s - start) for found, _, start, offset in weak])
    frequency_error, start_error = np.sqrt(np.mean(errors**2, axis=0))
    assert 1 < frequency_error / frequency_bound < 2.5
    # The clock is fitted to energies, in steps of a sixteenth of a chip.
    assert 1 < start_error / start_bound < 5


@pytest.mark.parametrize(
    ("rate", "near", "offset", "self_test", "is_mirrored"),
    [(100e3, 0, 2e3, True, False), (131_071, 0, -24e3, False, True), (1e6, 300e3, 321e3, False, False)],
)
def test_any_rate_either_code_and_swapped_iq(rate, near, offset, self_test, is_mirrored):
    sent = their_burst(BITS, rate, self_test=self_test, start_s=0.03, length_s=1.05, offset=offset)
    [found] = demodulate(1e-4 * noisy(sent.conj() if is_mirrored else sent, rate, 40), rate, near_hz=near)
    assert (found.bits.dtype, found.bits.tolist()) == (np.uint8, BITS.tolist())
    assert (found.self_test, found.is_mirrored) == (self_test, is_mirrored)
    assert found.offset_hz == pytest.approx(-offset if is_mirrored else offset, abs=0.1)
    assert found.cn0_dbhz == pytest.approx(40, abs=1)


@pytest.mark.parametrize("pulse", ["half-sine", "rrc"])
def test_a_clean_burst_is_found_once(pulse):
    [found] = demodulate(modulate(BITS, 192e3, pulse=pulse, drift_hz_s=40, chip_rate=38_403), 192e3)
    assert found.bits.tolist() == BITS.tolist()
    assert (found.drift_hz_s, found.chip_rate) == pytest.approx((40, 38_403), abs=0.3)


def test_two_overlapping_bursts_give_the_same_bits_wherever_the_stretch_is_cut():
    first = their_burst(BITS, 128e3, start_s=0.3, length_s=1.8)
    second = their_burst(1 - BITS, 128e3, start_s=0.6, length_s=1.8, offset=5e3)
    samples = noisy(first + 0.7 * second, 128e3, 42)
    # At 15,840 the first burst starts on the edge between two hops of the search.
    for cut in (0, 15_840, 27_001, 38_400):
        found = demodulate(samples[cut : len(samples) - cut // 2], 128e3)
        assert [each.bits.tolist() for each in found] == [BITS.tolist(), (1 - BITS).tolist()]
        assert [each.start_s + cut / 128e3 for each in found] == pytest.approx([0.3, 0.6], abs=1e-5)


def test_the_band_gives_the_same_samples_for_any_split():
    def stretches(blocks):
        front = Downconverter(400e3, 30e3, PASS_HZ, LEAST_BAND_RATE_HZ)
        band, made = Band(front.output_rate_hz), []
        for block in blocks:
            band.append(front.process(block))
            while (first := 1000 * len(made)) + 1000 <= band.settled:
                made.append(band.about_carrier(first, 1000, offset_hz=700, drift_hz_s=50))
                band.forget_before(first)
        return np.array(made)

    samples = noise(100_000, 400e3, 50)
    assert np.array_equal(stretches(random_blocks(samples, 2, 400)), stretches([samples]))


def test_the_gate_sees_a_weak_burst_but_no_strong_tone_for_any_split():
    """At 35 dB-Hz the band's level rises by about 5 %."""

    def signs(samples, split):
        gate, seen = Gate(128e3, 0.25), []
        for seed, hop in enumerate(samples.reshape(-1, 32_000)):
            gate.add(random_blocks(hop, seed) if split else [hop])
            seen.append(gate.sign)
        return seen

    quiet = noise(24 * 32_000, 128e3, 35)
    with_burst = quiet + np.pad(their_burst(BITS, 128e3, start_s=0, length_s=1), (20 * 32_000, 0))
    with_tone = quiet + np.pad(10 * tone(128_000, 128e3, 3e3), (20 * 32_000, 0))
    assert signs(with_burst, split=True) == signs(with_burst, split=False)
    assert signs(with_burst, split=False)[-1] is not Sign.NONE
    assert signs(with_tone, split=False)[-1] is Sign.NONE


def test_the_square_has_its_lines_at_twice_the_carrier_and_the_chip_rate_either_side():
    times = np.arange(64_000) / 128e3
    sent = their_burst(BITS, 128e3, start_s=0, length_s=0.5, offset=-9e3, chip_rate=38_700)
    track = find_track(noisy(sent * np.exp(1j * np.pi * 300 * times**2), 128e3, 55), 128e3)
    assert (track.offset_hz, track.chip_rate) == pytest.approx((-9e3 + 300 * track.at_s, 38_700), abs=1)
    assert track.drift_hz_s == pytest.approx(300, abs=5)


def test_noise_silence_and_too_few_samples_give_nothing():
    busy = noise(400_000, 100e3, 40) + tone(400_000, 100e3, 3e3)
    for samples in (busy, np.zeros(150_000, complex), modulate(BITS, 100e3)[:30_000], busy[:1], []):
        assert demodulate(samples, 100e3) == []


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: modulate(BITS[1:], 192e3), "250 bits"),
        (lambda: modulate(2 * BITS - 1, 192e3), "0 or 1"),
        (lambda: modulate(BITS, 48e3), "sample rate"),
        (lambda: modulate(BITS, 192e3, pulse="square"), "half-sine or rrc"),
        (lambda: modulate(BITS, 192e3, chip_rate=0), "chip_rate"),
        (lambda: modulate(BITS, 192e3, balance=np.nan), "balance"),
        (lambda: modulate(BITS, 192e3, start_s=np.inf), "start_s"),
        (lambda: modulate(BITS, 192e3, count=-1), "count"),
        (lambda: demodulate(np.ones(9, complex), np.nan), "sample rate"),
        (lambda: demodulate(np.ones(9), 192e3), "complex"),
        (lambda: demodulate(np.ones((9, 2), complex), 192e3), "one dimension"),
        (lambda: demodulate([1j, np.nan], 192e3), "NaN"),
        (lambda: demodulate([1j], 192e3, near_hz=406.05e6), "near_hz"),
    ],
)
def test_a_bad_argument_is_refused_with_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
