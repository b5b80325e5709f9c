"""The transmit rules. `transmit` is the only way to a radio's transmitter.

Tuning can make a radio send tones. So the plan is judged, agreed to and logged before anything is set.
"""

import os
import threading
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Unpack

from ...sdr.errors import CaptureError
from ...sdr.logs import JsonLog
from ...sdr.radios.radio import Radio, Setting
from ...sdr.radios.watchdog import watched
from ...sdr.reader import MOST_CENTER_HZ
from ..common.errors import NeedsConsent, Refused, SettingError, check_range
from ..common.events import SCHEMA, utc_text
from ..common.keywords import NoiseKeywords, TransmitKeywords
from ..common.waveform import Hazard, Waveform
from ..sending.generator import Recording
from .devices import open_radio
from .interruptions import interruptions
from .planning import best_setting, calibration_hz, safe_ways
from .playout import Playout
from .strays import Harm, Job, harm_of
from .tuning import RadioOptions, check_in_view, split_options

# Chosen: every run is bounded (transmit rule 5), at a day.
LONGEST_RUN_S = 24 * 3600.0
# Chosen: a radio that ends up further than this share from the logged centre gets a second entry. A
# synthesiser's step is less.
_SAME_CENTER = 5e-6
# Chosen: the same for its rate.
_SAME_RATE = 1e-3
# Chosen: the same for its level. It is a little over a Pluto's step.
_SAME_LEVEL_DB = 0.3


@dataclass(frozen=True)
class Plan:
    """What is about to be sent."""

    device: str
    """The radio's name."""
    setting: Setting
    """Its `center_hz`, `rate_hz`, `gain_db` and `antenna`."""
    frequency_hz: float
    """Of the carrier."""
    duration_s: float
    """Of the whole run."""
    waveform: Waveform
    """The signal."""
    is_distress: bool
    """It needs the second, separate consent."""
    log: Path
    """The file in which it is logged first."""
    concern: str | None = None
    """Why it needs that consent."""
    calibration_hz: float | None = None
    """Where the radio first sends some tones, to calibrate itself."""

    def as_dict(self) -> dict[str, object]:
        """Its entry in the transmit log."""
        return {
            "schema": SCHEMA,
            "utc": utc_text(datetime.now(UTC)),
            "device": self.device,
            "signal": self.waveform.signal,
            "frequency_hz": self.frequency_hz,
            "center_hz": self.setting.center_hz,
            "rate_hz": self.setting.rate_hz,
            "gain_db": self.setting.gain_db,
            "calibration_hz": self.calibration_hz,
            "duration_s": round(self.duration_s, 3),
            "count": len(self.waveform.emissions),
            "distress": self.is_distress,
            "content": list(dict.fromkeys(emission.label for emission in self.waveform.emissions)),
        }


