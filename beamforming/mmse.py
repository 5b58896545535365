"""Beams in closed form: MMSE combiners for given precoders, and the beams (55) of conventional TDD."""

import math

from ..network import Beams, Channels
from ..support.arrays import Bools, Reals
from .kernels.linalg import wiener
from .kernels.problem import Iterate
from .kernels.reception import receive_mmse
from .kernels.start import downlink_gains, first_ue_precoder, unit_columns
from .reduction import make_beams, make_problem, scaled_beams
from .slot import Report, assign, central_slot
from .solution import Solution


def mmse_slot(channels: Channels, eta: Bools, objective: str, weights: Reals) -> Solution:
    """(55). The K_dl precoders have unit norm and share one AP's power, so no AP can exceed its limit."""
    problem = make_problem(channels, ~eta, eta, weights, as_paper=True)
    gains = downlink_gains(problem)
    amplitude = math.sqrt(1 / max(gains.shape[1], 1))
    precoder = amplitude * unit_columns(wiener(amplitude * gains, gains.shape[1])[1])
    beams: Iterate = receive_mmse(problem, precoder, first_ue_precoder(problem)).beams
    assigned = assign(channels, eta, weights, None)
    slot = central_slot(assigned, make_beams(channels, problem, beams), "tdd-mmse", Report(0, True))
    return Solution.of_slot(slot, objective, weights)


def with_mmse_combiners(channels: Channels, eta: Bools, weights: Reals, beams: Beams) -> Beams:
    """The same precoders, with the combiners that maximise every SINR under them."""
    problem = make_problem(channels, ~eta, eta, weights, as_paper=True)
    given = scaled_beams(problem, beams)
    heard = receive_mmse(problem, given.precoder, given.ue_precoder)
    return make_beams(channels, problem, heard.beams)
