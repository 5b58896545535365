"""Whether a solution meets the constraints of (16) and (26), and its rates are those of its beams."""

import numpy as np

from ..network import Channels, rates
from .solution import Solution

_ROUNDING = 1 + 1e-9


def violations(channels: Channels, solution: Solution) -> list[str]:
    """What is wrong with the solution; nothing if it is valid. (16f) and (16g) are `Quota`'s matter."""
    beams = (solution.w_ap, solution.v_ap, solution.w_ue, solution.v_ue)
    if not all(np.isfinite(array).all() for array in (*beams, solution.rates, solution.value)):
        return ["it has NaN or infinity"]
    achieved = rates(channels, solution, solution.uplink_time_share)
    uplink, receives, dynamic = channels.uplink, solution.eta == 1, solution.uplink_time_share is None
    broken = {
        "η is not binary": not np.isin(solution.eta, (0, 1)).all(),
        "an AP exceeds its power": (
            (1 + channels.quantisation) * (np.abs(solution.w_ap) ** 2).sum((0, 2))
            > channels.ap_power_w * _ROUNDING
        ).any(),
        "a UE exceeds its power": (
            (np.abs(solution.w_ue) ** 2).sum(1) > channels.ue_power_w * _ROUNDING
        ).any(),
        "an uplink AP sends": dynamic and solution.w_ap[:, receives].any(),
        "a downlink AP receives": dynamic and solution.v_ap[:, ~receives].any(),
        "a UE has a beam of the other direction": solution.w_ap[uplink].any() or solution.w_ue[~uplink].any(),
        "its rates are not those of its beams": not np.allclose(solution.rates, achieved, rtol=1e-9, atol=0),
    }
    return [problem for problem, found in broken.items() if found]
