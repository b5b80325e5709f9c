"""A report as one self-contained, printable page."""

import base64
import io
from importlib import import_module, metadata, resources
from itertools import cycle
from typing import Any

from ..flowgraphs.common.errors import SettingError
from .results import Plot, Report, Trace

COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#555555")
"""Okabe and Ito's, which colour-blind readers can tell apart."""
LIMIT_COLOUR = "#d55e00"
# Chosen: a line with fewer points than this shows each of them.
_FEW_POINTS = 30


def libraries() -> tuple[Any, Any]:
    try:
        return import_module("jinja2"), import_module("matplotlib.figure")
    except ImportError:
        raise SettingError(
            "an HTML report needs matplotlib and jinja2: pip install 'gmdss[report]'"
        ) from None


def figure_of(plot: Plot, size: tuple[float, float] = (5.2, 2.7)) -> Any:
    figure = libraries()[1].Figure(figsize=size, layout="constrained")
    axes, colours = figure.subplots(), cycle(COLOURS)
    for trace in plot.traces:
        if trace.style == "limit":
            axes.plot(trace.x, trace.y, "--", color=LIMIT_COLOUR, linewidth=0.9)
        else:
            form = _form(trace)
            axes.plot(
                trace.x, trace.y, form, color=next(colours), linewidth=0.8, markersize=3, label=trace.label
            )
    for place, name in plot.marks:
        axes.axvline(place, color="0.4", linewidth=0.6)
        axes.annotate(
            name,
            (place, 0.98),
            xycoords=("data", "axes fraction"),
            xytext=(2, 0),
            textcoords="offset points",
            va="top",
            fontsize=7,
        )
    axes.set_title(plot.title, fontsize=10, loc="left")
    axes.set_xlabel(plot.x_label, fontsize=8)
    axes.set_ylabel(plot.y_label, fontsize=8)
    axes.ticklabel_format(useOffset=False)
    axes.set(ylim=plot.y_range, yscale="log" if plot.log_y else "linear")
    axes.tick_params(labelsize=8)
    axes.grid(alpha=0.25)
    if sum(trace.style != "limit" for trace in plot.traces) > 1:
        axes.legend(fontsize=7)
    return figure


def _form(trace: Trace) -> str:
    if trace.style == "points":
        return "o"
    return "o-" if len(trace.x) < _FEW_POINTS else "-"


def _picture(plot: Plot) -> str:
    output = io.BytesIO()
    figure_of(plot).savefig(output, format="png", dpi=170, metadata={"Software": None})
    return base64.b64encode(output.getvalue()).decode()


def html_page(report: Report) -> str:
    """A report as one printable page, with its plots inside it. It needs the extra `report`."""
    jinja2 = libraries()[0]
    source = resources.files("gmdss.lab").joinpath("report.html").read_text("utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True).from_string(source)
    pictures = [(plot.title, _picture(plot)) for plot in report.plots]
    return template.render(report=report, pictures=pictures, version=metadata.version("gmdss"))
