"""What describes each signal on the command line.

Each module has `HELP`, `EXAMPLES` (options, and the end of a `generate` line), `signal_options` (a decorator)
and `waveform(name, seed, values, notify)`.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import click

from ...flowgraphs.signals import SIGNALS
from .. import options
from ..console import Notify, unused_text, warn
from ..value_types import DECIBELS, SEED

noise_options = options.combined(
    click.option("--cn0", "cn0_dbhz", type=DECIBELS, help="Add white noise, to this C/N0 in dB-Hz."),
    click.option("--ebn0", "ebn0_db", type=DECIBELS, help="The same, as Eb/N0 in dB for a channel bit."),
    click.option("--seed", type=SEED, help="Make noise and random periods repeatable."),
)


class SignalGroup(click.Group):
    """One subcommand a signal: the signal's own options, then the shared ones.

    `run` gets the signal's name and the values of all options. `example_ending` takes the place of the
    options for a file in the examples.
    """

    def __init__(
        self,
        name: str,
        help: str,
        shared_options: Callable[[Any], Any],
        run: Callable[..., None],
        example_ending: str = "",
    ) -> None:
        super().__init__(name, help=help, subcommand_metavar="SIGNAL [OPTIONS]")
        self._shared_options, self._run, self._example_ending = shared_options, run, example_ending

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*SIGNALS, *self.commands]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        signal = cmd_name.lower()
        if signal in self.commands:
            return self.commands[signal]
        if signal not in SIGNALS:
            raise click.UsageError(f"Unknown signal {cmd_name!r}; choose from {', '.join(SIGNALS)}.", ctx)

        def callback(**values: Any) -> None:
            self._run(signal, values)

        module = _module(signal)
        examples = [
            " ".join(filter(None, ("  gmdss", self.name, signal, words, self._example_ending or ending)))
            for words, ending in module.EXAMPLES[signal]
        ]
        help = "\n".join([module.HELP[signal], "", "\b", "Examples:", *examples])
        return click.command(signal, help=help)(module.signal_options(self._shared_options(callback)))


def _module(signal: str) -> Any:
    return import_module(f".{SIGNALS[signal].package}", __name__)


def build_waveform(signal: str, seed: int | None, values: dict[str, Any], notify: Notify = warn) -> Any:
    """`notify` is told of options that have no effect, and of what was assumed."""
    if values.get("period_s") is not None and values.get("count") in (None, 1):
        notify(unused_text("--period", "it needs a --count of 2 or more"))
    return _module(signal).waveform(signal, seed, values, notify)
