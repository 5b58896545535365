"""The one-step benchmark: every method on every network, one row each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..baselines import allocate
from ..baselines.methods import METHOD_TABLE, check_method
from ..beamforming import ENGINES, OBJECTIVES, Solution, beamform
from ..beamforming.effort import beams_differ_from_v0
from ..beamforming.engines import counting_evaluations
from ..beamforming.validity import violations
from ..network import Channels, Pilots, Scenario
from ..support.checks import check_binary, check_choice, check_kind
from ..support.fields import stored
from ..support.storage import PathLike, user_path
from ..support.timing import timed
from ..tasks import Score, Task, named_task
from .contenders import Contender, Methods, parse_contenders, running
from .jobs import Job, Workers, run_jobs
from .networks import Networks
from .store import MEANING, Row, default_folder

DEFAULT_METHODS = ("alg1", "alg1-best", "random", "strongest", "share", "greedy", "search", "ppo")
TASK_METHODS = ("alg1", "alg1-best", "strongest", "share", "guided", "ppo", "refine")
_QUOTA_OPTIONS = ("min_uplink_aps", "min_downlink_aps")
_ALLOCATE_OPTIONS = ("engine", "objective", *_QUOTA_OPTIONS)
_warm: set[str] = set()


@dataclass(frozen=True)
class Scoring:
    """`engine` is the common one, which gives every method's η its beams."""

    engine: str = "converged"
    objective: str = "geomean"
    pilots: Pilots | None = None
    traces: bool = False  # keep the iterates of the paper's methods

    def __post_init__(self) -> None:
        check_choice("engine", self.engine, ENGINES)
        check_choice("objective", self.objective, OBJECTIVES)
        if self.pilots is not None:
            check_kind("pilots", self.pilots, Pilots)

    @staticmethod
    def of(networks: Networks) -> "Scoring":
        """The default, or that of the networks' named task."""
        named = named_task(networks.task) if networks.task else Task()
        return Scoring(objective=named.objective, pilots=named.pilots)

    def task(self, networks: Networks) -> Task:
        return Task(networks, self.pilots, self.objective, engine=self.engine)


def decide(contender: Contender, channels: Channels, seed: int, objective: str) -> Solution:
    """The method's η with its own beams, which are those of `fp` if it has none."""
    if contender.kind == "builtin":
        own_objective = METHOD_TABLE[contender.target].objective or objective
        return allocate(
            channels, contender.target, seed=seed, **{"objective": own_objective, **contender.options}
        )
    if contender.kind == "agent":
        answer: Any = contender.agent().allocate(
            channels, seed=seed, objective=objective, **contender.options
        )
    else:
        answer = contender.call(channels, seed)
    if not isinstance(answer, Solution):
        eta = check_binary(f"the η of {contender.label}", answer, channels.num_aps)
        return beamform(channels, eta, objective=objective)
    answer = answer.on(channels)
    if problems := violations(channels, answer):
        raise ValueError(f"{contender.label} returned an invalid solution: {'; '.join(problems)}")
    return answer


def _scores(score: Score) -> dict[str, Any]:
    """An η that breaks (16f) or (16g) earns nothing, as in the environment."""
    solution, feasible = score
    measures = {
        "geomean": solution.geomean,
        "sumrate": solution.sum_rate,
        "maxmin": solution.min_rate,
        "jain": solution.jain,
    }
    return {
        **{name: value * feasible for name, value in measures.items()},
        "rates": solution.rates.tolist(),
    }


def _warm_up(contender: Contender, channels: Channels, objective: str) -> None:
    """Load compiled code and libraries outside the timing."""
    if contender.label not in _warm:
        small = Scenario(num_aps=4, num_ues=2, ue_antennas=channels.ue_antennas).sample(0)
        if contender.kind == "function":
            beamform(small, [0, 1, 0, 1])
        else:
            # A quota that suits the real network may not fit the small one.
            options = {name: value for name, value in contender.options.items() if name not in _QUOTA_OPTIONS}
            options.pop("start", None)
            network = channels if contender.kind == "agent" else small
            decide(replace(contender, options=options), network, 0, objective)
        _warm.add(contender.label)


