"""The paper's joint inner problems, with combiners and a relaxed η as variables, on the compiled solver.

Each combiner is one more block. Its limits (16c) have their own multipliers, and meet the precoder's only
through η.
"""

import numpy as np

from ...support.arrays import Complexes, Ints, Reals
from ...support.compiled import kernel
from .linalg import abs2
from .problem import Problem
from .reception import Reception, arrivals_at_aps, arrivals_at_ue
from .surrogate import Block, Surrogate, ap_side, auxiliaries, ue_side, unit_block


@kernel
def _combiner_block(heard: Reception, ue: int, arrivals: Complexes, own: int, group_size: int) -> Block:
    factor, gains = auxiliaries(heard)[ue], np.empty(arrivals.shape, np.complex128)
    for antenna in range(len(arrivals)):
        for stream in range(arrivals.shape[1]):
            gains[antenna, stream] = factor * arrivals[antenna, stream]
        gains[antenna, 0], gains[antenna, own] = gains[antenna, own], gains[antenna, 0]
    thermal = np.full((1, len(gains)), abs2(factor))
    return unit_block(gains, np.full(arrivals.shape[1], ue), heard.sinr[ue : ue + 1], thermal, group_size)


@kernel
def _tied_to_eta(block: Block, free: Ints, slope: float) -> Block:
    """The block with the limits η (slope 1) or 1 - η (slope -1) at the free APs."""
    for group in range(len(free)):
        if free[group] >= 0 and slope > 0:
            block.bounds[group] = 0
    return Block(
        block.gains, block.owners, block.sinr, block.ridge, block.group_size, block.bounds, free, slope
    )


@kernel
def joint_ap_side(
    problem: Problem,
    heard: Reception,
    order: float,
    sending_free: Ints,
    receiving_free: Ints,
    penalty: Reals,
    count_range: tuple[float, float],
) -> Surrogate:
    """(22) or (32). The blocks are each uplink UE's combiner, and then the precoder if there is one."""
    down_count = len(problem.downlink)
    fixed = ap_side(problem, heard, problem.weights, order, False)
    blocks = []
    arrivals = arrivals_at_aps(problem, heard.beams.precoder, heard.beams.ue_precoder)
    for k in range(len(problem.uplink)):
        block = _combiner_block(heard, down_count + k, arrivals, k, problem.ap_antennas)
        blocks.append(_tied_to_eta(block, receiving_free, 1.0))
    if down_count:
        blocks.append(_tied_to_eta(fixed.blocks[0], sending_free, -1.0))
    return Surrogate(blocks, fixed.base, heard.rates, problem.weights, order, penalty, count_range)


@kernel
def joint_ue_side(problem: Problem, heard: Reception, order: float) -> Surrogate:
    """(36). The blocks are each uplink UE's precoder, and then each downlink UE's combiner."""
    surrogate = ue_side(problem, heard, problem.weights, order, False)
    for k in range(len(problem.downlink)):
        arrivals = arrivals_at_ue(problem, heard.beams.precoder, heard.beams.ue_precoder, k)
        surrogate.blocks.append(_combiner_block(heard, k, arrivals, 0, len(arrivals)))
    return surrogate
