"""The transmit chain: call, bits, tones, and on VHF phase modulation."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...codec.dsc import DscCall, compose, framing
from ...codec.dsc.commands import AUTOMATIC, INDIVIDUAL
from ...codec.dsc.identities import station
from ...dsp.arrays import Complexes, phasor
from ...dsp.dsc.modulator import AUDIO_CENTER_HZ, HF, VHF, envelope, keyed_cycles
from ..common.errors import SettingError, check_range
from ..common.frequency_plan import CHANNEL_10_HZ, CHANNEL_70_HZ, MF_CALLING_HZ
from ..common.waveform import Audio, Emission, Hazard, Waveform

MOST_CALLS = 10_000
TEST_SIGNALS = ("b", "y", "dots", "carrier")
_ATTEMPT_PERIOD_S = (210.0, 270.0)
_RAMP_S = {"vhf": 0.003, "hf": 0.01}
# Routine frequencies where there is one; ATIS goes on a working channel, here 10.
_DEFAULT_HZ = {"vhf": CHANNEL_70_HZ, "hf": MF_CALLING_HZ, "atis": CHANNEL_10_HZ}


def calls(
    call: DscCall | None = None,
    band: str = "vhf",
    *,
    count: int = 1,
    period_s: float | None = None,
    alerts: int | None = None,
    dots: int | None = None,
    seed: int | None = None,
    **shape: Any,
) -> Waveform:
    """A call, `count` times; by default a test call between made-up stations.

    A distress alert goes as an attempt: five alerts with no gap, then the expansion. Attempts repeat after
    3.5 to 4.5 minutes and other calls after 1 s of silence, unless `period_s` is given.
    `shape` takes `bit_rate`, `shift_hz` and, on VHF, the modulation `index`.
    """
    call = call or compose(band=band)
    if framing.LOST in (*call.symbols, *(call.expansion or ())) or not call.symbols:
        raise SettingError("a call with lost symbols cannot be sent")
    is_alert = call.type == "distress_alert"
    if alerts is not None and not is_alert:
        raise SettingError("only a distress alert is sent several times in one attempt")
    alerts = (5 if is_alert else 1) if alerts is None else alerts
    dots = dot_count(call, band) if dots is None else dots
    check_range("count", count, 1, MOST_CALLS)
    check_range("alerts", alerts, 1, 5)
    check_range("dots", dots, 0, 2000)
    bits = framing.bits(call.symbols, None, dots) * (alerts - 1) + framing.bits(
        call.symbols, call.expansion, dots
    )
    if call.type == "atis":
        shape.setdefault("index", 1.0)
    waveform = keyed(bits, band, call, " ".join(map(str, call.symbols + (call.expansion or ()))), **shape)
    if period_s is not None:
        check_range("period", period_s, round(waveform.duration_s + 2 * _RAMP_S[band], 3), 3600, "s")
    periods_s = np.full(count - 1, period_s or waveform.duration_s + 1)
    if is_alert and period_s is None:
        periods_s = np.random.default_rng(seed).uniform(*_ATTEMPT_PERIOD_S, count - 1)
    waveform = waveform.repeated(periods_s.tolist())
    return replace(waveform, frequency_hz=_DEFAULT_HZ["atis"]) if call.type == "atis" else waveform


def steady(kind: str, band: str = "vhf", *, duration_s: float = 5.0, **shape: Any) -> Waveform:
    """A test signal of TCN 68-201 clause 4.8: "b", "y", "dots" or "carrier"."""
    if kind not in TEST_SIGNALS:
        raise SettingError(f"the test signal is one of {', '.join(TEST_SIGNALS)}, not {kind!r}")
    check_range("duration", duration_s, 0.02, 600, "s")
    places = np.arange(round(duration_s * (shape.get("bit_rate") or (VHF if band == "vhf" else HF).bit_rate)))
    bits = places % 2 if kind == "dots" else np.full(len(places), kind == "y")
    return keyed(bits.tolist(), band, None, f"test signal: {kind}", silent=kind == "carrier", **shape)


def example(name: str) -> Waveform:
    return calls(band=name.removeprefix("dsc-"))


def dot_count(call: DscCall, band: str) -> int:
    """200 on MF/HF where a scanning receiver must have time to stop."""
    if band == "vhf" or call.symbols[0] not in (INDIVIDUAL, AUTOMATIC):
        return 20 if band == "vhf" else 200
    to_coast = "coast" in station(call.to or "")[0]
    return 20 if (to_coast or call.symbols[-2] == framing.ACK) and not call.is_acs else 200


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
    if band not in _RAMP_S:
        raise SettingError(f"the band is vhf or hf, not {band!r}")
    if band == "hf" and index is not None:
        raise SettingError("the modulation index applies only to VHF")
    nominal, ramp_s = VHF if band == "vhf" else HF, _RAMP_S[band]
    keying = replace(
        nominal,
        bit_rate=nominal.bit_rate if bit_rate is None else bit_rate,
        shift_hz=nominal.shift_hz if shift_hz is None else shift_hz,
    )
    index = 2.0 if index is None else index
    check_range("bit rate", keying.bit_rate, nominal.bit_rate / 2, nominal.bit_rate * 2, "bit/s")
    check_range("shift", keying.shift_hz, 0, nominal.shift_hz * 2, "Hz")
    check_range("modulation index", index, 0, 4)
    bits = np.array(bit_list, float)
    duration_s = len(bits) / keying.bit_rate

    def tones(rate_hz: float, start_s: float, count: int) -> Complexes:
        level = envelope(duration_s, ramp_s, rate_hz, start_s, count)
        if silent:
            return level * np.complex64(band == "hf")
        return phasor(keyed_cycles(bits, keying, rate_hz, start_s, count)) * level

    def phase_modulated(rate_hz: float, start_s: float, count: int) -> Complexes:
        cycles = keyed_cycles(bits, keying, rate_hz, start_s, count)
        tone = phasor(cycles + AUDIO_CENTER_HZ * (start_s + np.arange(count) / rate_hz)).imag
        return phasor(tone * (0 if silent else index / (2 * np.pi))) * envelope(
            duration_s, ramp_s, rate_hz, start_s, count
        )

    emission = Emission(
        0.0,
        duration_s,
        tones,
        call,
        label,
        ramp_s,
        Hazard.DISTRESS if call and call.is_alert else Hazard.NONE,
    )
    half_width_hz = keying.shift_hz / 2 + keying.bit_rate * 0.75
    plain = Waveform(
        f"dsc-{band}", (emission,), _DEFAULT_HZ[band], half_width_hz, 1000.0, bit_rate=keying.bit_rate
    )
    audio = Audio(plain, AUDIO_CENTER_HZ, usual_in_wav=True)
    if band == "hf":
        half_hz = keying.shift_hz / 2 + 2 * keying.bit_rate
        return replace(plain, audio=audio, default_rate_hz=12_000.0, bands_hz=((-half_hz, half_hz),))
    emissions = (replace(emission, render=phase_modulated),)
    # Carson's rule.
    half_hz = (index + 1) * (AUDIO_CENTER_HZ + (keying.shift_hz + keying.bit_rate) / 2)
    return replace(
        plain,
        emissions=emissions,
        half_width_hz=7000.0,
        least_rate_hz=16_000.0,
        audio=audio,
        bands_hz=((-half_hz, half_hz),),
    )
