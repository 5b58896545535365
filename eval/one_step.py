"""The one-step benchmark: every method on every network, one row each."""

import functools
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..baselines import allocate
from ..baselines.methods import METHOD_TABLE, check_method
from ..beamforming import Frame, LocalBeams, Plan, Slot, Solution, UnreachableUEWarning, objective_value
from ..beamforming.engines import counting_evaluations
from ..beamforming.objectives import OBJECTIVE_TABLE
from ..beamforming.validity import violations
from ..envs.registry import find_kind, kind_for
from ..network import Network, Pilots, Quota, Scenario
from ..support.arrays import Ints
from ..support.checks import check_binary, check_choice, check_kind
from ..support.fields import given, stored
from ..support.storage import PathLike
from ..support.timing import timed
from ..tasks import Score, Task
from ..tasks.beamformers import Engine
from ..tasks.description import network_digest
from ..tasks.keywords import make_task
from ..train.claims import describe_comparison
from .benchmark_run import BenchmarkRun
from .earlier_releases import REFERENCE, for_folder, may_be_tight
from .jobs import Workers
from .method_specs import Methods, MethodSpec, parse_methods
from .networks import Networks
from .store import Row

DEFAULT_METHODS = ("alg1", "alg1-best", "random", "strongest", "share", "greedy", "search", "ppo")
TASK_METHODS = ("alg1", "alg1-best", "strongest", "share", "guided", "ppo", "refine")
_QUOTA_OPTIONS = ("min_uplink_aps", "min_downlink_aps")
_ALLOCATE_OPTIONS = ("engine", "objective", *_QUOTA_OPTIONS)
_warm: set[str] = set()


@dataclass(frozen=True)
class Scoring:
    """How a benchmark scores the methods' η.

    Attributes:
        engine: The common engine, which gives every method's η its beams: one of `ENGINES`, or a `LocalBeams`.
        objective: One of `OBJECTIVES`.
        pilots: With them the methods see only estimates, and are scored on the true channels. None is perfect
            knowledge.
        traces: Whether the rows keep the iterates of the paper's methods.
    """

    engine: Engine = "converged"
    objective: str = "geomean"
    pilots: Pilots | None = None
    traces: bool = False

    def __post_init__(self) -> None:
        Task(pilots=self.pilots, objective=self.objective, engine=self.engine)

    @staticmethod
    def of(networks: Networks, env: str | None = None, **keywords: Any) -> "Scoring":
        """The scoring that a benchmark has by default: its task's, with the engine for final numbers.

        Args:
            networks: The benchmark's networks.
            env: For a scenario's networks, the kind of environment whose beams they get, such as "local".
            **keywords: Changes to the engine, the objective and the pilots, as `make_task` takes them.
        """
        has_own_task = networks.task or networks.channels or not env
        task = make_task(
            networks.as_task if has_own_task else find_kind(str(env)).env.default_task, **keywords
        )
        engine = task.engine if "engine" in keywords else task.for_final_numbers().engine
        return Scoring(engine, task.objective, task.pilots)

    def task(self, networks: Networks) -> Task:
        """The task by which every η is scored: that of the networks, with this engine, objective and pilots.

        Args:
            networks: The benchmark's networks.
        """
        return replace(networks.as_task, pilots=self.pilots, objective=self.objective, engine=self.engine)


def _agents_eta(method: MethodSpec, channels: Network, seed: int, task: Task) -> Ints:
    """An agent that was trained under a quota keeps it, unless the task has its own."""
    agent, options = method.agent(), {name: one for name, one in method.options.items() if name != "engine"}
    quota = agent.quota if task.quota == Quota() else task.quota
    return agent.allocate(channels, seed=seed, task=replace(task, quota=quota), **options)


def _first_eta(starter: MethodSpec, channels: Network, seed: int, task: Task) -> Ints:
    if starter.origin == "agent":  # its η needs no beams
        return _agents_eta(starter, channels, seed, task)
    with warnings.catch_warnings(action="ignore", category=UnreachableUEWarning):  # the search gives it too
        return decide(starter, channels, seed, task).eta


def decide(method: MethodSpec, channels: Network, seed: int, task: Task) -> Frame:
    """The method's η with its own beams, which are those of the task's engine if it has none."""
    if method.origin == "builtin":
        start = given(start=method.starter and _first_eta(method.starter, channels, seed, task))
        return allocate(channels, method.target, seed=seed, task=task, **method.options | start)
    if method.origin == "agent":
        task = make_task(task, **given(engine=method.options.get("engine")))
        answer: Any = _agents_eta(method, channels, seed, task)
    else:
        answer = method.ask(channels, seed)
    if any(isinstance(part, Slot) for part in (answer if isinstance(answer, list | tuple) else [answer])):
        raise ValueError(
            f"{method.label} returned slots: return Frame([...]) of them, from cellfree_gym.beamforming"
        )
    if not hasattr(answer, "rates"):
        return task.design(channels, check_binary(f"the η of {method.label}", answer, channels.num_aps))
    answer = answer.on(channels, task.weights)
    if problems := violations(channels, answer):
        raise ValueError(f"{method.label} returned an invalid solution: {'; '.join(problems)}")
    return answer


