"""Finding and removing steady tones, such as a radio's spurs and its DC spike, around a burst.

`steady_tones_hz` finds them, and `remove_tones` subtracts them. Both take a whole stretch of samples.
"""

import numpy as np
from scipy import fft

from .arguments import as_complex_row, require_finite, require_positive
from .arrays import (
    Complexes,
    Floats,
    fast_length,
    peak_offset,
    phasor,
    power_of,
    smooth,
    strongest_peaks,
    window,
)
from .short_time import frame_spectra

__all__ = ["remove_tones", "steady_tones_hz"]

# Chosen: each tone costs a pass over the samples, and a channel seldom has more.
_MOST_TONES = 6
# Chosen: with fewer pieces, noise or a passing signal too often stands high in all of them.
_LEAST_PIECES = 3
# Derived: a shorter Hann window is all zeros.
_LEAST_PIECE_SAMPLES = 3

# Chosen: the noise is read at the upper quartile, because a channel filter leaves much of the spectrum empty.
_FLOOR_QUANTILE = 0.75
# Derived: noise passes 4 times its upper quartile in one bin of 4^4; in three pieces, in one of 17 million.
_LEAST_TONE_OVER_FLOOR = 4.0
# Chosen: in clean samples, what lies this far below the strongest tone is taken for its leakage.
_TONE_DYNAMIC_RANGE = 1e-7
# Derived: the main lobe of a Hann window reaches two bins either side.
_TONE_SPACING_BINS = 2

# Chosen: bins of 2 Hz or less, in which a carrier stands clear of the keyed signal about it.
_LEAST_LINE_PIECE_S = 0.5
# Chosen: the level about a line is the median of so many bins, of which the line itself fills only a few.
_GROUP_BINS = 32
# Chosen: near a group's edge the higher of two groups counts, so that the edge of a signal is no line.
_GROUP_OVERLAP_BINS = 8
# Derived: noise passes 5 times its mean in all three pieces in about one bin of e^15, or three million.
_LEAST_LINE_OVER_LEVEL = 5
# Chosen: in clean samples, what lies this far below the strongest line is taken for its leakage.
_LINE_DYNAMIC_RANGE = 1e-9
# Chosen: it steps over a strong line's main lobe and its first side lobes.
_LINE_SPACING_BINS = 6


def steady_tones_hz(
    samples: Complexes, rate_hz: float, piece_s: float = 0.1, *, threshold: float = _LEAST_TONE_OVER_FLOOR
) -> list[float]:
    """Find the tones that stand above the noise all through the samples.

    The samples are cut into pieces, each with its power spectrum P. A burst is missing from some piece, so
    only a steady tone is a peak with

        min over the pieces of P(f) > threshold * floor

    The floor is the upper quartile of the quietest piece's spectrum. Each frequency is then refined by one
    transform of all the samples.

    Args:
        samples: Complex samples, which should reach well beyond any burst that is to be kept.
        rate_hz: The sample rate.
        piece_s: The length of a piece. Longer pieces show weaker tones, and tell closer ones apart.
        threshold: The least power of a tone, as a multiple of the floor.

    Returns:
        Up to six frequencies in Hz, the strongest first. There are none for fewer than three pieces.
        With no noise at all, a tone's own sidelobes may be among them.

    Raises:
        ValueError: The samples are real or have not one dimension, another argument is not above 0, or a
            piece has fewer than three samples.

    Example:
        >>> import numpy as np
        >>> from gmdss.dsp import notch
        >>> times_s = np.arange(8000) / 8000
        >>> noise = np.random.default_rng(0).normal(0, 0.1, (8000, 2)) @ [1, 1j]
        >>> spur = np.exp(2j * np.pi * 1234 * times_s)
        >>> burst = 3 * np.exp(2j * np.pi * -500 * times_s) * (times_s > 0.5)
        >>> [round(tone_hz) for tone_hz in notch.steady_tones_hz(noise + spur + burst, 8000)]
        [1234]
    """
    samples = as_complex_row("the samples", samples)
    require_positive("threshold", threshold)
    size = _samples_in("piece_s", piece_s, rate_hz, _LEAST_PIECE_SAMPLES)
    if len(samples) // size < _LEAST_PIECES:
        return []
    power = _piece_powers(samples, size)
    lasting = power.min(axis=0)
    noise = float(np.quantile(power, _FLOOR_QUANTILE, axis=1).min())
    floor = max(noise, _TONE_DYNAMIC_RANGE * float(lasting.max()))
    is_peak = (lasting >= np.roll(lasting, 1)) & (lasting >= np.roll(lasting, -1))
    bins = strongest_peaks(lasting * is_peak, threshold * floor, _TONE_SPACING_BINS, _MOST_TONES)
    return _refined_hz(samples, rate_hz, bins, power.shape[1])


