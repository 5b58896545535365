"""Steps a second as a user's loop sees them. This is wall time, since it is about threads."""

import functools
import time
import warnings
from collections.abc import Callable

import gymnasium
import numpy as np

from ...support.threads import available_cores
from ..store import Row

_ENV_IDS = ("CellFreeDTDD-v0", "CellFreeDTDD-v1")
_ENVS = 64


def _per_second(step: Callable[[], object], steps: int, repeats: int) -> float:
    step()
    began = time.perf_counter()
    for _ in range(repeats):
        step()
    return steps * repeats / (time.perf_counter() - began)


def _throughputs(env_id: str, index: int) -> Row:
    """With random actions."""
    actions = np.random.default_rng(index).integers(2, size=(_ENVS, 64))
    env = gymnasium.make(f"cellfree_gym.envs:{env_id}")
    env.reset(seed=index)
    row = {f"{env_id}/loop": _per_second(lambda: [(env.step(eta), env.reset()) for eta in actions], _ENVS, 2)}
    for name, threads in (("one", 1), ("all", None)):
        envs = gymnasium.make_vec(env_id, _ENVS, threads=threads)
        envs.reset(seed=index * _ENVS)
        row[f"{env_id}/{name}"] = _per_second(functools.partial(envs.step, actions), _ENVS, 4)
    return row


def measure_throughput(index: int) -> Row:
    row: Row = {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*-v0 is out of date")
        for env_id in _ENV_IDS:
            row |= _throughputs(env_id, index)
    return row


def report_throughput(found: dict[str, np.ndarray]) -> list[list[str]]:
    lines = []
    for env_id in _ENV_IDS:
        loop = found[f"{env_id}/loop"]
        lines.append([f"{env_id}: a plain loop", f"{np.median(loop):,.0f} steps a second"])
        for name, threads in (("one", "1 thread"), ("all", f"{available_cores()} threads")):
            vector = found[f"{env_id}/{name}"]
            result = f"{np.median(vector / loop):.2f}× that ({np.median(vector):,.0f})"
            lines.append([f"make_vec, {_ENVS} environments, {threads}", result])
    return lines
