"""Scoring a traffic agent on whole episodes, beside the schedulers."""

from pathlib import Path

from ..agents import Agent
from ..baselines.schedulers import make_scheduler
from ..envs.core import core_of
from ..envs.episodes import describe_traffic, play_episode, scheduler_policy
from ..envs.traffic import CellFreeDTDDTrafficEnvV1
from ..network import split_seeds
from ..tasks.description import CONVENTIONAL
from .assessment import Assessment, Player
from .claims import LEAST_SENT_BPS, NOTHING_SENT
from .environments import Environments
from .scores import AGENT, TDD_SCHEDULER, Scores, make_scores

_TEST_EPISODES = split_seeds("test", 20)


class TrafficAssessment(Assessment):
    """Our own environment is judged by its delay, and a wrapped one by its reward."""

    schedulers: tuple[str, ...] = ("lookahead", TDD_SCHEDULER, "rule")
    validation_seeds = split_seeds("validation", 4)

    def __init__(self, envs: Environments) -> None:
        super().__init__(envs)
        self._env = envs.make()
        self._core: CellFreeDTDDTrafficEnvV1 = core_of(self._env)
        self.higher_is_better = type(self._env) is not envs.kind.env
        self.label = "mean reward of a slot" if self.higher_is_better else "mean delay (ms)"
        self.in_curve = {self.schedulers[0]: self.schedulers[0], CONVENTIONAL: TDD_SCHEDULER}

    def _play(self, player: Player, seed: int) -> tuple[float, float]:
        if isinstance(player, Agent):
            episode = play_episode(self._env, seed, player.policy)
        else:
            scheduler = make_scheduler(player, self._core.traffic)
            episode = play_episode(self._env, seed, scheduler_policy(scheduler, self._env))
        score = episode.mean_reward if self.higher_is_better else 1e3 * episode.mean_delay_s
        return score, episode.throughput_bps

    def test(self, agent: Agent) -> list[Scores]:
        results = {AGENT: self._results(agent, _TEST_EPISODES)}
        results |= {name: self._results(name, _TEST_EPISODES) for name in self.schedulers}
        measure = f"{self.label} on {len(_TEST_EPISODES)} unseen episodes"
        if max(sent.max() for _, sent in results.values()) < LEAST_SENT_BPS:
            measure += f". {NOTHING_SENT}"
        return [make_scores(measure, {name: scores for name, (scores, _) in results.items()})]

    def describe(self) -> list[str]:
        return describe_traffic(self._core.task, self._core.traffic, [self._core.traffic.load])

    def draw(self, agent: Agent, path: Path) -> None:
        self._play(agent, _TEST_EPISODES[0])
        self._core.save_picture(path)
