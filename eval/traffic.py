"""The traffic benchmark: delay against load, with every method on the same episodes."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..baselines.schedulers import SCHEDULERS, make_scheduler
from ..envs import CellFreeDTDDTrafficEnv, CellFreeDTDDTrafficEnvV1
from ..envs.episodes import play_episode, scheduler_policy
from ..envs.observation import Observation
from ..network import Pilots, Scenario, split_seeds
from ..network.estimation import pilot_keywords
from ..network.files.scenarios import make_scenario, make_traffic
from ..network.traffic import Traffic
from ..support.checks import MOST_RUNS, check_integer, check_numbers
from ..support.fields import setting, stored
from ..support.storage import PathLike, user_path
from .contenders import Contender, Methods, parse_contenders, running
from .jobs import Job, Workers, run_jobs
from .store import Row, default_folder
from .traffic_report import write_traffic_report

__all__ = ["Episodes", "run_traffic_benchmark", "write_traffic_report"]

DEFAULT_METHODS = ("fixed", "tdd", "staggered", "rule", "hysteresis", "search", "ppo")
V1_METHODS = ("fixed", "tdd", "staggered", "rule", "hysteresis", "lookahead", "ppo")
V1_LOADS = (4.0, 7.0, 10.0)


@dataclass(frozen=True)
class Episodes:
    """`count` episodes of a seed split at each of the `loads`, which default to the traffic's own."""

    count: int = 10
    loads: tuple[float, ...] = ()
    scenario: Scenario = field(default_factory=Scenario)
    traffic: Traffic = field(default_factory=Traffic)
    split: str = "test"
    engine: str = "fp"
    objective: str = "geomean"
    pilots: Pilots | None = None
    version: int = setting(0, "Of the environment", added=True)

    def __post_init__(self) -> None:
        vars(self).update(
            count=check_integer("the number of episodes", self.count, 1, MOST_RUNS),
            loads=check_numbers("loads", self.loads, 0, 1000),
            scenario=make_scenario(self.scenario),
            traffic=make_traffic(self.traffic).for_version(check_integer("version", self.version, 0, 1)),
        )

    def make_env(self, load: float) -> CellFreeDTDDTrafficEnv:
        return (CellFreeDTDDTrafficEnvV1 if self.version else CellFreeDTDDTrafficEnv)(
            scenario=self.scenario,
            traffic=replace(self.traffic, load=load),
            engine=self.engine,
            objective=self.objective,
            **pilot_keywords(self.pilots),
        )


def score_episode(contender: Contender, episodes: Episodes, load: float, seed: int) -> Row:
    env = episodes.make_env(load)
    decide: Callable[[Observation], np.ndarray]
    if contender.kind == "agent":
        decide = contender.agent().policy
    elif contender.kind == "builtin":
        decide = scheduler_policy(make_scheduler(contender.target, env.traffic, **contender.options), env)
    else:
        decide = scheduler_policy(contender.call, env)
    if contender.kind != "function":  # load compiled code outside the timing
        decide(env.reset(seed=0)[0])
    return {
        "method": contender.label,
        "load": load,
        "seed": seed,
        **play_episode(env, seed, decide)._asdict(),
    }


def _describe(contender: Contender, traffics: list[Traffic]) -> Any:
    """What decides a method's results: for a scheduler, its settings at each load."""
    if contender.kind == "agent" and contender.options:
        raise ValueError(f"a traffic agent takes no options, got {contender.label}")
    if contender.kind != "builtin":
        return contender.fingerprint
    texts = []
    for traffic in traffics:
        scheduler = make_scheduler(contender.target, traffic, **contender.options)
        shown = {one.name for one in fields(scheduler) if one.repr}  # type: ignore[arg-type]
        settings = [f"{name}={value!r}" for name, value in stored(scheduler).items() if name in shown]
        texts.append(f"{type(scheduler).__name__}({', '.join(settings)})")
    return "; ".join(dict.fromkeys(texts))


def run_traffic_benchmark(
    methods: Methods,
    episodes: Episodes,
    folder: PathLike | None = None,
    workers: Workers | int | str | None = None,
    overwrite: bool = False,
) -> Path:
    """Run what the folder lacks, and return the folder."""
    task = "traffic-v1" if episodes.version else "traffic"
    contenders = parse_contenders(methods, SCHEDULERS, task)
    workers = Workers.of(workers)
    loads = sorted({float(load) for load in episodes.loads or (episodes.traffic.load,)})
    traffics = [episodes.make_env(load).traffic for load in loads]
    settings = {
        "kind": "traffic benchmark",
        "methods": [contender.label for contender in contenders],
        "method_details": {contender.label: _describe(contender, traffics) for contender in contenders},
        **stored(episodes),
        "loads": loads,
    }
    jobs = [
        Job(f"{load}/{seed}/{contender.label}", score_episode, (contender, episodes, load, seed))
        for seed in split_seeds(episodes.split, episodes.count)
        for load in loads
        for contender in contenders
    ]
    folder = user_path(folder or default_folder("traffic", settings))
    with running(contenders, workers):
        run_jobs(jobs, folder, settings, workers, overwrite)
    return folder
