"""A capture format is one module and one row of the table."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from gmdss.sdr import CaptureError, CaptureWriter, formats, open_capture
from gmdss.sdr.capture_names import capture_files, dialog_choices, written_endings_text
from gmdss.sdr.formats import table
from gmdss.sdr.formats.base import FormatWriter
from gmdss.sdr.formats.siblings import beside
from support.cli import objects
from support.corpus import ROOT

BEACONS = ROOT / "captures" / "two-beacons.sigmf-meta"
TOY = table.CaptureFormat(
    "toy",
    "toy_format",
    endings=(".toy",),
    magic=b"TOY1",
    companions=beside(".notes"),
    written_endings=(".toy",),
    dialog_title="Toy",
)


@pytest.fixture
def toy(monkeypatch):
    """Puts toy_format.py in the package, and its row in the table. Nothing else is touched."""
    monkeypatch.setattr(formats, "__path__", [*formats.__path__, str(Path(__file__).parent)])
    monkeypatch.setattr(table, "FORMATS", (TOY, *table.FORMATS))


def heard(gmdss, path):
    events = objects(gmdss("decode --json", path))
    return [(event["hex_id"], round(event["frequency_hz"], -1)) for event in events]


def test_a_new_format_is_written_opened_and_decoded(gmdss, toy):
    gmdss("convert -o copy.toy", BEACONS)
    original, copy = open_capture(BEACONS), open_capture("copy.toy")
    assert (copy.container, copy.rate_hz, copy.center_hz) == ("toy", original.rate_hz, original.center_hz)
    assert TOY.load().HEADER.unpack_from(Path("copy.toy").read_bytes())[-1] == original.frame_count
    assert heard(gmdss, "copy.toy") == heard(gmdss, BEACONS) != []


def test_a_new_format_is_known_by_its_magic_and_settled_like_the_others(gmdss, toy):
    gmdss("generate beacon --rate 48k -o burst.toy")
    capture = open_capture(shutil.copy("burst.toy", "x_96ksps.cu8"), format="cs8")
    assert (capture.container, capture.rate_hz) == ("toy", 48e3)
    assert capture.notes == [
        "--format does not apply to a toy file, whose header states it",
        "the header's sample rate, 48000 Hz, is used; the name says 96000 Hz",
    ]


def test_replay_finds_a_new_format(gmdss, toy):
    gmdss("generate beacon -o burst.toy")
    gmdss("replay . --update")
    assert "hex_id" in Path("burst.toy.expected.json").read_text()
    assert "burst.toy" in gmdss("replay .").stdout


def test_a_new_format_is_listed_and_its_files_are_protected(gmdss, toy):
    with pytest.raises(CaptureError, match=r"end the name in \.toy, \.sigmf-meta"):
        CaptureWriter("x.unknown", 48e3)
    assert dialog_choices()["Toy"] == ".toy"
    gmdss("generate beacon -o burst.toy")
    Path("burst.notes").write_text("sunny")
    assert capture_files(Path("burst.toy")) == [Path("burst.toy"), Path("burst.notes")]
    assert "named like a capture" in gmdss("replay burst.toy --junit other.toy", status=2).stderr


def test_without_its_row_the_format_is_unknown(gmdss):
    assert "end the name in" in gmdss("generate beacon -o burst.toy", status=2).stderr
    Path("burst.toy").write_bytes(b"TOY1" + bytes(999))
    assert "not a capture" in gmdss("decode burst.toy", status=2).stderr
    assert "holds no captures" in gmdss("replay .", status=2).stderr


@pytest.mark.parametrize("row", table.FORMATS, ids=lambda row: row.name)
def test_each_module_has_what_its_row_promises(row):
    module = row.load()
    assert callable(module.open_file)
    assert not row.written_endings or issubclass(module.Writer, FormatWriter)
    assert not row.can_be_piped or (row.magic and callable(module.open_stream))


def test_the_lists_for_help_texts_and_dialogs():
    assert written_endings_text().startswith(".sigmf-meta, .sigmf, .wav, .wv, ")
    assert written_endings_text().endswith(", .cf32, .cs16, .cs8 or .cu8")
    assert dialog_choices().items() >= {"SigMF": ".sigmf-meta", "WAV": ".wav", "R&S waveform": ".wv"}.items()


def test_the_lists_load_no_numpy():
    code = "import sys, gmdss.sdr.capture_names as names; names.written_endings_text(); print(*sys.modules)"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "numpy" not in result.stdout.split()
