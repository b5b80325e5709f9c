"""The outside corpus: third-party recordings that are never copied into the project."""

import json
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
CORPUS = Path(os.environ.get("GMDSS_CORPUS", ROOT.parent / "shared" / "corpus"))

needs_corpus = pytest.mark.skipif(
    not CORPUS.is_dir(), reason="the outside corpus is missing: set GMDSS_CORPUS"
)


def rows(name, label, key=None):
    """One test parameter per row of a corpus table, or a single skip without the corpus."""
    if not CORPUS.is_dir():
        return [pytest.param(None, marks=needs_corpus)]
    table = json.loads((CORPUS / name).read_text(encoding="utf-8"))
    return [pytest.param(row, id=row[label]) for row in (table[key] if key else table)]
