"""One spell's spectrum, taken apart into what is the terminal's and what may be the radio's."""

import math
from dataclasses import dataclass

import numpy as np

from ...dsp.arrays import Floats
from ..bench import Bench
from .terminal_radio import Gain, Radio
from .terminal_views import Carrier, Spell, State, View, continuum_of, lasting

RETUNE = "record again with the radio tuned 100 kHz elsewhere, and this place still in its passband"
NOISE = "the radio's noise reaches the limit: use less attenuation or more gain, or notch the carrier"
IMAGE = f"this may be the radio's image of a stronger signal: {RETUNE}"
NEAR_DC = f"this may belong to the radio's DC offset: {RETUNE}"
QUANTISING = "the converter's steps may cause or hide this: raise the gain until noise fills a few steps"
_SPLATTER = "this may be the splatter of lost samples: record again at a lower rate"
_WANDERING = "a steady line is not there at another tuning, so it may be the radio's: try a third tuning"

# Chosen: an ordinary radio is an RTL-SDR at 1.6 GHz. This is its phase noise within its synthesiser's loop.
_ORDINARY_PHASE_NOISE_DBC_HZ = -80.0
# Chosen: that loop is about this wide.
_LOOP_HZ = 100e3
# Chosen: far outside the loop, the phase noise has fallen to this.
_FAR_PHASE_NOISE_DBC_HZ = -110.0
# Chosen: the worst sidebands that such a radio's synthesiser adds.
_ORDINARY_SPUR_DBC = -30.0
# Chosen: the image of its mixer, which is not corrected.
_ORDINARY_IMAGE_DBC = -25.0
# Chosen: a floor ripples by up to 6 dB.
_FLOOR_RIPPLE = 4.0
# Chosen: flicker noise lifts it this far from the tuning.
_FLICKER_HZ = 25e3
# Chosen: noise scatters about its median, and a pair of sidebands is not quite equal: 3 dB.
_SLACK = 2.0
# Chosen: a declared figure is good to 1 dB.
_DECLARED_SLACK = 1.26
# Chosen: bins of a brief spell seldom rise this far over the continuum by chance.
_BRIEF_LINE_RATIO = 5.0
# Chosen: a click is no level. It counts as spread over a short burst.
_CLICK_S = 0.25
# Derived: noise of half a step RMS makes the converter linear; with the steps' own, it is four times that.
_DITHERED = 4.0
# Chosen: without that, the quantising noise can gather in one spur, and a line with this share of it can
# vanish.
_SWALLOWED = 0.25
# Chosen: what is left about the DC is keyed once it has grown by 6 dB.
_KEYED_DC = 4.0


@dataclass(frozen=True)
class Excuse:
    """Power that may be the radio's, by the bin, and the most that it can come to in one band."""

    cause: str
    power: Floats
    most: float = math.inf


@dataclass(frozen=True)
class Parts:
    power: Floats
    """Without the radio's DC and its own lines."""
    floor: Floats
    noise: Floats
    """With what may be phase noise."""
    continuum: Floats
    excuses: list[Excuse]
    hidden: float
    """What the converter may have swallowed of any band."""


@dataclass(frozen=True)
class Background:
    """What one stream holds while the terminal is quiet."""

    floor: float | None
    quantising: float
    """The quantising noise, where there is too little else to spread it evenly."""


def background_of(view: View, spells: list[Spell]) -> Background:
    heard = lasting(spells)
    floors = [spell.floor for spell in heard if spell.state is not State.ON]
    steps = [spell.level("quantising_noise") for spell in heard]
    quantising = min(filter(None, steps), default=0.0)
    has_zeros = any(spell.state is State.SILENT for spell in spells) and not floors
    if not has_zeros and min(spell.floor for spell in heard) * len(view.hertz) > _DITHERED * quantising:
        quantising = 0.0
    return Background(max(floors, default=None), quantising)


