"""Installs the package at both ends of what it declares, and runs a quick subset of the tests on each.

The new end is the newest Python on this machine with the newest libraries; an argument names another.
The old end is the oldest Python that is declared, with the lowest version of each library.
"""

import os
import re
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
# Every block, signal and file format, the reports and the window.
SUBSET = (
    "test_released.py",
    "codec/test_quantities.py",
    "flowgraphs/test_position_feed.py",
    "dsp",
    "lab/test_sheets.py",
    "sdr",
    "ui/test_commands.py",
    "ui/test_measure.py",
    "ui/test_outputs.py",
    "ui/test_scope.py",
)
_SHOWN = ("av", "click", "numba", "numpy", "pyside6_essentials", "scipy")


def pythons():
    """Each Python 3 on the path or under pyenv that can make an environment, by its version."""
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    paths = [*pyenv.glob("versions/3.*/bin/python3"), Path(sys.executable)]
    for folder in os.get_exec_path():
        paths += [path for path in Path(folder).glob("python3.*") if re.fullmatch(r"python3\.\d+", path.name)]
    found = {}
    for path in paths:
        question = (
            "import sys, ensurepip; assert sys.version_info[3] == 'final'; print(*sys.version_info[:3])"
        )
        answer = subprocess.run([path, "-c", question], capture_output=True, text=True)
        if answer.returncode == 0:
            found.setdefault(tuple(map(int, answer.stdout.split())), path)
    return found


def lowest_requirements():
    extras = (PROJECT["optional-dependencies"][name] for name in ("report", "gui"))
    declared = [*PROJECT["dependencies"], *(each for extra in extras for each in extra)]
    return [each.replace(">=", "==") for each in declared if ">=" in each]


def install(python, folder, wheel, pins):
    run(python, "-m", "venv", folder)
    inside = Path(folder, "Scripts" if os.name == "nt" else "bin", "python")
    run(inside, "-m", "pip", "install", "--quiet", "--no-compile", "--prefer-binary", f"{wheel}[test]", *pins)
    return inside


def check(python, folder, wheel, pins):
    """What it ran on, and what the tests printed."""
    inside = install(python, folder, wheel, pins)
    frozen = run(inside, "-m", "pip", "list", "--format=freeze").lower().replace("-", "_").split()
    shown = [each for each in frozen if each.partition("==")[0] in _SHOWN]
    tests = [ROOT / "tests" / name for name in SUBSET]
    settings = ("-q", "-m", "not soapy", "-p", "no:cacheprovider", "--basetemp", f"{folder}-tests")
    printed = run(inside, "-m", "pytest", *settings, *tests)
    return f"{run(inside, '--version').strip()}, {', '.join(shown)}: {printed.splitlines()[-1]}"


def run(*words):
    done = subprocess.run(words, capture_output=True, text=True, cwd=tempfile.gettempdir())
    if done.returncode:
        sys.exit(f"{done.stdout}{done.stderr}failed: {' '.join(map(str, words))}")
    return done.stdout


def main():
    found = pythons()
    least = tuple(map(int, PROJECT["requires-python"].removeprefix(">=").split(".")))
    oldest = [path for version, path in sorted(found.items()) if version[:2] == least]
    if not oldest:
        sys.exit(
            f"there is no Python {PROJECT['requires-python'].removeprefix('>=')} on the path or under pyenv"
        )
    newest = Path(sys.argv[1]).absolute() if sys.argv[1:] else found[max(found)]
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor() as pool:
        # From a source archive, so that no stale file of an earlier build gets in.
        run(sys.executable, "-m", "build", "--outdir", scratch, ROOT)
        [wheel] = Path(scratch).glob("*.whl")
        ends = {"new": (newest, []), "old": (oldest[0], lowest_requirements())}
        jobs = [
            pool.submit(check, python, Path(scratch, end), wheel, pins)
            for end, (python, pins) in ends.items()
        ]
        for job in jobs:
            print(job.result())


if __name__ == "__main__":
    main()
