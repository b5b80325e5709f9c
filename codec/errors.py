"""What a codec raises."""


class CodecError(ValueError):
    """A message cannot be built or read."""


class FieldError(CodecError):
    """A value does not fit its field.

    Args:
        field: The field's name, as `compose` takes it.
        reason: What is wrong with the value.
    """

    def __init__(self, field: str, reason: str) -> None:
        super().__init__(field, reason)
        self.field = field
        """The field's name, as `compose` takes it."""
        self.reason = reason
        """What is wrong with the value."""

    def __str__(self) -> str:
        return f"{self.field}: {self.reason}"


class MessageError(CodecError):
    """Text or bits are not a message of the kind expected."""


class QuantityError(CodecError):
    """Text is not a number with a fitting unit, or can be read as two."""


class Rejected(CodecError):
    """Received bits were turned down. The text is a short, fixed reason that receivers count."""
