"""Steps a second as a user's loop sees them. This is wall time, since it is about threads."""

import functools
import time
from collections.abc import Callable

import gymnasium
import numpy as np

from ...support.threads import available_cores
from ..store import Row

_ENV_ID, _ENVS = "cellfree_gym.envs:CellFreeDTDD-v0", 64


def _per_second(step: Callable[[], object], steps: int, repeats: int) -> float:
    step()
    began = time.perf_counter()
    for _ in range(repeats):
        step()
    return steps * repeats / (time.perf_counter() - began)


def measure_throughput(index: int) -> Row:
    """With random actions."""
    actions, env = np.random.default_rng(index).integers(2, size=(_ENVS, 64)), gymnasium.make(_ENV_ID)
    env.reset(seed=index)
    row = {"loop": _per_second(lambda: [(env.step(eta), env.reset()) for eta in actions], _ENVS, 2)}
    for name, threads in (("one", 1), ("all", None)):
        envs = gymnasium.make_vec(_ENV_ID, _ENVS, threads=threads)
        envs.reset(seed=index * _ENVS)
        row[name] = _per_second(functools.partial(envs.step, actions), _ENVS, 4)
    return row


def report_throughput(found: dict[str, np.ndarray]) -> list[list[str]]:
    lines = [["a plain loop", f"{np.median(found['loop']):,.0f} steps a second"]]
    for name, threads in (("one", "1 thread"), ("all", f"{available_cores()} threads")):
        ratio = np.median(found[name] / found["loop"])
        lines.append(
            [
                f"make_vec, {_ENVS} environments, {threads}",
                f"{ratio:.2f}× that ({np.median(found[name]):,.0f})",
            ]
        )
    return lines
