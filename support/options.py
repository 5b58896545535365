"""Options in text, as `name=value`."""

import json
from collections.abc import Iterable
from typing import Any


def parse_options(items: Iterable[str]) -> dict[str, Any]:
    """A value is a number, true, false, null or a list if it reads as one, and text otherwise."""
    options = {}
    for item in items:
        name, equals, value = (part.strip() for part in item.partition("="))
        if not equals:
            raise ValueError(f"an option must read name=value, got {item!r}")
        try:
            parsed = json.loads(value.lower() if value.isalpha() else value)
        except ValueError:
            parsed = value
        options[name.replace("-", "_")] = parsed
    return options
