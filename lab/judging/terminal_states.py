"""Which of a terminal's spells have the carrier on."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from ...dsp.arrays import Floats
from ...dsp.stdc.slices import BINS_PER_LOOK
from ..standards.terminal import TERMINAL_BAND_HZ
from .terminal_views import Carrier, Spell, State, View, lasting

# Chosen: a carrier is looked for in this band, which is also the nominated bandwidth where none is given.
CHANNEL_HZ = 5000.0
# Derived: a terminal radiates 128 to 136 dBpW, and table 1 allows no spur over 104.
_LEAST_CARRIER_DBPW = 105.0
# Chosen: with a calibration, a carrier must stand this far over the noise in its channel.
_LEAST_CONTRAST = 10.0
# Chosen: without one, that is all there is to go by, so it must stand further out.
_LEAST_CONTRAST_ALONE = 1000.0
# Chosen: beside the strongest carrier of all, anything 20 dB weaker is a spur or a leak.
_LEAST_SHARE = 0.01
# Chosen: on another channel, so is anything 10 dB weaker.
_LEAST_SHARE_ELSEWHERE = 0.1
# Chosen: an AGC lets a burst's start overshoot, so a short spell counts 10 dB less as the strongest.
_MOST_OVERSHOOT_SHARE = 0.1
# Chosen: a carrier must also stand this far over its spell's own floor, which an AGC lifts in the pauses.
_LEAST_OWN_CONTRAST = 2.0
# Chosen: a DC blocker's tail after a burst is weaker than this.
_MOST_TAIL_SHARE = 0.25
# Chosen: a moving gain leaves up to this share of the DC in a spell, once its mean is taken out.
_MOST_DC_WANDER = 0.3
# Chosen: a burst's switching, with an AGC's answer to it, is over within this time.
_LONGEST_SWITCHING_S = 0.1
# Chosen: what is keyed is looked for in the narrower measuring band.
_KEYED_BAND_HZ = 3000.0
# Chosen: it at least doubles the power there.
_KEYED_RATIO = 2.0
# Chosen: it does so beyond this many standard deviations, which noise alone does not reach.
_KEYED_DEVIATIONS = 6.0


def mark_states(views: Sequence[View], to_dbpw: float | None, assigned_hz: float | None) -> list[float]:
    """Sets each spell's state and carrier. Returns the channels that the terminal is known to use."""
    _mark_carriers(views, to_dbpw)
    for spells in (spells for view in views for spells in view.streams):
        _hold_channels(spells)
    seen_hz = [frequency_hz for view in views if view.is_placed for frequency_hz in view.carriers_hz]
    if assigned_hz and not seen_hz and _is_in_band(assigned_hz):
        seen_hz = [assigned_hz]
    channels_hz = _distinct(seen_hz)
    for view in views:
        view.shows_carrier = bool(view.carriers_hz) or _covers_all(view, channels_hz)
        for spells in view.streams:
            if any(spell.carrier for spell in spells) or _covers_all(view, channels_hz):
                _mark_rest(spells, State.OFF)
            else:
                _mark_by_keying(view, spells, not channels_hz and _is_in_band(view.tuning_hz))
            _mark_switching(spells)
            _mark_switching(spells[::-1])
    return channels_hz


def _is_in_band(frequency_hz: float) -> bool:
    return TERMINAL_BAND_HZ[0] <= frequency_hz <= TERMINAL_BAND_HZ[1]


def _covers_all(view: View, channels_hz: Sequence[float]) -> bool:
    return bool(channels_hz) and all(map(view.covers, channels_hz))


def _distinct(frequencies_hz: Iterable[float]) -> list[float]:
    kept: list[float] = []
    for frequency_hz in sorted(frequencies_hz):
        if not kept or frequency_hz - kept[-1] > CHANNEL_HZ / 2:
            kept.append(frequency_hz)
    return kept


def _mark_carriers(views: Sequence[View], to_dbpw: float | None) -> None:
    """Once one spell is surely the carrier's, others need less, so that a burst is not found in part."""
    least = 0.0 if to_dbpw is None else 10 ** ((_LEAST_CARRIER_DBPW - to_dbpw) / 10)
    contrast = _LEAST_CONTRAST_ALONE if to_dbpw is None else _LEAST_CONTRAST
    found = [each for view in views for spells in view.streams for each in _candidates(view, spells)]
    if not any(carrier.power >= max(least, contrast * noise) for _, carrier, noise in found):
        return
    settled = [
        carrier.power for spell, carrier, _ in found if spell.record.duration_s >= _LONGEST_SWITCHING_S
    ]
    peak = max(carrier.power for _, carrier, _ in found)
    most = max([*settled, _MOST_OVERSHOOT_SHARE * peak])
    main_hz = max(found, key=lambda each: each[1].power)[1].frequency_hz
    for spell, carrier, _ in found:
        share = _LEAST_SHARE if abs(carrier.frequency_hz - main_hz) < CHANNEL_HZ else _LEAST_SHARE_ELSEWHERE
        spell.carrier_power = carrier.power
        tail = spell.signal_dc if spell.has_carrier_dc and carrier.power < _MOST_TAIL_SHARE * most else 0.0
        if carrier.power - tail >= max(least / 2, share * most):
            spell.state, spell.carrier = State.ON, carrier


