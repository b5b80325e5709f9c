"""The Inmarsat-C meter. Signals are sums of plain tones, and a size of 1 is 134 dBpW."""

import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy import fft

from gmdss.lab import Bench, measure, measure_samples
from gmdss.lab.standards.terminal import TERMINAL_CARRIER_OFF, TERMINAL_CARRIER_ON
from gmdss.sdr.errors import CaptureError

STANDARD = "tcn-68-248"
IN_BAND, OUT_OF_BAND, OFF = "in_band_emissions", "out_of_band_emissions", "carrier_off_emissions"
LENGTH, DUTY = "initial_burst_length", "initial_burst_duty"
SIZE = 0.25
BENCH = Bench(0, 44 - 20 * np.log10(SIZE), 0, 0.5, reference_accuracy_ppm=0.01)
CLEAN_BENCH = replace(BENCH, spur_dbc=-110, phase_noise_dbc_hz=-130)
RATE, CENTER, CARRIER = 256e3, 1636e6, 30e3
BURST = ((0.2, 0.3),)


class Scene:
    """A capture in the making. Offsets are from its centre."""

    def __init__(self, bursts=BURST, length=0.7, rate=RATE, center=CENTER, floor=35):
        self.rate, self.center, self.floor = rate, center, floor
        self.times = np.arange(round(length * rate)) / rate
        self.gate = self.during(*bursts)
        self.samples = np.zeros(len(self.times), complex)
        self.random = np.random.default_rng(round(center + rate))

    def during(self, *spans):
        gate = np.zeros(len(self.times))
        for start, span in spans:
            gate += np.clip(0.5 + np.minimum(self.times - start, start + span - self.times) / 0.002, 0, 1)
        return gate

    def line(self, offset, dbpw, weight=1.0):
        self.samples += weight * 10 ** ((dbpw - 134) / 20) * np.exp(2j * np.pi * offset * self.times)
        return self

    def spur(self, offset, dbpw):
        return self.line(offset, dbpw, self.gate)

    def carrier(self, offset=CARRIER):
        return self.line(offset, 134, self.gate * np.exp(1.5j * np.sin(2 * np.pi * 310 * self.times)))

    def noise(self, dbpw):
        """In 3 kHz."""
        size = np.sqrt(10 ** ((dbpw - 134) / 10) * self.rate / 3e3 / 2)
        return size * self.random.standard_normal(2 * len(self.times)).view(complex)

    def heard(self, flaw=lambda samples: samples):
        return flaw(SIZE * (self.samples + self.noise(self.floor))).astype(np.complex64)

    def report(self, flaw=lambda samples: samples, bench=BENCH, **options):
        samples = self.heard(flaw)
        return measure_samples(samples, self.rate, STANDARD, center_hz=self.center, bench=bench, **options)

    def file(self, path, time=None):
        self.heard().tofile(path.with_suffix(".sigmf-data"))
        segment = {"core:sample_start": 0, "core:frequency": self.center}
        segment |= {"core:datetime": f"2025-01-01T08:{time}Z"} if time else {}
        head = {"core:datatype": "cf32_le", "core:sample_rate": self.rate, "core:version": "1.0.0"}
        path.with_suffix(".sigmf-meta").write_text(json.dumps({"global": head, "captures": [segment]}))
        return path.with_suffix(".sigmf-meta")


def timing(bursts, length):
    return Scene(bursts, length, rate=8e3).carrier(1500)


def measured(folder, *scenes, **options):
    paths = [scene.file(folder / f"capture{number}") for number, scene in enumerate(scenes)]
    return measure(paths, STANDARD, bench=BENCH, **options)


def verdicts(report, *names):
    return [report.result(name).verdict for name in names]


def assert_margin(report, name, margin):
    result = report.result(name)
    assert (result.verdict, result.value) == (
        "pass" if margin > 0 else "fail",
        pytest.approx(margin, abs=0.3),
    )


