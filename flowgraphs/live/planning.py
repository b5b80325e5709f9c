"""Finds the tuning that does the least harm, and for a job that is refused, a way to do it that is not."""

from dataclasses import replace

from ...sdr.errors import RadioError
from ...sdr.radios.radio import Radio, Setting
from ..common.frequency_plan import ISM_HZ, protected_within
from ..common.waveform import Hazard
from .strays import LONGEST_406_CARRIER_S, LONGEST_TAIL_S, Harm, Job, harm_of
from .tuning import RadioOptions, transmit_settings

# Chosen: an AD936x's calibration holds within 100 MHz, and this keeps well inside that.
_CALIBRATION_REACH_HZ = 60e6
# Chosen: its tones lie within a few megahertz of the LO.
_TONES_REACH_HZ = 5e6


def best_setting(radio: Radio, job: Job, options: RadioOptions) -> tuple[Setting, Harm]:
    """The setting is the one to ask the radio for."""
    settings = transmit_settings(radio, job.carrier_hz, job.waveform.half_width_hz, options)
    judged = ((setting, harm_of(job, options.true(setting))) for setting in settings)
    return min(judged, key=lambda pair: pair[1].rank)


def calibration_hz(center_hz: float) -> float:
    """Where a radio that must send tones to calibrate itself for this LO may do so."""
    steps = range(round(_CALIBRATION_REACH_HZ / _TONES_REACH_HZ) + 1)
    nearby_hz = [center_hz + side * step * _TONES_REACH_HZ for step in steps for side in (1, -1)]
    for hertz in (*ISM_HZ, *nearby_hz):
        is_near = abs(hertz - center_hz) <= _CALIBRATION_REACH_HZ
        if is_near and not protected_within(hertz - _TONES_REACH_HZ, hertz + _TONES_REACH_HZ):
            return hertz
    return ISM_HZ[0]


def safe_ways(radio: Radio | None, job: Job, options: RadioOptions) -> str:
    """Each is tried against the rules before it is offered."""

    def is_harmless(job: Job, options: RadioOptions) -> bool:
        try:
            harm = best_setting(radio, job, options)[1] if radio else harm_of(job, None)
        except RadioError:
            return False
        return harm.cause is None

    free = replace(options, center_hz=None, rate_hz=None)
    untuned = "leave out --center and --rate"
    if is_harmless(job, free):
        return f"{untuned}, and a tuning that keeps clear is chosen"
    ways = []
    if job.is_noisy and is_harmless(replace(job, is_noisy=False), options):
        ways.append("leave out the noise, and weaken the signal with an attenuator")
    if harm_of(job, None).cause is None and is_harmless(replace(job, run_s=0.0), options):
        ways.append(f"send it in runs of under {LONGEST_406_CARRIER_S - LONGEST_TAIL_S:g} s")
    if other_hz := next((hz for hz in ISM_HZ if is_harmless(replace(job, carrier_hz=hz), free)), None):
        move = f"send it on --frequency {other_hz / 1e6:g}M"
        ways.append(move if free == options else f"{untuned} and {move}")
    if Hazard.UNKNOWN in job.hazards:
        ways.append("have `gmdss transmit SIGNAL` compose it, so that its content is known")
    return "; or ".join(ways)
