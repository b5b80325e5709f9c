"""The homer as a waveform."""

from dataclasses import replace

import numpy as np

from ...codec.homer import Sweep, morse_units
from ...dsp.arrays import Complexes
from ...dsp.homer.modulator import envelope
from ..common.errors import check_range
from ..common.frequency_plan import HOMER_TEST_HZ
from ..common.waveform import Audio, Emission, Hazard, Waveform

# Six channels above the distress frequency.
GAP_AT_S = 25.0
LEAST_EDGE_FRAMES = 4
_BURST_PERIOD_S = 50.0
# Square pulses of duty d have 1 / (2 pi^2 n d) of their power above harmonic n: 0.5 % here, at the least d.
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
    """A homing signal, off the distress frequency by default.

    The carrier stops for `gap_s` at `gap_at_s` and every 50 s from there, as for a 406 MHz burst. A `morse`
    letter goes at the start and after each gap.
    """
    check_range("duration", duration_s, 0.05, 86_400, "s")
    check_range("the sweep's high end", high_hz, 100, 3000, "Hz")
    check_range("the sweep's low end", low_hz, 100, high_hz, "Hz")
    check_range("sweep rate", sweep_rate_hz, 0.2, 20, "Hz")
    check_range("duty cycle", duty_cycle, 0.1, 0.9)
    check_range("modulation factor", modulation_factor, 0, 1)
    check_range("edge time", edge_s, 1e-6, 1e-3, "s")
    check_range("gap", gap_s, 0, 40, "s")
    check_range("the gap's start", gap_at_s, 0, 86_400, "s")
    tones_hz = (float(low_hz), float(high_hz)) if upward else (float(high_hz), float(low_hz))
    units = np.array(morse_units(morse) if morse else [], np.float32)

    def rendered(level_offset: float) -> Emission:
        def render(rate_hz: float, start_s: float, count: int) -> Complexes:
            # Slow enough not to alias, and quick enough to reach both levels.
            slowed_s = min(
                max(edge_s, LEAST_EDGE_FRAMES / rate_hz), min(duty_cycle, 1 - duty_cycle) / high_hz
            )
            pulse = (float(duty_cycle), float(modulation_factor), slowed_s)
            gaps = (float(gap_at_s), _BURST_PERIOD_S, float(gap_s))
            times = (float(rate_hz), float(start_s), int(count))
            sweep = (*tones_hz, float(sweep_rate_hz))
            return envelope(sweep, pulse, gaps, units, float(duration_s), level_offset, times).astype(
                np.complex64
            )

        message = Sweep(sweep_rate_hz, high_hz, low_hz, not upward)
        return Emission(0.0, duration_s, render, message, message.describe()[0], hazard=Hazard.NONE)

    least = (1 - modulation_factor) / (1 + modulation_factor)
    # The harmonics of the tone reach as far as its edges are short.
    half_hz = 1 / min(edge_s, min(duty_cycle, 1 - duty_cycle) / high_hz)
    half_hz = min(half_hz, _SQUARE_EDGE_HARMONICS * high_hz)
    carrier = Waveform(
        "homer", (rendered(0.0),), HOMER_TEST_HZ, 3500.0, 8000.0, bands_hz=((-half_hz, half_hz),)
    )
    return replace(
        carrier, audio=Audio(replace(carrier, emissions=(rendered(least + (1 - least) * duty_cycle),)), 0.0)
    )


def example(name: str) -> Waveform:
    return sweeps(duration_s=3)
