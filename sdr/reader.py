"""Opens any capture, in three steps.

1. The table of formats gives the row that fits the file's first bytes or its name.
2. That format's module opens the file, and says what its header states.
3. The rate, the centre, the start and the kind are settled between the header, the name and the options.
"""

import os
import sys
from dataclasses import replace
from io import BufferedIOBase
from pathlib import Path
from typing import cast

from .capture import Capture
from .capture_names import with_implied_ending
from .errors import CaptureError, RateUnknown
from .file_names import NameFacts, read_name
from .formats.base import FILE_HEAD_BYTES, STREAM_HEAD_BYTES, Request
from .formats.table import WAV, CaptureFormat, format_of_stream, format_to_read, raw_type
from .sample_format import SampleFormat
from .sources import FileSource, StreamSource
from .stereo import is_plainly_audio

# Chosen: too narrow for any of our signals, so a lower rate is a slip, such as 48 for 48k.
LEAST_RATE_HZ = 500.0
# Chosen: just above the 61.44 MS/s of the fastest common radios.
MOST_RATE_HZ = 64e6
# Chosen: far above any radio, so a higher centre is a slip or a damaged header.
MOST_CENTER_HZ = 1e12
# Chosen: the worst crystals are 150 ppm off.
MOST_PPM = 500.0
# Chosen: below the lowest maritime channel, 490 kHz, a frequency in a name is a tone, a width or a rate.
_LEAST_NAMED_CENTER_HZ = 400e3
# Chosen: people write 2MHz for 2.048 MS/s, which is 2.3 % off.
_ROUNDED_RATE_SHARE = 0.03
# The beacons' band, as people call it.
_BEACON_BANDS_NAME_HZ = 406e6
# C/S T.012: channel B, the lowest on which distress beacons send.
_FIRST_BEACON_CHANNEL_HZ = 406.025e6
# Chosen: headers and names hold whole hertz, so an option within half of one agrees with them.
_OPTION_ROUNDING_HZ = 0.5
# Chosen: some recorders name their files in whole kilohertz.
_NAME_ROUNDING_HZ = 1000
# Chosen: the highest usual rate of a sound card. Two channels at a higher one are I and Q.
_MOST_AUDIO_RATE_HZ = 192e3


def open_capture(
    path: str | os.PathLike[str],
    *,
    rate_hz: float | None = None,
    center_hz: float | None = None,
    format: str | None = None,
    kind: str | None = None,
    ppm: float | None = None,
) -> Capture:
    """Open a capture file of any known format, or standard input.

    The format is told from the file's first bytes or from its name. An argument overrides the file's header,
    and the header overrides what the file's name says. Each guess and conflict is put in the capture's
    `notes`. The samples stay on the disk until they are asked for.

    Args:
        path: The file, or "-" for standard input. A SigMF pair may be named without its extension.
        rate_hz: The sample rate, in samples a second. A raw file needs it, unless its name holds it.
        center_hz: The radio frequency that 0 Hz in the samples stands for. 0 makes it unknown.
        format: The type of raw samples: "cu8", "cs8", "cs16" or "cf32" for IQ, "s16" or "f32" for audio.
        kind: "iq" or "audio", for two channels that could be either.
        ppm: How fast the recorder's reference ran, in parts per million. The rate and every centre are
            multiplied by 1 + ppm / 1e6.

    Returns:
        What is known of the capture, and the means to read its samples.

    Raises:
        CaptureError: The file cannot be read, is no capture, holds no samples or does not say its rate; or
            an argument is out of range.

    Example:
        A raw file has no header, so its rate and centre are taken from its name.

        >>> import numpy as np
        >>> from gmdss.sdr import open_capture
        >>> np.zeros(24_000, np.complex64).tofile("bench_406.04MHz_48ksps.cf32")
        >>> capture = open_capture("bench_406.04MHz_48ksps.cf32")
        >>> capture.kind, capture.rate_hz, capture.center_hz, capture.duration_s
        ('iq', 48000.0, 406040000.0, 0.5)
        >>> capture.notes
        ['taken from the name: sample rate 48000 S/s, centre 406.04 MHz']
        >>> capture.read(0, 1000).shape
        (1000, 2)
    """
    if ppm is not None and not -MOST_PPM <= ppm <= MOST_PPM:
        raise CaptureError(f"ppm: {ppm:.10g} is outside {-MOST_PPM:g} to {MOST_PPM:g}")
    named = read_name(Path(path).name)
    capture = _open(os.fspath(path), named, format, rate_hz)
    guesses = [
        *_settle_rate(capture, named, rate_hz),
        *_settle_center(capture, named, center_hz),
        *_settle_start(capture, named),
        *_settle_kind(capture, named, kind),
    ]
    if guesses:
        capture.note(f"taken from the name: {', '.join(guesses)}")
    if ppm:
        _correct_reference(capture, ppm)
    return capture


