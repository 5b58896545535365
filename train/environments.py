"""The environments that a run trains, validates and tests on."""

import copy
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.envs.registration import load_env_creator

from ..envs import ENV_IDS
from ..envs.batch import in_chunks, is_plain, reset_all, step_all
from ..envs.making import find_spec, make_env
from ..envs.observation import Observation, task_of
from ..network import Channels
from ..network.links import Links
from ..support.arrays import Reals
from ..support.own_code import OwnFunction
from ..tasks import Task
from .settings import Settings

MakeEnv = Callable[..., gymnasium.Env]
_MOST_SIZES = 8


class Opened(NamedTuple):
    """An environment after a reset, and how to repeat that reset."""

    env: Any
    observation: Observation
    seed: int
    options: dict[str, Any] | None


class Environments:
    """Makes the run's environments, from its id or from the user's function, and keeps them for reuse."""

    def __init__(
        self, settings: Settings, function: MakeEnv | None = None, threads: int | None = None
    ) -> None:
        if function is not None and not callable(function):
            raise ValueError(
                f"make_env must be a function that returns a new environment, got {function!r:.60}"
            )
        if ":" in settings.environment_id and str(Path.cwd()) not in sys.path:
            sys.path.insert(0, str(Path.cwd()))  # the id may name a module of the working folder
        self.threads, self._function, self._id = threads, function, settings.environment_id
        self.options = settings.environment_options()
        if isinstance(self.options.get("reward"), str):
            self.options["reward"] = OwnFunction.named(self.options["reward"])
        # An environment has one size. So networks of many sizes are drawn here, and each gets one that fits.
        self.source = (
            settings.source() if settings.mixture or settings.channels or settings.curriculum else None
        )
        self._pools: dict[tuple[Any, ...], list[gymnasium.Env]] = {}
        self.first = self.make(self.source.sample(0) if self.source else None)
        self.kind = _kind_of(self.first)

    @property
    def task(self) -> Task | None:
        """None for an environment that is not built on ours."""
        task = getattr(self.first.unwrapped, "task", None)
        return task if isinstance(task, Task) else None

    @property
    def own_code(self) -> list[Any]:
        """What the user wrote of the environment, for its fingerprint."""
        reward = self.options.get("reward")
        found: list[Any] = [reward.fingerprint] if isinstance(reward, OwnFunction) else []
        if self._function is not None:
            return [*found, self._function]
        spec = find_spec(self._id)
        if spec.id in ENV_IDS:
            return found
        makers = [spec.entry_point, *(wrapper.entry_point for wrapper in spec.additional_wrappers)]
        loaded = [load_env_creator(maker) if isinstance(maker, str) else maker for maker in makers]
        return [*found, *loaded, spec.kwargs, [wrapper.kwargs for wrapper in spec.additional_wrappers]]

    def make(self, source: Any = None, changes: dict[str, Any] | None = None) -> gymnasium.Env:
        options = self.options | (changes or {}) | ({} if source is None else {"source": source})
        try:
            env = self._function(**options) if self._function else make_env(self._id, **options)
        except (TypeError, ImportError, AttributeError) as error:
            raise ValueError(f"the environment cannot be made with {sorted(options)}: {error}") from error
        if not isinstance(env, gymnasium.Env):
            raise ValueError(f"make_env must return a Gymnasium environment, got {env!r:.60}")
        return env

    def _pool(self, like: Channels | None, changes: dict[str, Any], count: int) -> list[gymnasium.Env]:
        key = (like and like.h_ue_ap.shape, *changes.items())
        pool = self._pools[key] = self._pools.pop(key, [])
        while len(pool) < count:
            pool.append(copy.copy(pool[0]) if pool and is_plain(pool[0]) else self.make(like, changes))
        if len({id(env.unwrapped) for env in pool}) < len(pool):
            raise ValueError("make_env must return a new environment at each call")
        if len(self._pools) > _MOST_SIZES:
            del self._pools[next(iter(self._pools))]
        return pool[:count]

    def open(
        self, seeds: Sequence[int], networks: Sequence[Channels] | None = None, **changes: Any
    ) -> list[Opened]:
        """An environment for each seed, valid until the next call. The `networks`, if any, have one size.

        `changes` are further keywords of the environment.
        """
        envs = self._pool(networks[0] if networks else None, changes, len(seeds))
        options = [{"channels": networks[i]} if networks else None for i in range(len(seeds))]

        def reset(chunk: range) -> list[Opened]:
            part = slice(chunk.start, chunk.stop)
            resets = reset_all(envs[part], seeds[part], options[part])
            return [
                Opened(envs[i], seen, seeds[i], options[i])
                for i, (seen, _) in zip(chunk, resets, strict=True)
            ]

        return in_chunks(reset, envs, self.threads)

    def open_one(self, seed: int) -> Opened:
        return self.open([seed], [self.source.sample(seed)] if self.source else None)[0]

    def rewards(self, opened: Sequence[Opened], actions: np.ndarray) -> Reals:
        """(environments, tries): what each of its actions (environments, tries, L) earns in an episode."""
        envs = [one.env for one in opened]
        return check_rewards(
            in_chunks(lambda chunk: [_earn(opened[i], actions[i]) for i in chunk], envs, self.threads)
        )


def check_rewards(rewards: list[list[float]]) -> Reals:
    if not np.isfinite(rewards).all():
        raise ValueError("the environment gave a reward that is NaN or infinite")
    return np.array(rewards)


def branch(env: gymnasium.Env) -> Any:
    """A copy that goes its own way. It shares what a step does not change, which is slow to copy."""
    core: Any = env.unwrapped
    names = ["task", "traffic", "spec", "observation_space", "action_space", "np_random", "solution", "best"]
    names += ["channels", "known_channels", "_instance", "_observation", "_result"]
    shared = [getattr(core, name, None) for name in names]
    return copy.deepcopy(env, {id(part): part for part in shared})


def _earn(opened: Opened, actions: np.ndarray) -> list[float]:
    env = opened.env
    if is_plain(env):  # it allows further steps on the same network, and equal actions earn the same
        distinct = {action.tobytes(): action for action in actions}
        steps = dict(zip(distinct, step_all([env] * len(distinct), list(distinct.values())), strict=True))
        return [steps[action.tobytes()][1] for action in actions]
    rewards = []
    for index, action in enumerate(actions):
        if index:
            env.reset(seed=opened.seed, options=opened.options)
        _, reward, terminated, truncated, _ = env.step(action)
        if not (terminated or truncated):
            raise ValueError(
                "the environment has the one-step observation, but its episode goes on after a step"
            )
        rewards.append(float(reward))
    return rewards


def _kind_of(env: gymnasium.Env) -> str:
    space, needed = env.observation_space, (*Links._fields, "uplink", "antennas")
    if not isinstance(space, spaces.Dict) or not set(needed) <= set(space.keys()):
        raise ValueError(
            f"the policies read a Dict observation with {', '.join(needed)}; this one is {space!r:.80}"
        )
    aps = (space["ap_ap"].shape or (0,))[0]
    if env.action_space != spaces.MultiBinary(aps):
        raise ValueError(
            f"the policies choose η from MultiBinary({aps}); this action space is {env.action_space}"
        )
    return task_of(space.spaces)
