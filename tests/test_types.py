"""An editor can complete every public option and every field of an event, and pyright catches a wrong one."""

import dataclasses
import inspect
import json
import subprocess
import sys
import typing
from importlib import import_module

import pytest

from gmdss import flowgraphs, lab
from gmdss.flowgraphs.common.receiver_options import ReceiverOptions
from gmdss.flowgraphs.live.tuning import RadioOptions
from gmdss.flowgraphs.sending.generator import Recording
from gmdss.lab.options import MeasureOptions
from support import interface
from support.corpus import ROOT

IMPORTS = """\
from gmdss import flowgraphs as fg, lab
from gmdss.codec import beacon, dsc, sgb
from gmdss.flowgraphs.beacon import bursts
from gmdss.flowgraphs.dsc import calls, steady
samples, [event] = fg.generate_samples(bursts()), fg.decode_file("a.wav")
"""
# A line, what makes it right, and what makes it wrong.
LINES = [
    ("fg.Decoder(48e3, {})", "combine=True", "combin=True"),
    ("fg.decode_file('a.wav', {})", "layout='1993'", "layout=1993"),
    ("fg.decode_samples(samples, 48e3, {})", "center_hz=406e6", "centre_hz=406e6"),
    ("fg.generate(bursts(), 'a.wav', {})", "cn0_dbhz=40", "cn0_db=40"),
    ("fg.generate_samples(bursts(), {})", "rate_hz=48e3", "rate=48e3"),
    ("fg.listen('sim', {})", "gain_db=30, frames=True", "gain=30"),
    ("fg.Listener('sim', {})", "bias_tee=True", "bias_t=True"),
    ("fg.record('sim', 'a.sigmf-meta', {})", "ppm=1.5", "pmm=1.5"),
    ("fg.transmit(bursts(), 'sim', {})", "gain_db=-30, seed=1", "level_db=-30"),
    ("bursts({})", "bit_rate=401", "bitrate=401"),
    ("calls({})", "bit_rate=1201", "bitrate=1201"),
    ("steady('dots', {})", "bit_rate=1201", "bitrate=1201"),
    ("beacon.compose({})", "test_data=7", "testdata=7"),
    ("sgb.compose({})", "serial=7", "serial_number=7"),
    ("dsc.compose({})", "sender='201999999'", "senders='201999999'"),
    ("lab.measure('a.wav', 'qcvn-108', {})", "expect_hex='00', ppm=1", "expected_hex='00'"),
    ("lab.measure_samples(samples, 48e3, 'qcvn-108', {})", "activated=1.0", "gain_db=30"),
    ("lab.measure_live('sim', 'qcvn-108', {})", "gain_db=30", "gain=30"),
    ("lab.ReceiverTest('beacon').run({})", "dummy_load=True", "dummyload=True"),
    ("isinstance(event, fg.BeaconEvent) and event.details[{}] > 400", "'bit_rate'", "'bitrate'"),
    ("isinstance(event, fg.DscEvent) and event.message.{}", "sender", "hex_id"),
]


def test_pyright_catches_each_wrong_line_and_no_right_one(tmp_path):
    (tmp_path / "gmdss").mkdir()
    for package in interface.PACKAGES:
        (tmp_path / "gmdss" / package).symlink_to(ROOT / package)
    lines = [f"print({line.format(filling)})" for line, *fillings in LINES for filling in fillings]
    (tmp_path / "user.py").write_text(IMPORTS + "\n".join(lines))
    (tmp_path / "pyrightconfig.json").write_text('{"typeCheckingMode": "standard"}')
    command = [
        sys.executable,
        "-m",
        "basedpyright",
        "--pythonpath",
        sys.executable,
        "--outputjson",
        "user.py",
    ]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    source = [*IMPORTS.splitlines(), *lines]
    flagged = {source[each["range"]["start"]["line"]] for each in json.loads(printed)["generalDiagnostics"]}
    assert flagged == set(lines[1::2])


def public_calls():
    for name, parameters in interface.public_names().items():
        if parameters and "**" in parameters and not name.endswith(".Message"):
            module, _, rest = name.partition(".")
            value = import_module(module)
            for part in rest.split("."):
                value = getattr(value, part)
            yield name, value


def test_no_public_call_hides_its_options():
    hints = {
        name: list(inspect.signature(call).parameters.values())[-1].annotation
        for name, call in public_calls()
    }
    assert len(hints) > 12
    assert [name for name, hint in hints.items() if typing.get_origin(hint) is not typing.Unpack] == []


@pytest.mark.parametrize(
    ("keywords", "taken_by", "apart"),
    [
        (flowgraphs.ReceiverKeywords, ReceiverOptions, set()),
        (flowgraphs.RadioKeywords, RadioOptions, set()),
        (flowgraphs.GeneratorKeywords, Recording, {"waveform"}),
        (lab.MeasureKeywords, MeasureOptions, {"observations", "overwrite"}),
    ],
)
def test_the_keywords_are_those_that_are_taken(keywords, taken_by, apart):
    assert keywords.__annotations__.keys() ^ {field.name for field in dataclasses.fields(taken_by)} == apart


def has_type(value, hint):
    if typing.get_origin(hint) is list:
        return type(value) is list and all(has_type(item, *typing.get_args(hint)) for item in value)
    return isinstance(value, hint)


def test_each_signals_events_have_the_fields_that_their_class_declares():
    captures = [
        path.with_name(path.name.removesuffix(".expected.json"))
        for path in ROOT.glob("captures/*.expected.json")
    ]
    events = [event for capture in captures for event in flowgraphs.decode_file(capture, frames=True)]
    assert {event.signal for event in events} == set(flowgraphs.SIGNALS)
    for event in events:
        hints = typing.get_type_hints(type(event))
        declared = typing.get_type_hints(hints["details"])
        assert isinstance(event.message, hints["message"])
        assert type(event.details) is dict
        assert event.details.keys() == declared.keys()
        assert [key for key, hint in declared.items() if not has_type(event.details[key], hint)] == []