def _scores(score: Score, task: Task) -> dict[str, Any]:
    """An η that breaks the quota earns nothing, as in the environment."""
    solution, feasible = score
    measures = {name: objective_value(solution.rates[solution.counted], name) for name in OBJECTIVE_TABLE}
    measures["jain"] = solution.jain
    if task.weights is not None:
        measures[task.objective] = objective_value(
            solution.rates, task.objective, np.where(solution.counted, task.weights, 0)
        )
    return {
        **{name: value * feasible for name, value in measures.items()},
        "rates": solution.rates.tolist(),
    }


def _warm_up(method: MethodSpec, channels: Network, task: Task) -> None:
    """Load compiled code and libraries outside the timing."""
    if method.label not in _warm:
        scenario = Scenario(num_aps=4, num_ues=2, ue_antennas=channels.shape[3])
        plain = Task(scenario, objective=task.objective, engine=task.engine)
        small = plain.draw(0).known
        # The engine's kernel depends on the network.
        task.for_search().design(channels, np.arange(channels.num_aps) % 2)
        if method.origin == "function":
            plain.design(small, [0, 1, 0, 1])
        elif method.origin == "agent":  # it may fit one size only
            decide(method, channels, 0, task)
        else:  # a quota or a start that suits the real network may not fit the small one
            options = {
                name: value
                for name, value in method.options.items()
                if name not in (*_QUOTA_OPTIONS, "start")
            }
            decide(replace(method, options=options, starter=None), small, 0, plain)
            if method.starter:
                _first_eta(method.starter, channels, 0, task)
        _warm.add(method.label)


def _with_common_beams(method: MethodSpec, known: Network, seed: int, task: Task, own: Frame) -> Frame:
    """The method's own frame, unless it would choose other shares for these beams."""
    if method.origin == "builtin" and METHOD_TABLE[method.target].chooses_shares:
        options = {name: value for name, value in method.options.items() if name != "engine"}
        own = decide(replace(method, options=options), known, seed, task)
        if own.objective == task.objective:
            return own
    if method.origin == "function" and isinstance(own, Solution | Plan):  # only a `Frame` leaves UEs out
        own = replace(own, counted=np.ones_like(own.counted))
    return task.redesign(known, own)


def score_method(
    method: MethodSpec,
    task: Task,
    seed: int,
    name: str = "",
    *,
    own_engine: Engine,
    traces: bool = False,
    keeps_slots: bool = True,
) -> Row:
    """The method decides with `own_engine`, and its decision then gets the beams of the task's engine too."""
    own_task = replace(task, engine=own_engine)
    instance = task.draw(seed)
    channels, known = instance
    _warm_up(method, known, own_task)
    with counting_evaluations() as evaluated:
        seconds, own = timed(decide, method, known, seed, own_task)
    if keeps_slots:
        common = _with_common_beams(method, known, seed, task, own)
    else:  # as in the folders of earlier releases
        common = task.design(known, own.eta) if own.has_one_eta else task.in_turns(known)
    own_score = task.judge(instance, own)
    feasible = own_score.feasible
    row = {
        "method": method.label,
        "network": name,
        "network_digest": network_digest(channels),
        "seed": seed,
        "uplink_fraction": float(channels.uplink.mean()),
        "unreachable_ues": int((~channels.reachable).sum()),
        "eta": "".join(map(str, own.eta.astype(int))),
        "seconds": seconds,
        "evaluations": len(evaluated),
        "promised": common.value * feasible,
        "takes_turns": own.uplink_time_share is not None,
        "slots": len(own.periods),
        "silent_aps": max(int(slot.silent.sum()) for slot in own.slots),
        "failed": not (own.converged and feasible),
        "message": own.message if feasible else "η breaks (16f) or (16g)",
        "common_converged": common.converged,
        "own": _scores(own_score, task),
        "common": _scores(task.judge(instance, common), task),
    }
    if traces and own.trace is not None:
        row["trace"] = {
            "eta": own.trace.eta.round(4).tolist(),
            "mean_rate": own.trace.rates.mean(axis=1).tolist(),
        }
    return row


def _with_details(method: MethodSpec, sample: Network) -> MethodSpec:
    """This also checks its options, before any job runs."""
    if method.origin == "agent":
        for name in method.options:
            check_choice("option of an agent", name, ("samples", "evaluations", "engine"))
    if method.origin != "builtin":
        return method
    options = {name: value for name, value in method.options.items() if name not in _ALLOCATE_OPTIONS}
    tuned = check_method(method.target, options, sample).prepare(sample, **options)
    return replace(method, details=method.starter.details if method.starter else tuned)


