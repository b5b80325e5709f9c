"""Procedures built on the chains. Public: the names in `__all__`."""

from typing import TYPE_CHECKING

from ..flowgraphs.lazy import loader

if TYPE_CHECKING:
    from .bench import Bench, load_bench
    from .eirp import work_sheet
    from .html_report import html_page
    from .measurement import measure, measure_live, measure_samples
    from .results import Report, Result
    from .rxtest.running import ReceiverTest
    from .standards import STANDARDS

__all__ = [
    "STANDARDS",
    "Bench",
    "ReceiverTest",
    "Report",
    "Result",
    "html_page",
    "load_bench",
    "measure",
    "measure_live",
    "measure_samples",
    "work_sheet",
]
__getattr__ = loader(
    __name__,
    Bench="bench",
    load_bench="bench",
    measure="measurement",
    measure_live="measurement",
    measure_samples="measurement",
    work_sheet="eirp",
    html_page="html_report",
    Report="results",
    Result="results",
    STANDARDS="standards",
    ReceiverTest="rxtest.running",
)
