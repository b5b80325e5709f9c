"""What reading and writing raise."""


class CaptureError(ValueError):
    """A file cannot be read or written as asked. The text names the cause and the cure."""
