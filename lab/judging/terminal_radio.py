"""What a terminal's captures tell of the radio: its passband, its steps of gain and its own lines."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from ...dsp.arrays import Floats, Samples, runs
from ...dsp.stdc.slices import LINE_BINS
from .terminal_states import CHANNEL_HZ
from .terminal_views import Spell, State, View, continuum_of, lasting

# Chosen: the floor's shape is its median over this share of the rate.
_PROFILE_SHARE = 1 / 96
# Chosen: that median takes at least so many bins, to pass by a line.
_LEAST_PROFILE_BINS = 9
# Chosen: the passband ends 3 dB down.
_PASSBAND_EDGE = 0.5
# Chosen: a dip of less than 0.5 dB is the floor's own ripple.
_RIPPLE = 0.89
# Chosen: a floor 6 dB higher about the tuning than in most of the capture has come through a narrow filter.
_NARROW_FILTER_RATIO = 4.0
# Chosen: a passband is narrowed if it has less than this share of what is promised.
_LEAST_SHARE_SEEN = 0.9
# Chosen: no more than this share of the rate is trusted, however flat the floor.
_WIDEST_PASSBAND = 0.9
# Chosen: floors that differ by more than this, 1 dB, show a step in the gain.
_GAIN_STEP = 1.26
# Chosen: over this time, floors agree within that at any rate.
_LEAST_GAIN_S = 0.1
# Chosen: a line's highest bin stands this far over the continuum.
_LINE_RATIO = 3.0
# Chosen: one line in two captures is as strong within 6 dB.
_SAME_LINE_RATIO = 4.0


@dataclass(frozen=True)
class Gain:
    """By what factors a spell may read too low and too high, since any of the gains may be the bench's."""

    too_low: float = 1.0
    too_high: float = 1.0


@dataclass(eq=False)
class Radio:
    """At one view's setting."""

    view: View
    steady: Floats
    """The least that each bin holds in any spell."""
    steady_continuum: Floats
    seen: Samples
    response: Floats
    own_lines: Samples
    """Bins of lines that moved with the tuning."""
    doubtful_lines: Samples
    """Bins of lines that neither did so nor stayed."""
    has_second_tuning: bool = False
    lines: list[slice] = field(default_factory=list)

    @property
    def is_narrowed(self) -> bool:
        return bool(self.seen.sum() < _LEAST_SHARE_SEEN * self.view.nominal.sum())


def radios_of(views: Sequence[View]) -> list[Radio]:
    radios = [_radio_of(view) for view in views]
    for radio in radios:
        others = [each for each in radios if abs(each.view.tuning_hz - radio.view.tuning_hz) > CHANNEL_HZ]
        for line in radio.lines:
            _trace_line(radio, line, others)
    return radios


