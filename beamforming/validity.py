"""Whether a frame keeps its η and the limits, and its rates are those of its beams or powers."""

import numpy as np

from ..network import Network
from .frame import WHOLE_TIME, Frame, band_problem, total_rates


def violations(network: Network, frame: Frame) -> list[str]:
    """What is wrong with the frame; nothing if it is valid. The numbers of APs are `Quota`'s matter."""
    slots = frame.slots
    arrays = [getattr(slot, name) for slot in slots for name in ("share", "rates", *slot.beam_arrays())]
    if not all(np.isfinite(array).all() for array in (*arrays, frame.rates, frame.value)):
        return ["it has NaN or infinity"]
    shares = np.array([slot.share for slot in slots])
    broken = {
        "η is not binary": not np.isin([frame.eta, *(slot.eta for slot in slots)], (0, 1)).all(),
        "its shares are negative, or add up to more than 1": shares.min() < 0 or shares.sum() > WHOLE_TIME,
    }
    problems = [problem for problem, found in broken.items() if found]
    if misfit := band_problem(slots, len(network.bands)):
        return [*problems, misfit]
    problems += dict.fromkeys(one for slot in slots for one in slot.violations(network.bands[slot.band]))
    if not problems:
        achieved = frame.on(network).rates
        if not np.allclose([frame.rates, total_rates(slots)], achieved, rtol=1e-9, atol=0):
            problems.append("its rates are not those of its beams or powers")
    return problems