@dataclass(frozen=True)
class Sent:
    """What `transmit` did."""

    plan: Plan
    """As it was carried out."""
    complete: bool
    """False when it was stopped."""
    underflows: int
    """How often the radio ran out of samples, which leaves a gap in the signal."""

    notes: tuple[str, ...] = ()
    """What else the operator should know."""

    @property
    def outcome(self) -> str:
        """In words: "sent", "sent with gaps" or "stopped"."""
        if not self.complete:
            return "stopped"
        return "sent with gaps" if self.underflows else "sent"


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
    **options: Unpack[TransmitKeywords],
) -> Sent:
    """Send a waveform into a dummy load, under the transmit rules of docs/bench.md.

    Args:
        waveform: From a signal's own function, such as `gmdss.flowgraphs.beacon.bursts`.
        device: As `--device` takes it, such as "sim" or "soapy:driver=hackrf".
        dummy_load: Your word that the output ends in a load or a shielded bench. Nothing is sent without it.
        allow_distress: The second consent, for distress content and for frequencies with a listening watch.
        frequency_hz: The carrier; by default the waveform's own channel.
        offset_hz: Moves the carrier by this much.
        log: The file in which the transmission is logged first; by default one in the user's state folder.
        announce: Is shown the plan before anything is set.
        confirm: Is asked for the second consent, if that is needed and `allow_distress` is not set.
        progress: Is told the seconds sent, and the seconds in all.
        stop: Setting it ends the transmission.

    Raises:
        Refused: The rules forbid it. No transmit stream was opened.
        RadioError: The radio cannot be opened or tuned, or has stalled.
    """
    radio_options, shape = _checked_options(options)
    _check_content(waveform, dummy_load)
    carrier_hz = (waveform.frequency_hz if frequency_hz is None else frequency_hz) + offset_hz
    job = _job(waveform, carrier_hz, radio_options.ppm, shape)
    is_allowed = allow_distress is True
    may_consent = is_allowed or confirm is not None
    # What can be refused without the radio is refused before it is touched.
    _judge(None, job, radio_options, harm_of(job, None), may_consent)

    with open_radio(device) if isinstance(device, str) else nullcontext(device) as radio:
        job = replace(job, images=radio.profile.images)
        asked, harm = best_setting(radio, job, radio_options)
        concern = _judge(radio, job, radio_options, harm, may_consent)
        plan = _plan(radio, job, radio_options.true(asked), concern, log)
        recording = _recording(plan, shape)
        _get_consent(plan, is_allowed, announce, confirm)
        waveform.warm_up(plan.setting.rate_hz)
        _write_log(plan, make_folder=log is None)

        with interruptions() as signalled, watched(radio):
            tuned = radio.tune_transmitter(asked, plan.calibration_hz or asked.center_hz)
            if tuned != asked:
                plan = _as_tuned(plan, job, radio_options.true(tuned), harm, is_allowed)
                recording = _recording(plan, shape)
            playout = Playout(recording, radio.profile, [signalled, stop] if stop else [signalled])
            playout.play(lambda: radio.unguarded_transmitter(tuned), progress)
            return _sent(plan, playout)


def _checked_options(options: TransmitKeywords) -> tuple[RadioOptions, dict[str, Any]]:
    """Those for the radio, and those for the signal's noise and padding."""
    radio_options, shape = split_options(options)
    if unknown := shape.keys() - NoiseKeywords.__annotations__.keys():
        raise TypeError(f"transmit() takes no {min(unknown)}")
    if radio_options.bias_tee:
        raise SettingError("the bias tee is for receiving only")
    return radio_options, shape


def _check_content(waveform: Waveform, dummy_load: bool) -> None:
    if dummy_load is not True:
        raise Refused(
            "nothing is sent without --dummy-load: your word that the output ends in a load or a "
            "shielded bench"
        )
    for emission in waveform.emissions:
        if emission.hazard is Hazard.REAL_BEACON:
            objection = emission.objection or "this one is not"
            raise Refused(f"only a valid, test-coded beacon message goes to a radio, and {objection}")


def _job(waveform: Waveform, carrier_hz: float, ppm: float, shape: dict[str, Any]) -> Job:
    check_range("frequency", carrier_hz, 1, MOST_CENTER_HZ, "Hz")
    run_s = waveform.duration_s + 2 * shape.get("pad_s", Recording.pad_s)
    if not run_s <= LONGEST_RUN_S:
        raise Refused(
            f"a run lasts at most {LONGEST_RUN_S / 3600:g} hours, not {run_s / 3600:.3g}; send it in parts"
        )
    is_noisy = shape.get("cn0_dbhz") is not None or shape.get("ebn0_db") is not None
    return Job(waveform, carrier_hz, run_s, is_noisy, ppm, images=0)


