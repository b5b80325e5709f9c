"""All that leaves a transmitter, and what the transmit rules make of it.

With the LO at L and the rate R, a signal at f comes with the LO's leakage at L and a mirror image at 2L - f.
A DAC repeats both at every multiple of R, which only some radios filter out.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ...sdr.radios.radio import Setting
from ..common.frequency_plan import BEACON_BAND_HZ, protected_within, watched_within
from ..common.waveform import Hazard, Waveform

# Transmit rule 5: the time after which a beacon must itself cut a stuck carrier off.
LONGEST_406_CARRIER_S = 45.0
# Chosen: the transmitter stays on for at most this long after the signal, while its last samples leave.
LONGEST_TAIL_S = 4.0
# Chosen: bursts closer than this count as one carrier.
_LEAST_PAUSE_S = 0.1
# Derived: twice a Pluto's rated error, which is the largest among the radios that transmit.
_ERROR_PPM = 50


class Band(NamedTuple):
    low_hz: float
    high_hz: float
    what: str
    is_steady: bool = False
    """It is there for the whole run, and not only while the signal is keyed."""


@dataclass(frozen=True)
class Job:
    """What is to be sent, apart from the tuning."""

    waveform: Waveform
    carrier_hz: float
    run_s: float
    is_noisy: bool
    ppm: float
    images: int
    """The pairs of DAC images that the radio lets out."""

    @property
    def hazards(self) -> set[Hazard]:
        return {emission.hazard for emission in self.waveform.emissions}


class Harm(NamedTuple):
    forbidden: str | None
    """Why no consent allows it."""
    watched: list[str]
    """Each part that falls where people keep a listening watch."""
    near_misses: int
    """The parts on other distress and safety frequencies."""

    @property
    def cause(self) -> str | None:
        return self.forbidden or next(iter(self.watched), None)

    @property
    def rank(self) -> tuple[bool, int, int]:
        return self.forbidden is not None, len(self.watched), self.near_misses


def harm_of(job: Job, setting: Setting | None) -> Harm:
    """Without a setting, the harm of the signal alone."""
    bands = [_as_on_the_air(band, job.ppm) for band in _bands(job, setting)]
    watched = [
        f"this puts {band.what} on {name}, where people keep a listening watch"
        for band in bands
        if (name := watched_within(band.low_hz, band.high_hz))
    ]
    near_misses = sum(protected_within(band.low_hz, band.high_hz) is not None for band in bands)
    return Harm(_file_near_distress(job, bands) or _long_406_carrier(job, bands), watched, near_misses)


def _bands(job: Job, setting: Setting | None) -> Iterator[Band]:
    half_hz = job.waveform.half_width_hz
    offsets_hz = job.waveform.bands_hz or ((-half_hz, half_hz),)
    sampled = [Band(job.carrier_hz + low, job.carrier_hz + high, "the signal") for low, high in offsets_hz]
    yield from sampled
    if setting is None:
        return
    center_hz, rate_hz = setting.center_hz, setting.rate_hz
    yield Band(center_hz, center_hz, "the LO leakage", is_steady=True)
    others = [
        Band(2 * center_hz - band.high_hz, 2 * center_hz - band.low_hz, "the signal's mirror image")
        for band in sampled
    ]
    # A signal that is wider than the sampled band, or drifts out of it, comes in again at the other edge.
    wraps = any(max(center_hz - band.low_hz, band.high_hz - center_hz) > rate_hz / 2 for band in sampled)
    if job.is_noisy or wraps or Hazard.UNKNOWN in job.hazards:
        what = "the added noise" if job.is_noisy else "the radio's sampled band"
        others.append(Band(center_hz - rate_hz / 2, center_hz + rate_hz / 2, what, job.is_noisy))
    yield from others
    for number in range(1, job.images + 1):
        for band in (*sampled, *others):
            for shift_hz in (-number * rate_hz, number * rate_hz):
                what = f"the DAC's image of {band.what}"
                yield Band(band.low_hz + shift_hz, band.high_hz + shift_hz, what, band.is_steady)


def _as_on_the_air(band: Band, ppm: float) -> Band:
    """Folded about 0 Hz, and widened by the radio's error and by --ppm, which may be wrong."""
    low_hz, high_hz = sorted((abs(band.low_hz), abs(band.high_hz)))
    if band.low_hz < 0 < band.high_hz:
        low_hz = 0.0
    error = 1e-6 * (_ERROR_PPM + abs(ppm))
    return band._replace(low_hz=low_hz * (1 - error), high_hz=high_hz * (1 + error))


def _file_near_distress(job: Job, bands: list[Band]) -> str | None:
    if Hazard.UNKNOWN not in job.hazards:
        return None
    for band in bands:
        if name := protected_within(band.low_hz, band.high_hz):
            return (
                f"samples from a file never go on or near a distress or safety frequency, and {band.what} "
                f"({band.low_hz / 1e6:.7g} to {band.high_hz / 1e6:.7g} MHz) reaches one: {name}"
            )
    return None


def _long_406_carrier(job: Job, bands: list[Band]) -> str | None:
    for band in bands:
        if band.low_hz <= BEACON_BAND_HZ[1] and BEACON_BAND_HZ[0] <= band.high_hz:
            duration_s = job.run_s + LONGEST_TAIL_S if band.is_steady else _longest_carrier_s(job.waveform)
            if duration_s > LONGEST_406_CARRIER_S:
                return (
                    f"nothing stays in the 406 MHz band for over {LONGEST_406_CARRIER_S:g} s, and "
                    f"{band.what} could for {duration_s:.0f} s"
                )
    return None


def _longest_carrier_s(waveform: Waveform) -> float:
    longest_s, start_s, end_s = 0.0, 0.0, -float("inf")
    for emission in sorted(waveform.emissions, key=lambda emission: emission.start_s):
        if emission.start_s > end_s + _LEAST_PAUSE_S:
            start_s = emission.start_s
        end_s = max(end_s, emission.start_s + emission.duration_s)
        longest_s = max(longest_s, end_s - start_s)
    return longest_s
