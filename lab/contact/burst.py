"""Sends a test-coded beacon burst on a harmless frequency, and checks that all of it arrives."""

import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ...codec.beacon import BeaconMessage, compose
from ...dsp.downconverter import Downconverter
from ...flowgraphs.beacon import bursts
from ...flowgraphs.beacon.event import BeaconDetails, BeaconEvent
from ...flowgraphs.captures.clips import Clip
from ...flowgraphs.common.errors import SettingError
from ...flowgraphs.common.frequency_plan import ISM_HZ
from ...flowgraphs.live.devices import Attached
from ...flowgraphs.live.guard import transmit
from ...flowgraphs.live.listener import Listener
from ...sdr.radios.radio import holds
from .checks import Check

# Chosen: next to no silence, so that a radio which drops its first or last samples drops a part of the burst.
_PAD_S = 0.005
# Chosen: time for the receiver to settle before the burst, and for its last samples to be decoded after it.
_MARGIN_S = 1.0
# Chosen: so many bits of the identity are drawn at random, so that two tests seldom share one.
_TEST_DATA_BITS = 24
# Chosen: from here up, the envelope's edges can be placed to a millisecond or two.
_LEAST_CN0_DBHZ = 45.0
# Chosen: the envelope is taken this far on each side of the carrier, which holds nearly all of the power.
_ENVELOPE_HZ = 2500.0
# Chosen: it is smoothed over this time.
_SMOOTHING_S = 0.004
# Chosen: the burst's length may be off by the smoothing and by what noise does to its edges.
_LENGTH_TOLERANCE_S = 0.006
# Chosen: the burst takes up about half of the clip, so these give the power without it and with it.
_OFF_ON_PERCENTILES = (10, 80)


def burst_arrives(radio: Attached, receiver: str, level_db: float | None, ppm: float) -> Check:
    """The caller has the operator's word that the output ends in a load."""
    frequency_hz = _harmless_frequency_hz(radio)
    # A new identity each time, so that nothing left in a buffer can pass for it.
    message = compose(test_data=random.randrange(1 << _TEST_DATA_BITS))
    waveform = bursts(message)
    has_begun = threading.Event()
    with (
        Listener(receiver, ["beacon"], frequency_hz=frequency_hz, keep_samples=True) as listener,
        ThreadPoolExecutor(1) as pool,
    ):
        clips = pool.submit(_clips, listener, has_begun)
        try:
            has_begun.wait(3 * _MARGIN_S)
            sent = transmit(
                waveform,
                radio.device,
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
    for clip in clips.result():
        if isinstance(clip.event, BeaconEvent) and clip.event.message.hex_id == message.hex_id:
            return _judged(clip, clip.event.details, message, waveform.duration_s, frequency_hz)
    cure = "check the cable, raise --level, or the radio drops much of it"
    return Check("burst", "fail", f"{where}, {receiver} did not hear it: {cure}")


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


def _judged(
    clip: Clip, details: BeaconDetails, message: BeaconMessage, sent_s: float, frequency_hz: float
) -> Check:
    where = f"on {frequency_hz / 1e6:g} MHz"
    cn0_dbhz = details["cn0_dbhz"]
    if cn0_dbhz is None or cn0_dbhz < _LEAST_CN0_DBHZ:
        return Check("burst", "inconclusive", f"{where}, it is too weak to see its ends: raise --level")
    heard_s = _time_on_s(clip)
    text = f"{where}, {1000 * heard_s:.0f} of {1000 * sent_s:.0f} ms arrived"
    value = round(heard_s, 3)
    if abs(heard_s - sent_s) > _LENGTH_TOLERANCE_S:
        return Check("burst", "fail", text, value, "s")
    if details["received_hex"] != message.hex:
        return Check("burst", "fail", f"{text}, but with wrong bits", value, "s")
    apart_ppm = 1e6 * (clip.offset_hz + (clip.center_hz or frequency_hz) - frequency_hz) / frequency_hz
    text += f", every bit right, at {cn0_dbhz:.0f} dB-Hz; the radios are {abs(apart_ppm):.1f} ppm apart"
    return Check("burst", "pass", text, value, "s")


def _time_on_s(clip: Clip) -> float:
    channel = Downconverter(clip.rate_hz, clip.offset_hz, _ENVELOPE_HZ, 4 * _ENVELOPE_HZ, 2 * _ENVELOPE_HZ)
    size = round(_SMOOTHING_S * channel.output_rate_hz)
    power = np.convolve(np.abs(channel.whole(clip.samples)) ** 2, np.ones(size) / size, "same")
    off, on = np.percentile(power, _OFF_ON_PERCENTILES)
    return float(np.count_nonzero(power > (off + on) / 2) / channel.output_rate_hz)
