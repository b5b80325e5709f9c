"""Readings of one burst from a second or so of narrow IQ.

Crashes of static and steady tones are taken out. Each line that is left may be the carrier: it is fitted, and
the burst is read against it. Readings are made one at a time, so a caller pays only for those that it needs.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Complexes
from ..blanker import CRASHES, blanked
from ..notch import remove_tones, steady_tones_hz
from .carrier import REACH_HZ, Carrier, fit_carrier, line_frequencies_hz
from .coherent import CoherentReader
from .soft_bits import SoftBurst

# Chosen: the channel passes the data's first two lobes, which end at 1600 Hz, with room for mistuning. It
# stops short of the next beacon channel, 3 kHz away.
PASS_HZ, STOP_HZ = 1900.0, 2700.0
# Chosen: about 20 samples a bit, and a little under 8 kS/s so that multiples of that rate divide down to it.
LEAST_RATE_HZ = 7900.0

# Tuned on `channels:beacon-iq`: where the first bit can lie about a candidate's time. With no preamble, the
# line can peak as late as the burst's end. A wider span gives noise more places to match the sync.
_EARLIEST_S, _LATEST_S = -0.42, 0.17
# Derived: those, with a preamble before and a long message after, and a little for the filters.
BEFORE_S, AFTER_S = 0.6, 0.56
# Derived: the carrier is fitted until this long after a candidate's time, when a long message has ended.
_CARRIER_END_S = 0.4
# Chosen: in samples shorter than this a burst can fill nearly all, so that its carrier seems a steady tone.
_SHORT_CAPTURE_S = 0.8
# Chosen: a carrier is sought under this many of the strongest tones, as each costs a search.
_MOST_HIDING_TONES = 2
# Tuned on `channels:beacon-iq`: the spread of a crash's sizes about their mean. Noise has 0.5, and a little
# less once its smallest are left out. Lower blanks the loud end of a burst; higher keeps crashes.
_LEAST_CRASH_SPREAD = 0.2


def demodulate_iq(
    samples: Complexes, rate_hz: float, candidate_s: float, reach_hz: float = math.inf
) -> Iterator[SoftBurst]:
    """Readings of a burst near zero frequency and near `candidate_s`, the likeliest first.

    The carrier is sought no further than `reach_hz` from zero.
    """
    samples = _without_crashes(samples, rate_hz)
    tones_hz = steady_tones_hz(samples, rate_hz)
    near_tones_hz = [tone_hz for tone_hz in tones_hz if abs(tone_hz) < REACH_HZ]
    cleaned = remove_tones(samples, rate_hz, tones_hz)
    variants = [cleaned]
    if near_tones_hz:
        # The tone may be the burst's own carrier, above all when the burst fills a short capture.
        far_tones_hz = [tone_hz for tone_hz in tones_hz if tone_hz not in near_tones_hz]
        kept = remove_tones(samples, rate_hz, far_tones_hz)
        variants = [kept, cleaned] if len(samples) < _SHORT_CAPTURE_S * rate_hz else [cleaned, kept]

    first = max(round((candidate_s + _EARLIEST_S) * rate_hz), 0)
    last = round((candidate_s + _LATEST_S) * rate_hz)
    with_carrier = slice(first, round((candidate_s + _CARRIER_END_S) * rate_hz))
    for variant in variants:
        for carrier in _carriers(variant, rate_hz, with_carrier, reach_hz):
            yield from CoherentReader(variant, rate_hz, carrier).by_reference(first, last)
    for tone_hz in near_tones_hz[:_MOST_HIDING_TONES]:
        yield from CoherentReader(cleaned, rate_hz, Carrier(tone_hz)).by_data_alone(first, last)


def _without_crashes(samples: Complexes, rate_hz: float) -> Complexes:
    """The end of a burst whose gain steps up is as short and loud as a crash, but steady in size."""
    cleaned = blanked(samples, rate_hz, CRASHES)
    if cleaned is samples:
        return samples
    sizes = np.abs(samples[cleaned != samples])
    return cleaned if len(sizes) and sizes.std() > _LEAST_CRASH_SPREAD * sizes.mean() else samples


def _carriers(samples: Complexes, rate_hz: float, span: slice, reach_hz: float) -> Iterator[Carrier]:
    """Those that stand out in `span`, the strongest first. Their times count from the first sample."""
    for line_hz in line_frequencies_hz(samples[span], rate_hz):
        if abs(line_hz) < reach_hz and (carrier := fit_carrier(samples[span], rate_hz, line_hz)):
            yield replace(carrier, at_s=carrier.at_s + span.start / rate_hz)
