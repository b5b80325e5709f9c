"""The transmit chain: a call, its bits, their tones, and on VHF a carrier that the tones phase-modulate."""

from dataclasses import replace
from typing import TypedDict, Unpack

import numpy as np

from ...codec.dsc import DscCall, compose, framing
from ...codec.dsc.commands import AUTOMATIC, INDIVIDUAL
from ...codec.dsc.identities import station
from ...dsp.arrays import Complexes
from ...dsp.dsc.modulator import (
    AUDIO_CENTER_HZ,
    HF,
    RAMP_S,
    VHF,
    VHF_HALF_WIDTH_HZ,
    VHF_INDEX,
    Burst,
    half_width_hz,
)
from ..common.errors import SettingError, check_range
from ..common.frequency_plan import CHANNEL_10_HZ, CHANNEL_70_HZ, MF_CALLING_HZ
from ..common.waveform import Audio, Emission, Hazard, Waveform
from .attempts import ALERTS_IN_ATTEMPT

# Chosen: more than any test needs, and it bounds the memory of a waveform.
MOST_CALLS = 10_000
TEST_SIGNALS = ("b", "y", "dots", "carrier")
# ITU-R M.493: an attempt that nobody acknowledges is repeated after 3.5 to 4.5 minutes.
_ATTEMPT_PERIOD_S = (210.0, 270.0)
# Chosen: the silence between other calls that are repeated.
_GAP_S = 1
# Chosen: an hour. A longer period is more likely a slip of the hand.
_LONGEST_PERIOD_S = 3600
# Chosen: from two bits on MF/HF to ten minutes.
_TEST_SIGNAL_S = (0.02, 600)
# ITU-R M.493: the bits of dot pattern before any VHF call, and before some MF/HF ones.
_SHORT_DOTS = 20
# ITU-R M.493: the same where a scanning MF/HF receiver must have time to stop.
_LONG_DOTS = 200
# Chosen: ten times that, for tests of receivers.
_MOST_DOTS = 2000
# EN 300 698: the modulation index of ATIS.
_ATIS_INDEX = 1.0
# Chosen: twice the standard's index. The bit rate and the shift may be doubled too.
_MOST_INDEX = 4
# Routine frequencies where there is one; ATIS goes on a working channel, here 10.
_DEFAULT_HZ = {"vhf": CHANNEL_70_HZ, "hf": MF_CALLING_HZ, "atis": CHANNEL_10_HZ}
# Chosen: the least sample rate for the tones alone. It holds an MF/HF call with its sidebands.
_LEAST_TONES_RATE_HZ = 1000.0
# Chosen: the same for VHF IQ, a usual rate a little over twice its half width.
_LEAST_VHF_RATE_HZ = 16_000.0
# Chosen: a usual rate for shortwave recordings.
_DEFAULT_HF_RATE_HZ = 12_000.0


class CallKeywords(TypedDict, total=False):
    """Off-nominal modulation, for tests of receivers. What is left out or None is as the standard has it."""

    bit_rate: float | None
    """In bits a second, from half to twice the nominal 1200 (VHF) or 100 (MF/HF)."""
    shift_hz: float | None
    """The distance between the tones, from 0 to twice the nominal 800 Hz (VHF) or 170 Hz (MF/HF)."""
    index: float | None
    """The modulation index on VHF, in radians from 0 to 4. It is 2 by default, and 1 for ATIS."""


