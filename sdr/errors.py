"""What reading and writing raise."""

import os
from collections.abc import Iterator
from contextlib import contextmanager


class CaptureError(ValueError):
    """A file cannot be read or written as asked.

    Its text names the cause and the cure, and is fit to show to a user.
    """


class OutputError(CaptureError):
    """A file cannot be written. The text names it."""


class RadioError(CaptureError):
    """A radio cannot be opened, or cannot do what was asked.

    It is a `CaptureError`, so that one handler serves for files and radios.
    """


class RadioLost(RadioError):
    """A radio stopped answering. Opening it again may help."""


class InputEnded(Exception):
    """A pipe has come to its end, which is no fault."""


class RateUnknown(CaptureError):
    """A capture does not say its sample rate."""


@contextmanager
def naming(file: str | os.PathLike[str]) -> Iterator[None]:
    """Reading a capture says what is wrong, and this adds with which file. Writing names its own."""
    try:
        yield
    except CaptureError as error:
        if not isinstance(error, OutputError):
            error.args = (f"{os.fspath(file)}: {error}",)
        raise