def standard_input() -> BufferedIOBase:
    if sys.stdin is None or sys.stdin.isatty():
        raise CaptureError("standard input is a terminal; pipe samples into it")
    return cast(BufferedIOBase, sys.stdin.buffer)


def says_wav(format: str | None) -> bool:
    """`--format wav` names no sample type: it says that a header will."""
    return format is not None and format.lower() == "wav"


def _open(name: str, named: NameFacts, format: str | None, rate_hz: float | None) -> Capture:
    """The capture as its header states it."""
    asked = SampleFormat.parse(format) if format and not says_wav(format) else None
    try:
        if name == "-":
            row, capture = _open_stream(standard_input(), asked)
        else:
            row, capture = _open_file(with_implied_ending(Path(name)), named, asked, rate_hz)
    except OSError as error:
        raise CaptureError(f"cannot be read: {error.strerror or error}") from None
    capture.name = name
    capture.is_pipe = isinstance(capture.source, StreamSource)
    if capture.frame_count == 0:
        raise CaptureError("it holds no samples")
    if isinstance(capture.source, FileSource) and capture.source.spare_bytes:
        capture.note("a partial last sample was left out")
    if says_wav(format) and capture.container != WAV.name:
        capture.note("--format wav is not used: the file has no WAV header")
    if asked and not row.takes_format_option:
        capture.note(f"--format does not apply to a {capture.container} file, whose header states it")
    return capture


def _open_file(
    path: Path, named: NameFacts, asked: SampleFormat | None, rate_hz: float | None
) -> tuple[CaptureFormat, Capture]:
    if path.is_dir():
        raise CaptureError("this is a folder; name the files in it, or use `gmdss replay`")
    is_pipe = path.exists() and not path.is_file()
    if is_pipe:
        if not asked and (implied := raw_type(path.name)):
            asked = SampleFormat.parse(implied)
        return _open_stream(path.open("rb"), asked)
    with path.open("rb") as file:
        head = file.read(FILE_HEAD_BYTES)
    if not head:
        raise CaptureError("the file is empty")
    row = format_to_read(path.name, head, has_format_option=asked is not None)
    return row, row.load().open_file(Request(path, head, named, asked, rate_hz))


def _open_stream(stream: BufferedIOBase, asked: SampleFormat | None) -> tuple[CaptureFormat, Capture]:
    head = stream.read(STREAM_HEAD_BYTES)
    if not head:
        raise CaptureError("the input is empty")
    row = format_of_stream(head)
    return row, row.load().open_stream(stream, head, asked)


def _settled(
    capture: Capture, what: str, given: float | None, stated: float | None, named: float | None
) -> float | None:
    """An option beats the header, and the header beats the name, which is often rounded."""
    known = stated or named
    if given is not None and known and abs(given - known) > _OPTION_ROUNDING_HZ:
        capture.note(f"the {what} given, {given:.10g} Hz, overrides the file's {known:.10g} Hz")
    elif given is None and stated and named and abs(stated - named) > _NAME_ROUNDING_HZ:
        capture.note(f"the header's {what}, {stated:.10g} Hz, is used; the name says {named:.10g} Hz")
    return known if given is None else given


