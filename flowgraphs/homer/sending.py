"""The homer as a waveform."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...codec.homer import Sweep, morse_units
from ...dsp.arrays import Floats
from ...dsp.homer.modulator import LEAST_EDGE_FRAMES as LEAST_EDGE_FRAMES, LEAST_RATE_HZ, Keying, render
from ..common.errors import check_range
from ..common.frequency_plan import HOMER_TEST_HZ
from ..common.waveform import Audio, Emission, Hazard, Waveform

# Chosen: midway through the 50 s between two 406 MHz bursts, so that a short signal has no gap.
GAP_AT_S = 25.0
# Chosen: from a fraction of a sweep to a day.
_DURATIONS_S = (0.05, 86_400)
# Chosen: far beyond the 300 to 1600 Hz of the standards, so that faulty homers can be made.
_TONES_HZ = (100, 3000)
# Chosen: likewise, where the standards allow 2 to 4.
_SWEEP_RATES_HZ = (0.2, 20)
# Chosen: likewise, where the standards allow 0.33 to 0.55.
_DUTY_CYCLES = (0.1, 0.9)
# Chosen: far beyond the 2 s of the standards, and shorter than the 50 s from one gap to the next.
_LONGEST_GAP_S = 40
# Chosen: from square pulses to edges as long as a whole cycle of a usual tone.
_EDGES_S = (1e-6, 1e-3)
# Chosen: it holds the second harmonic of the highest tone that the standards allow.
_HALF_WIDTH_HZ = 3500.0
# Derived: square pulses of duty d have 1 / (2 pi^2 n d) of their power above harmonic n. That is 0.5 % here,
# at the least d.
_SQUARE_EDGE_HARMONICS = 100


def sweeps(
    *,
    duration_s: float = 5.0,
    high_hz: float = 1500.0,
    low_hz: float = 500.0,
    sweep_rate_hz: float = 3.0,
    upward: bool = False,
    duty_cycle: float = 0.45,
    modulation_factor: float = 0.92,
    edge_s: float = 120e-6,
    gap_s: float = 1.0,
    gap_at_s: float = GAP_AT_S,
    morse: str | None = None,
) -> Waveform:
    """A homing signal, by default on 121.65 MHz, which is off the distress frequency.

    The carrier stops every 50 s, as it does for a 406 MHz burst. `gmdss.dsp.homer.modulate` gives the
    equation of the sweep.

    Args:
        duration_s: How long it lasts, from 0.05 s to a day.
        high_hz: The sweep's highest tone, 100 to 3000 Hz.
        low_hz: Its lowest, from 100 Hz to `high_hz`.
        sweep_rate_hz: Sweeps a second, 0.2 to 20.
        upward: Sweep from the lowest tone to the highest, instead of down.
        duty_cycle: The share of each cycle that the envelope spends above half of its swing, 0.1 to 0.9.
        modulation_factor: The envelope's (top - bottom) / (top + bottom), 0 to 1.
        edge_s: The seconds from bottom to top, 1 µs to 1 ms. An edge is slowed to four samples, but is always
            quick enough for the highest tone to reach both levels.
        gap_s: The seconds for which the carrier stops, up to 40. With 0 it never does.
        gap_at_s: When it first stops, in seconds from the start.
        morse: A letter that is sent in place of the sweep at the start and after each gap.

    Returns:
        The waveform, for `generate`, `generate_samples` or `transmit`.

    Raises:
        SettingError: A setting is out of range.
        CodecError: `morse` is not one letter from A to Z.

    Example:
        >>> from gmdss.flowgraphs.homer import sweeps
        >>> sweeps(high_hz=1600, low_hz=300, upward=True).messages[0].describe()
        ['sweeps up from 300 to 1600 Hz, 3.00 times a second']
    """
    check_range("duration", duration_s, *_DURATIONS_S, "s")
    check_range("the sweep's high end", high_hz, *_TONES_HZ, "Hz")
    check_range("the sweep's low end", low_hz, _TONES_HZ[0], high_hz, "Hz")
    check_range("sweep rate", sweep_rate_hz, *_SWEEP_RATES_HZ, "Hz")
    check_range("duty cycle", duty_cycle, *_DUTY_CYCLES)
    check_range("modulation factor", modulation_factor, 0, 1)
    check_range("edge time", edge_s, *_EDGES_S, "s")
    check_range("gap", gap_s, 0, _LONGEST_GAP_S, "s")
    check_range("the gap's start", gap_at_s, 0, _DURATIONS_S[1], "s")
    first_hz, last_hz = (low_hz, high_hz) if upward else (high_hz, low_hz)
    keying = Keying(
        duration_s, first_hz, last_hz, sweep_rate_hz, duty_cycle, modulation_factor, edge_s, gap_s, gap_at_s
    )
    units = np.array(morse_units(morse) if morse else [], np.float32)
    return _waveform(keying, units, Sweep(sweep_rate_hz, high_hz, low_hz, downward=not upward))


def example(name: str) -> Waveform:
    """Three seconds of a usual homer."""
    return sweeps(duration_s=3)


def _waveform(keying: Keying, morse: Floats, message: Sweep) -> Waveform:
    def emission(level_offset: float) -> Emission:
        samples = partial(render, keying, morse, level_offset)
        return Emission(0.0, keying.duration_s, samples, message, message.describe()[0], hazard=Hazard.NONE)

    # The harmonics of the tone reach as far as its edges are short.
    half_hz = min(1 / min(keying.edge_s, keying.longest_edge_s), _SQUARE_EDGE_HARMONICS * message.high_hz)
    iq = Waveform(
        "homer",
        (emission(0.0),),
        HOMER_TEST_HZ,
        half_width_hz=_HALF_WIDTH_HZ,
        least_rate_hz=LEAST_RATE_HZ,
        bands_hz=((-half_hz, half_hz),),
    )
    # An AM receiver's audio is the envelope without the carrier.
    audio = replace(iq, emissions=(emission(keying.mean_level),))
    return replace(iq, audio=Audio(audio, center_hz=0.0))
