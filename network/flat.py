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
    error_ue_ap: Reals  # all three are empty if the channels are exact
    error_ap_ap: Reals
    error_ue_ue: Reals
    noise_w: float
    ap_power_w: float
    ue_power_w: float
    transposed: bool
    quantisation: float  # κ
    ue_power_control: bool
    max_rate: float  # in nats, and infinite if there is none
    gap: float  # as a factor
    siblings: int  # so many UEs in a row stand for the streams of one


class NetworkBatch(NamedTuple):
    """The arrays of `FlatNetwork` with a first axis for the network, and then a row of its scalars."""

    h_ue_ap: Complexes
    h_ap_ap: Complexes
    h_ue_ue: Complexes
    uplink: Bools
    error_ue_ap: Reals
    error_ap_ap: Reals
    error_ue_ue: Reals
    scalars: Reals


@kernel
def unbatch(batch: NetworkBatch, i: int) -> FlatNetwork:
    scalars = batch.scalars[i]
    return FlatNetwork(
        batch.h_ue_ap[i],
        batch.h_ap_ap[i],
        batch.h_ue_ue[i],
        batch.uplink[i],
        batch.error_ue_ap[i],
        batch.error_ap_ap[i],
        batch.error_ue_ue[i],
        scalars[0],
        scalars[1],
        scalars[2],
        scalars[3] > 0,
        scalars[4],
        scalars[5] > 0,
        scalars[6],
        scalars[7],
        int(scalars[8]),
    )
