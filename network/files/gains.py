"""What is particular to files of mean gains: decibels, two axes, and the keys that they cannot have."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..coercion import gain_matrix, scalar
from ..links import ERRORS
from .axes import Axes

GAINS_ADVICE = "If its axes are others, name them with `axes=...`, as in ap,ue or ap,ue,setup=0"
_NODE_AXES = ("ue", "ap", "receiver", "sender")
# What `Channels` may have and the model of local beams has not: the one value that is harmless, and why.
LACKING = {
    "ue_antennas": (1, "their UEs have one antenna"),
    "fronthaul_bits": (None, "their fronthaul is ideal"),
    "ue_power_control": (True, "they always control the UEs' powers"),
    "data_share": (1, "their own pilots decide how much time is left"),
    **dict.fromkeys(ERRORS, (None, "their own pilots decide the estimation errors")),
}


def refuse_lacking(given: Mapping[str, Any]) -> None:
    for name, (harmless, reason) in LACKING.items():
        value = given.get(name)
        if value is not None and (harmless is None or scalar(name, value) != harmless):
            raise ValueError(f"`{name}=...` does not apply to mean gains and local beams: {reason}")


def check_axes(layouts: dict[str, Axes]) -> None:
    for name in (name for layout in layouts.values() for name in layout.names):
        if isinstance(name, str) and name not in _NODE_AXES:
            raise ValueError(f"axes: mean gains have no axis {name}, since a link has one gain")


def linear_gains(key: str, spellings: dict[str, np.ndarray]) -> np.ndarray:
    """A link's gains from the file's arrays `key` and `key_db`, of which it may have either or both."""
    found = []
    for name, array in spellings.items():
        values = gain_matrix(name, array).astype(np.float64)
        with np.errstate(over="ignore"):
            found.append(values if name == key else 10 ** (values / 10))
    if len(found) > 1:
        agree = np.isclose(found[0], found[1], rtol=1e-4, atol=0)
        if key != "gain_ue_ap":
            np.fill_diagonal(agree, True)
        if not agree.all():
            raise ValueError(f"{key} and {key}_db differ: keep one")
    return found[0]