def calls(
    call: DscCall | None = None,
    band: str = "vhf",
    *,
    count: int = 1,
    period_s: float | None = None,
    alerts: int | None = None,
    dots: int | None = None,
    seed: int | None = None,
    **shape: Unpack[CallKeywords],
) -> Waveform:
    """A digital selective call, once or several times, ready to be written to a file or sent.

    A distress alert goes as an attempt: five alerts with no gap, then the expansion. DSC has no test coding,
    so such a waveform is a real alert.

    Args:
        call: From `gmdss.codec.dsc.compose`. By default a test call between made-up stations.
        band: "vhf", or "hf" for MF and HF.
        count: How many times the call, or the attempt, is sent.
        period_s: From one start to the next, in seconds. By default attempts repeat after 3.5 to 4.5 minutes,
            and other calls after 1 s of silence.
        alerts: How many alerts make one attempt, from 1 to 5. Only for a distress alert.
        dots: The bits of dot pattern before the call. By default 20 or 200, as the call needs.
        seed: Makes the random times between attempts repeatable.
        **shape: An off-nominal `bit_rate`, `shift_hz` or `index`; see `CallKeywords`.

    Returns:
        The waveform. It is on channel 70, on 2177 kHz for MF/HF, or on channel 10 for ATIS.

    Raises:
        SettingError: A value is out of its range or does not apply, or the call has lost symbols.

    Example:
        >>> from gmdss.flowgraphs import decode_samples, generate_samples
        >>> from gmdss.flowgraphs.dsc import calls
        >>> samples = generate_samples(calls(count=2, bit_rate=1203), rate_hz=48_000)
        >>> [event.message.type for event in decode_samples(samples, 48_000, signals=["dsc-vhf"])]
        ['test', 'test']
    """
    call = call or compose(band=band)
    alerts = _alert_count(call, alerts)
    dots = dot_count(call, band) if dots is None else dots
    check_range("count", count, 1, MOST_CALLS)
    check_range("alerts", alerts, 1, ALERTS_IN_ATTEMPT)
    check_range("dots", dots, 0, _MOST_DOTS)
    # Only the last alert of an attempt has the expansion.
    bits = framing.bits(call.symbols, None, dots) * (alerts - 1)
    bits += framing.bits(call.symbols, call.expansion, dots)
    label = " ".join(map(str, call.symbols + (call.expansion or ())))
    if call.type == "atis":
        shape.setdefault("index", _ATIS_INDEX)
    once = keyed(bits, band, call, label, **shape)
    if period_s is not None:
        check_range("period", period_s, round(once.duration_s + 2 * RAMP_S[band], 3), _LONGEST_PERIOD_S, "s")
    waveform = once.repeated(_periods_s(call, once.duration_s, count, period_s, seed))
    return replace(waveform, frequency_hz=_DEFAULT_HZ["atis"]) if call.type == "atis" else waveform


def _alert_count(call: DscCall, alerts: int | None) -> int:
    """How often the call goes in one transmission. Refuses a call that cannot go at all."""
    if framing.LOST in (*call.symbols, *(call.expansion or ())) or not call.symbols:
        raise SettingError("a call with lost symbols cannot be sent")
    if call.type == "distress_alert":
        return ALERTS_IN_ATTEMPT if alerts is None else alerts
    if alerts is not None:
        raise SettingError("only a distress alert is sent several times in one attempt")
    return 1


def _periods_s(
    call: DscCall, duration_s: float, count: int, period_s: float | None, seed: int | None
) -> list[float]:
    if period_s is None and call.type == "distress_alert":
        return np.random.default_rng(seed).uniform(*_ATTEMPT_PERIOD_S, count - 1).tolist()
    return np.full(count - 1, period_s or duration_s + _GAP_S).tolist()


def steady(
    kind: str, band: str = "vhf", *, duration_s: float = 5.0, **shape: Unpack[CallKeywords]
) -> Waveform:
    """A test signal of TCN 68-201 clause 4.8, which holds no call.

    Args:
        kind: "b" for the higher tone, "y" for the lower, "dots" for the two in turn, or "carrier" for none.
        band: "vhf", or "hf" for MF and HF.
        duration_s: In seconds, from 0.02 to 600. It is rounded to whole bits.
        **shape: An off-nominal `bit_rate`, `shift_hz` or `index`; see `CallKeywords`.

    Returns:
        The waveform. It is on channel 70, or on 2177 kHz for MF/HF.

    Raises:
        SettingError: The kind or the band is unknown, or a value is out of its range.

    Example:
        >>> from gmdss.flowgraphs.dsc import steady
        >>> dots = steady("dots", "hf", duration_s=2)
        >>> dots.signal, dots.duration_s, dots.bit_rate
        ('dsc-hf', 2.0, 100.0)
    """
    if kind not in TEST_SIGNALS:
        raise SettingError(f"the test signal is one of {', '.join(TEST_SIGNALS)}, not {kind!r}")
    check_range("duration", duration_s, *_TEST_SIGNAL_S, "s")
    nominal = VHF if band == "vhf" else HF
    places = np.arange(round(duration_s * (shape.get("bit_rate") or nominal.bit_rate)))
    bits = places % 2 if kind == "dots" else np.full(len(places), kind == "y")
    return keyed(bits.tolist(), band, None, f"test signal: {kind}", silent=kind == "carrier", **shape)


