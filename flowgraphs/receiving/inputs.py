"""Decoding a whole file, capture or array in one call."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from typing import Unpack

import numpy as np

from ...dsp.arrays import Samples
from ...sdr.capture import Capture
from ...sdr.reader import open_capture
from ..common.errors import SettingError
from ..common.events import Event
from ..common.keywords import ReceiverKeywords
from ..signals import check_signals
from .decoder import Decoder
from .impatience import Impatient

# Chosen: 2 MB of complex samples, which bounds what the receivers hold at once.
_BLOCK_FRAMES = 1 << 18


def decode_capture(
    capture: Capture,
    *,
    signals: Iterable[str] = (),
    rejections: Counter[str] | None = None,
    searched: list[str] | None = None,
    progress: Callable[[int], None] | None = None,
    watch: Callable[[Samples], None] | None = None,
    **options: Unpack[ReceiverKeywords],
) -> Iterator[Event]:
    """Decode an open capture, and yield each event as it is found.

    Args:
        capture: From `gmdss.sdr.open_capture`.
        signals: Keys of `SIGNALS`. Without any, all that suit the capture are tried.
        rejections: The candidates that were turned down are counted in it, by signal and reason.
        searched: What is sought where is added to it, in words.
        progress: Is told how many frames each block held, once that is decoded.
        watch: Is shown each block, once that is decoded.
    """
    signals = check_signals(signals)
    stops = [segment.start_frame for segment in capture.segments[1:]]
    for segment, stop in zip(capture.segments, [*stops, None], strict=True):
        decoder = Decoder(
            capture.rate_hz,
            center_hz=segment.center_hz,
            kind=capture.kind,
            channels=capture.channels,
            signals=signals,
            start_s=segment.start_frame / capture.rate_hz,
            start_utc=segment.start_utc,
            file=capture.name,
            live=capture.is_pipe,
            eight_bit=capture.is_eight_bit,
            **options,
        )
        for note in decoder.notes:
            capture.note(note)
        if searched is not None:
            searched += [line for line in decoder.searched if line not in searched]
        stream = Impatient(decoder, capture.rate_hz) if capture.is_pipe else decoder
        for block in _blocks(capture, segment.start_frame, stop):
            yield from stream.process(block)
            if not len(block):
                continue
            if progress:
                progress(len(block))
            if watch:
                watch(block)
        yield from stream.finish()
        if rejections is not None:
            rejections.update(decoder.rejections)


def _blocks(capture: Capture, start: int, stop: int | None) -> Iterator[Samples]:
    if capture.is_pipe:
        return (block for block, _ in capture.arrivals())
    return capture.blocks(start, stop)


def decode_file(
    path: str | os.PathLike[str],
    *,
    rate_hz: float | None = None,
    center_hz: float | None = None,
    format: str | None = None,
    kind: str | None = None,
    ppm: float | None = None,
    signals: Iterable[str] = (),
    notes: list[str] | None = None,
    rejections: Counter[str] | None = None,
    searched: list[str] | None = None,
    progress: Callable[[int], None] | None = None,
    watch: Callable[[Samples], None] | None = None,
    **options: Unpack[ReceiverKeywords],
) -> list[Event]:
    """Decode a capture file, as `gmdss decode` does.

    Args:
        path: The file.
        rate_hz: The sample rate. This and the next four override what the file says.
        center_hz: The frequency that the radio was tuned to.
        format: A raw file's sample type, such as "cu8".
        kind: What two channels hold: "iq" or "audio".
        ppm: How fast the recording radio's reference ran, in parts per million.
        signals: Keys of `SIGNALS`. Without any, all that suit the capture are tried.
        notes: Guesses, conflicts and damage are added to it, in words.
        rejections: As in `decode_capture`.
        searched: As in `decode_capture`.
        progress: As in `decode_capture`.
        watch: As in `decode_capture`.

    Returns:
        Every event, in order of time.

    Raises:
        CaptureError: The file cannot be read, or nothing gives its rate.
        SettingError: An argument is out of range.

    Example:
        >>> from gmdss.flowgraphs import decode_file, generate
        >>> from gmdss.flowgraphs.beacon import bursts
        >>> written = generate(bursts(), "burst.sigmf-meta", cn0_dbhz=40, seed=1)
        >>> [(event.signal, round(event.time_s, 2)) for event in decode_file("burst.sigmf-meta")]
        [('beacon', 0.25)]
    """
    capture = open_capture(path, rate_hz=rate_hz, center_hz=center_hz, format=format, kind=kind, ppm=ppm)
    found = decode_capture(
        capture,
        signals=signals,
        rejections=rejections,
        searched=searched,
        progress=progress,
        watch=watch,
        **options,
    )
    events = _in_order(found)
    if notes is not None:
        notes += capture.notes
    return events


def decode_samples(
    samples: Samples,
    rate_hz: float,
    *,
    center_hz: float | None = None,
    kind: str | None = None,
    channels: int = 1,
    signals: Iterable[str] = (),
    start_s: float = 0.0,
    start_utc: datetime | None = None,
    file: str | None = None,
    live: bool = False,
    eight_bit: bool = False,
    **options: Unpack[ReceiverKeywords],
) -> list[Event]:
    """Decode an array. The arguments that are not described here are those of `Decoder`.

    Args:
        samples: Complex for IQ, real for audio; or of shape (frames, 2) for I and Q.
        rate_hz: The sample rate.
        kind: "iq", "audio" or "either". By default the samples' type and shape decide.

    Returns:
        Every event, in order of time.

    Raises:
        SettingError: The samples hold NaN, or an argument is out of range.
    """
    samples = np.asarray(samples)
    if not np.isfinite(samples).all():
        raise SettingError("the samples hold NaN or infinity")
    if kind is None:
        kind = "iq" if np.iscomplexobj(samples) or samples.ndim == 2 else "audio"
    decoder = Decoder(
        rate_hz,
        center_hz=center_hz,
        kind=kind,
        channels=channels,
        signals=signals,
        start_s=start_s,
        start_utc=start_utc,
        file=file,
        live=live,
        eight_bit=eight_bit,
        **options,
    )
    events = []
    for start in range(0, len(samples), _BLOCK_FRAMES):
        events += decoder.process(samples[start : start + _BLOCK_FRAMES])
    return _in_order(events + decoder.finish())


def _in_order(events: Iterable[Event]) -> list[Event]:
    return sorted(events, key=lambda event: event.time_s)
