"""Whether powers are feasible."""

import numpy as np
from numpy.typing import ArrayLike

from ...network.coercion import numbers
from ...network.gains import Gains
from ...support.arrays import Bools, Reals

_ROUNDING = 1 + 1e-6  # lets single precision pass


def check_powers(
    gains: Gains, clusters: Bools, ap_powers_w: ArrayLike, ue_powers_w: ArrayLike
) -> tuple[Reals, Reals]:
    """Copies of the two arrays, or a ValueError that names the first thing wrong with them."""
    of_aps = _watts("ap_powers_w", ap_powers_w, gains.gain_ue_ap.shape)
    of_ues = _watts("ue_powers_w", ue_powers_w, gains.uplink.shape)
    for broken, problem in (
        (
            of_aps.sum(axis=0) > gains.ap_power_w * _ROUNDING,
            f"AP {{}} exceeds its limit of {gains.ap_power_w:g} W",
        ),
        (of_ues > gains.ue_power_w * _ROUNDING, f"UE {{}} exceeds its limit of {gains.ue_power_w:g} W"),
        ((of_ues > 0) & ~gains.uplink, "UE {} is in downlink, and has power in ue_powers_w"),
        (of_aps.any(axis=1) & gains.uplink, "UE {} is in uplink, and has power in ap_powers_w"),
        ((of_aps > 0) & ~clusters, "UE {} has power at AP {}, which is not among the APs that serve it"),
    ):
        if broken.any():
            raise ValueError(problem.format(*np.argwhere(broken)[0]) + " (counted from 0)")
    return of_aps, of_ues


def _watts(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Reals:
    array = np.array(numbers(name, value, "iuf"), np.float64, order="C")
    if array.shape != shape:
        raise ValueError(f"{name} must have shape {shape} on this network, got {array.shape}")
    if not 0 <= array.min() <= array.max() < np.inf:
        raise ValueError(f"{name} must hold finite watts that are not negative")
    return array
