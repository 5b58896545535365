"""Scoring an agent while it trains, on validation networks, and afterwards, on test networks."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..agents import Agent
from ..baselines import allocate
from ..baselines.schedulers import make_scheduler
from ..envs import CellFreeDTDDTrafficEnv, CellFreeDTDDTrafficEnvV1
from ..envs.batch import is_plain
from ..envs.episodes import play_episode, scheduler_policy
from ..envs.one_step import objective_reward
from ..envs.viewer import save_map
from ..network import split_seeds
from ..network.files.sources import ChannelFolder
from ..support.arrays import Reals
from ..support.comparison import markdown_table, paired_difference
from ..support.seeds import METHOD_STREAM, make_rng
from .environments import Environments, Opened

_TEST_EPISODES = split_seeds("test", 20)
_SCHEDULERS = {
    "traffic": ("staggered", "tdd", "hysteresis", "fixed"),
    "traffic-v1": ("lookahead", "tdd", "rule"),
}


class Verdict(NamedTuple):
    table: str
    scores: dict[str, Any]


class Assessment(Protocol):
    label: str  # of `validate`'s number
    rivals: dict[str, float]  # the same number for baselines

    def validate(self, agent: Agent) -> float: ...
    def test(self, agent: Agent) -> Verdict: ...
    def draw(self, agent: Agent, path: Path) -> None: ...


def _verdict(heading: str, results: dict[str, Reals]) -> Verdict:
    rows, scores = [], {}
    for name, values in results.items():
        lead = paired_difference(results["agent"], values)
        rows.append([name, f"{values.mean():.3f}", "" if name == "agent" else f"{lead:.3f}"])
        scores[name] = {"mean": float(values.mean())} | (
            {} if name == "agent" else {"agent_minus_it": lead._asdict()}
        )
    table = markdown_table(["method", "mean", "agent minus it [paired 95% interval]"], rows)
    return Verdict(f"{heading}\n\n{table}", {"measure": heading, **scores})


class OneStepAssessment:
    """Every number is the environment's own reward, for the agent and for the rules alike."""

    validation_networks, test_networks = 64, 200

    def __init__(self, envs: Environments) -> None:
        self.envs, task = envs, envs.task
        is_objective = (
            task and is_plain(envs.first) and getattr(envs.first, "reward", None) is objective_reward
        )
        self.label = f"{task.objective} (bit/s/Hz)" if task and is_objective else "reward"
        self._rules = ("share", "strongest") if task else ()
        self._validation = self._seeds("validation", self.validation_networks)
        means = np.mean(
            [self._rewards(seed, self._rules or ("random",)) for seed in self._validation], axis=0
        )
        self.rivals = dict(zip(self._rules or ("random",), means.tolist(), strict=True))

    def _seeds(self, split: str, count: int) -> range:
        source = self.envs.source
        return split_seeds(
            split, min(count, len(source.splits[split])) if isinstance(source, ChannelFolder) else count
        )

    def _rewards(self, seed: int, players: Sequence[Agent | str]) -> Reals:
        opened = self.envs.open_one(seed)
        actions = np.array([[self._action(opened, player) for player in players]], np.int8)
        return self.envs.rewards([opened], actions)[0]

    def _action(self, opened: Opened, player: Agent | str) -> np.ndarray:
        task = self.envs.task
        if isinstance(player, Agent):
            return player.predict(opened.observation, deterministic=True)[0]
        if task is None:
            return make_rng(opened.seed, METHOD_STREAM).random(opened.env.action_space.shape) < 0.5
        known = opened.env.unwrapped.known_channels
        return allocate(known, player, seed=opened.seed, weights=task.weights, **asdict(task.quota)).eta

    def validate(self, agent: Agent) -> float:
        return float(np.mean([self._rewards(seed, [agent]) for seed in self._validation]))

    def test(self, agent: Agent) -> Verdict:
        rivals, task = (*self._rules, "random"), self.envs.task
        values = np.array(
            [self._rewards(seed, [agent, *rivals]) for seed in self._seeds("test", self.test_networks)]
        )
        heading = f"{self.label} on {len(values)} unseen networks" + (
            f", with the {task.engine} engine" if task else ""
        )
        return _verdict(heading, dict(zip(("agent", *rivals), values.T, strict=True)))

    def draw(self, agent: Agent, path: Path) -> None:
        opened = self.envs.open_one(self._seeds("test", 1)[0])
        opened.env.step(self._action(opened, agent))
        if self.envs.task:
            save_map(path, opened.env.unwrapped.channels, opened.env.unwrapped.solution)


