"""Observing a radio, until the standard has the evidence that it asks for."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from ...dsp.downconverter import Downconverter
from ...flowgraphs.common.errors import SettingError
from ...flowgraphs.live.reception import Reception
from .records import Observation, Records, Source, Stream
from .session import Session

LIVE_HALF_HZ = {"beacon": 75e3, "sgb": 75e3, "homer": 100e3, "dsc-vhf": 45e3, "dsc-hf": 3e3, "stdc": 800e3}
# One 406 MHz burst, and so one gap, falls into any stretch this long.
_HOMER_S = 55.0


@dataclass
class Tally:
    """Counts the evidence as it comes."""

    wanted_bursts: int
    counts: Callable[[Stream, Observation], bool]
    """Whether an observation lies in the time that is judged."""

    def __post_init__(self) -> None:
        self._bursts: Counter[str] = Counter()
        self._seen, self._homer_s = 0, 0.0

    def update(self, records: Records) -> None:
        for observation in records.observations[self._seen :]:
            if not self.counts(records.streams[observation.stream], observation):
                continue
            if observation.kind == "burst" and "hex_id" in observation.facts:
                self._bursts[observation.facts["hex_id"]] += 1
            elif observation.kind == "sweeps":
                self._homer_s += observation.duration_s
        self._seen = len(records.observations)

    @property
    def status(self) -> str:
        if self._bursts:
            return f"burst {max(self._bursts.values())} of {self.wanted_bursts}"
        return f"homer: {self._homer_s:.0f} s" if self._homer_s else ""

    @property
    def has_enough(self) -> bool:
        if self._bursts:
            return max(self._bursts.values()) >= self.wanted_bursts
        return self._homer_s > _HOMER_S


@dataclass(frozen=True)
class Watch:
    device: str
    frequency_hz: float | None
    half_hz: float
    limit_s: float | None
    stops_when_enough: bool
    notify: Callable[[str], None] | None


def observe_live(session: Session, reception: Reception, watch: Watch, tally: Tally) -> None:
    """`reception` is open."""
    if reception.radio.kind == "either":
        raise SettingError(f"the two channels of {watch.device} may be IQ or audio: give --kind")
    setting, is_iq, started = reception.setting, not reception.radio.is_audio, datetime.now(UTC)
    half_hz = min(watch.half_hz, 0.4 * setting.rate_hz) if is_iq else setting.rate_hz
    center_hz = setting.center_hz
    if watch.frequency_hz and half_hz + abs(watch.frequency_hz - center_hz) < setting.rate_hz / 2:
        center_hz = watch.frequency_hz
    gain = "" if setting.gain_db is None else f", gain {setting.gain_db:g} dB"
    radio = f"{watch.device}, {setting.rate_hz:.10g} S/s{gain}"
    session.recorder.source(Source({"Radio": radio}))
    front, status = None, ""
    for piece in reception.pieces(watch.limit_s):
        if front is None or piece.is_after_gap:
            shift_hz = center_hz - setting.center_hz if is_iq else 0.0
            front = Downconverter(setting.rate_hz, shift_hz, half_hz, 2.1 * half_hz, attenuation_db=110)
            start_s = piece.first / setting.rate_hz + piece.unplaced_s
            session.begin(
                Stream(
                    front.output_rate_hz,
                    (center_hz or None) if is_iq else None,
                    is_iq,
                    start_s,
                    # Time that only the wall clock saw pass is too coarse to measure a period across.
                    clock=round(1000 * piece.unplaced_s),
                    utc=(started + timedelta(seconds=start_s)).isoformat(),
                    tuning_offset_hz=-shift_hz,
                )
            )
        session.process(front.process(piece.samples) if is_iq else piece.samples, piece.samples)
        tally.update(session.recorder.records)
        if watch.notify and tally.status != status:
            watch.notify(status := tally.status)
        if watch.stops_when_enough and tally.has_enough:
            break
    session.recorder.source(Source({"Radio": f"{radio}, {reception.overflows} overflows"}))
