"""What the guard lets out, judged apart from its own model of a transmitter."""

import re
import threading

import numpy as np
import pytest

from gmdss.codec import beacon, sgb
from gmdss.flowgraphs import SIGNALS, Refused, from_capture, generate, sgb as second_generation, transmit
from gmdss.flowgraphs.beacon import bursts
from gmdss.flowgraphs.common.frequency_plan import HF_FREQUENCIES_HZ
from gmdss.flowgraphs.dsc import calls, steady
from gmdss.flowgraphs.homer import sweeps
from gmdss.flowgraphs.live.simulator import SimulatedRadio
from gmdss.flowgraphs.stdc import channel
from gmdss.sdr import open_capture
from gmdss.sdr.radios.profiles import PROFILES, Profile
from gmdss.sdr.radios.radio import Abilities
from support.beacon import flip

WATCHED = {121.5e6: 12.5e3, 243e6: 12.5e3, 156.8e6: 12.5e3} | dict.fromkeys(
    (2182e3, 4125e3, 6215e3, 8291e3, 12290e3, 16420e3), 3e3
)
TRANSMITTERS = ["hackrf", "plutosdr", "lime", "uhd", "bladerf", "unknown"]


def planned(waveform, kind="hackrf", **settings):
    """The plan of a transmission that the guard allows, on a radio of this kind."""
    radio, stop = SimulatedRadio(), threading.Event()
    radio.profile = PROFILES.get(kind, Profile())
    if kind == "hackrf":
        radio.sending = Abilities(((0, 7250e6),), tuple((n * 1e6, n * 1e6) for n in range(1, 21)), (0, 61))
    stop.set()
    return transmit(waveform, radio, dummy_load=True, stop=stop, **settings).plan


def lines(plan, images):
    center, rate = plan.setting.center_hz, plan.setting.rate_hz
    repeated = [
        hertz + n * rate for hertz in (plan.frequency_hz, 2 * center - plan.frequency_hz) for n in images
    ]
    return np.abs(repeated)


def assert_clear(plan, kind):
    images = range(-3, 4) if kind in ("hackrf", "unknown") else [0]
    for hertz, reach in WATCHED.items():
        assert abs(plan.setting.center_hz - hertz) > reach
        assert np.abs(lines(plan, images) - hertz).min() > reach + plan.waveform.half_width_hz


@pytest.mark.parametrize("kind", TRANSMITTERS)
def test_the_ordinary_signals_need_only_the_dummy_load(kind):
    jobs = [(signal.example(name), None) for name, signal in SIGNALS.items()]
    jobs += [(calls(band="hf"), hertz) for hertz in HF_FREQUENCIES_HZ]
    jobs += [(calls(), 156.025e6 + 25e3 * n) for n in range(57) if n not in (30, 31, 32)]
    jobs += [(bursts(count=18), 406e6 + 1e3 * khz) for khz in (25, 28, 31, 37, 40, 76)]
    for waveform, frequency in jobs:
        plan = planned(waveform, kind, frequency_hz=frequency)
        assert not plan.is_distress
        assert not 406e6 <= plan.setting.center_hz <= 406.1e6
        assert_clear(plan, kind)


@pytest.mark.parametrize("kind", ["hackrf", "unknown"])
def test_a_tuning_is_found_whatever_an_image_would_hit(kind):
    for hertz in (121.5e6, 243e6, 156.8e6, 8291e3):
        for apart in (0.25e6, 0.5e6, 1e6, 2e6, 3e6, 4.5e6, 6e6, 50e3, 87e3, 160e3, 320e3):
            for side in (1, -1):
                assert_clear(planned(sweeps(), kind, frequency_hz=hertz + side * apart), kind)


@pytest.mark.parametrize(
    ("waveform", "settings", "cause"),
    [
        (steady("dots"), {"frequency_hz": 156.8e6}, "the signal on channel 16"),
        (steady("dots", "hf"), {"frequency_hz": 2182e3}, "the signal on 2182 kHz"),
        (calls(band="hf"), {"frequency_hz": 8292.7e3}, "the signal on 8291 kHz"),
        (sweeps(), {"frequency_hz": 243e6}, "the signal on 243 MHz"),
        (sweeps(), {"center_hz": 121.5e6}, "the LO leakage on 121.5 MHz.*leave out --center"),
        (sweeps(), {"center_hz": 121.575e6}, "mirror image on 121.5 MHz"),
        (sweeps(), {"frequency_hz": 123.5e6, "rate_hz": 1e6}, "DAC's image of the signal on 121.5 MHz"),
        (calls(band="hf"), {"frequency_hz": 1818e3, "rate_hz": 4e6}, "DAC's image of the signal on 2182 kHz"),
        (bursts(preamble_s=10, drift_hz_s=5000), {"frequency_hz": 121.57e6}, "the signal on 121.5 MHz"),
        (channel(frames=5, drift_hz_s=100), {"frequency_hz": 2176e3}, "the signal on 2182 kHz"),
        (calls(), {"ebn0_db": 9}, "added noise on channel 16.*leave out the noise"),
    ],
)
def test_a_listening_watch_needs_the_second_consent(waveform, settings, cause):
    with pytest.raises(Refused, match=f"{cause}.*--allow-distress"):
        planned(waveform, **settings)
    asked = []
    assert planned(waveform, confirm=lambda plan: not asked.append(plan.concern), **settings).is_distress
    assert re.search(cause.partition(".*")[0], asked[0])


