"""Gymnasium environments. Importing this package registers them, and loads no torch, cvxpy or matplotlib."""

import gymnasium

from .observation import observe
from .one_step import CellFreeDTDDEnv, CellFreeDTDDEnvV1
from .traffic import CellFreeDTDDTrafficEnv
from .vector import CellFreeVectorEnv

# Each id's class, and its entry point in `vector`.
ENV_IDS = {
    "CellFreeDTDD-v1": (CellFreeDTDDEnvV1, "one_step_v1"),
    "CellFreeDTDD-v0": (CellFreeDTDDEnv, "one_step_v0"),
    "CellFreeDTDDTraffic-v0": (CellFreeDTDDTrafficEnv, "traffic_v0"),
}

for _id, (_class, _vector) in ENV_IDS.items():
    gymnasium.register(
        _id, entry_point=f"{__name__}:{_class.__name__}", vector_entry_point=f"{__name__}.vector:{_vector}"
    )

__all__ = ["CellFreeDTDDEnv", "CellFreeDTDDEnvV1", "CellFreeDTDDTrafficEnv", "CellFreeVectorEnv", "observe"]
