"""Runs the checks on one radio."""

import platform
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field
from importlib import metadata

from ...flowgraphs.common.errors import SettingError, check_range
from ...flowgraphs.common.events import SCHEMA
from ...flowgraphs.common.frequency_plan import ISM_HZ
from ...flowgraphs.live.clipping import cure_for_clipping
from ...flowgraphs.live.clocks import Piece
from ...flowgraphs.live.devices import Attached, is_tunable
from ...flowgraphs.live.reception import Reception
from ...flowgraphs.live.tuning import RadioOptions
from ...sdr.radios.radio import SILENCE_S
from . import checks
from .burst import burst_arrives
from .checks import Check
from .observing import Observation

# Chosen: long enough to tell the sample rate, and short enough to wait for.
USUAL_DURATION_S = 6.0
# Chosen: the radio is set up for about the band that listening to beacons takes.
_HALF_WIDTH_HZ = 75e3
# Chosen: each gain is looked at for this long, which shows the floor well.
_GAIN_LOOK_S = 0.4
# Chosen: the two gains lie at these shares of the range, whose ends are often flat, or switch in an
# amplifier.
_GAIN_SHARES = (0.2, 0.8)


@dataclass
class Contact:
    radio: Attached
    facts: dict[str, str]
    checks: list[Check] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def overall(self) -> str:
        verdicts = {check.verdict for check in self.checks}
        if "fail" in verdicts:
            return "fail"
        return "incomplete" if "inconclusive" in verdicts else "pass"

    def as_dict(self) -> dict[str, object]:
        return {
            "schema": SCHEMA,
            **asdict(self.radio),
            "facts": self.facts,
            "checks": [asdict(check) for check in self.checks],
            "notes": self.notes,
            "overall": self.overall,
        }


def first_contact(
    device: str,
    options: RadioOptions,
    *,
    frequency_hz: float | None = None,
    duration_s: float = USUAL_DURATION_S,
    dummy_load: bool = False,
    listen_on: str | None = None,
    level_db: float | None = None,
    progress: Callable[[str], None] = lambda text: None,
) -> Contact:
    """With `dummy_load`, and a second radio to `listen_on`, the transmitter is checked too."""
    check_range("duration", duration_s, 2, 3600, "s")
    if dummy_load and device.strip().lower().startswith("sim"):
        listen_on = listen_on or device
    _check_bench(device, dummy_load, listen_on, level_db)
    progress(f"listening to {device} for {duration_s:g} s")
    contact = _check_receiver(device, options, frequency_hz, duration_s)
    if listen_on:
        progress(f"sending a test burst to {listen_on}")
        contact.checks.append(burst_arrives(contact.radio, listen_on, level_db, options.ppm))
    elif contact.radio.sending:
        text = "give --dummy-load, and a second radio on the cable with --listen-on"
        contact.checks.append(Check("burst", "inconclusive" if dummy_load else "not-measured", text))
    elif dummy_load:
        contact.checks.append(Check("burst", "not-measured", "this radio cannot transmit"))
    return contact


def _check_bench(device: str, dummy_load: bool, listen_on: str | None, level_db: float | None) -> None:
    if listen_on and not dummy_load:
        raise SettingError(
            "the test burst needs --dummy-load: your word that the output ends in a load or a shielded bench"
        )
    if level_db is not None and not listen_on:
        raise SettingError("--level is the test burst's, so it goes with --dummy-load and --listen-on")
    if listen_on and not is_tunable(listen_on):
        raise SettingError(f"{listen_on} cannot be tuned to the test burst; --listen-on takes an SDR")
    if listen_on == device and device.lower().startswith("soapy"):
        raise SettingError("--listen-on takes a second radio; add serial= to tell two of a kind apart")


def _check_receiver(
    device: str, options: RadioOptions, frequency_hz: float | None, duration_s: float
) -> Contact:
    notes: list[str] = []
    # The usual places are tried in turn, as a radio may reach only MF/HF.
    choices_hz = ISM_HZ if is_tunable(device) and not (frequency_hz or options.center_hz) else ()
    frequency_hz = choices_hz[0] if choices_hz else frequency_hz
    with Reception(device, frequency_hz, _HALF_WIDTH_HZ, options, notes.append, choices_hz) as reception:
        radio, rate_hz = reception.radio, reception.setting.rate_hz
        contact = Contact(Attached.of(radio, device), _facts(reception))
        stream = reception.pieces_and_ticks()
        seen = _observe(stream, rate_hz, duration_s, after_gap=False)
        contact.notes += notes
        contact.checks += [
            checks.samples(seen, duration_s, may_be_muted=radio.is_audio),
            checks.sample_rate(seen, rate_hz),
            checks.lost_samples(
                seen, reception.overflows, reception.lost_frames / rate_hz, reception.reconnections
            ),
        ]
        if checks.is_dead(seen):
            return contact
        sense, loud = _check_gain(reception, stream)
    contact.checks.append(checks.dc(seen))
    if radio.kind == "iq":
        contact.checks.append(checks.image(seen, loud))
    contact.checks += [checks.clipping(seen, cure_for_clipping(radio)), sense]
    return contact


def _observe(
    stream: Iterator[Piece | None], rate_hz: float, duration_s: float, after_gap: bool
) -> Observation:
    """With `after_gap`, what comes before the next gap is passed over."""
    seen, deadline_s = Observation(rate_hz), time.monotonic() + duration_s + SILENCE_S
    for piece in stream:
        if piece and (piece.is_after_gap or not after_gap):
            after_gap = False
            seen.add(piece)
        if seen.duration_s >= duration_s or time.monotonic() > deadline_s:
            break
    return seen


def _check_gain(reception: Reception, stream: Iterator[Piece | None]) -> tuple[Check, Observation | None]:
    """Also what was seen at the higher level, if the gain has an effect."""
    abilities = reception.radio.receiving
    if not (abilities and abilities.gains_db):
        return Check("gain_sense", "not-measured", "it has no gain to set"), None
    least, most = abilities.gains_db
    low, high = (round(least + share * (most - least)) for share in _GAIN_SHARES)
    looks = []
    for gain in (low, high):
        reception.change_gain(gain)
        looks.append(_observe(stream, reception.setting.rate_hz, _GAIN_LOOK_S, after_gap=True))
    sense = checks.gain_sense((low, high), looks[0], looks[1], reception.radio.profile.gain_is_reduction)
    return sense, max(looks, key=lambda look: look.floor_dbfs) if sense.verdict == "pass" else None


def _facts(reception: Reception) -> dict[str, str]:
    radio, setting = reception.radio, reception.setting
    facts = {
        "gmdss": metadata.version("gmdss"),
        "system": f"{platform.platform()}, Python {platform.python_version()}",
        "taken for": radio.profile.name,
        **radio.facts(),
        "rate": f"{setting.rate_hz:.10g} S/s",
    }
    if setting.center_hz:
        facts["centre"] = f"{setting.center_hz / 1e6:.10g} MHz"
    if setting.gain_db is not None:
        doubt = "" if radio.confirms_gain else ", not read back"
        facts["gain"] = f"{setting.gain_db:g} {radio.profile.gain_unit}{doubt}"
    if setting.bias_tee:
        facts["bias tee"] = "on"
    return facts
