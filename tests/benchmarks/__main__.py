"""Runs the benchmarks: `python -m benchmarks [NAME[:PART] ...]`, from the tests folder."""

import os
import pkgutil
import sys
from importlib import import_module
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# An installed package has its bytecode.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

if __name__ == "__main__":
    known = [m.name for m in pkgutil.iter_modules([str(Path(__file__).parent)]) if not m.name.startswith("_")]
    for name, _, part in (argument.partition(":") for argument in sys.argv[1:] or known):
        if name not in known:
            sys.exit(f"unknown benchmark {name!r}; choose from {', '.join(known)}")
        print(f"\n== {name}", flush=True)
        for key, function in import_module(f"benchmarks.{name}").PARTS.items():
            if key.startswith(part):
                function()
