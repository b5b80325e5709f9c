"""The transmit rules. `transmit` is the only way to a radio's transmit stream."""

import os
import threading
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ...sdr.errors import CaptureError
from ...sdr.logs import JsonLog
from ...sdr.radios.radio import Radio, Setting
from ...sdr.reader import MOST_CENTER_HZ
from ..errors import Refused, check_range
from ..events import SCHEMA, utc_text
from ..generator import Recording
from ..waveform import Hazard, Waveform
from .devices import open_radio
from .frequencies import BEACON_BAND_HZ, HOMING_HZ, HOMING_REACH_HZ, protected_within
from .listener import split_options
from .playout import play
from .tuning import RadioOptions, check_in_view, choose

LONGEST_RUN_S = 24 * 3600.0
LONGEST_406_CARRIER_S = 45.0
# Bursts closer than this count as one carrier.
_LEAST_PAUSE_S = 0.1
_ERROR_PPM = 50


@dataclass(frozen=True)
class Plan:
    """What is about to be sent."""

    device: str
    setting: Setting
    frequency_hz: float
    duration_s: float
    waveform: Waveform
    is_distress: bool
    """It needs the second, separate consent."""
    log: Path

    def as_dict(self) -> dict[str, object]:
        return {
            "schema": SCHEMA,
            "utc": utc_text(datetime.now(UTC)),
            "device": self.device,
            "signal": self.waveform.signal,
            "frequency_hz": self.frequency_hz,
            "center_hz": self.setting.center_hz,
            "rate_hz": self.setting.rate_hz,
            "gain_db": self.setting.gain_db,
            "duration_s": round(self.duration_s, 3),
            "count": len(self.waveform.emissions),
            "distress": self.is_distress,
            "content": list(dict.fromkeys(emission.label for emission in self.waveform.emissions)),
        }


@dataclass(frozen=True)
class Sent:
    plan: Plan
    complete: bool
    """False when it was stopped."""
    underflows: int


def default_log() -> Path:
    state = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state")
    return Path(os.environ.get("GMDSS_TRANSMIT_LOG") or state / "gmdss" / "transmissions.jsonl")


def transmit(
    waveform: Waveform,
    device: str | Radio,
    *,
    dummy_load: bool = False,
    allow_distress: bool = False,
    frequency_hz: float | None = None,
    offset_hz: float = 0.0,
    log: str | os.PathLike[str] | None = None,
    announce: Callable[[Plan], None] | None = None,
    confirm: Callable[[Plan], bool] | None = None,
    progress: Callable[[float, float], None] | None = None,
    stop: threading.Event | None = None,
    **options: Any,
) -> Sent:
    """Send a waveform into a dummy load. Raises Refused, and then no transmit stream was opened.

    `announce` sees the plan first. Distress content needs `allow_distress`, or a yes from `confirm`. Setting
    `stop` ends it. `options` are `gain_db` (by default the lowest), `center_hz`, `rate_hz`, `antenna`, `ppm`,
    `cn0_dbhz`, `ebn0_db`, `pad_s` and `seed`.
    """
    radio_options, shape = split_options(options)
    if unknown := shape.keys() - {"cn0_dbhz", "ebn0_db", "pad_s", "seed"}:
        raise TypeError(f"transmit() takes no {min(unknown)}")
    carrier_hz = (waveform.frequency_hz if frequency_hz is None else frequency_hz) + offset_hz
    check_range("frequency", carrier_hz, 1, MOST_CENTER_HZ, "Hz")
    _check_content(waveform, dummy_load)
    # What can be refused without the radio is refused before it is touched.
    narrow = Setting(carrier_hz, 2 * waveform.half_width_hz)
    if _check_band(waveform, carrier_hz, narrow, radio_options, 0.0, False) and not (
        allow_distress is True or confirm
    ):
        raise _needs_consent(waveform)

    with open_radio(device) if isinstance(device, str) else nullcontext(device) as radio:
        asked = choose(radio, True, carrier_hz, waveform.half_width_hz, radio_options)
        tuned = radio.tune_transmitter(asked)._replace(gain_db=asked.gain_db)
        actual = radio_options.true(tuned)
        check_in_view(radio.name, actual, carrier_hz, waveform.half_width_hz)
        recording = Recording(waveform, actual.rate_hz, actual.center_hz, carrier_hz, **shape)
        duration_s = recording.frame_count / actual.rate_hz
        is_noisy = recording.cn0_dbhz is not None or recording.ebn0_db is not None
        is_distress = _check_band(waveform, carrier_hz, actual, radio_options, duration_s, is_noisy)
        plan = Plan(
            radio.name, actual, carrier_hz, duration_s, waveform, is_distress, Path(log or default_log())
        )
        if announce:
            announce(plan)
        if is_distress and not (allow_distress is True or (confirm and confirm(plan))):
            raise _needs_consent(waveform)
        waveform.warm_up(actual.rate_hz)
        _write_log(plan, make_folder=log is None)
        return Sent(plan, *play(recording, lambda: radio.unguarded_transmitter(tuned), stop, progress))


