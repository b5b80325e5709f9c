import json
import subprocess
from pathlib import Path

import pytest

from gmdss.codec.beacon import compose
from gmdss.flowgraphs import SIGNALS
from support.cli import COMMAND, objects

HEX = compose(latitude=43.5, longitude=-1.25).hex


@pytest.mark.parametrize("name", ["x.sigmf-meta", "x.wav"])
@pytest.mark.parametrize("signal", SIGNALS)
def test_only_an_output_gives_a_harmless_signal_that_decodes(gmdss, signal, name):
    assert gmdss(f"generate {signal} -o {name}").stderr == ""
    [event] = objects(gmdss(f"decode {name} --json"))
    assert event["signal"] == signal
    assert event.keys() >= {"schema", "file", "time_s", "offset_hz", "frequency_hz", "utc"}
    assert event.get("test_coded", True)


def test_named_fields_reach_the_air_and_the_annotations(gmdss):
    gmdss("generate beacon --lat 43.5 --lon -1.25 --center 406.05MHz --rate 250k -o x.sigmf-meta")
    assert json.loads(Path("x.sigmf-meta").read_text())["annotations"][0]["core:comment"] == HEX
    assert "43°30'00\"N 1°15'00\"W" in gmdss("decode x.sigmf-meta").stdout


def test_an_alert_is_written_with_a_warning(gmdss):
    result = gmdss(
        "generate beacon --protocol user/maritime --mmsi 201999999 --field emergency=fire -o x.wav"
    )
    assert "real alert" in result.stderr
    assert "ALERT" in gmdss("decode x.wav").stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--country 5000", "country"),
        (f"--hex {HEX} --serial 4", "whole message"),
        ("--hex 123", "3 hex digits"),
        ("--field x", "NAME=VALUE"),
        ("--bit-rate 0", "bit rate"),
        ("--rate nan", "not a number"),
        ("--count 0", "count"),
        ("--count 9999 --rate 20M", "GB"),
    ],
)
def test_refusals_are_one_line_and_leave_nothing(gmdss, arguments, cause):
    [line] = gmdss(f"generate beacon {arguments} -o x.cf32", status=2).stderr.splitlines()
    assert cause in line
    assert not list(Path().iterdir())


def test_one_bad_file_does_not_stop_the_others(gmdss):
    gmdss("generate beacon --audio -o good.wav")
    result = gmdss("decode", "bad\x1b[2J.wav", "good.wav", "--json", status=2)
    assert len(objects(result)) == 1
    assert "bad\\x1b[2J.wav: cannot be read" in result.stderr


def test_a_pipe(tmp_path):
    write = [*COMMAND, "generate", "beacon", "--hex", HEX, "--format", "cs16", "-o", "-"]
    read = [*COMMAND, "decode", "-", "--format", "cs16", "--rate", "48k", "--json"]
    samples = subprocess.run(write, capture_output=True, check=True, cwd=tmp_path).stdout
    output = subprocess.run(read, input=samples, capture_output=True, check=True, cwd=tmp_path).stdout
    assert json.loads(output)["hex"] == HEX


def test_explain_shows_bit_ranges(gmdss):
    lines = gmdss("explain", *(HEX[n : n + 6].lower() for n in range(0, 36, 6))).stdout.splitlines()
    assert any(line.split()[:2] == ["27-36", "Country"] and "201 Albania" in line for line in lines)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_explain_reads_lines_and_goes_on_after_a_bad_one(gmdss, encoding):
    result = gmdss("explain - --json", input=f"{HEX}\r\n\r\nxyz\r\n{HEX[6:]}".encode(encoding), status=2)
    assert [event["hex"] for event in objects(result)] == [HEX, HEX]
    assert "line 3" in result.stderr
