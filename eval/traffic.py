"""The traffic benchmark: delay against load, with every method on the same episodes."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from pathlib import Path

import numpy as np

from ..baselines.schedulers import SCHEDULERS, make_scheduler
from ..envs import CellFreeDTDDTrafficEnvV1, Kind
from ..envs.episodes import describe_traffic, play_episode, scheduler_policy
from ..envs.kinds import SLOW_SWITCHING, TRAFFIC
from ..envs.observation import Observation
from ..envs.registry import find_kind
from ..envs.traffic import refuse_unused
from ..network import Pilots, Scenario, split_seeds
from ..network.files.scenarios import make_scenario, make_traffic
from ..network.traffic import Traffic
from ..support.checks import MOST_RUNS, check_integer, check_numbers
from ..support.fields import setting, stored
from ..support.storage import PathLike
from ..tasks import Task
from .benchmark_run import BenchmarkRun
from .earlier_releases import for_folder, may_be_tight
from .jobs import Workers
from .method_specs import Methods, MethodSpec, parse_methods
from .networks import stored_scenario
from .store import Row
from .traffic_report import write_traffic_report

__all__ = ["Episodes", "run_traffic_benchmark", "write_traffic_report"]

_VERSIONS = (SLOW_SWITCHING, TRAFFIC)
_ANSWERS = ("mean_delay_s", "throughput_bps", "switches_per_slot")


@dataclass(frozen=True)
class Episodes:
    """The episodes that every method of a traffic benchmark plays.

    Attributes:
        count: The number of episodes at each load.
        loads: The offered loads, in bit/s/Hz for each UE. Without any, it is the traffic's own.
        scenario: The `Scenario` that draws the networks.
        traffic: The other settings of the traffic.
        split: Whose seeds the episodes have: "train", "validation" or "test".
        engine: The one of `ENGINES` that makes the beams.
        objective: The one of `OBJECTIVES` that the beams maximise.
        pilots: The pilots from which the channels are estimated. None is perfect knowledge.
    """

    count: int = 10
    loads: tuple[float, ...] = ()
    scenario: Scenario = field(default_factory=Scenario)
    traffic: Traffic = field(default_factory=Traffic)
    split: str = "test"
    engine: str = "fp"
    objective: str = "geomean"
    pilots: Pilots | None = None
    version: int = setting(0, "0 for CellFreeDTDDTraffic-v0, and 1 for -v1", added=True)
    env: str | None = setting(None, "A kind of environment of one's own, in place of the version", added=True)

    def __post_init__(self) -> None:
        check_integer("version", self.version, 0, 1)
        if self.env is not None and self.kind in _VERSIONS:
            vars(self).update(version=_VERSIONS.index(self.kind), env=None)
        vars(self).update(
            count=check_integer("the number of episodes", self.count, 1, MOST_RUNS),
            loads=check_numbers("loads", self.loads, 0, 1000),
            scenario=(scenario := make_scenario(self.scenario)),
            traffic=self.kind.env.complete(make_traffic(self.traffic)).at_carrier(scenario.carrier_hz),
        )
        refuse_unused(self.traffic, vars(self.scenario) | vars(self.traffic))
        if self.loads and (self.traffic.full_buffer or self.traffic.load != Traffic.load):
            raise ValueError("`loads=...` goes with neither `load=...` nor `full_buffer=True`")

    @property
    def kind(self) -> Kind:
        """The kind of environment that `version` or `env` names."""
        return find_kind(self.env) if self.env else _VERSIONS[self.version]

    @property
    def task(self) -> Task:
        """Internal: what is solved in every slot."""
        return Task(self.scenario, self.pilots, self.objective, engine=self.engine)

    def make_env(self, load: float) -> CellFreeDTDDTrafficEnvV1:
        """A new environment for these episodes.

        Args:
            load: The offered load, in bit/s/Hz for each UE.
        """
        return self.kind.env(task=self.task, traffic=replace(self.traffic, load=load))


def score_episode(method: MethodSpec, task: Task, episodes: Episodes, load: float, seed: int) -> Row:
    env = episodes.kind.env(task=task, traffic=replace(episodes.traffic, load=load))
    decide: Callable[[Observation], np.ndarray]
    if method.origin == "agent":
        decide = method.agent().policy
    elif method.origin == "builtin":
        decide = scheduler_policy(make_scheduler(method.target, env.traffic, **method.options), env)
    else:
        decide = scheduler_policy(lambda view: method.ask(view, seed), env)
    if method.origin != "function":  # load compiled code outside the timing
        decide(env.reset(seed=0)[0])
    return {"method": method.label, "load": load, "seed": seed, **play_episode(env, seed, decide)._asdict()}


def _with_details(method: MethodSpec, traffics: list[Traffic]) -> MethodSpec:
    """A scheduler's details are its settings at each load."""
    if method.origin == "agent" and method.options:
        raise ValueError(f"a traffic agent takes no options, got {method.label}")
    if method.origin != "builtin":
        return method
    texts = []
    for traffic in traffics:
        scheduler = make_scheduler(method.target, traffic, **method.options)
        shown = {one.name for one in fields(scheduler) if one.repr}  # type: ignore[arg-type]
        settings = [f"{name}={value!r}" for name, value in stored(scheduler).items() if name in shown]
        texts.append(f"{type(scheduler).__name__}({', '.join(settings)})")
    return replace(method, details="; ".join(dict.fromkeys(texts)))


def run_traffic_benchmark(
    methods: Methods,
    episodes: Episodes,
    folder: PathLike | None = None,
    workers: Workers | int | str | None = None,
    overwrite: bool = False,
) -> Path:
    """Let every method play every episode, and store one row for each pair. Rows that the folder has are not run
    again.

    Conventional TDD runs too, whatever `methods` are.

    Args:
        methods: A list of methods, or a dict from labels to methods. A method is a name that `make_scheduler`
            takes, an agent's name or folder, or a function from a `SlotView` to η of shape (L,).
        episodes: What they play.
        folder: As in `run_benchmark`.
        workers: As in `run_benchmark`.
        overwrite: Start anew, even if the folder holds a run.

    Returns:
        The folder, for `read_rows` and `write_traffic_report`.
    """
    specs = parse_methods(methods, SCHEDULERS, episodes.kind)
    loads = sorted({float(load) for load in episodes.loads or (episodes.traffic.load,)})
    envs, seeds = [episodes.make_env(load) for load in loads], split_seeds(episodes.split, episodes.count)
    scenario = stored_scenario(episodes.scenario)
    run = BenchmarkRun(
        name="traffic",
        task=episodes.task,
        methods=[_with_details(one, [env.traffic for env in envs]) for one in specs],
        reference="tdd",
        cases={f"{load}/{seed}": (episodes, load, seed) for seed in seeds for load in loads},
        score=score_episode,
        answer=_answer,
        settings={"kind": "traffic benchmark", **stored(episodes), "scenario": scenario, "loads": loads},
        about=describe_traffic(envs[0].task, envs[0].traffic, loads),
    )
    is_tight = may_be_tight(envs[0].task, episodes.scenario.sample(seeds[0]), envs[0].traffic)
    return for_folder(run, folder, overwrite, is_tight=is_tight).run(folder, Workers.of(workers), overwrite)


def _answer(row: Row) -> list[float]:
    return [row[name] for name in _ANSWERS]
