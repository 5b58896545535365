"""A variable in an array file, known by its header until it is read."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Variable(NamedTuple):
    path: tuple[str, ...]  # its name, after that of the struct that holds it
    shape: tuple[int, ...]
    read: Callable[[], np.ndarray]
    refusal: str = ""  # why it cannot be read, if so

    @property
    def name(self) -> str:
        return ".".join(self.path)

    @property
    def size(self) -> int:
        return math.prod(self.shape)


def empty(path: tuple[str, ...]) -> Variable:
    return Variable(path, (0, 0), lambda: np.empty(0))


def unreadable(path: tuple[str, ...], kind: str) -> Variable:
    advice = {
        "sparse matrix": "save full(x) instead",
        "string or other object": "save text in single quotes, or char(x)",
        "object array": "loading it would need pickle, so save an array of numbers",
    }.get(kind, "save a plain array")
    article = "an" if kind[0] in "aeiou" else "a"
    return Variable(path, (), lambda: np.empty(0), f"is {article} {kind}: {advice}")
