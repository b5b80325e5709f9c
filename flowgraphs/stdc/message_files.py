"""Messages to send, from a file of JSON: a list, or one object a line."""

import json
import os
from pathlib import Path
from typing import Any

from ...codec.errors import FieldError
from ...codec.stdc import EgcMessage, compose
from ...sdr.text_files import read_text
from ..common.errors import SettingError

_TYPES: dict[str, tuple[type, ...]] = {
    "text": (str,),
    "data_hex": (str,),
    "presentation": (str,),
    "single_header": (bool,),
    **dict.fromkeys(("service", "priority", "address", "number", "repetition", "les"), (int, str)),
}


def hex_data(text: str) -> bytes:
    try:
        return bytes.fromhex(text)
    except ValueError:
        raise FieldError("data", "is not pairs of hex digits") from None


def load_messages(path: str | os.PathLike[str]) -> list[EgcMessage]:
    """The keys are the arguments of `compose`, and `data_hex` for binary data."""
    name, text = Path(path).name, read_text(Path(path)).strip().rstrip("\x1a")
    try:
        if text.startswith("[") or not text.partition("\n")[0].rstrip().endswith("}"):
            parsed = json.loads(text)
        else:
            parsed = [json.loads(line) for line in text.splitlines() if line.strip()]
    except (ValueError, RecursionError) as error:
        raise SettingError(f"{name} is not JSON ({error}); for plain text use --text-file") from None
    entries = parsed if isinstance(parsed, list) else [parsed]
    if not 0 < len(entries) < 65_536:
        raise SettingError(f"{name} holds {len(entries)} messages; give 1 to 65535")
    return [_message(entry, number, f"{name}, message {number}") for number, entry in enumerate(entries, 1)]


def _message(entry: Any, number: int, label: str) -> EgcMessage:
    if not isinstance(entry, dict):
        raise SettingError(f"{label} is not an object")
    fields: dict[str, Any] = {key.strip().lower(): value for key, value in entry.items()}
    for key, value in fields.items():
        if type(value) not in _TYPES.get(key, ()):
            raise SettingError(
                f"{label}: {key!r:.30} cannot be {value!r:.30}; the keys are {', '.join(_TYPES)}"
            )
    if len(fields.keys() & {"text", "data_hex"}) != 1:
        raise SettingError(f"{label} needs either text or data_hex")
    try:
        content = hex_data(fields.pop("data_hex")) if "data_hex" in fields else fields.pop("text")
        fields.setdefault("number", number)
        return compose(content, **fields)
    except FieldError as error:
        raise SettingError(f"{label}: {error}") from None
