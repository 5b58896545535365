"""Checks of single arguments. Each raises a ValueError that names the argument and the cause."""

import difflib
import math
from collections.abc import Collection
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Bools

# Far above real use: the AP-to-AP channel alone takes 256 MiB at this many AP antennas.
MAX_AP_ANTENNAS = 4096
MAX_UES = 512
MAX_UE_ANTENNAS = 4096


def check_size(num_aps: int, num_ues: int, ap_antennas: int, ue_antennas: int) -> None:
    """Refuse a network beyond the limits."""
    for count, limit, what in (
        (num_aps * ap_antennas, MAX_AP_ANTENNAS, "AP antennas in all"),
        (num_ues, MAX_UES, "UEs"),
        (num_ues * ue_antennas, MAX_UE_ANTENNAS, "UE antennas in all"),
    ):
        if count > limit:
            raise ValueError(f"the network has {count:,} {what}; the limit is {limit:,}")


def check_integer(name: str, value: object, lowest: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < lowest:
        raise ValueError(f"{name} must be an integer of at least {lowest}, got {value!r}")
    return int(value)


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


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    close = difflib.get_close_matches(str(value).lower(), list(choices), n=1)
    hint = f"did you mean {close[0]!r}? The" if close else "the"
    raise ValueError(f"unknown {name} {value!r}: {hint} choices are {', '.join(choices) or 'none'}")


def check_binary(name: str, value: ArrayLike, length: int) -> Bools:
    """A new boolean vector from `length` bools, ints or floats that are each 0 or 1."""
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
