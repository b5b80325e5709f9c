"""The simulated radios' cable. A transmission is a ring of samples in a file, so it joins processes."""

import os
import re
import secrets
import stat
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..errors import RadioError
from ..sample_format import Block
from .claims import temporary_folder

# Chosen: how far a listener may lag behind the transmitter before it loses samples.
_RING_S = 4.0
_HEADER = np.dtype([("start_s", "f8"), ("center_hz", "f8"), ("rate_hz", "f8"), ("written", "i8")])
# Chosen: a ring that ended this long ago was left behind by its transmitter, and is removed.
_ABANDONED_S = 10.0
# Chosen: enough that two transmissions never pick the same name.
_RANDOM_NAME_BYTES = 6


class Ring:
    """`start_s` is the first sample's time on the wall clock."""

    def __init__(self, path: Path, mode: str = "r") -> None:
        self.path = path
        data = np.memmap(path, np.uint8, mode)  # pyright: ignore[reportCallIssue, reportArgumentType]
        self._header = data[: _HEADER.itemsize].view(_HEADER)
        self._samples = np.asarray(data[_HEADER.itemsize :]).view(np.complex64)
        self.start_s, self.center_hz, self.rate_hz, _ = self._header[0].tolist()

    @property
    def written(self) -> int:
        return int(self._header["written"][0])

    @property
    def end_s(self) -> float:
        return self.start_s + self.written / self.rate_hz

    def write(self, samples: Block) -> None:
        self._samples.put(np.arange(self.written, self.written + len(samples)), samples, mode="wrap")
        self._header["written"] += len(samples)

    def read(self, start: int, stop: int) -> Block:
        if start < self.written - len(self._samples):
            return self._samples[:0]
        return self._samples.take(np.arange(start, min(stop, self.written)) % len(self._samples))

    def remove(self) -> None:
        """Windows keeps a file while anybody has it mapped; the last listener removes it later."""
        self._header, self._samples = np.array(self._header), np.zeros(0, np.complex64)
        with suppress(PermissionError):
            self.path.unlink(missing_ok=True)

    def cut_at(self, time_s: float) -> None:
        self._header["written"] = min(max(int((time_s - self.start_s) * self.rate_hz), 0), self.written)


class Cable:
    def __init__(self, name: str) -> None:
        if not re.fullmatch(r"[\w-]{1,60}", name):
            raise RadioError(f"a cable's name has letters, digits and hyphens, unlike {name!r}")
        self._folder = Path(os.environ.get("GMDSS_SIM_DIR") or temporary_folder("sim"))
        self._folder.mkdir(mode=stat.S_IRWXU, parents=True, exist_ok=True)
        self._name = name
        self._rings: dict[Path, Ring] = {}

    def plug_in(self, start_s: float, center_hz: float, rate_hz: float) -> Ring:
        path = self._folder / f"{self._name}.{secrets.token_hex(_RANDOM_NAME_BYTES)}.new"
        with path.open("xb") as file:
            file.write(np.array((start_s, center_hz, rate_hz, 0), _HEADER).tobytes())
            file.truncate(_HEADER.itemsize + 8 * round(_RING_S * rate_hz))
        return Ring(path.rename(path.with_suffix(".ring")), "r+")

    def rings(self, since_s: float) -> list[Ring]:
        """The transmissions that reach beyond this time, also those whose file has gone."""
        paths = set(self._folder.glob(f"{self._name}.*.ring"))
        for path in paths - self._rings.keys():
            with suppress(OSError, ValueError):
                self._rings[path] = Ring(path)
        for path, ring in list(self._rings.items()):
            if ring.end_s < time.time() - _ABANDONED_S:
                self._rings.pop(path).remove()
            elif path not in paths and ring.end_s < since_s:
                del self._rings[path]
        return [ring for ring in self._rings.values() if ring.end_s > since_s]
