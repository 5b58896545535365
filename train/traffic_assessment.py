"""Scoring a traffic agent on whole episodes, beside the schedulers."""

import functools
from pathlib import Path

import numpy as np

from ..agents import Agent
from ..baselines.schedulers import make_scheduler
from ..envs.episodes import describe_traffic, play_episode, scheduler_policy
from ..envs.protocols import WithQueues, core_of
from ..network import split_seeds
from ..support.arrays import Reals
from ..tasks.description import CONVENTIONAL
from .claims import LEAST_SENT_BPS, NOTHING_SENT
from .environments import Environments
from .scores import AGENT, TDD_SCHEDULER, Scores, make_scores

_VALIDATION_EPISODES, _TEST_EPISODES = split_seeds("validation", 4), split_seeds("test", 20)


class TrafficAssessment:
    """Our own environment is judged by its delay, and a wrapped one by its reward."""

    # The first also stands in the learning curve.
    schedulers: tuple[str, ...] = ("lookahead", TDD_SCHEDULER, "rule")

    def __init__(self, envs: Environments) -> None:
        self._env = envs.make()
        self._core: WithQueues = core_of(self._env)
        self.higher_is_better = type(self._env) is not envs.kind.env
        self.label = "mean reward of a slot" if self.higher_is_better else "mean delay (ms)"
        self._most_sent_bps = 0.0
        self.rivals = {
            shown: float(self._scores(name, _VALIDATION_EPISODES).mean())
            for shown, name in ((self.schedulers[0],) * 2, (CONVENTIONAL, TDD_SCHEDULER))
        }

    def _score(self, who: Agent | str, seed: int) -> float:
        if isinstance(who, Agent):
            episode = play_episode(self._env, seed, who.policy)
        else:
            scheduler = make_scheduler(who, self._core.traffic)
            episode = play_episode(self._env, seed, scheduler_policy(scheduler, self._env))
        self._most_sent_bps = max(self._most_sent_bps, episode.throughput_bps)
        return episode.mean_reward if self.higher_is_better else 1e3 * episode.mean_delay_s

    def _scores(self, who: Agent | str, seeds: range) -> Reals:
        return np.array([self._score(who, seed) for seed in seeds])

    def describe(self) -> list[str]:
        return describe_traffic(self._core.task, self._core.traffic, [self._core.traffic.load])

    def validate(self, agent: Agent) -> float:
        return float(self._scores(agent, _VALIDATION_EPISODES).mean())

    @functools.cached_property
    def _rival_tests(self) -> dict[str, Reals]:
        """They serve the test after imitation, and the last one."""
        return {name: self._scores(name, _TEST_EPISODES) for name in self.schedulers}

    def test(self, agent: Agent) -> list[Scores]:
        results = {AGENT: self._scores(agent, _TEST_EPISODES), **self._rival_tests}
        measure = f"{self.label} on {len(_TEST_EPISODES)} unseen episodes"
        if self._most_sent_bps < LEAST_SENT_BPS:
            measure += f". {NOTHING_SENT}"
        return [make_scores(measure, results)]

    def draw(self, agent: Agent, path: Path) -> None:
        self._score(agent, _TEST_EPISODES[0])
        self._core.save_picture(path)