def score_method(contender: Contender, networks: Networks, index: int, scoring: Scoring) -> Row:
    task, seed = scoring.task(networks), networks.seeds[index]
    instance = task.draw(seed)
    channels, known = instance
    _warm_up(contender, known, task.objective)
    with counting_evaluations() as evaluated:
        seconds, own = timed(decide, contender, known, seed, task.objective)
    if own.uplink_time_share is None:
        common = task.design(known, own.eta)
    else:
        common = allocate(known, "tdd", engine=task.engine, objective=task.objective)
    own_score = task.judge(instance, own)
    feasible = own_score.feasible
    row = {
        "method": contender.label,
        "network": networks.name(index),
        "seed": seed,
        "uplink_fraction": float(channels.uplink.mean()),
        "unreachable_ues": int((~channels.reachable).sum()),
        "eta": "".join(map(str, own.eta.astype(int))),
        "seconds": seconds,
        "evaluations": len(evaluated),
        "promised": common.value * feasible,
        "takes_turns": own.uplink_time_share is not None,  # conventional TDD, whose η does not apply
        "failed": not (own.converged and feasible),
        "message": own.message if feasible else "η breaks (16f) or (16g)",
        "common_converged": common.converged,
        "own": _scores(own_score),
        "common": _scores(task.judge(instance, common)),
    }
    if scoring.traces and own.trace is not None:
        row["trace"] = {
            "eta": own.trace.eta.round(4).tolist(),
            "mean_rate": own.trace.rates.mean(axis=1).tolist(),
        }
    return row


def _describe(contender: Contender, sample: Channels) -> Any:
    """Check a method's options before any job runs, and return what decides its results."""
    if contender.kind == "agent":
        for name in contender.options:
            check_choice("option of an agent", name, ("samples", "evaluations", "engine"))
    if contender.kind != "builtin":
        return contender.fingerprint
    options = {name: value for name, value in contender.options.items() if name not in _ALLOCATE_OPTIONS}
    return check_method(contender.target, options).prepare(sample, **options)


def default_methods(networks: Networks) -> list[str]:
    if networks.task:
        own_objective = ["maxmin"] if named_task(networks.task).objective == "maxmin" else []
        return [*TASK_METHODS[:2], *own_objective, *TASK_METHODS[2:]]
    if networks.load(0).ue_antennas == 1:
        return list(DEFAULT_METHODS)
    return ["alg2", "alg2[final_mmse=true]", *DEFAULT_METHODS[2:]]


def run_benchmark(
    methods: Methods,
    networks: Networks | int,
    folder: PathLike | None = None,
    scoring: Scoring | None = None,
    workers: Workers | int | str | None = None,
    overwrite: bool = False,
) -> Path:
    """Run what the folder lacks, and return the folder. `read_rows` and `write_report` take it from there."""
    networks = networks if isinstance(networks, Networks) else Networks(networks)
    scoring = check_kind("scoring", scoring or Scoring.of(networks), Scoring)
    workers = Workers.of(workers)
    if networks.task and replace(scoring, engine=Scoring.engine, traces=False) != Scoring.of(networks):
        raise ValueError(
            f"the task {networks.task} has its own objective and pilots, so no others can be given with it"
        )
    contenders = parse_contenders(methods, METHOD_TABLE, "one-step")
    sample = networks.load(0)
    settings = {
        "kind": "benchmark",
        "methods": [contender.label for contender in contenders],
        "method_details": {contender.label: _describe(contender, sample) for contender in contenders},
        "networks": networks.describe(),
        **stored(scoring),
    }
    distinct = range(len(networks.seeds) if networks.channels else 1)
    if scoring.pilots or any(beams_differ_from_v0(networks.load(index)) for index in distinct):
        settings[MEANING] = 2
    jobs = [
        Job(f"{index}/{contender.label}", score_method, (contender, networks, index, scoring))
        for index in range(len(networks.seeds))
        for contender in contenders
    ]
    folder = user_path(folder or default_folder("benchmark", settings))
    with running(contenders, workers):
        run_jobs(jobs, folder, settings, workers, overwrite)
    return folder


def by_method(rows: Sequence[Row]) -> dict[str, list[Row]]:
    """Each method's rows, in the order of their seeds, so that they pair up."""
    grouped: dict[str, list[Row]] = {}
    for row in sorted(rows, key=lambda row: row["seed"]):
        grouped.setdefault(row["method"], []).append(row)
    return grouped


def values(rows: Sequence[Row], beams: str, measure: str) -> np.ndarray:
    """`beams` is "own" or "common"."""
    return np.array([row[beams][measure] for row in rows])
