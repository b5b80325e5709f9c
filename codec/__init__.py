"""Messages to bits and back: fields, error correction and framing.

Public: the names in `__all__`, here and in each signal's subpackage.
"""

from .bits import Bits
from .countries import country_name
from .errors import CodecError, FieldError, MessageError, Rejected
from .layout import Value

__all__ = ["Bits", "CodecError", "FieldError", "MessageError", "Rejected", "Value", "country_name"]
