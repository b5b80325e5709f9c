import csv
import json
from pathlib import Path

import pytest

from gmdss.lab import load_bench
from support.cli import objects

BENCH = "dbm_at_full_scale = -20\nattenuation_db = 60\nlevel_uncertainty_db = 0.3\n"
BENCH += '[device]\nmodel = "<b>=1</b>"\n'


def verdicts(result):
    return {row["id"]: row["verdict"] for row in reversed(objects(result)[0]["results"])}


def test_every_form_of_a_report(gmdss):
    Path("bench.toml").write_text(BENCH.replace("\n", "\r\n").replace("attenuation", "Attenuation"), "utf-16")
    gmdss("generate beacon --bit-rate 405 -o x.sigmf-meta")
    line = "measure x.sigmf-meta --standard ets-300-066 --bench bench.toml --csv r.csv --html r.html --json"
    found = verdicts(gmdss(line, status=1))
    assert (found["bit_rate"], found["output_power"], found["mean_slope"]) == ("fail", "pass", "not-measured")
    assert {row["id"] for row in csv.DictReader(Path("r.csv").read_text().splitlines())} == found.keys()
    page = Path("r.html").read_text("utf-8")
    assert page.count("data:image/png") == 4
    assert "&lt;b&gt;=1" in page and "http" not in page.split("Plots")[0]
    assert "exists" in gmdss(line, status=2).stderr


def test_live_on_the_simulator(gmdss):
    result = gmdss("measure -d sim:speed=100 --standard qcvn-108 --duration 5 --json")
    assert "burst 1 of 18" in result.stderr
    assert verdicts(result)["phase_positive"] == "pass"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("atenuation_db = 3", "did you mean attenuation_db"),
        ('attenuation_db = "3"', "plain number"),
        ("attenuation_db = nan", "outside"),
        ("a b", "TOML"),
        ("schema = 2", "schema"),
    ],
)
def test_a_bad_bench_file(gmdss, text, cause):
    Path("bench.toml").write_text(text)
    assert cause in gmdss("measure x.wav --standard qcvn-108 --bench bench.toml", status=2).stderr


def sheet(millivolts, separator=",", mark="."):
    rows = [["Site 3"], [], ["Elevation (°)", "Azimuth", "Vv [mV]", "Vh (µV)"]]
    for elevation in range(10, 60, 10):
        rows += [
            [elevation, azimuth, f"{millivolts(azimuth):.2f}".replace(".", mark), 500]
            for azimuth in range(0, 361, 30)
        ]
    return "\r\n".join(separator.join(map(str, row)) for row in rows)


SITE = "eirp site.csv --distance 10 --antenna-factor 19 --cable-loss 1 --power 37 --json"


@pytest.mark.parametrize(
    ("encoding", "separator", "mark"), [("utf-8-sig", ",", "."), ("cp1252", ";", ","), ("utf-16", "\t", ",")]
)
def test_an_antenna_sheet(gmdss, encoding, separator, mark):
    # 1.2247 V/m at 10 m is 5 W.
    Path("site.csv").write_text(sheet(lambda azimuth: 122.47, separator, mark), encoding)
    result = gmdss(SITE)
    assert objects(result)[0]["results"][0]["value"] == pytest.approx(36.99, abs=0.01)
    assert set(verdicts(result).values()) == {"pass"}


def test_a_lopsided_antenna_fails(gmdss):
    Path("site.csv").write_text(sheet(lambda azimuth: 122 if azimuth < 300 else 65), "utf-8")
    assert verdicts(gmdss(SITE, status=1)) == {
        "eirp": "fail",
        "antenna_gain": "fail",
        "gain_variation": "fail",
        "polarisation": "pass",
    }


@pytest.mark.parametrize(("weak", "status"), [(13, 0), (12, 1)])
def test_the_homers_twelve_points(gmdss, weak, status):
    levels = [1, weak, *[50] * 10]
    Path("h.csv").write_text(
        "azimuth;PERP (mW)\n" + "".join(f"{30 * n};{level}\n" for n, level in enumerate(levels))
    )
    assert json.loads(gmdss("eirp h.csv --json", status=status).stdout)["results"][0][
        "value"
    ] == pytest.approx(16.99)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b\n1,2", "headings"),
        ("azimuth,perp\n0,5", "unit"),
        ("azimuth,perp (mW)\n0,x", "line 2"),
        ("azimuth,perp (mW)\n0,5,5", "decimal mark"),
        ("azimuth,perp (mW)\n0,5\n0,6", "twice"),
    ],
)
def test_a_bad_sheet(gmdss, text, cause):
    Path("h.csv").write_text(text)
    assert cause in gmdss("eirp h.csv", status=2).stderr


def test_a_bench_file_in_a_legacy_code_page_says_so_in_the_report(tmp_path):
    for encoding in ("utf-16", "cp1252"):
        (tmp_path / "b.toml").write_text('[device]\nmodel = "Émetteur"', encoding)
        facts = load_bench(tmp_path / "b.toml").facts()
        assert (facts["Device model"], "Bench file" in facts) == ("Émetteur", encoding == "cp1252")