class RefineAssessment(OneStepAssessment):
    """By the return. The rules make one try."""

    validation_networks, test_networks = 24, 100  # an episode costs 16 rewards

    def _rewards(self, seed: int, players: Sequence[Agent | str]) -> Reals:
        return np.array([self._play(self.envs.open_one(seed), player) for player in players])

    def _play(self, opened: Opened, player: Agent | str) -> float:
        if not isinstance(player, Agent):
            return float(opened.env.step(self._action(opened, player).astype(np.int8))[1])
        observation, earned, ended = opened.observation, 0.0, False
        while not ended:
            observation, reward, terminated, truncated, _ = opened.env.step(player.policy(observation))
            earned, ended = earned + float(reward), terminated or truncated
        return earned

    def draw(self, agent: Agent, path: Path) -> None:
        self._play(opened := self.envs.open_one(self._seeds("test", 1)[0]), agent)
        save_map(path, opened.env.unwrapped.channels, opened.env.unwrapped.best)


class TrafficAssessment:
    """Our own environment is judged by its delay, and a wrapped one by its reward."""

    def __init__(self, envs: Environments) -> None:
        self.env: Any = envs.make()
        self._by_delay = type(self.env) in (CellFreeDTDDTrafficEnv, CellFreeDTDDTrafficEnvV1)
        self.label = "mean delay (ms)" if self._by_delay else "mean reward of a slot"
        self._validation = split_seeds("validation", 4)
        self._names = _SCHEDULERS[envs.kind]
        self.rivals = {name: float(self._scores(name, self._validation).mean()) for name in self._names[:2]}

    def _score(self, who: Agent | str, seed: int) -> float:
        traffic = self.env.unwrapped.traffic
        policy = (
            who.policy if isinstance(who, Agent) else scheduler_policy(make_scheduler(who, traffic), self.env)
        )
        episode = play_episode(self.env, seed, policy)
        return 1e3 * episode.mean_delay_s if self._by_delay else episode.mean_reward

    def _scores(self, who: Agent | str, seeds: range) -> Reals:
        return np.array([self._score(who, seed) for seed in seeds])

    def validate(self, agent: Agent) -> float:
        return float(self._scores(agent, self._validation).mean())

    @functools.cached_property
    def _rival_tests(self) -> dict[str, Reals]:
        """They serve the test after imitation, and the last one."""
        return {name: self._scores(name, _TEST_EPISODES) for name in self._names}

    def test(self, agent: Agent) -> Verdict:
        seeds, rivals = _TEST_EPISODES, self._rival_tests
        return _verdict(
            f"{self.label} on {len(seeds)} unseen episodes", {"agent": self._scores(agent, seeds), **rivals}
        )

    def draw(self, agent: Agent, path: Path) -> None:
        self._score(agent, split_seeds("test", 1)[0])
        save_map(
            path, self.env.unwrapped.channels, self.env.unwrapped.solution, "The last slot of a test episode"
        )


ASSESSMENTS: dict[str, Callable[[Environments], Assessment]] = {
    "one-step": OneStepAssessment,
    "refine": RefineAssessment,
    "traffic": TrafficAssessment,
    "traffic-v1": TrafficAssessment,
}