def parts_of(spell: Spell, radio: Radio, background: Background, gain: Gain, bench: Bench) -> Parts:
    power = spell.power
    continuum = continuum_of(power)
    level = _floor_level(spell, radio, background)
    floor = np.minimum(continuum, level)
    power[radio.own_lines] = np.minimum(power, continuum)[radio.own_lines]
    if spell.is_brief:
        is_line = power > _BRIEF_LINE_RATIO * continuum
        continuum = floor + (continuum - floor) * (spell.record.duration_s / _CLICK_S)
        power = np.where(is_line, power, continuum)

    excess = np.maximum(power - floor, 0)
    broad = np.minimum(excess, _SLACK * continuum)
    excuses = [
        Excuse(NOISE, np.minimum(broad, (_FLOOR_RIPPLE - 1) * level)),
        Excuse(IMAGE, np.minimum(excess, _image(radio.view, spell.power))),
        Excuse(NEAR_DC, np.minimum(excess, _about_dc(radio))),
        Excuse(_WANDERING, excess * radio.doubtful_lines),
        Excuse(QUANTISING, excess, background.quantising),
    ]
    if spell.is_brief or spell.record.facts["has_splatter"]:
        excuses.append(Excuse(_SPLATTER, broad))
    noise = floor
    if spell.carrier:
        phase_noise = _phase_noise(radio.view, spell.carrier, broad, bench)
        noise = floor + np.minimum(phase_noise.power, continuum)
        excuses += [phase_noise, _sidebands(radio, spell.carrier, excess - broad, excess, bench)]
    excuses = [each for each in excuses if each.most and each.power.any()]
    hidden = 0.0 if spell.carrier else _SWALLOWED * background.quantising
    return Parts(power, floor, noise, continuum, excuses, hidden)


def _floor_level(spell: Spell, radio: Radio, background: Background) -> float:
    """The radio's noise in a bin. A carrier or a click can lift a spell's own floor over it."""
    level = spell.floor
    if spell.carrier or spell.is_brief:
        level = min(level, background.floor or math.inf)
    if radio.is_narrowed:
        level = max(level, float(np.median(radio.steady[radio.seen])))
    return level


def _image(view: View, power: Floats) -> Floats:
    return view.mirror(power, view.tuning_hz, 0.0) * 10 ** (_ORDINARY_IMAGE_DBC / 10) * ~view.dc_bins


def _about_dc(radio: Radio) -> Floats:
    view = radio.view
    is_near = np.abs(view.hertz - view.tuning_hz) < _FLICKER_HZ
    most = np.where(is_near, _SLACK * radio.steady_continuum, 0.0)
    # A mixer rectifies a strong signal, and a DC blocker remembers it.
    most[view.dc_bins] = math.inf if view.has_carrier else _KEYED_DC * radio.steady[view.dc_bins]
    return most


def _phase_noise(view: View, carrier: Carrier, broad: Floats, bench: Bench) -> Excuse:
    if bench.phase_noise_dbc_hz is not None:
        density = _DECLARED_SLACK * 10 ** (bench.phase_noise_dbc_hz / 10)
        cure = "use a radio with less, or notch the carrier"
    else:
        loops = np.maximum(np.abs(view.hertz - carrier.frequency_hz) / _LOOP_HZ, 1)
        density = 10 ** (_ORDINARY_PHASE_NOISE_DBC_HZ / 10) / loops**2 + 10 ** (_FAR_PHASE_NOISE_DBC_HZ / 10)
        cure = "declare phase_noise_dbc_hz in a bench file"
    most = density * carrier.power * view.bin_hz
    return Excuse(f"this may be the radio's phase noise: {cure}", np.minimum(broad, most))


def _sidebands(radio: Radio, carrier: Carrier, lines: Floats, excess: Floats, bench: Bench) -> Excuse:
    """They come in pairs about the carrier. Where the twin's place is not seen, it may be there."""
    plenty = carrier.power
    twins = radio.view.mirror(np.where(radio.seen, lines, plenty), carrier.frequency_hz, plenty)
    if bench.spur_dbc is None:
        share, cure = 10 ** (_ORDINARY_SPUR_DBC / 10), "declare spur_dbc in a bench file"
    else:
        share, cure = _DECLARED_SLACK * 10 ** (bench.spur_dbc / 10), "use a radio with weaker ones"
    cause = f"this may be one of a pair of spurs from the radio's synthesiser: {cure}"
    return Excuse(cause, np.minimum(np.where(lines > 0, excess, 0), _SLACK * twins), share * carrier.power)
