import os
import subprocess
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from support.cli import COMMAND
from support.corpus import ROOT

PICTURES = ROOT / "docs" / "pictures"


def on_all_cores(function, *arguments):
    with ProcessPoolExecutor() as pool:
        return list(pool.map(function, *arguments))


def run_command(*arguments):
    """The command's output, CPU seconds, elapsed seconds and peak memory in MB, start-up included."""
    started = time.monotonic()
    process = subprocess.Popen(
        [*COMMAND, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    )
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    assert os.waitstatus_to_exitcode(status) in (0, 1), output
    return output, usage.ru_utime + usage.ru_stime, time.monotonic() - started, usage.ru_maxrss / 1024


def usage(pid):
    """CPU seconds and resident MB of a running process."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK"), int(fields[21]) * 4096 / 2**20


def plot_curves(name, label, curves, peers):
    """`curves` maps a name to (levels, shares); `peers` maps a name to the level that it needs."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3.4), layout="constrained")
    axes = figure.subplots()
    for title, (levels, shares) in curves.items():
        axes.plot(levels, [100 * share for share in shares], "o-", markersize=4, label=title)
    for (title, level), marker in zip(peers.items(), "Xs^", strict=False):
        axes.plot(level, 90, marker, color="0.3", label=f"{title} (stated baseline)")
    axes.axhline(90, color="0.6", linewidth=0.8)
    axes.set(xlabel=label, ylabel="exact (%)", ylim=(-2, 102))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right", fontsize=8)
    PICTURES.mkdir(exist_ok=True)
    figure.savefig(PICTURES / f"{name}.png", dpi=100)
