"""When a carrier's power passes 10 % and 90 %.

In noise, smoothing would blur the ramp. So many ramps of several shapes are weighed by their likelihood, and
their spread is the uncertainty.
"""

import math
from functools import lru_cache

import numpy as np

from .arrays import Floats, moving_sum
from .estimates import Estimate

_LEVELS = (math.sqrt(0.1), math.sqrt(0.9))
_SHAPES = (
    lambda u: u,
    np.sqrt,
    lambda u: 0.5 - 0.5 * np.cos(np.pi * u),
    lambda u: np.sin(np.pi / 2 * u),
    lambda u: (1 - np.exp(-5 * u)) / (1 - math.exp(-5)),
)
# Below this noise in one sample, the crossings can be read off the envelope.
_PLAIN_NOISE = 0.008
# Below this, they can still be read off within a factor of two.
_ROUGH_NOISE = 0.02
# A ramp that rests for this long has a step in it.
_LEAST_STAIR_S = 1.5e-3


@lru_cache(maxsize=8)
def _templates(longest: int) -> list[tuple[Floats, float, float]]:
    fine = np.linspace(0, 1, 2001)
    templates = []
    for shape in _SHAPES:
        crossings = np.interp(_LEVELS, shape(fine), fine)
        for width in np.geomspace(0.5, longest, round(16 * math.log(2 * longest))):
            ramp = shape(np.minimum((np.arange(math.ceil(width)) + 0.5) / width, 1))
            templates.append((ramp, crossings[0] * width - 0.5, crossings[1] * width - 0.5))
    return templates


def rising_edge(amplitude: Floats, noise: float) -> tuple[Estimate, Estimate]:
    """The sample at which the power reaches 90 %, and the samples from 10 % to there.

    `amplitude` goes from 0 to 1, with noise of this standard deviation.
    """
    if noise < _PLAIN_NOISE:
        return _read_off(amplitude, noise)
    templates = _likely_templates(amplitude, noise)
    stepped = np.cumsum((1 - 2 * amplitude)[::-1])[::-1]
    count = len(amplitude)
    padded = np.pad(amplitude, (0, count // 2 + 1), constant_values=1)
    costs = np.array(
        [
            stepped + np.sum(ramp**2 - 1) - 2 * np.correlate(padded, ramp - 1)[:count]
            for ramp, _, _ in templates
        ]
    )
    variance = max((costs.min() + amplitude @ amplitude) / count, noise**2)
    weights = np.exp(np.maximum((costs.min() - costs) / (2 * variance), -50))
    weights /= weights.sum()
    lows, highs = np.array([template[1:] for template in templates]).T

    def weighed(values: Floats, grain: float) -> Estimate:
        mean = float((weights * values).sum())
        return Estimate(mean, 2 * math.sqrt((weights * (values - mean) ** 2).sum())).widened(0.6, grain)

    rise = weighed((highs - lows)[:, None], 0.0)
    return weighed(highs[:, None] + np.arange(count), 0.04 * rise.value), rise.widened(0.04 * rise.value)


def _likely_templates(amplitude: Floats, noise: float) -> list[tuple[Floats, float, float]]:
    """In little noise, ramps far from the length that is read off have no weight, and cost the most."""
    templates = _templates(len(amplitude) // 2)
    if noise > _ROUGH_NOISE:
        return templates
    rough = _read_off(amplitude, noise)[1].value
    likely = [each for each in templates if rough / 2 - 2 < each[2] - each[1] < 2 * rough + 2]
    return likely or templates


def _read_off(amplitude: Floats, noise: float) -> tuple[Estimate, Estimate]:
    def crossings(width: int) -> list[float]:
        curve = moving_sum(amplitude, width) / moving_sum(np.ones(len(amplitude)), width)
        high = max(int(np.argmax(curve >= _LEVELS[1])), 1)
        low = high - int(np.argmax(curve[high::-1] < _LEVELS[0])) + 1
        low = min(low, high)
        return [
            n - float(np.clip((curve[n] - level) / (curve[n] - curve[n - 1] + 1e-12), 0, 1))
            for n, level in zip((low, high), _LEVELS, strict=True)
        ]

    low, high = crossings(1)
    width = int((high - low) / 6) | 1
    low, high = crossings(width)
    # A ramp that eases off has about a third of its mean slope at 90 %.
    uncertainty = math.hypot(0.6, 0.015 * (high - low), 2 * noise / math.sqrt(width) * (high - low) / 0.2)
    return Estimate(high, uncertainty), Estimate(high - low, uncertainty)


def has_stair(amplitude: Floats, step_s: float) -> bool:
    """Whether a ramp to 1 rests at one level for most of its length, as when the gain steps just after it."""
    rising = amplitude[: np.argmax(amplitude > 0.92)]
    between = rising[rising > 0.3]
    resting = int(np.sum(np.abs(between - np.median(between)) < 0.03)) if len(between) else 0
    return resting > 0.5 * len(between) and resting * step_s > _LEAST_STAIR_S
