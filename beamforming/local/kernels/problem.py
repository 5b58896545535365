"""A network with its clusters, cut down to the links in use and scaled so that noise and power limits are 1.

A link joins a UE to an AP of its cluster. An AP has two ports: its zero-forcing beams all see the same
interference and cause the same, and so do its maximum-ratio beams. Port 2a is the first kind at the AP in
place a of its direction, and port 2a + 1 the second.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....support.arrays import Bools, Ints, Reals
from ....support.compiled import kernel
from .estimates import Estimates

Indices = NDArray[np.uint32]  # a signed index would be tested at every use for counting from the end


class GainArrays(NamedTuple):
    """The entries of `Gains`."""

    gain_ue_ap: Reals
    gain_ap_ap: Reals
    gain_ue_ue: Reals
    uplink: Bools
    noise_w: float
    ap_power_w: float
    ue_power_w: float
    ap_antennas: int
    max_rate: float  # as in `FlatNetwork`
    gap: float


class PowerProblem(NamedTuple):
    """The powers are those of the downlink UEs' links, and then those of the uplink UEs."""

    max_rate: float
    gap: float
    ues: Indices  # the network's index of each UE: downlink first, and those of one pilot together
    first_mate: Ints  # the UEs from here to before `end_mate` have this UE's pilot and direction
    end_mate: Ints
    first_link: Ints  # of each UE, and then the number of links
    link_ap: Indices  # the network's index
    link_port: Indices
    link_scale: Reals  # times a mate's gain at the link's AP, this is the mean amplitude through the beam
    link_mean: Reals  # that amplitude for the link's own UE
    sender: Indices  # of each power: the place of its AP, or after those of its UE
    gain_ue_ap: Reals  # as in the network
    downlink: Reals  # (downlink UEs, sending ports): the mean SNR, as in the next three
    uplink: Reals  # (uplink UEs, receiving ports)
    between_aps: Reals  # (receiving APs, sending APs)
    between_ues: Reals  # (downlink UEs, uplink UEs)


@kernel
def make_problem(network: GainArrays, estimates: Estimates, clusters: Bools, weights: Reals) -> PowerProblem:
    """For the UEs of positive weight. No AP is in clusters of both directions among them."""
    ap_snr_per_gain = network.ap_power_w / network.noise_w
    ue_snr_per_gain = network.ue_power_w / network.noise_w
    ues, first_mate, end_mate, downlink_count = _order_ues(network.uplink, estimates, weights)
    downlink, uplink = ues[:downlink_count], ues[downlink_count:]
    places = np.zeros(clusters.shape[1], np.uint32)
    sending, downlink_links = _serving_aps(clusters, downlink, places)
    receiving, uplink_links = _serving_aps(clusters, uplink, places)

    first_link = np.zeros(len(ues) + 1, np.int64)
    link_ap = np.zeros(downlink_links + uplink_links, np.uint32)
    link_port = np.zeros(len(link_ap), np.uint32)
    link_scale = np.zeros(len(link_ap))
    link_mean = np.zeros(len(link_ap))
    link = 0
    for k in range(len(ues)):
        ue, direction = ues[k], int(k >= downlink_count)
        pilot = estimates.pilots[ue]
        snr_per_gain = ue_snr_per_gain if direction else ap_snr_per_gain
        for ap in receiving if direction else sending:
            if clusters[ue, ap]:
                nulls = estimates.nulled[direction, pilot, ap]
                array_gain = estimates.spare_antennas[direction, ap] if nulls else float(network.ap_antennas)
                link_ap[link] = ap
                link_port[link] = 2 * places[ap] + (0 if nulls else 1)
                link_scale[link] = math.sqrt(array_gain * estimates.quality[pilot, ap] * snr_per_gain)
                link_mean[link] = link_scale[link] * network.gain_ue_ap[ue, ap]
                link += 1
        first_link[k + 1] = link

    sender = np.zeros(downlink_links + len(uplink), np.uint32)
    for i in range(len(sender)):
        sender[i] = link_port[i] // 2 if i < downlink_links else len(sending) + i - downlink_links
    gains, residual = network.gain_ue_ap, estimates.residual
    return PowerProblem(
        network.max_rate,
        network.gap,
        ues,
        first_mate,
        end_mate,
        first_link,
        link_ap,
        link_port,
        link_scale,
        link_mean,
        sender,
        gains,
        _port_gains(gains, residual, downlink, sending, ap_snr_per_gain),
        _port_gains(gains, residual, uplink, receiving, ue_snr_per_gain),
        _block(network.gain_ap_ap, receiving, sending, ap_snr_per_gain),
        _block(network.gain_ue_ue, downlink, uplink, ue_snr_per_gain),
    )


@kernel
def _order_ues(uplink: Bools, estimates: Estimates, weights: Reals) -> tuple[Indices, Ints, Ints, int]:
    ues = np.zeros(len(uplink), np.uint32)
    first_mate = np.zeros(len(uplink), np.int64)
    end_mate = np.zeros(len(uplink), np.int64)
    count, downlink_count = 0, 0
    for direction in range(2):
        downlink_count = count
        for pilot in range(len(estimates.quality)):
            first = count
            for ue in range(len(uplink)):
                if estimates.pilots[ue] == pilot and uplink[ue] == direction and weights[ue] > 0:
                    ues[count] = ue
                    count += 1
            for k in range(first, count):
                first_mate[k], end_mate[k] = first, count
    return ues[:count], first_mate, end_mate, downlink_count


@kernel
def _serving_aps(clusters: Bools, ues: Indices, places: Indices) -> tuple[Indices, int]:
    """The APs in these UEs' clusters, and the number of links. Each AP's place among them goes to `places`."""
    served = np.zeros(len(places), np.int64)
    for ue in ues:
        for ap in range(len(places)):
            served[ap] += clusters[ue, ap]
    aps = np.zeros(len(places), np.uint32)
    count, links = 0, 0
    for ap in range(len(places)):
        if served[ap]:
            aps[count], places[ap] = ap, count
            count += 1
            links += served[ap]
    return aps[:count], links


@kernel
def _port_gains(gains: Reals, residual: Reals, ues: Indices, aps: Indices, scale: float) -> Reals:
    found = np.empty((len(ues), 2 * len(aps)))
    for k in range(len(ues)):
        for place in range(len(aps)):
            found[k, 2 * place] = scale * residual[ues[k], aps[place]]
            found[k, 2 * place + 1] = scale * gains[ues[k], aps[place]]
    return found


@kernel
def _block(gains: Reals, rows: Indices, columns: Indices, scale: float) -> Reals:
    found = np.empty((len(rows), len(columns)))
    for row in range(len(rows)):
        for column in range(len(columns)):
            found[row, column] = scale * gains[rows[row], columns[column]]
    return found
