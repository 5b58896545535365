"""One small use of everything that is compiled."""

from typing import Any

import numpy as np

from ..baselines import METHODS, allocate
from ..beamforming import beamform
from ..envs import KINDS
from ..envs.registry import make_env
from ..network import Scenario

_SMALL: dict[str, Any] = {"num_aps": 4, "num_ues": 2, "area_side": 100.0}


def use_every_kernel() -> None:
    eta = np.array([0, 1, 0, 1])
    for kind in KINDS.values():
        env = make_env(kind.env_id, ap_antennas=2, pilot_length=2, **_SMALL)
        env.reset(seed=0)
        env.step(eta)
    channels = Scenario(**_SMALL).sample(0).replace()
    for method in METHODS:
        allocate(channels, method)
    for engine in ("converged", "cvxpy"):
        beamform(channels, eta, engine, iterations=1)