@pytest.mark.parametrize(
    "waveform",
    [
        *(signal.example(name) for name, signal in SIGNALS.items()),
        bursts(rise_s=0, fall_s=0, deviation_rad=1.57),
        bursts(bit_rate=1000, deviation_rad=3.14),
        bursts(deviation_rad=0.3, rise_s=8e-4, fall_s=8e-4),
        bursts(preamble_s=3, drift_hz_s=-5000),
        second_generation.bursts(pulse="rrc", drift_hz_s=5000, offset_chips=0),
        sweeps(duration_s=1, high_hz=3000, low_hz=3000, duty_cycle=0.1, modulation_factor=1),
        sweeps(duration_s=1, edge_s=1e-6, duty_cycle=0.1, modulation_factor=1),
        sweeps(duration_s=1, edge_s=1e-3, high_hz=300, low_hz=300, duty_cycle=0.3),
        calls(index=4, shift_hz=1600, bit_rate=2400),
        calls(index=0.5),
        steady("dots", "hf", duration_s=1, shift_hz=340, bit_rate=200),
        steady("dots", "hf", duration_s=1, shift_hz=340, bit_rate=50),
        channel(frames=1, drift_hz_s=-100),
    ],
    ids=lambda waveform: waveform.signal,
)
def test_each_signal_keeps_to_the_band_that_the_guard_is_told(waveform):
    [(low, high)] = waveform.bands_hz or [(-waveform.half_width_hz, waveform.half_width_hz)]
    rate = 4 * max(high - low, 12e3)
    samples = waveform.render(rate, -0.05, round((waveform.duration_s + 0.1) * rate))
    power, hertz = np.abs(np.fft.fft(samples)) ** 2, np.fft.fftfreq(len(samples), 1 / rate)
    assert power[(low <= hertz) & (hertz <= high)].sum() > 0.99 * power.sum()


def test_the_lo_counts_until_the_last_sample_has_left():
    with pytest.raises(Refused, match="LO leakage"):
        planned(bursts(), center_hz=406.03e6, pad_s=22.2)


def test_a_radio_that_filters_its_images_is_not_held_to_them():
    assert not planned(sweeps(), "plutosdr", frequency_hz=122.5e6, rate_hz=1e6).is_distress


def test_a_long_carrier_keeps_its_image_out_of_the_beacon_band():
    with pytest.raises(Refused, match=r"45 s, and the DAC's image.*leave out --center and --rate"):
        planned(steady("carrier", duration_s=60), frequency_hz=407.05e6, rate_hz=1e6, allow_distress=True)


@pytest.fixture
def file(tmp_path):
    generate(calls(), tmp_path / "x.sigmf-meta")
    return from_capture(open_capture(tmp_path / "x.sigmf-meta"))


@pytest.mark.parametrize(("frequency", "cause"), [(408.025e6, "406 MHz beacon band"), (156.625e6, "channel")])
def test_a_file_and_its_images_keep_off_and_the_way_offered_works(file, frequency, cause):
    with pytest.raises(Refused, match=cause) as refusal:
        planned(file, frequency_hz=frequency, allow_distress=True)
    offered = 1e6 * float(re.search(r"--frequency ([\d.]+)M", str(refusal.value))[1])
    assert not planned(file, frequency_hz=offered).is_distress


def test_noise_between_bursts_is_refused_with_ways_that_work():
    with pytest.raises(Refused, match=r"added noise could.*runs of under 41 s.*--frequency 433\.92M"):
        planned(bursts(count=2), cn0_dbhz=45)
    assert planned(bursts(), cn0_dbhz=45).duration_s < 45
    assert planned(bursts(count=2), cn0_dbhz=45, frequency_hz=433.92e6).duration_s > 45


@pytest.mark.parametrize(
    ("waveform", "cause"),
    [
        (bursts(flip(beacon.compose().hex, 37)), "error in bit 37"),
        (bursts(flip(beacon.compose().hex, 120)), "error in bit 120"),
        (bursts(flip(beacon.compose().hex, 70, 75, 80, 90, 95)), "bit errors|error in bit"),
        (bursts(beacon.compose(country=999)), "999 is not an allocated MID"),
        (second_generation.bursts(sgb.compose(country=999)), "999 is not an allocated MID"),
        (second_generation.bursts(f"{int(sgb.compose().hex, 16) ^ 1 << 100:063X}"), "error in bit 150"),
    ],
)
def test_a_test_message_must_be_valid_and_the_refusal_says_why_it_is_not(waveform, cause):
    with pytest.raises(Refused, match=cause) as refusal:
        planned(waveform, allow_distress=True)
    assert "test protocol" not in str(refusal.value)


@pytest.mark.parametrize("protocol", [name for name in beacon.PROTOCOLS if "test" in name])
def test_each_test_protocol_goes_out(protocol):
    assert not planned(bursts(beacon.compose(protocol))).is_distress
