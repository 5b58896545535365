"""Whether powers are feasible."""

import numpy as np
from numpy.typing import ArrayLike

from ...network.coercion import numbers
from ...network.gains import Gains
from ...support.arrays import Bools, Reals

_ROUNDING = 1 + 1e-6  # lets single precision pass


def checked_powers(gains: Gains, ap_powers_w: ArrayLike, ue_powers_w: ArrayLike) -> tuple[Reals, Reals]:
    """Copies of the two arrays, as the kernels take them."""
    of_aps = _watts("ap_powers_w", ap_powers_w, gains.gain_ue_ap.shape)
    return of_aps, _watts("ue_powers_w", ue_powers_w, gains.uplink.shape)


def broken_limits(gains: Gains, clusters: Bools, of_aps: Reals, of_ues: Reals) -> list[str]:
    """Each kind of fault, with its first place."""
    ap_limit_w, ue_limit_w = gains.ap_power_w, gains.ue_power_w
    broken = {
        f"AP {{}} exceeds its limit of {ap_limit_w:g} W": of_aps.sum(axis=0) > ap_limit_w * _ROUNDING,
        f"UE {{}} exceeds its limit of {ue_limit_w:g} W": of_ues > ue_limit_w * _ROUNDING,
        "UE {} is in downlink, and has power in ue_powers_w": (of_ues > 0) & ~gains.uplink,
        "UE {} is in uplink, and has power in ap_powers_w": of_aps.any(axis=1) & gains.uplink,
        "UE {} has power at AP {}, which is not among the APs that serve it": (of_aps > 0) & ~clusters,
    }
    return [
        problem.format(*np.argwhere(found)[0]) + " (counted from 0)"
        for problem, found in broken.items()
        if found.any()
    ]


def _watts(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Reals:
    array = np.array(numbers(name, value, "iuf"), np.float64, order="C")
    if array.shape != shape:
        raise ValueError(f"{name} must have shape {shape} on this network, got {array.shape}")
    if not 0 <= array.min() <= array.max() < np.inf:
        raise ValueError(f"{name} must hold finite watts that are not negative")
    return array
