"""Channels from the stacked, noise-normalised arrays of the usual cell-free MATLAB code."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .array_files import open_arrays
from .channels import Channels
from .checks import check_integer, check_power, check_size
from .storage import PathLike

_MOST_ENTRIES = 2**27  # 2 GiB


def read_stacked(path: PathLike, name: str = "H") -> np.ndarray:
    with open_arrays(path, name) as file:
        return file.read(file.require(name), _MOST_ENTRIES)


def from_stacked(
    stacked: ArrayLike,
    *,
    ap_antennas: int,
    uplink: ArrayLike,
    noise_w: float,
    ap_power_w: float,
    ue_power_w: float,
    power_unit_w: float = 1e-3,
    h_ap_ap: ArrayLike | None = None,
    h_ue_ue: ArrayLike | None = None,
    zero_interference: bool = False,
) -> list[Channels]:
    """One network for each realisation of an array (L·M, realisations, K), whose rows go AP by AP.

    There |entry|² is the SNR at a transmit power of `power_unit_w`, usually 1 mW. Such code has no
    cross-links, so give them as plain amplitudes, or ask for `zero_interference`.
    """
    array, ues = np.asarray(stacked), np.size(uplink)
    array = array[..., None] if array.ndim == 2 and ues == 1 else array
    m = check_integer("ap_antennas", ap_antennas, 1)
    if (
        array.dtype.kind not in "iufc"
        or array.ndim != 3
        or array.shape[0] % m
        or array.shape[2] != ues
        or not array.size
    ):
        raise ValueError(
            f"the stacked channels have shape {array.shape} and type {array.dtype}; expected numbers of shape "
            f"(L·M, realisations, K) with M = {m} and K = {ues}, the length of uplink"
        )
    aps = len(array) // m
    check_size(aps, ues, m, 1)
    if not zero_interference and (h_ap_ap is None or h_ue_ue is None):
        raise ValueError(
            "stacked channels have no h_ap_ap or h_ue_ue: pass --zero-interference to take them as zero"
        )
    scale = math.sqrt(check_power("noise_w", noise_w) / check_power("power_unit_w", power_unit_w))
    return [
        Channels(
            h_ue_ap=scale * array[:, index].T.reshape(ues, aps, m).astype(np.complex128),
            h_ap_ap=np.zeros((aps, aps, m, m)) if h_ap_ap is None else h_ap_ap,
            h_ue_ue=np.zeros((ues, ues)) if h_ue_ue is None else h_ue_ue,
            uplink=np.ravel(uplink),
            noise_w=noise_w,
            ap_power_w=ap_power_w,
            ue_power_w=ue_power_w,
        )
        for index in range(array.shape[1])
    ]
