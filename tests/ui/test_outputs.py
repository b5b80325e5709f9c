"""No output replaces an input or is lost, and what is printed fits the page."""

import csv
import errno
import json
import os
import shlex
import subprocess
from pathlib import Path

import pytest

from gmdss.flowgraphs import decode_file
from gmdss.flowgraphs.receiving.exports import export_events
from gmdss.lab import html_report
from gmdss.lab.rxtest.subjects import command_words
from gmdss.sdr import CaptureError
from gmdss.sdr.output_files import check_target
from gmdss.sdr.radios.cable import Cable
from gmdss.ui.file_options import FileName
from support.cli import COMMAND, objects
from support.commands import commands, options_of
from support.corpus import ROOT

MEASURE = "measure a.sigmf-meta --standard qcvn-108"


@pytest.fixture
def folder(gmdss):
    gmdss("generate beacon --bit-rate 410 -o a.sigmf-meta")
    gmdss("generate beacon -o b.wav")
    Path("bench.toml").write_text("attenuation_db = 3")
    Path("site.csv").write_text("azimuth,PERP (mW)\n0,50")
    Path("text.cs16").write_text("TEST")
    os.symlink("a.sigmf-data", "soft.html")
    os.link("a.sigmf-data", "hard.html")
    os.symlink("a.sigmf-data", "soft.sigmf-data")
    os.symlink("b.wav", "soft.png")
    return contents()


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}


@pytest.mark.parametrize(
    "line",
    [
        f"{MEASURE} --html a.sigmf-data",
        f"{MEASURE} --html soft.html",
        f"{MEASURE} --csv hard.html",
        f"{MEASURE} --observations ./soft.html",
        f"{MEASURE} --csv r.txt --html ./r.txt",
        f"{MEASURE} --html bench.toml --bench ./bench.toml",
        "measure a --standard qcvn-108 --html hard.html",
        "measure --csv b.wav a.sigmf-meta --standard qcvn-108",
        "eirp site.csv --csv site.csv",
        "convert b.wav -o b.wav",
        "convert a.sigmf-meta -o soft.sigmf-meta",
        "replay . --junit soft.html",
        "generate stdc --text-file text.cs16 -o text.cs16",
        "scope b.wav --screenshot soft.png",
        "rxtest --signal beacon --bench bench.toml --csv bench.toml",
    ],
)
def test_no_output_replaces_an_input_even_by_force(gmdss, folder, line):
    assert "--force" not in gmdss(f"{line} --force", status=2).stderr
    assert contents() == folder


@pytest.mark.parametrize(
    ("line", "name"), [("convert - -o b.wav", "b.wav"), ("record -d stdin -o a.sigmf-meta", "a.sigmf-data")]
)
def test_nor_one_that_comes_through_standard_input(folder, line, name):
    with open(name, "rb") as file:
        result = subprocess.run([*COMMAND, *line.split(), "--force"], stdin=file, capture_output=True)
    assert b"is an input" in result.stderr and contents() == folder


def test_every_option_that_names_a_file_takes_part():
    for words, command in commands():
        for option in options_of(command):
            assert "FILE" not in (option.metavar or "") or isinstance(option.type, FileName), (
                words,
                option.name,
            )


@pytest.mark.parametrize(
    "line",
    [
        "measure -d sim --standard qcvn-108 --html /proc/r.html",
        "measure -d sim --standard qcvn-108 --observations /proc/r.jsonl",
        "record -d sim --signal beacon -o /proc/r.sigmf-meta",
        "listen -d sim --signal beacon --save /proc",
        "rxtest --signal dsc-hf --csv /proc/r.csv",
    ],
)
def test_a_folder_that_takes_no_file_is_refused_before_the_work(gmdss, line):
    [said] = gmdss(line, status=2).stderr.splitlines()
    assert said.startswith("error: cannot write /proc")


def test_one_form_that_fails_costs_no_other(gmdss, folder, monkeypatch):
    def fail(report):
        raise CaptureError("cannot write r.html: No space left on device")

    monkeypatch.setattr(html_report, "html_page", fail)
    result = gmdss(f"{MEASURE} --html r.html --csv r.csv --json", status=2)
    assert objects(result)[0]["overall"] == "fail" and "No space" in result.stderr
    assert Path("r.csv").read_bytes().startswith("\ufeffid,".encode())


@pytest.mark.parametrize(
    ("line", "status", "written"),
    [
        (f"{MEASURE} --csv r.csv", 1, "r.csv"),
        ("replay a.sigmf-meta b.wav --update --junit r.xml", 0, "r.xml"),
        ("explain 193C000000FFBFF", 0, None),
        ("--help", 0, None),
        ("generate beacon --format cs16 -o -", 0, None),
        ("transmit beacon -d sim --dummy-load --log sent.jsonl", 2, None),
    ],
)
def test_nobody_reads_what_is_printed(folder, line, status, written):
    reading, writing = os.pipe()
    os.close(reading)
    result = subprocess.run([*COMMAND, *line.split()], stdout=writing, stderr=subprocess.PIPE, text=True)
    os.close(writing)
    assert (result.returncode, "Broken" in result.stderr) == (status, False), result.stderr
    assert contents().keys() - folder.keys() >= {written} - {None}
    assert not Path("sent.jsonl").exists()


