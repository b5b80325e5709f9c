"""The docs are true: their examples run, their links lead somewhere, and the API reference is current."""

import doctest
import re
import runpy
import shutil
from pathlib import Path

import pytest

from support.corpus import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
WALKTHROUGHS = sorted((ROOT / "docs" / "walkthroughs").glob("*.md"))
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def blocks(page, *languages):
    return [found for found in BLOCK.findall(page.read_text("utf-8")) if found[0] in languages]


def prose(page):
    return BLOCK.sub("", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


@each_page
def test_source_paths_exist(page):
    folders = "codec|dsp|sdr|flowgraphs|lab|ui|tests"
    for path in re.findall(rf"(?<![\w/])((?:{folders})/[a-z_0-9/]+\.pyi?)\b", page.read_text("utf-8")):
        assert (ROOT / path).exists(), path


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "sh", "python")], ids=lambda page: page.name
)
def test_examples_run(gmdss, page):
    """In order, in an empty folder. Those in `console` blocks need more than that."""
    names = {}
    for language, code in blocks(page, "sh", "python"):
        if language == "python":
            exec(code, names)
        for line in code.replace("\\\n", "").splitlines():
            if language == "sh" and line.startswith("gmdss "):
                gmdss(line.removeprefix("gmdss ").split("  #")[0])


def printed_by(gmdss, command):
    program, _, rest = command.partition(" ")
    if program == "mkdir":
        Path(rest).mkdir()
        return ""
    if program == "cat":
        return Path(rest).read_text("utf-8")
    assert program == "gmdss"
    return re.sub(r"compiling for this machine.*\n", "", gmdss(rest, status=None).output)


@pytest.mark.parametrize("page", WALKTHROUGHS, ids=lambda page: page.name)
def test_a_walkthrough_prints_what_it_shows(gmdss, page, monkeypatch):
    monkeypatch.delenv("COLUMNS", raising=False)
    shutil.copytree(ROOT / "captures", "captures")
    session = "".join(code for _, code in blocks(page, "console"))
    steps = re.findall(r"^\$ (.*)\n((?:[^$].*\n|\n)*?)(?=\$ |\Z)", session, re.MULTILINE)
    assert len(steps) == session.count("$ ") > 2
    for command, shown in steps:
        printed = printed_by(gmdss, command).rstrip()
        assert doctest.OutputChecker().check_output(shown.rstrip(), printed, doctest.ELLIPSIS), printed


@pytest.fixture(scope="module")
def api_pages():
    return runpy.run_path(str(ROOT / "docs" / "make_api.py"))["pages"]()


def test_the_api_reference_is_current(api_pages):
    stored = {path.name: path.read_text("utf-8") for path in (ROOT / "docs" / "api").iterdir()}
    assert [name for name in stored | api_pages if stored.get(name) != api_pages.get(name)] == [], (
        "run `make api`"
    )


def test_every_public_name_and_field_is_described(api_pages):
    text = "".join(api_pages.values())
    sections = re.findall(r"^### `(.*)`\n((?s:.*?))(?=^##|\Z)", text, re.MULTILINE)
    assert len(sections) > 100
    assert [
        name for name, body in sections if not re.search(r"^[A-Z`(\"0-9]", BLOCK.sub("", body), re.MULTILINE)
    ] == []
    assert re.findall(r"^\| `(.*)` \|  \|$", text, re.MULTILINE) == []
