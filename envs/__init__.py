"""Gymnasium environments. Importing this package registers them, and loads no torch, cvxpy or matplotlib."""

import functools

import gymnasium

from .observation import observe
from .one_step import CellFreeDTDDEnv
from .traffic import CellFreeDTDDTrafficEnv
from .vector import CellFreeVectorEnv

ENV_IDS = {"CellFreeDTDD-v0": CellFreeDTDDEnv, "CellFreeDTDDTraffic-v0": CellFreeDTDDTrafficEnv}

for _id, _class in ENV_IDS.items():
    gymnasium.register(
        _id,
        entry_point=f"{__name__}:{_class.__name__}",
        vector_entry_point=functools.partial(CellFreeVectorEnv, env_id=_id),
    )

__all__ = ["CellFreeDTDDEnv", "CellFreeDTDDTrafficEnv", "CellFreeVectorEnv", "observe"]