def example(name: str) -> Waveform:
    """A harmless test call for the signal "dsc-vhf" or "dsc-hf"."""
    return calls(band=name.removeprefix("dsc-"))


def dot_count(call: DscCall, band: str) -> int:
    """The long pattern goes on MF/HF, unless the other station is known to be listening on that frequency."""
    if band == "vhf":
        return _SHORT_DOTS
    if call.symbols[0] not in (INDIVIDUAL, AUTOMATIC):
        return _LONG_DOTS
    is_to_coast = "coast" in station(call.to or "")[0]
    is_awaited = is_to_coast or call.symbols[-2] == framing.ACK
    return _SHORT_DOTS if is_awaited and not call.is_acs else _LONG_DOTS


def keyed(
    bit_list: list[int],
    band: str,
    call: DscCall | None,
    label: str,
    *,
    silent: bool = False,
    bit_rate: float | None = None,
    shift_hz: float | None = None,
    index: float | None = None,
) -> Waveform:
    """Any bits as one emission. With `silent` only the carrier is sent, for as long as the bits last."""
    burst = _checked_burst(bit_list, band, bit_rate, shift_hz, index)

    def no_tones(rate_hz: float, start_s: float, count: int) -> Complexes:
        """A bare carrier is a line midway between the tones on MF/HF, and silent audio on VHF."""
        level = 1 if band == "hf" else 0
        return burst.envelope(rate_hz, start_s, count) * np.complex64(level)

    hazard = Hazard.DISTRESS if call and call.is_alert else Hazard.NONE
    render = no_tones if silent else burst.tones
    tones = Waveform(
        f"dsc-{band}",
        (Emission(0.0, burst.duration_s, render, call, label, burst.ramp_s, hazard),),
        _DEFAULT_HZ[band],
        half_width_hz(burst.keying),
        _LEAST_TONES_RATE_HZ,
        bit_rate=burst.keying.bit_rate,
    )
    on_air = _on_hf(tones, burst) if band == "hf" else _on_vhf(tones, burst, silent)
    return replace(on_air, audio=Audio(tones, AUDIO_CENTER_HZ, usual_in_wav=True))


def _checked_burst(
    bit_list: list[int], band: str, bit_rate: float | None, shift_hz: float | None, index: float | None
) -> Burst:
    if band not in RAMP_S:
        raise SettingError(f"the band is vhf or hf, not {band!r}")
    if band == "hf" and index is not None:
        raise SettingError("the modulation index applies only to VHF")
    nominal = VHF if band == "vhf" else HF
    keying = replace(
        nominal,
        bit_rate=nominal.bit_rate if bit_rate is None else bit_rate,
        shift_hz=nominal.shift_hz if shift_hz is None else shift_hz,
    )
    index = VHF_INDEX if index is None else index
    check_range("bit rate", keying.bit_rate, nominal.bit_rate / 2, nominal.bit_rate * 2, "bit/s")
    check_range("shift", keying.shift_hz, 0, nominal.shift_hz * 2, "Hz")
    check_range("modulation index", index, 0, _MOST_INDEX)
    return Burst(np.array(bit_list, float), keying, RAMP_S[band], index)


def _on_hf(tones: Waveform, burst: Burst) -> Waveform:
    """The tones go on the air as they are. Nearly all their power lies within two bit rates of them."""
    half_hz = burst.keying.shift_hz / 2 + 2 * burst.keying.bit_rate
    return replace(tones, default_rate_hz=_DEFAULT_HF_RATE_HZ, bands_hz=((-half_hz, half_hz),))


def _on_vhf(tones: Waveform, burst: Burst, silent: bool) -> Waveform:
    """The tones phase-modulate a carrier, whose width follows from Carson's rule."""
    highest_audio_hz = AUDIO_CENTER_HZ + (burst.keying.shift_hz + burst.keying.bit_rate) / 2
    half_hz = (burst.index + 1) * highest_audio_hz
    sent = replace(burst, index=0.0) if silent else burst
    return replace(
        tones,
        emissions=(replace(tones.emissions[0], render=sent.phase_modulated),),
        half_width_hz=VHF_HALF_WIDTH_HZ,
        least_rate_hz=_LEAST_VHF_RATE_HZ,
        bands_hz=((-half_hz, half_hz),),
    )