def assert_doubt(report, name, words):
    result = report.result(name)
    assert result.verdict == "inconclusive" and words in result.note, result


@pytest.mark.parametrize("rows", [TERMINAL_CARRIER_ON, TERMINAL_CARRIER_OFF])
def test_the_rows_cover_1_to_40_ghz(rows):
    assert (rows[0].low_hz, rows[-1].high_hz) == (1e9, 40e9)
    assert all(low.high_hz == high.low_hz for low, high in pairwise(rows))


@pytest.mark.parametrize("margin", [1, -1])
def test_emissions_about_the_carrier(margin):
    scene = Scene(center=1645.45e6).carrier(-70e3).spur(32.5e3, 104 - margin).spur(80e3, 104 - margin)
    report = scene.line(-70e3, 57 - margin).report(bench=CLEAN_BENCH)
    for name in (IN_BAND, OUT_OF_BAND, OFF):
        assert_margin(report, name, margin)
    assert float(report.result(OUT_OF_BAND).note.split()[2]) == pytest.approx(1645.53, abs=3e-4)
    assert [plot.title for plot in report.plots] == ["Emissions"]


def test_table_2_slopes_from_the_nominated_edge():
    scene = Scene().carrier(-70e3).spur(90e3, 90)
    assert_margin(scene.report(nominated_bandwidth_hz=20e3), IN_BAND, 4)


@pytest.mark.parametrize(
    ("megahertz", "on", "off"),
    [(1540, 49, 17), (1575, 49, 48), (1610, 74, 48), (1650, 74, 57), (3272, 82, 48), (4900, 72, 48),
     (5000, 55, 48), (9800, 61, 48), (15000, 61, 54), (30000, 67, 60)],
)  # fmt: skip
def test_table_1(megahertz, on, off):
    report = Scene(center=1e6 * megahertz, floor=0).spur(70e3, on + 1).line(-60e3, off - 1).report()
    assert_margin(report, OUT_OF_BAND, -1)
    assert_margin(report, OFF, 1)
    assert verdicts(report, IN_BAND, LENGTH, DUTY) == ["not-measured"] * 3


def test_each_row_has_its_own_measuring_band():
    def two_lines(center):
        return Scene(center=center).spur(20e3, 72).spur(50e3, 72).report()

    assert_margin(two_lines(1650e6), OUT_OF_BAND, 2)
    assert_margin(two_lines(1670e6), OUT_OF_BAND, -1)


def test_the_lower_limit_holds_at_a_transition():
    assert_margin(Scene(center=1646.06e6).spur(40e3, 76).report(), OUT_OF_BAND, -2)


def test_an_unknown_reference_may_move_a_line_across_a_transition():
    report = Scene(center=1646.06e6).spur(60e3, 80).report(bench=replace(BENCH, reference_accuracy_ppm=None))
    assert_doubt(report, OUT_OF_BAND, "reference_accuracy_ppm")


def test_a_narrow_capture_fails_a_wide_row_but_cannot_pass_it():
    def narrow(dbpw):
        return Scene(rate=48e3, center=1575e6, floor=10).spur(9e3, dbpw).report()

    assert_doubt(narrow(40), OUT_OF_BAND, "narrower")
    assert_margin(narrow(52), OUT_OF_BAND, -3)


def test_no_verdict_below_1_ghz():
    report = Scene(rate=48e3, center=900e6).spur(9e3, 90).report()
    assert {result.verdict for result in report.results} == {"not-measured"}
    assert "EN 55022" in report.result(OUT_OF_BAND).note


def test_a_leak_is_no_carrier():
    report = Scene(()).line(CARRIER, 90).report()
    assert_margin(report, OFF, -33)
    assert "steady line" in report.result(OFF).note
    assert verdicts(report, IN_BAND, LENGTH) == ["not-measured"] * 2


