"""Conventional TDD: all APs receive for the share q of the time, and all send for the rest."""

import math
from dataclasses import replace

import numpy as np

from ..beamforming import Solution, beamform
from ..beamforming.linalg import wiener
from ..beamforming.problem import Iterate, make_beams, make_problem
from ..beamforming.reception import receive_mmse, through_ue_beams
from ..beamforming.solution import Report, make_solution
from ..beamforming.start import dominant_beams, unit_columns
from ..network import Beams, Channels
from ..network.arrays import Reals


def _mmse_slot(channels: Channels, uplink: bool, objective: str, weights: Reals) -> Solution:
    """(55). The K_dl precoders have unit norm and share one AP's power, so no AP can exceed its limit."""
    eta = np.full(channels.num_aps, uplink)
    problem = make_problem(channels, ~eta, eta, weights)
    gains = through_ue_beams(problem.downlink, dominant_beams(problem.downlink))
    amplitude = math.sqrt(1 / max(gains.shape[1], 1))
    precoder = amplitude * unit_columns(wiener(amplitude * gains, gains.shape[1])[1])
    beams: Iterate = receive_mmse(problem, precoder, dominant_beams(problem.uplink), math.inf).beams
    return make_solution(
        channels, eta, make_beams(channels, problem, beams), objective, weights, "tdd-mmse", Report(0, True)
    )


def conventional_tdd(channels: Channels, engine: str | None, objective: str, weights: Reals) -> Solution:
    """Each slot has that engine's beams, or with None the MMSE ones of (55). η is 1 only if q is 1."""
    counted = channels.uplink[weights > 0]
    share = float(counted.mean()) if len(counted) else 0.0
    up, down = (
        _mmse_slot(channels, uplink, objective, weights)
        if engine is None
        else beamform(channels, np.full(channels.num_aps, uplink), engine, objective, weights)
        for uplink in (True, False)
    )
    gaps = [slot.duality_gap for slot in (up, down) if slot.duality_gap is not None]
    message = "; ".join(slot.message for slot in (up, down) if slot.message)
    report = Report(max(up.iterations, down.iterations), not message, max(gaps, default=None), message)
    beams = Beams(down.w_ap, up.v_ap, up.w_ue, down.v_ue)
    both = make_solution(
        channels, (up if share == 1 else down).eta, beams, objective, weights, up.engine, report
    )
    return replace(both, uplink_time_share=share).on(channels, weights)
