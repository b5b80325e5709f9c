"""Messages to send, from a file of JSON: a list, or one object a line."""

import json
import os
from pathlib import Path
from typing import Any

from ...codec.errors import FieldError
from ...codec.stdc import EgcMessage, compose
from ...sdr.text_files import read_text
from ..common.errors import SettingError

# Derived: a message's number has 16 bits, and they are numbered from 1.
_MOST_MESSAGES = 65_535
_DOS_END_OF_FILE = "\x1a"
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
    """Reads messages to send from a file of JSON objects: a list of them, or one on each line.

    The keys are the arguments of `gmdss.codec.stdc.compose`, with `data_hex` in place of `text` for binary
    data. A message without a `number` gets its place in the file, from 1.

    Args:
        path: The file.

    Returns:
        The messages in the file's order, for `channel`.

    Raises:
        SettingError: The file is not such JSON, or a message in it cannot be sent.

    Example:
        >>> from pathlib import Path
        >>> from gmdss.flowgraphs.stdc import load_messages
        >>> _ = Path("messages.json").write_text('[{"text": "ONE"}, {"text": "TWO", "service": "00"}]')
        >>> [(each.number, each.service, each.text) for each in load_messages("messages.json")]
        [(1, '31', 'ONE'), (2, '00', 'TWO')]
    """
    name = Path(path).name
    entries = _entries(read_text(Path(path)).strip().rstrip(_DOS_END_OF_FILE), name)
    if not 1 <= len(entries) <= _MOST_MESSAGES:
        raise SettingError(f"{name} holds {len(entries)} messages; give 1 to {_MOST_MESSAGES}")
    return [_message(entry, number, f"{name}, message {number}") for number, entry in enumerate(entries, 1)]


def _entries(text: str, name: str) -> list[Any]:
    first_line = text.partition("\n")[0]
    has_one_a_line = not text.startswith("[") and first_line.rstrip().endswith("}")
    try:
        if has_one_a_line:
            return [json.loads(line) for line in text.splitlines() if line.strip()]
        parsed = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise SettingError(f"{name} is not JSON ({error}); for plain text use --text-file") from None
    return parsed if isinstance(parsed, list) else [parsed]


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
