"""Values for the three link types."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ..support.arrays import Reals

Value = TypeVar("Value")


class Links(NamedTuple, Generic[Value]):
    """UE-AP links run in row order of (K, L). The other two have each pair once, below the diagonal."""

    ue_ap: Value
    ap_ap: Value
    ue_ue: Value


class Statistics(NamedTuple):
    """What a network knows of its channels before any pilot is sent."""

    amplitudes: Links[Reals]  # √g of each link
    angular_spread_deg: float
    antenna_spacing: float


def split_links(values: np.ndarray, counts: Links[int]) -> Links[np.ndarray]:
    """Views of an array's parts along its last axis."""
    second = counts.ue_ap + counts.ap_ap
    return Links(values[..., : counts.ue_ap], values[..., counts.ue_ap : second], values[..., second:])


def mutual_matrix(values: Reals, nodes: int) -> Reals:
    """The symmetric matrix of an AP-AP or UE-UE value, with a zero diagonal."""
    matrix = np.zeros((nodes, nodes))
    matrix[np.tril_indices(nodes, -1)] = values
    return matrix + matrix.T
