"""A variable in an array file, known by its header until it is read."""

import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

UNNAMED = "the array"  # the only one of a .npy or CSV file
NAME_OF_GAINS = re.compile(r"gain|beta|loss|snr|rsrp|rssi|lsf|^pl|(?<![a-z])db|dbm?$", re.IGNORECASE)
_MOST_LISTED = 12


class Variable(NamedTuple):
    path: tuple[str, ...]  # its name, after that of the struct that holds it
    shape: tuple[int, ...]
    read: Callable[[], np.ndarray]
    refusal: str = ""  # why it cannot be read, if so
    alias: str = ""  # the key that the user says it stands for
    axes: str = ""  # their order, if the file's labels tell
    labels: tuple[Sequence[str], Sequence[str]] = ((), ())  # of a table's rows and of its columns

    @property
    def key(self) -> str:
        return self.alias or self.path[-1].lower()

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


def listing(variables: Sequence[Variable]) -> str:
    """For a message. Matrices come first, since a workspace has many scalars."""

    def is_matrix(variable: Variable) -> bool:
        return sum(length > 1 for length in variable.shape) > 1

    def describe(variable: Variable) -> str:
        shape = f" ({' × '.join(map(str, variable.shape))})" * is_matrix(variable)
        return variable.name + shape + " (a struct array)" * ("struct array" in variable.refusal)

    ranked = sorted(variables, key=lambda one: (not is_matrix(one), not NAME_OF_GAINS.search(one.name)))
    more = f", and {len(ranked) - _MOST_LISTED} more" * (len(ranked) > _MOST_LISTED)
    return ", ".join(map(describe, ranked[:_MOST_LISTED])) + more or "no variables"
