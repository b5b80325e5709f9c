"""Writing SigMF: the text of a .sigmf-meta file, for a pair, an archive or a recording."""

import json
from collections.abc import Mapping, Sequence
from datetime import UTC
from typing import Any

from ...capture import Annotation, Segment
from ...errors import OutputError
from ...sample_format import SampleFormat
from ..base import Contents, FormatWriter
from .names import EDGE_KEYS

NO_24_BITS = "SigMF has no 24-bit type; use cs16 or cf32"
_OWN_EXTENSION = {"name": "gmdss", "version": "1.0.0", "optional": True}


class SigmfWriter(FormatWriter):
    """What the writers of a pair and of an archive share."""

    def choose_sample_format(self, asked: str | None, audio: bool) -> SampleFormat:
        chosen = super().choose_sample_format(asked, audio)
        if chosen.is_24_bit:
            raise OutputError(NO_24_BITS)
        return chosen

    def metadata(self, contents: Contents) -> bytes:
        text = sigmf_metadata(
            contents.sample_format,
            contents.rate_hz,
            contents.segments,
            contents.annotations,
            contents.metadata,
        )
        return text.encode()


def sigmf_metadata(
    sample_format: SampleFormat,
    rate_hz: float,
    segments: Sequence[Segment],
    annotations: Sequence[Annotation] = (),
    other_fields: Mapping[str, Any] | None = None,
) -> str:
    """`other_fields` are global ones."""
    from sigmf import SigMFFile

    shared = {
        "core:datatype": sample_format.sigmf_name,
        "core:sample_rate": rate_hz,
        "core:recorder": "gmdss",
    }
    metadata = json.loads(SigMFFile(global_info=shared).dumps())
    metadata["global"] |= _with_own_extension(dict(other_fields or {}))
    # The library sorts its lists again at each entry, which takes minutes for a day's bursts.
    metadata["captures"] = _captures(segments)
    metadata["annotations"] = [_fields(each) for each in sorted(annotations, key=lambda a: a.start_frame)]
    return json.dumps(metadata, indent=4) + "\n"


def _with_own_extension(fields: dict[str, Any]) -> dict[str, Any]:
    listed = fields.get("core:extensions")
    listed = listed if isinstance(listed, list) else []
    if any(key.startswith("gmdss:") for key in fields) and _OWN_EXTENSION not in listed:
        fields["core:extensions"] = [*listed, _OWN_EXTENSION]
    return fields


def _captures(segments: Sequence[Segment]) -> list[dict[str, Any]]:
    entries: dict[int, dict[str, Any]] = {}
    lost_frames = 0
    for segment in segments:
        entry = entries[segment.start_frame] = {"core:sample_start": segment.start_frame}
        if segment.center_hz is not None:
            entry["core:frequency"] = segment.center_hz
        if segment.start_utc:
            entry["core:datetime"] = f"{segment.start_utc.astimezone(UTC):%Y-%m-%dT%H:%M:%S.%fZ}"
        lost_frames += segment.lost_frames
        if lost_frames:
            entry["core:global_index"] = segment.start_frame + lost_frames
    return list(entries.values())


def _fields(annotation: Annotation) -> dict[str, Any]:
    fields: dict[str, Any] = {"core:sample_start": annotation.start_frame}
    if annotation.frame_count is not None:
        fields["core:sample_count"] = annotation.frame_count
    if annotation.label:
        fields["core:label"] = annotation.label
    if annotation.comment:
        fields["core:comment"] = annotation.comment
    if annotation.edges_hz:
        fields |= dict(zip(EDGE_KEYS, annotation.edges_hz, strict=True))
    return fields | dict(annotation.other_fields)