def _settle_rate(capture: Capture, named: NameFacts, given_hz: float | None) -> list[str]:
    """This and the others that settle something return what they took from the name."""
    is_guess = given_hz is None and not capture.rate_hz
    rate_hz = _settled(capture, "sample rate", given_hz, capture.rate_hz, named.rate_hz)
    if rate_hz is None:
        raise RateUnknown("its sample rate is unknown: give --rate, such as --rate 2.4M")
    if not LEAST_RATE_HZ <= rate_hz <= MOST_RATE_HZ:
        raise CaptureError(
            f"a sample rate of {rate_hz:g} is outside {LEAST_RATE_HZ:g} S/s to {MOST_RATE_HZ / 1e6:g} MS/s: "
            "give the true one, such as --rate 2.4M"
        )
    capture.rate_hz = float(rate_hz)
    return [f"sample rate {rate_hz:.10g} S/s"] if is_guess else []


def _settle_center(capture: Capture, named: NameFacts, given_hz: float | None) -> list[str]:
    first, *rest = capture.segments
    is_open = given_hz is None and not first.center_hz
    named_hz = _named_center_hz(capture, named, is_open)
    center_hz = _settled(capture, "centre frequency", given_hz, first.center_hz, named_hz)
    if center_hz is not None and not 0 <= center_hz <= MOST_CENTER_HZ:
        raise CaptureError(
            f"a centre frequency of {center_hz:g} Hz makes no sense: give the true one with --center"
        )
    if given_hz is not None:
        rest = [replace(segment, center_hz=given_hz or None) for segment in rest]
    capture.segments = (replace(first, center_hz=center_hz or None), *rest)
    return [f"centre {named_hz / 1e6:.10g} MHz"] if is_open and named_hz else []


def _named_center_hz(capture: Capture, named: NameFacts, is_needed: bool) -> float | None:
    """The first frequency in the name that is not plainly a band, a tone or the rate."""
    for hertz in named.frequencies_hz:
        if named.is_a_recorders:
            return hertz or None
        could_be_tuned_there = (named.rate_hz or 0) / 2 > _FIRST_BEACON_CHANNEL_HZ - hertz
        if hertz == _BEACON_BANDS_NAME_HZ and not could_be_tuned_there:
            if is_needed:
                capture.note("406 MHz in the name is taken for the band, not the centre; give --center")
            return None
        if hertz >= _LEAST_NAMED_CENTER_HZ and abs(hertz / capture.rate_hz - 1) > _ROUNDED_RATE_SHARE:
            return hertz
    return None


def _settle_start(capture: Capture, named: NameFacts) -> list[str]:
    first, *rest = capture.segments
    if first.start_utc or not named.start_utc:
        return []
    capture.segments = (replace(first, start_utc=named.start_utc), *rest)
    doubt = " (the recorder may have used local time)" if named.local_time else ""
    return [f"start {named.start_utc:%Y-%m-%d %H:%M:%S} UTC{doubt}"]


def _settle_kind(capture: Capture, named: NameFacts, kind: str | None) -> list[str]:
    if kind not in (None, "iq", "audio"):
        raise CaptureError(f"the kind is iq or audio, not {kind!r}")
    if kind == "iq" and capture.channels < 2:
        raise CaptureError("it has one channel, so it cannot be IQ")
    if kind:
        capture.kind = kind
    if capture.kind != "either":
        return []
    if named.is_iq is not None:
        capture.kind = "iq" if named.is_iq else "audio"
        return ["its two channels are I and Q" if named.is_iq else "its two channels are audio"]
    if capture.rate_hz > _MOST_AUDIO_RATE_HZ:
        capture.kind = "iq"
    elif is_plainly_audio(capture):
        capture.kind = "audio"
    return []


def _correct_reference(capture: Capture, ppm: float) -> None:
    """One reference drives both the tuner and the converter."""
    scale = 1 + 1e-6 * ppm
    capture.ppm = ppm
    capture.rate_hz *= scale
    capture.segments = tuple(
        replace(segment, center_hz=segment.center_hz * scale) if segment.center_hz else segment
        for segment in capture.segments
    )