def test_between_the_limits_an_unknown_state_decides_nothing():
    assert_doubt(Scene((), center=1610e6, floor=10).line(40e3, 60).report(), OFF, "whether the carrier")
    assert_margin(Scene((), center=1610e6, floor=10).line(40e3, 90).report(), OFF, -42)


def test_a_spur_in_part_of_one_burst_is_not_averaged_away():
    scene = Scene([(0.2 + 0.5 * number, 0.3) for number in range(6)], 3.2, rate=64e3).carrier(-10e3)
    assert_margin(scene.line(12.5e3, 115.9, scene.during((1.3, 0.1))).report(), IN_BAND, -1.5)


def test_a_passing_leak_is_not_averaged_away():
    scene = Scene(length=3, rate=64e3, floor=45).carrier(-10e3)
    assert_margin(scene.line(15e3, 59, scene.during((2, 0.2))).report(), OFF, -2)


def test_the_image_and_dc_are_removed():
    scene = Scene().carrier(90e3).line(50e3, 50)
    report = scene.report(lambda x: x + 0.03j * x.conj() + 0.01)
    assert report.result(IN_BAND).verdict == "pass" and report.result(IN_BAND).value > 30
    assert_margin(report, OFF, 7)
    assert "DC" in report.result(OFF).note


def test_a_line_at_the_images_place_needs_another_tuning(tmp_path):
    first = Scene().carrier(90e3).spur(-90e3, 95)
    assert_doubt(first.report(bench=CLEAN_BENCH), IN_BAND, "image")
    second = Scene(center=CENTER + 10e3).carrier(80e3)
    assert measured(tmp_path, first, second).result(IN_BAND).verdict == "pass"


def test_what_is_keyed_on_the_dc_counts():
    report = Scene(center=3272e6, floor=10).spur(0, 85).report(lambda x: x + 1e-5)
    assert_margin(report, OUT_OF_BAND, -3)


def test_a_carrier_on_the_dc_is_found():
    report = Scene().spur(0, 134).report(lambda x: x + 1e-3)
    assert verdicts(report, IN_BAND, OFF, LENGTH) == ["pass"] * 3


def test_an_undeclared_filter_hides_emissions():
    def filtered(samples):
        return fft.ifft(fft.fft(samples) / (1 + (fft.fftfreq(len(samples), 1 / RATE) / 50e3) ** 16))

    scene = Scene().carrier().line(-90e3, 70)
    report = scene.report(filtered)
    assert_doubt(report, OFF, "seen from 1635.95")
    assert scene.report(filtered, replace(BENCH, bandwidth_hz=80e3)).result(OFF).verdict == "pass"


def test_clipping_spoils_only_the_burst():
    report = Scene().carrier().report(lambda x: np.clip(x.view(float), -0.2, 0.2).view(complex))
    assert_doubt(report, IN_BAND, "clipped")
    assert verdicts(report, OFF, LENGTH) == ["pass"] * 2


@pytest.mark.parametrize(("dbpw", "step_db"), [(55, 5), (59, -5)])
def test_a_step_of_gain_turns_no_verdict(dbpw, step_db):
    scene = Scene(length=1).carrier().line(-50e3, dbpw)
    report = scene.report(lambda x: x * 10 ** (step_db / 20 * (scene.times > 0.75)))
    assert_doubt(report, OFF, "gain")


def test_dc_that_an_agc_lifts_is_no_burst():
    scene = Scene([(0.3, 0.09)], 1.5).carrier()
    gain_db = np.interp(scene.times, [0.3, 0.305, 0.39, 1.2], [20, 0, 0, 20])
    report = scene.report(lambda x: (x + 0.03) * 10 ** (gain_db / 20), None)
    assert (report.result(LENGTH).count, report.result(DUTY).verdict) == (1, "inconclusive")


def test_lost_samples_do_not_fail():
    scene = Scene(center=1626.53e6).carrier(-20e3)
    lost = (np.arange(round(0.21 * RATE), round(0.49 * RATE), 3000)[:, None] + np.arange(6)).ravel()
    assert scene.report(bench=CLEAN_BENCH).result(OUT_OF_BAND).verdict == "pass"
    assert_doubt(scene.report(lambda x: np.delete(x, lost), CLEAN_BENCH), OUT_OF_BAND, "lost samples")


