"""The state of the paper's algorithms: which APs are still undecided, and the start of (40), (41)."""

from typing import NamedTuple

import numpy as np

from ...beamforming.kernels.linalg import group_energies
from ...beamforming.kernels.problem import Iterate, Problem
from ...beamforming.kernels.reception import through_ue_beams
from ...beamforming.kernels.start import dominant_beams, fit_to_limits, unit_columns
from ...network import Channels, Quota
from ...network.fading import white_noise
from ...support.arrays import Bools, Ints, Reals


class Relaxation(NamedTuple):
    """A `Problem` whose undecided APs both send and receive, with their η as further variables."""

    problem: Problem
    free: Ints  # the undecided APs
    sending_free: Ints  # for each of the problem's sending APs, its place in `free`, or -1
    receiving_free: Ints
    count_range: tuple[float, float]  # (16f) and (16g), for the sum of the free η


class Step(NamedTuple):
    """The result of one inner problem."""

    beams: Iterate
    eta: Reals  # of the free APs
    value: float  # nats, with the penalty
    gap: float | None
    failure: str  # empty if the solve succeeded


def preselect(
    channels: Channels,
    counted: Bools,
    threshold: float,
    quota: Quota,
    rng: np.random.Generator,
    opposite_only: bool = False,
) -> tuple[Reals, Bools]:
    """The first η, and the APs that stay free. A `threshold` ρ of 0 selects none.

    An AP's strongest UE must dominate all the others, or with `opposite_only` those of the other direction.
    """
    eta, directions = rng.random(channels.num_aps), channels.uplink[counted]
    if directions.all() or not directions.any():  # nothing competes for the APs
        preference = np.full(channels.num_aps, 1.0 if directions.any() else -1.0)
        return quota.round(channels, preference).astype(float), np.zeros(channels.num_aps, bool)
    gains = channels.gain_ue_ap[counted]
    wants_uplink = directions[gains.argmax(axis=0)]
    runner_up, best = np.sort(gains, axis=0)[-2:]
    if opposite_only:
        runner_up = (gains * (directions[:, None] != wants_uplink)).max(axis=0)
    rrssi = np.divide(runner_up, best, out=np.ones_like(best), where=best > 0)  # (40)
    fixed = rrssi < threshold  # (41)
    # Release the least dominated APs while the fixed ones alone would leave (16f) or (16g) no room.
    fewest, most = quota.bounds(channels)
    for direction, allowed in ((True, most), (False, channels.num_aps - fewest)):
        claimed = np.flatnonzero(fixed & (wants_uplink == direction))
        fixed[claimed[np.argsort(rrssi[claimed])[max(allowed - 1, 0) :]]] = False
    eta[fixed] = wants_uplink[fixed]
    return eta, ~fixed


def relax(problem: Problem, eta: Reals, free: Bools, bounds: tuple[int, int]) -> Relaxation:
    places = np.where(free, np.cumsum(free) - 1, -1)
    fixed_uplink = float(eta[~free].sum())
    # The margin keeps an interior when the quota leaves just one count.
    count_range = (
        (bounds[0] - fixed_uplink - 1e-4, bounds[1] - fixed_uplink + 1e-4) if free.any() else (0.0, 0.0)
    )
    return Relaxation(
        problem, np.flatnonzero(free), places[problem.sending], places[problem.receiving], count_range
    )


def first_beams(relaxation: Relaxation, rng: np.random.Generator | None) -> Iterate:
    """Unit-norm beams, scaled together until the busiest AP is at its limit.

    They are maximum-ratio beams, or Gaussian ones if there is an `rng`.
    """
    problem = relaxation.problem
    ue_precoder = dominant_beams(problem.uplink, 1)
    ue_combiner = dominant_beams(problem.downlink, 1)
    precoder = through_ue_beams(problem.downlink, ue_combiner)
    combiner = through_ue_beams(problem.uplink, ue_precoder)
    if rng is not None:
        precoder = white_noise(rng, precoder.shape)
        combiner = white_noise(rng, combiner.shape)
        ue_precoder, ue_combiner = (white_noise(rng, beams.shape) for beams in (ue_precoder, ue_combiner))
        for beams in (ue_precoder, ue_combiner):
            beams /= np.linalg.norm(beams, axis=1, keepdims=True)
    precoder, combiner = unit_columns(precoder), unit_columns(combiner)
    m = problem.ap_antennas
    fit_to_limits(precoder, m, False)
    # Some η must meet (16c) and (16d) at once, or the first problem can have no point with positive rates.
    demand = group_energies(precoder, m)[relaxation.sending_free >= 0]
    receiving = (np.abs(combiner) ** 2).reshape(len(problem.receiving), m, combiner.shape[1]).sum(axis=1)
    demand += receiving.max(axis=1, initial=0)[relaxation.receiving_free >= 0]
    shrink = 1 / np.sqrt(demand.max(initial=1.0))
    return Iterate(precoder * shrink, combiner * shrink, ue_precoder, ue_combiner)