def remove_tones(
    samples: Complexes, rate_hz: float, tones_hz: list[float], span_s: float = 0.12
) -> Complexes:
    """Subtract tones of known frequency, following the level and the phase of each.

    Each tone e[n] = exp(2j pi tone_hz n / rate_hz) is measured by a mean under a triangular window:

        y = x - mean(x * conj(e)) * e

    That is a notch without delay. At a distance f from the tone, its gain is 1 - sinc(f * span_s)^2.

    Args:
        samples: Complex samples.
        rate_hz: The sample rate.
        tones_hz: The tones' frequencies, such as those of `steady_tones_hz`.
        span_s: Half the window's length. The notch reaches about 1 / `span_s` Hz either side.

    Returns:
        As many samples without the tones, or `samples` itself if no tones are given.

    Raises:
        ValueError: The samples are real or have not one dimension, a frequency is not finite, the rate is not
            above 0, or the span has fewer than two samples.

    Example:
        >>> import numpy as np
        >>> from gmdss.dsp import notch
        >>> wanted = np.exp(2j * np.pi * 300 * np.arange(8000) / 8000)
        >>> cleaned = notch.remove_tones(wanted + 5, 8000, [0.0])  # A DC spike.
        >>> np.allclose(cleaned, wanted, atol=0.02)
        True
    """
    samples = as_complex_row("the samples", samples)
    span = _samples_in("span_s", span_s, rate_hz, 2)
    for tone_hz in tones_hz:
        require_finite("a tone's frequency", tone_hz)
        tone = phasor(np.arange(len(samples)) * (tone_hz / rate_hz))
        amplitude = smooth(samples * tone.conj(), span)
        samples = samples - amplitude * tone
    return samples


def steady_lines_hz(samples: Complexes, rate_hz: float) -> list[float]:
    """Carriers that last through seconds of samples, also where they lie inside a modulated signal.

    Unlike `steady_tones_hz`, it compares each bin with those about it, and not with the whole band's noise.
    """
    size = len(samples) // _LEAST_PIECES
    if size < _LEAST_LINE_PIECE_S * rate_hz:
        return []
    length = fast_length(size)
    power = power_of(frame_spectra(samples[: _LEAST_PIECES * size], size, size, length))
    lasting = power.min(axis=0)
    level = np.maximum(_local_level(power.mean(axis=0)), _LINE_DYNAMIC_RANGE * lasting.max())
    is_line = lasting > _LEAST_LINE_OVER_LEVEL * level
    bins = strongest_peaks(lasting * is_line, 0.0, _LINE_SPACING_BINS, _MOST_TONES)
    return _refined_hz(samples, rate_hz, bins, length)


def _samples_in(name: str, length_s: float, rate_hz: float, least: int) -> int:
    require_positive("rate_hz", rate_hz)
    require_positive(name, length_s)
    count = round(length_s * rate_hz)
    if count < least:
        raise ValueError(f"{name} must last at least {least} samples, not {count}")
    return count


def _piece_powers(samples: Complexes, size: int) -> Floats:
    """A power spectrum for each piece of `size` samples. The pieces are spread evenly from end to end."""
    starts = np.linspace(0, len(samples) - size, len(samples) // size).astype(int)
    pieces = samples[starts[:, None] + np.arange(size)] * window(np.hanning, size)
    return np.abs(np.fft.fft(pieces, fast_length(size))) ** 2


def _local_level(power: Floats) -> Floats:
    """For each bin, the level of the spectrum about it, without its lines."""
    group_count = -(-len(power) // _GROUP_BINS)
    bins = np.arange(group_count * _GROUP_BINS).reshape(-1, _GROUP_BINS)
    middle = _GROUP_BINS // 2
    medians = np.partition(np.take(power, bins, mode="wrap"), middle, axis=1)[:, middle]
    level = np.repeat(medians, _GROUP_BINS)[: len(power)]
    return np.maximum(np.roll(level, _GROUP_OVERLAP_BINS), np.roll(level, -_GROUP_OVERLAP_BINS))


def _refined_hz(samples: Complexes, rate_hz: float, bins: list[int], bin_count: int) -> list[float]:
    """Where the spectrum of all the samples peaks, within one of each of these coarse bins."""
    if not bins:
        return []
    length = fast_length(2 * len(samples))
    fine = np.abs(np.asarray(fft.fft(samples * window(np.hanning, len(samples)), length)))
    scale = length / bin_count
    tones_hz = []
    for coarse in bins:
        near = np.arange(round((coarse - 1) * scale), round((coarse + 1) * scale) + 1)
        top = int(near[np.argmax(fine[near % length])])
        about_top = fine[np.arange(top - 1, top + 2) % length]
        cycles = (top + peak_offset(*about_top)) / length
        tones_hz.append((cycles - round(cycles)) * rate_hz)
    return tones_hz