def _hazards(waveform: Waveform) -> set[Hazard]:
    return {emission.hazard for emission in waveform.emissions}


def _needs_consent(waveform: Waveform) -> Refused:
    what = (
        "a homer on a distress frequency"
        if Hazard.HOMER in _hazards(waveform)
        else "distress or urgency traffic"
    )
    return Refused(f"this is {what}: confirm it at a terminal, or pass --allow-distress")


def _check_content(waveform: Waveform, dummy_load: bool) -> None:
    if dummy_load is not True:
        raise Refused(
            "nothing is sent without --dummy-load: your word that the output ends in a load or a "
            "shielded bench"
        )
    if Hazard.REAL_BEACON in _hazards(waveform):
        raise Refused(
            "only a test-coded beacon message goes to a radio, and self-test sync is not enough; use a "
            "test protocol"
        )


def _check_band(
    waveform: Waveform,
    carrier_hz: float,
    setting: Setting,
    options: RadioOptions,
    run_s: float,
    is_noisy: bool,
) -> bool:
    """Raises Refused. Returns whether the second consent is needed."""
    hazards, run_s = _hazards(waveform), max(run_s, waveform.duration_s)
    if not run_s <= LONGEST_RUN_S:
        raise Refused(f"a run lasts at most {LONGEST_RUN_S / 3600:g} hours, not {run_s / 3600:.3g}")
    # --ppm may be wrong.
    slack_hz = 1e-6 * abs(options.ppm) * carrier_hz
    half_hz = setting.rate_hz / 2 + slack_hz
    if Hazard.UNKNOWN in hazards and (
        name := protected_within(setting.center_hz - half_hz, setting.center_hz + half_hz)
    ):
        raise Refused(
            f"samples from a file never go on or near the {name.removeprefix('the ')}, and "
            f"{setting.center_hz / 1e6:.10g} MHz "
            f"±{half_hz / 1e3:.5g} kHz reaches it; choose another --frequency"
        )

    def in_beacon_band(hertz: float, reach_hz: float) -> bool:
        reach_hz += slack_hz + 1e-6 * _ERROR_PPM * hertz
        return BEACON_BAND_HZ[0] - reach_hz <= hertz <= BEACON_BAND_HZ[1] + reach_hz

    mirror_hz = 2 * setting.center_hz - carrier_hz
    longest_s = _longest_carrier_s(waveform) * any(
        in_beacon_band(hertz, waveform.half_width_hz) for hertz in (carrier_hz, mirror_hz)
    )
    if longest_s > LONGEST_406_CARRIER_S:
        raise Refused(
            f"a 406 MHz carrier never exceeds {LONGEST_406_CARRIER_S:g} s; this one lasts {longest_s:.0f} s"
        )
    is_real = setting.rate_hz > 2 * waveform.half_width_hz
    if is_real and run_s > LONGEST_406_CARRIER_S and in_beacon_band(setting.center_hz, is_noisy * half_hz):
        raise Refused(
            f"the {'added noise' if is_noisy else 'LO leakage'} would stay in the 406 MHz band for over "
            f"{LONGEST_406_CARRIER_S:g} s; "
            + ("shorten the run" if is_noisy else "leave out --center and --rate")
        )
    homing = any(
        abs(hertz - home) <= HOMING_REACH_HZ + slack_hz
        for hertz in (carrier_hz, mirror_hz)
        for home in HOMING_HZ
    )
    return Hazard.DISTRESS in hazards or (Hazard.HOMER in hazards and homing)


def _longest_carrier_s(waveform: Waveform) -> float:
    longest_s, start_s, end_s = 0.0, 0.0, -float("inf")
    for emission in sorted(waveform.emissions, key=lambda emission: emission.start_s):
        start_s = emission.start_s if emission.start_s > end_s + _LEAST_PAUSE_S else start_s
        end_s = max(end_s, emission.start_s + emission.duration_s)
        longest_s = max(longest_s, end_s - start_s)
    return longest_s


def _write_log(plan: Plan, make_folder: bool) -> None:
    try:
        if make_folder:
            plan.log.parent.mkdir(parents=True, exist_ok=True)
        JsonLog(plan.log).write(plan.as_dict())
    except (OSError, CaptureError) as error:
        raise Refused(
            f"each transmission is logged first, but: {error}; name another file with --log"
        ) from None
