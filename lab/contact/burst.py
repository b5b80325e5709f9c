"""Sends a test-coded beacon burst on a harmless frequency, and checks that all of it arrives."""

import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ...codec.beacon import BeaconMessage, compose
from ...dsp.downconverter import Downconverter
from ...flowgraphs.beacon import bursts
from ...flowgraphs.captures.clips import Clip
from ...flowgraphs.common.errors import SettingError
from ...flowgraphs.common.frequency_plan import ISM_HZ
from ...flowgraphs.live.devices import Attached
from ...flowgraphs.live.guard import transmit
from ...flowgraphs.live.listener import Listener
from ...sdr.radios.radio import holds
from .checks import Check

# Next to no silence, so that a radio which drops its first or last samples drops a part of the burst.
_PAD_S = 0.005
# For the receiver to settle before the burst, and for its last samples to be decoded after it.
_MARGIN_S = 1.0
# From here up, the envelope's edges can be placed to a millisecond or two.
_LEAST_CN0_DBHZ = 45.0
_ENVELOPE_HZ, _SMOOTHING_S, _LENGTH_TOLERANCE_S = 2500.0, 0.004, 0.006


def burst_arrives(radio: Attached, receiver: str, level_db: float | None, ppm: float) -> Check:
    """The caller has the operator's word that the output ends in a load."""
    device, frequency_hz = radio.device, _harmless_frequency_hz(radio)
    # A new identity each time, so that nothing left in a buffer can pass for it.
    message = compose(test_data=random.randrange(1 << 24))
    waveform, has_begun = bursts(message), threading.Event()
    with (
        Listener(receiver, ["beacon"], frequency_hz=frequency_hz, keep_samples=True) as listener,
        ThreadPoolExecutor(1) as pool,
    ):
        clips = pool.submit(_clips, listener, has_begun)
        try:
            has_begun.wait(3 * _MARGIN_S)
            sent = transmit(
                waveform,
                device,
                dummy_load=True,
                frequency_hz=frequency_hz,
                pad_s=_PAD_S,
                gain_db=level_db,
                ppm=ppm,
            )
            time.sleep(_MARGIN_S)
        finally:
            listener.stop()
    where = f"on {frequency_hz / 1e6:g} MHz"
    if sent.underflows:
        return Check("burst", "fail", f"{where}, the transmitter ran out of samples")
    if listener.reception.overflows:
        return Check("burst", "inconclusive", f"{where}, {receiver} lost samples; test that radio first")
    ours = [clip for clip in clips.result() if getattr(clip.event.message, "hex_id", None) == message.hex_id]
    if not ours:
        cure = "check the cable, raise --level, or the radio drops much of it"
        return Check("burst", "fail", f"{where}, {receiver} did not hear it: {cure}")
    return _judged(ours[0], message, waveform.duration_s, frequency_hz)


def _harmless_frequency_hz(radio: Attached) -> float:
    if radio.sending is None:
        raise SettingError(f"{radio.device} cannot transmit, so leave out --dummy-load and --listen-on")
    return next((hertz for hertz in ISM_HZ if holds(radio.sending.frequencies_hz, hertz)), ISM_HZ[0])


def _clips(listener: Listener, has_begun: threading.Event) -> list[Clip]:
    clips = []
    for heard in listener.steps():
        has_begun.set()
        clips += [listener.clip(event) for event in heard.events]
    return clips


def _judged(clip: Clip, message: BeaconMessage, sent_s: float, frequency_hz: float) -> Check:
    fields, where = clip.event.as_dict(), f"on {frequency_hz / 1e6:g} MHz"
    cn0_dbhz = fields["cn0_dbhz"]
    if not isinstance(cn0_dbhz, float) or cn0_dbhz < _LEAST_CN0_DBHZ:
        return Check("burst", "inconclusive", f"{where}, it is too weak to see its ends: raise --level")
    heard_s = _time_on_s(clip)
    text, value = f"{where}, {1000 * heard_s:.0f} of {1000 * sent_s:.0f} ms arrived", round(heard_s, 3)
    if abs(heard_s - sent_s) > _LENGTH_TOLERANCE_S:
        return Check("burst", "fail", text, value, "s")
    if fields["received_hex"] != message.hex:
        return Check("burst", "fail", f"{text}, but with wrong bits", value, "s")
    apart_ppm = 1e6 * (clip.offset_hz + (clip.center_hz or frequency_hz) - frequency_hz) / frequency_hz
    text += f", every bit right, at {cn0_dbhz:.0f} dB-Hz; the radios are {abs(apart_ppm):.1f} ppm apart"
    return Check("burst", "pass", text, value, "s")


def _time_on_s(clip: Clip) -> float:
    channel = Downconverter(clip.rate_hz, clip.offset_hz, _ENVELOPE_HZ, 4 * _ENVELOPE_HZ, 2 * _ENVELOPE_HZ)
    size = round(_SMOOTHING_S * channel.output_rate_hz)
    power = np.convolve(np.abs(channel.whole(clip.samples)) ** 2, np.ones(size) / size, "same")
    # The burst takes up about half of the clip.
    off, on = np.percentile(power, [10, 80])
    return float(np.count_nonzero(power > (off + on) / 2) / channel.output_rate_hz)
