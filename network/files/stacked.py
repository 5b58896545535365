"""Channels from the stacked, noise-normalised arrays of the usual cell-free MATLAB code."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...support.checks import MOST_RUNS, check_flag, check_integer, check_power
from ...support.storage import PathLike
from ..channels import Channels
from ..coercion import check_count, numbers, unmasked
from ..limits import check_size, check_subbands
from ..links import TAKEN_AS_ZERO
from ..units import ChannelFileWarning, doubt_about_units
from ..wideband import AnyChannels, Wideband
from .arrays import MOST_ENTRIES, open_arrays
from .channels import parse_bits
from .variables import NAME_OF_GAINS, UNNAMED

OTHER_LAYOUTS = (
    "An array of another layout needs no converting: save it as h_ue_ap, and name its axes with `axes=...` "
    "where the file is read"
)


_GAINS_ADVICE = (
    "Mean gains need no converting: `cellfree-gym solve` and `benchmark` read them with `variable=...`. "
    "If these are channels after all, store them as complex numbers"
)


def read_stacked(path: PathLike, name: str = "H") -> np.ndarray:
    with open_arrays(path, name, UNNAMED) as file:
        return file.read(file.require(file.anchor), MOST_ENTRIES)


def looks_like_gains(array: np.ndarray, name: str) -> str:
    """Why an array holds no channels, if it is real and its name or its signs say so. Fading has both signs."""
    if array.dtype.kind not in "iuf":
        return ""
    negative, positive = np.count_nonzero(array < 0), np.count_nonzero(array > 0)
    if not (NAME_OF_GAINS.search(name) or max(negative, positive) > 4 * min(negative, positive)):
        return ""
    kind = "gains in dB" if negative else "power gains or losses"
    return f"it is real and looks like {kind}, while channels have phases. {_GAINS_ADVICE}"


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
    subbands: int = 1,
) -> list[AnyChannels]:
    """Make networks from the stacked array of the usual cell-free MATLAB code, whose UEs have one antenna.

    Such code has no cross-links, so give them as plain amplitudes, or ask for `zero_interference`.

    Args:
        stacked: (L·M, realisations, K) or (L·M, K), with rows that go AP by AP. An entry's squared magnitude is the
            linear SNR at a transmit power of `power_unit_w`.
        ap_antennas: M, the antennas of an AP.
        uplink: (K,) true or 1 where the UE sends, or text such as "0110".
        noise_w: The noise power at each antenna, in watts.
        ap_power_w: The most power that an AP may send, in watts.
        ue_power_w: The most power that a UE may send, in watts.
        power_unit_w: The transmit power for which `stacked` is normalised, in watts.
        h_ap_ap: (L, L, M, M) the channels between APs, as in `Channels`, for all realisations.
        h_ue_ue: (K, K) the channels between UEs, as in `Channels`, for all realisations.
        zero_interference: Take the cross-links that are not given as zero, which favours dynamic TDD.
        fronthaul_bits: The bits for each complex sample and AP antenna. None is an ideal fronthaul.
        ue_power_control: Whether UEs may send below their limit.
        subbands: Above 1, so many realisations in a row are the sub-bands of one `Wideband`.

    Returns:
        One network for each realisation, or for each `subbands` of them.
    """
    count, make = stacked_networks(**locals())
    return [make(number) for number in range(count)]


def stacked_networks(
    stacked: ArrayLike,
    ap_antennas: int,
    power_unit_w: float,
    zero_interference: bool,
    uplink: ArrayLike,
    subbands: int = 1,
    **entries: Any,
) -> tuple[int, Callable[[int], AnyChannels]]:
    """The number of networks, and a function that makes one. All share their cross-links."""
    uplink = parse_bits("uplink", uplink) if isinstance(uplink, str) else uplink
    realisations = _realisations(stacked, check_integer("ap_antennas", ap_antennas, 1), np.size(uplink))
    count, ues, aps, m, _ = realisations.shape
    check_size(aps, ues, m, 1)
    subbands = check_count("subbands", subbands)
    check_subbands(subbands, (ues, aps, m, 1))
    if count % subbands:
        raise ValueError(f"`subbands=...` is {subbands}, which does not divide the {count} realisations")
    if count > MOST_RUNS:
        raise ValueError(f"the stacked channels have {count:,} realisations; the limit is {MOST_RUNS:,}")
    shapes = {"h_ap_ap": (aps, aps, m, m), "h_ue_ue": (ues, ues)}
    zeros = {key: np.broadcast_to(0.0, shape) for key, shape in shapes.items() if entries.get(key) is None}
    if not check_flag("zero_interference", zero_interference) and zeros:
        raise ValueError(
            "stacked channels have no h_ap_ap or h_ue_ue: pass `zero_interference=True` to take them as zero"
        )
    if zero_interference and not zeros:
        warnings.warn(
            "`zero_interference=True` changes nothing beside both cross-links", ChannelFileWarning, 3
        )
    scale = math.sqrt(check_power("noise_w", entries["noise_w"]) / check_power("power_unit_w", power_unit_w))
    entries |= zeros | {"uplink": uplink, "stand_ins": tuple((key, TAKEN_AS_ZERO) for key in zeros)}

    def serving(number: int) -> np.ndarray:
        array = scale * np.array(realisations[number], np.complex128, order="C")
        array.flags.writeable = False
        return array

    # If the strongest realisation passes the checks, all do. A NaN counts as the strongest.
    energies = np.array([np.linalg.norm(one.astype(np.complex128)) for one in realisations])
    strongest = int(np.argmax(energies))
    shared = Channels.checked(entries | {"h_ue_ap": serving(strongest)})

    def make(number: int) -> AnyChannels:
        bands = [shared._with({"h_ue_ap": serving(number * subbands + band)}) for band in range(subbands)]
        return Wideband(bands) if subbands > 1 else bands[0]

    doubt = _doubt_about_scale(realisations, power_unit_w) or doubt_about_units(make(0).bands[0])
    has_phases = np.iscomplexobj(realisations) and realisations.imag.any()
    if not doubt and not has_phases and realisations.real.min() < 0:
        doubt = f"the stacked channels have no phases, so they may be gains in dB. {_GAINS_ADVICE}"
    if doubt:
        warnings.warn(doubt, ChannelFileWarning, stacklevel=3)
    return count // subbands, make


def _realisations(stacked: ArrayLike, m: int, ues: int) -> np.ndarray:
    """A view of shape (realisations, K, L, M, 1)."""
    array = numbers("the stacked array", unmasked("stacked", stacked, as_zero=True), "iufc")
    while array.ndim > 3 and array.shape[-1] == 1:
        array = array[..., 0]
    if array.ndim < 3 and array.size:  # one UE with its realisations, or else one realisation
        array = array.reshape(len(np.atleast_1d(array)), -1, 1) if ues == 1 else np.atleast_2d(array)[:, None]
    if array.ndim != 3 or array.shape[0] % m or array.shape[2] != ues or not array.size:
        raise ValueError(
            f"the stacked channels have shape {array.shape}; expected (L·M, realisations, K) or (L·M, K), with "
            f"M = {m} and K = {ues}, the length of uplink. {OTHER_LAYOUTS}"
        )
    return array.transpose(1, 2, 0).reshape(array.shape[1], ues, -1, m, 1)


def _doubt_about_scale(realisations: np.ndarray, power_unit_w: float) -> str | None:
    best = np.array([np.abs(realisations[:, ue]).max() for ue in range(realisations.shape[1])], float) ** 2
    if not best.any() or best.max() > 1e-2 or np.median(best) > 1e-5:
        return None
    return (
        f"h_ue_ap: the stacked channels' best SNR at {power_unit_w:g} W is {10 * math.log10(best.max()):+.0f} dB, "
        "which looks like plain amplitudes. Divide them by √(noise_w / power_unit_w), or save them as "
        "h_ue_ap of a channel file"
    )
