"""A Stable-Baselines3 VecEnv that steps on all cores. Importing this module loads torch."""

import functools
from typing import Any

from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import DummyVecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from ..network.checks import check_integer
from .vector import make_prefetched, prefetch_all


class CellFreeVecEnv(DummyVecEnv):
    """`num_envs` copies of an environment, with the results of `DummyVecEnv`."""

    def __init__(
        self,
        num_envs: int = 1,
        env_id: str = "CellFreeDTDD-v0",
        *,
        threads: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(
            [functools.partial(make_prefetched, env_id, options)] * check_integer("num_envs", num_envs, 1)
        )
        self.threads = threads

    def step_wait(self) -> VecEnvStepReturn:
        prefetch_all(self.envs, self.actions, AutoresetMode.SAME_STEP, self.threads)
        return super().step_wait()
