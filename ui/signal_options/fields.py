"""A beacon message given as hex or as named fields."""

from typing import Any

import click

from .. import options

field_option = click.option(
    "--field", "fields", metavar="NAME=VALUE", multiple=True, help="Any other field; repeatable."
)
_NOT_FIELDS = ("latitude", "longitude", "layout", "long", "self_test", "protocol")


def take_fields(values: dict[str, Any]) -> tuple[str | None, dict[str, Any]]:
    """The hex, and all other options that are left as arguments of `compose`."""
    hex_text, pairs = values.pop("hex_text"), values.pop("fields")
    fields = options.take_position(values) | options.given(values)
    for pair in pairs:
        name, equals, value = pair.partition("=")
        name = name.strip().lower().replace("-", "_")
        if not equals or name in _NOT_FIELDS or name in fields:
            cause = "is not NAME=VALUE" if not equals else "is given twice, or has an option of its own"
            raise click.UsageError(f"--field {pair!r} {cause}.")
        fields[name] = value
    if hex_text is not None and fields:
        raise click.UsageError(f"--hex is the whole message, so {', '.join(fields)} cannot be set.")
    return hex_text, fields
