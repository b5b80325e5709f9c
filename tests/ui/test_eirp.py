import json
from pathlib import Path

import pytest

from support.cli import objects


def verdicts(result):
    return {row["id"]: row["verdict"] for row in objects(result)[0]["results"]}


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
