"""Whether a plan keeps the limits and the clusters, and its rates are those of its powers."""

import numpy as np

from ...network.gains import Gains
from .planning import Plan


def violations(gains: Gains, plan: Plan) -> list[str]:
    """What is wrong with the plan; nothing if it is valid. The numbers of APs are `Quota`'s matter."""
    if not all(
        np.isfinite(array).all() for array in (plan.ap_powers_w, plan.ue_powers_w, plan.rates, plan.value)
    ):
        return ["it has NaN or infinity"]
    try:
        achieved = plan.on(gains).rates
    except ValueError as error:
        return [str(error)]
    broken = {
        "η is not binary": not np.isin(plan.eta, (0, 1)).all(),
        "a cluster is too large": plan.clusters.sum(axis=1).max() > (plan.local.cluster or gains.num_aps),
        "its rates are not those of its powers": not np.allclose(plan.rates, achieved, rtol=1e-9, atol=0),
    }
    return [problem for problem, found in broken.items() if found]
