"""A Gymnasium vector environment that steps on all cores."""

import functools
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode, SyncVectorEnv

from ..support.checks import check_binary, check_integer
from ..support.fields import Default
from ..support.threads import thread_count
from .base import Reset, Step
from .batch import go_together, in_chunks, reset_all, share_tasks, step_all
from .legacy import EARLIER_ENTRY_POINTS, FIRST_ID, warn_of_first_id
from .observation import stacked
from .registry import MOST_ENVS, make_env, resolve_task


class Prefetched(gymnasium.Wrapper):
    """Holds what was done ahead, in any thread, so that a library's serial loop only collects the results."""

    def __init__(self, env: gymnasium.Env) -> None:
        super().__init__(env)
        self.next_step: Step | None = None
        self.next_reset: Reset | None = None
        self.ended = False

    def step(self, action: np.ndarray) -> Any:
        result, self.next_step = self.next_step or self.env.step(action), None
        self.ended = result[2] or result[3]
        return result

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Reset:
        ready, self.next_reset, self.next_step, self.ended = self.next_reset, None, None, False
        return ready if ready and seed is None and not options else self.env.reset(seed=seed, options=options)


def prefetching_makers(
    num_envs: int, env_id: str, options: dict[str, Any]
) -> list[Callable[[], gymnasium.Env]]:
    if isinstance(env_id, Default) and options.get("task") is not None:
        env_id, keywords = resolve_task(options.pop("task"))
        options |= keywords
    elif isinstance(env_id, Default):
        warn_of_first_id()
    count = check_integer("num_envs", num_envs, 1, MOST_ENVS)
    return [functools.partial(_make_prefetched, env_id, options)] * count  # no lambda, so that it pickles


def _make_prefetched(env_id: str, options: dict[str, Any]) -> Prefetched:
    return Prefetched(make_env(env_id, **options))


def prefetch_all(envs: Sequence[Any], actions: np.ndarray, mode: AutoresetMode, threads: int | None) -> None:
    """Check every action before any environment moves, and then step them all."""
    space = envs[0].action_space
    if np.shape(actions) != (len(envs), *space.shape):
        raise ValueError(f"the actions must have shape {(len(envs), *space.shape)}, got {np.shape(actions)}")
    if isinstance(space, spaces.MultiBinary):  # a wrapper may take others
        etas = check_binary("the actions", np.ravel(actions), np.size(actions)).reshape(len(envs), -1)
        actions = etas if envs[0].env is envs[0].unwrapped else actions
    inner, actions = [env.env for env in envs], np.asarray(actions)

    def prefetch(chunk: range) -> list[None]:
        stepping = [i for i in chunk if not envs[i].ended]
        ending = [i for i in chunk if envs[i].ended and mode == AutoresetMode.NEXT_STEP]
        for i, step in zip(stepping, step_all([inner[i] for i in stepping], actions[stepping]), strict=True):
            envs[i].next_step = step
            if mode == AutoresetMode.SAME_STEP and (step[2] or step[3]):
                ending.append(i)
        for i, reset in zip(ending, reset_all([inner[i] for i in ending], [None] * len(ending)), strict=True):
            envs[i].next_reset = reset
        return []

    in_chunks(prefetch, inner, threads)


def _stack_infos(infos: list[dict[str, Any]]) -> dict[str, np.ndarray]:
    found = {}
    for name, values in stacked(infos).items():
        found[name], found[f"_{name}"] = values, np.ones(len(infos), np.bool_)
    return found


def _warn_of_old_gymnasium() -> None:
    if tuple(map(int, gymnasium.__version__.split(".")[:2])) < (1, 4):
        warnings.warn(
            f"With Gymnasium {gymnasium.__version__}, the vector wrapper RecordEpisodeStatistics logs wrong episode "
            "returns under same-step reset: it drops each episode's first reward. The rewards themselves are right. "
            "To log returns, use Gymnasium 1.4 or later, or pass autoreset_mode='NextStep'.",
            stacklevel=3,
        )


class CellFreeVectorEnv(SyncVectorEnv):
    """What `gymnasium.make_vec` returns. It steps on all cores, with the results of `SyncVectorEnv`.

    Args:
        num_envs: The number of copies of the environment.
        env_id: A registered id, such as "CellFreeDTDD-v1". If it is not given, the keyword `task` chooses the
            environment. With neither, it is the older `CellFreeDTDD-v0`, with a warning.
        autoreset_mode: By default an episode's last step also resets, so that no step is a dummy, and
            `info["final_info"]` has that step's own `info`. With "NextStep", the following step resets.
        threads: The number of threads, by default one for each core. A source or a reward function of your own is
            called from several threads unless it is 1.
        **options: The environment's keywords, as for `gymnasium.make`.
    """

    envs: list[Any]
    _env_obs: list[Any]

    def __init__(
        self,
        num_envs: int = 1,
        env_id: str = FIRST_ID,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.SAME_STEP,
        threads: int | None = None,
        **options: Any,
    ) -> None:
        thread_count(threads)
        super().__init__(prefetching_makers(num_envs, env_id, options), autoreset_mode=autoreset_mode)
        self.threads = threads
        share_tasks([env.unwrapped for env in self.envs])
        if self.autoreset_mode == AutoresetMode.SAME_STEP:
            _warn_of_old_gymnasium()

    def step(self, actions: Any) -> Any:
        """Step every environment.

        Args:
            actions: (num_envs, L) one η for each environment.

        Returns:
            The observations, the rewards, `terminated`, `truncated` and `info`. Their arrays have a first axis of
            length `num_envs`.
        """
        prefetch_all(self.envs, actions, self.autoreset_mode, self.threads)
        if self.autoreset_mode == AutoresetMode.SAME_STEP and go_together([env.env for env in self.envs]):
            return self._collect_whole_episodes()
        return super().step(actions)

    def _collect_whole_episodes(self) -> Any:
        """What `SyncVectorEnv.step` returns if every episode has ended, built by arrays and not entry by entry."""
        steps = [env.step(None) for env in self.envs]
        resets = [env.reset() for env in self.envs]
        self._env_obs = [observation for observation, _ in resets]
        everywhere = np.ones(self.num_envs, np.bool_)
        infos = {
            "final_obs": np.array([step[0] for step in steps], object),
            "_final_obs": everywhere.copy(),
            "final_info": _stack_infos([step[4] for step in steps]),
            "_final_info": everywhere.copy(),
            **_stack_infos([info for _, info in resets]),
        }
        return stacked(self._env_obs), np.array([step[1] for step in steps]), everywhere, ~everywhere, infos


def __getattr__(env_id: str) -> Callable[..., CellFreeVectorEnv]:
    """Each id is also the name of its vector entry point. A spec holds only names, so that it can be JSON."""
    env_id = EARLIER_ENTRY_POINTS.get(env_id, env_id)
    if env_id not in gymnasium.registry:
        raise AttributeError(env_id)
    return functools.partial(CellFreeVectorEnv, env_id=env_id)
