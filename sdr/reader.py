"""Opens any capture, and settles what its header, its name and the user's options say."""

import os
import sys
from collections.abc import Callable
from dataclasses import replace
from io import BufferedIOBase
from pathlib import Path
from typing import cast

from . import compressed, iq_tar, sigmf_reader, wav, wv
from .capture import Capture, Segment, Source
from .capture_names import AUDIO, IQ_TAR, SIGMF_ARCHIVES, sibling, with_implied_ending
from .errors import CaptureError, RateUnknown
from .feed import Feed, stream_feed
from .file_names import AMBIGUOUS_EXTENSIONS, NameFacts, raw_format, read_name
from .formats.sigmf.names import DATA, META
from .raw_files import open_raw, open_sdriq, refuse_other_files
from .sample_format import SampleFormat
from .sources import FileSource, StreamSource
from .stereo import is_plainly_audio

LEAST_RATE_HZ = 500.0
MOST_RATE_HZ = 64e6
MOST_CENTER_HZ = 1e12
# The worst crystals are 150 ppm off.
MOST_PPM = 500.0
# Below the lowest maritime channel, 490 kHz, a frequency in a name is a tone, a width or a rate.
_LEAST_NAMED_CENTER_HZ = 400e3
# People write 2MHz for 2.048 MS/s.
_ROUNDED_RATE_SHARE = 0.03
_BEACON_BANDS_NAME_HZ, _FIRST_BEACON_CHANNEL_HZ = 406e6, 406.025e6


