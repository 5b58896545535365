"""Environments from their ids, for the vector forms and the trainer."""

import importlib
from dataclasses import replace
from typing import Any

import gymnasium
from gymnasium.envs.registration import EnvSpec

from ..support.checks import check_kind

MOST_ENVS = 2**16


def find_spec(env_id: str) -> EnvSpec:
    """The registration of `Id-v0`, or of `module:Id-v0` after that module is imported."""
    module, _, name = check_kind("env_id", env_id, str).rpartition(":")
    try:
        if module:
            importlib.import_module(module)
    except Exception as error:  # whatever the user's module raises
        raise ValueError(f"cannot import {module}: {error!r}") from error
    try:
        return gymnasium.spec(name)
    except gymnasium.error.Error as error:
        raise ValueError(f"{env_id} is not registered; one's own is named as module:Id-v0. {error}") from None


def make_env(env_id: str, **options: Any) -> gymnasium.Env:
    """With the id's keywords, step limit and wrappers, but without the two that only check the API."""
    return gymnasium.make(
        replace(find_spec(env_id), order_enforce=False, disable_env_checker=True), **options
    )
