"""From trials in real channels to results. A receiver fails if it shows a wrong message."""

from collections.abc import Iterator

from ..results import Limit, Report, Result
from .channel_paths import TEXTS
from .channel_trials import path_of, stimuli, tally
from .sampling import Sampling
from .stimuli import Stimulus
from .subjects import Subject
from .wrong_messages import wrong_messages


class ChannelProcedures:
    def __init__(self, signal: str, sampling: Sampling, seed: int, audio: bool) -> None:
        self._path, self._sampling, self._seed = path_of(signal, audio), sampling, seed
        self.limits = {
            name: Limit(name, f"Wrong messages: {name.replace('_', ' ')}", "", None, 0, wording="none")
            for name in self._path.impairments
        }

    def stimuli(self, name: str) -> Iterator[Stimulus]:
        return stimuli(self._path, name, self._sampling.count, self._seed)

    def run(self, name: str, subject: Subject, report: Report) -> list[Result]:
        counts = tally(self._path, name, self._sampling.count, subject, self._seed)
        # One more batch settles a limit of none, either way. It would not cure a receiver that is deaf.
        if self._sampling.later_totals and counts.heard and not counts.wrong:
            more = self._sampling.later_totals[0] - counts.sent
            counts = counts.plus(tally(self._path, name, more, subject, self._seed, batch=1))
        report.tables.setdefault("impairments", []).append(
            {"test": name, "what": TEXTS[name], **counts._asdict()}
        )
        note = f"{counts.exact} exact, {counts.partly} in part, {counts.warned} with a warning"
        limit = self.limits[name]
        return [wrong_messages(self._path.signal, limit, counts.wrong, counts.heard, counts.sent, note)]

    def reservations(self, names: list[str]) -> list[str]:
        """None: each test judges all that it shows."""
        return []
