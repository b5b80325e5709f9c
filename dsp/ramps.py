"""When a carrier's power passes 10 % and 90 %.

In noise, smoothing would blur the ramp. So many ramps of several shapes are weighed by their likelihood, and
their spread is the uncertainty.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .arrays import Floats, moving_sum
from .estimates import Estimate

# Derived: the amplitude at 10 % of the power.
_LOW_LEVEL = math.sqrt(0.1)
# Derived: the amplitude at 90 % of the power.
_HIGH_LEVEL = math.sqrt(0.9)

# Tuned on `meters:coverage`: below this noise in one sample, the crossings can be read off the envelope.
# Higher lets noise make a crossing; lower fits clean ramps with shapes that are not theirs.
_PLAIN_NOISE = 0.008
# Chosen: below this noise they can still be read off within a factor of two, which saves most of the fitting.
_ROUGH_NOISE = 0.02
# Chosen: beside that factor, a short ramp may be read off wrong by so many samples.
_ROUGH_SLACK_SAMPLES = 2
# Derived: about twice the standard deviation of rounding to a whole sample, 2 / sqrt(12).
_SAMPLING_UNCERTAINTY = 0.6

# Chosen: a capacitor's charging is taken to end after so many time constants, within 1 % of its level.
_TIME_CONSTANTS = 5
# Chosen: how the amplitude may go from 0 to 1 as u does. Straight in amplitude, straight in power, a raised
# cosine, a quarter sine, and a capacitor's charging.
_SHAPES = (
    lambda u: u,
    np.sqrt,
    lambda u: 0.5 - 0.5 * np.cos(np.pi * u),
    lambda u: np.sin(np.pi / 2 * u),
    lambda u: (1 - np.exp(-_TIME_CONSTANTS * u)) / (1 - math.exp(-_TIME_CONSTANTS)),
)
# Chosen: a shape's crossings are looked up among so many points, which places them within 0.05 %.
_SHAPE_POINTS = 2001
# Chosen: the ramps' lengths lie about 6 % apart.
_LENGTHS_A_NEPER = 16
# Tuned on `meters:coverage`: the share of a fitted rise that is uncertain because the true ramp is none of
# the templates. Lower leaves the truth outside too often; higher withholds verdicts.
_TEMPLATE_UNCERTAINTY = 0.04
# Chosen: a smaller weight counts for nothing, and would only underflow.
_LEAST_LOG_WEIGHT = -50

# Chosen: a ramp that is read off is first averaged over a sixth of its length, which hardly blurs it.
_SMOOTHINGS_A_RISE = 6
# Tuned on `meters:coverage`: the share of the rise that is uncertain because of that averaging. Lower leaves
# the truth outside too often; higher withholds verdicts.
_SMOOTHING_UNCERTAINTY = 0.015
# Derived: the amplitude climbs 0.63 in one rise time, and a ramp that eases off has about a third of that
# slope at 90 %.
_SLOPE_AT_HIGH_LEVEL = 0.2
# Chosen: far below any step of a ramp. It keeps a flat stretch from dividing by zero.
_LEAST_STEP = 1e-12

# Chosen: a stair is looked for above this amplitude, which is clear of the noise before the ramp.
_LOWEST_STAIR = 0.3
# Chosen: and until the amplitude passes this, above which a ramp that eases off seems to rest too.
_HIGHEST_STAIR = 0.92
# Chosen: an amplitude this close to one level rests there.
_STAIR_TOLERANCE = 0.03
# Chosen: a ramp that rests for this long has a step in it.
_LEAST_STAIR_S = 1.5e-3


class _Template(NamedTuple):
    ramp: Floats
    low: float
    """Where it passes 10 % of the power, in samples from its first."""
    high: float
    """Where it passes 90 %."""


def rising_edge(amplitude: Floats, noise: float) -> tuple[Estimate, Estimate]:
    """The sample at which the power reaches 90 %, and the samples from 10 % to there.

    `amplitude` goes from 0 to 1, with noise of this standard deviation.
    """
    if noise < _PLAIN_NOISE:
        return _read_off(amplitude, noise)
    templates = _likely_templates(amplitude, noise)
    weights = _likelihoods(amplitude, noise, templates)
    lows = np.array([template.low for template in templates])
    highs = np.array([template.high for template in templates])
    starts = np.arange(len(amplitude), dtype=float)
    rise = _weighed((highs - lows)[:, None], weights)
    end = _weighed(highs[:, None] + starts, weights)
    misfit = _TEMPLATE_UNCERTAINTY * rise.value
    return end.widened(_SAMPLING_UNCERTAINTY, misfit), rise.widened(_SAMPLING_UNCERTAINTY).widened(misfit)


def has_stair(amplitude: Floats, step_s: float) -> bool:
    """Whether a ramp to 1 rests at one level for most of its length, as when the gain steps just after it."""
    rising = amplitude[: np.argmax(amplitude > _HIGHEST_STAIR)]
    between = rising[rising > _LOWEST_STAIR]
    if not len(between):
        return False
    resting = int(np.sum(np.abs(between - np.median(between)) < _STAIR_TOLERANCE))
    return resting > len(between) / 2 and resting * step_s > _LEAST_STAIR_S


@lru_cache(maxsize=8)
def _templates(longest: int) -> list[_Template]:
    """Every shape, at lengths from half a sample to `longest`."""
    fine = np.linspace(0, 1, _SHAPE_POINTS)
    lengths = np.geomspace(0.5, longest, round(_LENGTHS_A_NEPER * math.log(2 * longest)))
    templates = []
    for shape in _SHAPES:
        low, high = np.interp((_LOW_LEVEL, _HIGH_LEVEL), shape(fine), fine)
        for length in lengths:
            middles = np.arange(math.ceil(length)) + 0.5
            ramp = shape(np.minimum(middles / length, 1))
            templates.append(_Template(ramp, low * length - 0.5, high * length - 0.5))
    return templates


def _likely_templates(amplitude: Floats, noise: float) -> list[_Template]:
    """In little noise, ramps far from the length that is read off have no weight, and cost the most."""
    templates = _templates(len(amplitude) // 2)
    if noise > _ROUGH_NOISE:
        return templates
    _, rough = _read_off(amplitude, noise)
    shortest = rough.value / 2 - _ROUGH_SLACK_SAMPLES
    longest = 2 * rough.value + _ROUGH_SLACK_SAMPLES
    likely = [each for each in templates if shortest < each.high - each.low < longest]
    return likely or templates


def _likelihoods(amplitude: Floats, noise: float, templates: list[_Template]) -> Floats:
    """A row for each template and a column for each sample at which it may start. They sum to 1."""
    count = len(amplitude)
    # A cost is the squared error less sum(amplitude^2): that of a sudden step, and what the ramp changes.
    step_costs = np.cumsum((1 - 2 * amplitude)[::-1])[::-1]
    padded = np.pad(amplitude, (0, count // 2 + 1), constant_values=1)
    costs = np.array(
        [
            step_costs + np.sum(each.ramp**2 - 1) - 2 * np.correlate(padded, each.ramp - 1)[:count]
            for each in templates
        ]
    )
    # Where even the best template fits badly, its error counts as noise.
    variance = max((costs.min() + amplitude @ amplitude) / count, noise**2)
    weights = np.exp(np.maximum((costs.min() - costs) / (2 * variance), _LEAST_LOG_WEIGHT))
    weights /= weights.sum()
    return weights


def _weighed(values: Floats, weights: Floats) -> Estimate:
    """The weighted mean, give or take two standard deviations."""
    mean = float((weights * values).sum())
    return Estimate(mean, 2 * math.sqrt((weights * (values - mean) ** 2).sum()))


def _read_off(amplitude: Floats, noise: float) -> tuple[Estimate, Estimate]:
    """What `rising_edge` gives, from where the envelope itself crosses the two levels."""
    low, high = _crossings(amplitude, 1)
    width = int((high - low) / _SMOOTHINGS_A_RISE) | 1
    low, high = _crossings(amplitude, width)
    rise = high - low
    from_noise = 2 * noise / math.sqrt(width) * rise / _SLOPE_AT_HIGH_LEVEL
    uncertainty = math.hypot(_SAMPLING_UNCERTAINTY, _SMOOTHING_UNCERTAINTY * rise, from_noise)
    return Estimate(high, uncertainty), Estimate(rise, uncertainty)


def _crossings(amplitude: Floats, width: int) -> tuple[float, float]:
    """Where the mean of `width` samples passes 10 % and 90 %: the first 90 %, and the last 10 % before it."""
    curve = moving_sum(amplitude, width) / moving_sum(np.ones(len(amplitude)), width)
    high = max(int(np.argmax(curve >= _HIGH_LEVEL)), 1)
    steps_back = int(np.argmax(curve[high::-1] < _LOW_LEVEL))
    low = min(high - steps_back + 1, high)

    def just_before(n: int, level: float) -> float:
        overshoot = (curve[n] - level) / (curve[n] - curve[n - 1] + _LEAST_STEP)
        return n - float(np.clip(overshoot, 0, 1))

    return just_before(low, _LOW_LEVEL), just_before(high, _HIGH_LEVEL)
