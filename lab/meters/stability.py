"""The statistics of 18 bursts, in a window that slides along a longer run."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...dsp.estimates import Estimate

BURSTS = 18


def _less_noise(mean_square: float, noise_square: float, freedom: int) -> Estimate:
    """An rms value without the part that the capture's noise adds."""
    square = max(mean_square - noise_square, 0.0)
    spread = 2 * math.sqrt((4 * square * noise_square + 2 * noise_square**2) / freedom)
    value = math.sqrt(square)
    return Estimate(
        value, max(math.sqrt(square + spread) - value, value - math.sqrt(max(square - spread, 0)))
    )


def windows(
    times_s: Sequence[float], s2: Sequence[Estimate], s3: Sequence[Estimate], carrier_hz: float
) -> Iterator[dict[str, Estimate]]:
    second, third = (np.array([estimate.value for estimate in column]) / carrier_hz for column in (s2, s3))
    noises = (
        np.array([(a.uncertainty**2 + b.uncertainty**2) / 8 for a, b in zip(s2, s3, strict=True)])
        / carrier_hz**2
    )
    for start in range(len(times_s) - BURSTS + 1):
        span = slice(start, start + BURSTS)
        minutes = (np.array(times_s[span]) - np.mean(times_s[span])) / 60
        line, noise = np.polyfit(minutes, second[span], 1), float(noises[span].mean())
        residuals = second[span] - np.polyval(line, minutes)
        yield {
            "short_term_stability": _less_noise(
                float(np.mean((second[span] - third[span]) ** 2)) / 2, noise, BURSTS
            ),
            "mean_slope": Estimate(line[0], 2 * math.sqrt(noise / (minutes @ minutes))),
            "residual_variation": _less_noise(
                float(np.mean(residuals**2)), noise * (BURSTS - 2) / BURSTS, BURSTS - 2
            ),
        }


def period_fault(periods_s: Sequence[float], is_qcvn: bool) -> str:
    """What a whole set of periods breaks, beyond each one's own range."""
    least, most, mean, deviation = (
        min(periods_s),
        max(periods_s),
        np.mean(periods_s),
        np.std(periods_s, ddof=1),
    )
    rules = [
        (
            most - least > (4 if is_qcvn else 1),
            f"they differ by {most - least:.2f} s, which must be over {4 if is_qcvn else 1} s",
        )
    ]
    if is_qcvn:
        rules += [
            (abs(mean - 50) <= 1.5, "their mean must be 48.5 to 51.5 s"),
            (0.5 <= deviation <= 2, f"their deviation is {deviation:.2f} s, and must be 0.5 to 2 s"),
            (least <= 48 and most >= 52, "the least must be under 48 s and the greatest over 52 s"),
        ]
    return "; ".join(text for holds, text in rules if not holds)
