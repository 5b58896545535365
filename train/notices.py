"""Warnings that would repeat themselves in a run."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def each_warning_once() -> Iterator[None]:
    """Python forgets what it has shown whenever a filter changes, as one does when torch is imported."""
    with warnings.catch_warnings():
        show, shown = warnings.showwarning, set()

        def show_if_new(message: Warning | str, *place: Any, **stream: Any) -> None:
            if str(message) not in shown:
                shown.add(str(message))
                show(message, *place, **stream)

        warnings.showwarning = show_if_new
        yield
