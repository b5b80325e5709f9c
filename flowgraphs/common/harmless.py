"""Whether a beacon message of either generation is known to be harmless.

The ground segment may take a message that it finds invalid for an alert, whatever its protocol bits say.
So the test coding must be beyond doubt, and must not rest on anybody's error correction.
"""

from typing import Protocol


class CodedMessage(Protocol):
    @property
    def test_coded(self) -> bool: ...

    @property
    def corrected(self) -> tuple[int, ...]: ...

    @property
    def problems(self) -> tuple[str, ...]: ...

    @property
    def is_damaged(self) -> bool: ...


def objection_to(message: CodedMessage) -> str:
    """Why it may not go to a radio, and the cure; empty if it may."""
    to_file = "or write it to a file with `gmdss generate`"
    if message.is_damaged:
        return f"this one has more bit errors than can be corrected; check its hex, {to_file}"
    if not message.test_coded:
        return "this one is not test-coded, and self-test sync is not enough; use a test protocol"
    if message.corrected:
        bits = ", ".join(map(str, message.corrected))
        return f"this one has an error in bit {bits}, so its check fails; send it without, {to_file}"
    if message.problems:
        return f"this one is invalid ({message.problems[0]}); put that right, {to_file}"
    return ""
