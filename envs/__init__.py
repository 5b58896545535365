"""Gymnasium environments. Importing this package registers them, and loads no torch, cvxpy or matplotlib."""

import gymnasium

from ..tasks.named import TASKS, env_id_of
from .observation import observe
from .one_step import CellFreeDTDDEnv, CellFreeDTDDEnvV1
from .refine import CellFreeDTDDRefineEnv
from .traffic import CellFreeDTDDTrafficEnv, CellFreeDTDDTrafficEnvV1
from .vector import CellFreeVectorEnv

# Each id's class, its entry point in `vector`, and its keywords.
ENV_IDS: dict[str, tuple[type, str, dict[str, str]]] = {
    "CellFreeDTDD-v1": (CellFreeDTDDEnvV1, "one_step_v1", {}),
    "CellFreeDTDD-v0": (CellFreeDTDDEnv, "one_step_v0", {}),
    "CellFreeDTDDRefine-v0": (CellFreeDTDDRefineEnv, "refine_v0", {}),
    "CellFreeDTDDTraffic-v1": (CellFreeDTDDTrafficEnvV1, "traffic_v1", {}),
    "CellFreeDTDDTraffic-v0": (CellFreeDTDDTrafficEnv, "traffic_v0", {}),
    **{env_id_of(name): (CellFreeDTDDEnvV1, "one_step_v1", {"task": name}) for name in TASKS},
}

for _id, (_class, _vector, _keywords) in ENV_IDS.items():
    gymnasium.register(
        _id,
        f"{__name__}:{_class.__name__}",
        vector_entry_point=f"{__name__}.vector:{_vector}",
        kwargs=_keywords,
    )

__all__ = [
    "CellFreeDTDDEnv",
    "CellFreeDTDDEnvV1",
    "CellFreeDTDDRefineEnv",
    "CellFreeDTDDTrafficEnv",
    "CellFreeDTDDTrafficEnvV1",
    "CellFreeVectorEnv",
    "observe",
]
