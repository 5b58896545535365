"""The traffic benchmark: delay against load, with every method on the same episodes."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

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
from .begun import Begun
from .contenders import Contender, Methods, parse_contenders
from .contest import Contest
from .jobs import Workers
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

    def make_env(self, load: float) -> CellFreeDTDDTrafficEnvV1:
        """A new environment for these episodes.

        Args:
            load: The offered load, in bit/s/Hz for each UE.
        """
        task = Task(self.scenario, self.pilots, self.objective, engine=self.engine)
        return self.kind.env(task=task, traffic=replace(self.traffic, load=load))


def score_episode(contender: Contender, episodes: Episodes, load: float, seed: int) -> Row:
    env = episodes.make_env(load)
    decide: Callable[[Observation], np.ndarray]
    if contender.kind == "agent":
        decide = contender.agent().policy
    elif contender.kind == "builtin":
        decide = scheduler_policy(make_scheduler(contender.target, env.traffic, **contender.options), env)
    else:
        decide = scheduler_policy(lambda view: contender.call(view, seed), env)
    if contender.kind != "function":  # load compiled code outside the timing
        decide(env.reset(seed=0)[0])
    return {
        "method": contender.label,
        "load": load,
        "seed": seed,
        **play_episode(env, seed, decide)._asdict(),
    }


def _details(contender: Contender, traffics: list[Traffic]) -> Any:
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
    contenders = parse_contenders(methods, SCHEDULERS, episodes.kind)
    loads = sorted({float(load) for load in episodes.loads or (episodes.traffic.load,)})
    scenario = stored_scenario(episodes.scenario)
    settings = {"kind": "traffic benchmark", **stored(episodes), "scenario": scenario, "loads": loads}
    begun = Begun.in_folder(folder, overwrite)
    episodes = replace(episodes, engine=begun.engine(episodes.engine))
    contenders = list(map(begun.contender, contenders))
    envs = [episodes.make_env(load) for load in loads]
    details = {
        contender.label: _details(contender, [env.traffic for env in envs]) for contender in contenders
    }
    seeds = split_seeds(episodes.split, episodes.count)
    cases = {f"{load}/{seed}": (episodes, load, seed) for seed in seeds for load in loads}
    about = [*describe_traffic(envs[0].task, envs[0].traffic, loads), *begun.remarks]
    contest = Contest(
        "traffic", contenders, cases, score_episode, _answer, settings | begun.marks, details, about
    )
    return contest.run(folder, Workers.of(workers), overwrite)


def _answer(row: Row) -> list[float]:
    return [row[name] for name in _ANSWERS]
