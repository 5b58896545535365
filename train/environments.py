"""The environments that a run trains, validates and tests on."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium import spaces

from ..envs.batch import in_chunks, is_plain, reset_all, step_all
from ..envs.observation import Observation
from ..envs.protocols import core_of
from ..envs.registry import kind_of, make_env
from ..network import ChannelFolder, Network, split_seeds
from ..network.links import Links
from ..support.arrays import Reals
from ..support.fields import given
from ..support.own_code import OwnFunction
from ..support.repeats import MOST_PROBES
from ..support.seeds import METHOD_DRAWS, SPLITS, make_rng
from ..tasks import Task
from .settings import Settings

MakeEnv = Callable[..., gymnasium.Env]
_MOST_SIZES = 8
_PROBE_STEPS = 3


class Opened(NamedTuple):
    """An environment after a reset, and how to repeat that reset."""

    env: Any
    observation: Observation
    seed: int
    options: dict[str, Any] | None

    @property
    def core(self) -> Any:
        return core_of(self.env)


class Environments:
    """Makes the run's environments, from its id or from the user's function, and keeps them for reuse.

    `task` is None for an environment that is not built on ours.
    """

    def __init__(
        self,
        settings: Settings,
        function: MakeEnv | None = None,
        threads: int | None = None,
        task: Task | None = None,
    ) -> None:
        if function is not None and not callable(function):
            raise ValueError(
                f"make_env must be a function that returns a new environment, got {function!r:.60}"
            )
        self.threads, self._function, self._id = threads, function, settings.environment_id
        self.options: dict[str, Any] = settings.environment_options() | given(task=task)
        if isinstance(self.options.get("reward"), str):
            self.options["reward"] = OwnFunction.named(self.options["reward"])
        # An environment has one size. So networks of many sizes are drawn here, and each gets one that fits.
        self.source = settings.source() if settings.draws_its_networks else None
        self._pools: dict[tuple[Any, ...], list[gymnasium.Env]] = {}
        self._split_folder: ChannelFolder | None = None
        self.first = self.make(self.source.sample(0) if self.source else None)
        _check_spaces(self.first)
        self.kind = kind_of(type(core_of(self.first))) or settings.kind
        if function is None and settings.env != Settings.env and self.kind.agent != settings.kind.agent:
            raise ValueError(f"{self._id} is an environment of the kind {self.kind.name}, not {settings.env}")

    @property
    def task(self) -> Task | None:
        return core.task if (core := core_of(self.first)) else None

    def hold_out_files(self, earlier: Mapping[str, Any]) -> dict[str, Any]:
        """If the networks come from a folder, let no file serve two splits. Returns the card's entries on them.

        `earlier` is the card of the run so far. Files that came later are for training.
        """
        folder = self.source or (self.task and self.task.source)
        if not isinstance(folder, ChannelFolder) or (
            len(folder.files) < len(SPLITS) and "splits" not in earlier
        ):
            return {}
        folder = (
            copy.copy(folder)
            if folder.is_split
            else ChannelFolder(folder.folder, split=True, **folder.options)
        )
        if "splits" in earlier:
            folder.keep_splits(earlier["splits"], earlier.get("file_digests", {}))
        if self.source:
            self.source = folder
        else:
            self._split_folder = folder
            self.first = self.make()
        splits = {split: [path.name for path in folder.splits[split]] for split in SPLITS}
        return {"splits": splits, "file_digests": folder.digests()}

    def make(self, source: Any = None, changes: dict[str, Any] | None = None) -> gymnasium.Env:
        options = self.options | (changes or {}) | ({} if source is None else {"source": source})
        try:
            env = self._function(**options) if self._function else make_env(self._id, **options)
        except (TypeError, ImportError, AttributeError) as error:
            raise ValueError(f"the environment cannot be made with {sorted(options)}: {error}") from error
        if not isinstance(env, gymnasium.Env):
            raise ValueError(f"make_env must return a Gymnasium environment, got {env!r:.60}")
        if self._split_folder:
            core_of(env).task = replace(core_of(env).task, source=self._split_folder)
        return env

    def _pool(self, like: Network | None, changes: dict[str, Any], count: int) -> list[gymnasium.Env]:
        key = (like and like.shape, *changes.items())
        pool = self._pools[key] = self._pools.pop(key, [])
        while len(pool) < count:
            pool.append(copy.copy(pool[0]) if pool and is_plain(pool[0]) else self.make(like, changes))
        if len({id(core_of(env) or env) for env in pool}) < len(pool):
            raise ValueError("make_env must return a new environment at each call")
        if len(self._pools) > _MOST_SIZES:
            del self._pools[next(iter(self._pools))]
        return pool[:count]

    def open(
        self, seeds: Sequence[int], networks: Sequence[Network] | None = None, **changes: Any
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

    def probe(self) -> list[float]:
        """A few rewards of seeded actions, and the observations' sizes. By these a resumed run notices a change."""
        found = []
        for seed in split_seeds("validation", MOST_PROBES):
            opened, rng = self.open_one(seed), make_rng(seed, METHOD_DRAWS)
            found.append(sum(float(np.abs(array).mean()) for array in opened.observation.values()))
            for _ in range(_PROBE_STEPS):
                preference = rng.random(opened.env.action_space.shape) - 0.5
                core = opened.core
                eta = core.task.quota.round(core.channels, preference) if core else preference > 0
                _, reward, terminated, truncated, _ = opened.env.step(eta.astype(np.int8))
                found.append(float(reward))
                if terminated or truncated:
                    break
        return check_rewards(found).tolist()


def check_rewards(rewards: Any) -> Reals:
    if not np.isfinite(rewards).all():
        raise ValueError("the environment gave a reward that is NaN or infinite")
    return np.array(rewards)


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
                "the environment is taken for a one-step one, but its episode goes on after a step"
            )
        rewards.append(float(reward))
    return rewards


def _check_spaces(env: gymnasium.Env) -> None:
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
