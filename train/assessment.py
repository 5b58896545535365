"""Scoring an agent while it trains, on validation networks, and afterwards, on test networks."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Protocol

import numpy as np

from ..agents import Agent
from ..baselines import allocate
from ..baselines.methods import conventional_tdd
from ..envs.protocols import OnOneNetwork
from ..envs.refine import MOST_TRIES
from ..network import split_seeds
from ..support.arrays import Reals
from ..support.seeds import METHOD_DRAWS, make_rng
from ..tasks.description import CONVENTIONAL, beside_conventional, network_digest
from .claims import describe_comparison
from .environments import Environments, Opened, check_rewards
from .scores import AGENT, TDD_METHOD, Scores, make_scores


class Assessment(Protocol):
    label: str  # of `validate`'s number
    higher_is_better: bool
    rivals: dict[str, float]  # the same number for baselines

    def describe(self) -> list[str]:
        """The networks and assumptions of the test."""

    def validate(self, agent: Agent) -> float: ...
    def test(self, agent: Agent) -> list[Scores]:
        """By `validate`'s measure first."""

    def draw(self, agent: Agent, path: Path) -> None: ...


class NetworkAssessment:
    """By an episode's return, for the agent and for the rules alike. A rule takes one step.

    Conventional TDD is no action of the environment. If the reward is not the task's objective, it is therefore
    compared with the agent in a second table, by that objective.
    """

    validation_networks, test_networks = 64, 200
    most_steps = 1
    higher_is_better = True

    def __init__(self, envs: Environments) -> None:
        self.envs, task = envs, envs.task
        self._rules = ("share", "strongest", "random") if task else ("random",)
        self._validation = list(self._distinct("validation", self.validation_networks).values())
        played = {rule: self._play_all(self._validation, rule) for rule in self._rules[:2]}
        self.rivals = {rule: float(returns.mean()) for rule, (returns, _) in played.items()}
        self._earns_objective = bool(task) and all(np.allclose(*pair) for pair in played.values())
        self._objective = f"{task.objective} (bit/s/Hz)" if task else ""
        self.label = self._objective if self._earns_objective else "reward"
        if self._earns_objective:
            self.rivals[CONVENTIONAL] = float(self._conventional(self._validation).mean())

    def _distinct(self, split: str, count: int) -> dict[str, int]:
        """The first seed of each network, by its digest. A source may repeat itself."""
        found: dict[str, int] = {}
        for seed in split_seeds(split, count):
            opened = self.envs.open_one(seed)
            digest = (
                network_digest(opened.core.channels)
                if opened.core
                else str(opened.observation["ue_ap"].tolist())
            )
            found.setdefault(digest, seed)
        return found

    @functools.cached_property
    def _test(self) -> dict[str, int]:
        return self._distinct("test", self.test_networks)

    def _rule(self, opened: Opened, name: str) -> np.ndarray:
        core: OnOneNetwork | None = opened.core
        if core is None:
            return make_rng(opened.seed, METHOD_DRAWS).random(opened.env.action_space.shape) < 0.5
        return allocate(core.instance.known, name, seed=opened.seed, task=core.task.for_search()).eta

    def _play(self, opened: Opened, player: Agent | str) -> tuple[float, float]:
        """The return, and the objective of the solution that earned it."""
        observation, earned, is_agent = opened.observation, 0.0, isinstance(player, Agent)
        for _ in range(self.most_steps if is_agent else 1):
            eta = player.policy(observation) if isinstance(player, Agent) else self._rule(opened, player)
            observation, reward, terminated, truncated, _ = opened.env.step(eta.astype(np.int8))
            earned += float(reward)
            if terminated or truncated:
                break
        outcome = opened.core and opened.core.outcome
        return earned, outcome.value if outcome else 0.0

    def _play_all(self, seeds: Sequence[int], player: Agent | str) -> Reals:
        return check_rewards([self._play(self.envs.open_one(seed), player) for seed in seeds]).T

    def _conventional(self, seeds: Sequence[int]) -> Reals:
        cores = (self.envs.open_one(seed).core for seed in seeds)
        return np.array([conventional_tdd(core.task, core.instance).value for core in cores])

    def describe(self) -> list[str]:
        if not (task := self.envs.task):
            return [
                "Networks: those of an environment of one's own, whose assumptions the trainer cannot see."
            ]
        networks = (self.envs.open_one(seed).core.channels for seed in self._test.values())
        return describe_comparison(replace(task, source=self.envs.source or task.source), networks)

    def validate(self, agent: Agent) -> float:
        return float(self._play_all(self._validation, agent)[0].mean())

    def test(self, agent: Agent) -> list[Scores]:
        seeds = list(self._test.values())
        networks = f"{len(seeds)} unseen networks"
        if seen := len(self._test.keys() & self._distinct("train", self.test_networks).keys()):
            networks = f"{len(seeds)} networks, of which at least {seen} came up in training too"
        returns, objectives = self._play_all(seeds, agent)
        results = {AGENT: returns} | {rule: self._play_all(seeds, rule)[0] for rule in self._rules}
        if not self.envs.task:
            return [make_scores(f"reward on {networks}", results)]
        conventional = {TDD_METHOD: self._conventional(seeds)}
        if self._earns_objective and np.allclose(returns, objectives):
            return [make_scores(f"{self._objective} on {networks}", results | conventional)]
        return [
            make_scores(f"reward on {networks}", results),
            make_scores(f"{self._objective} on the same networks", {AGENT: objectives} | conventional),
        ]

    def draw(self, agent: Agent, path: Path) -> None:
        seeds = split_seeds("test", 1)
        if not self.envs.task:
            return
        conventional = self._conventional(seeds)[0]
        self._play(opened := self.envs.open_one(seeds[0]), agent)
        opened.core.save_picture(path, beside_conventional(opened.core.outcome, conventional))


class RefineAssessment(NetworkAssessment):
    validation_networks, test_networks = 24, 100  # an episode costs 16 rewards
    most_steps = MOST_TRIES
