"""What a user's loop waits for. This is wall time, since it is about threads and processes."""

import functools
import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable

import gymnasium
import numpy as np

from ...support.threads import available_cores
from ...support.timing import wall_seconds
from .measures import Measure, Measures

_ENVS = 64
_FIRST_REWARD = """
import gymnasium
env = gymnasium.make("cellfree_gym.envs:CellFreeDTDD-v1")
env.reset(seed=0)
env.step([0, 1] * 32)
"""


def first_reward(_: int) -> Measures:
    with tempfile.TemporaryDirectory() as cache:
        command, environment = [sys.executable, "-c", _FIRST_REWARD], os.environ | {"NUMBA_CACHE_DIR": cache}
        for case in "with an empty cache", "in the next process":
            seconds = wall_seconds(subprocess.run, command, env=environment, check=True, capture_output=True)
            yield Measure(f"the first reward {case}", "time", seconds)


def _pace(step_all: Callable[[], object], repeats: int) -> float:
    step_all()
    return _ENVS * repeats / sum(wall_seconds(step_all) for _ in range(repeats))


def _steps_of(env_id: str, index: int) -> Measures:
    actions = np.random.default_rng(index).integers(2, size=(_ENVS, 64))
    env = gymnasium.make(f"cellfree_gym.envs:{env_id}")
    env.reset(seed=index)
    loop = _pace(lambda: [(env.step(eta), env.reset()) for eta in actions], 2)
    yield Measure(f"{env_id}: a plain loop", "pace", loop)
    for threads in sorted({1, available_cores()}):
        envs = gymnasium.make_vec(env_id, _ENVS, threads=threads)
        envs.reset(seed=index * _ENVS)
        vector = _pace(functools.partial(envs.step, actions), 4)
        label = f"{env_id}: make_vec of {_ENVS}, threads={threads}"
        yield Measure(label, "pace", vector)
        yield Measure(f"{label}, over the loop", "ratio", vector, loop)


def steps(index: int) -> Measures:
    """With random actions."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*-v0 is out of date")
        for env_id in "CellFreeDTDD-v0", "CellFreeDTDD-v1":
            yield from _steps_of(env_id, index)