def test_a_message_is_no_initial_burst():
    report = timing([(0.5, 8.64), (10, 0.3)], 11).report()
    assert_doubt(report, LENGTH, "may be a message")
    assert_doubt(report, DUTY, "may be a message")


def test_zeros_in_a_long_burst_do_not_make_two_short_ones():
    scene = timing([(0.5, 1.5)], 2.5)
    assert scene.report(lambda x: x * (abs(scene.times - 1.2) > 0.1)).result(LENGTH).verdict == "inconclusive"


def test_a_long_burst_that_lost_samples_does_not_pass():
    report = timing([(0.5, 1.1)], 2).report(lambda x: np.delete(x, np.arange(8000, 9603)))
    assert_doubt(report, LENGTH, "lost samples")


def test_an_8_bit_radio_neither_fails_nor_passes_what_it_cannot_show():
    scene = Scene(center=1626.51e6).spur(32e3, 134).line(60e3, 65)
    report = scene.report(lambda x: np.round(32 * x + 0.2) / 32, CLEAN_BENCH)
    assert_doubt(report, OUT_OF_BAND, "converter")
    assert report.result(OFF).verdict != "pass"


def test_phase_noise_fails_only_if_it_is_not_the_radios():
    scene = Scene(center=1626.5e6).carrier()
    scene.samples *= np.exp(1j * np.sqrt(2) * scene.noise(87).real)
    assert_doubt(scene.report(), OUT_OF_BAND, "phase_noise_dbc_hz")
    result = scene.report(bench=CLEAN_BENCH).result(OUT_OF_BAND)
    assert (result.verdict, result.value) == ("fail", pytest.approx(-3.5, abs=0.5))


def test_a_pair_of_spurs_fails_only_if_it_is_not_the_radios():
    scene = Scene(center=1626.5e6).carrier().spur(-20e3, 90)
    assert_margin(scene.report(), OUT_OF_BAND, -6)
    assert_doubt(scene.spur(80e3, 90).report(), OUT_OF_BAND, "spur_dbc")
    assert_margin(scene.report(bench=CLEAN_BENCH), OUT_OF_BAND, -6)


def test_two_tunings_tell_the_radios_lines_from_the_terminals(tmp_path):
    def pair(second_offset):
        second = Scene(center=CENTER + 40e3).carrier(CARRIER - 40e3).line(second_offset, 65)
        return measured(tmp_path, Scene().carrier().line(60e3, 65), second)

    assert pair(60e3).result(OFF).verdict == "pass"
    assert_margin(report := pair(20e3), OFF, -8)
    assert "steady line" not in report.result(OFF).note


def test_noise_at_the_limit_is_a_bound():
    assert_doubt(Scene(floor=60).carrier().report(), OFF, "noise")
    assert_margin(Scene(floor=60).carrier().line(CARRIER, 70).report(), OFF, -13)


def test_a_weak_steady_line_off_the_channel_may_be_the_radios():
    assert_doubt(Scene().carrier().line(-50e3, 70).report(), OFF, "may be the radio's own")


def test_a_strong_spur_in_a_pause_is_no_burst():
    scene = Scene(length=1.2).carrier()
    assert_margin(scene.line(-50e3, 118, scene.during((0.7, 0.3))).report(), OFF, -61)


def test_the_nominated_band_does_not_follow_a_carrier_that_sweeps():
    scene = Scene()
    report = scene.line(CARRIER, 134, scene.gate * np.exp(2j * np.pi * 40e3 * scene.times**2)).report()
    assert verdicts(report, IN_BAND) == ["fail"]


def test_no_verdict_on_levels_without_calibration():
    report = Scene().carrier().spur(-72.5e3, 110).report(bench=None)
    assert verdicts(report, IN_BAND, OFF, LENGTH) == ["inconclusive", "inconclusive", "pass"]


