"""Messages to bits and back: fields, error correction and framing.

Public: the names in `__all__`, here and in each signal's subpackage.
"""

from .countries import country_name
from .errors import CodecError, FieldError, MessageError

__all__ = ["CodecError", "FieldError", "MessageError", "country_name"]
