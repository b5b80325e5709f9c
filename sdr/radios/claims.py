"""Keeps this user's commands out of each other's way, on a radio that lets several in at once."""

import getpass
import hashlib
import os
import stat
import tempfile
from pathlib import Path

from ..errors import RadioError

# Chosen: another command that only looks holds a claim for a moment.
_LOOK_S = 0.2
# Chosen: enough digits of a hash to tell radios apart.
_NAME_DIGITS = 16


def temporary_folder(purpose: str) -> Path:
    user = str(os.getuid()) if hasattr(os, "getuid") else getpass.getuser()
    return Path(tempfile.gettempdir(), f"gmdss-{purpose}-{user}")


class Claim:
    """On one part of one radio. The system ends it when the process dies."""

    def __init__(self, identity: str, part: str) -> None:
        # It loads asyncio, which the simulator's users should not wait for.
        from filelock import FileLock

        name = hashlib.sha256(identity.encode()).hexdigest()[:_NAME_DIGITS]
        self._lock = FileLock(temporary_folder("claims") / f"{name}.{part}", thread_local=False)

    def take(self, wait_s: float = _LOOK_S) -> bool:
        if self._lock.is_locked:
            return True
        try:
            Path(self._lock.lock_file).parent.mkdir(mode=stat.S_IRWXU, exist_ok=True)
            self._lock.acquire(timeout=wait_s)
        except TimeoutError:
            return False
        except OSError as error:
            raise RadioError(f"cannot claim the radio in {self._lock.lock_file}: {error.strerror}") from None
        return True

    def release(self) -> None:
        self._lock.release(force=True)

    @property
    def is_held_elsewhere(self) -> bool:
        if self._lock.is_locked:
            return False
        is_free = self.take()
        self.release()
        return not is_free
