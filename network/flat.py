"""A network, and a batch of them, in the form that kernels take."""

from typing import NamedTuple

from ..support.arrays import Bools, Complexes, Reals
from ..support.compiled import kernel


class FlatNetwork(NamedTuple):
    """The fields of `Channels`."""

    h_ue_ap: Complexes
    h_ap_ap: Complexes
    h_ue_ue: Complexes
    uplink: Bools
    noise_w: float
    ap_power_w: float
    ue_power_w: float
    transposed: bool


class NetworkBatch(NamedTuple):
    """The arrays of `FlatNetwork` with a first axis for the network, and then a row of its scalars."""

    h_ue_ap: Complexes
    h_ap_ap: Complexes
    h_ue_ue: Complexes
    uplink: Bools
    scalars: Reals


@kernel
def unbatch(batch: NetworkBatch, i: int) -> FlatNetwork:
    scalars = batch.scalars[i]
    return FlatNetwork(
        batch.h_ue_ap[i],
        batch.h_ap_ap[i],
        batch.h_ue_ue[i],
        batch.uplink[i],
        scalars[0],
        scalars[1],
        scalars[2],
        scalars[3] > 0,
    )
