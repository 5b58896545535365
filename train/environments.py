"""The environments that a run trains, validates and tests on."""

import copy
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import gymnasium
import numpy as np
from gymnasium import spaces

from ..agents.files import Card
from ..envs.batch import in_chunks, is_plain, reset_all
from ..envs.core import core_of
from ..envs.link_features import PHASE_KEYS
from ..envs.observation import Observation
from ..envs.registry import kind_of, make_env
from ..network import ChannelFolder, Mixture, Network, split_seeds
from ..network.links import Links
from ..support.arrays import Reals
from ..support.fields import given
from ..support.own_code import OwnFunction
from ..support.repeats import MOST_PROBES
from ..support.seeds import METHOD_DRAWS, SPLITS, draw_training_seed, make_rng
from ..tasks import Task
from ..tasks.curriculum import Curriculum
from .settings import Settings

MakeEnv = Callable[..., gymnasium.Env]
Result = TypeVar("Result")
_MOST_SIZES = 8
_PROBE_STEPS = 3


@dataclass
class Opened:
    """An environment with its latest observation, and how to repeat its reset."""

    env: Any
    observation: Observation
    seed: int
    options: dict[str, Any] | None = None

    @property
    def core(self) -> Any:
        return core_of(self.env)

    def step(self, eta: np.ndarray) -> tuple[float, bool]:
        """The reward, and whether the episode has ended."""
        self.observation, reward, terminated, truncated, _ = self.env.step(eta.astype(np.int8))
        return float(reward), terminated or truncated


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

    def hold_out_files(self, card: Card) -> None:
        """If the networks come from a folder, let no file serve two splits. The run's `card` keeps the splits.

        Files that came after the run began are for training.
        """
        folder = self.source or (self.task and self.task.source)
        if not isinstance(folder, ChannelFolder) or (
            len(folder.members) < len(SPLITS) and "splits" not in card
        ):
            return
        folder = (
            copy.copy(folder)
            if folder.is_split
            else ChannelFolder(folder.folder, split=True, **folder.options)
        )
        if "splits" in card:
            folder.keep_splits(card["splits"], card.get("file_digests", {}))
        if self.source:
            self.source = folder
        else:
            self._split_folder = folder
            self.first = self.make()
        card["splits"] = {split: [one.name for one in folder.by_split[split]] for split in SPLITS}
        card["file_digests"] = folder.digests()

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

    def open_for_training(
        self, rng: np.random.Generator, count: int, curriculum: Curriculum | None = None
    ) -> Iterator[list[Opened]]:
        """That many new networks, in batches of one size. Each batch is valid until the next."""
        seeds, source = [draw_training_seed(rng) for _ in range(count)], curriculum or self.source
        if source is None:
            yield self.open(seeds)
        elif isinstance(source, Curriculum):
            lesson, changes = source.draw_lesson(rng)
            opened = self.open(seeds, [lesson.sample(seed) for seed in seeds], **changes)
            if rng.random() < source.blind_share:
                for one in opened:
                    one.observation = {
                        key: seen for key, seen in one.observation.items() if key not in PHASE_KEYS
                    }
            yield opened
        else:
            if isinstance(source, Mixture):  # one size for all, so that they stack
                scenario = source.draw_scenario(rng)
                networks = [source.variation(scenario, seed).sample(seed) for seed in seeds]
            else:
                networks = [source.sample(seed) for seed in seeds]
            by_size = defaultdict(list)
            for index, channels in enumerate(networks):
                by_size[channels.shape].append(index)
            for same in by_size.values():
                yield self.open([seeds[i] for i in same], [networks[i] for i in same])

    def each(self, work: Callable[..., Result], opened: Sequence[Opened], *arguments: Any) -> list[Result]:
        """`work` for each environment and its entry of the `arguments`, on all cores."""

        def run(chunk: range) -> list[Result]:
            return [work(opened[i], *(argument[i] for argument in arguments)) for i in chunk]

        return in_chunks(run, [one.env for one in opened], self.threads)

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
                reward, has_ended = opened.step(eta)
                found.append(reward)
                if has_ended:
                    break
        return check_rewards(found).tolist()


def check_rewards(rewards: Any) -> Reals:
    if not np.isfinite(rewards).all():
        raise ValueError("the environment gave a reward that is NaN or infinite")
    return np.array(rewards)


def once_each(etas: np.ndarray, rewards_of: Callable[[list[np.ndarray]], list[float]]) -> list[float]:
    """The rewards of the `etas`, where equal ones earn the same."""
    distinct = {eta.tobytes(): eta for eta in etas}
    rewards = dict(zip(distinct, rewards_of(list(distinct.values())), strict=True))
    return [rewards[eta.tobytes()] for eta in etas]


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
