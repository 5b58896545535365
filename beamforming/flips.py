"""Every flip's gain, estimated from one solution. docs/derivations.md has the derivation.

Turning an AP adds its antennas to one direction and takes them from the other. With the other beams fixed,
each is an update of rank M to a K × K matrix, so all L flips together cost less than one reward.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..network import Beams, Channels, Network, sinrs
from ..network.batch import make_batch
from ..network.rates import by_stream
from ..network.wideband import AnyChannels
from ..support.arrays import Bools, Reals
from ..support.checks import check_kind
from .frame import Frame
from .kernels.flips import estimate_flips
from .objectives import counted_weights, find_objective
from .slot import CentralSlot

_FADED = 1e-6  # of the SINR of the UE's best stream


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
    channels: AnyChannels, solution: Frame, weights: ArrayLike | None = None, softened: bool = True
) -> FlipGains:
    """Estimate what turning each AP to the other direction would gain, without calling an engine.

    Args:
        channels: The network. Each sub-band counts by the value of its own rates.
        solution: What an engine made on these channels.
        weights: (K,) The UEs' weights with which it was made, or None for equal ones.
        softened: If false, the cross-links count in full, as if the other direction's beams could not adapt.

    Returns:
        Each AP's estimated change in the natural logarithm of the objective.
    """
    return FlipGains(*flip_table(channels, solution, weights, [softened])[0])


def flip_table(
    channels: AnyChannels, solution: Frame, weights: ArrayLike | None, softenings: Sequence[bool]
) -> Reals:
    """(softenings, 2, L): `flip_gains` for each value of `softened`, with what they share done once."""
    if len(check_kind("solution", solution, Frame).slots) != len(channels.bands) or len(solution.periods) > 1:
        raise ValueError("flips are estimated from a solution of one η, with a slot for each sub-band")
    receives, ue_weights = solution.eta == 1, counted_weights(weights, channels)
    objective = find_objective(solution.objective)
    if objective.needs_every_ue and (unserved := (ue_weights > 0) & (solution.rates == 0)).any():
        return np.array([_towards(channels, unserved, receives)] * len(softenings))
    tables, values, softened = [], [], np.array(softenings, bool)
    for band, slot in zip(channels.bands, solution.slots, strict=True):
        network, beams = by_stream(
            band, _without_faded_streams(band, check_kind("a slot", slot, CentralSlot))
        )
        (arrays, places), served = make_batch([network]), ue_weights * (slot.rates > 0)
        of_streams = served.repeat(network.siblings)
        tables.append(
            estimate_flips(arrays, places[0], beams, receives, of_streams, objective.order, softened)
        )
        values.append(objective.value(slot.rates, served) or 1e-300)
    return tables[0] if len(tables) == 1 else np.average(tables, axis=0, weights=values)


def _without_faded_streams(channels: Channels, beams: Beams) -> Beams:
    """Their beams are so faint that the prices of their interference would overflow."""
    if channels.streams == 1:
        return beams
    found = sinrs(channels, beams)
    is_used = found > _FADED * found.max(axis=1, keepdims=True)
    return Beams(
        beams.w_ap * is_used[:, None, None],
        beams.v_ap * is_used[:, None, None],
        beams.w_ue * is_used[:, None],
        beams.v_ue * is_used[:, None],
    )


def _towards(channels: Network, unserved: Bools, receives: Bools) -> FlipGains:
    """The objective is 0 until these UEs get an AP, so only their share of each AP's gain counts."""
    shares = channels.gain_ue_ap[unserved] / channels.gain_ue_ap[unserved].sum(axis=1, keepdims=True)
    sends = channels.uplink[unserved]
    return FlipGains(shares[sends].sum(axis=0) * ~receives, shares[~sends].sum(axis=0) * receives)
