"""Removes a radio's DC, its blocker of DC and its image from one keying, and says what may be left."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, phasor, power_of
from ..floors import nonzero
from .keying import Keying, quiet_about
from .offsets import NO_ELLIPSE, Blocker, Ellipse, find_blocker, fit_ellipse, image_of_noise

# Chosen: a blocker changes nothing that is measured this far from the centre.
_BLOCKER_REACH_HZ = 5e3
# Derived: above this corner a blocker's time constant is under about 20 ms, less than the usual guard.
_QUICK_CORNER_HZ = 8.0
# Chosen: such a blocker's tail must be caught this soon after a keying.
_SHORT_GUARD_S = 0.004
# Tuned on `verdicts`: not every blocker is of the first order, so this share of its effect may remain.
# Less fails good devices, and more leaves verdicts open.
_BLOCKER_LEFT = 0.2
# Chosen: no radio has an image this strong (-14 dB), so the signal's size is not constant.
_MOST_IMAGE = 0.2
# Tuned on `verdicts`: with fewer turns about the radio's centre, DC and an image cannot be told from the
# signal's own shape.
_LEAST_TURNS = 4.0
# Tuned on `verdicts`: where the signal shows the image less exactly than this, the noise is asked instead.
_VAGUE_IMAGE = 0.005
# Chosen: one sample in this many gives the signal's size well enough for a share.
_SIZE_STRIDE = 8


class Cleaned(NamedTuple):
    """The fields are those of `Diagnosis`."""

    samples: Complexes
    dc_share: float = 0.0
    keyed_dc_share: float = 0.0
    image_share: float = 0.0
    blocker_hz: float | None = None
    left_share: float = 0.0


@dataclass(frozen=True)
class _Place:
    """How a keying lies in the samples, and against the radio's centre."""

    keying: Keying
    rate_hz: float
    inner: slice
    quiet: tuple[slice, ...]
    distance_hz: float

    @property
    def is_turning(self) -> bool:
        return self.distance_hz * (self.inner.stop - self.inner.start) / self.rate_hz > _LEAST_TURNS

    @property
    def is_near(self) -> bool:
        return self.distance_hz < self.keying.half_hz + _BLOCKER_REACH_HZ


def cleaned(samples: Complexes, rate_hz: float, keying: Keying, inner: slice, tuning_hz: float) -> Cleaned:
    """`inner` is the keying without its ramps, and `tuning_hz` where the radio's centre lies."""
    if not abs(tuning_hz) < rate_hz / 2:
        return Cleaned(samples)
    quiet = quiet_about(keying, len(samples), rate_hz)
    place = _Place(keying, rate_hz, inner, quiet, abs(keying.offset_hz - tuning_hz))
    mixer = phasor(np.arange(len(samples)) * (tuning_hz / rate_hz)) if tuning_hz else np.complex64(1)
    centred = _without_offsets(samples * mixer.conj(), place)
    return centred._replace(samples=centred.samples * mixer)


def _without_offsets(samples: Complexes, place: _Place) -> Cleaned:
    """The radio's centre lies at 0 Hz."""
    size = nonzero(math.sqrt(float(power_of(samples[place.inner][::_SIZE_STRIDE]).mean())))
    blocker = _blocker(samples, place)
    quiet_dc = 0j
    if blocker:
        samples = blocker.undone(samples, place.rate_hz)
    elif place.quiet:
        quiet_dc = complex(np.concatenate([samples[part] for part in place.quiet]).mean(dtype=complex))
        samples = samples - np.complex64(quiet_dc)
    fitted = _ellipse(samples, place)
    ellipse = NO_ELLIPSE if abs(fitted.image) > _MOST_IMAGE else fitted
    return Cleaned(
        ellipse.undone(samples),
        dc_share=abs(quiet_dc + ellipse.dc) / size,
        keyed_dc_share=abs(ellipse.dc) / size if place.quiet else 0.0,
        image_share=abs(ellipse.image),
        blocker_hz=blocker.corner_hz if blocker else None,
        left_share=_left_share(place, blocker, fitted),
    )


def _blocker(samples: Complexes, place: _Place) -> Blocker | None:
    if not (place.is_near and place.quiet):
        return None
    blocker = find_blocker(samples, place.rate_hz, place.quiet)
    if blocker and blocker.corner_hz <= _QUICK_CORNER_HZ:
        return blocker
    closer = quiet_about(place.keying, len(samples), place.rate_hz, _SHORT_GUARD_S)
    quick = find_blocker(samples, place.rate_hz, closer)
    return quick if quick and quick.corner_hz > _QUICK_CORNER_HZ else blocker


def _ellipse(samples: Complexes, place: _Place) -> Ellipse:
    """From the signal; or from the noise, where the signal shows too few phases."""
    if place.keying.has_constant_size:
        reach_hz = place.distance_hz + place.keying.half_hz
        ellipse = fit_ellipse(samples[place.inner], place.rate_hz, reach_hz, fits_dc=place.is_turning)
        if place.is_turning or ellipse.error < _VAGUE_IMAGE or not place.quiet:
            return ellipse
    parts = [place.inner] if place.is_turning else place.quiet
    return image_of_noise(np.concatenate([samples[:0], *(samples[part] for part in parts)]))


def _left_share(place: _Place, blocker: Blocker | None, fitted: Ellipse) -> float:
    """What may be left of the flaws, as a share of the signal. 1 stands for anything."""
    left = 0.0
    if blocker:
        left = _BLOCKER_LEFT * blocker.corner_hz / math.hypot(blocker.corner_hz, place.distance_hz)
    elif not place.quiet and not place.is_turning:
        left = 1.0
    if abs(fitted.image) > _MOST_IMAGE:
        return 1.0 if place.is_near else left
    if place.keying.has_constant_size and not place.is_turning:
        # The signal's own size may differ from one phase to another, and pass for an image.
        left += abs(fitted.image) + fitted.error
    return left
