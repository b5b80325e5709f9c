"""The streaming front end: one channel out of a wide capture.

`Downconverter` runs a chain of `Decimator` stages. `_plan` finds the chain that costs the least: early stages
run at a high rate but may have a wide transition, and so few taps.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from . import fir
from .arguments import as_block, require_band_edges, require_finite, require_positive
from .arrays import Complexes, Floats, Samples
from .decimator import Decimator, to_complex

# Tuned on `speed:front`: what one output costs beside its taps, counted in taps. Lower gives too many
# stages, and higher gives filters that are too long.
_OUTPUT_OVERHEAD_TAPS = 14
# Chosen: it bounds the search, and the length of a stage's filter.
_MOST_STAGE_FACTOR = 48
# Chosen: the greatest factor that fits may be a prime, so the search also tries those up to an eighth lower.
_SLACK_SHARE = 1 / 8
# Chosen: but no more of them than this, which bounds the time that planning takes.
_MOST_SLACK = 64
# Chosen: far above rounding error, so that a whole ratio of rates is not taken for the one below it.
_RATIO_TOLERANCE = 1e-9


class Downconverter:
    """Moves one channel of a stream to 0 Hz, and decimates it by a whole factor.

    With a lowpass filter h that it designs itself, and its own choice of the factor D:

        y[m] = sum(h[n - m D] * x[n] * exp(-2j pi offset_hz n / rate_hz))

    Within `pass_hz` of zero the gain is 1, and by default aliases are at least 70 dB down. With `stop_hz`, so
    is everything further out than that. Output m stands for the time m / `output_rate_hz`, so time needs no
    correction. The output is the same to the bit however the input is split. For an exact output rate, see
    `Resampler`.

    Args:
        rate_hz: The input's sample rate.
        offset_hz: The channel's centre, from the input's centre.
        pass_hz: Half the channel's width.
        least_rate_hz: The lowest output rate that will do. The output has this rate or more, unless the input
            itself has less.
        stop_hz: How far from the channel's centre the stopband begins. Without it, only what would alias
            into the channel is removed.
        attenuation_db: What each stage's stopband is designed for. Kaiser's estimate may fall some dB short.

    Raises:
        ValueError: `least_rate_hz` is not above twice `pass_hz`, the stopband begins inside the passband, or
            a rate or a frequency is out of range.

    Example:
        A tone 305 kHz above the centre comes out 5 kHz above the channel's centre.

        >>> import numpy as np
        >>> from gmdss.dsp import Downconverter
        >>> converter = Downconverter(2.4e6, offset_hz=300e3, pass_hz=12e3, least_rate_hz=48e3)
        >>> converter.output_rate_hz
        48000.0
        >>> channel = converter.whole(np.exp(2j * np.pi * 305e3 / 2.4e6 * np.arange(240_000)))
        >>> frequencies_hz = np.fft.fftfreq(len(channel), 1 / converter.output_rate_hz)
        >>> round(frequencies_hz[np.argmax(abs(np.fft.fft(channel)))])
        5000
    """

    factor: int
    """How many input samples there are to one output."""
    delay: int
    """How many input samples must follow an instant before its output appears."""
    output_rate_hz: float
    """The output's sample rate: the input's, divided by `factor`."""

    def __init__(
        self,
        rate_hz: float,
        offset_hz: float,
        pass_hz: float,
        least_rate_hz: float,
        stop_hz: float | None = None,
        attenuation_db: float = fir.DEFAULT_ATTENUATION_DB,
    ) -> None:
        if least_rate_hz <= 2 * pass_hz:
            raise ValueError(f"{least_rate_hz:g} samples a second cannot hold ±{pass_hz:g} Hz")
        require_positive("rate_hz", rate_hz)
        require_positive("least_rate_hz", least_rate_hz)
        require_finite("offset_hz", offset_hz)
        plan = _plan(rate_hz, pass_hz, least_rate_hz, stop_hz, attenuation_db)
        if not plan and offset_hz:
            plan = (_Stage(np.ones(1), 1),)
        self.factor = 1
        self.delay = 0
        self._stages: list[Decimator] = []
        for taps, factor in plan:
            # Only the first stage mixes.
            cycles_per_sample = 0.0 if self._stages else float(offset_hz) / rate_hz
            stage = Decimator(taps, factor, cycles_per_sample)
            self._stages.append(stage)
            self.delay += stage.delay * self.factor
            self.factor *= factor
        self.output_rate_hz = rate_hz / self.factor

    def process(self, block: Samples) -> Complexes:
        """Take the stream's next block.

        Args:
            block: Complex or real samples, or I and Q in an array of shape (n, 2). The types uint8, int8 and
                int16 are scaled to a full scale of 1, and others are taken as they are.

        Returns:
            The outputs that this block completes, as complex64. There may be none.

        Raises:
            ValueError: The block has another shape, or holds no numbers.
        """
        if not self._stages:
            return to_complex(as_block(block))
        for stage in self._stages:
            block = stage.process(block)
        return block

    def flush(self) -> Complexes:
        """End the stream as if zeros followed. Call `reset` before any further input.

        Returns:
            The outputs still owed for the input so far.
        """
        rest: Complexes = np.zeros(0, np.complex64)
        for stage in self._stages:
            rest = stage.process(np.concatenate([rest, np.zeros(stage.delay, np.complex64)]))
        return rest

    def reset(self) -> None:
        """Forget the input so far, to begin a new stream."""
        for stage in self._stages:
            stage.reset()

    def whole(self, samples: Samples) -> Complexes:
        """Convert a complete signal: `reset`, `process` and `flush` in one call.

        Args:
            samples: The signal, in any form that `process` takes.

        Returns:
            One output for every `factor` inputs, rounded up.
        """
        return self.joined([samples])

    def joined(self, pieces: list[Samples]) -> Complexes:
        """Convert a complete signal that lies in several blocks, without first copying them into one.

        Args:
            pieces: The blocks in order, in any form that `process` takes.

        Returns:
            What `whole` gives for the whole signal.
        """
        self.reset()
        return np.concatenate([*map(self.process, pieces), self.flush()])


class _Stage(NamedTuple):
    taps: Floats
    factor: int


class _Route(NamedTuple):
    """A way to decimate: each stage's factor, and what they cost."""

    cost: float
    """In taps for each sample of the first stage's input."""
    factors: tuple[int, ...]


