"""Dataclass fields that carry their own help text, which flags and docs read."""

from dataclasses import field, fields, is_dataclass
from typing import Any, TypeVar

Value = TypeVar("Value")


class Default(str):
    """A default that can be told from the same text when a caller gives it."""


def given(**values: Any) -> dict[str, Any]:
    """Those that are neither None nor a `Default`."""
    return {
        name: value for name, value in values.items() if not (value is None or isinstance(value, Default))
    }


def setting(default: Value, text: str, *, added: bool = False) -> Value:
    """`added` marks a field that the first release lacked."""
    return field(default=default, metadata={"help": text, "added": added})


def stored(value: Any) -> Any:
    """Like `asdict`, without the added fields that are at their default. So older runs' settings still match."""
    if not is_dataclass(value):
        return value
    return {
        one.name: stored(getattr(value, one.name))
        for one in fields(value)
        if not (one.metadata.get("added") and getattr(value, one.name) in (one.default, {}))
    }
