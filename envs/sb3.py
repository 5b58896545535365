"""A Stable-Baselines3 VecEnv that steps on all cores. Importing this module loads torch."""

from collections.abc import Callable
from typing import Any

import gymnasium
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import DummyVecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from ..support.threads import thread_count
from .batch import share_tasks
from .legacy import FIRST_ID
from .vector import prefetch_all, prefetching_makers


class PrefetchingVecEnv(DummyVecEnv):
    """`DummyVecEnv` on all cores, for functions that each make a `Prefetched` environment."""

    def __init__(self, makers: list[Callable[[], gymnasium.Env]], threads: int | None) -> None:
        thread_count(threads)
        super().__init__(makers)
        self.threads = threads
        share_tasks([env.unwrapped for env in self.envs])

    def step_wait(self) -> VecEnvStepReturn:
        """Step every environment with the actions that `step_async` got, and reset those whose episode ends.

        Returns:
            The observations, the rewards (num_envs,), the flags (num_envs,) of the episodes that ended, and a list
            with each environment's `info`.
        """
        prefetch_all(self.envs, self.actions, AutoresetMode.SAME_STEP, self.threads)
        return super().step_wait()


class CellFreeVecEnv(PrefetchingVecEnv):
    """The vector environment for Stable-Baselines3. It steps on all cores, with the results of `DummyVecEnv`.

    Args:
        num_envs: The number of copies of the environment.
        env_id: A registered id, such as "CellFreeDTDD-v1". If it is not given, the keyword `task` chooses the
            environment. With neither, it is the older `CellFreeDTDD-v0`, with a warning.
        threads: The number of threads, by default one for each core. A source or a reward function of your own is
            called from several threads unless it is 1.
        **options: The environment's keywords, as for `gymnasium.make`.
    """

    def __init__(
        self,
        num_envs: int = 1,
        env_id: str = FIRST_ID,
        *,
        threads: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(prefetching_makers(num_envs, env_id, options), threads)
