"""Detects one call in its baseband: locks to its clock and its frequency, and weighs its bits and characters.

Each bit is correlated with the two tones. A first, blind pass knows only the phasing. `train` then takes the
bits that were probably sent and learns from them how the phase turns from each tone to each, which takes in
mistuning and the receiver's filters. With those turns a whole character can be weighed coherently.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..arrays import Complexes, Floats, phasor
from ..floors import nonzero
from .bit_clock import SETTLED_BITS, Clock, Grid, contrast_of, far_clock, fitted_clock
from .characters import CHARACTERS, SHORTEST_CALL_BITS, Bits
from .ending import transmitted_bits
from .front_ends import Baseband
from .likelihoods import bit_logs, character_chances
from .modulator import Keying
from .tone_levels import tone_levels

# Tuned on `sensitivity:dsc`: the first fit of the clock. It spans the search's error of timing, and what
# `far_clock` leaves of the period's. Wider lets noise win more often.
_BLIND_GRID = Grid(start_bits=0.3, period_share=0.005, period_steps=51)
# Tuned on `sensitivity:dsc`: the fit to known bits, which only has to refine the first.
_TRAINED_GRID = Grid(start_bits=0.12, period_share=0.0008, period_steps=17)
# Chosen: a frequency error below this many bit rates costs nothing, and is not worth mixing again for.
_LEAST_RETUNING = 0.002
# Tuned on tests/flowgraphs/test_dsc.py: how well the turns at the changes of tone must agree, from 0 to 1.
# Lower takes two free oscillators for one; higher denies weak calls the coherent gain.
_LEAST_CONTINUITY = 0.4
# Chosen: Eb/N0 is reported from -30 to 90 dB, so that silence and samples with no noise give a number.
_SHOWN_SNRS = (1e-3, 1e9)


class Detector:
    """One call, whose first phasing bit starts near `first_s`. `sign` is -1 when the tones are swapped.

    With `seeks_rate` the bit rate may be up to about 1.5 % off. Without, the first pass takes it as nominal.
    """

    def __init__(
        self, baseband: Baseband, keying: Keying, first_s: float, sign: int, seeks_rate: bool
    ) -> None:
        self.baseband = baseband
        self._keying = keying
        self._sign = sign
        self._nominal_period = baseband.rate_hz / keying.bit_rate
        self.clock = Clock(first_s * baseband.rate_hz, self._nominal_period)
        self.offset_hz = 0.0
        """How far the middle of the tones lies from 0 Hz."""
        self.bit_snr = 0.0
        """Eb/N0 as a ratio, from the last weighing."""
        self.power = 0.0
        """The tones' mean power, from the last weighing."""
        self._turns: Complexes = np.zeros((2, 2), complex)
        self._lock_blindly(seeks_rate)

    @property
    def bit_rate(self) -> float:
        return self.baseband.rate_hz / self.clock.period

    @property
    def ebn0_db(self) -> float:
        least, most = _SHOWN_SNRS
        return 10 * math.log10(min(max(self.bit_snr, least), most))

    @property
    def has_nominal_rate(self) -> bool:
        return self.clock.period == self._nominal_period

    def train(self, bits: Bits) -> None:
        """Learn the clock, the frequency and the turns from the bits that were probably sent."""
        bits = bits[: self._tones.shape[1]]
        self._fit_clock(1 - 2.0 * bits, _TRAINED_GRID)
        # The new clock may leave room for a bit less.
        self._known = bits[: self._tones.shape[1]]
        self._retune()
        self._turns = self._learnt_turns()

    @property
    def tone_balance(self) -> float:
        """The weaker tone's mean level over the stronger's, in the known bits."""
        levels = (
            tone_levels(self._tones, self._known, self._keying).levels[:, : len(self._known)].mean(axis=1)
        )
        return float(levels.min() / nonzero(levels.max()))

    def chances(self) -> Floats:
        """A row for each whole slot, with the probability of each of the 128 symbols."""
        return character_chances(*self._weighed(), self._turns, CHARACTERS)

    def bit_logs(self) -> Floats:
        """The log likelihood of B (row 0) and of Y (row 1) in each bit on its own, against noise alone."""
        return bit_logs(*self._weighed())

    def transmitted_bits(self, most: int) -> int:
        """How many bits there are before the tones end, up to `most`."""
        return transmitted_bits(self._tones, self._known, self._keying, most)

    def _lock_blindly(self, seeks_rate: bool) -> None:
        self._mix()
        if seeks_rate and (contrast := contrast_of(self._sums, self.clock)) is not None:
            self.clock = far_clock(contrast, self.clock)
        self._fit_clock(np.zeros(0), _BLIND_GRID if seeks_rate else _BLIND_GRID._replace(period_share=0.0))
        self._known = self._blind_bits()
        self._retune()
        self._known = self._blind_bits()

    def _mix(self) -> None:
        """Mix each tone down to 0 Hz and keep running sums, so that a bit's correlation is one difference."""
        samples = self.baseband.samples
        tones_hz = self.offset_hz + self._sign * self._keying.shift_hz * np.array([[0.5], [-0.5]])
        self._cycles_a_sample = tones_hz / self.baseband.rate_hz
        mixed = samples * phasor(-self._cycles_a_sample * np.arange(len(samples)))
        self._sums = np.zeros((2, len(samples) + 1), complex)
        np.cumsum(mixed, axis=1, dtype=complex, out=self._sums[:, 1:])

    def _fit_clock(self, signs: Floats, grid: Grid) -> None:
        if (contrast := contrast_of(self._sums, self.clock)) is not None:
            self.clock = fitted_clock(contrast, self.clock, self._nominal_period, signs, grid)
        self._correlate()

    def _correlate(self) -> None:
        """Each bit's correlation with B (row 0) and Y (row 1), with its phase at the bit's start."""
        first, period = self.clock
        # The last bit may lack a part.
        count = max(int((len(self.baseband.samples) - first) / period + 0.5), 2)
        edges = first + period * np.arange(count + 1)
        # Sum n covers the time up to sample n - 1/2.
        at_edges = np.array([np.interp(edges + 0.5, np.arange(sums.size), sums) for sums in self._sums])
        self._tones = np.diff(at_edges) * phasor(self._cycles_a_sample * edges[:-1]) / period

    def _blind_bits(self) -> Bits:
        """The bits that surely belong to the call, decided so that the tones may differ in level."""
        sizes = np.abs(self._tones)
        call = sizes[:, min(SETTLED_BITS, sizes.shape[1] // 2) : SHORTEST_CALL_BITS]
        # A tone is on half of the time, so its level is the upper quartile.
        levels = np.sort(call)[:, 3 * call.shape[1] // 4, None]
        return np.argmax(levels * (2 * sizes - levels), axis=0)[:SHORTEST_CALL_BITS]

    def _known_tones(self) -> Complexes:
        """Each known bit's correlation with its own tone."""
        return self._tones[self._known, np.arange(len(self._known))]

    def _retune(self) -> None:
        """Between two like bits, the phase turns more than their tone explains by the frequency error."""
        bits = self._known
        # Adding zero clears negative zeros, whose angle would be half a turn.
        on = self._known_tones() + 0j
        turns = on[1:] * on[:-1].conj() * phasor(-self._cycles_a_sample[bits[:-1], 0] * self.clock.period)
        error_hz = np.angle(turns[bits[1:] == bits[:-1]].sum()) / (2 * np.pi) * self._keying.bit_rate
        if abs(error_hz) > _LEAST_RETUNING * self._keying.bit_rate:
            self.offset_hz += float(error_hz)
            self._mix()
        self._correlate()

    def _learnt_turns(self) -> Complexes:
        """The mean turn from each tone to each. Zero if the transmitter switches between oscillators."""
        on = self._known_tones()
        turns = on[1:] * on[:-1].conj()
        # 0 to 3 stand for BB, BY, YB and YY.
        pairs = 2 * self._known[:-1] + self._known[1:]
        sums = np.bincount(pairs, turns.real, 4) + 1j * np.bincount(pairs, turns.imag, 4)
        is_change = self._known[:-1] != self._known[1:]
        if abs(sums[1]) + abs(sums[2]) > _LEAST_CONTINUITY * np.abs(turns[is_change]).sum():
            return np.exp(1j * np.angle(sums)).reshape(2, 2)
        return np.zeros((2, 2), complex)

    def _weighed(self) -> tuple[Complexes, Floats]:
        """2 A u / N and A^2 / N, as `likelihoods` takes them."""
        levels, noises, self.power, self.bit_snr = tone_levels(self._tones, self._known, self._keying)
        return 2 * levels / noises * self._tones, levels**2 / noises


def detectors(baseband: Baseband, keying: Keying, first_s: float, sign: int) -> Iterator[Detector]:
    """One that seeks the bit rate; then, as a weak call can mislead that, one at the nominal rate."""
    seeking = Detector(baseband, keying, first_s, sign, seeks_rate=True)
    found_nominal = seeking.has_nominal_rate
    yield seeking
    if not found_nominal:
        yield Detector(baseband, keying, first_s, sign, seeks_rate=False)
