"""Dataclass fields that carry their own help text, which flags and docs read."""

from dataclasses import field, fields, is_dataclass
from typing import Any, TypeVar

Value = TypeVar("Value")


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
