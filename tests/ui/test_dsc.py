from pathlib import Path

import pytest

from support.cli import objects


def test_an_attempt_from_a_gps_log_to_a_plotter(gmdss):
    Path("gps.log").write_text("$GPGLL,4330.1234,N,00115.000,W,123400,A\r\n", encoding="utf-16")
    assert (
        "real alert" in gmdss("generate dsc-vhf --type distress --nature fire --nmea gps.log -o x.wav").stderr
    )
    assert len(objects(gmdss("decode x.wav --json"))) == 5
    text = gmdss("decode x.wav").stdout
    assert text.count("DISTRESS ALERT") == 1
    assert "43°30.1234'N 1°15.0000'W" in text
    lines = gmdss("decode x.wav --nmea").stdout_bytes.split(b"\r\n")
    assert lines[4].startswith(b"$CDDSC,12,2019999990,12,00,00,1433000115,1234,,,S,E*")
    assert lines[5].startswith(b"$CDDSE,1,1,A,2019999990,00,12340000*")
    assert objects(gmdss("explain - --json", input=lines[0]))[0]["latitude"] == 43.5


def test_explain_takes_symbols_that_the_shell_split(gmdss):
    [call] = objects(gmdss("explain --json 121 92 01 26 99 99 127 65"))
    assert (call["type"], call["from"], call["ecc_ok"]) == ("atis", "9201269999", True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--type nonsense", "choose from"),
        ("--to 12", "to:"),
        ("--type area --area 1,2", "area"),
        ("--test-signal b --to 201999998", "whole signal"),
        ("--nmea $GPGLL,,,,,,V", "no valid fix"),
    ],
)
def test_refusals(gmdss, arguments, cause):
    assert cause in gmdss(f"generate dsc-vhf {arguments} -o x.wav", status=2).stderr