def open_capture(
    path: str | os.PathLike[str],
    *,
    rate_hz: float | None = None,
    center_hz: float | None = None,
    format: str | None = None,
    kind: str | None = None,
    ppm: float | None = None,
) -> Capture:
    """Open a capture file, or standard input as "-". Raises CaptureError.

    The arguments override what the file says. `format` is a raw type such as "cu8"; `kind` is "iq" or
    "audio". `ppm` is how fast the recorder's reference ran; the rate and the centres are corrected by it.
    """
    if ppm is not None and not -MOST_PPM <= ppm <= MOST_PPM:
        raise CaptureError(f"ppm: {ppm:.10g} is outside {-MOST_PPM:g} to {MOST_PPM:g}")
    override = SampleFormat.parse(format) if format and format.lower() != "wav" else None
    try:
        if os.fspath(path) == "-":
            capture, facts = _open_stream(standard_input(), override), NameFacts()
        else:
            facts = read_name(Path(path).name)
            capture = _open_file(with_implied_ending(Path(path)), override, facts, rate_hz)
    except OSError as error:
        raise CaptureError(f"cannot be read: {error.strerror or error}") from None
    capture.name = os.fspath(path)
    capture.is_pipe = isinstance(capture.source, StreamSource)
    if capture.frame_count == 0:
        raise CaptureError("it holds no samples")
    if isinstance(capture.source, FileSource) and capture.source.spare_bytes:
        capture.note("a partial last sample was left out")
    _note_unused_format(capture, format)
    guesses = [
        *_settle_rate(capture, facts, rate_hz),
        *_settle_center(capture, facts, center_hz),
        *_settle_start(capture, facts),
        *_settle_kind(capture, facts, kind),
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


def raw_stream(open_feed: Callable[[], Feed], sample_format: SampleFormat) -> Capture:
    """Its rate and centre are still to be set."""
    notes: list[str] = []
    source = StreamSource(open_feed, sample_format, notes.append)
    if sample_format.channels == 2:
        return Capture("-", source, "raw", f"c{sample_format.value_name}", 2, "iq", notes=notes, is_pipe=True)
    return Capture("-", source, "raw", sample_format.value_name, 1, "audio", notes=notes, is_pipe=True)


def _open_file(path: Path, override: SampleFormat | None, facts: NameFacts, rate_hz: float | None) -> Capture:
    if path.is_dir():
        raise CaptureError("this is a folder; name the files in it, or use `gmdss replay`")
    if path.exists() and not path.is_file():
        known = raw_format(path.name)
        return _open_stream(path.open("rb"), override or (SampleFormat.parse(known) if known else None))
    with path.open("rb") as file:
        head = file.read(4096)
    if not head:
        raise CaptureError("the file is empty")
    if wav.is_wav(head):
        return _open_wav(path)
    if wv.is_waveform(head):
        return wv.open_waveform(path)
    if capture := _open_described(path, override, rate_hz):
        return capture
    refuse_other_files(head)
    if not override and (path.suffix.lower() in AUDIO or compressed.has_signature(head)):
        return compressed.open_compressed(path)
    if path.suffix.lower() == ".sdriq":
        return open_sdriq(path, head)
    return _open_bare(path, override, facts)


def _open_wav(path: Path) -> Capture:
    with path.open("rb") as file:
        file.seek(12)
        try:
            header, sample_format = wav.read_header(file)
        except wav.CompressedWav:
            return compressed.open_compressed(path)
        extents = wav.find_samples(file, header, path.stat().st_size)
    return _wav_capture(header, sample_format, FileSource(path, sample_format, extents))


def _open_described(path: Path, override: SampleFormat | None, rate_hz: float | None) -> Capture | None:
    """Samples with their description in another file, beside them or in one archive."""
    name = path.name.lower()
    if name.endswith((IQ_TAR, f"{IQ_TAR}.gz")):
        return iq_tar.open_iq_tar(path)
    if name.endswith(SIGMF_ARCHIVES):
        return sigmf_reader.open_archive(path, override, rate_hz)
    if name.endswith(META):
        return sigmf_reader.open_pair(path, override, rate_hz)
    if name.endswith(DATA):
        if meta := sibling(path, META):
            return sigmf_reader.open_pair(meta, override, rate_hz)
        if override is None:
            raise CaptureError(f"there is no {path.stem}{META} beside it; give --format and --rate")
    return None


def _open_bare(path: Path, override: SampleFormat | None, facts: NameFacts) -> Capture:
    """Raw samples, or audio under a name that we do not know."""
    suffix = path.suffix.lower()
    known = facts.format or raw_format(path.name)
    if override:
        capture = open_raw(path, override)
        if known and SampleFormat.parse(known) != override and suffix not in AMBIGUOUS_EXTENSIONS:
            capture.note(f"--format overrides the {known} that the name implies")
        return capture
    if known is None:
        if capture := compressed.open_if_audio(path):
            return capture
        cause = (
            "it has no WAV header"
            if suffix == ".wav"
            else "its type is not known from its header or its name"
        )
        raise CaptureError(
            f"not a capture: {cause}; for raw samples give --format (cu8, cs8, cs16, cf32) and --rate"
        )
    capture = open_raw(path, SampleFormat.parse(known))
    if suffix in AMBIGUOUS_EXTENSIONS:
        capture.note(f"{suffix} was taken as {known} IQ; give --format if it is something else")
    return capture


def _open_stream(stream: BufferedIOBase, sample_format: SampleFormat | None) -> Capture:
    head = stream.read(12)
    if not head:
        raise CaptureError("the input is empty")
    if wav.is_wav(head):
        header, stated = wav.read_header(stream)
        if header.kiwi_stamps:
            raise CaptureError("a KiwiSDR WAV cannot be read from a pipe; name the file")
        source = StreamSource(lambda: stream_feed(stream), stated, header.notes.append)
        return _wav_capture(header, stated, source)
    if sample_format is None:
        raise CaptureError(
            "raw samples in a pipe need --format (cu8, cs8, cs16, cf32; s16 for audio) and --rate"
        )
    return raw_stream(lambda: stream_feed(stream, head), sample_format)


def _wav_capture(header: wav.WavHeader, stated: SampleFormat, source: Source) -> Capture:
    kind = "audio" if stated.channels != 2 else "iq" if header.is_iq else "either"
    segments = (Segment(0, header.center_hz, header.start_utc),)
    return Capture(
        "", source, "WAV", stated.value_name, stated.channels, kind, header.rate_hz, segments, header.notes
    )


def _note_unused_format(capture: Capture, format: str | None) -> None:
    if format and format.lower() == "wav":
        if capture.container != "WAV":
            capture.note("--format wav is not used: the file has no WAV header")
    elif format and capture.container not in ("raw", "PortaPack", "SigMF"):
        capture.note(f"--format does not apply to a {capture.container} file, whose header states it")


def _settled(
    capture: Capture, what: str, given: float | None, stated: float | None, named: float | None
) -> float | None:
    """An option beats the header, and the header beats the name, which is often rounded."""
    known = stated or named
    if given is not None and known and abs(given - known) > 0.5:
        capture.note(f"the {what} given, {given:.10g} Hz, overrides the file's {known:.10g} Hz")
    elif given is None and stated and named and abs(stated - named) > 1000:
        capture.note(f"the header's {what}, {stated:.10g} Hz, is used; the name says {named:.10g} Hz")
    return known if given is None else given


def _settle_rate(capture: Capture, facts: NameFacts, given_hz: float | None) -> list[str]:
    """This and the others that settle something return what they took from the name."""
    is_guess = given_hz is None and not capture.rate_hz
    rate_hz = _settled(capture, "sample rate", given_hz, capture.rate_hz, facts.rate_hz)
    if rate_hz is None:
        raise RateUnknown("its sample rate is unknown: give --rate, such as --rate 2.4M")
    if not LEAST_RATE_HZ <= rate_hz <= MOST_RATE_HZ:
        raise CaptureError(
            f"a sample rate of {rate_hz:g} is outside {LEAST_RATE_HZ:g} S/s to {MOST_RATE_HZ / 1e6:g} MS/s: "
            "give the true one, such as --rate 2.4M"
        )
    capture.rate_hz = float(rate_hz)
    return [f"sample rate {rate_hz:.10g} S/s"] if is_guess else []


def _correct_reference(capture: Capture, ppm: float) -> None:
    """One reference drives both the tuner and the converter."""
    scale = 1 + 1e-6 * ppm
    capture.ppm = ppm
    capture.rate_hz *= scale
    capture.segments = tuple(
        replace(segment, center_hz=segment.center_hz and segment.center_hz * scale)
        for segment in capture.segments
    )


def _settle_center(capture: Capture, facts: NameFacts, given_hz: float | None) -> list[str]:
    first, *rest = capture.segments
    is_open = given_hz is None and not first.center_hz
    named_hz = _named_center_hz(capture, facts, is_open)
    center_hz = _settled(capture, "centre frequency", given_hz, first.center_hz, named_hz)
    if center_hz is not None and not 0 <= center_hz <= MOST_CENTER_HZ:
        raise CaptureError(
            f"a centre frequency of {center_hz:g} Hz makes no sense: give the true one with --center"
        )
    if given_hz is not None:
        rest = [replace(segment, center_hz=given_hz or None) for segment in rest]
    capture.segments = (replace(first, center_hz=center_hz or None), *rest)
    return [f"centre {named_hz / 1e6:.10g} MHz"] if is_open and named_hz else []


def _named_center_hz(capture: Capture, facts: NameFacts, is_needed: bool) -> float | None:
    for hertz in facts.frequencies_hz:
        if facts.is_a_recorders:
            return hertz or None
        could_be_tuned_there = (facts.rate_hz or 0) / 2 > _FIRST_BEACON_CHANNEL_HZ - hertz
        if hertz == _BEACON_BANDS_NAME_HZ and not could_be_tuned_there:
            if is_needed:
                capture.note("406 MHz in the name is taken for the band, not the centre; give --center")
            return None
        if hertz >= _LEAST_NAMED_CENTER_HZ and abs(hertz / capture.rate_hz - 1) > _ROUNDED_RATE_SHARE:
            return hertz
    return None


def _settle_start(capture: Capture, facts: NameFacts) -> list[str]:
    first, *rest = capture.segments
    if first.start_utc or not facts.start_utc:
        return []
    capture.segments = (replace(first, start_utc=facts.start_utc), *rest)
    doubt = " (the recorder may have used local time)" if facts.local_time else ""
    return [f"start {facts.start_utc:%Y-%m-%d %H:%M:%S} UTC{doubt}"]


def _settle_kind(capture: Capture, facts: NameFacts, kind: str | None) -> list[str]:
    if kind not in (None, "iq", "audio"):
        raise CaptureError(f"the kind is iq or audio, not {kind!r}")
    if kind == "iq" and capture.channels < 2:
        raise CaptureError("it has one channel, so it cannot be IQ")
    if kind:
        capture.kind = kind
    elif capture.kind == "either" and facts.is_iq is not None:
        capture.kind = "iq" if facts.is_iq else "audio"
        return ["its two channels are I and Q" if facts.is_iq else "its two channels are audio"]
    elif capture.kind == "either" and capture.rate_hz > 192e3:
        capture.kind = "iq"
    elif capture.kind == "either" and is_plainly_audio(capture):
        capture.kind = "audio"
    return []
