"""The project's environment inside any wrappers, and cheap copies of it, for training."""

import copy
from typing import Any

import gymnasium

from ..tasks import Task


def core_of(env: gymnasium.Env) -> Any:
    """The environment inside any wrappers, or None if it is not built on a `Task`."""
    return env.unwrapped if isinstance(getattr(env.unwrapped, "task", None), Task) else None


def branch(env: gymnasium.Env) -> Any:
    """A copy that goes its own way. It shares what a step does not change, which is slow to copy."""
    shared = core.shared_parts() if (core := core_of(env)) else []
    return copy.deepcopy(env, {id(part): part for part in shared})