def _radio_of(view: View) -> Radio:
    spells = lasting(view.spells)
    quiet = [spell for spell in spells if spell.state is not State.ON] or spells
    steady, shape = np.full(len(view.hertz), math.inf), np.zeros(len(view.hertz))
    for spell in spells:
        steady = np.minimum(steady, spell.power)
    for spell in quiet:
        shape += spell.power * (spell.record.duration_s / spell.floor)
    seen = view.nominal
    response = np.ones(len(shape))
    if all(_has_noise(view, spell) for spell in quiet):
        seen, response = _passband(view, shape)
    continuum = continuum_of(steady)
    is_line = (steady > _LINE_RATIO * continuum) & ~view.dc_bins
    lines = [slice(*run) for run in runs(ndimage.binary_dilation(is_line, iterations=LINE_BINS // 2))]
    return Radio(
        view, steady, continuum, seen, response, np.zeros_like(seen), np.zeros_like(seen), lines=lines
    )


def _has_noise(view: View, spell: Spell) -> bool:
    """A floor well under the converter's own noise is only what is left between its spurs."""
    return 2 * spell.floor * len(view.hertz) > spell.level("quantising_noise")


def _passband(view: View, shape: Floats) -> tuple[Samples, Floats]:
    """Where the noise comes through, a signal does."""
    width = max(round(_PROFILE_SHARE * len(shape)), _LEAST_PROFILE_BINS)
    is_clear = ~view.dc_bins
    for carrier_hz in set(np.round(view.carriers_hz, -3)):
        is_clear &= np.abs(view.hertz - carrier_hz) > CHANNEL_HZ
    if (is_clear & view.nominal).sum() < 4 * width:
        return view.nominal, np.ones(len(shape))
    medians = ndimage.median_filter(shape[is_clear], width, mode="nearest")
    profile = np.interp(view.hertz, view.hertz[is_clear], medians)
    profile /= _reference(view, profile, width)
    # A notch does not end the passband, and a hump far out does not prolong it.
    levels = np.minimum(ndimage.grey_closing(profile, 2 * width), 1)
    middle = int(np.mean(np.flatnonzero(view.nominal)))
    spans = [span for span in runs(levels > _PASSBAND_EDGE) if span[0] <= middle < span[1]]
    start, stop = spans[0] if spans else max(runs(levels > _PASSBAND_EDGE), key=lambda s: s[1] - s[0])
    seen = np.zeros(len(shape), bool)
    seen[start:stop] = (view.nominal | _flat_margins(view, levels))[start:stop]
    return seen, np.where(levels < _RIPPLE, np.maximum(levels, _PASSBAND_EDGE), 1.0)


def _flat_margins(view: View, levels: Floats) -> Samples:
    """Beyond what is promised, the floor may show that a filter stays flat and then keeps aliases out."""
    if view.is_declared or max(levels[0], levels[-1]) > _PASSBAND_EDGE:
        return np.zeros(len(levels), bool)
    return (np.abs(np.linspace(-1, 1, len(levels))) <= _WIDEST_PASSBAND) & (levels >= _RIPPLE)


def _reference(view: View, profile: Floats, width: int) -> float:
    """The floor inside the passband. A filter is alike on both sides of the tuning; a signal seldom is."""
    twin = np.interp(2 * view.tuning_hz - view.hertz, view.hertz, profile)
    order = np.argsort(np.abs(view.hertz - view.tuning_hz))
    both = np.minimum(profile, twin)[order[view.nominal[order]]]
    inner = float(np.median(both[width : 4 * width]))
    half = float(np.median(both[: len(both) // 2]))
    return inner if inner > _NARROW_FILTER_RATIO * np.median(both) else half


def _trace_line(radio: Radio, line: slice, others: Sequence[Radio]) -> None:
    view = radio.view
    weights = radio.steady[line]
    frequency_hz = float(weights @ view.hertz[line] / weights.sum())
    if any(abs(frequency_hz - carrier_hz) < CHANNEL_HZ for carrier_hz in view.carriers_hz):
        return
    power = float(np.sum(weights - weights.min()))
    # What comes and goes with the carrier, or moves with its channel, proves nothing.
    alike = [each for each in others if _is_alike(view, each.view)]
    covering = [each for each in alike if _would_show(each, frequency_hz, power)]
    if any(_has_line(each, frequency_hz, power) for each in covering):
        radio.has_second_tuning = True
        return
    offset_hz = frequency_hz - view.tuning_hz
    twins = [each for each in others if _has_line(each, each.view.tuning_hz + offset_hz, power)]
    if any(each in covering or (each in alike and view.carriers_hz) for each in twins):
        radio.own_lines[line] = True
    elif twins or covering:
        radio.doubtful_lines[line] = True


def _is_alike(view: View, other: View) -> bool:
    """Whether the terminal did the same in both."""

    def doings(each: View) -> tuple[bool, bool]:
        return bool(each.carriers_hz), any(spell.state is not State.ON for spell in each.spells)

    if doings(view) != doings(other):
        return False
    return all(any(abs(a - b) < CHANNEL_HZ for b in set(other.carriers_hz)) for a in set(view.carriers_hz))


def _would_show(radio: Radio, frequency_hz: float, power: float) -> bool:
    near = np.abs(radio.view.hertz - frequency_hz) <= LINE_BINS * radio.view.bin_hz
    if not near.any() or not radio.seen[near].all() or radio.view.dc_bins[near].any():
        return False
    return bool(power > _SAME_LINE_RATIO * _LINE_RATIO * radio.steady[near].min())


def _has_line(radio: Radio, frequency_hz: float, power: float) -> bool:
    near = radio.steady[np.abs(radio.view.hertz - frequency_hz) <= CHANNEL_HZ / 2]
    return bool(len(near) and np.sum(near - np.median(near)) > power / _SAME_LINE_RATIO)


def gains_of(spells: Sequence[Spell]) -> list[Gain]:
    """For one stream's spells. The floor shows the gain, except where the terminal's own noise lifts it."""
    long = [s for s in spells if s.state is not State.SILENT and s.record.duration_s >= _LEAST_GAIN_S]
    quiet = [spell.floor for spell in long if spell.state is not State.ON]
    least, most = min((spell.floor for spell in long), default=0.0), max(quiet, default=0.0)
    spread = most / least if quiet and most > _GAIN_STEP * least else 1.0
    within = _step_under_carrier([spell for spell in long if spell.carrier])
    gains = []
    for spell in spells:
        if spread > 1 and least <= spell.floor <= most and spell.state is not State.ON:
            gains.append(Gain(most / spell.floor, spell.floor / least))
        else:
            either_way = max(spread, within) if spell.carrier else spread
            gains.append(Gain(either_way, either_way))
    return gains


def _step_under_carrier(spells: Sequence[Spell]) -> float:
    """The carrier and the floor have moved together."""
    if not spells:
        return 1.0
    weak, strong = (pick(spells, key=lambda spell: spell.carrier_power) for pick in (min, max))
    if not weak.carrier_power or strong.floor < _GAIN_STEP * weak.floor:
        return 1.0
    step = strong.carrier_power / weak.carrier_power
    return step if step > _GAIN_STEP else 1.0
