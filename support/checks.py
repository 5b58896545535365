"""Checks of single arguments. Each raises a ValueError that names the argument and the cause."""

import difflib
import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Bools

Kind = TypeVar("Kind")
# Of networks, episodes or cases in one run: more would not even fit its list of jobs into memory.
MOST_RUNS = 10**6
_MOST_CHOICES_BESIDE_A_HINT = 30


class UnknownKeywordError(TypeError, ValueError):
    """Libraries that probe for a keyword expect Python's own TypeError, and our callers a ValueError."""


def check_integer(name: str, value: object, lowest: int = 0, highest: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, (int, Integral)) or int(value) < lowest:
        raise ValueError(f"{name} must be an integer of at least {lowest}, got {value!r}")
    if int(value) > highest:
        raise ValueError(f"{name} is {int(value):,}, and the limit is {highest:,}")
    return int(value)


def check_flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_ | Real) or value not in (0, 1):
        raise ValueError(f"{name} must be true or false, got {value!r}")
    return bool(value)


def check_numbers(name: str, values: object, lowest: float, highest: float) -> tuple[float, ...]:
    """One number, or any sequence or array of them."""
    entries = np.ravel(np.array(values, object)).tolist()
    return tuple(check_number(name, entry, lowest, highest) for entry in entries)


def check_kind(name: str, value: object, kind: type[Kind]) -> Kind:
    if not isinstance(value, kind):
        raise ValueError(f"{name} must be of the class {kind.__name__}, got {value!r:.60}")
    return value


def check_number(
    name: str, value: object, lowest: float = -math.inf, highest: float = math.inf, *, positive: bool = False
) -> float:
    if isinstance(value, bool) or not isinstance(value, (float, Real)) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, got {value!r}")
    number = float(value)
    if positive and number <= 0:
        raise ValueError(f"{name} must be positive, got {number:g}")
    if not lowest <= number <= highest:
        raise ValueError(f"{name} must be between {lowest:g} and {highest:g}, got {number:g}")
    return number


def check_power(name: str, value: object) -> float:
    """A power in watts."""
    watts = check_number(name, value)
    if watts <= 0:
        hint = f"; if {watts:g} is in dBm, that is {10 ** (watts / 10 - 3):.3g} W"
        raise ValueError(f"{name} must be a positive power in watts, got {watts:g}{hint}")
    return watts


def spelt_as(value: Kind, choices: Collection[str]) -> Kind | str:
    """The choice that differs from the value only in letter case, or else the value."""
    if not isinstance(value, str) or value in choices:
        return value
    return next((choice for choice in choices if choice.lower() == value.strip().lower()), value)


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    close = difflib.get_close_matches(str(value).lower(), list(choices), n=1)
    if close and len(choices) > _MOST_CHOICES_BESIDE_A_HINT:
        raise ValueError(f"unknown {name} {value!r}: did you mean {close[0]!r}?")
    hint = f"did you mean {close[0]!r}? The" if close else "the"
    raise ValueError(f"unknown {name} {value!r}: {hint} choices are {', '.join(choices) or 'none'}")


def check_keywords(given: Collection[str], known: Collection[str]) -> None:
    for name in given:
        try:
            check_choice("option", name, known)
        except ValueError as error:
            raise UnknownKeywordError(f"got an unexpected keyword argument {name!r}; {error}") from None


def check_binary(name: str, value: ArrayLike, length: int) -> Bools:
    """A new boolean vector from `length` bools, ints or floats that are each 0 or 1."""
    if type(value) is np.ndarray and value.dtype == np.bool_ and value.shape == (length,):
        return value.copy()
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries: fill them with 0 or 1")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must have shape ({length},), but its rows differ in length") from None
    if array.shape != (length,):
        raise ValueError(f"{name} must have shape ({length},), got {array.shape}")
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold only 0 and 1, got values of type {array.dtype}")
    mask = array.astype(np.bool_)
    if array.dtype.kind != "b" and np.count_nonzero(array != mask):
        place = int(np.argmax(array != mask))
        raise ValueError(f"{name} must hold only 0 and 1, got {array[place]} at index {place}")
    return mask
