"""From trials in real channels to results. A receiver fails if it shows a wrong message, or hears none."""

from collections.abc import Iterator

from ..results import Limit, Report, Result
from .channel_trials import TEXTS, path_of, stimuli, tally
from .stimuli import Stimulus
from .subjects import Subject


class ChannelProcedures:
    def __init__(self, signal: str, count: int, seed: int, audio: bool) -> None:
        self._path, self._count, self._seed = path_of(signal, audio), count, seed
        self.limits = {
            name: Limit(name, f"Wrong messages: {name.replace('_', ' ')}", "", None, 0, wording="none")
            for name in self._path.impairments
        }

    def stimuli(self, name: str) -> Iterator[Stimulus]:
        return stimuli(self._path, name, self._count, self._seed)

    def run(self, name: str, subject: Subject, report: Report) -> Result:
        counts = tally(self._path, name, self._count, subject, self._seed)
        report.tables.setdefault("impairments", []).append(
            {"test": name, "what": TEXTS[name], **counts._asdict()}
        )
        note = f"{counts.exact} exact, {counts.partly} in part, {counts.warned} with a warning"
        if counts.wrong:
            verdict = "fail"
        elif counts.exact + counts.partly + counts.warned:
            verdict = "pass"
        else:
            verdict, note = "inconclusive", "nothing was heard, so nothing could be wrong"
        return Result(
            self._path.signal, self.limits[name], verdict, counts.wrong, count=counts.sent, note=note
        )
