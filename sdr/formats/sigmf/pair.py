"""SigMF as two files: the samples in NAME.sigmf-data, and their description in NAME.sigmf-meta."""

from collections.abc import Sequence
from contextlib import ExitStack
from typing import IO

from ...capture import Capture
from ...errors import CaptureError
from .. import raw
from ..base import Contents, Request
from .names import DATA, META, data_path_of, meta_path_of, read_metadata
from .reading import described_capture
from .writing import SigmfWriter


def open_file(request: Request) -> Capture:
    """Either half may be named. A data file on its own is raw samples."""
    meta_path = meta_path_of(request.path)
    if meta_path is None:
        if request.sample_format is None:
            raise CaptureError(f"there is no {request.path.stem}{META} beside it; give --format and --rate")
        return raw.open_file(request)
    metadata = read_metadata(meta_path)
    data_path = data_path_of(meta_path, metadata)
    if data_path is None:
        raise CaptureError(
            f"its samples are missing: there is no {meta_path.with_suffix(DATA).name} beside it"
        )
    return described_capture(metadata, data_path, data_path.stat().st_size, request)


class Writer(SigmfWriter):
    def begin(self, files: Sequence[IO[bytes]], contents: Contents, cleanup: ExitStack) -> None:
        self.data_file, self._meta_file = files

    def finish(self, contents: Contents) -> None:
        self._meta_file.write(self.metadata(contents))
