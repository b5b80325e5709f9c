"""What only the IQ of a DSC keying shows: its power, and its carrier from switching on to switching off."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ...dsp.arrays import Samples, block_means, power_of
from ...dsp.dsc.switching import AFTER_S, BEFORE_S, Switching, find_excursion, measure_switching
from ...dsp.dsc.tones import Tones, course_of
from ...dsp.estimates import Estimate, white_noise
from ...dsp.floors import nonzero
from ..results import Plot, Trace
from ..standards.dsc import TRANSIENT_HZ
from .band import Band
from .dsc_take import HOLE_S, Examined, Place, Take, spans_with_tones
from .records import Flaw
from .state import DB_PER_SHARE, OFF_CENTRE

# Tuned on `verdicts`: a power ramp's foot is shorter than this, and the tail of a DC blocker is not. Higher
# blames the transmitter for that tail.
_LONG_FOOT_S = 1e-3
# Chosen: a carrier that seems to be this near the radio's centre may be its DC.
_AT_CENTRE_HZ = 500.0
_TAIL = Flaw(
    f"the radio's DC or its blocker may prolong the keying: {OFF_CENTRE}", worsens=("transient_frequency",)
)
_DC_WITHIN = Flaw(
    f"the radio's DC takes the carrier's place for a while: switch its AGC off, or {OFF_CENTRE}",
    worsens=("frequency", "output_power"),
    is_accident=True,
)
# Chosen: where the power falls this far, what is left may be the floor, which has no frequency.
_DROPOUT_DB = 10.0
_DROPOUT = Flaw("the carrier drops out within the keying: record again", worsens=("frequency",))
_HOLE = Flaw(
    "the carrier is off for a moment, unless zeros stand for lost samples: record again",
    spoils=("output_power",),
)
# Chosen: up to this much at each end of a keying is left out of its power, as a ramp.
_LONGEST_RAMP_S = 0.15
# Derived: the power is followed in whole cycles of dots on either band: one on MF/HF, twelve on VHF.
_POWER_STEP_S = 0.02
# Chosen: it is averaged until its noise is a thirtieth of the uncertainty that is allowed.
_WANTED_DB = 0.025
# Chosen: the uncertainty of the power that remains without any noise.
_LEAST_ERROR_DB = 0.05
# Chosen: an overshoot or a dropout counts from this length.
_BRIEF_S = 0.005
# Chosen: it counts for what lies beyond so many standard deviations, which noise alone does not reach.
_BRIEF_DEVIATIONS = 6
# Chosen: a dropout counts only this far from the keying's ends.
_USUAL_RAMP_S = 0.03
# Chosen: a keying's ends are found to within this of where its power passes 0.1 %.
_END_SLACK_S = 0.01
# Chosen: a plot is thinned to about so many points, which keeps the record small.
_PLOT_POINTS = 2000


@dataclass
class Transmitter:
    take: Take
    examined: Examined
    band: Band
    place: Place
    values: dict[str, Estimate] = field(default_factory=dict)
    flaws: list[Flaw] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)

    @property
    def _on(self) -> Samples:
        return self.examined.samples[slice(*self.take.span)]

    def add_power(self, left_share: float) -> None:
        """Between the ramps. `left_share` is what may be left of the radio's offsets."""
        power, rate_hz = power_of(self._on), self.band.rate_hz
        ramp = min(len(power) // 10, round(_LONGEST_RAMP_S * rate_hz))
        powers = nonzero(block_means(power[ramp:-ramp], round(_POWER_STEP_S * rate_hz)))
        values = course_of("output_power", 10 * np.log10(powers), _WANTED_DB)
        values["output_power"] = Estimate(10 * math.log10(powers.mean()))
        self.values |= {
            name: value.widened(_LEAST_ERROR_DB, DB_PER_SHARE * left_share) for name, value in values.items()
        }
        levels_db = 10 * np.log10(nonzero(block_means(power, round(_BRIEF_S * rate_hz))))
        ends = round(_USUAL_RAMP_S / _BRIEF_S)
        margin_db = _BRIEF_DEVIATIONS * white_noise(levels_db)
        self.values["peak_power"] = Estimate(levels_db.max() - margin_db)
        self.values["trough_power"] = Estimate(levels_db[ends:-ends].min() + margin_db)
        if min(self.take.pauses_s) < HOLE_S:
            self.flaws.append(_HOLE)

    def add_carrier(self, tones: Tones, is_modulated: Samples, wants_plot: Callable[[str], bool]) -> None:
        """Of a VHF transmitter."""
        assert tones.carrier
        self.values |= tones.carrier
        self.flaws += self._frequency_flaws()
        has_tones = np.zeros(len(is_modulated), bool)
        for start, stop in spans_with_tones(is_modulated, tones.rate_hz):
            has_tones[start:stop] = True
        for sign in (1, -1):
            is_bare = not has_tones[::sign][: round((AFTER_S + _END_SLACK_S) * tones.rate_hz)].any()
            if switching := self._switching(sign, is_bare):
                self._add_switching(switching, sign)
                if wants_plot(str(sign)):
                    self.plots.append(_switching_plot(switching, sign))
        if excursion := find_excursion(self._on, self.band.rate_hz, not has_tones.any()):
            self.values["settled_between"] = excursion
            if abs(excursion.value - self.place.centre_hz(self.band)) < excursion.uncertainty + _AT_CENTRE_HZ:
                self.flaws.append(_TAIL)

    def _frequency_flaws(self) -> Iterator[Flaw]:
        """What can put something other than the carrier among its extremes."""
        values = self.values
        farthest_hz = max(values["frequency_low"].value, values["frequency_high"].value, key=abs)
        is_tuned_beside = abs(self.place.middle_hz - self.band.tuning_hz) > 2 * _AT_CENTRE_HZ
        if is_tuned_beside and abs(farthest_hz - self.place.centre_hz(self.band)) < _AT_CENTRE_HZ:
            yield _DC_WITHIN
        elif values["output_power_low"].value < values["output_power"].value - _DROPOUT_DB:
            yield _DROPOUT

    def _switching(self, sign: int, is_bare: bool) -> Switching | None:
        """`sign` is 1 for switching on, and -1 for off."""
        on, rate_hz = self._on, self.band.rate_hz
        start, stop = self.take.span
        edge = start if sign > 0 else stop
        level = nonzero(float(power_of(on[len(on) // 4 : len(on) * 3 // 4]).mean()))
        first, last = sorted(
            (edge - sign * round(BEFORE_S * rate_hz), edge + sign * round(AFTER_S * rate_hz))
        )
        piece = self.examined.samples[max(first, 0) : last]
        return measure_switching(piece, rate_hz, level, sign, is_bare, self.take.outside_hz[sign])

    def _add_switching(self, switching: Switching, sign: int) -> None:
        suffix = "on" if sign > 0 else "off"
        self.values |= {f"{name}_{suffix}": worst for name, worst in switching.worst.items()}
        if self._may_be_dc(switching, sign):
            self.flaws.append(_TAIL)

    def _may_be_dc(self, switching: Switching, sign: int) -> bool:
        """A blocker's tail, or DC that an AGC lifts, seems to be the carrier at the radio's centre."""
        if self.examined.is_near_centre:
            return sign < 0 and switching.foot_s > _LONG_FOOT_S
        return any(
            abs(worst.value - self.place.centre_hz(self.band)) < worst.uncertainty + _AT_CENTRE_HZ
            for worst in switching.worst.values()
        )


def _switching_plot(switching: Switching, sign: int) -> Plot:
    shown = slice(None, None, max(len(switching.times_s) // _PLOT_POINTS, 1))
    times_ms = 1e3 * sign * switching.times_s[shown]
    limits_khz = np.array([TRANSIENT_HZ[name] for name in switching.periods[shown]]) / 1e3
    limits = (Trace("limit", times_ms, side * limits_khz, "limit") for side in (1, -1))
    traces = (Trace("error", times_ms, switching.errors_hz[shown] / 1e3), *limits)
    return Plot("Switching on" if sign > 0 else "Switching off", "time (ms)", "frequency error (kHz)", traces)
