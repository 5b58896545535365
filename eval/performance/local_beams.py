"""What a reward costs with local beams, against one of `fp` on Table 1 in the same run."""

import tracemalloc
from typing import Any

import numpy as np

from ...baselines import allocate
from ...network import split_seeds
from ...support.timing import mean_seconds, timed
from ...tasks import Task, named_task
from ..store import Row

_TASKS = ("local", "metro")
_LONG_RUN = 1000


def measure_local_beams(index: int) -> Row:
    seed, table = split_seeds("test", 1, index)[0], Task()
    instance = table.draw(seed)
    row = {"fp": mean_seconds(table.score, instance, allocate(instance.known).eta)}
    for name in _TASKS:
        task = named_task(name)
        instance = task.draw(seed)
        plan: Any = allocate(instance.known, task=task)
        row[name] = mean_seconds(task.score, instance, plan.eta)
        fresh = [timed(task.score, task.draw(seed), plan.eta)[0] for _ in range(5)]
        row[f"{name}/first"] = float(np.median(fresh))
        row[f"{name}/share"] = (
            plan.value / plan.local.optimise(instance.known, plan.eta, iterations=_LONG_RUN).value
        )
        tracemalloc.start()
        task.score(task.draw(seed), plan.eta)
        row[f"{name}/mib"] = tracemalloc.get_traced_memory()[1] / 2**20
        tracemalloc.stop()
    return row


def report_local_beams(found: dict[str, np.ndarray]) -> list[list[str]]:
    unit = found["fp"].mean()
    return [
        [
            f"a reward on {name}",
            f"{found[name].mean() / unit:.3g} fp rewards on Table 1, and {found[f'{name}/first'].mean() / unit:.3g} "
            f"for a network's first; {found[f'{name}/mib'].max():.3g} MiB with the drawing of the network; "
            f"{found[f'{name}/share'].mean():.3%} of {_LONG_RUN:,} steps",
        ]
        for name in _TASKS
    ]
