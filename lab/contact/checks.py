"""Verdicts on a radio's receiver. The limits mark a fault; they are not those of a good radio."""

from dataclasses import dataclass

from ..results import Verdict
from .observing import Observation

# Chosen: the worst crystals are 150 ppm off, and a computer's clock can be slewed by 500.
_MOST_RATE_ERROR_PPM = 1000.0
# Chosen: with more uncertainty than this, a rate that is 0.4 % wrong could pass.
_MOST_RATE_UNCERTAINTY_PPM = 3000.0
# Chosen: such DC takes a tenth of the converter's range.
_MOST_DC_DBFS = -20.0
# Chosen: uncalibrated radios reach -30 dB.
_MOST_IMAGE_DB = -25.0
# Chosen: this level is under the rounding noise of a 16-bit converter.
_DEAD_DBFS = -110.0
# Chosen: a stream that stands still for more than this share of the time has a fault, not a hiccup.
_MOST_FLAT_SHARE = 0.01
# Chosen: a smaller change of level may be the band's own, and not the gain's doing.
_CLEAR_CHANGE_DB = 3.0


@dataclass(frozen=True)
class Check:
    id: str
    verdict: Verdict
    text: str
    value: float | None = None
    unit: str = ""


def _verdict(is_good: bool) -> Verdict:
    return "pass" if is_good else "fail"


def is_dead(seen: Observation) -> bool:
    return seen.level_dbfs < _DEAD_DBFS


def samples(seen: Observation, wanted_s: float, may_be_muted: bool) -> Check:
    if not seen.duration_s:
        return Check("samples", "fail", "none came")
    if seen.duration_s < wanted_s:
        return Check("samples", "fail", f"only {seen.duration_s:.1f} of {wanted_s:g} s came")
    if is_dead(seen):
        return Check("samples", "fail", "they hold nothing, not even noise")
    if seen.flat_share > _MOST_FLAT_SHARE and not may_be_muted:
        text = (
            f"for {seen.flat_share:.0%} of the time they hold nothing, not even noise; or --gain is too low"
        )
        return Check("samples", "fail", text)
    if seen.is_frozen:
        return Check("samples", "fail", "the same samples come again and again")
    text = f"{seen.duration_s:.1f} s at {seen.level_dbfs:.0f} dBFS"
    return Check("samples", "pass", text, round(seen.level_dbfs, 1), "dBFS")


def sample_rate(seen: Observation, rate_hz: float) -> Check:
    pace = seen.pace()
    if pace is None:
        return Check("sample_rate", "inconclusive", "too few samples came to tell")
    text = f"{pace.error_ppm:+.0f} ±{pace.uncertainty_ppm:.0f} ppm against this computer's clock"
    verdict: Verdict = "pass"
    if abs(pace.error_ppm) > _MOST_RATE_ERROR_PPM + pace.uncertainty_ppm:
        verdict = "fail"
        text = f"{rate_hz * (1 + 1e-6 * pace.error_ppm):.6g} S/s come, not {rate_hz:.7g}"
    elif pace.uncertainty_ppm > _MOST_RATE_UNCERTAINTY_PPM:
        verdict = "inconclusive"
        text += "; try a longer --duration"
    return Check("sample_rate", verdict, text, round(pace.error_ppm), "ppm")


def lost_samples(seen: Observation, overflows: int, lost_s: float, reconnections: int = 0) -> Check:
    if reconnections:
        return Check("lost_samples", "fail", "the radio dropped out and was opened again")
    pace = seen.pace()
    lost_s = max(lost_s, pace.missing_s if pace else 0.0)
    if overflows or lost_s:
        text = f"about {lost_s:.3f} s went missing; try a lower --rate, or another USB port or network"
        return Check("lost_samples", "fail", text, round(lost_s, 3), "s")
    if pace is None:
        return Check("lost_samples", "inconclusive", "too few samples came to tell")
    return Check("lost_samples", "pass", "none seen", 0.0, "s")


def dc(seen: Observation) -> Check:
    text = f"{seen.dc_dbfs:.0f} dBFS; the limit is {_MOST_DC_DBFS:.0f}"
    return Check("dc", _verdict(seen.dc_dbfs < _MOST_DC_DBFS), text, round(seen.dc_dbfs, 1), "dBFS")


def image(seen: Observation, loud: Observation | None) -> Check:
    """`loud` is at a gain that lifts the mixer's noise over the converter's, which shows no image."""
    if not seen.has_signal:
        if loud is None or loud.clipped_s:
            return Check("image", "inconclusive", "it takes a signal in the band to tell")
        seen = loud
    is_good = seen.image_db < _MOST_IMAGE_DB
    source = "a signal" if seen.has_signal else "the noise alone"
    text = f"{seen.image_db:.0f} dB, from {source}; the limit is {_MOST_IMAGE_DB:.0f}"
    return Check("image", _verdict(is_good), text, round(seen.image_db, 1), "dB")


def clipping(seen: Observation, cure: str) -> Check:
    text = f"the peak is {seen.peak:.0%} of full scale"
    if seen.clipped_s:
        text = f"{seen.clipped_s:.1f} s clipped: {cure}"
    return Check("clipping", _verdict(not seen.clipped_s), text, round(seen.clipped_s, 3), "s")


def gain_sense(gains: tuple[float, float], low: Observation, high: Observation, is_reduction: bool) -> Check:
    if not (low.duration_s and high.duration_s):
        return Check("gain_sense", "fail", "no samples came after the gain was changed")
    # A signal that comes and goes moves the level, and a strong one hides the floor.
    change_db = high.floor_dbfs - low.floor_dbfs
    if abs(change_db) < _CLEAR_CHANGE_DB and low.has_signal and high.has_signal:
        change_db = high.level_dbfs - low.level_dbfs
    text = f"from --gain {gains[0]:g} to {gains[1]:g} the level moves by {change_db:+.0f} dB"
    is_right_way = (change_db < 0) == is_reduction
    if abs(change_db) < _CLEAR_CHANGE_DB:
        text += ": the gain does nothing, or an AGC undoes it"
    elif not is_right_way:
        text += ", which is the wrong way"
    elif is_reduction:
        text += ", as it should: this radio's gain is a reduction"
    is_good = is_right_way and abs(change_db) >= _CLEAR_CHANGE_DB
    return Check("gain_sense", _verdict(is_good), text, round(change_db, 1), "dB")
