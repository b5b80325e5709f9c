"""Observing a radio, until the standard has the evidence that it asks for."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from ...dsp.arrays import Samples
from ...dsp.downconverter import Downconverter
from ...flowgraphs.common.errors import SettingError
from ...flowgraphs.live.reception import Reception
from .records import Observation, Records, Source, Stream
from .session import Session

# Chosen: how much of a radio's band is kept on each side of each signal. It holds what that meter judges.
LIVE_HALF_HZ = {"beacon": 75e3, "sgb": 75e3, "homer": 100e3, "dsc-vhf": 45e3, "dsc-hf": 3e3, "stdc": 800e3}
# Derived: one 406 MHz burst, and so one gap, falls into any stretch this long.
_HOMER_S = 55.0
# Chosen: a radio's passband is about 80 % of its rate.
_MOST_HALF_SHARE = 0.4
# Chosen: the narrowed stream's least rate, in half-bands.
_RATE_PER_HALF = 2.1
# Chosen: what the filter folds in stays far under the lowest limit, the adjacent channel's -70 dB.
_STOPBAND_DB = 110


@dataclass
class Tally:
    """Counts the evidence as it comes."""

    wanted_bursts: int
    counts: Callable[[Stream, Observation], bool]
    """Whether an observation lies in the time that is judged."""

    def __post_init__(self) -> None:
        self._bursts: Counter[str] = Counter()
        self._seen = 0
        self._homer_s = 0.0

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
    setting = reception.setting
    gain = "" if setting.gain_db is None else f", gain {setting.gain_db:g} dB"
    radio = f"{watch.device}, {setting.rate_hz:.10g} S/s{gain}"
    session.recorder.source(Source({"Radio": radio}))
    status = ""
    for block, raw in _blocks(session, reception, watch):
        session.process(block, raw)
        tally.update(session.recorder.records)
        if watch.notify and tally.status != status:
            watch.notify(status := tally.status)
        if watch.stops_when_enough and tally.has_enough:
            break
    session.recorder.source(Source({"Radio": f"{radio}, {reception.overflows} overflows"}))


def _blocks(session: Session, reception: Reception, watch: Watch) -> Iterator[tuple[Samples, Samples]]:
    """Each block narrowed to the watched band, and as the radio gave it. A gap begins a new stream."""
    setting = reception.setting
    is_iq = not reception.radio.is_audio
    started = datetime.now(UTC)
    half_hz = min(watch.half_hz, _MOST_HALF_SHARE * setting.rate_hz) if is_iq else setting.rate_hz
    center_hz = setting.center_hz
    if watch.frequency_hz and half_hz + abs(watch.frequency_hz - center_hz) < setting.rate_hz / 2:
        center_hz = watch.frequency_hz
    shift_hz = center_hz - setting.center_hz if is_iq else 0.0
    front = None
    for piece in reception.pieces(watch.limit_s):
        if front is None or piece.is_after_gap:
            front = Downconverter(
                setting.rate_hz, shift_hz, half_hz, _RATE_PER_HALF * half_hz, attenuation_db=_STOPBAND_DB
            )
            start_s = piece.first / setting.rate_hz + piece.unplaced_s
            stream = Stream(
                front.output_rate_hz,
                center_hz if is_iq and center_hz else None,
                is_iq,
                start_s,
                # Time that only the wall clock saw pass is too coarse to measure a period across.
                clock=round(1000 * piece.unplaced_s),
                utc=(started + timedelta(seconds=start_s)).isoformat(),
                tuning_offset_hz=-shift_hz,
            )
            session.begin(stream)
        block = front.process(piece.samples) if is_iq else piece.samples
        yield block, piece.samples
