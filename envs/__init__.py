"""Gymnasium environments. Importing this package registers them, and loads no torch, cvxpy or matplotlib."""

from .kinds import LOCAL, ONE_STEP, REFINE, TRAFFIC
from .legacy import CellFreeDTDDEnv, CellFreeDTDDTrafficEnv, observe
from .local import CellFreeDTDDLocalEnv
from .one_step import CellFreeDTDDEnvV1
from .radio import CellFreeDTDDRadioEnv
from .refine import CellFreeDTDDRefineEnv
from .registry import KINDS, Kind, Policy, register_kind
from .traffic import CellFreeDTDDTrafficEnvV1
from .vector import CellFreeVectorEnv
from .wrappers import (
    ContinuousActions,
    MultiDiscreteActions,
    VectorContinuousActions,
    VectorMultiDiscreteActions,
)

__all__ = [
    "KINDS",
    "LOCAL",
    "ONE_STEP",
    "REFINE",
    "TRAFFIC",
    "CellFreeDTDDEnv",
    "CellFreeDTDDEnvV1",
    "CellFreeDTDDLocalEnv",
    "CellFreeDTDDRadioEnv",
    "CellFreeDTDDRefineEnv",
    "CellFreeDTDDTrafficEnv",
    "CellFreeDTDDTrafficEnvV1",
    "CellFreeVectorEnv",
    "ContinuousActions",
    "Kind",
    "MultiDiscreteActions",
    "Policy",
    "VectorContinuousActions",
    "VectorMultiDiscreteActions",
    "observe",
    "register_kind",
]
