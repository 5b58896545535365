"""Rules that give each AP a direction from the UE-AP gains alone.

A preference (L,) is positive for uplink, and `Quota.round` turns it into η.
"""

import numpy as np

from ..beamforming import Frame
from ..network import Network
from ..support.arrays import Reals
from .request import Request


def strongest_preference(channels: Network, weights: Reals) -> Reals:
    """Each AP takes the direction of the UE that it hears best."""
    gains = channels.gain_ue_ap * (weights > 0)[:, None]
    uplink = gains[channels.uplink].max(axis=0, initial=0)
    downlink = gains[~channels.uplink].max(axis=0, initial=0)
    return _contrast(uplink, downlink)


def gain_shares(channels: Network) -> Reals:
    """(K, L): the part of each UE's total gain that each AP has."""
    totals = channels.gain_ue_ap.sum(axis=1, keepdims=True)
    return channels.gain_ue_ap / np.where(totals > 0, totals, 1)


def share_preference(channels: Network, weights: Reals, opposite_weights: Reals | float = 0.0) -> Reals:
    """Each AP takes the direction whose UEs have the larger share of their total gain at that AP.

    With `opposite_weights` a UE also counts for the direction that it is not in.
    """
    shares = gain_shares(channels)
    uplink = np.where(channels.uplink, weights, opposite_weights)
    downlink = np.where(channels.uplink, opposite_weights, weights)
    return _contrast(uplink @ shares, downlink @ shares)


def _contrast(uplink: Reals, downlink: Reals) -> Reals:
    total = uplink + downlink
    return (uplink - downlink) / np.where(total > 0, total, 1)


def random_method(request: Request) -> Frame:
    return request.beams(request.round(request.rng.random(request.channels.num_aps) - 0.5))


def strongest_method(request: Request) -> Frame:
    return request.beams(request.round(strongest_preference(request.channels, request.weights)))


def share_method(request: Request) -> Frame:
    return request.beams(request.round(share_preference(request.channels, request.weights)))
