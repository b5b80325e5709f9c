"""Rohde & Schwarz's iq.tar: an XML description and a file of samples, which scale to volts."""

import math
from datetime import UTC, datetime
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ..archives import Member, members_of
from ..capture import Capture, Segment
from ..errors import CaptureError
from ..file_names import PLAUSIBLE_YEARS
from ..sample_format import MOST_CHANNELS, SampleFormat, half_range
from ..sources import FileSource, VoltsSource
from .base import Request

# The iq.tar format: each DataType, as the code and the bytes of a value.
_TYPES = {"int8": ("i", 1), "int16": ("i", 2), "int32": ("i", 4), "float32": ("f", 4), "float64": ("f", 8)}
# The iq.tar format: each Format.
_VALUES_IN_A_SAMPLE = {"complex": 2, "polar": 2, "real": 1}
# Chosen: beyond any count or frequency, and within 64 bits.
_NUMBER_LIMIT = 1e18
# The format interleaves channels. The maker's RsWaveform, which signs so, writes one after another.
_SEQUENTIAL_WRITER = "Python iq.tar Writer"


def open_file(request: Request) -> Capture:
    members = members_of(request.path)
    root = _description(members)
    data = _data(members, _text(root, "DataFilename"))
    capture = _capture(root, data)
    capture.segments = (Segment(0, _center_hz(root), _saved_utc(_text(root, "DateTime"), capture.notes)),)
    capture.is_seekable = not data.is_packed
    capture.has_rough_time = True
    if offset_db := _key(root, "Ch1_RefLevelOffset[dB]"):
        capture.note(
            f"the analyser had a level offset of {offset_db:g} dB: check whether the samples include it "
            "before you declare the attenuation"
        )
    return capture


def _capture(root: Element, data: Member) -> Capture:
    """Real samples are audio. Complex and polar ones become I and Q in volts."""
    form, data_type = _text(root, "Format").lower(), _text(root, "DataType").lower()
    if form not in _VALUES_IN_A_SAMPLE or data_type not in _TYPES or (form == "polar" and "int" in data_type):
        raise CaptureError(f"its samples are {form!r:.20} {data_type!r:.20}, which the format does not have")
    one = SampleFormat(*_TYPES[data_type], _VALUES_IN_A_SAMPLE[form])
    notes: list[str] = []
    source = _samples(root, data, one, notes)
    rate_hz = _number(root.find("Clock"), "Hz") or 0.0
    if form == "real":
        return Capture("", source, "iq.tar", one.value_name, _channels(root), "audio", rate_hz, notes=notes)
    volts = VoltsSource(source, _volts_at_full_scale(root, one), is_polar=form == "polar")
    return Capture("", volts, "iq.tar", f"c{one.value_name}", 2, "iq", rate_hz, notes=notes, is_in_volts=True)


def _volts_at_full_scale(root: Element, one: SampleFormat) -> float:
    full_scale = 1 if one.code == "f" else half_range(one.width)
    volts_a_step = _number(root.find("ScalingFactor"), "V")
    return full_scale if volts_a_step is None else full_scale * volts_a_step


def _description(members: list[Member]) -> Element:
    found = [member for member in members if member.name.lower().endswith(".xml")]
    if len(found) != 1:
        raise CaptureError(f"an iq.tar holds one XML file, and this holds {len(found)}")
    text = found[0].read_whole()
    if b"<!ENTITY" in text.replace(b"\0", b""):
        raise CaptureError(f"{found[0].name} defines XML entities, which no analyser writes")
    try:
        root = ElementTree.fromstring(text)
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise CaptureError(f"{found[0].name} is not valid XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _data(members: list[Member], name: str) -> Member:
    without_folders = name.replace("\\", "/").rpartition("/")[2]
    for member in members:
        if name and member.name.lower() == without_folders.lower():
            return member
    raise CaptureError(f"its samples are missing: the archive holds no {name!r:.80}")


def _text(root: Element, tag: str) -> str:
    return (root.findtext(tag) or "").strip()


def _number(element: Element | None, unit: str | None = None) -> float | None:
    if element is None:
        return None
    try:
        number = float(element.text or "")
    except ValueError:
        number = math.nan
    if not abs(number) < _NUMBER_LIMIT:
        raise CaptureError(f"{element.tag} in its XML should be a number, not {element.text!r:.40}")
    if unit and element.get("unit", unit).lower() != unit.lower():
        raise CaptureError(f"{element.tag} in its XML should be in {unit}, not {element.get('unit')!r:.20}")
    return number


def _key(root: Element, name: str) -> float | None:
    """One of the settings that an analyser lists."""
    for element in root.iter("Key"):
        if element.get("name") == name:
            try:
                return _number(element)
            except CaptureError:
                return None
    return None


def _center_hz(root: Element) -> float | None:
    return _number(root.find(".//CenterFrequency"), "Hz") or _key(root, "Ch1_CenterFrequency[Hz]") or None


def _channels(root: Element) -> int:
    count = _number(root.find("NumberOfChannels")) or 1
    if count not in range(1, MOST_CHANNELS + 1):
        raise CaptureError(f"it claims {count:g} channels; 1 to {MOST_CHANNELS} can be read")
    return int(count)


def _samples(root: Element, data: Member, one: SampleFormat, notes: list[str]) -> FileSource:
    """`one` is the layout of one channel's sample."""
    channels = _channels(root)
    stated = _number(root.find("Samples"))
    frames = data.size // (one.frame_bytes * channels)
    if stated is not None and stated != frames:
        notes.append(f"its XML says {stated:.0f} samples, and it holds {frames}")
        frames = min(frames, max(int(stated), 0)) or frames
    is_complex = one.channels == 2
    if channels > 1 and is_complex:
        notes.append(f"only the first of {channels} channels is read")
    if is_complex and _text(root, "Name") == _SEQUENTIAL_WRITER:
        channels = 1
    frame = SampleFormat(one.code, one.width, one.channels * channels)
    return FileSource(data, frame, [(0, frames * frame.frame_bytes)])


def _saved_utc(text: str, notes: list[str]) -> datetime | None:
    try:
        saved = datetime.fromisoformat(text)
    except ValueError:
        return None
    if saved.year not in PLAUSIBLE_YEARS:
        return None
    zone = "" if saved.tzinfo else ", and as UTC; the analyser may have used local time"
    notes.append(f"the time at which it was saved is taken as its start{zone}")
    return saved.astimezone(UTC) if saved.tzinfo else saved.replace(tzinfo=UTC)
