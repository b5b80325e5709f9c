"""Where the keyings lie in a stretch of a DSC transmitter's output, by their power alone."""

import math

import numpy as np

from ...dsp.arrays import Floats, Samples, block_means, power_of, runs

# Chosen: the power is followed in steps of this length, which is a few cycles of either tone.
_STEP_S = 0.002
# Chosen: a step has at least so many samples, however low the rate.
_LEAST_STEP_SAMPLES = 8
# Chosen: anything shorter is a click, and no keying.
_LEAST_S = 0.1
# Derived: the steps in that time.
_LEAST_STEPS = 50
# Chosen: the strongest keying's level is the one that so many steps reach, half of the shortest keying.
_LEVEL_STEPS = 25
# Chosen: the floor is the level that this share of the steps stay under, since the pauses may be short.
_FLOOR_QUANTILE = 0.02
# Chosen: a keying stands this far over the floor, 6 dB.
_OVER_FLOOR = 4
# Chosen: where there is no pause to show the floor, it is enough to have this share of the strongest level.
_SURE_SHARE = 0.6
# Chosen: a keying may be this much weaker than the strongest, as at a transmitter's low setting.
_WEAKEST_SHARE = 1e-3
# Chosen: a keying's own level is the one that this share of its steps stay under.
_OWN_QUANTILE = 0.9
# Chosen: it counts from this share of that level. That leaves out the feet of its ramps, and whatever tail a
# radio's filter or AGC adds.
_EDGE_SHARE = 0.1
# Chosen: a pause ends where the power is back at this share of the keying's, 5 dB down.
_RETURN_SHARE = 0.3
# Chosen: one sample in so many is enough to show a keying's level.
_LEVEL_STRIDE = 16


def find_spans(samples: Samples, rate_hz: float) -> list[tuple[int, int]]:
    """Each keying's first sample, and the one after its last."""
    if len(samples) < _LEAST_S * rate_hz:
        return []
    width = _step_samples(rate_hz)
    power = _block_powers(samples, width)
    if len(power) < _LEAST_STEPS:
        return []
    spans = []
    for start, stop in runs(_is_on(power)):
        own = power[start:stop]
        inside = np.flatnonzero(own > _EDGE_SHARE * np.quantile(own, _OWN_QUANTILE))
        if len(inside) and (inside[-1] - inside[0]) * width > _LEAST_S * rate_hz:
            spans.append(((start + int(inside[0])) * width, (start + int(inside[-1]) + 1) * width))
    return spans


def pauses_about_s(samples: Samples, span: tuple[int, int], rate_hz: float) -> tuple[float, float]:
    """How long it is before and after a keying until something as strong is there, if that is within 1 s."""
    start, stop = span
    width, second = _step_samples(rate_hz), round(rate_hz)
    least = _RETURN_SHARE * rough_power(samples[start:stop])

    def pause_s(outward: Samples) -> float:
        # The first step holds the keying's own ramp.
        strong = np.flatnonzero(_block_powers(outward, width)[1:] > least)
        return float(strong[0]) * width / rate_hz if len(strong) else math.inf

    return pause_s(samples[max(start - second, 0) : start][::-1]), pause_s(samples[stop : stop + second])


def rough_power(on: Samples) -> float:
    """A keying's mean power, cheaply."""
    return float(power_of(on[::_LEVEL_STRIDE]).mean())


def _is_on(power: Floats) -> Samples:
    level = np.sort(power)[-_LEVEL_STEPS]
    floor = np.quantile(power, _FLOOR_QUANTILE)
    threshold = max(_WEAKEST_SHARE * level, min(_OVER_FLOOR * floor, _SURE_SHARE * level))
    # Two steps of any three decide.
    return np.convolve(power > threshold, np.ones(3), "same") > 1


def _step_samples(rate_hz: float) -> int:
    return max(round(_STEP_S * rate_hz), _LEAST_STEP_SAMPLES)


def _block_powers(samples: Samples, width: int) -> Floats:
    """Audio loses each block's own mean, as an AGC makes a sound card's DC come and go."""
    if np.iscomplexobj(samples):
        return block_means(power_of(samples), width)
    return samples[: len(samples) // width * width].reshape(-1, width).var(axis=1)
