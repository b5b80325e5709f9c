import numpy as np
import pytest
from scipy import special

from gmdss.codec.dsc import framing
from gmdss.dsp.dsc import HF, VHF, Keying, characters, keyed_cycles, modulate, preamble
from support import dsc as made
from support.splits import random_blocks

BITS = np.random.default_rng(0).integers(2, size=200)
FORMS = [("hf", False), ("hf", True), ("vhf", False), ("vhf", True)]


def integrated_cycles(bits, keying, rate):
    """The frequency with half-cosine edges, summed by the midpoint rule."""
    places = (np.arange(round(len(bits) / keying.bit_rate * rate)) + 0.5) * keying.bit_rate / rate
    tones = keying.shift_hz * (0.5 - bits)
    hertz = np.full(len(places), tones[0])
    for edge, step in enumerate(np.diff(tones), 1):
        hertz += step * (1 + np.sin(np.pi * np.clip((places - edge) / keying.edge_bits, -0.5, 0.5))) / 2
    return np.cumsum(np.r_[0, hertz[:-1]]) / rate


@pytest.mark.parametrize(("band", "audio"), FORMS)
def test_the_samples_follow_the_equation(band, audio):
    keying = HF if band == "hf" else VHF
    rate = 201.5 * keying.bit_rate
    cycles = integrated_cycles(BITS, keying, rate)
    times = np.arange(len(cycles)) / rate
    if audio:
        due = np.cos(2 * np.pi * (cycles + 1823 * times))
    elif band == "hf":
        due = np.exp(2j * np.pi * (cycles + 123 * times))
    else:
        due = np.exp(2j * np.sin(2 * np.pi * (cycles + 1700 * times)) + 2j * np.pi * 123 * times)
    samples = modulate(BITS, rate, band, audio=audio, offset_hz=123, start_s=0, count=len(due))
    assert samples.dtype == (np.float32 if audio else np.complex64)
    assert np.abs(samples - due).max() < 2e-3


def cpfsk_spectrum(bit_rates, h):
    """The power density of random binary continuous-phase FSK with sharp edges and the index h."""
    signs, psi = np.array([-1, 1]), np.cos(np.pi * h)
    sincs = np.sinc(bit_rates[:, None] - signs * h / 2)
    alphas = np.pi * h * (signs[:, None] + signs) / 2
    turn = 2 * np.pi * bit_rates[:, None, None]
    weights = (np.cos(turn - alphas) - psi * np.cos(alphas)) / (1 + psi**2 - 2 * psi * np.cos(turn))
    return (sincs**2).sum(axis=1) / 2 + np.einsum("fn,fm,fnm->f", sincs, sincs, weights) / 2


def density(keying):
    """Frequencies in bit rates, and the power in one bit rate there."""
    bits = np.random.default_rng(1).integers(2, size=64 * 800)
    frames = np.exp(2j * np.pi * keyed_cycles(bits, keying, 16 * keying.bit_rate, 0, 16 * len(bits)))
    power = np.mean(np.abs(np.fft.fft(frames.reshape(-1, 1024) * np.hanning(1024))) ** 2, axis=0)
    return np.fft.fftfreq(1024, 1 / 16), 64 * power / power.sum()


@pytest.mark.parametrize("keying", [HF, VHF], ids=["hf", "vhf"])
def test_the_spectrum_is_that_of_continuous_phase_fsk_with_less_far_out(keying):
    h = keying.shift_hz / keying.bit_rate
    bit_rates, power = density(keying)
    due = cpfsk_spectrum(bit_rates, h)
    is_main = due > 0.03 * due.max()
    assert np.abs(10 * np.log10(power / due)[is_main]).max() < 0.8
    is_far = np.abs(bit_rates) > 5
    assert power[is_far].sum() < 0.85 * due[is_far].sum()


