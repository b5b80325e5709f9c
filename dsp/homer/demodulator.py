"""From samples to the sweeps of each homer: the receiver's own stages, run over one whole stretch."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import as_finite_samples, require_rate
from .folding import find_sweep
from .spells import Spell, Spells
from .windows import Windows

# Derived: it holds the highest tone that is sought, about 2 kHz, with room for a filter's slope.
_LEAST_RATE_HZ = 5000.0


@dataclass(frozen=True)
class SweptTone:
    """One spell of a homer's sweeping, with the figures of its clearest 2.4 s."""

    start_s: float
    """Where the first sweep begins, in seconds from the first sample."""
    duration_s: float
    """The seconds from there to the end of the last sweep, gaps included."""
    offset_hz: float | None
    """The carrier's frequency when it was first heard, in Hz from 0 Hz of the samples. None for audio."""
    first_hz: float
    """The tone at the start of each sweep, good to about 40 Hz."""
    last_hz: float
    """The tone at its end, as good. It is the lower of the two in a downward sweep."""
    sweep_rate_hz: float
    """Sweeps a second."""


def demodulate(samples: ArrayLike, rate_hz: float) -> list[SweptTone]:
    """Find the homers in IQ samples or in an AM receiver's audio, and give the figures of their sweeps.

    In IQ, each carrier anywhere in the band that has sidebands is detected against its own phase. The audio's
    spectrogram S is then taken 2.4 s at a time. With each bin's mean over time M, its period T and its tone
    f are:

        T = argmax over T of sum((S[t, f] - M[f]) (S[t + T, f] - M[f]))
        f(t) = argmax over f of sum over n of S[t + n T, f]

    It is a homer's if f glides one way by at least 250 Hz between 200 and 2000 Hz and jumps back, 1.3 to 6
    times a second, and does so three times or more. Gaps of up to 5 s do not end a spell.

    A steady carrier within about 5 kHz, such as a radio's DC, mixes with the homer's sidebands. That can give
    a second result, or a wrong one if it is the stronger. Tune further off, or take it out first.

    Args:
        samples: One row of samples, at any scale. Complex ones are IQ, and real ones are audio.
        rate_hz: Their rate, at least 5 kHz.

    Returns:
        One result for each spell, in order of time. Noise, silence or too few samples give none.

    Raises:
        ValueError: The samples are not one row of finite numbers, or the rate is too low.

    Example:
        An upward sweep, 4 kHz off, with as much noise as its top has power:

        >>> import numpy as np
        >>> from gmdss.dsp.homer import demodulate, modulate
        >>> sent = modulate(24e3, 4.0, first_hz=400, last_hz=1400, sweep_rate_hz=2.5)
        >>> carrier = np.exp(2j * np.pi * 4000 / 24e3 * np.arange(96_000))
        >>> noise = np.random.default_rng(0).normal(scale=0.5**0.5, size=(96_000, 2)) @ [1, 1j]
        >>> [tone] = demodulate(sent * carrier + noise, 24e3)
        >>> round(tone.offset_hz, -1), round(tone.first_hz, -2), round(tone.last_hz, -2)
        (4000.0, 400.0, 1400.0)
        >>> round(tone.sweep_rate_hz, 1)
        2.5
    """
    require_rate("a homer", rate_hz, _LEAST_RATE_HZ)
    values = as_finite_samples(samples)
    is_iq = np.iscomplexobj(values)
    windows = Windows(rate_hz, is_iq, shift_hz=0.0, watch_hz=rate_hz / 2)
    windows.append(values)
    spells = Spells()
    heard: list[Spell] = []
    for window in windows.complete():
        heard += _search(windows, window, spells)
    heard += _search(windows, windows.last(), spells)
    heard += spells.open
    tones = [
        _swept_tone(spell, is_iq)
        for spell in heard
        if not any(spell.is_sideband_of(other) for other in heard)
    ]
    return sorted(tones, key=lambda tone: tone.start_s)


def _search(windows: Windows, window: int, spells: Spells) -> list[Spell]:
    """Adds one window's sweeps to the spells, and gives those that are over."""
    window_s = windows.start_s(window)
    for carrier_hz in windows.carriers_hz(window):
        tones = windows.tones(window, carrier_hz)
        if found := find_sweep(tones.samples, tones.rate_hz):
            spells.add(found, window_s, carrier_hz, tones.carrier_power)
    return spells.close(window_s)


def _swept_tone(spell: Spell, is_iq: bool) -> SweptTone:
    return SweptTone(
        start_s=spell.start_s,
        duration_s=spell.stop_s - spell.start_s,
        offset_hz=spell.offset_hz if is_iq else None,
        first_hz=spell.best.first_hz,
        last_hz=spell.best.last_hz,
        sweep_rate_hz=spell.best.rate_hz,
    )
