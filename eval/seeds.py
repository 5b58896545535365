"""One training run for each of several seeds, as independent jobs, and the spread of their results."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..agents.files import CARD
from ..support.comparison import markdown_table
from ..support.fields import stored
from ..support.storage import write_text
from ..train.run import TABLE, train
from ..train.settings import Settings
from .jobs import Job, Workers, run_jobs
from .store import Row


def _train_one(settings: Settings, folder: Path) -> Row:
    scores = train(settings, folder, resume=(folder / CARD).exists(), threads=1, progress=False).card[
        "scores"
    ]
    means = {name: entry["mean"] for name, entry in scores.items() if name != "measure"}
    return {"seed": settings.seed, "measure": scores["measure"], "means": means}


def train_seeds(
    settings: Settings, seeds: Sequence[int], folder: Path, workers: Workers, overwrite: bool = False
) -> str:
    """Train into `folder`/seed-N, which every worker must be able to reach. Returns the table."""
    if len(set(seeds)) < len(seeds):
        raise ValueError(f"a seed is given twice in {list(seeds)}")
    runs = {seed: folder.resolve() / f"seed-{seed}" for seed in seeds}
    jobs = [Job(str(seed), _train_one, (replace(settings, seed=seed), run)) for seed, run in runs.items()]
    for run in runs.values() if overwrite else ():
        (run / CARD).unlink(missing_ok=True)
    rows = run_jobs(
        jobs, folder, {"kind": "training", "seeds": list(seeds), **stored(settings)}, workers, overwrite
    )
    means = np.array([list(row["means"].values()) for row in rows])
    lines = [
        [f"seed {row['seed']}", *(f"{value:.3f}" for value in mean)]
        for row, mean in zip(rows, means, strict=True)
    ]
    lines.append(["mean", *(f"{value:.3f}" for value in means.mean(axis=0))])
    if len(rows) > 1:
        lines.append(["standard deviation", *(f"{value:.3f}" for value in means.std(axis=0, ddof=1))])
    table = f"{rows[0]['measure']}\n\n{markdown_table(['run', *rows[0]['means']], lines)}"
    write_text(folder / TABLE, table)
    return table
