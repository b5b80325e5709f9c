"""Imports run one way, and the quick commands load nothing heavy."""

import ast
import subprocess
import sys

import pytest

from support.corpus import ROOT

RANKS = {"ui": 3, "lab": 2, "flowgraphs": 1, "sdr": 0, "dsp": 0, "codec": 0}
SOURCES = [path for folder in RANKS for path in (ROOT / folder).rglob("*.py")]


def folders_imported(source, package):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names = [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = ["gmdss", *package][: len(package) + 2 - node.level] if node.level else []
            names = [
                [*base, *filter(None, (node.module or "").split(".")), alias.name] for alias in node.names
            ]
        else:
            continue
        yield from (name[1] for name in names if name[0] == "gmdss" and len(name) > 1)


def wrong_way(source, package):
    own = package[0]
    return [
        other for other in folders_imported(source, package) if other != own and RANKS[other] >= RANKS[own]
    ]


def test_imports_run_one_way():
    found = {
        path: wrong_way(path.read_text("utf-8"), path.parent.relative_to(ROOT).parts) for path in SOURCES
    }
    assert len(found) > 50
    assert {path: others for path, others in found.items() if others} == {}


@pytest.mark.parametrize("line", ["from ...codec import bits", "import gmdss.ui.cli", "from ... import sdr"])
def test_the_check_sees_a_wrong_import(line):
    assert wrong_way(line, ("dsp", "beacon"))


@pytest.mark.parametrize("arguments", [["--help"], ["explain", "193C000000FFBFF"], ["decode", "--help"]])
def test_quick_commands_leave_numpy_alone(arguments, tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "gmdss.ui", *arguments]
    result = subprocess.run(command, capture_output=True, text=True, check=True, cwd=tmp_path)
    assert "click" in result.stderr
    assert "numpy" not in result.stderr
