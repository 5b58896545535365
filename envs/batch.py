"""Many environments at once, on all cores.

Plain one-step environments of one task go in chunks, each drawn, observed and solved in a few compiled
calls. All others, such as wrapped ones, go through their own methods.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import gymnasium
import numpy as np

from ..network.batch import chunk_size
from ..support.threads import chunk_map
from .base import CellFreeEnv, Reset, Step
from .one_step import CellFreeDTDDEnvV1

Result = TypeVar("Result")


def is_plain(env: gymnasium.Env) -> bool:
    """Whether `reset_together` and `step_together` do all that this environment's own methods would."""
    return (
        isinstance(env, CellFreeDTDDEnvV1)
        and type(env).reset is CellFreeDTDDEnvV1.reset
        and type(env).step is CellFreeDTDDEnvV1.step
    )


def share_tasks(envs: Sequence[Any]) -> None:
    """Give plain environments with equal tasks the same one, which lets them go together."""
    for env in filter(is_plain, envs):
        with suppress(ValueError, RuntimeError):  # a source that holds arrays or tensors cannot be compared
            if is_plain(envs[0]) and env.task == envs[0].task:
                env.task = envs[0].task


def go_together(envs: Sequence[Any]) -> bool:
    first = envs[0]
    return is_plain(first) and all(
        type(env) is type(first) and env.task is first.task and env.complex_channels == first.complex_channels
        for env in envs
    )


def in_chunks(
    work: Callable[[range], list[Result]], envs: Sequence[Any], threads: int | None
) -> list[Result]:
    """`work` for ranges of the environments' indices, in as many threads as the environments allow."""
    first = envs[0].unwrapped
    if isinstance(first, CellFreeEnv):
        threads = threads if first.task.beamformer.thread_safe and first.render_mode != "human" else 1
    return chunk_map(work, len(envs), threads, chunk_size(first.shape) if is_plain(envs[0]) else 1)


def reset_all(
    envs: Sequence[Any], seeds: Sequence[int | None], options: Sequence[dict[str, Any] | None] | None = None
) -> list[Reset]:
    """In this thread; likewise `step_all`."""
    options = options or [None] * len(envs)
    if envs and go_together(envs):
        return CellFreeDTDDEnvV1.reset_together(envs, seeds, options)
    return [
        env.reset(seed=seed, options=given) for env, seed, given in zip(envs, seeds, options, strict=True)
    ]


def step_all(envs: Sequence[Any], actions: Sequence[Any] | np.ndarray) -> list[Step]:
    if envs and go_together(envs):
        return CellFreeDTDDEnvV1.step_together(envs, actions)
    return [env.step(action) for env, action in zip(envs, actions, strict=True)]