@pytest.mark.parametrize(("span", "verdict"), [(0.98, "pass"), (1.02, "fail")])
def test_burst_length(span, verdict):
    result = timing([(0.3, 0.5), (1.507, span)], 3).report().result(LENGTH)
    assert (result.verdict, result.most) == (verdict, pytest.approx(span, abs=0.003))


@pytest.mark.parametrize(("period", "length", "verdict"), [(22, 23, "pass"), (18, 60, "fail")])
def test_duty_does_not_depend_on_the_captures_length(period, length, verdict):
    result = timing([(0.3, 0.2), (0.3 + period, 0.2)], length).report().result(DUTY)
    assert (result.verdict, result.value) == (verdict, pytest.approx(0.2 / period, rel=0.015))


def test_one_burst_gives_a_bound():
    assert_doubt(timing([(6, 0.1)], 12).report(), DUTY, "one burst")
    result = timing([(1, 0.1)], 12).report().result(DUTY)
    assert (result.verdict, result.value) == ("pass", pytest.approx(0.1 / 11, rel=0.03))


def test_a_cut_carrier_cannot_pass():
    assert verdicts(timing([(-1, 1.3)], 2).report(), LENGTH, DUTY) == ["inconclusive"] * 2
    assert verdicts(timing([(0.5, 9)], 2).report(), LENGTH, DUTY) == ["fail", "inconclusive"]
    assert_doubt(timing([(-1, 20)], 10).report(), LENGTH, "whole capture")


def test_times_compare_only_on_one_clock(tmp_path):
    def duty(*times):
        paths = [timing([(0.3, 0.5)], 1.2).file(tmp_path / f"at{n}", time) for n, time in enumerate(times)]
        return measure(paths, STANDARD, bench=BENCH).result(DUTY)

    assert (duty("00:00", "00:20").verdict, duty("00:00", "00:20").value) == (
        "fail",
        pytest.approx(0.025, 0.01),
    )
    assert [duty(None, None).verdict, duty("00:00", "02:00").verdict] == ["inconclusive"] * 2


def test_start_and_stop_choose_the_spells():
    scene = timing([(1, 2), (15, 0.5)], 20)
    scene.line(-2000, 70, scene.during((0, 8)))
    assert verdicts(scene.report(), LENGTH, OFF) == ["fail"] * 2
    assert verdicts(scene.report(start=9), LENGTH, OFF) == ["pass"] * 2


def test_the_same_report_in_any_order_and_from_stored_observations(tmp_path):
    scenes = Scene().carrier().spur(-72.5e3, 100), Scene(rate=192e3, center=1575e6, floor=10).spur(9e3, 52)
    stored = tmp_path / "seen.jsonl"
    report = measured(tmp_path, *scenes, observations=stored)
    assert_margin(report, IN_BAND, 4)
    assert_margin(report, OUT_OF_BAND, -3)
    assert measure(stored, STANDARD, bench=BENCH).as_dict() == report.as_dict()
    paths = sorted(tmp_path.glob("*.sigmf-meta"), reverse=True)
    assert measure(paths, STANDARD, bench=BENCH).results == report.results
    stored.write_text(stored.read_text().replace('"spectrum":"e', '"spectrum":"f'))
    with pytest.raises(CaptureError):
        measure(stored, STANDARD, bench=BENCH)


@pytest.mark.parametrize(
    "samples", [np.zeros(0, complex), np.ones(50, complex), np.zeros(20_000, complex), np.ones(20_000)]
)
def test_nothing_to_measure(samples):
    report = measure_samples(samples, 48e3, STANDARD, center_hz=CENTER, bench=BENCH)
    assert [result.id for result in report.results] == [IN_BAND, OUT_OF_BAND, OFF, LENGTH, DUTY]
    assert {result.verdict for result in report.results} == {"not-measured"}
