"""Every flip's gain, estimated from one solution. docs/derivations.md has the derivation.

Turning an AP adds its antennas to one direction and takes them from the other. With the other beams fixed,
each is an update of rank M to a K × K matrix, so all L flips together cost less than one reward.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..network import Channels
from ..network.batch import make_batch
from ..network.rates import checked_beams
from ..support.arrays import Bools, Reals
from ..support.checks import check_kind
from .frame import Frame
from .kernels.flips import estimate_flips
from .objectives import counted_weights, find_objective
from .solution import Solution


class FlipGains(NamedTuple):
    """Estimated changes in the logarithm of the objective, if one AP alone turned.

    Attributes:
        uplink: (L,) The part that comes from the uplink UEs' rates.
        downlink: (L,) The part that comes from the downlink UEs' rates.
    """

    uplink: Reals
    downlink: Reals

    @property
    def total(self) -> Reals:
        """(L,) The sum of both parts."""
        return self.uplink + self.downlink


def flip_gains(
    channels: Channels, solution: Frame, weights: ArrayLike | None = None, softened: bool = True
) -> FlipGains:
    """Estimate what turning each AP to the other direction would gain, without calling an engine.

    Args:
        channels: The network.
        solution: What an engine made on these channels.
        weights: (K,) The UEs' weights with which it was made, or None for equal ones.
        softened: If false, the cross-links count in full, as if the other direction's beams could not adapt.

    Returns:
        Each AP's estimated change in the natural logarithm of the objective.
    """
    return FlipGains(*flip_table(channels, solution, weights, [softened])[0])


def flip_table(
    channels: Channels, solution: Frame, weights: ArrayLike | None, softenings: Sequence[bool]
) -> Reals:
    """(softenings, 2, L): `flip_gains` for each value of `softened`, with what they share done once."""
    receives, ue_weights = solution.eta == 1, counted_weights(weights, channels)
    beams = checked_beams(channels, check_kind("solution", solution, Solution))
    objective = find_objective(solution.objective)
    if objective.needs_every_ue and (unserved := (ue_weights > 0) & (solution.rates == 0)).any():
        return np.array([_towards(channels, unserved, receives)] * len(softenings))
    arrays, places = make_batch([channels])
    served, softened = ue_weights * (solution.rates > 0), np.array(softenings, bool)
    return estimate_flips(arrays, places[0], beams, receives, served, objective.order, softened)


def _towards(channels: Channels, unserved: Bools, receives: Bools) -> FlipGains:
    """The objective is 0 until these UEs get an AP, so only their share of each AP's gain counts."""
    shares = channels.gain_ue_ap[unserved] / channels.gain_ue_ap[unserved].sum(axis=1, keepdims=True)
    sends = channels.uplink[unserved]
    return FlipGains(shares[sends].sum(axis=0) * ~receives, shares[~sends].sum(axis=0) * receives)
