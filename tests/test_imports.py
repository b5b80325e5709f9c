"""Imports run one way and in no circle, and the quick commands load nothing heavy."""

import ast
import subprocess
import sys
from graphlib import CycleError, TopologicalSorter

import pytest

from gmdss.flowgraphs import SIGNALS
from support.corpus import ROOT

# A part imports only from itself, and from parts of a lower rank.
FOLDERS = {"ui": 3, "lab": 2, "flowgraphs": 1, "sdr": 0, "dsp": 0, "codec": 0}
ROOMS = {"__init__": 6, "live": 5, "captures": 4, "receiving": 3, "sending": 3, "signals": 2, "common": 0}
ROOMS |= {signal.package: 1 for signal in SIGNALS.values()}
SOURCES = {
    path.relative_to(ROOT).with_suffix("").parts: path
    for folder in FOLDERS
    for path in (ROOT / folder).rglob("*.py")
}


def imported(source, package):
    """Each name of ours that it imports, as a path. Those in functions and for type checks count too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names = [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = ["gmdss", *package][: len(package) + 2 - node.level] if node.level else []
            module = node.module.split(".") if node.module else []
            names = [[*base, *module, alias.name] for alias in node.names]
        else:
            continue
        yield from (tuple(name[1:]) for name in names if name[0] == "gmdss" and len(name) > 1)


def runs_the_wrong_way(own, other):
    if own[0] != other[0]:
        return FOLDERS[other[0]] >= FOLDERS[own[0]]
    if own[0] == "flowgraphs" and own[1] != other[1]:
        return ROOMS[other[1]] >= ROOMS[own[1]]
    return False


def wrong_imports(source, module):
    return [name for name in imported(source, module[:-1]) if runs_the_wrong_way(module, name)]


def test_imports_run_one_way():
    found = {module: wrong_imports(path.read_text("utf-8"), module) for module, path in SOURCES.items()}
    assert len(found) > 50
    assert {module: names for module, names in found.items() if names} == {}


@pytest.mark.parametrize(
    ("module", "line"),
    [
        ("dsp.beacon.search", "from ...codec import bits"),
        ("dsp.beacon.search", "import gmdss.ui.cli"),
        ("dsp.beacon.search", "from ... import sdr"),
        ("flowgraphs.homer.receiving", "from ..live.guard import transmit"),
        ("flowgraphs.homer.receiving", "from ..signals import SIGNALS"),
        ("flowgraphs.homer.receiving", "from ..beacon import bursts"),
        ("flowgraphs.common.budget", "from .. import homer"),
    ],
)
def test_the_check_sees_a_wrong_import(module, line):
    assert wrong_imports(line, tuple(module.split(".")))


def test_every_module_of_flowgraphs_is_in_a_room():
    assert {module[1] for module in SOURCES if module[0] == "flowgraphs"} == set(ROOMS)


def circle_in(sources):
    """A name that is taken from a package counts as taken from its `__init__`."""
    graph = {}
    for module, source in sources.items():
        homes = ([name, name[:-1], (*name[:-1], "__init__")] for name in imported(source, module[:-1]))
        graph[module] = {next((home for home in each if home in sources), None) for each in homes}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def test_there_is_no_circle():
    assert circle_in({module: path.read_text("utf-8") for module, path in SOURCES.items()}) is None


def test_the_check_sees_a_circle_that_only_types_close():
    assert circle_in({("dsp", "a"): "from .b import B", ("dsp", "b"): "if TYPE_CHECKING:\n  from . import a"})


@pytest.mark.parametrize("arguments", [["--help"], ["explain", "193C000000FFBFF"], ["decode", "--help"]])
def test_quick_commands_leave_numpy_alone(arguments, tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "gmdss.ui", *arguments]
    result = subprocess.run(command, capture_output=True, text=True, check=True, cwd=tmp_path)
    assert "click" in result.stderr
    assert "numpy" not in result.stderr
