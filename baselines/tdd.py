"""Conventional TDD: all APs receive for the share q of the time, and all send for the rest."""

from dataclasses import replace

import numpy as np

from ..beamforming import Solution
from ..beamforming.mmse import mmse_slot
from ..beamforming.solution import Report, make_solution
from ..network import Beams
from .request import Request


def tdd_method(request: Request) -> Solution:
    everywhere = np.ones(request.channels.num_aps, bool)
    return _in_turns(request, request.beams(everywhere), request.beams(~everywhere))


def tdd_mmse_method(request: Request) -> Solution:
    if not request.keep_own_beams:
        return tdd_method(request)
    up, down = (
        mmse_slot(request.channels, way, request.task.objective, request.weights) for way in (True, False)
    )
    return _in_turns(request, up, down)


def _in_turns(request: Request, up: Solution, down: Solution) -> Solution:
    """The two slots as one solution. Its η is 1 only if q is 1."""
    channels, objective, weights = request.channels, request.task.objective, request.weights
    counted = channels.uplink[weights > 0]
    share = float(counted.mean()) if len(counted) else 0.0
    gaps = [slot.duality_gap for slot in (up, down) if slot.duality_gap is not None]
    message = "; ".join(slot.message for slot in (up, down) if slot.message)
    report = Report(max(up.iterations, down.iterations), not message, max(gaps, default=None), message)
    beams = Beams(down.w_ap, up.v_ap, up.w_ue, down.v_ue)
    both = make_solution(
        channels, (up if share == 1 else down).eta, beams, objective, weights, up.engine, report
    )
    return replace(both, uplink_time_share=share).on(channels, weights)
