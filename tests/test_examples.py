"""The examples in docstrings run, and print what they show."""

import doctest
from importlib import import_module

import pytest

from support.corpus import ROOT
from support.interface import PACKAGES

MODULES = [
    ".".join(("gmdss", *path.relative_to(ROOT).with_suffix("").parts)).removesuffix(".__init__")
    for package in PACKAGES
    for path in sorted((ROOT / package).rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]


@pytest.mark.parametrize("name", MODULES)
def test_examples(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # An example gets none of its module's names, so it must import what a user would.
    results = doctest.testmod(import_module(name), globs={}, verbose=False)
    assert results.attempted
    assert not results.failed
