"""Scoring an agent while it trains, on validation networks, and afterwards, on test networks."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..agents import Agent
from ..baselines import allocate
from ..baselines.methods import conventional_tdd
from ..envs.one_step import CellFreeDTDDEnvV1
from ..envs.refine import MOST_TRIES
from ..network import split_seeds
from ..support.arrays import Reals
from ..support.comparison import amount
from ..support.seeds import METHOD_DRAWS, make_rng
from ..tasks.description import CONVENTIONAL, beside_conventional, network_digest
from .claims import describe_comparison
from .environments import Environments, Opened, check_rewards
from .scores import AGENT, TDD_METHOD, Scores, make_scores

Player = Agent | str  # or the name of a rival


class Assessment(ABC):
    """Lets the agent and its rivals play the episodes of the same seeds."""

    label: str  # of the score
    higher_is_better = True
    validation_seeds: Sequence[int]
    in_curve: dict[str, str]  # the rivals that the learning curve shows, by their names there

    def __init__(self, envs: Environments) -> None:
        self.envs = envs
        self._of_rivals = functools.cache(self._play_all)

    @abstractmethod
    def _play(self, player: Player, seed: int) -> tuple[float, float]:
        """An episode's score, and what it achieved: its objective, or under traffic its throughput."""

    @abstractmethod
    def test(self, agent: Agent) -> list[Scores]:
        """By the score of `validate` first."""

    @abstractmethod
    def describe(self) -> list[str]:
        """The networks and assumptions of the test."""

    @abstractmethod
    def draw(self, agent: Agent, path: Path) -> None:
        """The map of the agent's first test episode."""

    def _play_all(self, player: Player, *seeds: int) -> Reals:
        return check_rewards([self._play(player, seed) for seed in seeds]).T

    def _results(self, player: Player, seeds: Iterable[int]) -> Reals:
        """(2, seeds), of `_play`. A rival plays only once, however often the agent is tested."""
        return (self._play_all if isinstance(player, Agent) else self._of_rivals)(player, *seeds)

    def validate(self, player: Player) -> float:
        return float(self._results(player, self.validation_seeds)[0].mean())

    @property
    def rivals(self) -> dict[str, float]:
        return {shown: self.validate(name) for shown, name in self.in_curve.items()}


class NetworkAssessment(Assessment):
    """By an episode's return, for the agent and for the rules alike. A rule takes one step.

    Conventional TDD is no action of the environment. If the reward is not the task's objective, it is therefore
    compared with the agent in a second table, by that objective.
    """

    validation_networks, test_networks = 64, 200
    most_steps = 1

    def __init__(self, envs: Environments) -> None:
        super().__init__(envs)
        self._rules = ("share", "strongest", "random") if envs.task else ("random",)
        self.validation_seeds = list(self._distinct("validation", self.validation_networks).values())
        self.in_curve = {rule: rule for rule in self._rules[:2]}
        played = (self._results(rule, self.validation_seeds) for rule in self.in_curve)
        self._earns_objective = bool(envs.task) and all(np.allclose(*pair) for pair in played)
        self._objective = f"{envs.task.objective} (bit/s/Hz)" if envs.task else ""
        self.label = self._objective if self._earns_objective else "reward"
        if self._earns_objective:
            self.in_curve[CONVENTIONAL] = TDD_METHOD

    def _distinct(self, split: str, count: int) -> dict[str, int]:
        """The first seed of each network, by its digest. A source may repeat itself."""
        found: dict[str, int] = {}
        for seed in split_seeds(split, count):
            one = self.envs.open_one(seed)
            digest = network_digest(one.core.channels) if one.core else str(one.observation["ue_ap"].tolist())
            found.setdefault(digest, seed)
        return found

    @functools.cached_property
    def _test(self) -> dict[str, int]:
        return self._distinct("test", self.test_networks)

    def _play(self, player: Player, seed: int) -> tuple[float, float]:
        return self._play_in(self.envs.open_one(seed), player)

    def _play_in(self, opened: Opened, player: Player) -> tuple[float, float]:
        core: CellFreeDTDDEnvV1 | None = opened.core
        earned = 0.0
        if isinstance(player, Agent):
            for _ in range(self.most_steps):
                reward, has_ended = opened.step(player.policy(opened.observation))
                earned += reward
                if has_ended:
                    break
        elif core is None:
            coins = make_rng(opened.seed, METHOD_DRAWS).random(opened.env.action_space.shape)
            earned, _ = opened.step(coins < 0.5)
        elif player == TDD_METHOD:
            value = conventional_tdd(core.task, core.instance).value
            return value, value
        else:
            chosen = allocate(core.instance.known, player, seed=opened.seed, task=core.task.for_search())
            earned, _ = opened.step(chosen.eta)
        return earned, core.outcome.value if core and core.outcome else 0.0

    def test(self, agent: Agent) -> list[Scores]:
        seeds = list(self._test.values())
        networks = amount(len(seeds), "unseen network")
        if seen := len(self._test.keys() & self._distinct("train", self.test_networks).keys()):
            networks = f"{amount(len(seeds), 'network')}, of which at least {seen} came up in training too"
        returns, objectives = self._results(agent, seeds)
        results = {AGENT: returns} | {rule: self._results(rule, seeds)[0] for rule in self._rules}
        if not self.envs.task:
            return [make_scores(f"reward on {networks}", results)]
        conventional = {TDD_METHOD: self._results(TDD_METHOD, seeds)[0]}
        if self._earns_objective and np.allclose(returns, objectives):
            return [make_scores(f"{self._objective} on {networks}", results | conventional)]
        return [
            make_scores(f"reward on {networks}", results),
            make_scores(f"{self._objective} on the same networks", {AGENT: objectives} | conventional),
        ]

    def describe(self) -> list[str]:
        if not (task := self.envs.task):
            return [
                "Networks: those of an environment of one's own, whose assumptions the trainer cannot see."
            ]
        networks = (self.envs.open_one(seed).core.channels for seed in self._test.values())
        return describe_comparison(replace(task, source=self.envs.source or task.source), networks)

    def draw(self, agent: Agent, path: Path) -> None:
        if self.envs.task:
            opened = self.envs.open_one(split_seeds("test", 1)[0])
            conventional, _ = self._play_in(opened, TDD_METHOD)
            self._play_in(opened, agent)
            opened.core.save_picture(path, beside_conventional(opened.core.outcome, conventional))


class RefineAssessment(NetworkAssessment):
    validation_networks, test_networks = 24, 100  # an episode costs 16 rewards
    most_steps = MOST_TRIES
