"""One module a kind of equipment. Each has a class `Meter`."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field

from ...dsp.arrays import Samples
from ...dsp.estimates import Estimate
from ..bench import Bench
from ..results import Limit, Report, Result, judge, not_measured
from ..standards import Table

_CLIPPED = "the capture is clipped: lower the gain or add attenuation"


@dataclass(frozen=True)
class Stream:
    """An unbroken stretch of samples."""

    rate_hz: float
    center_hz: float | None
    is_iq: bool
    start_s: float = 0.0
    clock: int = 0
    """Times can be compared between streams with the same number."""
    clipped: list[tuple[float, float]] = field(default_factory=list)
    """Spans of time from the stream's start. It grows as the stream is read."""

    def is_clipped(self, start_s: float, stop_s: float) -> bool:
        return any(low < stop_s and start_s < high for low, high in self.clipped)

    def reach_hz(self, offset_hz: float, bench: Bench) -> float:
        """How far the passband goes on the nearer side of a signal."""
        half_hz = min(0.48 * self.rate_hz, (bench.bandwidth_hz or self.rate_hz) / 2)
        return max(half_hz - abs(offset_hz), 0.01 * self.rate_hz)


@dataclass(frozen=True)
class MeasureOptions:
    signals: tuple[str, ...] = ()
    expect_hex: str | None = None
    layout: str = "current"
    frequency_hz: float | None = None
    """The assigned frequency, where it is not the usual one."""
    reduced_power: bool = False
    nominated_bandwidth_hz: float | None = None


class BaseMeter(ABC):
    """Takes streams one after another, and then reports on all that they held."""

    def __init__(
        self, standard: str, tables: dict[str, Table], bench: Bench, options: MeasureOptions
    ) -> None:
        self.standard, self.tables, self.bench, self.options = standard, tables, bench, options
        self.is_clipped = False
        self.prepare()

    @abstractmethod
    def prepare(self) -> None:
        """Set up what lasts from stream to stream."""

    @abstractmethod
    def begin(self, stream: Stream) -> bool:
        """Whether its signal can lie in this stream."""

    @abstractmethod
    def process(self, block: Samples) -> None: ...

    @abstractmethod
    def end(self) -> None: ...

    @abstractmethod
    def add_to(self, report: Report) -> None: ...

    @property
    def status(self) -> str:
        """For a live measurement; empty until there is something."""
        return ""

    @property
    def has_enough(self) -> bool:
        return False

    def verdict(
        self, signal: str, limit: Limit, estimates: Sequence[Estimate], missing: str, **details: object
    ) -> Result:
        """`missing` is the reason when there are no estimates; `details` go to `judge`."""
        if not estimates:
            return not_measured(signal, limit, missing)
        if limit.needs_linear and self.is_clipped:
            details["doubt"] = _CLIPPED
        if limit.unit in ("s", "Hz", "bit/s") and self.bench.reference_error:
            estimates = [
                estimate.widened(estimate.value * self.bench.reference_error) for estimate in estimates
            ]
        return judge(signal, limit, estimates, **details)  # pyright: ignore[reportArgumentType]

    def power_verdict(
        self, signal: str, limit: Limit, levels_dbfs: Sequence[Estimate], missing: str
    ) -> Result:
        offset = self.bench.dbm_offset
        levels = [
            level.scaled(1, offset or 0).widened(self.bench.level_uncertainty_db or 0)
            for level in levels_dbfs
        ]
        details = {"doubt": self.bench.level_doubt, "cure": "calibrate the level more closely"}
        return self.verdict(
            signal, limit, levels, missing, unit="dBFS" if offset is None else None, **details
        )
