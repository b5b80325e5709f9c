"""The picture of a terminal's emissions: the highest level of any spell, with the limits."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...dsp.arrays import Floats
from ...dsp.spectra import decibels
from ..results import Plot, Trace
from .terminal_margins import Mask
from .terminal_masks import Setting, off_masks, on_masks
from .terminal_radio import Radio
from .terminal_views import Spell, State, lasting

# Chosen: a capture's curve is thinned to about so many points, a screen's width.
_MOST_POINTS = 1500
_LABELS = {State.ON: "carrier on", State.OFF: "carrier off", State.UNKNOWN: "carrier on or off"}
# Chosen: captures further apart than this many of their widths would be slivers on one axis.
_MOST_GAP_WIDTHS = 3.0


def emission_plots(radios: Sequence[Radio], setting: Setting) -> list[Plot]:
    """The first, "Emissions", is the one with the carrier if there is one."""
    groups = sorted(_neighbours(radios), key=lambda group: not any(r.view.carriers_hz for r in group))
    plots = []
    for group in groups:
        if traces := _traces(group, setting):
            title = f"Emissions near {group[0].view.tuning_hz / 1e6:.1f} MHz" if plots else "Emissions"
            plots.append(Plot(title, "frequency (MHz)", "EIRP (dBpW in the measuring band)", traces))
    return plots


def _neighbours(radios: Sequence[Radio]) -> list[list[Radio]]:
    groups: list[list[Radio]] = []
    for radio in radios:
        hertz = radio.view.hertz
        if not groups or hertz[0] - groups[-1][-1].view.hertz[-1] > _MOST_GAP_WIDTHS * np.ptp(hertz):
            groups.append([])
        groups[-1].append(radio)
    return groups


def _traces(radios: Sequence[Radio], setting: Setting) -> tuple[Trace, ...]:
    traces = []
    for state, label in _LABELS.items():
        curves = [curve for radio in radios for curve in _curves(radio, state, setting)]
        if curves:
            # A gap keeps the line of one capture or row from running into the next.
            x, levels, limits = (np.concatenate([np.r_[c[n], math.nan] for c in curves]) for n in range(3))
            traces += [Trace(label, x, levels), Trace("limit", x, limits, "limit")]
    return tuple(traces)


def _curves(radio: Radio, state: State, setting: Setting) -> Iterator[tuple[Floats, Floats, Floats]]:
    spells = lasting([spell for spell in radio.view.spells if spell.state is state])
    if not spells:
        return
    masks = [] if state is State.ON else off_masks(radio.view, setting)
    if state is not State.OFF:
        masks += on_masks(radio.view, setting, spells[0].carrier)
    for mask in masks:
        if curve := _curve(radio, spells, mask, setting):
            yield curve


def _curve(
    radio: Radio, spells: Sequence[Spell], mask: Mask, setting: Setting
) -> tuple[Floats, Floats, Floats] | None:
    view, row = radio.view, mask.row
    is_in_row = (view.hertz >= row.low_hz) & (view.hertz <= row.high_hz)
    is_shown = is_in_row & radio.seen
    if not is_shown.any():
        return None
    most = np.zeros(len(is_shown))
    for spell in spells:
        power = np.where(radio.own_lines, radio.steady_continuum, spell.power)
        most = np.maximum(most, view.sums(power * is_in_row, row.bandwidth_hz))
    starts = np.arange(0, is_shown.sum(), math.ceil(radio.seen.sum() / _MOST_POINTS))
    levels, limits = np.maximum.reduceat(most[is_shown], starts), mask.nominal[is_shown][starts]
    limits_dbpw = np.where(np.isfinite(limits), decibels(limits) + setting.to_dbpw, math.nan)
    return view.hertz[is_shown][starts] / 1e6, decibels(levels) + setting.to_dbpw, limits_dbpw
