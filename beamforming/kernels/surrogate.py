"""The FP inner problems (22), (32) and (36), all in one form.

UE k's surrogate (23), in nats, is ln(1 + γ_k) + 1 - (1 + γ_k) · MSE_k. With its auxiliary s_k and
T_k = √(1 + γ_k), that is

    f_k = base_k + (1 - |T_k - s_k · wanted amplitude|²) - |s_k|² · (unwanted power),

where the unwanted power includes the noise that the variables' power causes, and `base` collects what they
do not change. The variables form blocks: a precoder
matrix, or one UE's precoder or combiner.
"""

import math
from typing import NamedTuple

import numpy as np

from ...support.arrays import Complexes, Ints, Reals
from ...support.compiled import kernel
from .linalg import abs2, adjoint_product, dot, group_energies, scaled
from .noise import exposures, sender_powers
from .problem import Problem
from .reception import Reception, ue_gains


class Block(NamedTuple):
    """Beams X (antennas, wanted streams) that give the outputs gainsᴴ X. Output j wants column j."""

    gains: Complexes  # (antennas, outputs), with s_k folded in
    owners: Ints  # (outputs,) the UE whose surrogate each output enters
    sinr: Reals  # (wanted streams,) γ
    ridge: Reals  # (some outputs, antennas): output j's owner also pays ridge[j] · each antenna's power, as noise
    group_size: int  # antennas under one power limit, which is bound + slope · η[free]
    bounds: Reals  # (groups,)
    free: Ints  # (groups,) the index of the group's relaxed η, or -1
    slope: float


class Surrogate(NamedTuple):
    """Maximise objective(f) + penalty · η over the blocks and η, with Σ η within `count_range`."""

    blocks: list[Block]
    base: Reals  # (K,)
    rates: Reals  # (K,) f at the current beams, where it equals the rate in nats
    weights: Reals  # (K,)
    order: float  # of the objective
    penalty: Reals  # (relaxed APs,) nats
    count_range: tuple[float, float]


@kernel
def auxiliaries(heard: Reception) -> Complexes:
    """s_k of (19), conjugated: √(1 + γ_k) times the Wiener scalar."""
    factors = np.empty(len(heard.sinr), np.complex128)
    for k in range(len(factors)):
        factor = 1 / (heard.interference[k] * math.sqrt(1 + heard.sinr[k]))
        factors[k] = scaled(heard.amplitudes[k, k].conjugate(), factor)
    return factors


@kernel
def fixed_terms(heard: Reception, exposed: Reals, of_aps: bool, leakage: bool) -> Reals:
    """`base` when the APs' precoders vary, or else the UEs'. `exposed` comes from `exposures`.

    Without leakage the other UEs' surrogates keep the old precoders, as in (24), and equal their rates.
    """
    base = heard.rates.copy()
    factors = auxiliaries(heard)
    ap_antennas, down_count = heard.beams.precoder.shape
    powers = sender_powers(heard.beams.precoder, heard.beams.ue_precoder)
    for k in range(len(base)):
        varies = (k < down_count) == of_aps
        if varies or leakage:
            unchanged = heard.noise[k]
            for stream in range(len(base)):
                if stream != k and (stream < down_count) != of_aps:
                    unchanged += abs2(heard.amplitudes[k, stream])
            for sender in range(exposed.shape[1]):
                if (sender < ap_antennas) != of_aps:
                    unchanged += exposed[k, sender] * powers[sender]
            base[k] -= abs2(factors[k]) * unchanged
            if not varies:
                base[k] += heard.sinr[k] / (1 + heard.sinr[k])
    return base


@kernel
def unit_block(gains: Complexes, owners: Ints, sinr: Reals, ridge: Reals, group_size: int) -> Block:
    """A block whose power limits are all 1."""
    groups = len(gains) // group_size
    return Block(gains, owners, sinr, ridge, group_size, np.ones(groups), np.full(groups, -1), 0.0)


@kernel
def precoder_block(
    gains: Complexes,
    exposed: Reals,
    first: int,
    owners: Ints,
    heard: Reception,
    streams: int,
    group_size: int,
) -> Block:
    """`gains` has a column for every UE. Its antennas are those of `exposed` from `first` on.

    The first `streams` of `owners` are the wanted ones.
    """
    factors, sinr = auxiliaries(heard), np.empty(streams)
    folded = np.empty((len(gains), len(owners)), np.complex128)
    ridge = np.empty((len(owners) if len(exposed) else 0, len(gains)))
    for output, ue in enumerate(owners):
        for antenna in range(len(gains) if len(exposed) else 0):
            ridge[output, antenna] = abs2(factors[ue]) * exposed[ue, first + antenna]
        for antenna in range(len(gains)):
            folded[antenna, output] = gains[antenna, ue] * factors[ue].conjugate()
        if output < streams:
            sinr[output] = heard.sinr[ue]
    return unit_block(folded, owners, sinr, ridge, group_size)


@kernel
def ap_side(problem: Problem, heard: Reception, weights: Reals, order: float, leakage: bool) -> Surrogate:
    """(22) or (32) for a fixed η. The combiners are MMSE already, so only the precoder varies."""
    down_count = len(problem.downlink)
    owners = np.arange(len(problem.ues) if leakage else down_count)
    exposed = exposures(problem, heard.beams)
    blocks = [precoder_block(heard.ap_gains, exposed, 0, owners, heard, down_count, problem.ap_antennas)]
    base = fixed_terms(heard, exposed, True, leakage)
    return Surrogate(blocks, base, heard.rates, weights, order, np.empty(0), (0.0, 0.0))


@kernel
def own_first(ue: int, first: int, last: int) -> Ints:
    """The UEs from `first` to `last`, with `ue` swapped to the front."""
    owners = np.arange(first, last)
    owners[0], owners[ue - first] = ue, first
    return owners


@kernel
def ue_side(problem: Problem, heard: Reception, weights: Reals, order: float, leakage: bool) -> Surrogate:
    """(36) over the uplink UEs' precoders."""
    down_count = len(problem.downlink)
    count = len(problem.ues)
    n = problem.uplink.shape[2]
    blocks, exposed = [], exposures(problem, heard.beams)
    for ue in range(down_count, count):
        gains = ue_gains(problem, heard.beams, ue - down_count)
        owners = own_first(ue, 0 if leakage else down_count, count)
        first = len(heard.ap_gains) + (ue - down_count) * n
        blocks.append(precoder_block(gains, exposed, first, owners, heard, 1, n))
    base = fixed_terms(heard, exposed, False, leakage)
    return Surrogate(blocks, base, heard.rates, weights, order, np.empty(0), (0.0, 0.0))


@kernel
def surrogate_rates(surrogate: Surrogate, beams: list[Complexes]) -> Reals:
    """Each f_k at the given beams, one matrix for each block."""
    rates = surrogate.base.copy()
    for index, block in enumerate(surrogate.blocks):
        outputs = adjoint_product(block.gains, beams[index])
        for output, ue in enumerate(block.owners):
            for stream, sinr in enumerate(block.sinr):
                heard, target = outputs[output, stream], math.sqrt(1 + sinr)
                if output != stream:
                    rates[ue] -= abs2(heard)
                elif sinr > 1:
                    rates[ue] += 1 - abs2(target - heard)
                else:  # the same, without the cancellation that it has at low SINR
                    rates[ue] += 2 * target * heard.real - abs2(heard) - sinr
        powers = group_energies(beams[index], 1)
        for output in range(len(block.ridge)):
            rates[block.owners[output]] -= dot(block.ridge[output], powers)
    return rates
