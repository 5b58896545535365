"""Channels from the stacked, noise-normalised arrays of the usual cell-free MATLAB code."""

import math
import warnings

import numpy as np
from numpy.typing import ArrayLike

from ...support.checks import check_integer, check_power
from ...support.storage import PathLike
from ..channels import Channels, checked_channels
from ..limits import check_size
from ..units import ChannelFileWarning, doubt_about_units
from .arrays import open_arrays
from .channels import parse_bits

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
    fronthaul_bits: float | None = None,
    ue_power_control: bool = False,
) -> list[Channels]:
    """One network for each realisation of an array (L·M, realisations, K), whose rows go AP by AP.

    There |entry|² is the SNR at a transmit power of `power_unit_w`, usually 1 mW. Such code has no
    cross-links, so give them as plain amplitudes, or ask for `zero_interference`.
    """
    uplink = parse_bits("uplink", uplink) if isinstance(uplink, str) else uplink
    array, ues = np.asarray(stacked), np.size(uplink)
    while array.ndim > 3 and array.shape[-1] == 1:
        array = array[..., 0]
    if array.ndim < 3 and array.size:  # one UE with its realisations, or else one realisation
        array = array.reshape(len(np.atleast_1d(array)), -1, 1) if ues == 1 else np.atleast_2d(array)[:, None]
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
            f"(L·M, realisations, K) or (L·M, K), with M = {m} and K = {ues}, the length of uplink"
        )
    aps = len(array) // m
    check_size(aps, ues, m, 1)
    if not zero_interference and (h_ap_ap is None or h_ue_ue is None):
        raise ValueError(
            "stacked channels have no h_ap_ap or h_ue_ue: pass `zero_interference=True` to take them as zero"
        )
    scale = math.sqrt(check_power("noise_w", noise_w) / check_power("power_unit_w", power_unit_w))
    shared = {
        "h_ap_ap": np.zeros((aps, aps, m, m)) if h_ap_ap is None else h_ap_ap,
        "h_ue_ue": np.zeros((ues, ues)) if h_ue_ue is None else h_ue_ue,
        "uplink": uplink,
        "noise_w": noise_w,
        "ap_power_w": ap_power_w,
        "ue_power_w": ue_power_w,
        "fronthaul_bits": fronthaul_bits,
        "ue_power_control": ue_power_control,
    }
    realisations = array.astype(np.complex128).transpose(1, 2, 0).reshape(-1, ues, aps, m)
    networks = [checked_channels({"h_ue_ap": scale * one, **shared}) for one in realisations]
    if doubt := _doubt_about_scale(realisations, power_unit_w) or doubt_about_units(networks[0]):
        warnings.warn(doubt, ChannelFileWarning, stacklevel=2)
    return networks


def _doubt_about_scale(realisations: np.ndarray, power_unit_w: float) -> str | None:
    best = np.abs(realisations).max(axis=(0, 2, 3)) ** 2
    if not best.any() or best.max() > 1e-2 or np.median(best) > 1e-5:
        return None
    return (
        f"h_ue_ap: the stacked channels' best SNR at {power_unit_w:g} W is {10 * math.log10(best.max()):+.0f} dB, "
        "which looks like plain amplitudes. Divide them by √(noise_w / power_unit_w), or save them as "
        "h_ue_ap of a channel file"
    )
