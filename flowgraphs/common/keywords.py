"""The keyword options that several public calls share, as types that an editor can complete and check."""

import os
from collections.abc import Sequence
from typing import TypedDict

from ...codec.positions import OwnPosition


class FileKeywords(TypedDict, total=False):
    """How to read a capture file. Each overrides what the file says."""

    rate_hz: float | None
    """The sample rate."""
    center_hz: float | None
    """The frequency that the radio was tuned to."""
    format: str | None
    """A raw file's sample type, such as "cu8"."""
    kind: str | None
    """What two channels hold: "iq" or "audio"."""
    ppm: float | None
    """How fast the recording radio's reference ran, in parts per million."""


class ReceiverKeywords(TypedDict, total=False):
    """What the user asks of the receivers. Each signal reads those that concern it."""

    layout: str
    """The beacon layout to read: "current" (the default), "1993" or "rls-2015"."""
    frames: bool
    """Report each Inmarsat-C frame too."""
    services: Sequence[str]
    """The EGC services to show beside the mandatory ones; by default all public ones."""
    position: OwnPosition
    """The ship's latitude and longitude, or a function for them. EGC messages for other areas are hidden."""
    combine: bool
    """Add up a first-generation beacon's bursts that are too weak to be read alone."""
    visits: bool
    """False seeks signals only on their own channels."""


class NoiseKeywords(TypedDict, total=False):
    """What surrounds a signal that is made."""

    cn0_dbhz: float | None
    """Add white noise, to this ratio of the carrier's power to the noise power in 1 Hz."""
    ebn0_db: float | None
    """The same, as the energy of a channel bit over the noise density."""
    pad_s: float
    """The time before the first emission and after the last; by default 0.25 s."""
    seed: int | None
    """Makes the noise repeatable."""


class GeneratorKeywords(NoiseKeywords, total=False):
    """How a waveform becomes samples."""

    rate_hz: float | None
    """The sample rate; by default the signal's usual one."""
    center_hz: float | None
    """The frequency that a radio would have been tuned to; by default the carrier's."""
    frequency_hz: float | None
    """The carrier. By default its usual channel, if that is in view with no offset; else the centre."""
    offset_hz: float
    """Moves the carrier by this much."""
    audio: bool
    """Make a receiver's audio in place of IQ."""
    deemphasis: bool
    """Pass an FM receiver's audio through 750 µs of de-emphasis."""


class TuningKeywords(TypedDict, total=False):
    """How to set a radio."""

    center_hz: float | None
    """Tune exactly here. By default the radio is tuned beside the signal. Of a pipe: where it is tuned."""
    rate_hz: float | None
    """The sample rate; by default one that suits the radio and holds the signal."""
    gain_db: float | None
    """By default a fixed, middling gain for receiving, and the lowest level for sending."""
    antenna: str | None
    """The radio's port, as `gmdss devices` names it."""
    ppm: float
    """How fast the radio's reference runs, in parts per million."""


class RadioKeywords(TuningKeywords, total=False):
    """How to set a radio, or read a pipe, for receiving."""

    bias_tee: bool
    """Feed the antenna's amplifier while receiving."""
    format: str | None
    """A pipe's sample type, such as "cu8"."""
    kind: str | None
    """What a pipe's two channels hold: "iq" or "audio"."""


class ListenerKeywords(RadioKeywords, ReceiverKeywords, total=False):
    """How to set a radio, and what to ask of the receivers."""


class TransmitKeywords(TuningKeywords, NoiseKeywords, total=False):
    """How to set a transmitter, and the noise to send with the signal."""


class GuardKeywords(TuningKeywords, total=False):
    """What a procedure that transmits passes on to `transmit`."""

    dummy_load: bool
    """Your word that the output ends in a load or a shielded bench. Nothing is sent without it."""
    allow_distress: bool
    """The second consent, for distress content and for frequencies with a listening watch."""
    log: str | os.PathLike[str] | None
    """The file in which each transmission is logged first."""
