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
from ..train.settings import FIRST_IDS, Settings
from .jobs import Job, Workers, run_jobs
from .store import SETTINGS, Row, read_settings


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
    described = {"kind": "training", "seeds": list(seeds), **stored(settings)}
    if settings.env_id is None:  # runs stay on the id that they began on
        earlier = (
            read_settings(folder)
            if (folder / SETTINGS).exists() and not overwrite
            else {"env_id": settings.environment_id}
        )
        described["env_id"] = earlier.get("env_id")
        settings = replace(settings, env_id=described["env_id"] or FIRST_IDS[settings.env])
    runs = {seed: folder.resolve() / f"seed-{seed}" for seed in seeds}
    jobs = [Job(str(seed), _train_one, (replace(settings, seed=seed), run)) for seed, run in runs.items()]
    for run in runs.values() if overwrite else ():
        (run / CARD).unlink(missing_ok=True)
    rows = run_jobs(jobs, folder, described, workers, overwrite)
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
