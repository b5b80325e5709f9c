"""Finds the sample rate at which a burst that did not decode would."""

from collections.abc import Iterator
from itertools import islice

from ...dsp.arrays import Samples
from ...dsp.beacon.modulator import BIT_RATE
from ...sdr.reader import MOST_RATE_HZ
from ..beacon.event import BeaconEvent
from ..receiving.inputs import decode_samples
from ..signals import SIGNALS

# Chosen: the rates of sound cards, and those that the common radios and their programs offer.
_USUAL_RATES_HZ = [
    1e3 * kilohertz
    for kilohertz in (
        *(8, 11.025, 12, 16, 22.05, 24, 32, 44.1, 48, 62.5, 96, 125, 192, 200, 240, 250, 256, 384, 500, 512),
        *(768, 912, 960, 1000, 1024, 1200, 1440, 1536, 1800, 1920, 2000, 2048, 2160, 2400, 2500, 2560),
        *(2880, 3000, 3200, 4000, 5000, 6000, 8000, 10_000, 20_000),
    )
]
# Derived: the shortest and longest that each signal's burst looks.
_LENGTHS_S = {"beacon": (0.42, 0.54), "sgb": (0.98, 1.02), "dsc-vhf": (0.4, 0.75)}
# T.001 clause 2.2.2: a long burst and a short one. They give a rate that is not a usual one.
_BEACON_LENGTHS_S = (0.52, 0.44)
# Derived: a beacon's bit rate may be 1 % off, so a rate this close to a usual one is that one.
_USUAL_RATE_SHARE = 0.012
# Chosen: a hint must come in seconds. So no longer burst is tried, and all trials take a few times this.
MOST_TRIED_FRAMES = 1 << 23
# Chosen: more than the usual rates that can suit one length.
_MOST_TRIALS = 16


def cure_for_burst(
    samples: Samples, stated_rate_hz: float, burst_frames: int, slack_frames: float
) -> str | None:
    """`samples` hold one burst, whose length is known to within the slack."""
    most_trials = max(min(_MOST_TRIALS, 4 * MOST_TRIED_FRAMES // len(samples)), 1)
    for rate_hz, name in islice(_trials(stated_rate_hz, burst_frames, slack_frames), most_trials):
        for event in decode_samples(samples, rate_hz, signals=[name], visits=False):
            if rate_hz == stated_rate_hz:
                return f"on its own it decodes as {name}: check --center and --signal"
            # The beacon receiver takes a rate that is a little off, and shows by how much.
            if isinstance(event, BeaconEvent):
                rate_hz = _usual(rate_hz * BIT_RATE / event.details["bit_rate"])
            return f"it decodes as {name} with --rate {rate_hz:.10g}"
    return None


def _trials(stated_rate_hz: float, burst_frames: int, slack_frames: float) -> Iterator[tuple[float, str]]:
    """Each rate at which the burst would be as long as a known one, and that one's signal."""
    exact_rates_hz = [round(burst_frames / length_s) for length_s in _BEACON_LENGTHS_S]
    for rate_hz in (stated_rate_hz, *_USUAL_RATES_HZ, *exact_rates_hz):
        for name, (least_s, most_s) in _LENGTHS_S.items():
            is_as_long = least_s * rate_hz - slack_frames < burst_frames < most_s * rate_hz + slack_frames
            if is_as_long and SIGNALS[name].least_rate_hz <= rate_hz <= MOST_RATE_HZ:
                yield rate_hz, name


def _usual(rate_hz: float) -> float:
    nearest_hz = min(_USUAL_RATES_HZ, key=lambda usual_hz: abs(usual_hz - rate_hz))
    if abs(nearest_hz / rate_hz - 1) < _USUAL_RATE_SHARE:
        return nearest_hz
    return float(f"{rate_hz:.3g}")
