"""A station that acknowledges the calls addressed to it, when the channel is free."""

import random
from collections.abc import Callable
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from ...codec.dsc import DscCall, compose
from ...codec.dsc.replies import acknowledgement
from ...codec.positions import OwnPosition
from ...dsp.arrays import Samples
from ...dsp.spectra import analyser_frames
from ..common.errors import USER_ERRORS, NeedsConsent, Refused, SettingError
from ..common.events import Event
from ..common.frequency_plan import CHANNEL_70_HZ, HF_FREQUENCIES_HZ
from ..common.keywords import GuardKeywords
from ..dsc import calls
from ..receiving.position_feed import present_fix
from .guard import Plan, transmit
from .listener import Heard, Listener
from .tuning import transmit_level


@dataclass(frozen=True)
class _Channel:
    """How a band's channel is judged to be free."""

    waiting_unit_s: float
    half_width_hz: float
    noise_reach_hz: float
    """The noise is judged beside the channel, out to here."""
    busy_ratio: float
    """It is busy at this many times the noise."""
    same_channel_hz: float
    """A call this close to it came on it."""


# Chosen: the ratios lie clear of noise's spread over one pause. The last figure is half of a VHF channel; and
# on MF/HF a dial frequency taken for the centre, by a radio that is off.
_CHANNELS = {
    "dsc-vhf": _Channel(
        waiting_unit_s=0.05,
        half_width_hz=6000.0,
        noise_reach_hz=15e3,
        busy_ratio=1.35,
        same_channel_hz=12.5e3,
    ),
    "dsc-hf": _Channel(
        waiting_unit_s=0.1, half_width_hz=150.0, noise_reach_hz=2500.0, busy_ratio=2.0, same_channel_hz=4e3
    ),
}
# Chosen: the channel must be free for this many waiting units, and a random part of one more.
_PAUSE_UNITS = 4
# Chosen: the noise is judged from this many half widths outwards, clear of a call's skirts.
_NOISE_FROM_HALF_WIDTHS = 1.4
# Chosen: samples that have queued for longer show how the channel was, not how it is.
_MOST_BACKLOG_S = 0.15
# Chosen: the transmitter is on for no longer than a reply needs.
_REPLY_PAD_S = 0.02
# Chosen: by now the caller has stopped waiting.
_GIVE_UP_S = 60.0
# Chosen: a flood of calls must not keep the transmitter on.
_MOST_WAITING = 8


@dataclass
class _Waiting:
    reply: DscCall
    signal: str
    frequency_hz: float
    pause_s: float
    waited_s: float = 0.0


class Answerer:
    """Give it each step of its listener. `sending` are the options of `transmit`."""

    def __init__(
        self,
        mmsi: str,
        position: OwnPosition = None,
        notify: Callable[[str], None] | None = None,
        **sending: Unpack[GuardKeywords],
    ) -> None:
        if sending.get("dummy_load") is not True:
            raise Refused("answering transmits, and nothing is sent without --dummy-load")
        self._mmsi, self._position, self._sending = compose(sender=mmsi).sender or "", position, sending
        self._notify = notify or (lambda text: None)
        self._waiting: list[_Waiting] = []
        self._recent: list[Samples] = []

    @property
    def is_waiting(self) -> bool:
        return bool(self._waiting)

    def check(self, listener: Listener) -> None:
        """Refuse now what would fail at the first call."""
        radio = listener.reception.radio
        if radio.sending is None:
            raise SettingError(f"{radio.name} cannot transmit, so it cannot answer")
        if not _CHANNELS.keys() & set(listener.signals):
            raise SettingError("answering needs --signal dsc-vhf or dsc-hf")
        transmit_level(radio, self._sending.get("gain_db"))

    def step(self, listener: Listener, heard: Heard) -> None:
        for event in heard.events:
            self._consider(event, listener)
        if not self._waiting or not len(heard.band):
            return
        waiting, rate_hz = self._waiting[0], listener.band_rate_hz
        waiting.waited_s += len(heard.band) / rate_hz
        if heard.piece.is_after_gap:
            self._recent = []
        self._recent.append(heard.band)
        if sum(map(len, self._recent)) < waiting.pause_s * rate_hz:
            return
        samples, self._recent = np.concatenate(self._recent), []
        is_fresh = listener.reception.backlog_s < _MOST_BACKLOG_S
        offset_hz = waiting.frequency_hz - (listener.band_center_hz or 0)
        if is_fresh and _is_free(samples, rate_hz, offset_hz, _CHANNELS[waiting.signal]):
            self._send(self._waiting.pop(0), listener)
        elif waiting.waited_s > _GIVE_UP_S:
            self._notify(f"not answered, as the channel stayed busy: {self._waiting.pop(0).reply.headline}")

    def _consider(self, event: Event, listener: Listener) -> None:
        if not isinstance(event.message, DscCall) or event.frequency_hz is None:
            return
        band, heard_hz = event.signal.removeprefix("dsc-"), event.frequency_hz
        reply = acknowledgement(event.message, self._mmsi, band, present_fix(self._position))
        if not reply or len(self._waiting) >= _MOST_WAITING:
            return
        if any(reply == other.reply for other in self._waiting):
            return
        usual_hz = (CHANNEL_70_HZ,) if band == "vhf" else HF_FREQUENCIES_HZ
        channel_hz = min((*usual_hz, listener.band_center_hz or 0), key=lambda hertz: abs(hertz - heard_hz))
        channel = _CHANNELS[event.signal]
        if abs(channel_hz - heard_hz) > channel.same_channel_hz:
            self._notify(f"not answered, as the call came on another channel: {event.headline}")
            return
        pause_s = channel.waiting_unit_s * (_PAUSE_UNITS + random.random())
        self._waiting.append(_Waiting(reply, event.signal, channel_hz, pause_s))

    def _send(self, waiting: _Waiting, listener: Listener) -> None:
        def announce(plan: Plan) -> None:
            self._notify(f"answering {waiting.reply.to}: {waiting.reply.headline}")

        waveform = calls(waiting.reply, waiting.signal.removeprefix("dsc-"))
        try:
            with listener.reception.lent() as radio:
                sent = transmit(
                    waveform,
                    radio,
                    frequency_hz=waiting.frequency_hz,
                    pad_s=_REPLY_PAD_S,
                    announce=announce,
                    **self._sending,
                )
        except NeedsConsent as refusal:
            self._notify(f"not answered: {refusal.cause}, which needs --allow-distress")
        except USER_ERRORS as error:
            self._notify(f"not answered: {error}")
        else:
            for note in sent.notes:
                self._notify(note)


def _is_free(samples: Samples, rate_hz: float, offset_hz: float, channel: _Channel) -> bool:
    half_hz = channel.half_width_hz
    frequencies_hz, frames = analyser_frames(samples, rate_hz, half_hz / 4)
    distances_hz = np.abs(frequencies_hz - offset_hz)
    is_beside = (distances_hz > _NOISE_FROM_HALF_WIDTHS * half_hz) & (distances_hz < channel.noise_reach_hz)
    noise = np.median(frames.mean(axis=0)[is_beside])
    # The last third counts on its own, in case a call has just begun.
    levels = [part[:, distances_hz < half_hz].mean() for part in (frames, frames[-len(frames) // 3 :])]
    return bool(max(levels) < channel.busy_ratio * noise)