def _hold_channels(spells: list[Spell]) -> None:
    """A burst has one nominated band, which does not follow a carrier that sweeps."""
    for is_on, group in groupby(spells, lambda spell: spell.carrier is not None):
        burst = [(spell, spell.carrier) for spell in group if spell.carrier]
        if is_on:
            energies = [spell.record.duration_s * carrier.power for spell, carrier in burst]
            mean_hz = float(np.average([carrier.frequency_hz for _, carrier in burst], weights=energies))
            for spell, carrier in burst:
                spell.carrier = replace(carrier, frequency_hz=mean_hz)


def _candidates(view: View, spells: list[Spell]) -> Iterator[tuple[Spell, Carrier, float]]:
    """Each with the noise in a channel."""
    if not _heard(spells):
        return
    noise = min(spell.floor for spell in lasting(spells)) * CHANNEL_HZ / view.bin_hz
    for spell in _heard(spells):
        own_noise = spell.floor * CHANNEL_HZ / view.bin_hz
        if carrier := _strongest(view, spell, _LEAST_OWN_CONTRAST * own_noise):
            yield spell, carrier, noise


def _heard(spells: list[Spell]) -> list[Spell]:
    return [spell for spell in spells if spell.state is not State.SILENT]


def _strongest(view: View, spell: Spell, least: float) -> Carrier | None:
    """The strongest channel, if it lies in the band."""
    power = spell.power
    if not spell.has_carrier_dc:
        power[spell.dc_bin] -= spell.signal_dc
    sums = view.sums(power, CHANNEL_HZ)
    top = int(np.argmax(sums))
    weights = power * (np.abs(view.hertz - view.hertz[top]) <= CHANNEL_HZ / 2 + view.bin_hz)
    if abs(view.hertz[top] - view.tuning_hz) < CHANNEL_HZ / 2 and not spell.has_carrier_dc:
        least = max(least, _MOST_DC_WANDER * spell.level("dc"))
    if sums[top] <= least:
        return None
    frequency_hz = float(weights @ view.hertz / weights.sum())
    if view.is_placed and not _is_in_band(round(frequency_hz, -3)):
        return None
    return Carrier(frequency_hz, float(sums[top]))


def _mark_rest(spells: list[Spell], state: State) -> None:
    for spell in spells:
        if spell.state is State.UNKNOWN:
            spell.state = state


def _mark_by_keying(view: View, spells: list[Spell], may_be_idle: bool) -> None:
    """Where the carrier is not seen. A capture in the band, with none known elsewhere, `may_be_idle`."""
    if not _heard(spells):
        return
    least = np.full(len(view.hertz), math.inf)
    for spell in lasting(spells):
        least = np.minimum(least, _over_floor(view, spell, +1))
    is_keyed = [bool((_over_floor(view, spell, -1) > _KEYED_RATIO * least).any()) for spell in _heard(spells)]
    has_pauses = any(keyed and not s.is_brief for s, keyed in zip(_heard(spells), is_keyed, strict=True))
    if _is_gated(spells):
        is_keyed, has_pauses = [True] * len(is_keyed), True
    for spell, keyed in zip(_heard(spells), is_keyed, strict=True):
        if keyed:
            spell.state = State.UNKNOWN if may_be_idle else State.ON
        elif has_pauses or may_be_idle:
            spell.state = State.OFF


def _is_gated(spells: list[Spell]) -> bool:
    """Where the noise is below a converter's step, the pauses are zeros."""
    silent_s = math.fsum(spell.record.duration_s for spell in spells if spell.state is State.SILENT)
    return silent_s > math.fsum(spell.record.duration_s for spell in _heard(spells))


def _over_floor(view: View, spell: Spell, side: int) -> Floats:
    """The most or the least that each band may be. Against the floor, since a step of gain moves both."""
    looks = spell.record.facts["frames"] * _KEYED_BAND_HZ / view.bin_hz / BINS_PER_LOOK
    slack = math.exp(side * _KEYED_DEVIATIONS / math.sqrt(looks))
    noise = _KEYED_BAND_HZ / view.bin_hz
    return np.maximum(view.sums(spell.power / spell.floor, _KEYED_BAND_HZ), noise) * slack


def _mark_switching(spells: list[Spell]) -> None:
    """The brief spells beside a burst belong to it, however little of the carrier they hold."""
    passed_s = 0.0
    for last, spell in pairwise(spells):
        is_beside = last.is_followed_by(spell) or spell.is_followed_by(last)
        if spell.state is not State.OFF:
            passed_s = 0.0
        elif last.state is State.ON and is_beside and spell.is_brief and passed_s < _LONGEST_SWITCHING_S:
            spell.state, spell.carrier = State.ON, last.carrier
            passed_s += spell.record.duration_s
