"""One training run for each of several seeds, as independent jobs, and the spread of their results."""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..agents.files import CARD
from ..network import ChannelFolder
from ..support.comparison import markdown_table
from ..support.fields import stored
from ..support.own_code import forget_modules
from ..support.storage import user_path, write_text
from ..tasks.description import opening
from ..train.legacy import FIRST_IDS
from ..train.resuming import paths_of, with_paths
from ..train.run import TABLE, train
from ..train.scores import MEASURE, shown_name, summarise, verdict
from ..train.settings import Settings
from .jobs import Job, Workers, run_jobs
from .method_specs import shipped_agents, weights_digest
from .store import Row, read_rows, stored_settings


def _train_one(settings: Settings, folder: Path, threads: int, driver: int) -> Row:
    if os.getpid() != driver:  # a worker may have imported the module of the environment before an edit
        forget_modules([Path.cwd()])
    card = train(settings, folder, resume=(folder / CARD).exists(), threads=threads, progress=False).card
    first, *others = map(summarise, (card["scores"], *card.get("other_scores", ())))
    shared: dict[str, Any] = {name: card[name] for name in ("about", "higher_is_better") if name in card}
    return {"seed": settings.seed, **first, "others": others, **shared}


def _table(seeds: Sequence[int], results: Sequence[dict[str, Any]], higher_is_better: bool) -> str:
    """A run of an earlier release may lack a rival, whose numbers are the same for every seed."""
    rivals = {name: mean for result in results for name, mean in result["means"].items()}
    means = np.array([list((rivals | result["means"]).values()) for result in results])
    summaries = {f"seed {seed}": mean for seed, mean in zip(seeds, means, strict=True)} | {
        "mean": means.mean(axis=0)
    }
    if len(results) > 1:
        summaries["standard deviation"] = means.std(axis=0, ddof=1)
    lines = [[name, *(f"{value:.3f}" for value in values)] for name, values in summaries.items()]
    measure = results[0][MEASURE]
    table = markdown_table(["run", *(shown_name(name, measure) for name in rivals)], lines)
    return f"{measure}\n\n{table}{verdict(results, higher_is_better)}"


def _known_by(folder: ChannelFolder, earlier: dict[str, Any] | None) -> dict[str, str]:
    """Earlier releases stored only the files' names, and each seed's run checks their content."""
    digests = folder.digests()
    if earlier is None or "files_sha256" in earlier:
        return {"files_sha256": hashlib.sha256("".join(digests.values()).encode()).hexdigest()}
    names = hashlib.sha256(str(list(digests)).encode(errors="replace")).hexdigest()
    return {"file_names_sha256": names} if folder.folder.is_dir() else {}


def _first_weights(init: str, earlier: dict[str, Any] | None, unbegun: Sequence[Path]) -> dict[str, str]:
    """All seeds must start from the same weights, though a name such as one-step moves on to newer agents."""
    if earlier and not unbegun:
        return {name: earlier[name] for name in ("init_sha256",) if name in earlier}
    if earlier is None or "init_sha256" in earlier:
        return {"init_sha256": weights_digest(init)}
    if any(name.startswith(f"{init}-v") for name in shipped_agents()):
        raise ValueError(
            f"{unbegun[0]} has not begun, and {init} names a newer agent than the other seeds started from: "
            "choose another `folder=...`"
        )
    return {}


def train_seeds(
    settings: Settings,
    seeds: Sequence[int],
    folder: Path,
    workers: Workers,
    overwrite: bool = False,
    threads: int = 1,
) -> str:
    """Train into `folder`/seed-N, which every worker must be able to reach. Returns the table."""
    if len(set(seeds)) < len(seeds):
        raise ValueError(f"a seed is given twice in {list(seeds)}")
    earlier = stored_settings(folder, overwrite)
    described = {"kind": "training", "seeds": list(seeds), **stored(settings)}
    if settings.env_id is None:  # runs stay on the id that they began on
        described["env_id"] = earlier.get("env_id") if earlier else settings.environment_id
        settings = replace(settings, env_id=described["env_id"] or FIRST_IDS[settings.env])
    files = next(iter(paths_of(described).values()), None)
    if files and user_path(files).exists():  # a further file would give later seeds other splits
        described |= _known_by(ChannelFolder(files), earlier)
    described = with_paths(described, paths_of(earlier or {}))
    runs = {seed: folder.resolve() / f"seed-{seed}" for seed in seeds}
    if init := settings.init or settings.kind.init:
        described |= _first_weights(
            init, earlier, [run for run in runs.values() if not (run / CARD).exists()]
        )
    jobs = [
        Job(str(seed), _train_one, (replace(settings, seed=seed), run, threads, os.getpid()))
        for seed, run in runs.items()
    ]
    for run in runs.values() if overwrite else ():
        (run / CARD).unlink(missing_ok=True)

    def check_finished_runs() -> None:
        for job in jobs:
            if job.key in {row["key"] for row in read_rows(folder)} and (job.arguments[1] / CARD).exists():
                job.function(*job.arguments)  # it trains nothing, and refuses if the rewards have changed

    rows = run_jobs(jobs, folder, described, workers, overwrite, check=check_finished_runs)
    newest = max(rows, key=len)
    higher_is_better = newest.get("higher_is_better", "delay" not in newest[MEASURE])
    others = [row["others"] for row in rows if "others" in row]
    tables = [_table(seeds, rows, higher_is_better)]
    tables += [
        _table(seeds, one, higher_is_better) for one in zip(*others, strict=False) if len(one) == len(seeds)
    ]
    table = opening(newest.get("about", [f"Networks: those of `{settings.command()}`."])) + "\n".join(tables)
    write_text(folder / TABLE, table)
    return table
