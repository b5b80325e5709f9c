"""SigMF as one file: a tar or zip archive that holds a pair."""

import tarfile
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from io import BytesIO
from typing import IO

from ...archives import members_of
from ...capture import Capture
from ...errors import CaptureError
from ...text_files import decode_text, parse_json_object
from ..base import Contents, Request
from .names import DATA, META
from .reading import described_capture
from .writing import SigmfWriter


def open_file(request: Request) -> Capture:
    members = members_of(request.path)
    metas = [member for member in members if member.name.lower().endswith(META)]
    if len(metas) != 1:
        raise CaptureError(f"the archive holds {len(metas)} recordings; unpack it and name one")
    data_name = metas[0].name.lower().removesuffix(META) + DATA
    data = next((member for member in members if member.name.lower() == data_name), None)
    if data is None:
        raise CaptureError("the archive holds no plain .sigmf-data file; unpack it")
    metadata = parse_json_object(decode_text(metas[0].read_whole()), "the archive's metadata")
    capture = described_capture(metadata, data, data.size, request)
    capture.is_seekable = not data.is_packed
    return capture


class Writer(SigmfWriter):
    """A tar archive states each length beforehand, so the samples wait in a temporary file."""

    copies_on_disk = 2

    def begin(self, files: Sequence[IO[bytes]], contents: Contents, cleanup: ExitStack) -> None:
        [self._archive_file] = files
        self.data_file = cleanup.enter_context(tempfile.TemporaryFile(dir=self.path.parent))  # noqa: SIM115

    def finish(self, contents: Contents) -> None:
        metadata = self.metadata(contents)
        self.data_file.seek(0)
        with tarfile.open(fileobj=self._archive_file, mode="w", format=tarfile.PAX_FORMAT) as archive:
            archive.addfile(self._entry(META, len(metadata)), BytesIO(metadata))
            archive.addfile(self._entry(DATA, contents.data_bytes), self.data_file)

    def _entry(self, suffix: str, size: int) -> tarfile.TarInfo:
        entry = tarfile.TarInfo(f"{self.path.stem}/{self.path.stem}{suffix}")
        entry.size = size
        return entry
