"""What reading and writing raise."""


class CaptureError(ValueError):
    """A file cannot be read or written as asked. The text names the cause and the cure."""


class RadioError(CaptureError):
    """A radio cannot be opened, or cannot do what was asked."""


class RadioLost(RadioError):
    """A radio stopped answering. Opening it again may help."""


class InputEnded(Exception):
    """A pipe has come to its end, which is no fault."""


class RateUnknown(CaptureError):
    """A capture does not say its sample rate."""
