"""Verifying the records of a named task, and looking for better ones."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import version

from numpy.typing import ArrayLike

from ..baselines.guided import first_eta, guided_search
from ..baselines.request import Request
from ..baselines.search_methods import search_method
from ..beamforming.objectives import check_weights
from ..network import Gains
from ..network.files.channels import parse_bits
from ..support.seeds import METHOD_DRAWS, SPLIT_SIZE, make_rng, split_seeds
from ..support.storage import PathLike
from ..tasks.named import TASK_TABLE, named_task
from ..tasks.records import Record, load_records, records_path
from .jobs import Job, Workers, run_jobs
from .store import Row, default_folder, read_rows, read_settings

# On another CPU the ascent can end at a neighbouring optimum.
VERIFIED_WITHIN = 5e-3
_ROUND, _HEAT = 2500, 5.0  # several hot rounds find more than one long and cool one
_POLISH_SHARE, _FINAL_SHARE = 0.08, 0.005  # of a round, for `guided`; of the budget, for the records' engine


def newest_records(name: str, folder: PathLike | None) -> list[Record] | None:
    """Those in the folder if it has them, else the shipped ones, else None: a new task has none yet."""
    places = [place for place in (folder, None) if records_path(name, place).exists()]
    return load_records(name, places[0]) if places else None


def measure(name: str, index: int, eta: str) -> Record:
    """The record that this η would be on a test network."""
    task = named_task(name).for_final_numbers()
    instance = task.draw(split_seeds("test", 1, index)[0])
    design = task.design(instance.known, parse_bits("a record's η", eta))
    score = task.judge(instance, design)
    return Record(eta, score.solution.value, design.value * score.feasible)


def _better(name: str, index: int, record: Record | None, etas: Sequence[str]) -> Record:
    """The record is measured again too, since an earlier release's engine may have given its value."""
    candidates = dict.fromkeys([record.eta, *etas] if record else etas)
    return max((measure(name, index, eta) for eta in candidates), key=lambda one: one.promised)


def _search(name: str, index: int, record: Record | None, budget: int, seed: int) -> Row:
    """Rounds of annealing, each from the best η so far and ended by `guided`. Then `guided` with the final engine."""
    task = named_task(name)
    known = task.draw(split_seeds("test", 1, index)[0]).known
    weights = check_weights(task.weights, known.num_ues) * known.reachable
    request = Request(known, task, weights, make_rng(seed * SPLIT_SIZE + index, METHOD_DRAWS), False)
    rounds = -(-budget // max(_ROUND, 10 * known.num_aps))
    polish = max(round(_POLISH_SHARE * budget / rounds), 1)
    best = _better(
        name, index, record, [_polished(request, record and parse_bits("eta", record.eta), polish)]
    )
    for _ in range(rounds):
        annealed = search_method(
            request, budget=max(budget // rounds - polish, 1), start=parse_bits("eta", best.eta), heat=_HEAT
        )
        best = _better(name, index, best, [_polished(request, annealed.eta, polish)])
    final = replace(request, task=task.for_final_numbers())
    last = _polished(final, parse_bits("eta", best.eta), max(round(_FINAL_SHARE * budget), 1))
    return _better(name, index, best, [last])._asdict()


def _polished(request: Request, start: ArrayLike | None, budget: int) -> str:
    """`guided` needs instantaneous channels. Without them, the passes that end the annealing must do."""
    eta = first_eta(request, start)
    if not isinstance(request.channels, Gains):
        eta = guided_search(request, eta, budget)[0].eta == 1
    return "".join(map(str, eta.astype(int)))


def _remeasure(name: str, index: int, record: Record) -> Row:
    return measure(name, index, record.eta)._asdict()


def _records_of(rows: Sequence[Row]) -> list[Record]:
    return [Record(row["eta"], row["value"], row["promised"]) for row in rows]


def search_records(
    name: str, records: Sequence[Record] | None, budget: int, seed: int, workers: Workers
) -> list[Record]:
    """With about `budget` evaluations for each network. The same call resumes, in a folder under results/."""
    starts: Sequence[Record | None] = records or [None] * TASK_TABLE[name].test_networks
    jobs = [
        Job(str(index), _search, (name, index, start, budget, seed)) for index, start in enumerate(starts)
    ]
    search = {"budget": budget, "seed": seed, "records": records}
    folder = default_folder(f"records-{name}", {"version": version("cellfree-gym"), **search})
    return _records_of(run_jobs(jobs, folder, {"kind": "record search", "task": name, **search}, workers))


def false_records(name: str, records: Sequence[Record], workers: Workers) -> dict[int, Record]:
    """What the records that do not hold are really worth, by network."""
    jobs = [Job(str(index), _remeasure, (name, index, record)) for index, record in enumerate(records)]
    with tempfile.TemporaryDirectory() as scratch:
        found = _records_of(run_jobs(jobs, scratch, {}, workers))
    return {
        index: true
        for index, (true, stated) in enumerate(zip(found, records, strict=True))
        if max(abs(true.value - stated.value), abs(true.promised - stated.promised))
        > VERIFIED_WITHIN * stated.promised
    }


def benchmarked_task(folder: PathLike) -> str:
    networks = read_settings(folder).get("networks")
    if not isinstance(networks, dict) or "task" not in networks or networks["split"] != "test":
        raise ValueError(f"{folder} holds no benchmark on the test networks of a named task")
    return networks["task"]


def adopt_records(folder: PathLike, records: Sequence[Record]) -> list[Record]:
    """The records, with the better η of a benchmark. Each is measured again, not taken on trust."""
    name, rows, found = benchmarked_task(folder), read_rows(folder), []
    for index, record in enumerate(records):
        rivals = [
            row["eta"]
            for row in rows
            if row["seed"] % SPLIT_SIZE == index and row["promised"] > record.promised
        ]
        found.append(_better(name, index, record, rivals) if rivals else record)
    return found
