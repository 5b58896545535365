"""Scoring an agent while it trains, on validation networks, and afterwards, on test networks."""

from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..agents import Agent
from ..baselines import allocate
from ..baselines.comparison import markdown_table, paired_difference
from ..baselines.schedulers import make_scheduler
from ..beamforming import beamform
from ..envs import CellFreeDTDDTrafficEnv
from ..envs.episodes import play_episode
from ..envs.viewer import save_map
from ..network import Channels, split_seeds
from ..network.arrays import Reals
from ..network.sources import ChannelFolder
from .settings import Settings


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
    def __init__(self, settings: Settings) -> None:
        self.settings, self.source = settings, settings.source()
        self.label = f"{settings.objective} (bit/s/Hz)"
        self._validation = [self.source.sample(seed) for seed in self._seeds("validation", 64)]
        self.rivals = {
            name: float(np.mean([self._rule(channels, name, 0) for channels in self._validation]))
            for name in ("share", "strongest")
        }

    def _seeds(self, split: str, count: int) -> range:
        files = len(self.source.splits[split]) if isinstance(self.source, ChannelFolder) else count
        return split_seeds(split, min(count, files))

    def _rule(self, channels: Channels, name: str, seed: int) -> float:
        return allocate(
            channels, name, seed=seed, engine=self.settings.engine, objective=self.settings.objective
        ).value

    def _agent(self, channels: Channels, agent: Agent) -> float:
        return beamform(
            channels, agent.allocate(channels), self.settings.engine, self.settings.objective
        ).value

    def validate(self, agent: Agent) -> float:
        return float(np.mean([self._agent(channels, agent) for channels in self._validation]))

    def test(self, agent: Agent) -> Verdict:
        rivals, values = ("share", "strongest", "random"), []
        for seed in self._seeds("test", 200):
            channels = self.source.sample(seed)
            values.append(
                [self._agent(channels, agent), *(self._rule(channels, name, seed) for name in rivals)]
            )
        heading = f"{self.label} on {len(values)} unseen networks, with the {self.settings.engine} engine"
        return _verdict(heading, dict(zip(("agent", *rivals), np.array(values).T, strict=True)))

    def draw(self, agent: Agent, path: Path) -> None:
        channels = self.source.sample(self._seeds("test", 1)[0])
        save_map(
            path,
            channels,
            beamform(channels, agent.allocate(channels), self.settings.engine, self.settings.objective),
        )


class TrafficAssessment:
    label = "mean delay (ms)"

    def __init__(self, settings: Settings) -> None:
        options = {**settings.scenario, **settings.traffic}
        self.env = CellFreeDTDDTrafficEnv(engine=settings.engine, objective=settings.objective, **options)
        self._validation = split_seeds("validation", 4)
        self.rivals = {
            name: float(self._delays(name, self._validation).mean()) for name in ("staggered", "tdd")
        }

    def _delay(self, who: Agent | str, seed: int) -> float:
        if isinstance(who, Agent):
            return play_episode(
                self.env, seed, lambda seen: who.predict(seen, deterministic=True)[0]
            ).mean_delay_s
        scheduler = make_scheduler(who)
        return play_episode(self.env, seed, lambda _: scheduler(self.env.view)).mean_delay_s

    def _delays(self, who: Agent | str, seeds: range) -> Reals:
        return 1e3 * np.array([self._delay(who, seed) for seed in seeds])

    def validate(self, agent: Agent) -> float:
        return float(self._delays(agent, self._validation).mean())

    def test(self, agent: Agent) -> Verdict:
        seeds = split_seeds("test", 20)
        rivals = {name: self._delays(name, seeds) for name in ("staggered", "tdd", "hysteresis", "fixed")}
        return _verdict(
            f"{self.label} on {len(seeds)} unseen episodes", {"agent": self._delays(agent, seeds), **rivals}
        )

    def draw(self, agent: Agent, path: Path) -> None:
        self._delay(agent, split_seeds("test", 1)[0])
        assert self.env.solution is not None
        save_map(path, self.env.channels, self.env.solution, "The last slot of a test episode")