@pytest.mark.parametrize(("bit", "tone", "index"), [(0, 2100, None), (1, 1300, None), (1, 1300, 1.0)])
def test_a_steady_vhf_tone_has_bessel_sidebands(bit, tone, index):
    samples = modulate(np.full(1200, bit), 48_000, index=index, start_s=0, count=48_000)
    orders = np.arange(-5, 6)
    lines = np.abs(np.fft.fft(samples)[orders * tone]) / len(samples)
    assert lines == pytest.approx(np.abs(special.jv(orders, index or 2)), abs=1e-4)


@pytest.mark.parametrize(("band", "ramp_s"), [("hf", 0.01), ("vhf", 0.003)])
def test_by_default_all_of_both_ramps_is_made(band, ramp_s):
    sizes, ramp = np.abs(modulate(BITS, 24_000, band)), round(ramp_s * 24_000)
    assert len(sizes) == 2 * ramp + len(BITS) * 24_000 / made.BAUD[band]
    rise = np.sin(np.pi / 2 * np.arange(ramp + 1) / ramp) ** 2
    assert sizes[: ramp + 1] == pytest.approx(rise, abs=1e-5)
    assert sizes[-ramp:] == pytest.approx(rise[:0:-1], abs=1e-5)


@pytest.mark.parametrize(("band", "audio"), FORMS)
def test_any_stretch_has_the_same_samples(band, audio):
    def stretch(first, count):
        return modulate(BITS, 22_050, band, audio=audio, offset_hz=77, start_s=first / 22_050, count=count)

    numbers = np.arange(-500, 22_050 * len(BITS) // made.BAUD[band] + 500)
    pieces = [stretch(block[0] if len(block) else 0, len(block)) for block in random_blocks(numbers, 2)]
    assert np.abs(np.concatenate(pieces) - stretch(-500, len(numbers))).max() < 1e-5


def test_the_modem_and_the_codec_agree_on_the_characters_and_the_phasing():
    assert characters.CHARACTERS.tolist() == [framing.character(symbol) for symbol in range(128)]
    known = {slot: symbol for slot, symbol in enumerate(characters.PHASING_SYMBOLS) if symbol is not None}
    assert known == framing.PHASING
    alert = made.call_bits(made.sealed(made.ALERT), dots=200)
    assert np.array_equal(preamble(dots=200, format_specifier=112), alert[:360])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"bits": []}, "at least one bit"),
        ({"bits": [[0, 1]]}, "one dimension"),
        ({"bits": [0, 2]}, "0 or 1"),
        ({"bits": [0, np.nan]}, "0 or 1"),
        ({"rate_hz": 8000}, "at least 14000 Hz"),
        ({"rate_hz": np.nan}, "sample rate"),
        ({"offset_hz": 20e3}, "at least 54000 Hz"),
        ({"offset_hz": np.nan}, "offset_hz"),
        ({"offset_hz": -1000, "audio": True}, "below 0 Hz"),
        ({"band": "uhf"}, "vhf or hf"),
        ({"band": "hf", "index": 1}, "only to VHF IQ"),
        ({"audio": True, "index": 1}, "only to VHF IQ"),
        ({"keying": Keying(0, 800, 0.25)}, "bit rate"),
        ({"count": -1}, "count"),
    ],
)
def test_bad_arguments_are_refused(change, cause):
    with pytest.raises(ValueError, match=cause):
        modulate(**{"bits": BITS, "rate_hz": 48_000} | change)


def test_the_smaller_blocks_refuse_bad_arguments():
    with pytest.raises(ValueError, match="at least one bit"):
        keyed_cycles(np.zeros(0), HF, 8000, 0, 10)
    with pytest.raises(ValueError, match="sample rate"):
        keyed_cycles(BITS, HF, 0, 0, 10)
    with pytest.raises(ValueError, match="dots"):
        preamble(dots=-1)
    with pytest.raises(ValueError, match="format specifier"):
        preamble(format_specifier=128)