def _judge(radio: Radio | None, job: Job, options: RadioOptions, harm: Harm, may_consent: bool) -> str | None:
    """Raises Refused. Returns why the second consent is needed, if it is."""
    if harm.forbidden:
        raise Refused(f"{harm.forbidden}; {safe_ways(radio, job, options) or 'choose another --frequency'}")
    is_distress = Hazard.DISTRESS in job.hazards
    concern = f"this is {Hazard.DISTRESS.value}" if is_distress else harm.cause
    if concern and not may_consent:
        raise NeedsConsent(concern, "" if is_distress else safe_ways(radio, job, options))
    return concern


def _plan(
    radio: Radio, job: Job, setting: Setting, concern: str | None, log: str | os.PathLike[str] | None
) -> Plan:
    return Plan(
        radio.name,
        setting,
        job.carrier_hz,
        job.run_s,
        job.waveform,
        concern is not None,
        Path(log or default_log()),
        concern,
        calibration_hz(setting.center_hz) if radio.calibrates_on_request else None,
    )


def _get_consent(
    plan: Plan,
    is_allowed: bool,
    announce: Callable[[Plan], None] | None,
    confirm: Callable[[Plan], bool] | None,
) -> None:
    """Raises NeedsConsent."""
    if announce:
        announce(plan)
    if plan.concern and not (is_allowed or (confirm and confirm(plan))):
        raise NeedsConsent(plan.concern)


def _recording(plan: Plan, shape: dict[str, Any]) -> Recording:
    check_in_view(plan.device, plan.setting, plan.frequency_hz, plan.waveform.half_width_hz)
    return Recording(plan.waveform, plan.setting.rate_hz, plan.setting.center_hz, plan.frequency_hz, **shape)


def _as_tuned(plan: Plan, job: Job, actual: Setting, agreed: Harm, is_allowed: bool) -> Plan:
    """A radio need not do just what it was asked, and what it does is what must be safe."""
    harm = harm_of(job, actual)
    unforeseen = [] if is_allowed else [cause for cause in harm.watched if cause not in agreed.watched]
    if harm.forbidden or unforeseen:
        raise Refused(
            f"{plan.device} went to {actual.center_hz / 1e6:.10g} MHz and {actual.rate_hz:.10g} S/s, which "
            f"is not what it was asked, and {harm.forbidden or unforeseen[0]}; nothing was sent: choose "
            "another --rate or --center"
        )
    tuned = replace(plan, setting=actual, is_distress=plan.is_distress or bool(harm.watched))
    has_moved = abs(actual.center_hz / plan.setting.center_hz - 1) > _SAME_CENTER
    if has_moved or abs(actual.rate_hz / plan.setting.rate_hz - 1) > _SAME_RATE:
        _write_log(tuned, make_folder=False, corrects_previous=True)
    return tuned


def _sent(plan: Plan, playout: Playout) -> Sent:
    notes, asked_db, read_db = [], plan.setting.gain_db, playout.level_db
    if playout.underflows:
        notes.append("the radio ran out of samples or lost some, so the signal has gaps; try a lower --rate")
    if playout.complete and asked_db is not None and read_db is None:
        notes.append(f"{plan.device} does not read its level back, so {asked_db:g} dB is not confirmed")
    elif asked_db is not None and read_db is not None and abs(read_db - asked_db) > _SAME_LEVEL_DB:
        notes.append(f"the level was {read_db:g} dB, the radio's own step for {asked_db:g}")
        plan = replace(plan, setting=plan.setting._replace(gain_db=read_db))
        _write_log(plan, make_folder=False, corrects_previous=True)
    return Sent(plan, playout.complete, playout.underflows, tuple(notes))


def _write_log(plan: Plan, make_folder: bool, corrects_previous: bool = False) -> None:
    entry = plan.as_dict()
    if corrects_previous:
        entry["corrects_previous"] = True
    try:
        if make_folder:
            plan.log.parent.mkdir(parents=True, exist_ok=True)
        JsonLog(plan.log).write(entry)
    except (OSError, CaptureError) as error:
        raise Refused(
            f"each transmission is logged first, but: {error}; name another file with --log"
        ) from None
