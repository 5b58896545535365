"""A Gymnasium vector environment that steps on all cores."""

import functools
from collections.abc import Sequence
from typing import Any, SupportsFloat

import gymnasium
import numpy as np
from gymnasium.envs.registration import load_env_creator
from gymnasium.vector import AutoresetMode, SyncVectorEnv

from ..beamforming.threads import thread_map
from ..network.checks import check_binary, check_integer
from .observation import Observation

StepResult = tuple[Observation, SupportsFloat, bool, bool, dict[str, Any]]


class Prefetched(gymnasium.Wrapper):
    """Does a step's work ahead, in any thread, so that a library's serial loop only collects the results."""

    def __init__(self, env: gymnasium.Env) -> None:
        super().__init__(env)
        self._step: StepResult | None = None
        self._reset: tuple[Observation, dict[str, Any]] | None = None
        self.ended = False

    def prefetch(self, action: np.ndarray, mode: AutoresetMode) -> None:
        if self.ended and mode == AutoresetMode.NEXT_STEP:
            self._reset = self.env.reset()
        elif not self.ended:
            self._step = self.env.step(action)
            if mode == AutoresetMode.SAME_STEP and (self._step[2] or self._step[3]):
                self._reset = self.env.reset()

    def step(self, action: np.ndarray) -> StepResult:
        result, self._step = self._step or self.env.step(action), None
        self.ended = result[2] or result[3]
        return result

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        ready, self._reset, self._step, self.ended = self._reset, None, None, False
        return ready if ready and seed is None and not options else self.env.reset(seed=seed, options=options)


def make_prefetched(env_id: str, options: dict[str, Any]) -> Prefetched:
    entry_point = gymnasium.spec(env_id.rpartition(":")[2]).entry_point
    creator: Any = entry_point if callable(entry_point) else load_env_creator(str(entry_point))
    return Prefetched(creator(**options))


def prefetch_all(envs: Sequence[Any], actions: np.ndarray, mode: AutoresetMode, threads: int | None) -> None:
    """Check every action before any environment moves, and then step them all."""
    first = envs[0].unwrapped
    if np.shape(actions) != (len(envs), first.num_aps):
        raise ValueError(f"the actions must have shape {(len(envs), first.num_aps)}, got {np.shape(actions)}")
    etas = check_binary("the actions", np.ravel(actions), np.size(actions)).reshape(len(envs), -1)
    serial = first.engine == "cvxpy" or first.render_mode == "human"
    thread_map(lambda i: envs[i].prefetch(etas[i], mode), len(envs), 1 if serial else threads)


class CellFreeVectorEnv(SyncVectorEnv):
    """`num_envs` copies of an environment, with the results of `SyncVectorEnv`.

    An episode's last step also resets, so no step is a dummy, and `info["final_info"]` has that step's
    own info. A custom source or reward is called from several threads unless `threads` is 1.
    """

    def __init__(
        self,
        num_envs: int = 1,
        env_id: str = "CellFreeDTDD-v0",
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.SAME_STEP,
        threads: int | None = None,
        **options: Any,
    ) -> None:
        makers = [functools.partial(make_prefetched, env_id, options)] * check_integer(
            "num_envs", num_envs, 1
        )
        super().__init__(makers, autoreset_mode=autoreset_mode)
        self.threads = threads

    def step(self, actions: Any) -> Any:
        prefetch_all(self.envs, actions, self.autoreset_mode, self.threads)
        return super().step(actions)