@pytest.mark.parametrize("columns", [60, 80])
@pytest.mark.parametrize(
    "line",
    [
        "measure {}/two-beacons.sigmf-meta --standard ets-300-066",
        "measure {}/dsc-vhf-position.sigmf-meta --standard tcn-68-201",
        "explain 9934039823D000000000000 FFFE2F8C9E0000002BA02FD139B78020001B",
        "devices -d sim",
        "generate beacon --list-protocols",
    ],
)
def test_tables_fit(gmdss, monkeypatch, line, columns):
    monkeypatch.setenv("COLUMNS", str(columns))
    line = line.format(ROOT / "captures")
    lines = gmdss(line, status=None).stdout.splitlines()
    assert len(lines) > 3 and max(map(len, lines)) <= columns
    if line.startswith("measure") and columns == 80:
        for row in objects(gmdss(f"{line} --json", status=None))[0]["results"]:
            starts = (
                each for each in lines if each.startswith((row["label"].split()[0], f"{row['signal']}:"))
            )
            assert any(
                row["verdict"].replace("-", " ") in each.lower().replace("-", " ") for each in starts
            ), row


@pytest.mark.parametrize(
    ("line", "start"),
    [
        ("measure a.sigmf-meta text.cs16 --standard qcvn-108", "text.cs16: its sample rate"),
        ("transmit file gone.wav -d sim", "gone.wav: cannot be read"),
        ("convert a.sigmf-meta -o gone/x.wav", "cannot write gone/x.wav"),
        ("generate dsc-vhf --nmea bench.toml -o x.wav", "bench.toml holds no valid fix"),
        ("measure b.wav", "Missing option '--standard'. Choose from: ets-300-066, tcn"),
    ],
)
def test_an_error_is_one_line_and_names_the_file(gmdss, folder, line, start):
    [said] = gmdss(line, status=2).stderr.splitlines()
    assert said.startswith(f"error: {start}")


def test_exported_fields_are_json(folder):
    [event] = decode_file("b.wav")
    export_events([event], Path("e.csv"))
    [row] = csv.DictReader(Path("e.csv").read_text("utf-8-sig").splitlines())
    assert json.loads(row["fields"]) == event.as_dict()["fields"]


def test_a_bare_frequency_is_taken_and_said(gmdss):
    said = gmdss("generate dsc-hf --frequency 8414.5 -o a.sigmf").stderr
    assert said == "note: --frequency 8414.5 is taken as 8414.5 kHz\n"
    assert objects(gmdss("decode a.sigmf --json"))[0]["frequency_hz"] == pytest.approx(8414.5e3, abs=1)
    gmdss("generate dsc-hf --frequency 1700 --center 0 -o b.sigmf")
    assert objects(gmdss("decode b.sigmf --json"))[0]["offset_hz"] == pytest.approx(1700, abs=1)
    assert "channel 16" in gmdss("transmit dsc-vhf -d sim --dummy-load --frequency 16", status=2).stderr


@pytest.mark.parametrize(("words", "command"), [each for each in commands() if " " in each[0]])
def test_a_signals_examples_are_of_its_own_command(words, command):
    examples = [line.strip() for line in command.help.splitlines() if line.strip().startswith("gmdss")]
    assert examples
    for example in examples:
        assert example.startswith(f"gmdss {words} ")
        command.make_context(words, shlex.split(example)[3:])


def test_a_decoders_path_on_windows(monkeypatch):
    monkeypatch.setattr("sys.platform", "win32")
    words = command_words(r"""C:\tools\dec.exe "C:\Lab's Files\a b.ini" #1 {}""")
    assert words == [r"C:\tools\dec.exe", r"C:\Lab's Files\a b.ini", "#1", "{}"]


def test_a_report_that_windows_holds_open(tmp_path, monkeypatch):
    def open_unless_held(path, *settings, **named):
        if path.name == "r.csv":
            raise PermissionError(errno.EACCES, "Permission denied")
        return plain_open(path, *settings, **named)

    (tmp_path / "r.csv").touch()
    plain_open = Path.open
    monkeypatch.setattr("sys.platform", "win32")
    monkeypatch.setattr(Path, "open", open_unless_held)
    with pytest.raises(CaptureError, match="open elsewhere"):
        check_target(tmp_path / "r.csv", overwrite=True)


def test_the_simulator_where_a_mapped_file_cannot_be_deleted(gmdss, monkeypatch):
    def unlink(path, missing_ok=False):
        raise PermissionError(errno.EACCES, "in use by another process")

    with monkeypatch.context() as windows:
        windows.setattr(Path, "unlink", unlink)
        assert "sent" in gmdss("transmit beacon -d sim:speed=100 --dummy-load").stdout
    cable = Path(os.environ["GMDSS_SIM_DIR"])
    assert list(cable.glob("*.ring"))
    monkeypatch.setattr("time.time", lambda: 1e11)
    assert Cable("bench").rings(0) == [] and not list(cable.glob("*.ring"))


def test_a_report_replaces_no_capture_under_another_name(gmdss, folder):
    samples = Path("a.sigmf-data").read_bytes()
    Path("other.bin").write_bytes(samples)
    Path("other.wav").write_bytes(samples)
    Path("link.csv").symlink_to("other.wav")
    for name in ("other.bin", "link.csv"):
        for force in ("", "--force"):
            assert "bare --csv last" in gmdss(f"{MEASURE} --csv {name} {force}", status=2).stderr
        assert Path(name).read_bytes() == samples
    for name, encoding in (("old.csv", "utf-16"), ("old.out", "utf-8")):
        Path(name).write_text("µ", encoding)
        gmdss(f"{MEASURE} --csv {name} --force", status=1)
        assert "bit_rate" in Path(name).read_text("utf-8-sig")


def test_a_clean_call_gives_no_warning(gmdss):
    gmdss("generate dsc-hf -o call.wav")
    result = gmdss("decode call.wav")
    assert "test call" in result.stdout
    assert result.stderr == ""
