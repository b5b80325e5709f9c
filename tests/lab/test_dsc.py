import numpy as np
import pytest

from gmdss.flowgraphs import generate
from gmdss.flowgraphs.dsc import calls, steady
from gmdss.lab import Bench, measure, measure_samples
from support import dsc, lab
from support.beacon import noisy, tone

CENTERS = {"vhf": 156.525e6, "hf": 8414.5e3}
CALL = dsc.sealed([120, 0, 20, 19, 99, 90, 108, 20, 19, 99, 99, 90, 118, *[126] * 7, 117])
BENCH = Bench(0, 43, 0, 0.3, 0.01)


def report_of(source, bits=None, index=2.0, offset=0.0, gain=1.0, cn0=95, extra=None, **shape):
    band, kind = source.split()
    bits = lab.steady_signals(band) if bits is None else bits
    rate = 96e3 if source == "vhf iq" else 24e3
    tones = gain * lab.keyed(band, rate, bits, center=0 if source == "hf iq" else 1700, **shape)
    samples = gain * dsc.phase_modulated(tones / gain, rate, offset, index) if source == "vhf iq" else tones
    samples = noisy(samples + (extra(samples) if extra else 0), rate, cn0)
    center = CENTERS[band] if kind == "iq" else None
    return measure_samples(
        samples if center else 0.5 * samples.real, rate, "tcn-68-201", center_hz=center, bench=BENCH
    )


def hum(band, decibels):
    return 10 ** (decibels / 20) * dsc.SHIFT[band] * 0.48 * 2**0.5


@pytest.mark.parametrize("from_call", [False, True])
@pytest.mark.parametrize(
    ("source", "name", "setting", "inside", "outside", "truth", "tolerance"),
    [
        ("vhf iq", "tone_b", "b", 2108.5, 2111.5, float, 1),
        ("vhf iq", "frequency", "offset", 1485, -1515, lambda value: 156.525e6 + value, 5),
        ("vhf iq", "modulation_index", "index", 2.17, 1.77, float, 0.02),
        ("vhf iq", "bit_rate", "baud", 1200.03, 1199.958, float, 0.005),
        ("vhf iq", "output_power", "gain", 0.56, 0.54, lambda value: 43 + 20 * np.log10(value), 0.1),
        ("vhf audio", "tone_y", "y", 1291.5, 1288.5, float, 1),
        ("vhf audio", "tone_balance", "balance_db", 0.4, -0.6, float, 0.07),
        ("hf iq", "tone_b", "b", 1794.5, 1795.5, lambda value: 8414.5e3 - 1700 + value, 0.2),
        ("hf iq", "bit_rate", "baud", 99.9975, 100.0035, float, 0.0004),
        ("hf audio", "tone_y", "y", 1615.85, 1613.85, float, 0.1),
        ("hf audio", "bit_rate", "baud", 100.0025, 99.9965, float, 0.0004),
    ],
)
def test_just_inside_and_just_outside(source, name, setting, inside, outside, truth, tolerance, from_call):
    for value, verdict in ((inside, "pass"), (outside, "fail")):
        result = report_of(source, dsc.call_bits(CALL) if from_call else None, **{setting: value}).result(
            name
        )
        assert (result.value, result.verdict) == (pytest.approx(truth(value), abs=tolerance), verdict), result


@pytest.mark.parametrize(
    ("source", "limit"), [("vhf iq", -26), ("hf iq", -26), ("hf audio", -36), ("vhf audio", -36)]
)
def test_residual_modulation(source, limit):
    for level, verdict in ((limit - 1, "pass"), (limit + 1, "fail")):
        result = report_of(source, hum_hz=hum(source.split()[0], level), cn0=110).result(
            "residual_modulation"
        )
        assert (result.value, result.verdict) == (pytest.approx(level, abs=0.7), verdict)


def test_the_captures_noise_is_not_held_against_the_radio():
    report = report_of("vhf iq", cn0=55)
    assert [report.result(name).verdict for name in ("residual_modulation", "adjacent_channel_power")] == [
        "inconclusive"
    ] * 2


@pytest.mark.parametrize(("level", "verdict"), [(-71.5, "pass"), (-68.5, "fail")])
def test_adjacent_channel_power(level, verdict):
    times = np.arange(96_000) / 96e3
    phase = 2 * np.sin(2 * np.pi * 1700 * times + 0.85 * np.sin(2 * np.pi * 600 * times))
    samples = np.pad(np.exp(1j * phase) + 10 ** (level / 20) * tone(96_000, 96e3, -25e3), 20_000)
    result = measure_samples(noisy(samples, 96e3, 130), 96e3, "tcn-68-201", center_hz=156.525e6).result(
        "adjacent_channel_power"
    )
    assert (result.value, result.verdict) == (pytest.approx(level, abs=0.5), verdict)


@pytest.mark.parametrize(
    ("start", "stop", "hertz", "verdict"),
    [
        (0.001, 0.004, 24e3, "pass"),
        (0.001, 0.004, 26e3, "fail"),
        (0.01, 0.02, -12e3, "pass"),
        (0.01, 0.02, -13e3, "fail"),
        (0.03, 0.04, 1700, "fail"),
        (0.496, 0.499, 20e3, "pass"),
        (0.485, 0.49, 1700, "fail"),
    ],
)
def test_transient_frequency(start, stop, hertz, verdict):
    times = np.arange(48_000) / 96e3
    samples = np.pad(
        np.exp(2j * np.pi * np.cumsum(hertz * ((times > start) & (times < stop))) / 96e3), 20_000
    )
    result = measure_samples(
        noisy(samples, 96e3, 100), 96e3, "tcn-68-201", center_hz=156.525e6, bench=BENCH
    ).result("transient_frequency")
    assert (result.value, result.verdict) == (pytest.approx(hertz, abs=250), verdict)


@pytest.mark.parametrize(("slot", "fault"), [(None, ""), (7, "slots 7"), (25, "slots 25"), ("ecc", "ECC")])
def test_coding(slot, fault):
    slots = dsc.call_slots((*CALL[:-1], CALL[-1] ^ (slot == "ecc")))
    if isinstance(slot, int):
        slots[slot] ^= 1
    result = report_of("vhf audio", dsc.slot_bits(slots)).result("coding")
    assert (result.verdict, fault in result.note) == ("fail" if fault else "pass", True)


@pytest.mark.parametrize("audio", [False, True])
@pytest.mark.parametrize("band", ["vhf", "hf"])
def test_our_own_generator_passes(band, audio, tmp_path):
    waveforms = [calls(band=band), *(steady(kind, band, duration_s=3) for kind in ("b", "y", "dots"))]
    paths = [tmp_path / f"{n}.sigmf-meta" for n in range(4)]
    for waveform, path in zip(waveforms, paths, strict=True):
        generate(waveform, path, audio=audio, rate_hz=96e3)
    report = measure(paths, "tcn-68-201", bench=BENCH)
    assert [
        result for result in report.results if result.verdict != "pass" and result.id != "output_power"
    ] == []
