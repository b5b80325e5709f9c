"""What the chains raise."""

from ...codec.errors import CodecError
from ...sdr.errors import CaptureError


class SettingError(ValueError):
    """A setting is out of range, or does not go with another."""


class Refused(SettingError):
    """The transmit rules forbid this. No transmit stream was opened."""


class NeedsConsent(Refused):
    """The transmit rules allow this only with the second consent."""

    def __init__(self, cause: str, other_way: str = "") -> None:
        ways = "confirm it at a terminal, or pass --allow-distress"
        super().__init__(f"{cause}: {other_way}; or {ways}" if other_way else f"{cause}: {ways}")
        self.cause = cause


USER_ERRORS = (CaptureError, CodecError, SettingError)
"""Every error that bad input causes. Their text is fit to show to a user."""


def check_range(name: str, value: float, low: float, high: float, unit: str = "") -> None:
    if not low <= value <= high:
        raise SettingError(f"{name}: {value:.10g} is outside {low:.10g} to {high:.10g} {unit}".rstrip())