def _answer(row: Row) -> list[float]:
    return [*map(float, row["eta"]), *row["own"]["rates"], *row["common"]["rates"]]


def _trained_on_these(methods: Sequence[MethodSpec], networks: Networks) -> list[str]:
    names, sentences = {networks.name(index) for index in range(len(networks.seeds))}, []
    for method in methods if networks.channels else ():
        trained = method.starter or method
        splits = trained.agent().card.get("splits", {}) if trained.origin == "agent" else {}
        if seen := len(names.intersection(splits.get("train", ()))):
            sentences.append(f"The agent {trained.label} was trained on files with {seen} of these names.")
    return sentences


def default_methods(networks: Networks, scoring: Scoring) -> list[str]:
    if baselines := kind_for(scoring.task(networks)).baselines:
        return [*baselines, "ppo"]
    if networks.task:
        own_objective = ["maxmin"] if networks.as_task.objective == "maxmin" else []
        return [*TASK_METHODS[:2], *own_objective, *TASK_METHODS[2:]]
    if networks.load(0).shape[3] == 1:
        return list(DEFAULT_METHODS)
    return ["alg2", "alg2[final_mmse=true]", *DEFAULT_METHODS[2:]]


def run_benchmark(
    methods: Methods,
    networks: Networks | Task | int,
    folder: PathLike | None = None,
    scoring: Scoring | None = None,
    workers: Workers | int | str | None = None,
    overwrite: bool = False,
) -> Path:
    """Run every method on every network, and store one row for each pair. Rows that the folder has are not run
    again.

    Conventional TDD runs on the same networks, whatever `methods` are. A script that uses several processes needs
    an `if __name__ == "__main__":` guard.

    Args:
        methods: A list of methods, or a dict from labels to methods. A method is a name as in docs/benchmark.md,
            such as "share" or an agent's folder. It may also be a function that takes a network, and `seed` if it
            has that parameter, and returns η of shape (L,) or a `Frame`, such as a `Solution`.
        networks: A `Networks`. A `Task` stands for its first 100 test networks, and a number for so many test
            networks of the paper's network.
        folder: Where the rows are stored. By default it is a folder in `results/` whose name follows from the
            settings.
        scoring: By default `Scoring.of(networks)`.
        workers: A `Workers`, a number of local processes, or the address of a Dask scheduler. By default all cores
            work.
        overwrite: Start anew, even if the folder holds a run.

    Returns:
        The folder, for `read_rows` and `write_report`.
    """
    if not isinstance(networks, Networks):
        networks = Networks(task=networks) if isinstance(networks, Task) else Networks(networks)
    scoring = _checked(scoring, networks)
    task = scoring.task(networks)
    own_engine = (networks.as_task if networks.task else task.for_search()).engine

    def samples() -> Iterator[Network]:
        """Files may differ in any way, while a scenario's networks are all of a kind."""
        seeds = networks.seeds if networks.channels else networks.seeds[:1]
        return (task.beamformer.sample(task.source, [seed])[0] for seed in seeds)

    specs = [
        _with_details(one, next(samples())) for one in parse_methods(methods, METHOD_TABLE, kind_for(task))
    ]
    about = describe_comparison(task, samples(), networks.origin)
    if own_engine != task.engine:
        about.append(
            f"Own beams, in the first table: those that a method makes itself, or else those of {own_engine}."
        )
    run = BenchmarkRun(
        name="benchmark",
        task=task,
        methods=specs,
        reference=REFERENCE,
        cases={str(index): (seed, networks.name(index)) for index, seed in enumerate(networks.seeds)},
        score=functools.partial(score_method, own_engine=own_engine, traces=scoring.traces),
        answer=_answer,
        settings={"kind": "benchmark", "networks": networks.describe(), **stored(scoring)},
        about=about + _trained_on_these(specs, networks),
    )
    is_tight = any(may_be_tight(task, network) for network in samples())
    return for_folder(run, folder, overwrite, samples(), is_tight).run(folder, Workers.of(workers), overwrite)


def _checked(scoring: Scoring | None, networks: Networks) -> Scoring:
    usual = Scoring.of(networks)
    scoring = check_kind("scoring", scoring or usual, Scoring)
    if networks.task and (scoring.objective, scoring.pilots) != (usual.objective, usual.pilots):
        raise ValueError("a task has its own objective and pilots, so no others can be given with it")
    is_local = LocalBeams in (type(scoring.engine), type(usual.engine))
    if networks.task and is_local and scoring.engine != usual.engine:
        raise ValueError("a task has its own kind of beams, and its own settings of local ones")
    return scoring
