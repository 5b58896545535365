"""The SINRs at given powers, and what each power gains and costs the objective there."""

import math
from typing import NamedTuple

import numpy as np

from ....support.arrays import Reals
from ....support.compiled import kernel
from .problem import PowerProblem
from .products import add_product, add_transposed_product

LEAST_SINR = 1e-280  # below it a UE is given up, since its prices would overflow


class Reception(NamedTuple):
    """The derivative of Σ weight · ln(rate) by a power is benefit / power - cost."""

    sinrs: Reals  # of each UE
    nats: Reals  # ln(1 + SINR / gap), which may be above the highest rate
    benefits: Reals  # of each power
    costs: Reals


@kernel
def receive(problem: PowerProblem, weights: Reals, powers: Reals) -> Reception:
    """Interference flows from the senders to the receivers, and its prices flow back along the same gains."""
    receiving_aps, sending_aps = problem.between_aps.shape
    downlink_ues = len(problem.downlink)
    links = problem.first_link[downlink_ues]
    found = Reception(
        np.zeros(len(weights)), np.zeros(len(weights)), np.zeros(len(powers)), np.zeros(len(powers))
    )

    port_powers, ap_powers = np.zeros(2 * sending_aps), np.zeros(sending_aps)
    for link in range(links):
        port_powers[problem.link_port[link]] += powers[link]
        ap_powers[problem.sender[link]] += powers[link]
    at_ues, at_ports, at_aps = np.zeros(downlink_ues), np.zeros(2 * receiving_aps), np.zeros(receiving_aps)
    add_product(problem.downlink, port_powers, at_ues)
    add_product(problem.between_ues, powers[links:], at_ues)
    add_transposed_product(problem.uplink, powers[links:], at_ports)
    add_product(problem.between_aps, ap_powers, at_aps)
    for port in range(len(at_ports)):
        at_ports[port] += at_aps[port // 2]

    ue_prices = _downlink(problem, weights, powers, at_ues, found)
    port_prices = _uplink(problem, weights, powers, at_ports, found)

    ap_prices = np.zeros(receiving_aps)
    for port in range(len(port_prices)):
        ap_prices[port // 2] += port_prices[port]
    port_costs, ap_costs = np.zeros(2 * sending_aps), np.zeros(sending_aps)
    add_transposed_product(problem.downlink, ue_prices, port_costs)
    add_transposed_product(problem.between_ues, ue_prices, found.costs[links:])
    add_product(problem.uplink, port_prices, found.costs[links:])
    add_transposed_product(problem.between_aps, ap_prices, ap_costs)
    for link in range(links):
        found.costs[link] += port_costs[problem.link_port[link]] + ap_costs[problem.sender[link]]
    return found


@kernel
def _slope(sinr: float, nats: float) -> float:
    """The derivative of ln(rate) by ln(SINR)."""
    return sinr / ((1 + sinr) * nats)


@kernel
def _downlink(
    problem: PowerProblem, weights: Reals, powers: Reals, interference: Reals, found: Reception
) -> Reals:
    """Returns each UE's price of interference. `interference` comes without its coherent part, and gains it."""
    gains, aps, scales, first_link = (
        problem.gain_ue_ap,
        problem.link_ap,
        problem.link_scale,
        problem.first_link,
    )
    count = len(interference)
    amplitudes = np.zeros(first_link[count])
    for link in range(len(amplitudes)):
        amplitudes[link] = math.sqrt(powers[link])
    leaks = np.empty((count, count))  # [j, k]: the mean amplitude of j's symbol at its mate k
    for j in range(count):
        for k in range(problem.first_mate[j], problem.end_mate[j]):
            if k != j:
                ue, leak = problem.ues[k], 0.0
                for link in range(np.uintp(first_link[j]), np.uintp(first_link[j + 1])):
                    leak += amplitudes[link] * scales[link] * gains[ue, aps[link]]
                leaks[j, k] = leak
                interference[k] += leak * leak

    prices = np.zeros(count)
    for k in range(count):
        own_links, signal = range(np.uintp(first_link[k]), np.uintp(first_link[k + 1])), 0.0
        for link in own_links:
            signal += amplitudes[link] * problem.link_mean[link]
        found.sinrs[k] = signal * signal / (1 + interference[k])
        if found.sinrs[k] > LEAST_SINR:
            found.nats[k] = math.log1p(found.sinrs[k] / problem.gap)
            slope = weights[k] * _slope(found.sinrs[k] / problem.gap, found.nats[k])
            prices[k], factor = slope / (1 + interference[k]), slope / signal
            for link in own_links:
                found.benefits[link] = factor * amplitudes[link] * problem.link_mean[link]
    for j in range(count):
        for k in range(problem.first_mate[j], problem.end_mate[j]):
            if k != j:
                ue, factor = problem.ues[k], prices[k] * leaks[j, k]
                for link in range(np.uintp(first_link[j]), np.uintp(first_link[j + 1])):
                    found.costs[link] += factor * scales[link] * gains[ue, aps[link]] / amplitudes[link]
    return prices


@kernel
def _uplink(
    problem: PowerProblem, weights: Reals, powers: Reals, interference: Reals, found: Reception
) -> Reals:
    """Returns each port's price of interference.

    Let x be a UE's mean amplitudes at its APs and Y its mates', all over the root of the noise there. The best
    decoder gives the SINR p · min |x - Yc|² + |c|², and is the residual x - Yc over that root. This is
    Woodbury's identity, in a form that does not cancel beside a much stronger mate.
    """
    gains, aps, ports, first_link = problem.gain_ue_ap, problem.link_ap, problem.link_port, problem.first_link
    first_ue = len(problem.downlink)
    to_power = first_link[first_ue] - first_ue
    most_mates, most_links = 0, 0
    for k in range(first_ue, len(weights)):
        most_mates = max(most_mates, problem.end_mate[k] - problem.first_mate[k])
        most_links = max(most_links, first_link[k + 1] - first_link[k])
    rows = np.empty((most_mates, most_links + most_mates))
    whitening, prices = np.zeros(len(interference)), np.zeros(len(interference))
    for port in range(len(interference)):
        whitening[port] = 1 / math.sqrt(1 + interference[port])

    for k in range(first_ue, len(weights)):
        first, links = first_link[k], first_link[k + 1] - first_link[k]
        first_mate, others = problem.first_mate[k], problem.end_mate[k] - problem.first_mate[k] - 1
        for row in range(others + 1):  # (Y, I), and last (x, 0)
            i = k if row == others else first_mate + row + (first_mate + row >= k)
            ue, amplitude = problem.ues[i], 1.0 if i == k else math.sqrt(powers[to_power + i])
            for n in range(links):
                link = np.uintp(first + n)
                rows[row, n] = (
                    amplitude * problem.link_scale[link] * gains[ue, aps[link]] * whitening[ports[link]]
                )
            for other in range(others):
                rows[row, links + other] = 1.0 if other == row else 0.0
        sinr_per_power = _orthogonalise(rows, others, links)
        found.sinrs[k] = powers[to_power + k] * sinr_per_power
        if found.sinrs[k] > LEAST_SINR:
            found.nats[k] = math.log1p(found.sinrs[k] / problem.gap)
            found.benefits[to_power + k] = weights[k] * _slope(found.sinrs[k] / problem.gap, found.nats[k])
            factor = found.benefits[to_power + k] / sinr_per_power
            for n in range(links):
                decoder = rows[others, n] * whitening[ports[np.uintp(first + n)]]
                prices[ports[np.uintp(first + n)]] += factor * decoder * decoder
            for other in range(others):
                power = to_power + first_mate + other + (first_mate + other >= k)
                coefficient = rows[others, links + other]
                found.costs[power] += factor * coefficient * coefficient / powers[power]
    return prices


@kernel
def _orthogonalise(rows: Reals, last: int, links: int) -> float:
    """Gram-Schmidt on the rows up to `last`, whose squared length it returns. Row r ends at links + r."""
    length = 0.0
    for row in range(last + 1):
        width, length = links + min(row + 1, last), 0.0
        for n in range(width):
            length += rows[row, n] * rows[row, n]
        for later in range(row + 1, last + 1):
            overlap = 0.0
            for n in range(width):
                overlap += rows[row, n] * rows[later, n]
            overlap /= length
            for n in range(width):
                rows[later, n] -= overlap * rows[row, n]
    return length
