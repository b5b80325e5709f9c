from .bench import Bench as Bench, load_bench as load_bench
from .eirp import work_sheet as work_sheet
from .html_report import html_page as html_page
from .measurement import measure as measure, measure_live as measure_live, measure_samples as measure_samples
from .options import (
    MeasureFileKeywords as MeasureFileKeywords,
    MeasureKeywords as MeasureKeywords,
    MeasureRadioKeywords as MeasureRadioKeywords,
)
from .results import Report as Report, Result as Result
from .rxtest.running import ReceiverTest as ReceiverTest
from .standards import STANDARDS as STANDARDS
