"""Conventional TDD: all APs receive for the share q of the time, and all send for the rest."""

from dataclasses import replace

from ..network import Beams, Channels
from ..support.arrays import Reals
from .solution import Report, Solution, make_solution


def in_turns(channels: Channels, up: Solution, down: Solution, weights: Reals) -> Solution:
    """The two slots as one solution. Its η is 1 only if q is 1."""
    counted = channels.uplink[weights > 0]
    share = float(counted.mean()) if len(counted) else 0.0
    gaps = [slot.duality_gap for slot in (up, down) if slot.duality_gap is not None]
    message = "; ".join(slot.message for slot in (up, down) if slot.message)
    report = Report(max(up.iterations, down.iterations), not message, max(gaps, default=None), message)
    beams = Beams(down.w_ap, up.v_ap, up.w_ue, down.v_ue)
    eta = (up if share == 1 else down).eta
    both = make_solution(channels, eta, beams, up.objective, weights, up.engine, report)
    return replace(both, uplink_time_share=share).on(channels, weights)
