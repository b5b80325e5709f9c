"""Each page's examples run, in order, in an empty folder. Those in `console` blocks need more than that."""

import re

import pytest

from support.corpus import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(gmdss, page):
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / target).exists(), target
    for language, code in BLOCK.findall(text):
        if language == "python":
            exec(code, {})
        for line in code.replace("\\\n", "").splitlines():
            if language == "sh" and line.startswith("gmdss "):
                gmdss(line.removeprefix("gmdss ").split("  #")[0])