_NO_ROUTE = _Route(math.inf, ())


@dataclass(frozen=True)
class _Chain:
    """The ways to decimate by `total` in all. `before` and `after` are the factor so far, about one stage."""

    rate_hz: float
    pass_hz: float
    stop_hz: float | None
    attenuation_db: float
    total: int

    def stop_edge_hz(self, after: int) -> float:
        """Where a stage's stopband must begin, so that nothing aliases into the band that matters."""
        if self.stop_hz is None:
            return self.rate_hz / after - self.pass_hz
        guarded_hz = min(self.stop_hz, self.rate_hz / self.total - self.pass_hz)
        return guarded_hz if after == self.total else self.rate_hz / after - guarded_hz

    def stage_cost(self, before: int, after: int) -> float:
        transition_hz = self.stop_edge_hz(after) - self.pass_hz
        tap_count = fir.tap_count(self.rate_hz / before, transition_hz, self.attenuation_db)
        return (tap_count + _OUTPUT_OVERHEAD_TAPS) / after

    def cheapest(self) -> _Route:
        """It is `_NO_ROUTE` if `total` has a prime factor that is too great for one stage."""
        factors = [factor for factor in range(2, _MOST_STAGE_FACTOR + 1) if self.total % factor == 0]
        known = {self.total: _Route(0.0, ())}

        def onward(before: int) -> _Route:
            """The cheapest way from a factor of `before` to the total."""
            if before not in known:
                best = _NO_ROUTE
                for factor in factors:
                    after = before * factor
                    if self.total % after == 0:
                        rest = onward(after)
                        cost = rest.cost + self.stage_cost(before, after)
                        if cost < best.cost:
                            best = _Route(cost, (factor, *rest.factors))
                known[before] = best
            return known[before]

        return onward(1)

    def stages(self, factors: tuple[int, ...]) -> Iterator[_Stage]:
        before = 1
        for factor in factors:
            stop_hz = self.stop_edge_hz(before * factor)
            taps = fir.lowpass(self.rate_hz / before, self.pass_hz, stop_hz, self.attenuation_db)
            yield _Stage(taps, factor)
            before *= factor


@lru_cache(maxsize=64)
def _plan(
    rate_hz: float, pass_hz: float, least_rate_hz: float, stop_hz: float | None, attenuation_db: float
) -> tuple[_Stage, ...]:
    """The stages that do the least work for each input sample."""
    most = int(rate_hz / least_rate_hz + _RATIO_TOLERANCE)
    if most < 2:
        if stop_hz is not None and stop_hz < rate_hz / 2:
            return (_Stage(fir.lowpass(rate_hz, pass_hz, stop_hz, attenuation_db), 1),)
        return ()
    if stop_hz is not None:
        require_band_edges(pass_hz, stop_hz)
    slack = min(int(most * _SLACK_SHARE), _MOST_SLACK)
    totals = range(max(2, most - slack), most + 1)
    chains = [_Chain(rate_hz, pass_hz, stop_hz, attenuation_db, total) for total in totals]
    routes = {chain: chain.cheapest() for chain in chains}
    # A smaller factor leaves a higher output rate, which costs whatever follows.
    best = min(chains, key=lambda chain: routes[chain].cost * (most / chain.total) ** 2)
    return tuple(best.stages(routes[best].factors))
