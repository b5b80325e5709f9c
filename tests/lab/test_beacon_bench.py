"""Good beacons through flawed radios, and bad ones that a mean or a lucky window would hide."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from gmdss.codec.beacon import compose
from gmdss.lab import measure, measure_samples
from support import lab
from support.beacon import noisy, tone
from support.corpus import CORPUS, rows

CENTER, RATE = 406.025e6, 96e3
PERIODS = np.random.default_rng(0).permutation(np.linspace(47.6, 52.4, 18))


def report_of(samples, rate=RATE, standard="ets-300-066", **options):
    options = {"center_hz": CENTER, "bench": lab.BENCH, "signals": ["beacon"]} | options
    return measure_samples(samples.astype(np.complex64), rate, standard, **options)


def heard(cn0=80, **shape):
    return noisy(lab.burst(RATE, **shape), RATE, cn0)


def failures(report):
    return [result.id for result in report.results if result.verdict == "fail"]


def run_of(periods, offsets=None):
    count = len(periods) + 1
    return np.concatenate(list(lab.train(8e3, periods, offsets or [500] * count, np.zeros(count))))


def test_power_that_droops_fails_on_its_extremes():
    samples = lab.burst(RATE)
    decibels = np.interp(np.arange(len(samples)) / RATE, (0.3, 0.82), (3, -3.5))
    result = report_of(noisy(samples * 10 ** (decibels / 20), RATE, 80)).result("output_power")
    assert (result.verdict, result.value) == ("fail", pytest.approx(33.5, abs=0.2))


def test_an_overshoot_at_the_start_does_not_pass():
    samples = lab.burst(RATE, offset_hz=15e3)
    since_s = np.maximum(np.arange(len(samples)) / RATE - 0.3, 0)
    result = report_of(noisy(samples * (1 + 0.6 * np.exp(-since_s / 0.003)), RATE, 80)).result("output_power")
    assert (result.verdict, "overshoots" in result.note) == ("inconclusive", True)


def test_a_sag_that_the_floor_does_not_share_is_the_beacons():
    samples = lab.burst(RATE, offset_hz=15e3)
    sizes = np.interp(np.arange(len(samples)) / RATE, (0.37, 0.38, 0.42, 0.43), (1, 0.5, 0.5, 1))
    result = report_of(noisy(samples * sizes, RATE, 80)).result("output_power")
    assert (result.verdict, result.value) == ("fail", pytest.approx(31, abs=0.3))


def test_edges_that_slow_down_fail():
    quick, slow = (lab.burst(RATE, rise_time=time_s, fall_time=time_s) for time_s in (150e-6, 350e-6))
    samples = np.where(np.arange(len(quick)) < 0.7306 * RATE, quick, slow)
    result = report_of(noisy(samples, RATE, 80)).result("rise_time")
    assert (result.verdict, result.value) == ("fail", pytest.approx(350e-6, abs=10e-6))


def test_a_carrier_that_settles_is_no_loss_of_samples():
    samples = lab.burst(RATE, offset_hz=15e3)
    since_s = np.maximum(np.arange(len(samples)) / RATE - 0.3, 0)
    report = report_of(noisy(samples * np.exp(2j * np.exp(-since_s / 0.03)), RATE, 80))
    assert {report.result(name).verdict for name in ("output_power", "phase_positive", "preamble")} == {
        "pass"
    }


def test_a_copy_of_a_capture_is_no_more_evidence(tmp_path):
    paths = [tmp_path / name for name in ("a.cf32", "b.cf32")]
    for path in paths:
        heard().tofile(path)
    report = measure(paths, "ets-300-066", rate_hz=RATE)
    assert report.result("preamble").count == 1 and "is a copy" in " ".join(report.notes)


def test_dc_and_an_image_are_removed():
    samples = heard(offset_hz=1500)
    report = report_of(samples + 0.1 * samples.conj() + 0.2j)
    assert [report.result(name).value for name in ("phase_positive", "phase_negative")] == pytest.approx(
        [1.1, -1.1], abs=0.005
    )
    assert failures(report) == [] and "DC at -14 dBc removed" in report.facts["Radio, seen on beacon"]


@pytest.mark.parametrize("turn", [1, 1j, -1, -1j])
def test_an_image_under_the_carrier_fails_nothing(turn):
    samples = heard(offset_hz=0.3, phase_positive=1.18, phase_negative=-1.02)
    assert failures(report_of(samples + 0.056 * turn * samples.conj())) == []


def test_a_narrow_filter_is_seen_in_the_noise():
    taps = signal.firwin(201, 3e3, fs=RATE)
    report = report_of(np.convolve(heard(70, rise_time=230e-6, fall_time=230e-6), taps, "same"))
    assert failures(report) == []
    assert report.result("rise_time").verdict == "inconclusive"


@pytest.mark.parametrize("place_s", [0.38, 0.55, 0.75])
def test_samples_lost_in_a_burst_fail_nothing(place_s):
    first = round(place_s * RATE)
    # Half a turn of the carrier.
    report = report_of(np.delete(heard(offset_hz=1950), slice(first, first + 714)))
    assert failures(report) == [] and "loses samples" in report.result("transmission_time").note


def test_four_samples_lost_in_a_run_leave_its_stability_right():
    samples = run_of(PERIODS[:17])
    first = round((1.3 + PERIODS[:5].sum() + 0.26) * 8e3)
    result = report_of(np.delete(samples, slice(first, first + 4)), 8e3).result("short_term_stability")
    assert result.verdict == "pass" and result.value < 2e-10


def test_a_hole_in_a_burst_begins_no_period():
    samples = run_of(PERIODS[:3])
    samples[round((1.3 + PERIODS[0] + 0.2465) * 8e3) :][:520] = 0
    assert failures(report_of(samples, 8e3)) == []


def test_a_dip_in_the_message_passes_no_power_and_fails_no_coding():
    samples = lab.burst(RATE, offset_hz=15e3)
    sizes = 1 - 0.9 * np.exp(-(((np.arange(len(samples)) / RATE - 0.6025) / 0.0025) ** 8))
    report = report_of(noisy(samples * sizes, RATE, 80))
    assert report.result("output_power").verdict != "pass" and report.result("coding").verdict != "fail"


@pytest.mark.parametrize(
    ("options", "verdict"), [({}, "pass"), ({"start": 0}, "inconclusive"), ({"activated": -900}, "fail")]
)
def test_silence_before_the_first_burst_counts_where_it_is_known_to_have_been_on(options, verdict):
    samples = np.pad(run_of(PERIODS[:1]), (round(60 * 8e3), 0))
    assert report_of(samples, 8e3, **options).result("repetition_period").verdict == verdict


def test_a_period_that_becomes_fixed_fails():
    assert report_of(run_of([*PERIODS, *[50] * 18]), 8e3).result("repetition_period").verdict == "fail"


def test_qcvn_wants_18_periods():
    short, whole = (
        report_of(run_of(periods), 8e3, "qcvn-108").result("repetition_period")
        for periods in (np.linspace(47.6, 52.4, 17), PERIODS)
    )
    assert [(each.verdict, each.is_complete) for each in (short, whole)] == [("pass", False), ("pass", True)]


def test_every_run_is_judged():
    drifting = list(500 + 2.0 * np.arange(18))
    for offsets in ([500] * 18 + drifting, drifting + [500] * 18):
        report = report_of(run_of([*PERIODS[:17], 400, *PERIODS[:17]], offsets), 8e3)
        assert report.result("mean_slope").verdict == "fail"


def test_an_assigned_frequency_moves_the_limit():
    verdicts = [
        report_of(heard(offset_hz=12e3), frequency_hz=hertz).result("frequency").verdict
        for hertz in (None, 406.037e6)
    ]
    assert verdicts == ["fail", "pass"]


def test_without_a_declared_reference_only_a_gross_error_of_frequency_fails():
    results = [report_of(heard(offset_hz=hertz), bench=None).result("frequency") for hertz in (0, 9e3, 25e3)]
    assert [result.verdict for result in results] == ["inconclusive", "inconclusive", "fail"]
    assert "reference_accuracy_ppm" in results[0].note


@pytest.mark.parametrize(("is_radios", "verdict"), [(True, "pass"), (False, "fail")])
def test_a_second_tuning_tells_whose_a_steady_line_is(tmp_path, is_radios, verdict):
    paths = []
    for number, offset_hz in enumerate((20e3, -25e3)):
        samples = lab.burst(250e3, offset_hz=offset_hz)
        line_hz = 40e3 if is_radios else offset_hz + 30e3
        paths.append(tmp_path / f"gqrx_20250101_0{number}0000_{CENTER - offset_hz:.0f}_250000_fc.raw")
        noisy(0.5 * samples + 0.02 * tone(len(samples), 250e3, line_hz), 250e3, 90, number).tofile(paths[-1])
    alone = measure(paths[0], "ets-300-066", bench=lab.BENCH).result("spectrum_mask")
    assert (alone.verdict, "tuned 10 kHz" in alone.note) == ("inconclusive", True)
    for order in (paths, paths[::-1]):
        assert measure(order, "ets-300-066", bench=lab.BENCH).result("spectrum_mask").verdict == verdict


def mask_of(tmp_path, *captures, bench=lab.BENCH):
    """Each capture is the carrier's offset, and a keyed line's offset from it or None."""
    paths = []
    for number, (offset_hz, line_hz) in enumerate(captures):
        samples = 0.5 * lab.burst(250e3, offset_hz=offset_hz)
        if line_hz:
            samples += 0.08 * np.abs(samples) * tone(len(samples), 250e3, offset_hz + line_hz)
        paths.append(tmp_path / f"gqrx_20250101_0{number}0000_{CENTER - offset_hz:.0f}_250000_fc.raw")
        noisy(samples, 250e3, 90, number).tofile(paths[-1])
    return measure(paths, "ets-300-066", bench=bench, signals=["beacon"]).result("spectrum_mask").verdict


def test_a_spur_on_the_radios_centre_is_not_removed_as_dc(tmp_path):
    assert mask_of(tmp_path, (20e3, -20e3)) == "inconclusive"
    assert mask_of(tmp_path, (20e3, -20e3), (-15e3, -20e3)) == "fail"


def test_a_second_tuning_excuses_no_line_that_the_radio_cannot_make(tmp_path):
    captures = (20e3, 30e3), (-15e3, None)
    assert mask_of(tmp_path, *captures) == "pass"
    assert mask_of(tmp_path, *captures, bench=replace(lab.BENCH, spur_dbc=-70)) == "inconclusive"


def test_an_emission_just_before_the_burst_does_not_pass_the_mask():
    samples = lab.burst(250e3, offset_hz=20e3)
    is_on = abs(np.arange(len(samples)) / 250e3 - 0.26) < 0.025
    samples = noisy(0.5 * samples + 0.05 * is_on * tone(len(samples), 250e3, 50e3), 250e3, 90)
    result = report_of(samples, 250e3, center_hz=CENTER - 20e3).result("spectrum_mask")
    assert (result.verdict, result.value) == ("inconclusive", pytest.approx(-20, abs=1))


@pytest.mark.parametrize(
    ("bits", "fault"),
    [("000000", "bit 108 must be 1"), ("010110", "bits 109-112 must be 0"), ("010000", ""), ("110110", "")],
)
def test_the_end_of_a_short_epirb_message(bits, fault):
    sound = compose("user/maritime", mmsi="201999999").hex
    result = report_of(heard(text=f"{int(sound, 16) >> 6 << 6 | int(bits, 2):028X}")).result("coding")
    assert (result.verdict, fault in result.note) == ("fail" if fault else "pass", True)


def test_a_plb_is_no_epirb():
    samples = heard(text=compose("standard/plb-serial", tac=1, serial=1).hex)
    assert [
        report_of(samples, standard=name).result("coding").verdict for name in ("ets-300-066", "qcvn-108")
    ] == ["fail", "pass"]


def test_the_test_user_may_carry_a_ships_emergency_code():
    sound = compose("user/test-user").hex
    fire = f"{int(sound, 16) >> 6 << 6 | 0b110001:028X}"
    assert report_of(heard(text=fire)).result("coding").verdict == "pass"


@pytest.mark.parametrize(
    ("protocol", "fields", "standard", "verdict"),
    [
        ("standard/ship-security", {"mmsi": "201999999"}, "ets-300-066", "fail"),
        ("user/national-user", {}, "ets-300-066", "inconclusive"),
        ("standard/plb-serial", {"tac": 1, "serial": 0}, "qcvn-108", "fail"),
    ],
)
def test_what_a_text_does_not_list(protocol, fields, standard, verdict):
    samples = heard(text=compose(protocol, **fields).hex)
    assert report_of(samples, standard=standard).result("coding").verdict == verdict


@pytest.mark.parametrize(
    ("standard", "text", "layout"),
    [
        ("ets-300-066", "FFFE2FCC9E000000000007CDFDD005000A00", "1993"),
        ("qcvn-108", "FFFE2FA3ED813484046C342BD63721030242", "rls-2015"),
        # Today's layout fits this one too, and puts it in Antarctica.
        ("qcvn-108", "FFFE2FA3EDB339C33468627712379B370899", "rls-2015"),
    ],
)
def test_a_message_in_the_texts_own_layout_is_the_one_expected(standard, text, layout):
    result = report_of(heard(text=text), standard=standard, expect_hex=text).result("coding")
    assert (result.verdict, f"as expected; read in the {layout} layout" in result.note) == ("pass", True)


def test_a_self_test_may_carry_a_position_but_not_repeat():
    burst = lab.burst(8e3, compose(latitude=43.5, longitude=-1.25, self_test=True).hex, offset_hz=500)
    for pause_s, verdict in ((60, "pass"), (5, "inconclusive"), (49, "fail")):
        samples = np.concatenate([burst, np.zeros(round(pause_s * 8e3), np.complex64), burst])
        assert report_of(noisy(samples, 8e3, 70), 8e3).result("coding").verdict == verdict


@pytest.mark.parametrize("row", rows("beacon/recordings.json", "file"))
def test_real_bursts_get_no_false_failure(row):
    protocols = " ".join(each["protocol"] for each in row["expected"])
    rate_hz = row["sample_rate"] if row["file"].endswith(".cf32") else None
    report = measure(
        CORPUS / "beacon" / row["file"], "qcvn-108" if "plb" in protocols else "ets-300-066", rate_hz=rate_hz
    )
    assert failures(report) == (["coding"] if "elt" in protocols else [])
    assert len(report.tables.get("bursts", [])) <= len(row["expected"])
    if len(row["expected"]) == 1:
        assert row["expected"][0]["hex_id"] in report.facts["Beacon"]
